//! Folders and cargo projects outside the checkout.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::{Result, cargo};

/// A new temporary folder, which is removed when this is dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Result<Self> {
        // Cargo caches unpacked crates by path, so no path may come twice.
        Ok(Self(TempDir::with_prefix("llx-")?))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// Makes a project. `tables` is the rest of its manifest, and `main` its program.
    pub fn project(&self, name: &str, tables: &str, main: &str) -> Result<Project> {
        let folder = self.join(name);
        fs::create_dir_all(folder.join("src"))?;
        let package = format!("[workspace]\n[package]\nname = {name:?}\nedition = \"2024\"\n");
        fs::write(folder.join("Cargo.toml"), package + tables)?;
        fs::write(folder.join("src/main.rs"), main)?;
        Ok(Project { folder, target_dir: self.join("target") })
    }
}

/// A stranger's project. Those of one [`Scratch`] share their build folder.
pub struct Project {
    pub folder: PathBuf,
    pub target_dir: PathBuf,
}

impl Project {
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = cargo::command(subcommand);
        command.current_dir(&self.folder).env("CARGO_TARGET_DIR", &self.target_dir);
        command
    }
}

/// Unpacks a gzipped tar file into `folder`, which it makes if need be.
pub fn unpack(archive: &Path, folder: &Path) -> Result {
    fs::create_dir_all(folder)?;
    cargo::run(Command::new("tar").arg("-xzf").arg(archive).arg("-C").arg(folder))
}
