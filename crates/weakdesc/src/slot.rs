//! The memory of one thread's descriptor: a seqlock that readers never wait for.
//!
//! # Protocol
//!
//! 1. The header holds a sequence number and the mutable fields. Number 0
//!    means that there is no descriptor, and matches no handle.
//! 2. Only the owner changes the number. It clears the header, writes the
//!    words, and then stores the next number.
//! 3. A reader trusts the words only if the header had its handle's number
//!    both before and after it copied them.
//! 4. Others change mutable fields only by a CAS of the whole header, which
//!    fails once the number has changed.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, AtomicUsize, fence};
use smallvec::SmallVec;

use crate::{Invalid, Mutables, Writer};

/// Unused words at each end, which keep other allocations off our cache lines.
const PADDING: usize = if cfg!(loom) { 0 } else { 8 };

/// A helper's copy of the words.
pub(crate) type Buffer = SmallVec<[u64; 256]>;

pub(crate) struct Slot {
    header: AtomicU64,
    len: AtomicUsize,
    padded: Box<[AtomicU64]>,
}

impl Slot {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            header: AtomicU64::new(0),
            len: AtomicUsize::new(0),
            padded: (0..capacity + 2 * PADDING).map(|_| AtomicU64::new(0)).collect(),
        }
    }

    #[inline]
    fn words(&self) -> &[AtomicU64] {
        &self.padded[PADDING..self.padded.len() - PADDING]
    }

    /// Replaces the descriptor (rule 2). Only the owner may call this.
    #[inline]
    pub(crate) fn rewrite(
        &self,
        sequence: u64,
        mutables: Mutables,
        encode: impl FnOnce(&mut Writer<'_>),
    ) {
        // Whoever finds the old descriptor gone sees all that its operation did.
        self.store(0, Mutables::ZERO);
        // Pairs with the fence in `copy`: a reader that saw any new word then
        // sees that the header has changed.
        fence(Release);
        let mut writer = Writer::new(self.words());
        encode(&mut writer);
        self.len.store(writer.len(), Relaxed);
        self.store(sequence, mutables);
    }

    /// Overwrites the header. Only the owner may call this.
    #[inline]
    pub(crate) fn store(&self, sequence: u64, mutables: Mutables) {
        // Release: pairs with the load in `mutables`, and publishes the words.
        if cfg!(loom) {
            // Loom does not keep an exchange next to the write that it read. It
            // would let a helper's earlier exchange overtake a plain store.
            self.header.swap(pack(sequence, mutables), Release);
        } else {
            self.header.store(pack(sequence, mutables), Release);
        }
    }

    #[inline]
    pub(crate) fn mutables(&self, sequence: u64) -> Result<Mutables, Invalid> {
        // Acquires from every write of the header. SeqCst, here and in
        // `update`, is for callers whose proofs assume one order of accesses.
        unpack(self.header.load(SeqCst), sequence)
    }

    /// Applies `change` atomically (rule 4), and returns what it was given.
    #[inline]
    pub(crate) fn update(
        &self,
        sequence: u64,
        mut change: impl FnMut(Mutables) -> Option<Mutables>,
    ) -> Result<Mutables, Invalid> {
        let mut found = self.mutables(sequence)?;
        while let Some(new) = change(found) {
            let (old, new) = (pack(sequence, found), pack(sequence, new));
            // Releases to, and acquires from, other accesses of the header.
            match self.header.compare_exchange(old, new, SeqCst, SeqCst) {
                Ok(_) => break,
                Err(header) => found = unpack(header, sequence)?,
            }
        }
        Ok(found)
    }

    /// Appends the words to `buffer` (rule 3). After an error they may be torn.
    pub(crate) fn copy(&self, sequence: u64, buffer: &mut Buffer) -> Result<(), Invalid> {
        self.mutables(sequence)?;
        let words = &self.words()[..self.len.load(Relaxed)];
        buffer.extend(words.iter().map(|word| word.load(Relaxed)));
        // Pairs with the fence in `rewrite`.
        fence(Acquire);
        self.mutables(sequence).map(drop)
    }
}

#[inline]
fn pack(sequence: u64, mutables: Mutables) -> u64 {
    sequence << Mutables::BITS | u64::from(mutables.0)
}

#[inline]
fn unpack(header: u64, sequence: u64) -> Result<Mutables, Invalid> {
    let valid = header >> Mutables::BITS == sequence && sequence != 0;
    if valid { Ok(Mutables(header as u16)) } else { Err(Invalid) }
}
