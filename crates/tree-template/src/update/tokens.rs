//! The single-use tokens that an update builds its nodes from.

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use crate::raw::{Column, KeyColumn, RawNode, Slots, ValueColumn};
use crate::{Attempt, Node, Schema};

/// Makes `'a` invariant.
pub(super) type Brand<'a> = PhantomData<fn(&'a ()) -> &'a ()>;

/// Where an old node hangs: under which linked node, at which index.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    /// The parent's number in the order of opening; the update's parent is 0.
    pub(super) parent: u32,
    pub(super) index: u16,
}

/// A subtree that must be opened or put in a new node.
///
/// Its root's fixed fields can be read without opening it.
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
        if !KeyColumn::<S::Key>::is_inline() {
            self.attempt.leave_over(self.key);
        }
    }
}

/// Some consecutive entries. Those that no new leaf takes leave the tree.
pub struct Entries<'a, S: Schema> {
    /// `len` slots each, readable for `'a`.
    pub(super) keys: Slots<KeyColumn<S::Key>>,
    pub(super) values: Slots<ValueColumn<S::Value>>,
    pub(super) len: usize,
    /// Whether the value is the caller's [`NewEntry`](crate::NewEntry).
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
            let (key, value) = unsafe { (self.keys.item(index), self.values.item(index)) };
            if !KeyColumn::<S::Key>::is_inline() {
                self.attempt.leave_over(key);
            }
            if !ValueColumn::<S::Value>::is_inline() {
                self.attempt.leave_over(value);
            }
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

impl<S: Schema> fmt::Debug for Separator<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Separator").finish_non_exhaustive()
    }
}

impl<S: Schema> fmt::Debug for Entries<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entries").field("len", &self.len).finish_non_exhaustive()
    }
}
