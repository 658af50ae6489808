//! Every public method of a map or set has an example.

use syn::{Attribute, ImplItem, Item, ItemImpl, Type, Visibility};

use super::pages;
use crate::syntax;

/// The line and the name of each that has none. A type counts if its name ends in
/// `Map` or `Set`, or is one of `views`.
pub fn missing(file: &syn::File, views: &[&str]) -> Vec<(usize, String)> {
    let members = file.items.iter().flat_map(|item| match item {
        Item::Impl(block) if is_of_a_map(block, views) => &block.items[..],
        _ => &[],
    });
    let mut found = Vec::new();
    for member in members {
        if let ImplItem::Fn(method) = member
            && matches!(method.vis, Visibility::Public(_))
            && needs_example(&method.attrs)
        {
            found.push((syntax::line(&method.sig.ident), method.sig.ident.to_string()));
        }
    }
    found
}

fn is_of_a_map(block: &ItemImpl, views: &[&str]) -> bool {
    let Type::Path(implemented) = &*block.self_ty else { return false };
    implemented.path.segments.last().is_some_and(|last| {
        let name = last.ident.to_string();
        name.ends_with("Map") || name.ends_with("Set") || views.contains(&name.as_str())
    })
}

/// Whether an item with these attributes is in the docs, with no block that must compile.
fn needs_example(attributes: &[Attribute]) -> bool {
    let is_compiled = |mark: &str| ["", "rust", "no_run"].contains(&mark);
    !syntax::has_flag(attributes, "doc", "hidden")
        && !pages::openings(&syntax::docs(attributes)).any(|(_, mark)| is_compiled(&mark))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(header: &str, body: &str) -> Vec<String> {
        let file = syn::parse_file(&format!("{header} {{\n{body}\n}}")).unwrap();
        missing(&file, &["View"]).into_iter().map(|(_, name)| name).collect()
    }

    #[test]
    fn maps_sets_and_their_views_are_covered() {
        let bare = "    /// Docs.\n    pub fn get<Q>(&self) {}";
        for header in [
            "impl HtmMap",
            "impl<K: Fn(u8) -> u8, C: Comparator<K>> Set<K, C>",
            "impl<K, G: Hold<Layout<K>>>\n    set::View<'_, K>",
        ] {
            assert_eq!(names(header, bare), ["get"], "{header}");
        }
        assert!(names("impl<M: Into<Map>> Site<Map<M>>", bare).is_empty());
    }

    #[test]
    fn only_its_own_compiled_block_serves_a_method() {
        let block = |kind: &str| format!("    /// ```{kind}\n    /// f();\n    /// ```\n");
        let body = format!(
            "{}    #[inline]\n    pub fn a() {{}}\n\n    pub const fn b() {{}}\n\n{}    pub fn c() {{}}\n\n\
             {}    pub fn d() {{}}\n\n    #[doc(hidden)]\n    pub fn e() {{}}\n\n    pub(crate) fn f() {{}}",
            block(""),
            block("ignore"),
            block("text"),
        );
        assert_eq!(names("impl Map", &body), ["b", "c", "d"]);
    }
}
