//! The writes that a transaction has yet to commit, in the order of their keys.

use tree_template::Direction::{self, Forward};
use tree_template::{Comparator, Cut, Put};

use crate::change::{Change, combine, into_put};

/// A longer chunk is split in two, so that adding a write moves few others.
const MAX_CHUNK: usize = 256;

type Write<K, V> = (K, Change<V>);

/// A sorted list in chunks. The standard library's maps would need the keys to be `Ord`.
pub(super) struct Writes<K, V> {
    /// The first chunk. It is apart from the others so that a small transaction allocates once.
    first: Vec<Write<K, V>>,
    /// None of these is empty, nor is `first` if there are any.
    rest: Vec<Vec<Write<K, V>>>,
}

/// A place between two writes: a chunk, and how many of its writes come before.
#[derive(Clone, Copy)]
pub(super) struct Position(usize, usize);

impl<K, V> Writes<K, V> {
    pub(super) fn new() -> Self {
        Self { first: Vec::new(), rest: Vec::new() }
    }

    fn chunk(&self, index: usize) -> Option<&[Write<K, V>]> {
        if index == 0 { Some(&self.first) } else { self.rest.get(index - 1).map(|chunk| &**chunk) }
    }

    /// Where `cut` falls. The write before it, if there is one, is in the same chunk.
    pub(super) fn seek<Q: ?Sized, C: Comparator<K, Q>>(&self, cut: &Cut<'_, Q, C>) -> Position {
        let chunk = self.rest.partition_point(|chunk| cut.is_above(&chunk[0].0));
        let writes = self.chunk(chunk).unwrap_or_default();
        Position(chunk, writes.partition_point(|(key, _)| cut.is_above(key)))
    }

    /// The next write from `position` in `direction`, and the position beyond it.
    pub(super) fn next(
        &self,
        Position(chunk, index): Position,
        direction: Direction,
    ) -> Option<(&Write<K, V>, Position)> {
        let writes = self.chunk(chunk)?;
        if direction == Forward {
            let within = writes.get(index).map(|write| (write, Position(chunk, index + 1)));
            within.or_else(|| self.next(Position(chunk + 1, 0), direction))
        } else if let Some(before) = index.checked_sub(1) {
            Some((&writes[before], Position(chunk, before)))
        } else {
            let chunk = chunk.checked_sub(1)?;
            self.next(Position(chunk, self.chunk(chunk)?.len()), direction)
        }
    }

    /// The write to `probe`, if there is one.
    pub(super) fn get<Q: ?Sized>(
        &self,
        probe: &Q,
        order: &impl Comparator<K, Q>,
    ) -> Option<&Write<K, V>> {
        let Position(chunk, index) = self.seek(&Cut::after(probe, order));
        let write = self.chunk(chunk)?.get(index.checked_sub(1)?)?;
        order.compare(&write.0, probe).is_eq().then_some(write)
    }

    /// Adds `write`, which comes after any that its key has already.
    pub(super) fn add(&mut self, mut write: Write<K, V>, order: &impl Comparator<K>) {
        let Position(chunk, index) = self.seek(&Cut::after(&write.0, order));
        let writes = if chunk == 0 { &mut self.first } else { &mut self.rest[chunk - 1] };
        match writes[..index].last_mut() {
            Some(earlier) if order.compare(&earlier.0, &write.0).is_eq() => {
                combine(earlier, &mut write)
            }
            _ => writes.insert(index, write),
        }
        if writes.len() > MAX_CHUNK {
            let upper = writes.split_off(MAX_CHUNK / 2);
            self.rest.insert(chunk, upper);
        }
    }

    pub(super) fn into_puts(self) -> Vec<Put<K, V>> {
        let mut all = self.first;
        self.rest.into_iter().for_each(|mut chunk| all.append(&mut chunk));
        all.into_iter().map(into_put).collect()
    }
}
