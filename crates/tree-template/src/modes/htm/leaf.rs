//! Reading and editing a leaf inside a transaction.

use std::slice;

use htm_x86::Tx;

use super::schema::HtmSchema;
use crate::store::RawNode;

/// A leaf, as one transaction sees it.
pub(super) struct Leaf<'x, 't, S: HtmSchema> {
    tx: &'x Tx<'t>,
    raw: RawNode<S>,
}

impl<'x, 't, S: HtmSchema> Leaf<'x, 't, S> {
    /// # Safety
    ///
    /// `raw` is a complete leaf that stays allocated until `tx` has ended, and this is
    /// the only handle that is used on it meanwhile.
    pub(super) unsafe fn new(tx: &'x Tx<'t>, raw: RawNode<S>) -> Self {
        Self { tx, raw }
    }

    pub(super) fn keys(&self) -> &[S::Key] {
        // SAFETY: in the transaction, only this handle changes the leaf.
        unsafe { self.raw.inline_keys() }
    }

    pub(super) fn values(&self) -> &[S::Value] {
        // SAFETY: the values are inline words, and only this handle changes them.
        unsafe { slice::from_raw_parts(self.columns().1, self.raw.key_count()) }
    }

    /// Pointers to the first key and the first value. They do not move when the degree changes
    /// within the leaf's capacity.
    #[inline]
    fn columns(&self) -> (*mut S::Key, *mut S::Value) {
        // SAFETY: it is a leaf.
        let values = unsafe { self.raw.values() };
        (self.raw.keys().start().cast().as_ptr(), values.start().cast().as_ptr())
    }
}

/// Here a leaf is *editable* if HTM rule 1 lets the transaction edit it,
/// and its degree is at most `LEAF_CAPACITY` before and after.
impl<S: HtmSchema> Leaf<'_, '_, S> {
    /// # Safety
    ///
    /// The leaf is editable, and has this index.
    pub(super) unsafe fn overwrite(&mut self, index: usize, value: S::Value) {
        // SAFETY: the slot exists, and the transaction may write it.
        unsafe { self.tx.write(self.columns().1.add(index), value) };
    }

    /// # Safety
    ///
    /// The leaf is editable, and `index` is at most the degree.
    #[inline]
    pub(super) unsafe fn insert(&mut self, index: usize, key: S::Key, value: S::Value) {
        let len = self.raw.key_count();
        // SAFETY: the leaf has room for one more entry, and the transaction may write it.
        unsafe {
            (index..len).rev().for_each(|from| self.shift(from, from + 1));
            self.put(index, key, value);
            self.set_len(len + 1);
        }
    }

    /// # Safety
    ///
    /// The leaf is editable, and has this index.
    #[inline]
    pub(super) unsafe fn remove(&mut self, index: usize) {
        let len = self.raw.key_count();
        // SAFETY: every index is below the degree, and the transaction may write the leaf.
        unsafe {
            (index + 1..len).for_each(|from| self.shift(from, from - 1));
            self.set_len(len - 1);
        }
    }

    /// # Safety
    ///
    /// The leaf is editable, and the first `len` slots are written.
    pub(super) unsafe fn set_len(&mut self, len: usize) {
        // SAFETY: the transaction may write the count, and a degree fits in 16 bits.
        unsafe { self.tx.write(self.raw.key_count_slot(), len as u16) };
    }

    /// # Safety
    ///
    /// The leaf is editable. `from` is written, and `to` is below the capacity.
    #[inline]
    unsafe fn shift(&mut self, from: usize, to: usize) {
        let (keys, values) = self.columns();
        // SAFETY: `from` is initialised, and `to` is a slot that the transaction may write.
        unsafe { self.put(to, keys.add(from).read(), values.add(from).read()) };
    }

    /// # Safety
    ///
    /// The leaf is editable, and `index` is below the capacity.
    #[inline]
    unsafe fn put(&mut self, index: usize, key: S::Key, value: S::Value) {
        let (keys, values) = self.columns();
        // SAFETY: both slots exist, and the transaction may write them.
        unsafe {
            self.tx.write(keys.add(index), key);
            self.tx.write(values.add(index), value);
        }
    }
}
