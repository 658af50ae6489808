//! The array whose operations first try hardware transactions.

use std::fmt;

use htm_x86::{Abort, Htm, Paths, Policy, Route, Rtm, Stats};

use crate::raw::Entries;
use crate::{Error, Words, request};

/// [`Words`] whose operations run as hardware transactions where they can. Needs the
/// `htm` feature.
///
/// Its methods have the same guarantees, errors and panics as those of [`Words`], except
/// that with transactions, [`Policy::TLE`] (transactional lock elision) is not lock-free.
///
/// | Path | A k-CAS | Runs alongside |
/// |---|---|---|
/// | fast | Compares and writes the words in a transaction. | fast, middle |
/// | middle | Does the same, and aborts at a word that a fallback operation holds. | all |
/// | fallback | Is that of [`Words`]. | middle, fallback |
///
/// Without Intel's Restricted Transactional Memory (RTM), every operation takes the
/// fallback path. The other two have been tested only on emulated transactions.
///
/// ```
/// let seats = llx_kcas::HtmWords::new(8);
/// assert!(seats.compare_exchange(&[(2, 0, 7), (3, 0, 7)])?);
/// assert_eq!(seats.load_array([2, 3, 4])?, [7, 7, 0]);
/// # Ok::<(), llx_kcas::Error>(())
/// ```
pub struct HtmWords<H: Htm = Rtm> {
    words: Words,
    paths: Paths<H>,
}

impl HtmWords {
    /// `len` words that hold 0, with the 3-path policy.
    pub fn new(len: usize) -> Self {
        Self::with_policy(len, Policy::default())
    }

    /// `len` words that hold 0, with another policy or other numbers of attempts.
    ///
    /// ```
    /// # use llx_kcas::{HtmWords, Policy};
    /// let words = HtmWords::with_policy(4, Policy::THREE_PATH.with_fast_attempts(3));
    /// assert_eq!(words.policy().fast_attempts(), 3);
    /// ```
    pub fn with_policy(len: usize, policy: Policy) -> Self {
        Self::with_htm(len, policy, Rtm::detect())
    }
}

impl<H: Htm> HtmWords<H> {
    /// `len` words that hold 0, on any source of transactions.
    pub fn with_htm(len: usize, policy: Policy, htm: H) -> Self {
        Self { words: Words::new(len), paths: Paths::with_htm(policy, htm) }
    }

    /// How many words there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// Whether there are no words.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Reads a word, like [`Words::load`]. One word needs no transaction, so none is tried.
    #[inline]
    #[track_caller]
    pub fn load(&self, index: usize) -> u64 {
        self.words.load(index)
    }

    /// Reads a word if `index` is in range, like [`Words::get`].
    #[inline]
    pub fn get(&self, index: usize) -> Result<u64, Error> {
        self.words.get(index)
    }

    /// Writes a word, whatever it held, like [`Words::store`].
    pub fn store(&self, index: usize, value: u64) -> Result<(), Error> {
        while !self.compare_exchange(&[(index, self.get(index)?, value)])? {}
        Ok(())
    }

    /// Compares and replaces several words atomically, like [`Words::compare_exchange`].
    #[inline]
    pub fn compare_exchange(&self, entries: &[(usize, u64, u64)]) -> Result<bool, Error> {
        if self.is_accelerated() {
            self.compare_exchange_on_paths(entries)
        } else {
            self.words.compare_exchange(entries)
        }
    }

    #[inline(never)]
    fn compare_exchange_on_paths(&self, entries: &[(usize, u64, u64)]) -> Result<bool, Error> {
        request::check(entries, self.len())?;
        let engine = self.words.raw();
        Ok(self.paths.run(|route| match route {
            Route::Fast(turn) => {
                turn.transact(|tx| engine.compare_exchange_in::<false>(tx, entries))
            }
            Route::Middle(turn) => {
                turn.transact(|tx| engine.compare_exchange_in::<true>(tx, entries))
            }
            // Use the lock-free algorithm even under TLE's lock: `load` ignores that lock,
            // and would see a sequential update half done.
            Route::Fallback | Route::Locked(_) => Ok(engine.perform(entries)),
        }))
    }

    /// Double-compare single-swap, like [`Words::dcss`].
    ///
    /// ```
    /// let words = llx_kcas::HtmWords::new(2);
    /// assert_eq!(words.dcss((0, 0), (1, 0, 7)), Ok(true));
    /// assert_eq!(words.dcss((0, 1), (1, 7, 8)), Ok(false));
    /// ```
    pub fn dcss(&self, guard: (usize, u64), swap: (usize, u64, u64)) -> Result<bool, Error> {
        self.compare_exchange(&[(guard.0, guard.1, guard.1), swap])
    }

    /// Reads several words as of one instant, like [`Words::load_array`]. In a transaction
    /// it writes to no word.
    pub fn load_array<const N: usize>(&self, indices: [usize; N]) -> Result<[u64; N], Error> {
        let mut values = [0; N];
        self.load_into(&indices, &mut values).map(|()| values)
    }

    /// Reads several words as of one instant into `values`, like [`Words::load_into`].
    #[track_caller]
    pub fn load_into(&self, indices: &[usize], values: &mut [u64]) -> Result<(), Error> {
        if !self.is_accelerated() {
            return self.words.load_into(indices, values);
        }
        request::check_buffer(indices, values)?;
        let entries: Entries = indices.iter().map(|&index| (index, 0, 0)).collect();
        request::check(&entries, self.len())?;
        self.paths.run(|route| match route {
            Route::Fast(turn) => turn.transact(|_| self.read::<false>(indices, values).map(Ok)),
            Route::Middle(turn) => turn.transact(|_| self.read::<true>(indices, values).map(Ok)),
            Route::Fallback | Route::Locked(_) => Ok(self.words.load_into(indices, values)),
        })
    }

    /// The policy that the array was made with.
    pub fn policy(&self) -> Policy {
        self.paths.policy()
    }

    /// The source of transactions, for a test to inject aborts into.
    #[doc(hidden)]
    pub fn htm(&self) -> &H {
        self.paths.htm()
    }

    /// Whether transactions are tried. If not, the policy makes no difference.
    #[inline]
    pub fn is_accelerated(&self) -> bool {
        self.paths.is_accelerated()
    }

    /// The operations, commits and aborts on each path so far. Without transactions
    /// nothing is counted.
    ///
    /// ```
    /// let words = llx_kcas::HtmWords::new(2);
    /// words.compare_exchange(&[(0, 0, 1), (1, 0, 1)])?;
    /// assert_eq!(words.stats().completed(), u64::from(words.is_accelerated()));
    /// # Ok::<(), llx_kcas::Error>(())
    /// ```
    pub fn stats(&self) -> Stats {
        self.paths.stats()
    }

    #[inline]
    fn read<const MIDDLE: bool>(&self, indices: &[usize], values: &mut [u64]) -> Result<(), Abort> {
        for (value, &index) in values.iter_mut().zip(indices) {
            *value = self.words.raw().load_in::<MIDDLE>(index)?;
        }
        Ok(())
    }
}

/// Lists the words. They are read one at a time, not as of one instant.
impl<H: Htm> fmt::Debug for HtmWords<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.words.fmt(f)
    }
}
