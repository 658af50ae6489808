//! The single-use tokens that an update builds its nodes from.

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use llx_node::boxes::{BoxRef, StoredEntry};
use llx_node::{KeyColumn, Slots, ValueColumn};

use super::attempt::{Attempt, Place};
use crate::read::Node;
use crate::schema::Schema;
use crate::store::{NodeFormat, RawNode};

/// Makes `'a` invariant, so that a token cannot pass for one of another attempt.
pub(super) type Brand<'a> = PhantomData<fn(&'a ()) -> &'a ()>;

impl<S: Schema> Attempt<'_, S> {
    /// Returns the reference that the update's closure gets, and the token for the edge's child.
    /// Call it once. Every token carries the lifetime of this borrow, which ties it to this
    /// attempt (update rule 1).
    #[inline]
    pub(super) fn lend<'a>(&'a self) -> (&'a Attempt<'a, S>, Child<'a, S>) {
        self.outstanding.set(1);
        let place = Some(Place { parent: 0, index: self.edge.index as u16 });
        let child = Child { raw: self.edge.child, place, brand: PhantomData };
        // SAFETY: the cast only shortens the lifetime. The only borrowed data stored through the
        // result are LLX links to this tree's nodes. Those stay pinned for the edge's lifetime,
        // so they are still valid when the attempt is used with its original, longer lifetime.
        (unsafe { &*std::ptr::from_ref(self).cast::<Attempt<'a, S>>() }, child)
    }
}

/// A subtree that must be opened or put in a new node.
///
/// The degree and the balancing data of its root can be read without opening it.
#[must_use = "an update that loses a child panics"]
pub struct Child<'a, S: Schema> {
    /// Pinned, or created by the attempt.
    pub(super) raw: RawNode<S>,
    /// `None` for a new node.
    pub(super) place: Option<Place>,
    pub(super) brand: Brand<'a>,
}

impl<S: Schema> Child<'_, S> {
    /// As [`Node::is_leaf`].
    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.raw.is_leaf()
    }

    /// As [`Node::degree`].
    #[inline]
    pub fn degree(&self) -> usize {
        // With the `htm` feature, a transaction may edit an old leaf in place. Sealing the leaf
        // stops that, so that its degree stays as it is read here. In other trees `seal` does
        // nothing.
        if self.place.is_some() {
            self.raw.seal();
        }
        self.raw.degree()
    }

    /// As [`Node::meta`].
    #[inline]
    pub fn meta(&self) -> S::Meta {
        self.raw.meta()
    }

    /// Whether it stands for `node`. Use it to check what a search saw.
    #[inline]
    pub fn is(&self, node: Node<'_, S>) -> bool {
        self.raw == node.raw
    }
}

/// A separator key. If no new node takes it, it leaves the tree.
pub struct Separator<'a, S: Schema> {
    /// Readable for `'a`. The box itself, if keys are boxed.
    pub(super) key: NonNull<S::Key>,
    pub(super) attempt: &'a Attempt<'a, S>,
}

impl<'a, S: Schema> Separator<'a, S> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &'a S::Key {
        // SAFETY: it is pinned, or owned by the attempt or its caller.
        unsafe { self.key.as_ref() }
    }
}

impl<S: Schema> Drop for Separator<'_, S> {
    #[inline]
    fn drop(&mut self) {
        self.attempt.retire_on_commit(BoxRef::separator(self.key));
    }
}

/// Some consecutive entries. Those that no new leaf takes leave the tree.
pub struct Entries<'a, S: Schema> {
    /// `len` slots each, readable for `'a`.
    pub(super) keys: Slots<KeyColumn<S::Key>>,
    pub(super) values: Slots<ValueColumn<NodeFormat<S>>>,
    pub(super) len: usize,
    /// Whether this token stands for the caller's [`NewEntry`](crate::NewEntry), whose final
    /// position the attempt must record.
    pub(super) is_new: bool,
    pub(super) attempt: &'a Attempt<'a, S>,
}

impl<'a, S: Schema> Entries<'a, S> {
    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The key of entry `index`.
    ///
    /// # Panics
    ///
    /// If `index` is not below [`len`](Self::len).
    #[inline]
    pub fn key(&self, index: usize) -> &'a S::Key {
        assert!(index < self.len, "there is no entry at this index");
        // SAFETY: the slot exists, and is readable for `'a`.
        unsafe { self.keys.item(index).as_ref() }
    }

    /// Splits off the first `count` entries.
    ///
    /// # Panics
    ///
    /// If there are fewer.
    #[inline]
    pub fn take_front(&mut self, count: usize) -> Self {
        assert!(count <= self.len, "there are not that many entries");
        let front = Self { len: count, ..*self };
        // SAFETY: there are at least `count` slots.
        (self.keys, self.values) = unsafe { (self.keys.skip(count), self.values.skip(count)) };
        self.len -= count;
        front
    }
}

impl<S: Schema> Drop for Entries<'_, S> {
    #[inline]
    fn drop(&mut self) {
        for index in 0..self.len {
            // SAFETY: the slots exist, and are readable for `'a`.
            let [key, value] = unsafe { StoredEntry::at(self.keys, self.values, index) }.boxes();
            self.attempt.retire_on_commit(key);
            self.attempt.retire_on_commit(value);
        }
    }
}

impl<S: Schema> fmt::Debug for Child<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Child")
            .field("is_leaf", &self.is_leaf())
            .field("degree", &self.degree())
            .finish_non_exhaustive()
    }
}

llx_sync::opaque_debug!([S: Schema] Separator<'_, S>);

impl<S: Schema> fmt::Debug for Entries<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entries").field("len", &self.len).finish_non_exhaustive()
    }
}
