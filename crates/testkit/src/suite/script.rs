//! Random batches and transactions.

use std::array;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::Range;

use fastrand::Rng;

use crate::{Act, Change, Op};

/// A write that is a removal `removals` times in four.
fn change(rng: &mut Rng, keys: Range<u64>, removals: u8) -> Change {
    let (key, value) = (rng.u64(keys), rng.u64(..1_000));
    match rng.u8(..4) {
        kind if kind < removals => Change::Remove(key),
        _ if rng.u8(..3) == 0 => Change::Replace(key, value),
        _ => Change::Insert(key, value),
    }
}

fn read(rng: &mut Rng, keys: Range<u64>) -> Act {
    let key = rng.u64(keys.clone());
    let near = (key + rng.u64(..12)).saturating_sub(2);
    let far = [near, rng.u64(keys)][rng.usize(..2)];
    let [start, end] = [key, far].map(|it| [Included(it), Excluded(it), Unbounded][rng.usize(..3)]);
    let ends = [0, u64::MAX, rng.u64(..)][rng.usize(..3)];
    match rng.u8(..6) {
        0..2 => Act::Get(key),
        2 => Act::GetEntry(key),
        _ => Act::Scan((start, end), [1, 2, 6, usize::MAX][rng.usize(..4)], ends),
    }
}

/// A batch. Some only insert, and some only remove.
pub(super) fn changes(rng: &mut Rng, keys: Range<u64>, len: usize) -> Vec<Change> {
    let removals = rng.u8(..=4);
    (0..len).map(|_| change(rng, keys.clone(), removals)).collect()
}

/// A transaction with `len` writes, which may end in failure.
pub(super) fn acts(rng: &mut Rng, keys: Range<u64>, len: usize) -> Vec<Act> {
    let mut acts = Vec::from_iter(changes(rng, keys.clone(), len).into_iter().map(Act::Write));
    acts.extend((0..2 + len / 32).map(|_| read(rng, keys.clone())));
    rng.shuffle(&mut acts);
    acts.extend((rng.u8(..8) == 0).then_some(Act::Fail));
    acts
}

/// A small batch or transaction.
pub(super) fn compound_op(rng: &mut Rng, keys: Range<u64>) -> Op {
    if rng.u8(..3) == 0 {
        let changes = changes(rng, keys, 4);
        Op::Apply(array::from_fn(|index| changes[index]))
    } else {
        // A failure takes the place of the first call.
        let acts = acts(rng, keys, 2);
        Op::Transact(array::from_fn(|index| acts[acts.len() - 4 + index]))
    }
}
