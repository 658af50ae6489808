//! Transactional SCXs, emulated, beside an ordinary one that is frozen at each step.

use std::ptr::without_provenance_mut;

use htm_x86::{Emulated, Htm, Paths, Policy, Status};
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;
use llx_sync::steps::freeze_at;
use scx_core::{Domain, Link, Llx, Record, Update};

/// Two records, each with a number that only grows.
struct Pair {
    domain: Domain,
    records: [Record; 2],
    fields: [AtomicPtr<()>; 2],
}

impl Pair {
    fn new() -> Self {
        Self { domain: Domain::new(2), records: Default::default(), fields: Default::default() }
    }

    fn values(&self) -> [usize; 2] {
        self.fields.each_ref().map(|field| field.load(Acquire).addr())
    }

    /// Sets number `target` to one more than the larger, if neither has changed.
    fn raising<'a>(
        &'a self,
        links: &'a [Link<'a>],
        seen: [usize; 2],
        target: usize,
    ) -> Update<'a, ()> {
        let [old, new] = [seen[target], seen[0].max(seen[1]) + 1].map(without_provenance_mut);
        Update { links, field: &self.fields[target], old, new }
    }

    /// Ordinary LLXs of both.
    fn link(&self) -> Option<([Link<'_>; 2], [usize; 2])> {
        let guard = self.domain.pin();
        let llx = |index: usize| {
            guard.llx(&self.records[index], || self.fields[index].load(Acquire).addr()).snapshot()
        };
        let ((first, a), (second, b)) = (llx(0)?, llx(1)?);
        Some(([first, second], [a, b]))
    }

    fn raise_plainly(&self, target: usize) -> bool {
        let guard = self.domain.pin();
        self.link().is_some_and(|(links, seen)| {
            let update = self.raising(&links, seen, target);
            // SAFETY: the records live as long as their domain, and the numbers only grow.
            unsafe { guard.scx(&mut self.domain.garbage().local(), update) }
        })
    }

    fn raise_in_a_transaction(&self, target: usize) -> bool {
        let guard = self.domain.pin();
        let result = Emulated::new().transact(|tx| {
            let llx = |index: usize| guard.llx_in(tx, &self.records[index], || ());
            let (Llx::Snapshot(first, ()), Llx::Snapshot(second, ())) = (llx(0), llx(1)) else {
                return Ok(false);
            };
            // SAFETY: as in `raise_plainly`.
            Ok(unsafe { guard.scx_in(tx, self.raising(&[first, second], self.values(), target)) })
        });
        result.expect("nothing aborts it")
    }
}

/// If both could commit on the same snapshots, both numbers would be 1.
#[test]
fn a_transactional_scx_and_an_ordinary_one_are_serial() {
    let mut outcomes = Vec::new();
    for step in 0.. {
        let pair = Pair::new();
        let (plain, Some(transactional)) =
            freeze_at(step, || pair.raise_plainly(0), || pair.raise_in_a_transaction(1))
        else {
            break;
        };
        assert!(pair.link().is_some(), "a record was left frozen at step {step}");
        outcomes.push((plain, transactional, pair.values()));
    }
    outcomes.dedup();
    let expected =
        [(true, true, [2, 1]), (false, true, [0, 1]), (true, false, [1, 0]), (true, true, [1, 2])];
    assert_eq!(outcomes, expected);
}

#[test]
fn an_scx_on_the_paths_means_the_same_on_each() {
    for aborts in [0, 10, 20] {
        let (pair, paths) = (Pair::new(), Paths::with_htm(Policy::THREE_PATH, Emulated::new()));
        let (guard, mut local) = (pair.domain.pin(), pair.domain.garbage().local());
        let mut raise = |links: [Link<'_>; 2], seen| {
            paths.htm().abort_next(aborts, Status::CONFLICT);
            // SAFETY: as in `raise_plainly`.
            unsafe { guard.scx_on(&paths, &mut local, pair.raising(&links, seen, 0)) }
        };
        let (stale, seen) = pair.link().unwrap();
        assert!(raise(stale, seen) && !raise(stale, seen));
        let ([first, second], seen) = pair.link().unwrap();
        assert!(raise([first, second.finalizing()], seen));
        assert_eq!(pair.records.each_ref().map(Record::is_finalized), [false, true]);
        assert_eq!(pair.values(), [2, 0]);
        let stats = paths.stats();
        assert_eq!([stats.fast, stats.middle, stats.fallback][aborts as usize / 10].completed, 3);
    }
}
