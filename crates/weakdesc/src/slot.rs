//! The memory of one thread's descriptor. It is a sequence lock (seqlock) whose readers
//! fail instead of retrying, so they never wait.
//!
//! # The seqlock rules
//!
//! 1. The header word holds a sequence number and the mutable fields. Number 0 means that
//!    there is no descriptor, and matches no handle.
//! 2. Only the owner changes the number. It clears the header, writes the immutable words,
//!    and then stores the next number.
//! 3. A reader trusts the words only if the header had its handle's number
//!    both before and after it copied them.
//! 4. Other threads change mutable fields only by a compare-and-swap of the whole header,
//!    which fails once the number has changed.

use llx_sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicU64, AtomicUsize, fence};
use smallvec::SmallVec;

use crate::{Invalid, Mutables, Writer};

/// The number of unused words at each end of `Words::Padded`, to prevent false sharing with
/// neighbouring allocations.
const PADDING: usize = if cfg!(loom) { 0 } else { 8 };

/// The most words that are kept in the slot itself. It is enough for an SCX on six records.
const INLINE: usize = 16;

/// A helper's copy of the words.
pub(crate) type Buffer = SmallVec<[u64; 256]>;

pub(crate) struct Slot {
    header: AtomicU64,
    len: AtomicUsize,
    words: Words,
}

enum Words {
    /// The words, and how many of them may be used.
    Inline([AtomicU64; INLINE], u8),
    Padded(Box<[AtomicU64]>),
}

impl Slot {
    #[inline]
    pub(crate) fn new(capacity: usize) -> Self {
        let zero = |_| AtomicU64::new(0);
        let words = if capacity <= INLINE {
            Words::Inline(std::array::from_fn(zero), capacity as u8)
        } else {
            Words::Padded((0..capacity + 2 * PADDING).map(zero).collect())
        };
        Self { header: AtomicU64::new(0), len: AtomicUsize::new(0), words }
    }

    #[inline]
    fn words(&self) -> &[AtomicU64] {
        match &self.words {
            Words::Inline(words, capacity) => &words[..usize::from(*capacity)],
            Words::Padded(words) => &words[PADDING..words.len() - PADDING],
        }
    }

    /// Replaces the descriptor (seqlock rule 2). Only the owner may call this.
    #[inline(always)]
    pub(crate) fn rewrite(
        &self,
        sequence: u64,
        mutables: Mutables,
        encode: impl FnOnce(&mut Writer<'_>),
    ) {
        // This is a Release store, so a helper that finds the old descriptor gone also sees
        // everything that its operation did.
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
            // Loom may order a later plain store between a compare-and-swap and the write
            // that it read, so a helper's earlier update could overwrite this one. A swap
            // prevents that.
            self.header.swap(pack(sequence, mutables), Release);
        } else {
            self.header.store(pack(sequence, mutables), Release);
        }
    }

    #[inline]
    pub(crate) fn mutables(&self, sequence: u64) -> Result<Mutables, Invalid> {
        // The load acquires from every write of the header. It is `SeqCst`, as is the
        // compare-and-swap in `update`, for callers whose proofs assume a single order of
        // all accesses.
        unpack(self.header.load(SeqCst), sequence)
    }

    /// Applies `change` atomically (seqlock rule 4), and returns the values from before the
    /// change.
    #[inline]
    pub(crate) fn update(
        &self,
        sequence: u64,
        mut change: impl FnMut(Mutables) -> Option<Mutables>,
    ) -> Result<Mutables, Invalid> {
        let mut found = self.mutables(sequence)?;
        while let Some(new) = change(found) {
            let (old, new) = (pack(sequence, found), pack(sequence, new));
            // SeqCst: pairs with the load in `mutables` and with other threads' updates.
            match self.header.compare_exchange(old, new, SeqCst, SeqCst) {
                Ok(_) => break,
                Err(header) => found = unpack(header, sequence)?,
            }
        }
        Ok(found)
    }

    /// Appends the words to `buffer` (seqlock rule 3). After an error they may be torn.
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
