//! Reading and editing a leaf inside a transaction.

use std::slice;

use htm_x86::Tx;

use super::HtmSchema;
use super::search::keys;
use crate::raw::RawNode;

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
    #[inline(always)]
    pub(super) unsafe fn new(tx: &'x Tx<'t>, raw: RawNode<S>) -> Self {
        Self { tx, raw }
    }

    #[inline(always)]
    pub(super) fn raw(&self) -> RawNode<S> {
        self.raw
    }

    #[inline(always)]
    pub(super) fn keys(&self) -> &[S::Key] {
        // SAFETY: in the transaction, only this handle changes the leaf.
        unsafe { keys(&self.raw) }
    }

    #[inline(always)]
    pub(super) fn values(&self) -> &[S::Value] {
        // SAFETY: as in `keys`.
        unsafe { slice::from_raw_parts(self.columns().1, self.raw.key_count()) }
    }

    /// They do not move when the degree changes within the leaf's capacity.
    #[inline(always)]
    fn columns(&self) -> (*mut S::Key, *mut S::Value) {
        // SAFETY: it is a leaf.
        let values = unsafe { self.raw.values() };
        (self.raw.keys().start().cast().as_ptr(), values.start().cast().as_ptr())
    }
}

/// Each of these requires that the leaf is not shared, or that rule 1 lets the
/// transaction edit it, and that its degree is at most `LEAF_CAPACITY` before and after.
impl<S: HtmSchema> Leaf<'_, '_, S> {
    /// # Safety
    ///
    /// As above, and the leaf has this index.
    #[inline(always)]
    pub(super) unsafe fn overwrite(&mut self, index: usize, value: S::Value) {
        // SAFETY: by the caller's promise.
        unsafe { self.tx.write(self.columns().1.add(index), value) };
    }

    /// # Safety
    ///
    /// As above, and `index` is at most the degree.
    #[inline(always)]
    pub(super) unsafe fn insert(&mut self, index: usize, key: S::Key, value: S::Value) {
        let len = self.raw.key_count();
        // SAFETY: by the caller's promise.
        unsafe {
            (index..len).rev().for_each(|from| self.shift(from, from + 1));
            self.put(index, key, value);
            self.set_len(len + 1);
        }
    }

    /// # Safety
    ///
    /// As above, and the leaf has this index.
    #[inline(always)]
    pub(super) unsafe fn remove(&mut self, index: usize) {
        let len = self.raw.key_count();
        // SAFETY: by the caller's promise.
        unsafe {
            (index + 1..len).for_each(|from| self.shift(from, from - 1));
            self.set_len(len - 1);
        }
    }

    /// # Safety
    ///
    /// As above, and the first `len` slots are written.
    #[inline(always)]
    pub(super) unsafe fn set_len(&mut self, len: usize) {
        // SAFETY: by the caller's promise. A degree fits in 16 bits.
        unsafe { self.tx.write(self.raw.key_count_slot(), len as u16) };
    }

    /// # Safety
    ///
    /// As above. `from` is written, and `to` is below the capacity.
    #[inline(always)]
    unsafe fn shift(&mut self, from: usize, to: usize) {
        let (keys, values) = self.columns();
        // SAFETY: by the caller's promise.
        unsafe { self.put(to, keys.add(from).read(), values.add(from).read()) };
    }

    /// # Safety
    ///
    /// As above, and `index` is below the capacity.
    #[inline(always)]
    unsafe fn put(&mut self, index: usize, key: S::Key, value: S::Value) {
        let (keys, values) = self.columns();
        // SAFETY: by the caller's promise.
        unsafe {
            self.tx.write(keys.add(index), key);
            self.tx.write(values.add(index), value);
        }
    }
}
