//! Misuse must not compile, and for the right reason.
//!
//! A stable compiler ignores the error code of a `compile_fail` doctest, so this
//! checks `misuse/cases.rs` as a crate of its own, and compares the errors.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

const CASES: &str = include_str!("misuse/cases.rs");

/// The compiler's errors, by line.
fn errors() -> BTreeMap<usize, String> {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("misuse");
    let manifest = format!(
        "[workspace]\n[package]\nname = 'misuse'\nedition = '2024'\n[lib]\npath = 'cases.rs'\n\
         [dependencies]\nllx-abtree = {{ path = {:?}, features = ['bounded'] }}\n\
         llx-multiset.path = {:?}\nllx-kcas.path = {:?}\n",
        crates.join("abtree"),
        crates.join("multiset"),
        crates.join("kcas"),
    );
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.join("cases.rs"), CASES).unwrap();
    fs::copy(crates.join("../Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    let output = Command::new(env!("CARGO"))
        .args(["check", "--offline", "--message-format=short", "--color=never"])
        .args(["--target-dir", "target"])
        .current_dir(folder)
        .env_remove("RUSTFLAGS")
        .output()
        .unwrap();
    let report = String::from_utf8(output.stderr).unwrap();
    let mut errors = BTreeMap::<usize, String>::new();
    for line in report.lines().filter(|line| line.contains(": error")) {
        if let Some((number, error)) =
            line.strip_prefix("cases.rs:").and_then(|at| at.split_once(':'))
        {
            errors.entry(number.parse().unwrap()).or_default().push_str(error);
        }
    }
    assert!(!errors.is_empty(), "{report}");
    errors
}

#[test]
fn each_misuse_fails_for_its_own_reason() {
    let (errors, mut faults) = (errors(), Vec::new());
    for (number, line) in (1..).zip(CASES.lines()) {
        match (line.split_once("//~ "), errors.get(&number)) {
            (None, None) => {}
            (Some((_, expected)), Some(error)) if error.contains(expected) => {}
            (_, error) => faults.push(format!("line {number}, `{}`, gave {error:?}", line.trim())),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
