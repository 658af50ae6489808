//! The map's algorithms, written once for every kind of tree.
//!
//! The public views only forward to [`Access`]. Two terms of `tree-template` recur here. A
//! *cut* is a position between keys, such as "just after 5". Its *rank* in a node is the
//! number of the node's keys that lie before it. The guide's glossary has the other terms.

mod batch;
mod bulk;
mod entry_ref;
mod extend;
mod read;
mod read_log;
mod renew;
mod run;
mod scan;
mod walk;
mod write;

use tree_template::{Lending, View};

pub(crate) use batch::Persistence;
pub(crate) use extend::{MIN_MERGED, has_one_value};
pub(crate) use read::is_empty;
pub(crate) use read_log::{Read, ReadLog};
pub(crate) use scan::{Scan, ScanKind};
pub(crate) use walk::{Walk, WalkKind};
#[cfg(feature = "bounded")]
pub(crate) use write::retrying;

use crate::Balance;
use crate::layout::Layout;

/// What every operation needs: a pinned tree and its comparator. Its methods are the operations.
pub(crate) struct Access<'g, K, V, T: Balance, C, R: Lending> {
    pub(crate) view: View<'g, Layout<K, V, T, R>>,
    pub(crate) comparator: &'g C,
}

llx_sync::always_copy!([K, V, T: Balance, C, R: Lending] Access<'_, K, V, T, C, R>);
