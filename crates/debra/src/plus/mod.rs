//! DEBRA+: epoch-based reclamation that a stalled thread cannot hold up.
//!
//! A thread has two ways to keep a record allocated. In a *read phase* it may follow any
//! pointer, but another thread may *neutralize* it: send it a signal, whose handler
//! abandons the phase and jumps back to a *checkpoint* at its start. Outside a read phase a
//! thread is never neutralized, and may use only the records that it has *reserved*, as
//! with hazard pointers. So wherever a thread stalls, it holds back only its reservations.
//!
//! # The DEBRA+ rules
//!
//! A thread's `phase` word is either *quiescent* or the number of its running phase, which
//! is never reused. The number comes with a flag, *exposed*, which says that the phase is
//! known not to block the signal.
//!
//! 1. To begin a read phase, a thread arms its checkpoint, announces the epoch and a new
//!    phase number, and runs a `SeqCst` fence. To end the phase, it becomes quiescent and
//!    then disarms the checkpoint. The results of an abandoned phase are discarded.
//! 2. A scan reads epoch `e`, and then runs a `SeqCst` fence. It may advance the epoch to
//!    `e + 1` once each thread has been seen quiescent, seen announcing `e`, or
//!    neutralized.
//! 3. To neutralize a phase, a thread first asks the kernel whether the target blocks the
//!    signal. If not, it sets *exposed* with a compare-and-swap. A thread never changes its
//!    signal mask during a phase, so success shows that the kernel's answer applies to that
//!    phase.
//! 4. Any thread may signal an exposed phase, wait for a process-wide memory barrier, and
//!    then compare-and-swap the phase word to quiescent. The target has either ended the
//!    phase or will run no more of it, so it need not acknowledge. If any step fails, the
//!    epoch does not advance.
//! 5. A reservation protects its record if it was made
//!    - (a) in a read phase that reached the record and was not abandoned;
//!    - (b) before the record was shared, or before a `SeqCst` fence after which
//!      the thread found the record still linked; or
//!    - (c) before such a fence after which the thread found that another thread
//!      still had a reservation of kind (a) or (b) for it.
//! 6. To find what is reserved, a thread reads the epoch and then makes two passes, each of
//!    which is a `SeqCst` fence and a read of every reservation. It may free a record that
//!    was sealed `GRACE` epochs earlier and that neither pass found. A record that was
//!    found is retired again.
//!
//! Why two passes are enough: by DEBRA+ rules 1 to 4, each phase that could reach the
//! record is over before the first pass, so no reservation of kind (a) can still be made.
//! Nor can one of kind (b), since the record is unlinked. The first pass thus finds all of
//! those that remain. If it finds none, each of kind (c) was made before the second fence,
//! and the second pass finds it. One of kind (c) cannot rest on another of kind (c), so no
//! third pass is needed.

mod os;
mod phase;
mod reserved;
mod scheme;
mod session;
mod signal;
mod stack;
#[cfg(all(test, not(loom), target_os = "linux", target_arch = "x86_64"))]
mod tests;

#[cfg(loom)]
pub use os::model;
pub use scheme::{DebraPlus, Neutralizations};
pub use session::{Reading, Reservations, Session};
pub use signal::{Signal, SignalSafe};
