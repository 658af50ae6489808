//! Trees on DEBRA+, where a stalled thread holds back a bounded amount of garbage.
//!
//! DEBRA+ has no pins. A search runs in a *read phase*, which a signal can abandon and
//! restart if the thread stalls. To use a node after the phase, a thread *reserves* it: it
//! publishes the node's address, and the reclaimer then does not free it.
//!
//! # Bounded rules
//!
//! These replace node rule 3, which relies on a pin.
//!
//! 1. Only this module's searches and the keys' `Ord` run in a read phase. They hold nothing with
//!    a destructor, and write only stamps, the clock and their own output. A tree's rebalancing
//!    code, which is safe code, runs outside the phase and is never abandoned. Nor is the
//!    comparator's `leading_bytes` function: a search would call that only for a key that is or
//!    starts with a byte string, and no such key is `SignalSafe`.
//! 2. A search for an update reserves the last three nodes of its path. The update then
//!    gets a *reserving* view: every node that it reaches is reserved, with its boxes,
//!    until the view ends.
//! 3. A child is reserved between an LLX of its parent and a VLX. A parent that is
//!    neither frozen nor finalized is in the tree, and so are its children and their
//!    boxes. New nodes are reserved before their SCX.
//! 4. The children of a finalized node cannot be reserved. Asking for one *cuts off* the
//!    view: from then on each child is a placeholder, an empty leaf, and each update fails.
//!    A view that has had an update and has many reservations is cut off too.
//! 5. A reserving view is never made a snapshot by `View::freeze`, and only its own thread reads
//!    children or updates through it. Others may read the nodes that it has reached, and take
//!    their LLXs.

mod range;
mod reserving;
mod search;

pub use search::{Found, Neutralizing};
