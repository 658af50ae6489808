//! Finds and parses a package's source files.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::outline::Outline;
use crate::Result;

/// A parsed Rust file.
pub struct Source {
    /// Its path from the package's folder.
    pub path: PathBuf,
    pub file: syn::File,
    pub outline: Outline,
}

impl Source {
    pub fn parse(path: PathBuf, text: &str) -> syn::Result<Self> {
        let file = syn::parse_file(text)?;
        Ok(Self { path, outline: Outline::of(&file), file })
    }

    /// Unit tests in files of their own go in `tests.rs` or under `tests/`.
    pub fn is_library_code(&self) -> bool {
        self.path.starts_with("src")
            && !self.path.with_extension("").iter().any(|part| part == "tests")
    }
}

/// The Rust files of the package in `folder`, without those of nested packages.
pub fn sources(folder: &Path) -> Result<Vec<Source>> {
    let parse = |path: PathBuf| {
        let whole = folder.join(&path);
        Source::parse(path, &fs::read_to_string(&whole)?).map_err(|error| {
            format!("{}:{}: {error}", whole.display(), error.span().start().line).into()
        })
    };
    files(folder, "rs")?.into_iter().map(parse).collect()
}

/// The sorted paths, from `folder`, of the files with the extension `wanted`. Builds and
/// nested packages are left out.
pub fn files(folder: &Path, wanted: &str) -> io::Result<Vec<PathBuf>> {
    let (mut found, mut pending) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(directory) = pending.pop() {
        for entry in fs::read_dir(folder.join(&directory))? {
            let entry = entry?;
            let path = directory.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                if !path.ends_with("target") && !entry.path().join("Cargo.toml").exists() {
                    pending.push(path);
                }
            } else if path.extension().is_some_and(|extension| extension == wanted) {
                found.push(path);
            }
        }
    }
    found.sort();
    Ok(found)
}
