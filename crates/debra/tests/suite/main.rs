//! Tests of the public API, under each reclaimer.

#![cfg(not(loom))]

/// Runs each of the named generic functions as a test under every reclaimer.
macro_rules! under_each_reclaimer {
    ($($test:ident),* $(,)?) => {
        mod debra_clock {
            $(#[test] fn $test() { super::$test::<debra::Debra>() })*
        }
        #[cfg(feature = "crossbeam-epoch")]
        mod crossbeam_clock {
            $(#[test] fn $test() { super::$test::<debra::CrossbeamEpoch>() })*
        }
    };
}

mod destructors;
mod garbage;
mod hazards;
mod managers;
mod pins;
#[cfg(all(feature = "plus", target_os = "linux", target_arch = "x86_64"))]
mod plus;
mod pools;
#[path = "../../examples/stack/stack.rs"]
mod stack;
mod support;
mod threads;
mod traits;
