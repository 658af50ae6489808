//! Running a test under Valgrind, which executes `xbegin` on any x86-64 processor
//! with AVX2, and always aborts it for lack of capacity.

use std::io::{ErrorKind, Write, stderr};
use std::process::Command;

use htm_x86::Rtm;

const IS_CHILD: &str = "HTM_X86_UNDER_VALGRIND";
/// `cargo xtask verify` sets one of these when it runs a sanitizer.
const SANITIZERS: [&str; 3] = ["ASAN_OPTIONS", "TSAN_OPTIONS", "MSAN_OPTIONS"];

/// Starts the calling test again under Valgrind, and there calls `body`. Where that
/// cannot be done, it says so.
pub fn run(body: impl FnOnce(Rtm)) {
    if std::env::var_os(IS_CHILD).is_some() {
        // SAFETY: Valgrind has the instructions.
        return body(unsafe { Rtm::assume_available() });
    }
    let test = std::thread::current();
    let name = test.name().expect("a test's thread has its name");
    // Past the test harness's capture, so that a skip is seen.
    let skip = |reason| _ = writeln!(stderr(), "SKIPPED {name}: {reason}");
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

fn has_avx2_and_linux() -> bool {
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
    false
}
