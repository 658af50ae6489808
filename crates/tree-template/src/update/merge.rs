//! Storing and removing many entries in one update.
//!
//! The caller lists its entries as [`Put`]s, each with its position in an old leaf.
//! [`Edge::replace_with`] runs an attempt that gets an [`Edit`] token for each, and
//! [`Entries::edited`] weaves those tokens into the leaf's entries. The attempt can then build
//! any number of leaves from the result. As with one [`NewEntry`], the caller owns the entries
//! until the attempt commits (update rule 5), so they survive a failure.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use llx_node::boxes::StoredEntry;
use llx_node::{Format, LeafChange, RawNode, Slots, ValueColumn};

use super::attempt::Attempt;
use super::new_entry::NewEntry;
use super::retry::Retry;
use super::tokens::{Brand, Child, Entries};
use crate::read::{Edge, Node};
use crate::schema::Schema;
use crate::store::NodeFormat;

/// What a [`Put`] does if its key is present.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Action {
    /// Overwrites the value, and keeps the old key.
    Insert,
    /// Overwrites the key and the value.
    Replace,
    /// Removes the entry. If the key is absent it does nothing, where the others insert.
    Remove,
}

/// A change of one key, and where that key belongs in its leaf.
#[doc(hidden)]
#[derive(Debug)]
pub struct Put<K, V> {
    /// The key and, unless it is to be removed, the value.
    pub entry: NewEntry<K, V>,
    /// What to do with it.
    pub action: Action,
    /// As from `binary_search` in the old leaf: `Ok` with the index of an equal key, or `Err` with
    /// that of the entry to insert before.
    pub position: Result<usize, usize>,
}

impl<K, V> Put<K, V> {
    /// An insertion, whose position has yet to be set.
    #[inline]
    pub fn insert(key: K, value: V) -> Self {
        Self { entry: NewEntry::new(key, value), action: Action::Insert, position: Err(0) }
    }

    /// A removal, whose position has yet to be set.
    #[inline]
    pub fn remove(key: K) -> Self {
        Self { entry: NewEntry::without_value(key), action: Action::Remove, position: Err(0) }
    }

    /// How many entries it adds to its leaf: 1, 0 or -1.
    #[inline]
    pub fn added(&self) -> isize {
        isize::from(self.action != Action::Remove) - isize::from(self.position.is_ok())
    }

    /// Whether it removes a key that is absent.
    #[inline]
    pub fn changes_nothing(&self) -> bool {
        self.action == Action::Remove && self.position.is_err()
    }

    #[inline]
    fn keeps_old_key(&self) -> bool {
        self.action == Action::Insert && self.position.is_ok()
    }

    /// The change that it makes to `leaf`. The result points into the entry, and is valid until
    /// that is next used.
    #[inline]
    pub(super) fn change<F: Format<Key = K, Value = V>>(
        &mut self,
        leaf: RawNode<F>,
    ) -> LeafChange<F> {
        let (key, value) = if self.action == Action::Remove {
            (None, None)
        } else if self.keeps_old_key() {
            (None, Some(self.entry.value_slot()))
        } else {
            let (key, value) = self.entry.slots();
            (Some(key), Some(value))
        };
        let (Ok(index) | Err(index)) = self.position;
        LeafChange { leaf, index, displaces: self.position.is_ok(), key, value }
    }

    /// After the commit: forgets what the tree now owns.
    #[inline]
    pub(super) fn spend(&mut self) {
        if self.action != Action::Remove {
            self.entry.spend(!self.keeps_old_key());
        }
    }
}

/// The token for one [`Put`].
#[doc(hidden)]
#[must_use = "an update that leaves an edit out panics"]
pub struct Edit<'a, S: Schema> {
    /// Its slots are readable for `'a`. Its leaf is not used.
    change: LeafChange<NodeFormat<S>>,
    brand: Brand<'a>,
}

