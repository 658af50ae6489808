//! The map's algorithms, for any tree.

mod bulk;
mod read;
mod scan;
mod spot;
mod walk;
mod write;

use tree_template::{Lending, View};

pub(crate) use read::is_empty;
pub(crate) use scan::{Scan, Scanning};
pub(crate) use walk::{Walk, Walking};
#[cfg(feature = "bounded")]
pub(crate) use write::retrying;

use crate::Balance;
use crate::layout::Layout;

/// A pinned tree and its order.
pub(crate) struct Access<'g, K, V, T: Balance, C, R: Lending> {
    pub(crate) view: View<'g, Layout<K, V, T, R>>,
    pub(crate) comparator: &'g C,
}

impl<K, V, T: Balance, C, R: Lending> Clone for Access<'_, K, V, T, C, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, T: Balance, C, R: Lending> Copy for Access<'_, K, V, T, C, R> {}
