//! A lock-free ordered map and set that waste little memory, with constant-time
//! snapshots.
//!
//! It is the relaxed B-slack tree of Trevor Brown's "Techniques for Constructing
//! Efficient Lock-free Data Structures": a B+tree in which the children of each
//! node, taken together, are nearly full. Keeping them so makes insertions and
//! removals dearer than in `llx-abtree`, so choose this tree when memory is what
//! you pay for.
//!
//! ```
//! use llx_bslack::BSlackMap;
//!
//! let mut squares = BSlackMap::new();
//! std::thread::scope(|scope| {
//!     for first in 0..2_u64 {
//!         let squares = &squares;
//!         scope.spawn(move || {
//!             for n in (first..10_000).step_by(2) {
//!                 squares.pin().insert(n, n * n);
//!             }
//!         });
//!     }
//! });
//! assert_eq!(squares.pin().get(&12), Some(&144));
//!
//! // Each entry is 16 bytes, and the tree adds less than 4.
//! let shape = squares.check().unwrap();
//! assert!(shape.bytes < 20 * shape.len);
//! ```
//!
//! | Map | Set | Unused slots under a node with k children | Rebalancing steps per update, amortised |
//! |---|---|---|---|
//! | [`BSlackMap`] | [`BSlackSet`] | fewer than `B` + k | constant |
//! | [`StrictBSlackMap`] | [`StrictBSlackSet`] | fewer than `B` | logarithmic |
//!
//! [`Map`] has the methods of the map itself, and [`map::View`] those for
//! reading and writing entries.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `crossbeam-epoch` | `CrossbeamEpoch`, a second reclaimer. |
//! | `rayon` | Parallel `extend` and `collect`, and parallel iteration over a snapshot. |
//! | `serde` | `Serialize` and `Deserialize`, in the form of a `BTreeMap` or `BTreeSet`. |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod cleanup;
mod even;
mod slack;
mod step;
#[cfg(test)]
mod tests;
mod tree;

pub use llx_map::*;
use tree::DEFAULT_B;
pub use tree::{BSlackTree, StrictBSlackTree};

/// A lock-free ordered map on a [`BSlackTree`].
pub type BSlackMap<K, V, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Map<K, V, BSlackTree<B>, C, R>;

/// A lock-free ordered set on a [`BSlackTree`].
pub type BSlackSet<K, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Set<K, BSlackTree<B>, C, R>;

/// A lock-free ordered map on a [`StrictBSlackTree`]: a little smaller than a
/// [`BSlackMap`], and slower to update.
///
/// ```
/// let map = llx_bslack::StrictBSlackMap::new();
/// assert_eq!(map.pin().insert("pear", 3), None);
/// ```
pub type StrictBSlackMap<K, V, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Map<K, V, StrictBSlackTree<B>, C, R>;

/// A lock-free ordered set on a [`StrictBSlackTree`].
///
/// ```
/// let set = llx_bslack::StrictBSlackSet::new();
/// assert!(set.pin().insert("pear"));
/// ```
pub type StrictBSlackSet<K, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Set<K, StrictBSlackTree<B>, C, R>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
