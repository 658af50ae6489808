//! The k-CAS algorithm, generic over how its descriptors are stored.
//!
//! This is not part of the stable API. It lets the benchmarks run the same
//! code on descriptors that are allocated for each operation.
//!
//! # The k-CAS rules
//!
//! A word holds either a value or a *mark*, which names a descriptor. There are three kinds
//! of mark: a *claim*, a *lock* and a *DCSS* (double-compare single-swap).
//!
//! 1. An operation takes effect when its state goes from undecided to succeeded. A state
//!    changes at most once. At that instant, every one of the operation's words holds its
//!    claim or its lock.
//! 2. A claim or lock *stands for* the word's new value if its operation has succeeded, and
//!    otherwise for the expected value. A DCSS stands for the expected value. Placing or
//!    removing a mark never changes the value that a word stands for.
//! 3. An operation first makes one attempt that nobody helps. Only its owner places claims,
//!    each once and in any order, with a plain CAS. A thread that needs a claimed word
//!    fails the attempt, unless it has already succeeded, and removes the claim.
//! 4. If that attempt meets another operation, the owner starts again with a second
//!    descriptor, which any thread may help. Its locks are placed in order of index, so
//!    helping cannot form a cycle. They are removed only once it is decided.
//! 5. A lock is placed in two steps, so that a late helper cannot lock a word
//!    for an operation that has already succeeded. A DCSS goes in first. Then
//!    anyone may read the state, and replace the DCSS with the lock if that was
//!    undecided, or else with the expected value.
//! 6. When an owner releases a descriptor, no word holds a mark that names it, and none
//!    ever will. So a thread that finds a descriptor gone reads the word again.
//!
//! All accesses to words and states are `SeqCst`. Placing a mark releases its
//! descriptor to whoever loads the mark.

mod engine;
mod helping;
mod mark;
mod reused;
mod store;
#[cfg(feature = "htm")]
mod transactional;

pub use engine::Engine;
pub(crate) use mark::MAX_VALUE;
pub use reused::Reused;
pub use store::{Dcss, Entries, Entry, Operation, Session, Sighting, State, Store};
