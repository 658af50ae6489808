//! Questions about Rust source that `syn` has parsed.

use std::ops::Range;

use proc_macro2::{TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, ExprLit, Item, Lit, Meta, Stmt, Token};

/// The line on which `node` starts, counted from 1.
pub fn line(node: &impl Spanned) -> usize {
    node.span().start().line
}

/// The arguments of an attribute such as `cfg_attr(a, b = "c")`. Other forms have none.
pub fn arguments(meta: &Meta) -> Vec<Meta> {
    let parser = Punctuated::<Meta, Token![,]>::parse_terminated;
    let parsed = meta.require_list().and_then(|list| list.parse_args_with(parser));
    parsed.map(Vec::from_iter).unwrap_or_default()
}

/// The text in an attribute of the form `name = "text"`.
pub fn string(meta: &Meta, name: &str) -> Option<String> {
    match &meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) if meta.path().is_ident(name) => {
            Some(text.value())
        }
        _ => None,
    }
}

/// Whether one of `attributes` has the form `name(flag)`, perhaps with other flags.
pub fn has_flag(attributes: &[Attribute], name: &str, flag: &str) -> bool {
    let named = attributes.iter().filter(|attribute| attribute.path().is_ident(name));
    named.flat_map(|attribute| arguments(&attribute.meta)).any(|it| it.path().is_ident(flag))
}

/// Whether `attribute` is a doc comment, or takes docs from a macro.
pub fn is_docs(attribute: &Attribute) -> bool {
    matches!(&attribute.meta, Meta::NameValue(pair) if pair.path.is_ident("doc"))
}

/// The Markdown of the doc comments among `attributes`.
pub fn docs(attributes: &[Attribute]) -> String {
    let lines = attributes.iter().filter_map(|attribute| string(&attribute.meta, "doc"));
    lines.map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(&line))).collect()
}

/// Shows `visitor` the items and paths in a macro's `tokens`, which `syn` leaves unparsed.
///
/// A macro may have any grammar, so this tries at each token, and passes over what is not Rust.
pub fn visit_macro_body(visitor: &mut impl for<'ast> Visit<'ast>, tokens: TokenStream) {
    let scan = |input: ParseStream<'_>| {
        while !input.is_empty() {
            if input.peek(Token![#]) && input.fork().parse::<Stmt>().is_ok() {
                // A branch of `cfg_if!` reads as a block with an attribute.
                visitor.visit_stmt(&input.parse()?);
            } else if input.fork().parse().is_ok_and(|item| !matches!(item, Item::Verbatim(_))) {
                visitor.visit_item(&input.parse()?);
            } else if input.fork().call(syn::Path::parse_mod_style).is_ok() {
                visitor.visit_path(&input.call(syn::Path::parse_mod_style)?);
            } else if let TokenTree::Group(group) = input.parse()? {
                visit_macro_body(visitor, group.stream());
            }
        }
        Ok(())
    };
    _ = scan.parse2(tokens);
}

/// The offset in the file `text` at which the innermost item or statement around `bytes` ends.
///
/// An item that uses a macro's variables cannot be parsed. The whole macro then counts as the item.
pub fn end_of_item(text: &str, bytes: Range<usize>) -> Result<usize, String> {
    let file = syn::parse_file(text).map_err(|error| format!("it does not parse: {error}"))?;
    let named = &text[bytes.clone()];
    let start = bytes.end - named.trim_start().len();
    let mut finder = Finder { bytes: start..start + named.trim().len(), end: None };
    finder.visit_file(&file);
    finder.end.ok_or_else(|| format!("`{named}` is in no item"))
}

struct Finder {
    bytes: Range<usize>,
    /// The end of the innermost node so far that has all of `bytes`.
    end: Option<usize>,
}

/// Defines methods of `Visit` that enter a node only if it has the wanted bytes.
macro_rules! narrow_to {
    ($($method:ident: $node:ident),*) => {$(
        fn $method(&mut self, node: &syn::$node) {
            let Range { start, end } = node.span().byte_range();
            if start <= self.bytes.start && self.bytes.end <= end {
                self.end = Some(end);
                visit::$method(self, node);
            }
        }
    )*};
}

impl Visit<'_> for Finder {
    narrow_to!(visit_item: Item, visit_impl_item: ImplItem);
    narrow_to!(visit_trait_item: TraitItem, visit_stmt: Stmt);

    fn visit_macro(&mut self, node: &syn::Macro) {
        visit_macro_body(self, node.tokens.clone());
    }
}
