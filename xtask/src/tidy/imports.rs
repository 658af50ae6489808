//! A library's modules import one another in one direction, so they can be read in order.
//!
//! 1. The module files form no import cycle. A `use`, a `pub use` and a path in code are each
//!    an import, under any `cfg`. A `mod` declaration is not.
//! 2. No module imports through a re-export in `lib.rs`, or in the `mod.rs` of its own folder,
//!    as that would hide which file it depends on. It may go through another folder's `mod.rs`.
//!
//! Test-only code and doc links are exempt. A module is known by the path of its file, so a
//! `#[path]` attribute is not followed.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use super::outline::{Outline, Reference};
use super::source::Source;

/// The names that lead from the crate's root to a module.
type ModulePath = Vec<String>;

/// For each file, the files that it imports, each with the line of its first such import.
type Graph<'s> = BTreeMap<&'s Path, BTreeMap<&'s Path, usize>>;

/// The ways in which `sources`, the files of the package in `folder`, break the two rules.
pub fn check(folder: &Path, sources: &[Source]) -> Vec<String> {
    let library = Library::of(sources);
    let (mut faults, mut graph) = (Vec::new(), Graph::new());
    for (module, source) in &library.files {
        // The names on each line that come through a re-export, and the file that has it.
        let mut indirect = BTreeMap::<_, Vec<_>>::new();
        for reference in &source.outline.references {
            let Some((target, name)) = library.resolve(module, reference) else { continue };
            if target.path == source.path {
                continue;
            }
            let is_own_front = target.path == Path::new("src/lib.rs")
                || target.path == source.path.with_file_name("mod.rs");
            match name.filter(|name| is_own_front && reexports(&target.outline, name)) {
                Some(name) => {
                    indirect.entry((reference.line, &target.path)).or_default().push(name)
                }
                None => {
                    let imports = graph.entry(&source.path).or_default();
                    imports.entry(&target.path).or_insert(reference.line);
                }
            }
        }
        faults.extend(indirect.into_iter().map(|((line, front), names)| {
            format!(
                "{}:{line}: import `{}` from the defining module, not through {}",
                folder.join(&source.path).display(),
                names.join("`, `"),
                front.display()
            )
        }));
    }
    faults.extend(cycles(&graph).iter().map(|cycle| {
        let hops = cycle
            .windows(2)
            .map(|hop| format!("{}:{} -> ", hop[0].display(), graph[hop[0]][hop[1]]));
        let hops = String::from_iter(hops);
        format!("{}: an import cycle: {hops}{}", folder.display(), cycle[0].display())
    }));
    faults
}

/// Whether the file gets `name` from a `use`, and does not define it. A glob takes every name.
fn reexports(file: &Outline, name: &str) -> bool {
    let mut bound = file.references.iter().filter_map(|reference| reference.binds.as_deref());
    !file.definitions.iter().any(|defined| defined == name)
        && bound.any(|bound| bound == name || bound == "*" || name == "*")
}

/// The files that are compiled into the library when it is not being tested.
struct Library<'s> {
    files: BTreeMap<ModulePath, &'s Source>,
}

impl<'s> Library<'s> {
    fn of(sources: &'s [Source]) -> Self {
        let code = sources.iter().filter(|source| source.is_library_code());
        let mut files = BTreeMap::from_iter(code.map(|it| (module_path(&it.path), it)));
        let (mut for_tests, mut shipped) = (BTreeSet::new(), BTreeSet::new());
        for (parent, source) in &files {
            for module in &source.outline.modules {
                let path = parent.iter().chain(&module.scope).chain([&module.name]).cloned();
                let set = if module.is_test_only { &mut for_tests } else { &mut shipped };
                set.insert(ModulePath::from_iter(path));
            }
        }
        files.retain(|path, _| !for_tests.difference(&shipped).any(|it| path.starts_with(it)));
        Self { files }
    }

    /// The file that `reference`, in the file of `module`, leads to, and the name that it takes
    /// from there if it goes further than the module. `None` if it leads out of the library.
    fn resolve(
        &self,
        module: &[String],
        reference: &Reference,
    ) -> Option<(&'s Source, Option<String>)> {
        let path = self.absolute(module, reference).or_else(|| self.by_alias(module, reference))?;
        // Only a `use` can end in a module. Elsewhere, `crate::model` is a function of that name.
        let longest = path.len().saturating_sub(usize::from(reference.binds.is_none()));
        (0..=longest)
            .rev()
            .find_map(|depth| Some((*self.files.get(&path[..depth])?, path.get(depth).cloned())))
    }

    /// `reference` from the crate's root, if it starts with a keyword or with a child module.
    fn absolute(&self, module: &[String], reference: &Reference) -> Option<Vec<String>> {
        let mut path = [module, &reference.scope].concat();
        for (index, segment) in reference.segments.iter().enumerate() {
            match segment.as_str() {
                "crate" => path.clear(),
                "self" => {}
                "super" => _ = path.pop()?,
                _ => {
                    path.push(segment.clone());
                    if index == 0 && !self.files.contains_key(&path) {
                        return None;
                    }
                }
            }
        }
        Some(path)
    }

    /// `reference` from the crate's root, if it starts with a module that its file imports.
    fn by_alias(&self, module: &[String], reference: &Reference) -> Option<Vec<String>> {
        let (first, rest) = reference.segments.split_first()?;
        let imports = self.files[module].outline.references.iter();
        let imported = imports
            .filter(|import| {
                import.binds.as_ref() == Some(first) && import.scope == reference.scope
            })
            .filter_map(|import| self.absolute(module, import))
            .find(|path| self.files.contains_key(path))?;
        Some([&imported, rest].concat())
    }
}

