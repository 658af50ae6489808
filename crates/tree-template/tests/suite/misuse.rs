//! Checks that the compiler rejects each misuse in `rejected.rs`, for its reason.
//!
//! A `compile_fail` doctest would not do: on stable Rust, any error passes it.

use std::collections::BTreeSet;
use std::process::Command;

#[test]
fn each_misuse_fails_to_compile_for_its_own_reason() {
    let output = Command::new(env!("CARGO"))
        .args(["rustc", "--offline", "--test=suite", "--profile=check"])
        .args(["--message-format=short", "--color=never", "--target-dir"])
        .arg(concat!(env!("CARGO_TARGET_TMPDIR"), "/misuse"))
        .args(["--", "--cfg=llx_misuse"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_remove("RUSTFLAGS")
        .output()
        .expect("cargo runs");
    let report = String::from_utf8_lossy(&output.stderr);
    let errors: Vec<(usize, &str)> = report
        .lines()
        .filter_map(|line| line.split_once("rejected.rs:")?.1.split_once(':'))
        .filter(|(_, message)| message.contains(": error"))
        .map(|(number, message)| (number.parse().expect("a line number"), message))
        .collect();

    let mut unexplained: BTreeSet<_> = errors.iter().map(|&(number, _)| number).collect();
    for (number, line) in (1..).zip(include_str!("rejected.rs").lines()) {
        if let Some((_, reason)) = line.split_once(" //~ ") {
            let found = errors.iter().any(|&(at, error)| at == number && error.contains(reason));
            assert!(found, "line {number} should fail with `{reason}`:\n{report}");
            unexplained.remove(&number);
        }
    }
    assert!(!errors.is_empty() && unexplained.is_empty(), "lines {unexplained:?}:\n{report}");
}
