//! How an SCX gets its *descriptor*: the shared copy of its arguments and outcome, from
//! which other threads can finish it.

use debra::{Cooperative, Local};

use crate::operation::{DescriptorRef, ScxArgs};

/// How an SCX gets its descriptor. The trait is sealed.
pub trait Flavour: Descriptors {}

/// The sealed part of [`Flavour`].
pub trait Descriptors: 'static {
    /// The state of one domain.
    type Table: Send + Sync;
    /// A descriptor, as its owner or a helper holds it.
    type DescriptorRef<'t>: DescriptorRef;

    /// A table for SCXs of up to `max_links` records.
    fn table(max_links: usize) -> Self::Table;

    /// Creates a descriptor for `args` and calls `run` with it. When `run` returns, no
    /// record may still be frozen under the descriptor's name.
    fn with_new<R: Cooperative>(
        table: &Self::Table,
        local: &mut Local<'_, R>,
        args: ScxArgs<'_>,
        run: impl FnOnce(&Self::DescriptorRef<'_>) -> bool,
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
        help: impl FnOnce(ScxArgs<'_>, &Self::DescriptorRef<'_>),
    );
}
