//! A forked child inherits the pins of threads that it does not have.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::thread;

use crate::small;

#[test]
fn a_childs_garbage_is_bounded_though_another_thread_was_pinned_at_the_fork() {
    let mut map = small(0..10_000);
    let size = map.check().unwrap().bytes;
    let in_child = || {
        let update = |at: u32| (map.pin().insert(at * 7 % 10_000, at).is_some(), map.garbage()).1;
        let peak = (0..100_000).map(|at| update(at).bytes).max().unwrap();
        assert!(peak <= 2 * size + 500_000 && map.garbage().aged_views == 1);
    };
    let (step, mut status) = (Barrier::new(2), -1);
    thread::scope(|scope| {
        scope.spawn(|| {
            let _pin = map.pin();
            step.wait();
            step.wait();
        });
        step.wait();
        // SAFETY: the child leaves by `_exit`, and the C library's allocator survives a fork.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                // Only so that a hang ends as a failure.
                libc::alarm(120);
                libc::_exit(catch_unwind(AssertUnwindSafe(in_child)).is_err().into());
            }
            if child > 0 {
                libc::waitpid(child, &raw mut status, 0);
            }
        }
        step.wait();
    });
    assert_eq!(status, 0, "the child's wait status");
}
