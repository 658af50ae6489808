//! The interface between the algorithm and the storage of its descriptors.
//!
//! A descriptor's *name* is a word with its two low bits clear. No other
//! descriptor may have that name while any thread holds or has opened it.

use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::SeqCst;
use smallvec::SmallVec;

use crate::Words;

/// An index, the value expected there, and the new value.
pub type Entry = (usize, u64, u64);

/// A copy of an operation's entries. It never spills to the heap.
pub type Entries = SmallVec<[Entry; Words::MAX_ENTRIES]>;

/// Whether an operation has been decided, and how.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum State {
    Undecided,
    Succeeded,
    Failed,
}

impl State {
    /// The inverse of `state as u64`. It looks at the two low bits only.
    #[inline]
    pub fn from_low_bits(bits: u64) -> Self {
        match bits & 3 {
            0 => Self::Undecided,
            1 => Self::Succeeded,
            _ => Self::Failed,
        }
    }
}

/// The fields of a DCSS descriptor. It needs no index, since a helper finds it in the word
/// that it applies to.
#[derive(Clone, Copy, Debug)]
pub struct Dcss {
    /// The name of the operation that wants the word.
    pub operation: u64,
    pub expected: u64,
}

/// A word, and what was just read from it.
#[derive(Clone, Copy, Debug)]
pub struct Sighting<'w> {
    pub(crate) word: &'w AtomicU64,
    pub(crate) bits: u64,
}

impl<'w> Sighting<'w> {
    #[inline]
    pub(crate) fn of(word: &'w AtomicU64) -> Self {
        Self { word, bits: word.load(SeqCst) }
    }

    /// Whether the word still holds what was read.
    #[inline]
    pub fn is_current(self) -> bool {
        self.word.load(SeqCst) == self.bits
    }

    /// Writes `bits` if the word still holds what was read. Otherwise returns what it holds
    /// now.
    #[inline]
    pub(crate) fn replace(self, bits: u64) -> Result<(), Self> {
        let result = self.word.compare_exchange(self.bits, bits, SeqCst, SeqCst);
        result.map(drop).map_err(|bits| Self { bits, ..self })
    }
}

/// The descriptors of one array.
pub trait Store: Default {
    type Session<'s>: Session
    where
        Self: 's;

    /// Begins a call. The algorithm opens only descriptors whose marks it reads after this.
    fn enter(&self) -> Self::Session<'_>;
}

/// One thread's access to a [`Store`], for one call.
///
/// A thread holds at most one descriptor of each kind that it created, and drops it only
/// when no word holds its mark (k-CAS rule 6). The `open` methods return `None` only if the
/// mark in the sighting has left its word.
pub trait Session {
    type Operation<'a>: Operation
    where
        Self: 'a;

    /// Keeps a DCSS descriptor's name from being given to another.
    type Hold<'a>
    where
        Self: 'a;

    /// Creates an undecided operation.
    fn create(&self, entries: &[Entry]) -> Self::Operation<'_>;

    /// Opens the operation named by the claim or lock in `sighting`, or by the DCSS there,
    /// which the caller has open.
    fn open(&self, name: u64, sighting: Sighting<'_>) -> Option<Self::Operation<'_>>;

    /// Creates a DCSS descriptor, and gives its name.
    fn create_dcss(&self, dcss: Dcss) -> (u64, Self::Hold<'_>);

    /// Opens the DCSS descriptor named by the mark in `sighting`.
    fn open_dcss(&self, name: u64, sighting: Sighting<'_>) -> Option<(Dcss, Self::Hold<'_>)>;
}

/// A k-CAS descriptor. Its methods return `None` if its owner has released it.
pub trait Operation {
    fn name(&self) -> u64;

    fn entries(&self) -> Option<Entries>;

    fn state(&self) -> Option<State>;

    /// Decides the operation, unless it is decided. Returns its outcome.
    fn decide(&self, outcome: State) -> Option<State>;

    /// Whether the operation is undecided. A helper calls this before it creates a DCSS for
    /// the operation, and keeps `self` until that DCSS has left its word.
    fn join(&mut self) -> bool {
        self.state() == Some(State::Undecided)
    }
}
