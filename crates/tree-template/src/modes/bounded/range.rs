//! Reading several leaves in one read phase.
//!
//! The phase reads a frozen view, so no update can make it start again. Only a signal can,
//! from a thread with too much garbage. So that a long range still finishes, the phase asks
//! the others to put up with more garbage the further it gets.

use std::ops::Bound;

use debra::{Reading, SignalSafe};

use super::search::Neutralizing;
use crate::read::{Cut, Natural, Node, View};
use crate::schema::Schema;
use crate::store::Tree;

/// For each node that a range query has read, every other thread lets this many more retired
/// records pile up before it signals. Writers retire at most about one record in the time that
/// reading a node takes.
const RECORDS_PER_NODE: usize = 8;

/// The output starts with room for about this much.
const FIRST_BYTES: usize = 2048;

impl<S: Schema<Backend: Neutralizing, Key: SignalSafe + Ord + Copy, Value: Copy>> Tree<S> {
    /// The entries between two bounds at one instant, in a tree that is in its
    /// keys' natural order. It recurses to the tree's height.
    pub fn range(&self, start: Bound<&S::Key>, end: Bound<&S::Key>) -> Vec<(S::Key, S::Value)> {
        let (start, end) = (Cut::start(start, &Natural), Cut::end(end, &Natural));
        let mut entries = Vec::with_capacity(FIRST_BYTES / size_of::<(S::Key, S::Value)>().max(1));
        let session = self.domain.garbage().session();
        let mut nodes = 0;
        // A read phase cannot allocate. One that runs out of room goes on counting.
        loop {
            let (out, room) = (entries.as_mut_ptr(), entries.capacity());
            // SAFETY: the phase keeps bounded rule 1. Each run writes the output from its start.
            let (len, read) = unsafe {
                session.read(0, |reading| {
                    reading.ask_for(nodes * RECORDS_PER_NODE);
                    let mut copier = Copier { out, room, len: 0, nodes: 0, reading };
                    let root = View::new(self).freeze().root();
                    copier.copy(root, Some(&start), Some(&end));
                    (copier.len, copier.nodes)
                })
            };
            if len <= room {
                // SAFETY: the last run wrote that many.
                unsafe { entries.set_len(len) };
                return entries;
            }
            entries = Vec::with_capacity(len + len / 4);
            nodes = read;
        }
    }
}

impl<S: Schema<Backend: Neutralizing>> Tree<S> {
    /// Whether the tree had an entry at one instant during the call. It recurses to
    /// the tree's height.
    #[doc(hidden)]
    pub fn has_entries(&self) -> bool {
        fn any_below<S: Schema>(node: Node<'_, S>) -> bool {
            if node.is_leaf() { node.degree() > 0 } else { node.children().any(any_below) }
        }

        // SAFETY: the phase keeps bounded rule 1: it compares no key, and no node leaves the phase.
        unsafe {
            self.domain.garbage().session().read(0, |_| {
                // An entry that a live search finds was there. Only its absence from
                // several leaves needs a frozen view, which writes to the clock.
                let root = View::new(self).root();
                any_below(root) || !root.is_leaf() && any_below(root.view().freeze().root())
            })
        }
    }
}

/// Copies a range into memory that was allocated before the phase.
struct Copier<'r, K, V> {
    /// Writable for `room` entries.
    out: *mut (K, V),
    room: usize,
    len: usize,
    nodes: usize,
    reading: &'r Reading<'r>,
}

impl<K: Ord + Copy, V: Copy> Copier<'_, K, V> {
    /// Copies what is between the cuts. `None` is a cut outside the subtree.
    fn copy<S: Schema<Key = K, Value = V>>(
        &mut self,
        node: Node<'_, S>,
        start: Option<&Cut<'_, K, Natural>>,
        end: Option<&Cut<'_, K, Natural>>,
    ) {
        self.nodes += 1;
        self.reading.ask_for(self.nodes * RECORDS_PER_NODE);
        let first = start.map_or(0, |cut| cut.rank(node));
        let last = end.map_or(node.key_count(), |cut| cut.rank(node));
        if node.is_leaf() {
            let entries = node.entries(first..last);
            let (at, count) = (self.len, entries.len());
            self.len += count;
            if self.len <= self.room {
                for (index, (&key, &value)) in (at..).zip(entries) {
                    // SAFETY: the index is below `len`, and so below `room`.
                    unsafe { self.out.add(index).write((key, value)) };
                }
            }
            return;
        }
        for index in first..last + 1 {
            if index < last {
                node.prefetch_child(index + 1);
            }
            let (start, end) = (start.filter(|_| index == first), end.filter(|_| index == last));
            self.copy(node.child(index), start, end);
        }
    }
}
