//! House rules that neither the compiler nor clippy knows.

mod examples;
mod footprint;
mod imports;
mod module_paths;
mod outline;
mod pages;
mod published;
mod source;

use std::fs;
use std::path::{Path, PathBuf};

use self::outline::Outline;
pub use self::source::sources;
use self::source::{Source, files};
use crate::workspace::Package;
use crate::{Result, layers, syntax};

/// The packages whose modules must import one another in one direction.
const ORDERED: [&str; 4] = ["llx-sync", "llx-debra", "llx-node", "tree-template"];

/// The types of `llx-map` that have a map's methods under another name.
const MAP_VIEWS: [&str; 4] = ["View", "Pinned", "OwnedPinned", "Snapshot"];

/// The ways in which `package` breaks the house rules.
pub fn check(package: &Package, sources: &[Source]) -> Vec<String> {
    let mut faults = version_faults(package);
    if !package.published && package.rust_version.is_some() {
        let name = &package.name;
        faults.push(format!("{name}: drop `rust-version`, which is checked only if published"));
    }
    let layer = layers::layer(&package.name);
    for source in sources {
        let Source { path, file, outline } = source;
        let shown = package.folder.join(path);
        let shown = shown.display();
        if !file.attrs.iter().any(syntax::is_docs) {
            faults.push(format!("{shown}: the module has no `//!` docs"));
        }
        if layer == Some(layers::TREES)
            && path == Path::new("src/lib.rs")
            && !syntax::has_flag(&file.attrs, "forbid", "unsafe_code")
        {
            faults.push(format!("{shown}: a tree needs `#![forbid(unsafe_code)]`"));
        }
        if layer.is_some_and(|layer| layer > 0) && source.is_library_code() {
            faults.extend(foreign_atomics(outline).into_iter().map(|line| {
                format!("{shown}:{line}: take atomics from `llx_sync::atomic`, so loom sees them")
            }));
        }
        if package.published && source.is_library_code() {
            let views: &[&str] = if package.name == "llx-map" { &MAP_VIEWS } else { &[] };
            let missing = examples::missing(file, views).into_iter();
            faults.extend(
                missing.map(|(line, name)| format!("{shown}:{line}: `{name}` needs an example")),
            );
        }
    }
    faults.extend(module_paths::check(&package.folder, sources));
    if ORDERED.contains(&package.name.as_str()) {
        faults.extend(imports::check(&package.folder, sources));
    }
    faults
}

/// The ways in which `packages`, and the pages of the workspace at `root`, let a
/// newcomer down.
pub fn check_for_users(root: &Path, packages: &[&Package]) -> Result<Vec<String>> {
    let mut faults = Vec::new();
    let mut pages = Vec::from(["README.md", "CONTRIBUTING.md"].map(PathBuf::from));
    for folder in ["docs", "crates/map/docs"].map(Path::new) {
        pages.extend(files(&root.join(folder), "md")?.iter().map(|page| folder.join(page)));
    }
    for package in packages.iter().filter(|package| package.published) {
        faults.extend(published::check(root, package));
        pages.push(package.folder.join("README.md"));
        if layers::layer(&package.name) == Some(layers::TREES) {
            faults.extend(footprint::check(package)?);
        }
    }
    for page in pages {
        let text = fs::read_to_string(root.join(&page)).unwrap_or_default();
        faults.extend(pages::unchecked(&text).map(|(line, mark)| {
            let page = page.display();
            format!(
                "{page}:{line}: a block marked `{mark}`: use `rust`, `rust,no_run`, `sh` or `text`"
            )
        }));
    }
    Ok(faults)
}

/// Publishing needs a version on each dependency. It drops a dev-dependency
/// that has none, which lets tests use crates that are published later or never.
fn version_faults(package: &Package) -> Vec<String> {
    let internal = package.dependencies.iter().filter(|dependency| dependency.internal);
    internal
        .filter_map(|dependency| {
            let rule = match (dependency.dev, dependency.versioned) {
                (false, false) if package.published => "dependency needs a version",
                (true, true) => "dev-dependency must have only a path, and no version",
                _ => return None,
            };
            Some(format!("{} -> {}: an internal {rule}", package.name, dependency.name))
        })
        .collect()
}

