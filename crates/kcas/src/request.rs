//! Checking a request before it touches any word.

use crate::raw::Entry;
use crate::{Error, Words};

#[inline]
pub(crate) fn check_count(count: usize) -> Result<(), Error> {
    if count > Words::MAX_ENTRIES { Err(Error::TooManyEntries { count }) } else { Ok(()) }
}

#[inline]
pub(crate) fn check_index(index: usize, len: usize) -> Result<(), Error> {
    if index < len { Ok(()) } else { Err(Error::OutOfRange { index, len }) }
}

/// Checks the lengths in a request to read `indices` into `values`.
#[inline]
#[track_caller]
pub(crate) fn check_buffer(indices: &[usize], values: &[u64]) -> Result<(), Error> {
    assert_eq!(indices.len(), values.len(), "there must be one value for each index");
    check_count(indices.len())
}

/// Checks `entries` for an array of `len` words.
#[inline]
pub(crate) fn check(entries: &[Entry], len: usize) -> Result<(), Error> {
    check_count(entries.len())?;
    let mut seen = BloomFilter::default();
    for (position, &(index, expected, new)) in entries.iter().enumerate() {
        check_index(index, len)?;
        if expected | new > Words::MAX_VALUE {
            return Err(Error::TooWide { index, value: expected.max(new) });
        }
        if seen.insert(index) && entries[..position].iter().any(|earlier| earlier.0 == index) {
            return Err(Error::RepeatedIndex { index });
        }
    }
    Ok(())
}

/// A Bloom filter of indices. It shows cheaply that most indices are not repeats, so an
/// uncontended operation does not have to sort them.
#[derive(Default)]
struct BloomFilter([u64; 16]);

impl BloomFilter {
    /// Adds `index`. False if it was certainly absent.
    #[inline]
    fn insert(&mut self, index: usize) -> bool {
        let hash = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54;
        let (word, bit) = (&mut self.0[hash as usize / 64], 1 << (hash % 64));
        let present = *word & bit != 0;
        *word |= bit;
        present
    }
}
