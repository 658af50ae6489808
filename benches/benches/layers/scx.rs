//! LLX, VLX and SCX, each with its pin.

use std::array;
use std::hint::black_box;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Acquire;

use criterion::Criterion;
use crossbeam_utils::CachePadded;
use llx_harness::cores;
use scx_core::{Domain, Link, Pinned, Record, Update};

use crate::bench;

const MAX_LINKS: usize = 8;

/// A record whose field is a counter in the form of a pointer, so that an SCX
/// needs no allocation.
#[derive(Default)]
struct Cell {
    record: Record,
    count: AtomicPtr<u8>,
}

impl Cell {
    fn llx(&self, pinned: &Pinned<'_>) -> (Link<'_>, *mut u8) {
        loop {
            if let Some(snapshot) = pinned.llx(&self.record, || self.count.load(Acquire)).snapshot()
            {
                return snapshot;
            }
        }
    }
}

/// A domain, and a row of cells for each thread.
struct Grid {
    domain: Domain,
    rows: Vec<[CachePadded<Cell>; MAX_LINKS]>,
}

impl Grid {
    fn new() -> Self {
        let rows = (0..cores()).map(|_| Default::default()).collect();
        Self { domain: Domain::new(MAX_LINKS), rows }
    }

    /// Links the first `N` cells of a row and increments the first, retrying
    /// until it succeeds.
    fn increment<const N: usize>(&self, row: usize) {
        let (cells, guard) = (&self.rows[row], self.domain.pin());
        let mut local = self.domain.garbage().local();
        loop {
            let snapshots: [_; N] = array::from_fn(|i| cells[i].llx(&guard));
            let (links, old) = (&snapshots.map(|(link, _)| link), snapshots[0].1);
            let update = Update { links, field: &cells[0].count, old, new: old.wrapping_add(1) };
            // SAFETY: the cells live as long as their one domain. Only SCX
            // changes a count, which only grows, and nothing follows it.
            if unsafe { guard.scx(&mut local, update) } {
                return;
            }
        }
    }
}

/// Reads of records that all threads share.
pub fn reads(criterion: &mut Criterion) {
    bench(criterion, ("llx", "one-record"), Grid::new, |grid, _| {
        black_box(grid.rows[0][0].llx(&grid.domain.pin()));
    });
    bench(criterion, ("llx", "eight-records-and-vlx"), Grid::new, |grid, _| {
        let guard = grid.domain.pin();
        assert!(guard.vlx(&grid.rows[0].each_ref().map(|cell| cell.llx(&guard).0)));
    });
}

/// A successful SCX with its LLXs, on a thread's own records or on shared ones.
pub fn updates(criterion: &mut Criterion) {
    bench(criterion, ("scx", "one-link"), Grid::new, Grid::increment::<1>);
    bench(criterion, ("scx", "two-links"), Grid::new, Grid::increment::<2>);
    bench(criterion, ("scx", "eight-links"), Grid::new, Grid::increment::<MAX_LINKS>);
    bench(criterion, ("scx", "two-links-contended"), Grid::new, |grid, _| grid.increment::<2>(0));
}