impl<'g, S: Schema<Key: Clone>> Edge<'g, S> {
    /// As [`replace`](Self::replace), but `build` also gets a token for each of `puts`, in order.
    /// On success their entries are spent. On failure they are ready for another try.
    ///
    /// # Errors
    ///
    /// As `replace`.
    ///
    /// # Panics
    ///
    /// As `replace`, and if `build` leaves a token unused.
    #[doc(hidden)]
    pub fn replace_with(
        self,
        puts: &mut [Put<S::Key, S::Value>],
        build: impl for<'a> FnOnce(
            &'a Attempt<'a, S>,
            Child<'a, S>,
            Vec<Edit<'a, S>>,
        ) -> Result<Child<'a, S>, Retry>,
    ) -> Result<Node<'g, S>, Retry> {
        let top = self.replace(|attempt, child| build(attempt, child, attempt.edits(puts)))?;
        puts.iter_mut().for_each(Put::spend);
        Ok(top)
    }
}

impl<'a, S: Schema<Key: Clone>> Attempt<'a, S> {
    /// A token for each of `puts`. The caller does not touch those again until the attempt is
    /// over, so that their slots stay valid, and spends them if it commits.
    pub(super) fn edits(&'a self, puts: &mut [Put<S::Key, S::Value>]) -> Vec<Edit<'a, S>> {
        // Edits count as outstanding, so the attempt cannot commit without one (update rule 3).
        self.outstanding.set(self.outstanding.get() + puts.len());
        let edit = |put: &mut Put<S::Key, S::Value>| {
            let change = put.change(self.edge.child);
            // SAFETY: each of the change's slots holds one item, which `put` owns.
            unsafe { change.new_boxes() }.into_iter().for_each(|it| self.publish_on_commit(it));
            Edit { change, brand: PhantomData }
        };
        puts.iter_mut().map(edit).collect()
    }

    /// Uses up `edit`, and gives its entry if it brings both a key and a value.
    pub(super) fn take_edit(&'a self, edit: Edit<'a, S>) -> Option<Entries<'a, S>> {
        self.outstanding.set(self.outstanding.get() - 1);
        let (keys, values) = edit.change.key.zip(edit.change.value)?;
        Some(Entries { keys, values, len: 1, is_new: false, attempt: self })
    }
}

impl<'a, S: Schema<Key: Clone>> Entries<'a, S> {
    /// These entries with `edits` applied, as consecutive parts, none of which is empty. An edit's
    /// position counts from the first of these entries.
    ///
    /// # Panics
    ///
    /// If a position is out of range, or is before the end of the previous edit.
    #[doc(hidden)]
    pub fn edited(mut self, edits: impl ExactSizeIterator<Item = Edit<'a, S>>) -> Vec<Self> {
        let (attempt, len) = (self.attempt, self.len);
        let mut parts = Vec::with_capacity(edits.len() + len.min(edits.len() + 1));
        for edit in edits {
            let LeafChange { index, displaces, key, value, .. } = edit.change;
            let kept = index.checked_sub(len - self.len).expect("the edits are out of order");
            if kept > 0 {
                parts.push(self.take_front(kept));
            }
            // Dropping the token of a displaced entry takes it out of the tree (update rule 4).
            match (displaces.then(|| self.take_front(1)), key, value) {
                (Some(old), None, Some(value)) => parts.push(old.with_value(value)),
                (displaced, ..) => drop(displaced),
            }
            parts.extend(attempt.take_edit(edit));
        }
        if !self.is_empty() {
            parts.push(self);
        }
        parts
    }

    /// This one entry with another value. The old value leaves the tree (update rule 4).
    fn with_value(self, values: Slots<ValueColumn<NodeFormat<S>>>) -> Self {
        let old = ManuallyDrop::new(self);
        // SAFETY: the token has one entry, whose slots are readable for `'a`.
        let stored = unsafe { StoredEntry::at(old.keys, old.values, 0) };
        old.attempt.retire_on_commit(stored.value_box());
        Self { values, ..*old }
    }
}

llx_sync::opaque_debug!([S: Schema] Edit<'_, S>);
