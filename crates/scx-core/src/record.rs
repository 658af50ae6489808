//! The word in each record that LLX and SCX synchronize on, and its states.
//!
//! | State | Low bits | Rest of the word |
//! |---|---|---|
//! | free | `00` | a version, which grows each time the record is thawed |
//! | frozen | `01` | the name of the descriptor of the SCX that froze it |
//! | finalized | `10` | zero |
//!
//! In the thesis, a finished SCX leaves its descriptor in the word, so each LLX has to read
//! that descriptor's state from another thread's cache line. Here an SCX thaws its records
//! when it ends, and an uncontended LLX reads only the record.
//!
//! There is no ABA problem. A version never recurs. Nor does a name, unless its thread
//! makes 2⁴⁸ − 1 more SCXs while a helper is stalled.
//!
//! Every access is `SeqCst` and pairs with every other. Freezing publishes the
//! descriptor; thawing and finalizing publish the new field and what the
//! install hook wrote; and all VLXs agree on one order of SCXs.

use std::marker::PhantomData;

use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::SeqCst;

const STATE: u64 = 0b11;
const FREE: u64 = 0b00;
const FROZEN: u64 = 0b01;
const FINALIZED: u64 = 0b10;
const NEXT_VERSION: u64 = STATE + 1;

/// The synchronisation word of one record. Put it beside the fields it guards.
#[derive(Debug, Default)]
pub struct Record {
    info: AtomicU64,
}

pub(crate) enum State<'r> {
    Free(Link<'r>),
    /// Frozen by the SCX whose descriptor has this name.
    Frozen(u64),
    Finalized,
}

impl Record {
    /// The word of a record that no SCX has touched.
    #[inline]
    pub fn new() -> Self {
        Self { info: AtomicU64::new(FREE) }
    }

    /// Whether an SCX has finalized the record. Once true, it stays true.
    #[inline]
    pub fn is_finalized(&self) -> bool {
        matches!(self.state(), State::Finalized)
    }

    #[inline]
    pub(crate) fn state(&self) -> State<'_> {
        let info = self.info.load(SeqCst);
        match info & STATE {
            FREE => State::Free(Link { record: self, tagged: info, borrow: PhantomData }),
            FROZEN => State::Frozen(info & !STATE),
            _ => State::Finalized,
        }
    }
}

/// A record, and the version of it that an LLX saw.
#[derive(Clone, Copy, Debug)]
// This order keeps the padding of a 32-bit target in the middle. With it at the end,
// LLVM 22 for ARMv7 steps through a slice of links by 12 bytes and not by 16.
#[repr(C)]
pub struct Link<'r> {
    /// Not a reference: a descriptor's copy may outlive its records.
    record: *const Record,
    /// The version that the LLX saw, with the `FINALIZED` bit set if the SCX is to finalize
    /// the record.
    tagged: u64,
    borrow: PhantomData<&'r Record>,
}

// SAFETY: the raw pointer is used only as a `&Record`, which is `Send` because `Record` is
// `Sync`.
unsafe impl Send for Link<'_> {}
// SAFETY: a shared link gives access only to a `&Record`, and `Record` is `Sync`.
unsafe impl Sync for Link<'_> {}

impl<'r> Link<'r> {
    /// The same link, asking the SCX that gets it to finalize the record.
    #[inline]
    #[must_use]
    pub fn finalizing(self) -> Self {
        Self { tagged: self.tagged | FINALIZED, ..self }
    }

    #[inline]
    pub(crate) fn to_words(self) -> [u64; 2] {
        [self.record.expose_provenance() as u64, self.tagged]
    }

    /// # Safety
    ///
    /// The words are from `to_words`. Unless the record is known to be allocated, the only
    /// methods called on the result are `address` and `is_to`, which do not follow the
    /// pointer.
    pub(crate) unsafe fn from_words([record, tagged]: [u64; 2]) -> Self {
        let record = std::ptr::with_exposed_provenance(record as usize);
        Self { record, tagged, borrow: PhantomData }
    }

    pub(crate) fn address(self) -> *const () {
        self.record.cast()
    }

    pub(crate) fn is_to(self, record: &Record) -> bool {
        std::ptr::eq(self.record, record)
    }

    #[inline]
    fn info(self) -> &'r AtomicU64 {
        // SAFETY: a link from `Record::state` borrows its record for `'r`. For one from
        // `from_words`, that function's caller guarantees that the record is allocated.
        unsafe { &(*self.record).info }
    }

    #[inline]
    fn version(self) -> u64 {
        self.tagged & !STATE
    }

    #[inline]
    pub(crate) fn is_current(self) -> bool {
        self.info().load(SeqCst) == self.version()
    }

    /// Freezes the record if it still has the linked version. Returns true if it is now
    /// frozen for `name`, whichever thread did that.
    #[inline]
    pub(crate) fn freeze(self, name: u64) -> bool {
        match self.info().compare_exchange(self.version(), name | FROZEN, SeqCst, SeqCst) {
            Ok(_) => true,
            Err(found) => found == name | FROZEN,
        }
    }

    /// Thaws the record to its next version, if it is still frozen for `name`.
    #[inline]
    pub(crate) fn thaw(self, name: u64) {
        let next = self.version() + NEXT_VERSION;
        let _ = self.info().compare_exchange(name | FROZEN, next, SeqCst, SeqCst);
    }

    /// The record's word, and the value that a committed SCX leaves in it.
    #[cfg(feature = "htm")]
    #[inline]
    pub(crate) fn settled(self) -> (&'r AtomicU64, u64) {
        let is_thawed = self.tagged & FINALIZED == 0;
        (self.info(), if is_thawed { self.version() + NEXT_VERSION } else { FINALIZED })
    }

    /// Ends a committed SCX's hold on the record: finalizes or thaws it.
    #[inline]
    pub(crate) fn settle(self, name: u64) {
        if self.tagged & FINALIZED == 0 {
            self.thaw(name);
        } else {
            // A plain store is enough: a finalized record never changes, so a late helper
            // only writes the same value again.
            self.info().store(FINALIZED, SeqCst);
        }
    }
}
