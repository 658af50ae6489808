//! `cargo xtask publish`, against a mock of cargo. Nothing reaches a registry.

#![cfg(unix)]

use std::fs;
use std::process::Command;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use tempfile::TempDir;

const MOCK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mock");

/// `tree` needs `map`, which needs `sync`, and tests with `tree` and `kit`.
fn metadata() -> Value {
    let on = |name: &str, kind: Value| {
        json!({
            "name": name, "kind": kind, "path": "/", "req": "*",
            "optional": false, "uses_default_features": true, "features": [],
        })
    };
    let package = |name: &str, needs: &[Value]| {
        json!({
            "name": format!("x-{name}"), "version": "0.1.0", "description": format!("Our x-{name}"),
            "id": name, "manifest_path": format!("/w/{name}/Cargo.toml"),
            "publish": if name == "kit" { json!([]) } else { Value::Null },
            "targets": [], "features": {}, "dependencies": needs,
        })
    };
    let packages = [
        package("kit", &[on("x-map", Value::Null)]),
        package("tree", &[on("x-map", Value::Null)]),
        package(
            "map",
            &[on("x-tree", "dev".into()), on("x-kit", "dev".into()), on("x-sync", Value::Null)],
        ),
        package("sync", &[]),
    ];
    json!({
        "version": 1, "workspace_root": "/w", "target_directory": "/w/target",
        "workspace_members": [], "packages": packages,
    })
}

/// The calls of cargo and of `sleep`, and the error if there was one.
type Run = (Vec<String>, Option<String>);

/// The mock's registry. Its script describes the files.
struct Registry {
    folder: TempDir,
    refusal: String,
}

impl Registry {
    /// An empty one.
    fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), refusal: String::new() }
    }

    /// It answers the first `times` uploads of `x-map` with `refusal`.
    fn refusing(times: u32, refusal: &str) -> Self {
        Self { refusal: refusal.into(), ..Self::new().with("x-map.refusals", &times.to_string()) }
    }

    fn with(self, file: &str, line: &str) -> Self {
        fs::write(self.folder.path().join(file), format!("{line}\n")).unwrap();
        self
    }

    /// Runs the task. The call of cargo whose arguments are `fail` fails.
    fn publish(&self, args: &str, fail: &str) -> Run {
        let output = Command::new(env!("CARGO_BIN_EXE_xtask"))
            .arg("publish")
            .args(args.split_whitespace())
            .env_clear()
            .envs([("CARGO", format!("{MOCK}/cargo")), ("PATH", MOCK.to_owned())])
            .envs([("METADATA", metadata().to_string()), ("FAIL", fail.to_owned())])
            .env("REGISTRY", self.folder.path())
            .env("REFUSAL", &self.refusal)
            .env("TMPDIR", env!("CARGO_TARGET_TMPDIR"))
            .output()
            .unwrap();
        let stdout = String::from_utf8(output.stdout).unwrap();
        let calls = stdout.lines().filter_map(|line| {
            line.strip_prefix("cargo ").or(line.starts_with("sleep ").then_some(line))
        });
        let error = (!output.status.success()).then(|| String::from_utf8(output.stderr).unwrap());
        (calls.map(str::to_owned).collect(), error)
    }
}

fn publish(args: &str, fail: &str) -> Run {
    Registry::new().publish(args, fail)
}

/// How cargo reports a 429 whose time to try again is `time`.
fn limited_until(time: SystemTime) -> String {
    format!(
        "the remote server responded with an error (status 429 Too Many Requests): \
         Too many new crates. Please try again after {} or ask for a higher limit.",
        httpdate::fmt_http_date(time)
    )
}

fn in_seconds(seconds: u64) -> SystemTime {
    SystemTime::now() + Duration::from_secs(seconds)
}

fn waits(calls: &[String]) -> Vec<u64> {
    calls.iter().filter_map(|call| call.strip_prefix("sleep ")?.parse().ok()).collect()
}

const REHEARSAL: &str = "publish --dry-run -p x-sync -p x-map -p x-tree";

#[test]
fn it_is_a_dry_run_unless_told_otherwise() {
    let (calls, error) = publish("", "");
    assert_eq!(calls, ["publish --dry-run --allow-dirty -p x-sync -p x-map -p x-tree"]);
    assert_eq!(error, None);
}

#[test]
fn uploads_follow_a_dry_run_in_dependency_order() {
    let (calls, error) = publish("--execute", "");
    assert_eq!(calls, [REHEARSAL, "publish -p x-sync", "publish -p x-map", "publish -p x-tree"]);
    assert_eq!(error, None);
}

#[test]
fn one_crate_is_rehearsed_with_its_dependencies_and_uploaded_alone() {
    let (calls, _) = publish("-p map --execute", "");
    assert_eq!(calls, ["publish --dry-run -p x-sync -p x-map", "publish -p x-map"]);
}