/// The module in `file`, which is under `src`.
fn module_path(file: &Path) -> ModulePath {
    let stem = file.with_extension("");
    let mut path = Vec::from_iter(stem.iter().skip(1).map(|name| name.display().to_string()));
    if file == Path::new("src/lib.rs") || file.ends_with("mod.rs") {
        path.pop();
    }
    path
}

/// Enough short cycles to show every file that is on one. Each ends with its first file again.
fn cycles<'s>(graph: &Graph<'s>) -> Vec<Vec<&'s Path>> {
    let mut found: Vec<Vec<&Path>> = Vec::new();
    for file in graph.keys() {
        if !found.iter().any(|cycle| cycle.contains(file)) {
            found.extend(shortest_cycle(graph, file));
        }
    }
    found
}

fn shortest_cycle<'s>(graph: &Graph<'s>, start: &'s Path) -> Option<Vec<&'s Path>> {
    let (mut routes, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(route) = routes.pop_front() {
        for &next in graph.get(route.last()?).into_iter().flat_map(BTreeMap::keys) {
            let longer = [&route[..], &[next]].concat();
            if next == start {
                return Some(longer);
            }
            if seen.insert(next) {
                routes.push_back(longer);
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A library that keeps the rules: `b` imports `a`, which imports the folder `raw`.
    const SOUND: [(&str, &str); 7] = [
        ("lib.rs", "mod a; mod b; mod raw; #[cfg(test)] mod fixture; pub use {a::A, b::B, b::b};"),
        ("a.rs", "use crate::raw::Node; pub struct A;"),
        ("b.rs", "use crate::a::A; pub struct B; pub fn b() {}"),
        ("raw/mod.rs", "mod head; mod node; pub use node::Node;"),
        ("raw/node.rs", "use super::head::Head; pub struct Node;"),
        ("raw/head.rs", "pub struct Head;"),
        ("fixture.rs", "use crate::{A, B};"),
    ];

    /// The faults once `line` is added to `file`, as its second line.
    fn faults(file: &str, line: &str) -> Vec<String> {
        let sources = SOUND.map(|(name, text)| {
            let text = format!("{text}\n{}", if name == file { line } else { "" });
            Source::parse(Path::new("src").join(name), &text).unwrap()
        });
        check("x".as_ref(), &sources)
    }

    #[test]
    fn a_cycle_fails_however_it_is_written() {
        for line in [
            "use crate::b::B;",
            "pub use super::{b::{self as other}};",
            "use crate::b::*;",
            "fn f(_: Vec<crate::b::B>) {}",
            "fn f() { assert!(crate::b::b()); }",
            "mod inner { use super::super::b::B; }",
            "#[cfg(any(test, loom))] use crate::b::B;",
            "#[cfg(not(test))] use crate::b::B;",
            "#[cfg(test)] fn f() {} use crate::b::B;",
            "cfg_if! { if #[cfg(test)] {} else { use crate::{b::B}; } }",
            "macro_rules! m { ($x:expr) => { $crate::b::b($x) } }",
        ] {
            let cycle = "x: an import cycle: src/a.rs:2 -> src/b.rs:1 -> src/a.rs";
            assert_eq!(faults("a.rs", line), [cycle], "{line}");
        }
    }

    #[test]
    fn a_cycle_through_a_folder_shows_each_file() {
        let route = "src/a.rs:1 -> src/raw/mod.rs:1 -> src/raw/node.rs:2 -> src/a.rs";
        assert_eq!(
            faults("raw/node.rs", "use crate::a::A;"),
            [format!("x: an import cycle: {route}")]
        );
    }

    #[test]
    fn an_import_through_lib_rs_fails() {
        for (line, names) in [
            ("use crate::B;", "`B`"),
            ("use super::{A, B};", "`A`, `B`"),
            ("use crate::*;", "`*`"),
            ("fn f() { crate::B::new(); }", "`B`"),
            ("fn f() { crate::b(); }", "`b`"),
            ("use crate as root; type C = root::B;", "`B`"),
        ] {
            let fault = format!(
                "x/src/a.rs:2: import {names} from the defining module, not through src/lib.rs"
            );
            assert_eq!(faults("a.rs", line)[0], fault, "{line}");
        }
    }

    #[test]
    fn an_import_through_the_mod_rs_of_the_same_folder_fails() {
        let faults = faults("raw/head.rs", "use super::Node;");
        assert!(
            matches!(&faults[..], [it] if it.ends_with("through src/raw/mod.rs")),
            "{faults:?}"
        );
    }

    #[test]
    fn tests_docs_and_other_crates_are_exempt() {
        for line in [
            "",
            "/// See [`crate::B`] and [`crate::b::B`].\nfn f() {}",
            "#[cfg(test)] mod tests { use crate::B; use crate::b::b; }",
            "#[cfg(all(test, not(loom)))] use crate::b::B;",
            "impl A { #[cfg(test)] fn f(_: crate::B) {} }",
            "fn f() { #[cfg(test)] crate::b::b(); }",
            "cfg_if! { if #[cfg(test)] { use crate::B; } else {} }",
            "use b::B;",
            "pub(in crate::b) fn f() {}",
        ] {
            assert_eq!(faults("a.rs", line), [""; 0], "{line}");
        }
    }
}
