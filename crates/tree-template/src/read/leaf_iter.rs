//! Iterating over one leaf.
//!
//! With the `bounded` feature, a signal can abandon a search at any instruction, without
//! unwinding (bounded rule 1, in `modes::bounded`). Searches run this code, so it must not
//! allocate, take a lock or hold a value that has a destructor.

use std::fmt;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ops::Range;
use std::ptr::NonNull;

use llx_node::{Format, KeyColumn, Slots, is_always_inline};

use super::node::Node;
use crate::schema::Schema;
use crate::store::NodeFormat;

/// A flag that is added to both ends of `LeafIter::indices` if the values are inline only because
/// of `InLeaf`. No leaf has so many entries, so it cannot be taken for part of an index. A separate
/// field would make every scan copy more, whatever its types.
const IN_LEAF: usize = 1 << 16;

/// Whether values of type `V` may be inline in one tree and boxed in another. `InLeaf` can make any
/// `Copy` type inline, and a type with no destructor may be `Copy`.
#[inline]
fn depends_on_schema<V>() -> bool {
    (const { !needs_drop::<V>() }) && !is_always_inline::<V>()
}

/// Some consecutive entries of a leaf. The default one is empty.
pub struct LeafIter<'g, K, V> {
    /// The slots at `indices` are pinned for `'g`.
    keys: Slots<KeyColumn<K>>,
    /// The first slot, which holds a value or a pointer to one.
    values: NonNull<u8>,
    indices: Range<usize>,
    borrow: PhantomData<(&'g K, &'g V)>,
}

// SAFETY: it is a sequence of shared references.
unsafe impl<K: Sync, V: Sync> Send for LeafIter<'_, K, V> {}
// SAFETY: it is a sequence of shared references, and `&self` gives no more than those.
unsafe impl<K: Sync, V: Sync> Sync for LeafIter<'_, K, V> {}

impl<'g, S: Schema> Node<'g, S> {
    /// The entries at `indices`. An inverted range is empty.
    ///
    /// # Panics
    ///
    /// If the node is internal, or the range ends beyond its degree.
    #[inline]
    pub fn entries(self, indices: Range<usize>) -> LeafIter<'g, S::Key, S::Value> {
        assert!(self.is_leaf() && indices.end <= self.degree(), "the node has no such entries");
        // SAFETY: it is a leaf.
        let values = unsafe { self.raw.values() }.start();
        let indices = if depends_on_schema::<S::Value>() && NodeFormat::<S>::wants_inline_values() {
            indices.start.min(indices.end) + IN_LEAF..indices.end + IN_LEAF
        } else {
            indices
        };
        LeafIter { keys: self.raw.keys(), values, indices, borrow: PhantomData }
    }
}

impl<'g, K, V> LeafIter<'g, K, V> {
    /// # Safety
    ///
    /// `index` is from `indices`.
    #[inline]
    unsafe fn entry(&self, index: usize) -> (&'g K, &'g V) {
        let (index, is_inline) = if depends_on_schema::<V>() {
            (index % IN_LEAF, index >= IN_LEAF)
        } else {
            (index, is_always_inline::<V>())
        };
        // SAFETY: the slots at `indices` are initialised, and pinned for `'g`.
        unsafe {
            let value: NonNull<V> = if is_inline {
                self.values.cast().add(index)
            } else {
                self.values.cast().add(index).read()
            };
            (self.keys.item(index).as_ref(), value.as_ref())
        }
    }
}

impl<'g, K, V> Iterator for LeafIter<'g, K, V> {
    type Item = (&'g K, &'g V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: the index is from `indices`.
        self.indices.next().map(|index| unsafe { self.entry(index) })
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }

    #[inline]
    fn count(self) -> usize {
        self.len()
    }
}

impl<K, V> DoubleEndedIterator for LeafIter<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        // SAFETY: the index is from `indices`.
        self.indices.next_back().map(|index| unsafe { self.entry(index) })
    }
}

impl<K, V> ExactSizeIterator for LeafIter<'_, K, V> {}
impl<K, V> FusedIterator for LeafIter<'_, K, V> {}

impl<K, V> Default for LeafIter<'_, K, V> {
    #[inline]
    fn default() -> Self {
        let (keys, values) = (Slots::at(NonNull::dangling()), NonNull::dangling());
        Self { keys, values, indices: 0..0, borrow: PhantomData }
    }
}

impl<K, V> Clone for LeafIter<'_, K, V> {
    #[inline]
    fn clone(&self) -> Self {
        Self { indices: self.indices.clone(), ..*self }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for LeafIter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
