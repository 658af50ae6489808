//! Copying a leaf with any number of changes, into one new leaf.
//!
//! Nearly every part of a batch is of this kind. Like `splice`, it needs no tokens. Keys and values
//! are copied separately, so if every change is an overwrite, one copy moves all the keys.

use std::mem;

use llx_node::{Column, DigestBuilder, LeafChange, Slots};

use super::commit::Unshared;
use super::merge::Put;
use crate::read::Edge;
use crate::schema::Schema;
use crate::store::{NodeFormat, RawNode};

impl<S: Schema<Key: Clone>> Edge<'_, S> {
    /// A copy of this edge's child with `puts` applied, and the same balancing data. The copy is
    /// complete and unshared. `visit` gets each change, whose index is in range and whose slots are
    /// readable, so that the caller can account for the boxes that come and go.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view or its child is internal, if a position is out of range
    /// or out of order, or if the copy would be too large.
    #[inline]
    pub(super) fn weave(
        self,
        puts: &mut [Put<S::Key, S::Value>],
        mut visit: impl FnMut(&LeafChange<NodeFormat<S>>),
    ) -> RawNode<S> {
        let mut local = self.begin().expect("only a mode refuses an update");
        let (old, mut passed, mut added) = (self.child, 0, 0);
        assert!(old.is_leaf(), "an internal node was edited as a leaf");
        for put in &*puts {
            let (Ok(index) | Err(index)) = put.position;
            assert!(passed <= index, "the edits are out of order");
            passed = index.saturating_add(put.position.is_ok().into());
            added += put.added();
        }
        assert!(passed <= old.degree(), "there are not that many entries");
        let degree = old.degree().wrapping_add_signed(added);
        // SAFETY: the old leaf is pinned. The positions ascend within it, as was just checked, and
        // the new leaf has the degree that results. So each column is read within its bounds, and
        // is filled exactly. A change's slots are read before its entry is used again. Every run of
        // keys is noted, in order.
        unsafe {
            let new = self.allocate(&mut local, true, degree, old.meta());
            let unshared = Unshared { nodes: [new], local: &mut local };
            let mut digest = DigestBuilder::new(new, old, [0..0, 0..0]);
            let mut keys = Weaver::new(old.keys(), |at, run, len| {
                new.keys().skip(at).clone_from(run, len);
                digest.note(at, len, run.item(0));
            });
            let mut values =
                Weaver::new(old.values(), |at, run, len| new.values().skip(at).copy_from(run, len));
            for put in puts {
                let change = put.change(old);
                keys.change(change.index, change.displaces_key(), change.key);
                values.change(change.index, change.displaces, change.value);
                visit(&change);
            }
            keys.keep_until(old.degree());
            values.keep_until(old.degree());
            digest.finish(self.parent.view.tree.hint());
            mem::forget(unshared);
            new
        }
    }
}

/// Fills one column of a new leaf from left to right.
struct Weaver<C, W> {
    old: Slots<C>,
    /// How many of the old items have been copied or left out.
    passed: usize,
    filled: usize,
    /// Writes a run, which is never empty, from an index of the new column on.
    write: W,
}

impl<C: Column, W: FnMut(usize, Slots<C>, usize)> Weaver<C, W> {
    #[inline]
    fn new(old: Slots<C>, write: W) -> Self {
        Self { old, passed: 0, filled: 0, write }
    }

    /// Leaves out the old item at `index` if `removes` is set, and puts `new` there.
    ///
    /// # Safety
    ///
    /// As for [`keep_until`](Self::keep_until).
    #[inline(always)]
    unsafe fn change(&mut self, index: usize, removes: bool, new: Option<Slots<C>>) {
        if removes || new.is_some() {
            // SAFETY: the caller guarantees the same.
            unsafe { self.keep_until(index) };
            self.passed += usize::from(removes);
            new.into_iter().for_each(|new| self.push(new, 1));
        }
    }

    /// Copies the old items before `index` that have not been passed.
    ///
    /// # Safety
    ///
    /// The old column has at least `index` items.
    #[inline(always)]
    unsafe fn keep_until(&mut self, index: usize) {
        if self.passed < index {
            // SAFETY: the old column has more than `passed` items.
            self.push(unsafe { self.old.skip(self.passed) }, index - self.passed);
            self.passed = index;
        }
    }

    #[inline(always)]
    fn push(&mut self, run: Slots<C>, len: usize) {
        (self.write)(self.filled, run, len);
        self.filled += len;
    }
}
