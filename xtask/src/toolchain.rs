//! Finds compilers, and the parts of them that rustup does not install by default.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cargo;

/// Names the folder of a toolchain that has the oldest supported Rust.
const OLDEST: &str = "LLX_MSRV_TOOLCHAIN";
/// Names the folder of a toolchain that has the libraries of other targets.
const WITH_TARGETS: &str = "LLX_TARGETS_TOOLCHAIN";
/// Names the `library` folder of the current compiler's source.
const SOURCE: &str = "LLX_RUST_SRC";

/// What is not installed, and how to get it.
pub struct Missing(pub String);

pub type Found<T> = Result<T, Missing>;

pub struct Toolchain {
    cargo: PathBuf,
    rustc: PathBuf,
}

impl Toolchain {
    /// The one that started this program.
    pub fn current() -> Self {
        let rustc = env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
        Self { cargo: cargo::program(), rustc: rustc.into() }
    }

    fn in_folder(folder: &Path) -> Self {
        Self { cargo: folder.join("bin/cargo"), rustc: folder.join("bin/rustc") }
    }

    /// Rust `version`, in any of its patch releases.
    pub fn oldest(version: &str) -> Found<Self> {
        let missing = |fault: String| {
            Missing(format!(
                "{fault}. Run `rustup toolchain install {version} --profile minimal`, \
                 or set {OLDEST} to the folder of such a toolchain"
            ))
        };
        let toolchain = folder_in(OLDEST).or_else(|| from_rustup(version));
        let toolchain = toolchain.ok_or_else(|| missing(format!("there is no Rust {version}")))?;
        let toolchain = Self::in_folder(&toolchain);
        let found = toolchain.ask(&["--version"]).map_err(missing)?;
        if found.split(' ').nth(1).is_some_and(|release| is_release_of(release, version)) {
            return Ok(toolchain);
        }
        Err(missing(format!("{} is {found}, not {version}", toolchain.rustc.display())))
    }

    /// One that can compile for `triple`.
    pub fn for_target(triple: &str) -> Found<Self> {
        let toolchain = folder_in(WITH_TARGETS).map_or_else(Self::current, |f| Self::in_folder(&f));
        toolchain.check_target(triple).map_err(|fault| {
            Missing(format!(
                "{fault}. Run `rustup target add {triple}`, \
                 or set {WITH_TARGETS} to the folder of a toolchain that has it"
            ))
        })?;
        Ok(toolchain)
    }

    /// Fails unless it has the standard library of `triple`.
    pub fn check_target(&self, triple: &str) -> Result<(), String> {
        if Path::new(&self.ask(&["--print=target-libdir", "--target", triple])?).is_dir() {
            return Ok(());
        }
        Err(format!("{} has no library for {triple}", self.rustc.display()))
    }

    /// `command`, which runs cargo, on this toolchain instead.
    pub fn adopt(&self, command: &Command) -> Command {
        let mut adopted = cargo::copy_into(Command::new(&self.cargo), command);
        // Cargo would take the first rustc on the path.
        adopted.env("RUSTC", &self.rustc);
        adopted
    }

    fn ask(&self, args: &[&str]) -> Result<String, String> {
        let answer = cargo::output(Command::new(&self.rustc).args(args));
        Ok(answer.map_err(|error| error.to_string())?.trim().to_owned())
    }
}

/// The folder that holds the source of the current compiler's standard library.
pub fn library_source() -> Found<PathBuf> {
    let sysroot = Toolchain::current().ask(&["--print=sysroot"]).ok();
    let installed = sysroot.map(|root| Path::new(&root).join("lib/rustlib/src/rust/library"));
    let named = folder_in(SOURCE);
    let mut folders = installed.iter().chain(&named);
    folders.find(|folder| folder.join("std/Cargo.toml").is_file()).cloned().ok_or_else(|| {
        let place = named.as_ref().map_or("installed".into(), |f| format!("in {}", f.display()));
        Missing(format!(
            "the standard library's source is not {place}. Run `rustup component add rust-src`, \
             or set {SOURCE} to the `library` folder of this compiler's source"
        ))
    })
}

/// The folder that `variable` names. It is absolute, as cargo runs rustc in other folders.
fn folder_in(variable: &str) -> Option<PathBuf> {
    std::path::absolute(env::var_os(variable)?).ok()
}

/// The folder of rustup's Rust `version`. Asking for one that is not listed could install it.
fn from_rustup(version: &str) -> Option<PathBuf> {
    let rustup = |args: &[&str]| cargo::output(Command::new("rustup").args(args)).ok();
    let list = rustup(&["toolchain", "list"])?;
    let mut names = list.lines().filter_map(|line| line.split(' ').next());
    let name = names.find(|name| is_release_of(name, version))?;
    Some(rustup(&["run", name, "rustc", "--print=sysroot"])?.trim().into())
}

/// Whether `name`, such as `1.88.0` or `1.88-x86_64-apple-darwin`, is a release of `version`.
fn is_release_of(name: &str, version: &str) -> bool {
    name.strip_prefix(version).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '-']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_matches_only_its_own_releases() {
        for name in ["1.88", "1.88.1", "1.88-x86_64-apple-darwin", "1.88.0-x86_64-apple-darwin"] {
            assert!(is_release_of(name, "1.88"), "{name}");
        }
        for name in ["1.8", "1.880.0", "1.95.0", "stable-x86_64-apple-darwin"] {
            assert!(!is_release_of(name, "1.88"), "{name}");
        }
    }
}
