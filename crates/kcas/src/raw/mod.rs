//! The algorithm, apart from where its descriptors live.
//!
//! This is not part of the stable API. It lets the benchmarks run the same
//! code on descriptors that are allocated for each operation.
//!
//! # Protocol
//!
//! A word holds a value, or one of three marks that name a descriptor.
//!
//! 1. An operation takes effect when its state goes from undecided to
//!    succeeded. A state changes at most once. Every one of the operation's
//!    words holds its *claim* or its *lock* at that instant.
//! 2. A claim or lock stands for the word's new value if its operation has
//!    succeeded, and otherwise for the expected value. A *DCSS* stands for the
//!    expected value. A mark only replaces, and is only replaced by, what
//!    stands for the same value.
//! 3. An operation first makes one attempt alone. Only its owner places claims,
//!    each once and in any order, with a plain CAS. Whoever needs a claimed
//!    word fails the attempt, unless it has succeeded, and removes the claim.
//! 4. If that attempt meets another operation, a second descriptor takes over,
//!    and anyone may help it. Its locks are placed in order of index, so helping
//!    cannot go round in a circle. They are removed only once it is decided.
//! 5. A lock is placed in two steps, so that a late helper cannot lock a word
//!    for an operation that has already succeeded. A DCSS goes in first. Then
//!    anyone may read the state, and replace the DCSS with the lock if that was
//!    undecided, or else with the expected value.
//! 6. When an owner lets go of a descriptor, no word holds a mark that names it,
//!    and none ever will. So whoever finds a descriptor gone reads the word again.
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
