//! The four RTM instructions, in inline assembly since Rust's intrinsics for them are
//! unstable.
//!
//! Each faults on a processor that lacks RTM, and panics on a target other than
//! x86. [`Rtm`](crate::Rtm) is the safe way to use them.
//!
//! No assembly block here is marked `nomem`, so the compiler moves no access to shared
//! memory into or out of a transaction.

use crate::Status;

cfg_if::cfg_if! {
    if #[cfg(any(target_arch = "x86", target_arch = "x86_64"))] {
        use std::arch::asm;
    } else {
        macro_rules! asm {
            ($($ignored:tt)*) => { lacking() };
        }

        unsafe fn lacking() {
            panic!("this target has no RTM");
        }
    }
}

/// What `xbegin` leaves in `eax` unless the transaction aborts.
const STARTED: u32 = u32::MAX;

/// Begins a transaction, or a nested one that is part of it.
///
/// # Errors
///
/// If the transaction aborts. The processor then puts back every register and all
/// memory, so to the program this call returns only once.
///
/// # Safety
///
/// The processor has the instruction.
#[inline]
pub unsafe fn xbegin() -> Result<(), Status> {
    #[allow(unused_mut, reason = "other targets never write it")]
    let mut status = STARTED;
    // SAFETY: the caller guarantees that the processor has `xbegin`. An abort resumes at
    // the label inside this block, with all registers but `eax` and all memory restored, so
    // the compiler sees an ordinary exit.
    unsafe { asm!("xbegin 2f", "2:", inout("eax") status, options(nostack)) };
    if status == STARTED { Ok(()) } else { Err(Status::from_bits(status)) }
}

/// Commits the transaction, or leaves a nested one.
///
/// # Safety
///
/// The caller has begun a transaction with [`xbegin`], and has not ended it.
#[inline]
pub unsafe fn xend() {
    // SAFETY: `xend` faults only outside a transaction or without RTM, and the caller
    // guarantees that its `xbegin` is still open.
    unsafe { asm!("xend", options(nostack)) };
}

/// Aborts the outermost transaction, with `CODE` as its [`Status::code`]. Outside
/// a transaction it does nothing.
///
/// # Safety
///
/// The processor has the instruction.
#[inline]
pub unsafe fn xabort<const CODE: u8>() {
    // SAFETY: the caller guarantees that the processor has `xabort`. It either does nothing
    // or rolls back to `xbegin`.
    unsafe { asm!("xabort {code}", code = const CODE, options(nostack)) };
}

/// Whether the caller is in a transaction.
///
/// # Safety
///
/// The processor has the instruction.
#[inline]
pub unsafe fn xtest() -> bool {
    #[allow(unused_mut, unused_assignments, reason = "only x86 writes it")]
    let mut is_inside = 0_u8;
    // SAFETY: the caller guarantees that the processor has `xtest`, which only sets flags.
    unsafe { asm!("xtest", "setnz {}", out(reg_byte) is_inside, options(nostack)) };
    is_inside != 0
}
