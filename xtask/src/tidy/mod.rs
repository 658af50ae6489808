//! House rules that neither the compiler nor clippy knows.
//!
//! The rules read source as text, and rely on rustfmt's layout.

mod examples;
mod footprint;
mod pages;
mod published;

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::workspace::Package;
use crate::{Result, layers};

/// The types of `llx-map` that have a map's methods under another name.
const MAP_VIEWS: [&str; 4] = ["View", "Pinned", "OwnedPinned", "Snapshot"];

/// A file, with its path from the folder that was searched.
pub struct Source {
    path: PathBuf,
    text: String,
}

/// The Rust files of the package in `folder`, without those of nested packages.
pub fn sources(folder: &Path) -> io::Result<Vec<Source>> {
    files(folder, "rs")
}

fn files(folder: &Path, wanted: &str) -> io::Result<Vec<Source>> {
    let mut sources = Vec::new();
    let mut pending = vec![PathBuf::new()];
    while let Some(directory) = pending.pop() {
        for entry in fs::read_dir(folder.join(&directory))? {
            let entry = entry?;
            let path = directory.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                if !path.ends_with("target") && !entry.path().join("Cargo.toml").exists() {
                    pending.push(path);
                }
            } else if path.extension().is_some_and(|extension| extension == wanted) {
                sources.push(Source { path, text: fs::read_to_string(entry.path())? });
            }
        }
    }
    sources.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(sources)
}

/// The ways in which `package` breaks the house rules.
pub fn check(package: &Package, sources: &[Source]) -> Vec<String> {
    let mut faults = version_faults(package);
    if !package.published && package.rust_version.is_some() {
        let name = &package.name;
        faults.push(format!("{name}: drop `rust-version`, which is checked only if published"));
    }
    let layer = layers::layer(&package.name);
    for Source { path, text } in sources {
        let shown = package.folder.join(path);
        let shown = shown.display();
        if !has_module_docs(text) {
            faults.push(format!("{shown}: the module has no `//!` docs"));
        }
        if layer == Some(layers::TREES)
            && path == Path::new("src/lib.rs")
            && !text.lines().any(|line| line == "#![forbid(unsafe_code)]")
        {
            faults.push(format!("{shown}: a tree needs `#![forbid(unsafe_code)]`"));
        }
        if layer.is_some_and(|layer| layer > 0) && is_library_code(path) {
            faults.extend(foreign_atomics(text).into_iter().map(|line| {
                format!("{shown}:{line}: take atomics from `llx_sync::atomic`, so loom sees them")
            }));
        }
        if package.published && is_library_code(path) {
            let views: &[&str] = if package.name == "llx-map" { &MAP_VIEWS } else { &[] };
            let missing = examples::missing(text, views).into_iter();
            faults.extend(
                missing.map(|(line, name)| format!("{shown}:{line}: `{name}` needs an example")),
            );
        }
    }
    faults
}

/// The ways in which `packages`, and the pages of the workspace at `root`, let a
/// newcomer down.
pub fn check_for_users(root: &Path, packages: &[&Package]) -> Result<Vec<String>> {
    let mut faults = Vec::new();
    let mut pages = Vec::from(["README.md", "CONTRIBUTING.md"].map(PathBuf::from));
    pages.extend(
        files(&root.join("docs"), "md")?.iter().map(|page| Path::new("docs").join(&page.path)),
    );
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

fn has_module_docs(text: &str) -> bool {
    text.lines().any(|line| line.starts_with("//!") || line.starts_with("#![doc = "))
}

/// Unit tests in files of their own go in `tests.rs` or under `tests/`.
fn is_library_code(path: &Path) -> bool {
    path.starts_with("src") && !path.with_extension("").iter().any(|part| part == "tests")
}

/// The lines that name an `atomic` module of std, core or loom, outside
/// comments and test-only items.
fn foreign_atomics(text: &str) -> Vec<usize> {
    const ROOTS: [&str; 3] = ["std", "core", "loom"];
    let mut found = Vec::new();
    let mut in_foreign_use = false;
    for (number, code) in shipped_lines(text) {
        let words: Vec<_> = code
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
            .collect();
        in_foreign_use |= words.windows(2).any(|w| w[0] == "use" && ROOTS.contains(&w[1]));
        if (in_foreign_use && words.contains(&"atomic"))
            || words.windows(2).any(|pair| pair == ["sync", "atomic"])
        {
            found.push(number);
        }
        in_foreign_use &= !code.contains(';');
    }
    found
}

/// The numbered lines of `text`, without comments and `#[cfg(test)]` items.
fn shipped_lines(text: &str) -> Vec<(usize, &str)> {
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut lines = (1..).zip(text.lines().map(|line| line.split("//").next().unwrap_or(line)));
    let mut shipped = Vec::new();
    while let Some((number, line)) = lines.next() {
        if ["#[cfg(test)]", "#[cfg(all(test,"].iter().any(|cfg| line.trim().starts_with(cfg)) {
            // The item ends on the first line that closes at its own depth.
            lines.find(|(_, next)| {
                indent(next) <= indent(line) && next.trim_end().ends_with([';', '}', ','])
            });
        } else {
            shipped.push((number, line));
        }
    }
    shipped
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::tests::package;

    fn faults(name: &str, path: &str, text: &str) -> Vec<String> {
        check(&package(name, &[], &[]), &[Source { path: path.into(), text: text.into() }])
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
        assert_eq!(foreign_atomics("use std::sync;\nstatic A: sync::atomic::AtomicU8;"), [2]);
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
    fn finds_this_file() {
        let sources = sources(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap();
        assert!(sources.iter().any(|source| source.path == Path::new("src/tidy/mod.rs")));
    }
}
