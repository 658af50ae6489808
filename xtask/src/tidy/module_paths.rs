//! No `#[path]` attribute leaves its package.
//!
//! A file that is borrowed so is a dependency that neither cargo nor the layer rule can see,
//! and it is missing from the published package.

use std::path::{Component, Path, PathBuf};

use super::outline::Module;
use super::source::Source;

/// The attributes that name anything but one of `sources`, the files of the package in `folder`.
pub fn check(folder: &Path, sources: &[Source]) -> Vec<String> {
    // On an inline module, the attribute names a folder.
    let is_own = |target: PathBuf| sources.iter().any(|source| source.path.starts_with(&target));
    let mut faults = Vec::new();
    for source in sources {
        for module in &source.outline.modules {
            for path in &module.paths {
                if !normalize(&base(&source.path, module).join(path)).is_some_and(is_own) {
                    let (file, line) = (folder.join(&source.path), module.line);
                    let file = file.display();
                    faults.push(format!("{file}:{line}: `#[path = {path:?}]` leaves its package"));
                }
            }
        }
    }
    faults
}

/// The folder from which the compiler follows a `#[path]` on `module`, which is in `file`.
fn base(file: &Path, module: &Module) -> PathBuf {
    let folder = file.parent().unwrap_or(file);
    let owns_its_folder = ["lib.rs", "main.rs", "mod.rs"].iter().any(|name| file.ends_with(name))
        || ["", "benches", "examples", "src/bin", "tests"].map(Path::new).contains(&folder);
    let is_beside = module.scope.is_empty() || owns_its_folder;
    let mut base = if is_beside { folder.to_owned() } else { file.with_extension("") };
    base.extend(&module.scope);
    base
}

/// `path` without `.` and `..`, unless it is absolute or climbs above its start.
fn normalize(path: &Path) -> Option<PathBuf> {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => normal.push(name),
            Component::CurDir => {}
            Component::ParentDir if normal.pop() => {}
            _ => return None,
        }
    }
    Some(normal)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faults(path: &str, text: &str) -> Vec<String> {
        let sources = [(path, text), ("tests/support/mod.rs", "")];
        check("a".as_ref(), &sources.map(|(at, text)| Source::parse(at.into(), text).unwrap()))
    }

    #[test]
    fn a_path_within_the_package_passes() {
        for (path, text) in [
            ("tests/suite/main.rs", r#"#[path = "../support/mod.rs"] mod s;"#),
            ("src/b.rs", r#"#[path = "./../tests/support/mod.rs"] mod s;"#),
            ("src/b.rs", r#"mod c { #[path = "../../../tests/support/mod.rs"] mod s; }"#),
            ("src/lib.rs", r#"mod c { #[path = "../../tests/support/mod.rs"] mod s; }"#),
            ("src/lib.rs", r#"// #[path = "../../b/src/lib.rs"] mod s;"#),
        ] {
            assert_eq!(faults(path, text), [""; 0], "{text}");
        }
    }

    #[test]
    fn a_path_out_of_the_package_fails() {
        assert_eq!(
            faults("src/b.rs", r#"#[path = "../../b/c.rs"] mod c;"#),
            [r#"a/src/b.rs:1: `#[path = "../../b/c.rs"]` leaves its package"#]
        );
        for text in [
            r#"#[path = "/tests/support/mod.rs"] mod c;"#,
            r#"#[path = "../nested-package/src/lib.rs"] mod c;"#,
            r#"#[cfg(test)] #[path = "../../tests/support/mod.rs"] mod c;"#,
            r#"#[cfg_attr(loom, path = "../../b/c.rs")] mod c;"#,
            r#"cfg_if! { if #[cfg(loom)] {} else { #[path = "../../b/c.rs"] mod c; } }"#,
        ] {
            assert_eq!(faults("src/b.rs", text).len(), 1, "{text}");
        }
    }
}
