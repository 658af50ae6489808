//! `cargo xtask publish`, against a mock of cargo. Nothing reaches a registry.

#![cfg(unix)]

use std::process::Command;

use serde_json::{Value, json};

const MOCK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mock");

/// `tree` needs `map`, which needs `sync`, and tests with `tree` and `kit`.
fn metadata() -> Value {
    let on = |name: &str, kind: Value| json!({ "name": name, "kind": kind, "path": "/" });
    let package = |name: &str, needs: &[Value]| {
        json!({
            "name": format!("x-{name}"), "version": "0.1.0",
            "manifest_path": format!("/w/{name}/Cargo.toml"),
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
    json!({ "workspace_root": "/w", "target_directory": "/w/target", "packages": packages })
}

/// The calls of cargo, of which `fail` fails, and the error if there was one.
fn publish(args: &str, fail: &str) -> (Vec<String>, Option<String>) {
    let output = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .arg("publish")
        .args(args.split_whitespace())
        .env_clear()
        .envs([("CARGO", format!("{MOCK}/cargo")), ("PATH", MOCK.to_owned())])
        .envs([("METADATA", metadata().to_string()), ("FAIL", fail.to_owned())])
        .env("TMPDIR", env!("CARGO_TARGET_TMPDIR"))
        .output()
        .unwrap();
    let stdout = String::from_utf8(output.stdout).unwrap();
    let calls = stdout.lines().filter_map(|line| line.strip_prefix("cargo ")).map(str::to_owned);
    (calls.collect(), (!output.status.success()).then(|| String::from_utf8(output.stderr).unwrap()))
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
