//! Running a test under Valgrind, which executes `xbegin` on any x86-64 processor
//! with AVX2, and always aborts it for lack of capacity.
//!
//! This is not a part of `testkit` because `htm-x86` needs it, and `testkit` depends on
//! the layers above that crate.

use std::fs::File;
use std::io::{ErrorKind, Write, stderr};
use std::process::Command;

const IS_CHILD: &str = "HTM_X86_UNDER_VALGRIND";
/// `cargo xtask verify` sets one of these when it runs a sanitizer.
const SANITIZERS: [&str; 3] = ["ASAN_OPTIONS", "TSAN_OPTIONS", "MSAN_OPTIONS"];

/// Starts the calling test again under Valgrind, and calls `body` only there. So `body`
/// may execute the RTM instructions.
///
/// Where that cannot be done, the test passes and is reported as skipped: on standard
/// error, and as a line `TEST: REASON` in the file that `LLX_SKIPS` names, if it is set.
///
/// # Panics
///
/// If the test fails under Valgrind, or the file cannot be written.
pub fn run(body: impl FnOnce()) {
    if std::env::var_os(IS_CHILD).is_some() {
        return body();
    }
    let test = std::thread::current();
    let name = test.name().expect("a test's thread has its name");
    let skip = |reason| report_skip(name, reason);
    if !has_avx2_and_linux() {
        return skip("Valgrind needs x86-64 Linux and AVX2 to execute xbegin");
    } else if SANITIZERS.iter().any(|options| std::env::var_os(options).is_some()) {
        return skip("Valgrind cannot run a program that has a sanitizer");
    }
    let output = Command::new("valgrind")
        .args(["--tool=none", "--quiet"])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", name])
        .env(IS_CHILD, "1")
        .output();
    match output {
        Err(error) if error.kind() == ErrorKind::NotFound => skip("valgrind is not installed"),
        output => {
            let output = output.unwrap();
            let has_run = String::from_utf8_lossy(&output.stdout).contains(" 1 passed");
            assert!(output.status.success() && has_run, "{output:?}");
        }
    }
}

fn report_skip(test: &str, reason: &str) {
    let line = format!("{test}: {reason}\n");
    // The test harness would capture `eprint!`, and hide it because the test passes.
    _ = write!(stderr(), "SKIPPED {line}");
    if let Some(path) = std::env::var_os("LLX_SKIPS") {
        // One write, so that tests that end together do not mix their lines.
        let file = File::options().create(true).append(true).open(path);
        file.and_then(|mut file| file.write_all(line.as_bytes())).expect("LLX_SKIPS is writable");
    }
}

fn has_avx2_and_linux() -> bool {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
    false
}
