//! A lock-free ordered map and set on a relaxed AVL tree, with constant-time
//! snapshots.
//!
//! It is Larsen's AVL tree with relaxed balance, made lock-free as in Trevor
//! Brown's "Techniques for Constructing Efficient Lock-free Data Structures".
//! With n keys and c updates in progress its height is O(c + log n), and at rest
//! it is an AVL tree. Its worst case is shallower than that of `llx-chromatic`,
//! and its updates take more rebalancing steps.
//!
//! ```
//! use llx_ravl::RavlSet;
//!
//! let mut seen = RavlSet::new();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| (0..600).for_each(|key| _ = seen.pin().insert(key)));
//!     scope.spawn(|| (400..1000).for_each(|key| _ = seen.pin().insert(key)));
//! });
//!
//! assert_eq!(seen.len(), 1000);
//! assert!(seen.check()?.height <= 14);
//! # Ok::<(), llx_ravl::CheckError>(())
//! ```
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

mod rebalance;
mod tagged;
#[cfg(test)]
mod tests;
mod tree;

pub use llx_map::*;
pub use tree::Ravl;

/// A lock-free ordered map on a [`Ravl`] tree.
pub type RavlMap<K, V, C = Natural, R = Debra> = Map<K, V, Ravl, C, R>;

/// A lock-free ordered set on a [`Ravl`] tree.
pub type RavlSet<K, C = Natural, R = Debra> = Set<K, Ravl, C, R>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
