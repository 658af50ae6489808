//! Which paths an operation tries, and how often.

use std::fmt;

/// A way of combining transactions with a fallback.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Transactional lock elision: the fast path, and then one lock. Transactions
    /// wait while it is held.
    Tle,
    /// The middle path, and then the fallback, which runs alongside it.
    TwoPathConcurrent,
    /// The fast path, and then the fallback, which keeps it out. Before each
    /// attempt an operation waits, for a bounded time, until the fallback is empty.
    TwoPathNonConcurrent,
    /// The fast path, the middle path, and then the fallback. An operation that
    /// finds the fallback in use moves to the middle path, and never waits.
    ThreePath,
}

/// An [`Algorithm`], with the number of attempts that it makes on each path. The constants
/// use the thesis's numbers, and the default is [`THREE_PATH`](Self::THREE_PATH).
///
/// ```
/// # use htm_x86::Policy;
/// let impatient = Policy::THREE_PATH.with_fast_attempts(3).with_search_outside(true);
/// assert_eq!((impatient.fast_attempts(), impatient.middle_attempts()), (3, 10));
/// ```
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Policy {
    algorithm: Algorithm,
    fast: u32,
    middle: u32,
    searches_outside: bool,
}

impl Policy {
    /// 20 attempts on the fast path.
    pub const TLE: Self = Self::of(Algorithm::Tle, 20, 0);
    /// 20 attempts on the middle path.
    pub const TWO_PATH_CONCURRENT: Self = Self::of(Algorithm::TwoPathConcurrent, 0, 20);
    /// 20 attempts on the fast path.
    pub const TWO_PATH_NON_CONCURRENT: Self = Self::of(Algorithm::TwoPathNonConcurrent, 20, 0);
    /// 10 attempts on the fast path, and 10 on the middle path.
    pub const THREE_PATH: Self = Self::of(Algorithm::ThreePath, 10, 10);

    /// The four policies above.
    pub const ALL: [Self; 4] =
        [Self::TLE, Self::TWO_PATH_CONCURRENT, Self::TWO_PATH_NON_CONCURRENT, Self::THREE_PATH];

    const fn of(algorithm: Algorithm, fast: u32, middle: u32) -> Self {
        Self { algorithm, fast, middle, searches_outside: false }
    }

    /// Sets the attempts on the fast path, if the algorithm has one.
    #[must_use]
    pub const fn with_fast_attempts(self, fast: u32) -> Self {
        match self.algorithm {
            Algorithm::TwoPathConcurrent => self,
            _ => Self { fast, ..self },
        }
    }

    /// Sets the attempts on the middle path, if the algorithm has one.
    #[must_use]
    pub const fn with_middle_attempts(self, middle: u32) -> Self {
        match self.algorithm {
            Algorithm::Tle | Algorithm::TwoPathNonConcurrent => self,
            _ => Self { middle, ..self },
        }
    }

    /// Asks a data structure to search before its transaction begins, and to check
    /// inside only where the search ended. Transactions then touch less memory.
    #[must_use]
    pub const fn with_search_outside(self, searches_outside: bool) -> Self {
        Self { searches_outside, ..self }
    }

    /// The algorithm.
    pub const fn algorithm(self) -> Algorithm {
        self.algorithm
    }

    /// The most attempts that an operation makes on the fast path.
    pub const fn fast_attempts(self) -> u32 {
        self.fast
    }

    /// The most attempts that an operation makes on the middle path.
    pub const fn middle_attempts(self) -> u32 {
        self.middle
    }

    /// See [`with_search_outside`](Self::with_search_outside).
    pub const fn searches_outside(self) -> bool {
        self.searches_outside
    }

    /// Whether operations are lock-free if their fallback is: under all but TLE.
    pub const fn is_lock_free(self) -> bool {
        !matches!(self.algorithm, Algorithm::Tle)
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self::THREE_PATH
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tle => "TLE",
            Self::TwoPathConcurrent => "2-path concurrent",
            Self::TwoPathNonConcurrent => "2-path non-concurrent",
            Self::ThreePath => "3-path",
        })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let suffix = if self.searches_outside { ", searching outside" } else { "" };
        f.pad(&format!("{}{suffix}", self.algorithm))
    }
}
