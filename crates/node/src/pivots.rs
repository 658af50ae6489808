//! An index of the keys of a wide internal node, for keys that are 32-bit or 64-bit integers.
//!
//! The keys form *groups* of eight. The *pivots* are one more group, stored after the header, that
//! repeats the last key of each full group. A search counts the pivots that are below its probe.
//! That count is the index of the group in which the probe falls, so it then counts the keys of
//! that group. This takes two vector steps, and no loop.
//!
//! # Pivot rules
//!
//! 1. A node with `n` keys has `n / 8 + 1` groups, and `n / 8` pivots.
//! 2. The unused slots of the last group, and of the pivots, hold the key type's maximum.
//!
//! A search counts the keys that are at most some *limit*, which is always below that maximum (see
//! `IntegerProbe`). So it never counts an unused slot. It stays within the node with no bounds
//! check, even if the keys are not sorted.

use std::ptr::NonNull;

use crate::format::{Format, GROUP};
use crate::node::RawNode;
use crate::types::is_signed_word;

/// The greatest `K`.
///
/// # Safety
///
/// `K` is an integer of 32 or 64 bits.
#[inline]
unsafe fn maximum<K>() -> K {
    let shift = u32::from(is_signed_word::<K>());
    // SAFETY: the source is an integer of the same width.
    unsafe {
        if size_of::<K>() == 8 {
            std::mem::transmute_copy(&(u64::MAX >> shift))
        } else {
            std::mem::transmute_copy(&(u32::MAX >> shift))
        }
    }
}

/// Writes a node's pivots, and pads its keys.
///
/// # Safety
///
/// The format has pivots. The node is internal and not shared, and has all its keys.
#[inline]
pub(crate) unsafe fn write_pivots<F: Format>(node: RawNode<F>) {
    let (pivots, keys): (NonNull<F::Key>, NonNull<F::Key>) =
        (node.after_header().cast(), node.keys().start().cast());
    let count = node.key_count();
    // SAFETY: the keys are integers, and the layout has these slots (pivot rule 1).
    unsafe {
        for index in count..(count / GROUP + 1) * GROUP {
            keys.add(index).write(maximum());
        }
        for group in 0..GROUP {
            let last = group * GROUP + GROUP - 1;
            pivots.add(group).write(if last < count { keys.add(last).read() } else { maximum() });
        }
    }
}
