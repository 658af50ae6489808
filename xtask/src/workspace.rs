//! The facts from `cargo metadata` that the tasks need, in types that a test can fill in.

use std::path::{Path, PathBuf};

use cargo_metadata::semver::{Version, VersionReq};
use cargo_metadata::{DependencyKind, MetadataCommand};

use crate::Result;

pub struct Workspace {
    pub root: PathBuf,
    pub target_dir: PathBuf,
    pub packages: Vec<Package>,
}

#[derive(Default)]
pub struct Package {
    pub name: String,
    pub version: String,
    pub description: String,
    /// The oldest Rust that it claims to build on.
    pub rust_version: Option<String>,
    /// The package's folder, from the workspace's root.
    pub folder: PathBuf,
    pub published: bool,
    pub features: Vec<String>,
    /// The names of its integration-test targets.
    pub tests: Vec<String>,
    pub dependencies: Vec<Dependency>,
}

pub struct Dependency {
    pub name: String,
    pub dev: bool,
    /// Whether it is found by its path, rather than in a registry.
    pub internal: bool,
    pub versioned: bool,
}

impl Workspace {
    pub fn load() -> Result<Self> {
        Self::load_in(Path::new("."))
    }

    /// The workspace that `folder` is in.
    pub fn load_in(folder: &Path) -> Result<Self> {
        let metadata = MetadataCommand::new().current_dir(folder).no_deps().exec()?;
        let root = PathBuf::from(metadata.workspace_root);
        let packages = metadata.packages.into_iter().map(|package| Package::new(package, &root));
        let packages = packages.collect::<Result<_>>()?;
        Ok(Self { root, target_dir: metadata.target_directory.into(), packages })
    }

    /// The packages with these names or folder names; all, if there are none.
    pub fn select(&self, names: &[String]) -> Result<Vec<&Package>> {
        if names.is_empty() {
            return Ok(self.packages.iter().collect());
        }
        let find = |name: &String| {
            let found = self.packages.iter().find(|p| p.name == *name || p.folder.ends_with(name));
            found.ok_or_else(|| {
                let known: Vec<_> = self.packages.iter().map(|p| p.name.as_str()).collect();
                format!("there is no crate `{name}`; choose from {}", known.join(", ")).into()
            })
        };
        names.iter().map(find).collect()
    }
}

impl Package {
    fn new(package: cargo_metadata::Package, root: &Path) -> Result<Self> {
        let folder = package.manifest_path.parent().ok_or("a manifest is in no folder")?;
        let tests = package.targets.into_iter().filter(|target| target.is_test());
        Ok(Self {
            name: package.name.into_inner(),
            version: package.version.to_string(),
            description: package.description.unwrap_or_default(),
            rust_version: package.rust_version.as_ref().map(toolchain_name),
            folder: folder.as_std_path().strip_prefix(root)?.to_owned(),
            published: package.publish.is_none_or(|registries| !registries.is_empty()),
            features: package.features.into_keys().collect(),
            tests: tests.map(|target| target.name).collect(),
            dependencies: package.dependencies.into_iter().map(Dependency::new).collect(),
        })
    }

    /// Whether its features bring in the peers, which only `--deep` compiles.
    pub fn is_benchmark(&self) -> bool {
        self.folder.starts_with("benches")
    }
}

impl Dependency {
    fn new(dependency: cargo_metadata::Dependency) -> Self {
        Self {
            name: dependency.name,
            dev: dependency.kind == DependencyKind::Development,
            internal: dependency.path.is_some(),
            versioned: dependency.req != VersionReq::STAR,
        }
    }
}

/// `cargo_metadata` reads `1.88` as `1.88.0`, but any patch release of 1.88 will do.
fn toolchain_name(version: &Version) -> String {
    match version {
        Version { major, minor, patch: 0, .. } => format!("{major}.{minor}"),
        exact => exact.to_string(),
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// A published package whose internal dependencies are declared properly.
    pub fn package(name: &str, normal: &[&str], dev: &[&str]) -> Package {
        let on = |name: &&str, dev: bool| Dependency {
            name: name.to_string(),
            dev,
            internal: true,
            versioned: !dev,
        };
        let dependencies =
            normal.iter().map(|name| on(name, false)).chain(dev.iter().map(|name| on(name, true)));
        Package {
            name: name.to_owned(),
            published: true,
            dependencies: dependencies.collect(),
            ..Package::default()
        }
    }

    #[test]
    fn reads_this_workspace() {
        let workspace = Workspace::load().unwrap();
        let selected = workspace.select(&["sync".to_owned(), "xtask".to_owned()]).unwrap();
        let [sync, xtask] = selected[..] else { panic!("two were asked for") };
        assert_eq!((sync.name.as_str(), sync.published), ("llx-sync", true));
        assert!(!xtask.published);
        let cfg_if = sync.dependencies.iter().find(|d| d.name == "cfg-if").unwrap();
        assert!(cfg_if.versioned && !cfg_if.internal && !cfg_if.dev);
    }

    #[test]
    fn tells_how_an_internal_dev_dependency_is_declared() {
        let workspace = Workspace::load().unwrap();
        let doctests = workspace.select(&["doctests".to_owned()]).unwrap()[0];
        let dependency = doctests.dependencies.iter().find(|d| d.name == "llx-map").unwrap();
        assert!(dependency.dev && dependency.internal && !dependency.versioned);
    }

    #[test]
    fn a_rust_version_names_a_patch_release_only_if_it_needs_one() {
        assert_eq!(toolchain_name(&Version::new(1, 88, 0)), "1.88");
        assert_eq!(toolchain_name(&Version::new(1, 88, 1)), "1.88.1");
    }

    #[test]
    fn a_mistyped_crate_lists_the_valid_ones() {
        let error = Workspace::load().unwrap().select(&["snyc".to_owned()]).err().unwrap();
        assert!(error.to_string().contains("llx-sync"), "{error}");
    }
}
