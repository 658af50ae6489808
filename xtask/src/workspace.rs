//! The workspace, as `cargo metadata` describes it.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::{Result, cargo};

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
        let mut command = cargo::command("metadata");
        let json =
            cargo::output(command.current_dir(folder).args(["--no-deps", "--format-version=1"]))?;
        Self::parse(&serde_json::from_str(&json)?)
            .ok_or_else(|| "`cargo metadata` printed something unexpected".into())
    }

    fn parse(metadata: &Value) -> Option<Self> {
        let root = PathBuf::from(metadata["workspace_root"].as_str()?);
        let mut packages = Vec::new();
        for package in metadata["packages"].as_array()? {
            let manifest = PathBuf::from(package["manifest_path"].as_str()?);
            let targets = package["targets"].as_array()?.iter();
            let dependencies = package["dependencies"].as_array()?.iter();
            packages.push(Package {
                name: name_of(package)?,
                version: package["version"].as_str()?.to_owned(),
                description: package["description"].as_str().unwrap_or_default().to_owned(),
                rust_version: package["rust_version"].as_str().map(str::to_owned),
                folder: manifest.parent()?.strip_prefix(&root).ok()?.to_owned(),
                published: package["publish"].as_array().is_none_or(|to| !to.is_empty()),
                features: package["features"].as_object()?.keys().cloned().collect(),
                tests: targets.filter(|t| t["kind"][0] == "test").filter_map(name_of).collect(),
                dependencies: dependencies.map(Dependency::parse).collect::<Option<_>>()?,
            });
        }
        Some(Self { root, target_dir: metadata["target_directory"].as_str()?.into(), packages })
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
    /// Whether its features bring in the peers, which only `--deep` compiles.
    pub fn is_benchmark(&self) -> bool {
        self.folder.starts_with("benches")
    }
}

impl Dependency {
    fn parse(dependency: &Value) -> Option<Self> {
        Some(Self {
            name: name_of(dependency)?,
            dev: dependency["kind"] == "dev",
            internal: dependency["path"].is_string(),
            versioned: dependency["req"] != "*",
        })
    }
}

fn name_of(item: &Value) -> Option<String> {
    item["name"].as_str().map(str::to_owned)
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
        let json = serde_json::json!({ "name": "a", "kind": "dev", "req": "*", "path": "/a" });
        let dependency = Dependency::parse(&json).unwrap();
        assert!(dependency.dev && dependency.internal && !dependency.versioned);
    }

    #[test]
    fn a_mistyped_crate_lists_the_valid_ones() {
        let error = Workspace::load().unwrap().select(&["snyc".to_owned()]).err().unwrap();
        assert!(error.to_string().contains("llx-sync"), "{error}");
    }
}
