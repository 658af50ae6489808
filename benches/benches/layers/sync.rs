//! What every operation of a higher layer starts with: finding its thread's state.

use std::hint::black_box;

use criterion::Criterion;
use llx_sync::{PerThread, Thread};

use crate::bench;

type Table = PerThread<u64>;

pub fn threads(criterion: &mut Criterion) {
    let claim = |table: &Table| _ = black_box(table.claim(|| (0, ())).shared());
    bench(criterion, ("sync", "thread-id"), <()>::default, |(), _| {
        black_box(Thread::current().id());
    });
    bench(criterion, ("sync", "claim"), Table::new, |table, _| claim(table));
    // A thread that uses many structures in turn.
    let many = || std::array::from_fn::<_, 16, _>(|_| Table::new());
    bench(criterion, ("sync", "claim-in-16-tables"), many, |tables, _| {
        tables.iter().for_each(claim);
    });
}
