//! Storing many entries in one update.
//!
//! The caller lists its entries as [`Put`]s, each with its position in an old leaf.
//! [`Edge::replace_with`] runs an attempt that gets an [`Edit`] token for each, and
//! [`Entries::edited`] weaves those tokens into the leaf's entries. The attempt can then build
//! any number of leaves from the result. As with one [`NewEntry`], the caller owns the entries
//! until the attempt commits (update rule 5), so they survive a failure.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use llx_node::boxes::{BoxRef, StoredEntry};
use llx_node::{Column, KeyColumn, Slots, ValueColumn};

use super::attempt::Attempt;
use super::new_entry::NewEntry;
use super::retry::Retry;
use super::tokens::{Brand, Child, Entries};
use crate::read::{Edge, Node};
use crate::schema::Schema;
use crate::store::NodeFormat;

/// An entry to store, and where it belongs in its leaf.
#[doc(hidden)]
#[derive(Debug)]
pub struct Put<K, V> {
    /// The key and the value.
    pub entry: NewEntry<K, V>,
    /// As from `binary_search` in the old leaf. `Ok` overwrites that entry's value, and keeps its
    /// key. `Err` inserts before that entry.
    pub position: Result<usize, usize>,
}

/// The token for one [`Put`].
#[doc(hidden)]
#[must_use = "an update that leaves an edit out panics"]
pub struct Edit<'a, S: Schema> {
    /// The index in the old leaf.
    index: usize,
    /// `None` for an overwrite. This slot and `value` are readable for `'a`.
    key: Option<Slots<KeyColumn<S::Key>>>,
    value: Slots<ValueColumn<NodeFormat<S>>>,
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
        let top = self.replace(|attempt, child| {
            // Edits count as outstanding, so the attempt cannot commit without one (update rule 3).
            attempt.outstanding.set(attempt.outstanding.get() + puts.len());
            // Nothing touches `puts` again until the attempt is over, so their slots stay valid.
            build(attempt, child, puts.iter_mut().map(|put| Edit::new(attempt, put)).collect())
        })?;
        for Put { entry, position } in puts {
            entry.spend(position.is_err());
        }
        Ok(top)
    }
}

impl<'a, S: Schema> Edit<'a, S> {
    fn new(attempt: &'a Attempt<'a, S>, put: &mut Put<S::Key, S::Value>) -> Self {
        let (index, key, value) = match put.position {
            Ok(index) => (index, None, put.entry.value_slot()),
            Err(index) => {
                let (key, value) = put.entry.slots();
                (index, Some(key), value)
            }
        };
        // SAFETY: each of the slots holds one item, which `put` owns.
        let boxes = unsafe {
            match key {
                Some(key) => StoredEntry::at(key, value, 0).boxes(),
                None if ValueColumn::<NodeFormat<S>>::is_inline() => [None, None],
                None => [None, Some(BoxRef::single(value.item(0)))],
            }
        };
        boxes.into_iter().for_each(|boxed| attempt.publish_on_commit(boxed));
        Self { index, key, value, brand: PhantomData }
    }
}

impl<'a, S: Schema> Entries<'a, S> {
    /// These entries with `edits` applied, as consecutive parts. An edit's position counts from
    /// the first of these entries.
    ///
    /// # Panics
    ///
    /// If a position is out of range, or is before the end of the previous edit.
    #[doc(hidden)]
    pub fn edited(mut self, edits: impl ExactSizeIterator<Item = Edit<'a, S>>) -> Vec<Self> {
        let (attempt, len) = (self.attempt, self.len);
        let mut parts = Vec::with_capacity(edits.len() + len.min(edits.len() + 1));
        for Edit { index, key, value, .. } in edits {
            let kept = index.checked_sub(len - self.len).expect("the edits are out of order");
            if kept > 0 {
                parts.push(self.take_front(kept));
            }
            parts.push(match key {
                Some(keys) => Self { keys, values: value, len: 1, is_new: false, attempt },
                None => self.take_front(1).with_value(value),
            });
            attempt.outstanding.set(attempt.outstanding.get() - 1);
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
        old.attempt
            .retire_on_commit(unsafe { StoredEntry::at(old.keys, old.values, 0) }.value_box());
        Self { values, ..*old }
    }
}

llx_sync::opaque_debug!([S: Schema] Edit<'_, S>);