/// The lines that name an `atomic` module of std, core or loom, outside test-only code.
fn foreign_atomics(outline: &Outline) -> Vec<usize> {
    let foreign = outline.references.iter().filter(|reference| {
        let names = &reference.segments;
        names.windows(2).any(|pair| pair == ["sync", "atomic"])
            || ["std", "core", "loom"].contains(&names[0].as_str())
                && names.iter().any(|name| name == "atomic")
    });
    let mut lines = Vec::from_iter(foreign.map(|reference| reference.line));
    lines.dedup();
    lines
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::tests::package;

    fn faults(name: &str, path: &str, text: &str) -> Vec<String> {
        check(&package(name, &[], &[]), &[Source::parse(path.into(), text).unwrap()])
    }

    fn foreign_atomics(text: &str) -> Vec<usize> {
        super::foreign_atomics(&Outline::of(&syn::parse_file(text).unwrap()))
    }

    #[test]
    fn a_module_needs_docs() {
        assert!(faults("llx-map", "src/a.rs", "//! Docs.\nfn f() {}").is_empty());
        assert_eq!(
            faults("llx-map", "tests/a.rs", "/// Docs.\nfn f() {}"),
            ["tests/a.rs: the module has no `//!` docs"]
        );
    }

    #[test]
    fn a_tree_must_forbid_unsafe_code() {
        assert!(faults("llx-bst", "src/lib.rs", "//! A.\n#![forbid(unsafe_code)]").is_empty());
        assert_eq!(faults("llx-bst", "src/lib.rs", "//! #![forbid(unsafe_code)]").len(), 1);
        assert_eq!(faults("llx-bst", "src/lib.rs", "//! A.\n#![deny(unsafe_code)]").len(), 1);
        assert!(faults("llx-binary", "src/lib.rs", "//! A.").is_empty());
    }

    #[test]
    fn internal_versions_follow_the_kind_of_dependency() {
        let mut map = package("llx-map", &["llx-sync"], &["llx-abtree"]);
        assert!(check(&map, &[]).is_empty());
        map.dependencies[0].versioned = false;
        map.dependencies[1].versioned = true;
        let faults = check(&map, &[]);
        assert!(faults[0].contains("llx-sync: an internal dependency needs a version"));
        assert!(faults[1].contains("llx-abtree: an internal dev-dependency"));
    }

    #[test]
    fn foreign_atomics_are_found_however_they_are_named() {
        assert_eq!(foreign_atomics("use std::sync::atomic::AtomicU8;"), [1]);
        assert_eq!(foreign_atomics("use std::sync::{\n    Arc,\n    atomic,\n};"), [3]);
        assert_eq!(foreign_atomics("fn f() {\n    core::sync::atomic::fence(SeqCst);\n}"), [2]);
        assert_eq!(foreign_atomics("use std::sync;\nstatic A: sync::atomic::AtomicU8 = A;"), [2]);
        assert_eq!(
            foreign_atomics("macro_rules! m {\n($o:expr) => { std::sync::atomic::fence($o) } }"),
            [2]
        );
    }

    #[test]
    fn the_shim_comments_and_tests_may_name_atomics() {
        let text = "use std::ptr;\nuse llx_sync::{Thread, atomic};\nuse llx_sync::atomic::fence;\n\
                    /// use std::sync::atomic::AtomicU64;\n\
                    #[cfg(test)]\nmod tests {\n    use std::sync::atomic;\n\n    fn f() {}\n}\n\
                    #[cfg(all(test, not(loom)))]\nmod more;\nuse std::sync::atomic;";
        assert_eq!(foreign_atomics(text), [13]);
    }

    #[test]
    fn the_atomics_rule_covers_library_code_above_the_shim() {
        let text = "//! A.\nuse std::sync::atomic;";
        assert!(faults("llx-debra", "src/pool/a.rs", text)[0].starts_with("src/pool/a.rs:2:"));
        for (name, path) in [
            ("llx-sync", "src/a.rs"),
            ("llx-testkit", "src/a.rs"),
            ("llx-debra", "src/pool/tests.rs"),
            ("llx-debra", "examples/a.rs"),
        ] {
            assert!(faults(name, path, text).is_empty(), "{name} {path}");
        }
    }

    #[test]
    fn a_map_method_needs_an_example() {
        let text = "//! A.\nimpl View {\n    pub fn get() {}\n}";
        assert_eq!(faults("llx-map", "src/a.rs", text), ["src/a.rs:3: `get` needs an example"]);
        assert!(faults("tree-template", "src/a.rs", text).is_empty());
    }

    #[test]
    fn a_path_attribute_is_checked_in_every_package() {
        let text = "//! A.\n#[path = \"../../b/src/b.rs\"]\nmod b;";
        assert!(faults("llx-benches", "tests/a.rs", text)[0].starts_with("tests/a.rs:3:"));
    }

    #[test]
    fn imports_are_checked_only_in_the_ordered_packages() {
        let sources =
            [("src/lib.rs", "//! A.\npub use b::B;"), ("src/a.rs", "//! A.\nuse crate::B;")]
                .map(|(path, text)| Source::parse(path.into(), text).unwrap());
        for name in ORDERED {
            assert_eq!(check(&package(name, &[], &[]), &sources).len(), 1, "{name}");
        }
        assert!(check(&package("llx-map", &[], &[]), &sources).is_empty());
    }

    #[test]
    fn finds_this_file() {
        let sources = sources(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert!(sources.iter().any(|source| source.path == Path::new("src/tidy/mod.rs")));
    }
}
