//! One stack under each record manager.

#[path = "../../../crates/debra/examples/stack/stack.rs"]
mod treiber;

use std::hint::black_box;

use criterion::Criterion;
use debra::{
    Bump, CrossbeamEpoch, Debra, HazardPointers, Manager, NoPool, NoReclamation, RecordManager,
    ThreadPool,
};
use treiber::Stack;

use crate::bench;

/// Pushes a value and pops one.
pub fn push_and_pop(criterion: &mut Criterion) {
    under::<Debra>(criterion, "debra");
    under::<RecordManager<Debra, NoPool>>(criterion, "debra-unpooled");
    under::<RecordManager<Debra, ThreadPool, Bump>>(criterion, "debra-bump");
    under::<CrossbeamEpoch>(criterion, "crossbeam-epoch");
    under::<HazardPointers>(criterion, "hazard-pointers");
    under::<RecordManager<NoReclamation, NoPool, Bump>>(criterion, "none-bump");
}

fn under<R: Manager>(criterion: &mut Criterion, name: &str) {
    bench(criterion, ("stack", name), Stack::<usize, R>::new, |stack, thread| {
        stack.push(thread);
        black_box(stack.pop());
    });
}
