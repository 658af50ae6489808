//! The public array.

use std::fmt;

use crate::raw::{self, Engine, Entries, Reused};
use crate::{Error, request};

/// An array of 62-bit words, several of which can be changed in one atomic step.
///
/// Every method is linearizable and lock-free, and synchronises as `SeqCst`
/// atomics do. A thread that changes several words gets about 2 KiB of
/// descriptors, which pass to a later thread when it exits. Nothing is
/// allocated for each operation.
///
/// # Panics
///
/// A method that writes, or reads several words, panics if 16,384 other live
/// threads are using llx data structures.
pub struct Words {
    engine: Engine<Reused>,
}

impl Words {
    /// The largest value that a word can hold: 2⁶² − 1.
    pub const MAX_VALUE: u64 = raw::MAX_VALUE;

    /// The most words that one operation can name.
    pub const MAX_ENTRIES: usize = 64;

    /// `len` words that hold 0.
    pub fn new(len: usize) -> Self {
        Self { engine: Engine::new(len) }
    }

    /// How many words there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.engine.len()
    }

    /// Whether there are no words.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Reads a word. This never holds up a writer.
    ///
    /// # Panics
    ///
    /// If `index` is out of range. [`get`](Self::get) returns an error instead.
    #[inline]
    #[track_caller]
    pub fn load(&self, index: usize) -> u64 {
        self.engine.load(index)
    }

    /// Reads a word, if `index` is in range.
    #[inline]
    pub fn get(&self, index: usize) -> Result<u64, Error> {
        request::check_index(index, self.len()).map(|()| self.load(index))
    }

    /// Writes a word, whatever it held.
    pub fn store(&self, index: usize, value: u64) -> Result<(), Error> {
        while !self.compare_exchange(&[(index, self.get(index)?, value)])? {}
        Ok(())
    }

    /// Takes entries `(index, expected, new)`, in any order. If every word holds
    /// its expected value, writes all the new values and returns `true`.
    /// Otherwise writes none and returns `false`. It never fails spuriously.
    ///
    /// # Errors
    ///
    /// A repeated or out-of-range index, a value above
    /// [`MAX_VALUE`](Self::MAX_VALUE), or more than
    /// [`MAX_ENTRIES`](Self::MAX_ENTRIES) entries.
    pub fn compare_exchange(&self, entries: &[(usize, u64, u64)]) -> Result<bool, Error> {
        self.engine.compare_exchange(entries)
    }

    /// Double-compare single-swap: performs `swap`, which is
    /// `(index, expected, new)`, only if `guard`, which is `(index, expected)`,
    /// matches too. Returns whether it wrote.
    ///
    /// Any word can be the guard, even one that other threads are swapping. It
    /// costs as much as a [`compare_exchange`](Self::compare_exchange) of two
    /// words, and has the same errors.
    ///
    /// ```
    /// let words = llx_kcas::Words::new(2);
    /// assert_eq!(words.dcss((0, 0), (1, 0, 7)), Ok(true));
    /// assert_eq!(words.dcss((0, 1), (1, 7, 8)), Ok(false));
    /// assert_eq!(words.load(1), 7);
    /// ```
    pub fn dcss(&self, guard: (usize, u64), swap: (usize, u64, u64)) -> Result<bool, Error> {
        self.compare_exchange(&[(guard.0, guard.1, guard.1), swap])
    }

    /// Reads several words as of one instant.
    ///
    /// It confirms what it read with a [`compare_exchange`](Self::compare_exchange)
    /// that changes nothing, so it costs as much, and has the same errors.
    pub fn load_array<const N: usize>(&self, indices: [usize; N]) -> Result<[u64; N], Error> {
        let mut values = [0; N];
        self.load_into(&indices, &mut values).map(|()| values)
    }

    /// Like [`load_array`](Self::load_array), for a number of words that is known only at
    /// run time. An error leaves `values` unchanged.
    ///
    /// # Panics
    ///
    /// If the two slices differ in length.
    #[track_caller]
    pub fn load_into(&self, indices: &[usize], values: &mut [u64]) -> Result<(), Error> {
        request::check_buffer(indices, values)?;
        let mut entries = Entries::new();
        loop {
            for &index in indices {
                let value = self.get(index)?;
                entries.push((index, value, value));
            }
            if self.compare_exchange(&entries)? {
                values.iter_mut().zip(&entries).for_each(|(value, entry)| *value = entry.1);
                return Ok(());
            }
            entries.clear();
        }
    }

    /// The algorithm underneath, for tests and benchmarks. Not stable.
    #[doc(hidden)]
    pub fn raw(&self) -> &Engine<Reused> {
        &self.engine
    }
}

/// Lists the words. They are read one at a time, not as of one instant.
impl fmt::Debug for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries((0..self.len()).map(|index| self.load(index))).finish()
    }
}
