//! Where descriptors come from.

use debra::{Cooperative, Local};

use crate::operation::{Ballot, Operation};

/// How an SCX gets its descriptor. The trait is sealed.
pub trait Flavour: Descriptors {}

/// The sealed part of [`Flavour`].
pub trait Descriptors: 'static {
    /// The state of one domain.
    type Table: Send + Sync;
    /// A descriptor, as its owner or a helper holds it.
    type Ballot<'t>: Ballot;

    /// A table for SCXs of up to `max_links` records.
    fn table(max_links: usize) -> Self::Table;

    /// Describes `operation` and calls `run`, after which no record may carry
    /// the descriptor's name.
    fn with_new<R: Cooperative>(
        table: &Self::Table,
        local: &mut Local<'_, R>,
        operation: Operation<'_>,
        run: impl FnOnce(&Self::Ballot<'_>) -> bool,
    ) -> bool;

    /// Calls `help` on the descriptor called `name`, unless it has been reused.
    ///
    /// # Safety
    ///
    /// The caller is pinned and, since pinning, has seen a record of this
    /// table's domain frozen under `name`.
    unsafe fn with_found(
        table: &Self::Table,
        name: u64,
        help: impl FnOnce(Operation<'_>, &Self::Ballot<'_>),
    );
}
