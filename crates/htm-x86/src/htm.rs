//! The interface to transactions, and its implementation on Intel's hardware.

use llx_sync::OnDrop;

use crate::instructions::{xabort, xbegin, xend};
use crate::{Abort, Status, Support, Tx, support};

/// A source of transactions. The trait is sealed.
///
/// A transaction takes effect at one instant, even for threads that use no transactions, or
/// it aborts and has no effect. There is no guarantee that it ever commits.
pub trait Htm: Sealed + Send + Sync + 'static {
    /// Whether transactions are worth trying. The answer never changes.
    fn is_available(&self) -> bool;

    /// Tries `body` once, as a transaction.
    ///
    /// # Errors
    ///
    /// If the transaction aborts, which it does if `body` gives an error, or if
    /// transactions are not available.
    fn transact<'t, T>(&self, body: impl FnOnce(&Tx<'t>) -> Result<T, Abort>) -> Result<T, Status>;
}

/// The sealed part of [`Htm`].
pub trait Sealed {}

/// The processor's transactions. It executes no instruction that the processor
/// lacks.
///
/// A panic in a transaction aborts it, and so is undone with the rest.
///
/// ```
/// use htm_x86::{Htm, Rtm};
///
/// let rtm = Rtm::detect();
/// match rtm.transact(|_| Ok(6 * 7)) {
///     Ok(answer) => assert!(answer == 42 && rtm.is_available()),
///     Err(status) => println!("{status}"),
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Rtm {
    is_available: bool,
}

impl Rtm {
    /// Available if [`support`] says that RTM is usable.
    pub fn detect() -> Self {
        Self { is_available: support() == Support::Usable }
    }

    /// Never available, whatever the processor offers. It is a baseline for benchmarks.
    pub const fn disabled() -> Self {
        Self { is_available: false }
    }

    /// Available, whatever the processor reports.
    ///
    /// # Safety
    ///
    /// The processor or emulator can execute the RTM instructions without faulting, as
    /// Valgrind can execute `xbegin`.
    pub const unsafe fn assume_available() -> Self {
        Self { is_available: true }
    }
}

impl Default for Rtm {
    fn default() -> Self {
        Self::detect()
    }
}

impl Sealed for Rtm {}

impl Htm for Rtm {
    #[inline]
    fn is_available(&self) -> bool {
        self.is_available
    }

    #[inline]
    fn transact<'t, T>(&self, body: impl FnOnce(&Tx<'t>) -> Result<T, Abort>) -> Result<T, Status> {
        if !self.is_available {
            return Err(Status::SPURIOUS);
        }
        // SAFETY: `is_available` is true only if `detect` found RTM, or the caller of
        // `assume_available` guaranteed it.
        unsafe { xbegin() }?;
        // Abort if `body` panics, so that unwinding never leaves a transaction open.
        // SAFETY: `xbegin` has just succeeded, so the processor has RTM.
        let unwinding = OnDrop(|| unsafe { xabort::<{ Abort::Escalate as u8 }>() });
        let result = body(&Tx::new());
        std::mem::forget(unwinding);
        // SAFETY: `xbegin` succeeded, so the processor has RTM. The transaction is still
        // open, since safe code in `body` cannot have ended it.
        unsafe {
            match result {
                Ok(_) => xend(),
                Err(Abort::Busy) => xabort::<{ Abort::Busy as u8 }>(),
                Err(Abort::Retry) => xabort::<{ Abort::Retry as u8 }>(),
                Err(Abort::Escalate) => xabort::<{ Abort::Escalate as u8 }>(),
            }
        }
        // Only a commit gets here: an abort resumes in `xbegin`.
        result.map_err(Status::from)
    }
}
