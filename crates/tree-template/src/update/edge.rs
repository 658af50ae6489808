//! Updates of any shape.

use std::fmt;

use llx_node::boxes::StoredEntry;

use super::attempt::Attempt;
use super::new_entry::NewEntry;
use super::retry::Retry;
use super::tokens::{Child, Entries};
use crate::read::{Edge, Node};
use crate::schema::Schema;
use crate::store::RawNode;

/// The leaf and the index of an attempt's new entry, if it has one.
type NewEntryAt<S> = Option<(RawNode<S>, usize)>;

/// Where a [`NewEntry`] went.
#[non_exhaustive]
pub struct Placed<'g, S: Schema> {
    /// The update's new top node.
    pub top: Node<'g, S>,
    /// The entry's key, in the tree.
    pub key: &'g S::Key,
    /// The entry's value, in the tree.
    pub value: &'g S::Value,
}

impl<'g, S: Schema<Key: Clone>> Edge<'g, S> {
    /// Replaces this edge's child with the node that `build` returns, atomically,
    /// and gives that node.
    ///
    /// `build` opens the child, and as many nodes below it as it wants to
    /// change, and builds their replacement from the tokens. The opened nodes
    /// are freed when that is safe, with the entries and separators that no new
    /// node took.
    ///
    /// # Errors
    ///
    /// If by the commit the parent has been removed or has lost this child, if an
    /// opened node has changed, or if `build` returns an error. The parent's other
    /// children are not validated: to depend on one, start an edge higher and
    /// open the parent.
    ///
    /// # Panics
    ///
    /// If the edge is from a frozen view, if `build` returns an old node, or if
    /// it has left a child token unused. The tree is unchanged.
    #[inline]
    pub fn replace(
        self,
        build: impl for<'a> FnOnce(&'a Attempt<'a, S>, Child<'a, S>) -> Result<Child<'a, S>, Retry>,
    ) -> Result<Node<'g, S>, Retry> {
        self.run(build).map(|(top, _)| top)
    }

    /// As [`replace`](Self::replace), but `build` also gets a token for `entry`.
    /// On success the tree owns the key and the value, and `entry` must not be used again. On
    /// failure `entry` is ready for another try.
    ///
    /// # Errors
    ///
    /// As `replace`.
    ///
    /// # Panics
    ///
    /// As `replace`, and if `build` puts the entry in no leaf.
    #[inline]
    pub fn insert(
        self,
        entry: &mut NewEntry<S::Key, S::Value>,
        build: impl for<'a> FnOnce(
            &'a Attempt<'a, S>,
            Child<'a, S>,
            Entries<'a, S>,
        ) -> Result<Child<'a, S>, Retry>,
    ) -> Result<Placed<'g, S>, Retry> {
        let (keys, values) = entry.slots();
        let (top, place) = self.run(|attempt, child| {
            // SAFETY: each of the slots holds one item, which `entry` owns.
            let [key, value] = unsafe { StoredEntry::at(keys, values, 0) }.boxes();
            attempt.publish_on_commit(key);
            attempt.publish_on_commit(value);
            let top =
                build(attempt, child, Entries { keys, values, len: 1, is_new: true, attempt })?;
            assert!(attempt.placed.get().is_some(), "an insertion left its entry out");
            Ok(top)
        })?;
        entry.spend(true);
        Ok(Placed::new(top, place))
    }

    /// Runs one attempt, and gives its top node and where the new entry went.
    /// Dropping a committed attempt runs no user code (update rule 6).
    #[inline]
    fn run(
        self,
        build: impl for<'a> FnOnce(&'a Attempt<'a, S>, Child<'a, S>) -> Result<Child<'a, S>, Retry>,
    ) -> Result<(Node<'g, S>, NewEntryAt<S>), Retry> {
        let mut attempt = Attempt::new(self, self.begin()?);
        let (lent, child) = attempt.lend();
        let Child { raw: top, place, .. } = build(lent, child)?;
        attempt.commit(top, place.is_none())?;
        Ok((Node { raw: top, ..self.parent }, attempt.placed.get()))
    }
}

impl<'g, S: Schema> Placed<'g, S> {
    #[inline]
    pub(super) fn new(top: Node<'g, S>, place: NewEntryAt<S>) -> Self {
        let (leaf, index) = place.expect("checked before the commit");
        // The commit put the leaf in the tree, under the same pin.
        let (key, value) = Node { raw: leaf, ..top }.entry(index);
        Self { top, key, value }
    }
}

impl<S: Schema> fmt::Debug for Placed<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Placed").field("top", &self.top).finish_non_exhaustive()
    }
}
