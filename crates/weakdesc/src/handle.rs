//! Handles, each of which identifies one use of a reusable descriptor.

use std::{error, fmt};

const THREAD_BITS: u32 = llx_sync::MAX_THREADS.next_power_of_two().ilog2();
const SEQUENCE_SHIFT: u32 = Handle::TAG_BITS + THREAD_BITS;

// A slot's header packs the sequence number above the mutable fields, so it must have as
// many bits there as in a handle.
const _: () = assert!(SEQUENCE_SHIFT == crate::Mutables::BITS);

/// Names one descriptor of one [`Table`](crate::Table), in a word that an
/// algorithm can store where it would have stored a pointer.
///
/// From the lowest bit up, the word has 2 bits for the caller's tags, 14 of
/// thread id and 48 of sequence number. A table never issues 0. It repeats a
/// handle only after 2⁴⁸ − 1 creations under one thread id.
#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub struct Handle(u64);

impl Handle {
    /// How many low bits of [`to_bits`](Self::to_bits) are always clear.
    pub const TAG_BITS: u32 = 2;

    /// The width of the sequence number.
    pub const SEQUENCE_BITS: u32 = u64::BITS - SEQUENCE_SHIFT;

    #[inline]
    pub(crate) fn new(thread: usize, sequence: u64) -> Self {
        Self(sequence << SEQUENCE_SHIFT | (thread as u64) << Self::TAG_BITS)
    }

    /// The handle in `bits`, ignoring the tag bits. Any word is allowed: one that names no
    /// current descriptor, such as 0, gives an invalid handle.
    #[inline]
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits >> Self::TAG_BITS << Self::TAG_BITS)
    }

    /// The handle as a word, with its tag bits clear.
    #[inline]
    pub const fn to_bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn thread(self) -> usize {
        (self.0 >> Self::TAG_BITS) as usize % (1 << THREAD_BITS)
    }

    #[inline]
    pub(crate) fn sequence(self) -> u64 {
        self.0 >> SEQUENCE_SHIFT
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle")
            .field("thread", &self.thread())
            .field("sequence", &self.sequence())
            .finish()
    }
}

/// The descriptor has been reused, or never existed. The call changed nothing.
///
/// If it has been reused, all that its owner did before reusing it happens
/// before the call that reports this.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Invalid;

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the descriptor has been reused, or never existed")
    }
}

impl error::Error for Invalid {}
