//! A key and a value on their way into a tree.

use std::ptr::NonNull;

use llx_node::boxes::{has_pairs, may_pair, new_pair, new_single, take_pair, take_single};
use llx_node::{Column, Format, KeyColumn, Slots, ValueColumn, is_always_inline};

const SPENT: &str = "this entry is already in a tree";

/// A key and a value to insert. It survives failed attempts, so that neither
/// is cloned or boxed again for a retry. They change boxes only if the next attempt stores them
/// differently, as an overwrite after an insertion may, or an update of another tree.
///
/// Once an update has moved it into a tree, it is *spent*. Using a spent entry may panic.
pub struct NewEntry<K, V> {
    key: Held<K>,
    value: Held<V>,
}

/// A key or a value. Each attempt first puts it in the form that its tree needs.
enum Held<T> {
    Plain(T),
    /// In a single box of ours.
    Single(NonNull<T>),
    /// In an intact pair of ours. The key and the value are both `Paired`, or neither is.
    Paired(NonNull<T>),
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

    /// A key with no value, which names an entry to remove. It cannot be inserted.
    #[inline]
    pub(super) fn without_value(key: K) -> Self {
        Self { key: Held::Plain(key), value: Held::Spent }
    }

    /// The key.
    #[inline]
    pub fn key(&self) -> &K {
        match &self.key {
            Held::Plain(key) => key,
            // SAFETY: the box is ours.
            Held::Single(key) | Held::Paired(key) if !KeyColumn::<K>::is_inline() => unsafe {
                key.as_ref()
            },
            _ => panic!("{SPENT}"),
        }
    }

    /// Takes the key and the value back.
    #[inline]
    pub fn into_parts(mut self) -> (K, V) {
        self.unpair();
        self.key.take().zip(self.value.take()).expect(SPENT)
    }

    /// The key and the value in the form that a leaf copies them from, boxed as the tree boxes
    /// them. A leaf must take both, since they may share a box. The pointers are valid until the
    /// entry is next used or borrowed.
    #[inline]
    pub(super) fn slots<F: Format<Key = K, Value = V>>(
        &mut self,
    ) -> (Slots<KeyColumn<K>>, Slots<ValueColumn<F>>) {
        if const { !may_pair::<K, V>() } || !has_pairs::<F>() {
            self.unpack::<F>();
            return (self.key.slot(), self.value.slot());
        }
        if !matches!(self.key, Held::Paired(_)) {
            let (key, value) = self.key.take().zip(self.value.take()).expect(SPENT);
            let (key, value) = new_pair(key, value);
            (self.key, self.value) = (Held::Paired(key), Held::Paired(value));
        }
        let (Held::Paired(key), Held::Paired(value)) = (&self.key, &self.value) else {
            unreachable!("a key is paired only with its value")
        };
        (Slots::for_item(key), Slots::for_item(value))
    }

    /// The value's slot, for a leaf that keeps its old key. It is valid until the entry is next
    /// used or borrowed.
    #[inline]
    pub(super) fn value_slot<F: Format<Value = V>>(&mut self) -> Slots<ValueColumn<F>> {
        self.unpack::<F>();
        self.value.slot()
    }

    /// Takes the value out of a pair, and out of any box if the format has its values inline.
    #[inline]
    fn unpack<F: Format>(&mut self) {
        self.unpair();
        // An attempt on another tree may have boxed the value.
        if F::wants_inline_values() && matches!(self.value, Held::Single(_)) {
            self.value = Held::Plain(self.value.take().expect(SPENT));
        }
    }

    /// Moves the key and the value out of their pair, if they are in one.
    #[inline]
    fn unpair(&mut self) {
        if const { may_pair::<K, V>() }
            && !is_always_inline::<V>()
            && let Held::Paired(key) = self.key
        {
            // SAFETY: the pair is ours and intact, and both pointers to it are overwritten.
            let (key, value) = unsafe { take_pair(key) };
            (self.key, self.value) = (Held::Plain(key), Held::Plain(value));
        }
    }

    /// Forgets the value, which the tree now owns, and the key if `key_too`. An overwrite leaves
    /// the key here, since the tree keeps its old one. This runs no destructor (update rule 6).
    ///
    /// `key_too` is true after [`slots`](Self::slots), and false after
    /// [`value_slot`](Self::value_slot).
    #[inline]
    pub(super) fn spend(&mut self, key_too: bool) {
        debug_assert!(key_too || !matches!(self.key, Held::Paired(_)), "a leaf took half a pair");
        std::mem::forget(std::mem::replace(&mut self.value, Held::Spent));
        if key_too {
            std::mem::forget(std::mem::replace(&mut self.key, Held::Spent));
        }
    }
}

impl<T> Held<T> {
    /// The item, unless it is spent. It must not be in a pair.
    #[inline]
    fn take(&mut self) -> Option<T> {
        match std::mem::replace(self, Self::Spent) {
            Self::Plain(item) => Some(item),
            // SAFETY: the box was ours, and has left `self`.
            Self::Single(item) => Some(unsafe { take_single(item) }),
            Self::Paired(_) | Self::Spent => None,
        }
    }

    #[inline]
    fn slot<C: Column<Item = T>>(&mut self) -> Slots<C> {
        if !C::is_inline() && matches!(self, Self::Plain(_)) {
            *self = Self::Single(new_single(self.take().expect(SPENT)));
        }
        match self {
            Self::Plain(item) => Slots::at(NonNull::from(item).cast()),
            Self::Single(item) if !C::is_inline() => Slots::for_item(item),
            _ => panic!("{SPENT}"),
        }
    }
}

impl<K, V> Drop for NewEntry<K, V> {
    #[inline]
    fn drop(&mut self) {
        self.unpair();
        drop((self.key.take(), self.value.take()));
    }
}

llx_sync::opaque_debug!([K, V] NewEntry<K, V>);
