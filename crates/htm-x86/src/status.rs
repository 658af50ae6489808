//! Why a transaction aborted.

use std::{error, fmt};

/// A reason for a transaction to abort itself. The discriminant is its `xabort` code.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
#[repr(u8)]
pub enum Abort {
    /// An operation is on the fallback path. [`Paths`](crate::Paths) makes this check
    /// itself.
    Busy = 0xff,
    /// Another operation is in the way. This uses up one attempt on the current path.
    Retry = 0xfe,
    /// This path cannot do the operation, so its remaining attempts are skipped.
    Escalate = 0xfd,
}

/// The kind of an abort.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// Another thread accessed memory that the transaction was using.
    Conflict,
    /// The transaction touched more than the processor can track.
    Capacity,
    /// The transaction aborted itself.
    Explicit,
    /// Anything else, such as an interrupt, a page fault or a system call.
    Spurious,
}

/// The status word of an aborted transaction.
///
/// ```
/// # use htm_x86::{Cause, Status};
/// let status = Status::from_bits(0x2a00_0001);
/// assert_eq!((status.cause(), status.code()), (Cause::Explicit, Some(42)));
/// ```
#[derive(Clone, Copy, Eq, PartialEq)]
pub struct Status(u32);

const EXPLICIT: u32 = 1 << 0;
const RETRY: u32 = 1 << 1;
const CONFLICT: u32 = 1 << 2;
const CAPACITY: u32 = 1 << 3;
const DEBUG: u32 = 1 << 4;
const NESTED: u32 = 1 << 5;
const CODE_SHIFT: u32 = 24;

impl Status {
    /// The usual status after a conflict.
    pub const CONFLICT: Self = Self(CONFLICT | RETRY);
    /// The usual status after a transaction has touched too much memory.
    pub const CAPACITY: Self = Self(CAPACITY);
    /// The status after an interrupt, which sets no bit.
    pub const SPURIOUS: Self = Self(0);

    /// The status that `xbegin` gives as `bits`.
    #[inline]
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The word itself.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// The kind of abort. If several bits are set, it is the cause that a retry is least
    /// likely to cure.
    #[inline]
    pub const fn cause(self) -> Cause {
        if self.0 & EXPLICIT != 0 {
            Cause::Explicit
        } else if self.0 & CAPACITY != 0 {
            Cause::Capacity
        } else if self.0 & CONFLICT != 0 {
            Cause::Conflict
        } else {
            Cause::Spurious
        }
    }

    /// The operand of `xabort`, if that was the cause.
    #[inline]
    pub const fn code(self) -> Option<u8> {
        if self.0 & EXPLICIT != 0 { Some((self.0 >> CODE_SHIFT) as u8) } else { None }
    }

    /// The [`code`](Self::code), if it is one of this crate's.
    #[inline]
    pub fn abort(self) -> Option<Abort> {
        let code = self.code()?;
        [Abort::Busy, Abort::Retry, Abort::Escalate].into_iter().find(|&abort| abort as u8 == code)
    }

    /// Whether the processor thinks that another attempt may commit.
    pub const fn may_retry(self) -> bool {
        self.0 & RETRY != 0
    }

    /// Whether the transaction met a debugger's breakpoint.
    pub const fn hit_breakpoint(self) -> bool {
        self.0 & DEBUG != 0
    }

    /// Whether the abort came inside a nested transaction.
    pub const fn was_nested(self) -> bool {
        self.0 & NESTED != 0
    }
}

impl From<Abort> for Status {
    #[inline]
    fn from(abort: Abort) -> Self {
        Self((abort as u32) << CODE_SHIFT | EXPLICIT)
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Status({:#010x}, {:?})", self.0, self.cause())
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the transaction aborted")?;
        match (self.code(), self.cause()) {
            (Some(code), _) => write!(f, " itself, with code {code}"),
            (_, Cause::Conflict) => f.write_str(" on a conflict"),
            (_, Cause::Capacity) => f.write_str(" for lack of capacity"),
            _ => Ok(()),
        }
    }
}

impl error::Error for Status {}