#[test]
fn nothing_is_uploaded_after_a_failed_dry_run() {
    let (calls, error) = publish("--execute", REHEARSAL);
    assert!(calls == [REHEARSAL] && error.is_some());
}

#[test]
fn a_failed_upload_stops_the_rest_and_says_how_to_go_on() {
    let (calls, error) = publish("--execute", "publish -p x-map");
    assert_eq!(calls, [REHEARSAL, "publish -p x-sync", "publish -p x-map"]);
    let error = error.unwrap();
    let (_, rest) = error.split_once("To go on: cargo xtask publish ").unwrap();
    assert_eq!(publish(rest, "").0, [REHEARSAL, "publish -p x-map", "publish -p x-tree"]);
}

#[test]
fn a_limited_upload_is_tried_again_at_the_time_that_the_registry_names() {
    let registry = Registry::refusing(1, &limited_until(in_seconds(2000)));
    let (calls, error) = registry.publish("--execute", "");
    let [wait] = waits(&calls)[..] else { panic!("{calls:?}") };
    assert!((1700..=2005).contains(&wait), "{wait}");
    let (map, sleep) = ("publish -p x-map", &format!("sleep {wait}"));
    assert_eq!(calls, [REHEARSAL, "publish -p x-sync", map, sleep, map, "publish -p x-tree"]);
    assert_eq!(error, None);
}

#[test]
fn a_limit_without_a_usable_time_is_still_waited_for() {
    for (refusal, wait) in [
        (limited_until(SystemTime::UNIX_EPOCH).as_str(), 65),
        ("(status 429 Too Many Requests): Please try again after lunch", 605),
        ("failed to get a 200 OK response, got 429", 605),
    ] {
        let (calls, error) = Registry::refusing(2, refusal).publish("--execute", "");
        assert_eq!((waits(&calls), error), (vec![wait; 2], None), "{refusal}");
    }
}

#[test]
fn it_stops_at_a_lasting_limit_and_at_any_other_refusal() {
    for (refusal, count) in [
        (limited_until(in_seconds(600)), 6),
        (limited_until(in_seconds(86_400)), 0),
        ("(status 403 Forbidden): 429 files are too many".into(), 0),
    ] {
        let (calls, error) = Registry::refusing(100, &refusal).publish("--execute", "");
        assert_eq!(
            (waits(&calls).len(), calls.last().unwrap().as_str()),
            (count, "publish -p x-map")
        );
        let error = error.unwrap();
        assert!(error.contains(&refusal) && error.contains("To go on"), "{error}");
    }
}

#[test]
fn a_second_run_skips_what_is_published() {
    let registry = Registry::new();
    assert!(registry.publish("--execute", "publish -p x-map").1.is_some());
    assert_eq!(registry.publish("", "").0, ["publish --dry-run --allow-dirty -p x-map -p x-tree"]);
    let (calls, error) = registry.publish("--execute", "");
    assert_eq!(
        calls,
        ["publish --dry-run -p x-map -p x-tree", "publish -p x-map", "publish -p x-tree"]
    );
    assert_eq!(error, None);
    for args in ["", "--execute", "--execute -p map"] {
        assert_eq!(registry.publish(args, ""), (Vec::new(), None), "{args}");
    }
}

#[test]
fn an_older_version_does_not_count_as_published() {
    let (calls, _) = Registry::new().with("x-sync@0.0.9", "Our x-sync").publish("--execute", "");
    assert_eq!(calls[..2], [REHEARSAL, "publish -p x-sync"]);
}

#[test]
fn a_strangers_crate_of_the_same_name_stops_everything() {
    let (calls, error) = Registry::new().with("x-map@0.1.0", "Road maps").publish("--execute", "");
    assert!(calls.is_empty() && error.unwrap().contains("x-map@0.1.0 with another description"));
}

#[test]
fn a_failed_look_up_is_not_taken_for_an_answer() {
    let (calls, error) =
        publish("--execute", "info --registry=crates-io --color=never x-map@0.1.0");
    assert!(calls.is_empty() && error.unwrap().contains("cannot tell whether x-map@0.1.0"));
}

#[test]
fn bad_arguments_run_nothing() {
    for (args, expected) in [
        ("--execute -p kit", "x-kit is not published"),
        ("--execute -p mpa", "there is no crate `mpa`"),
        ("--execute map", "unexpected argument"),
        ("--execute --dry-run", "unexpected argument"),
        ("--exec", "unexpected argument"),
    ] {
        let (calls, error) = publish(args, "");
        assert!(calls.is_empty() && error.unwrap().contains(expected), "{args}");
    }
    assert_eq!(publish("--execute --help", ""), (Vec::new(), None));
}
