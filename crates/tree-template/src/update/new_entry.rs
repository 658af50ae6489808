//! A key and a value on their way into a tree.

use std::ptr::NonNull;

use llx_node::{Column, KeyColumn, Slots, ValueColumn};

const SPENT: &str = "this entry is already in a tree";

/// A key and a value to insert. It survives failed attempts, so that neither
/// is cloned or boxed again for a retry.
///
/// Once an update has moved it into a tree, it is *spent*. Using a spent entry may panic.
pub struct NewEntry<K, V> {
    key: Held<K>,
    value: Held<V>,
}

/// A key or a value. It is boxed at the first attempt, if the tree boxes its type.
enum Held<T> {
    Plain(T),
    /// A box of ours.
    Boxed(NonNull<T>),
    Spent,
}

// SAFETY: it owns a `T`, perhaps in a box.
unsafe impl<T: Send> Send for Held<T> {}
// SAFETY: a shared reference gives only a `&T`.
unsafe impl<T: Sync> Sync for Held<T> {}

impl<K, V> NewEntry<K, V> {
    /// Allocates nothing.
    #[inline]
    pub fn new(key: K, value: V) -> Self {
        Self { key: Held::Plain(key), value: Held::Plain(value) }
    }

    /// The key.
    #[inline]
    pub fn key(&self) -> &K {
        match &self.key {
            Held::Plain(key) => key,
            // SAFETY: the box is ours.
            Held::Boxed(key) => unsafe { key.as_ref() },
            Held::Spent => panic!("{SPENT}"),
        }
    }

    /// Takes the key and the value back.
    #[inline]
    pub fn into_parts(mut self) -> (K, V) {
        self.key.take().zip(self.value.take()).expect(SPENT)
    }

    /// The key and the value in the form that a leaf copies them from. It boxes each, if the tree
    /// boxes its type. The pointers are valid until the entry is next used or borrowed.
    #[inline]
    pub(super) fn slots(&mut self) -> (Slots<KeyColumn<K>>, Slots<ValueColumn<V>>) {
        (self.key.slot(), self.value.slot())
    }

    /// The value's slot, valid until the entry is next used or borrowed.
    #[inline]
    pub(super) fn value_slot(&mut self) -> Slots<ValueColumn<V>> {
        self.value.slot()
    }

    /// Forgets the value, which the tree now owns, and the key if `key_too`. An overwrite leaves
    /// the key here, since the tree keeps its old one. This runs no destructor (update rule 6).
    #[inline]
    pub(super) fn spend(&mut self, key_too: bool) {
        std::mem::forget(std::mem::replace(&mut self.value, Held::Spent));
        if key_too {
            std::mem::forget(std::mem::replace(&mut self.key, Held::Spent));
        }
    }
}

impl<T> Held<T> {
    #[inline]
    fn take(&mut self) -> Option<T> {
        match std::mem::replace(self, Self::Spent) {
            Self::Plain(item) => Some(item),
            // SAFETY: the box was ours, and has left `self`.
            Self::Boxed(item) => Some(*unsafe { Box::from_raw(item.as_ptr()) }),
            Self::Spent => None,
        }
    }

    #[inline]
    fn slot<C: Column<Item = T>>(&mut self) -> Slots<C> {
        if !C::is_inline() && matches!(self, Self::Plain(_)) {
            *self = Self::Boxed(Box::leak(Box::new(self.take().expect(SPENT))).into());
        }
        match self {
            Self::Plain(item) => Slots::at(NonNull::from(item).cast()),
            Self::Boxed(item) if !C::is_inline() => Slots::for_item(item),
            _ => panic!("{SPENT}"),
        }
    }
}

impl<K, V> Drop for NewEntry<K, V> {
    #[inline]
    fn drop(&mut self) {
        drop((self.key.take(), self.value.take()));
    }
}

llx_sync::opaque_debug!([K, V] NewEntry<K, V>);
