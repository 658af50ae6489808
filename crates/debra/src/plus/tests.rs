//! States of a phase that no schedule of the public API reaches at will.

use std::env;
use std::process::Command;

use super::os;
use super::phase::{Announcement, Outcome};
use super::scheme::DebraPlus;
use super::signal::Signal;
use crate::domain::Domain;

#[test]
fn a_phase_that_is_over_is_not_signalled_and_nor_is_the_next() {
    let signal = Signal::standard().unwrap().number();
    let thread = Announcement::default();
    thread.begin(1, 0, os::current());
    let first = thread.phase_before(1).unwrap();
    thread.end();
    assert!(matches!(thread.neutralize(first, signal), Outcome::Ended));
    assert_eq!(thread.phase_before(1), None);

    thread.begin(2, 0, os::current());
    let second = thread.phase_before(1).unwrap();
    assert!(matches!(thread.neutralize(first, signal), Outcome::Ended));
    assert_eq!(thread.phase_before(1), Some(second));
    assert!(matches!(thread.neutralize(second, signal), Outcome::Signalled));
    assert_eq!(thread.phase_before(1), None);
}

/// Runs itself again as a child process, which is the one that aborts.
#[test]
fn a_phase_that_outlives_its_signal_aborts() {
    const CHILD: &str = "LLX_LOST_SIGNAL";
    if env::var_os(CHILD).is_some() {
        let domain = Domain::<DebraPlus>::new();
        let announcement = &domain.slot().shared().clock.announcement;
        // SAFETY: the body is one store: all that is left of a neutralization
        // whose signal was lost.
        unsafe { domain.session().read(0, |_| announcement.end()) };
        return;
    }
    let program = env::current_exe().unwrap();
    let child = Command::new(&program)
        .args(["a_phase_that_outlives_its_signal", "--nocapture"])
        .env(CHILD, "1")
        .current_dir(program.parent().unwrap())
        .output()
        .unwrap();
    assert!(!child.status.success());
    assert!(String::from_utf8_lossy(&child.stderr).contains("outlived its signal"));
}
