//! The generations in which nodes and boxes are born. `aging` has the rules.

use debra::Domain;
use llx_node::boxes::BoxRef;

use super::node::{RawNode, ReclaimerOf};
use crate::backend::{Flag, Parts};
use crate::schema::Schema;

/// Whether the schema has opted in to views that age, and its backend supports them.
pub(super) const fn ages_views<S: Schema>() -> bool {
    S::AGES_VIEWS
        && Domain::<ReclaimerOf<S>>::CAN_HAVE_GENERATIONS
        && <S::Backend as Parts>::DatesRecords::IS_SET
}

/// The generation in which `node` was born.
#[inline]
pub(crate) fn born<S: Schema>(node: RawNode<S>) -> u64 {
    // SAFETY: a `RawNode` is allocated, and this field does not change once the node is shared.
    if const { ages_views::<S>() } { unsafe { (*node.as_ptr()).born } } else { 0 }
}

/// Records that `nodes` and `boxes` are born in `generation` (aging rules 1 and 2).
///
/// # Safety
///
/// They are allocated, and no other thread can see them.
#[inline(always)]
pub(crate) unsafe fn set_born<S: Schema>(
    nodes: &[RawNode<S>],
    boxes: impl IntoIterator<Item = BoxRef>,
    generation: u64,
) {
    // SAFETY: the caller has these to itself, and no reference covers the fields.
    unsafe {
        nodes.iter().for_each(|node| (*node.as_ptr()).born = generation);
        boxes.into_iter().for_each(|boxed| *boxed.born() = generation);
    }
}
