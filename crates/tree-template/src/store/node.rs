//! The nodes of a [`Schema`], as `llx-node` lays them out.

use std::marker::PhantomData;

use llx_node::Format;
use scx_core::Record;

use super::clock::Version;
use crate::backend::{Flag, Parts};
use crate::schema::Schema;

pub(crate) type ReclaimerOf<S> = <<S as Schema>::Backend as Parts>::Reclaimer;

/// A pointer to a node. Each type that holds one says why the node is still allocated.
pub(crate) type RawNode<S> = llx_node::RawNode<NodeFormat<S>>;

pub(crate) struct NodeFormat<S>(PhantomData<S>);

// SAFETY: `Parts` is sealed. Only `InLeaf` answers true, and only for its own `Copy` type.
unsafe impl<S: Schema> Format for NodeFormat<S> {
    type Key = S::Key;
    type Value = S::Value;
    type Meta = S::Meta;
    type Version = Version;
    type Record = Record;
    const MAX_DEGREE: usize = S::MAX_DEGREE;
    const MAX_CHILDREN: usize = S::MAX_CHILDREN;
    const IS_EDITABLE: bool = <S::Backend as Parts>::HasEditableLeaves::IS_SET;

    #[inline]
    fn wants_inline_values() -> bool {
        S::Backend::wants_in_leaf::<S::Value>()
    }
}

/// Marks `top` as unstamped, and points it at `old`, the node that it will replace, so that
/// earlier snapshots can still find `old` (clock rules 1 and 5).
///
/// # Safety
///
/// `top` has not been shared.
#[inline]
pub(crate) unsafe fn mark_as_replacing<S: Schema>(
    top: RawNode<S>,
    old: RawNode<S>,
    is_in_batch: bool,
) {
    // SAFETY: a node starts with its version, which no other thread can see yet.
    unsafe { top.as_ptr().write(Version::replacing(old.as_ptr(), is_in_batch)) }
}
