//! The install hook.

use std::process::Command;
use std::sync::Mutex;

use scx_core::{Flavour, OnInstall, Reused};

use crate::support::Bank;

under_each_flavour!(the_hook_runs_only_for_an_scx_that_commits);

#[derive(Default)]
struct Log(Mutex<Vec<usize>>);

impl OnInstall for Log {
    unsafe fn installed(&self, new: *mut ()) {
        self.0.lock().unwrap().push(new.addr());
    }
}

fn the_hook_runs_only_for_an_scx_that_commits<F: Flavour>() {
    let bank = Bank::<F, _>::with_hook(2, Log::default());
    let guard = bank.domain.pin();
    let [a, b] = [0, 1].map(|index| bank.see(&guard, index).unwrap());
    assert!(bank.scx(&guard, &[b], 0, 5));
    assert!(!bank.scx(&guard, &[a, b], 0, 6));
    assert!(!bank.scx_many(&guard, &[a, b], 2, 6));
    assert_eq!(bank.raise_many(&[0, 1], 2), Some(6));
    assert_eq!(*bank.domain.hook().0.lock().unwrap(), [5, 6, 6]);
}

/// Runs itself again as a child process, which is the one that aborts.
#[test]
fn a_panicking_hook_aborts_instead_of_abandoning_its_scx() {
    struct Panics;

    impl OnInstall for Panics {
        unsafe fn installed(&self, _: *mut ()) {
            panic!("the hook failed");
        }
    }

    const CHILD: &str = "LLX_PANICKING_HOOK";
    if std::env::var_os(CHILD).is_some() {
        Bank::<Reused, _>::with_hook(1, Panics).raise(&[0], 0);
        return;
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["a_panicking_hook_aborts", "--nocapture"])
        .env(CHILD, "1")
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .output()
        .unwrap();
    assert!(!child.status.success());
    assert!(String::from_utf8_lossy(&child.stderr).contains("install hook panicked; aborting"));
    assert!(!String::from_utf8_lossy(&child.stdout).contains("test result"));
}
