//! What a source file declares, and which paths its code names.

use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Ident, Item, LitStr, Meta, UseTree};

use crate::syntax;

#[derive(Default)]
pub struct Outline {
    /// The paths outside test-only code. Those in comments and docs are not code.
    pub references: Vec<Reference>,
    /// Every module that the file declares, with or without a body.
    pub modules: Vec<Module>,
    /// The names of the items that it defines outside test-only code.
    pub definitions: Vec<String>,
    /// The file in each `#[doc = include_str!(..)]`.
    pub included_docs: Vec<String>,
}

/// A path in code, or one leaf of a `use` declaration.
pub struct Reference {
    pub line: usize,
    /// The inline modules around it, outermost first.
    pub scope: Vec<String>,
    /// Never empty. The last is `*` in a glob import.
    pub segments: Vec<String>,
    /// The name that it brings into scope, if it is in a `use`; `*` for a glob.
    pub binds: Option<String>,
}

pub struct Module {
    pub line: usize,
    /// The inline modules around it, outermost first.
    pub scope: Vec<String>,
    pub name: String,
    /// The values of its `#[path]` attributes, under any configuration.
    pub paths: Vec<String>,
    pub is_test_only: bool,
}

impl Outline {
    pub fn of(file: &syn::File) -> Self {
        let mut reader = Reader::default();
        reader.visit_file(file);
        reader.outline
    }
}

#[derive(Default)]
struct Reader {
    outline: Outline,
    scope: Vec<String>,
    /// Set by an attribute, which `syn` visits first, until the end of the node that has it.
    is_test_only: bool,
}

/// Defines methods of `Visit` for nodes that an attribute can make test-only.
macro_rules! may_be_test_only {
    ($($method:ident: $node:ident),*) => {$(
        fn $method(&mut self, node: &syn::$node) {
            let outside = self.is_test_only;
            visit::$method(self, node);
            self.is_test_only = outside;
        }
    )*};
}

impl Visit<'_> for Reader {
    may_be_test_only!(visit_impl_item: ImplItem, visit_trait_item: TraitItem);
    may_be_test_only!(visit_foreign_item: ForeignItem, visit_fn_arg: FnArg);
    may_be_test_only!(visit_field: Field, visit_variant: Variant, visit_field_pat: FieldPat);
    may_be_test_only!(visit_stmt: Stmt, visit_arm: Arm, visit_field_value: FieldValue);

    fn visit_item(&mut self, item: &Item) {
        let outside = self.is_test_only;
        visit::visit_item(self, item);
        if !self.is_test_only {
            self.outline.definitions.extend(name_of(item).map(Ident::to_string));
        }
        self.is_test_only = outside;
    }

    fn visit_attribute(&mut self, attribute: &Attribute) {
        let meta = &attribute.meta;
        self.is_test_only |= meta.path().is_ident("test")
            || meta.path().is_ident("cfg") && syntax::arguments(meta).iter().any(needs_tests);
        if let Meta::NameValue(pair) = meta
            && let Expr::Macro(call) = &pair.value
            && syntax::is_docs(attribute)
            && call.mac.path.is_ident("include_str")
            && let Ok(file) = call.mac.parse_body::<LitStr>()
        {
            self.outline.included_docs.push(file.value());
        }
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        module.attrs.iter().for_each(|attribute| self.visit_attribute(attribute));
        self.outline.modules.push(Module {
            line: syntax::line(&module.ident),
            scope: self.scope.clone(),
            name: module.ident.to_string(),
            paths: module.attrs.iter().flat_map(|attribute| paths_in(&attribute.meta)).collect(),
            is_test_only: self.is_test_only,
        });
        self.scope.push(module.ident.to_string());
        module.content.iter().flat_map(|(_, items)| items).for_each(|item| self.visit_item(item));
        self.scope.pop();
    }

    fn visit_use_tree(&mut self, tree: &UseTree) {
        self.add_imports(Vec::new(), tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if let Some(last) = path.segments.last().filter(|_| path.segments.len() > 1) {
            let segments = path.segments.iter().map(|segment| segment.ident.to_string());
            self.add(syntax::line(&last.ident), segments.collect(), None);
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        self.visit_path(&node.path);
        syntax::visit_macro_body(self, node.tokens.clone());
    }

    // The path in `pub(in crate::a)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

impl Reader {
    fn add(&mut self, line: usize, segments: Vec<String>, binds: Option<String>) {
        if !self.is_test_only {
            let scope = self.scope.clone();
            self.outline.references.push(Reference { line, scope, segments, binds });
        }
    }

    /// Adds each leaf of `tree`, which follows `segments`.
    fn add_imports(&mut self, mut segments: Vec<String>, tree: &UseTree) {
        let (last, alias) = match tree {
            UseTree::Path(path) => {
                segments.push(path.ident.to_string());
                return self.add_imports(segments, &path.tree);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|it| self.add_imports(segments.clone(), it));
            }
            UseTree::Name(name) => (name.ident.to_string(), None),
            UseTree::Rename(name) => (name.ident.to_string(), Some(name.rename.to_string())),
            UseTree::Glob(_) => ("*".to_owned(), None),
        };
        if last != "self" || segments.is_empty() {
            segments.push(last);
        }
        let binds = alias.or_else(|| segments.last().cloned());
        self.add(syntax::line(tree), segments, binds);
    }
}

/// Whether the `cfg` predicate holds only in a build of tests.
fn needs_tests(predicate: &Meta) -> bool {
    let (name, parts) = (predicate.path(), syntax::arguments(predicate));
    name.is_ident("test")
        || name.is_ident("doctest")
        || name.is_ident("all") && parts.iter().any(needs_tests)
        || name.is_ident("any") && parts.iter().all(needs_tests)
}

/// The paths in `path = ".."` or `cfg_attr(.., path = "..")`.
fn paths_in(attribute: &Meta) -> Vec<String> {
    if attribute.path().is_ident("cfg_attr") {
        return syntax::arguments(attribute).iter().skip(1).flat_map(paths_in).collect();
    }
    Vec::from_iter(syntax::string(attribute, "path"))
}

fn name_of(item: &Item) -> Option<&Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Mod(item) => Some(&item.ident).filter(|_| item.content.is_some()),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}
