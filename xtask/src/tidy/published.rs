//! What a crate needs before a stranger can use it.

use std::fs;
use std::path::Path;

use super::outline::Outline;
use super::pages;
use crate::syntax;
use crate::workspace::Package;

const METADATA: [&str; 6] =
    ["description", "rust-version", "license", "keywords", "categories", "readme"];

/// What the published `package`, in the workspace at `root`, lacks.
pub fn check(root: &Path, package: &Package) -> Vec<String> {
    faults(package, |path| fs::read_to_string(root.join(path)).unwrap_or_default())
}

/// `read` gives a file of the workspace, which is empty if it is missing.
fn faults(package: &Package, read: impl Fn(&Path) -> String) -> Vec<String> {
    let own = |file: &str| read(&package.folder.join(file));
    let (manifest, readme, front) = (own("Cargo.toml"), own("README.md"), own("src/lib.rs"));
    // A file that does not parse is reported with the package's other sources.
    let (docs, included) = syn::parse_file(&front)
        .map(|file| (syntax::docs(&file.attrs), Outline::of(&file).included_docs))
        .unwrap_or_default();
    let mut lacks = Vec::new();
    for key in METADATA {
        if !manifest.lines().any(|line| line.split([' ', '.']).next() == Some(key)) {
            lacks.push(format!("`{key}` in its manifest"));
        }
    }
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        if own(licence) != read(Path::new(licence)) {
            lacks.push(format!("a copy of {licence}"));
        }
    }
    if readme.is_empty() {
        lacks.push("a README.md".to_owned());
    }
    if pages::has_rust(&readme) && !included.iter().any(|file| file == "../README.md") {
        lacks.push("its README.md included in lib.rs, so that the code is tested".to_owned());
    }
    for feature in package.features.iter().filter(|feature| *feature != "default") {
        let quoted = format!("`{feature}`");
        if !docs.contains(&quoted) || !readme.contains(&quoted) {
            lacks.push(format!("a word on the feature {quoted} in both README.md and lib.rs"));
        }
    }
    lacks.into_iter().map(|lack| format!("{} needs {lack}", package.name)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lack_is_named() {
        let package = Package {
            name: "tree".into(),
            folder: "tree".into(),
            features: vec!["fast".into()],
            ..Package::default()
        };
        let without = |file: &str, cut: &str| {
            faults(&package, |path| {
                let text = match path.file_name().unwrap().to_str().unwrap() {
                    "Cargo.toml" => {
                        METADATA.map(|key| format!("{key}.workspace = true\n")).concat()
                    }
                    "README.md" => "`fast`\n```rust\n```".to_owned(),
                    "lib.rs" => "//! `fast`\n#[doc = include_str!(\"../README.md\")] mod readme {}"
                        .to_owned(),
                    licence => licence.to_owned(),
                };
                if path == package.folder.join(file) { text.replace(cut, "") } else { text }
            })
        };
        assert_eq!(without("", ""), [""; 0]);
        for (file, cut, expected) in [
            ("Cargo.toml", "rust-version", "`rust-version` in its manifest"),
            ("LICENSE-MIT", "MIT", "a copy of LICENSE-MIT"),
            ("README.md", "fast", "the feature `fast`"),
            ("src/lib.rs", "fast", "the feature `fast`"),
            ("src/lib.rs", "include_str", "README.md included"),
        ] {
            let faults = without(file, cut);
            assert!(matches!(&faults[..], [fault] if fault.contains(expected)), "{faults:?}");
        }
    }
}
