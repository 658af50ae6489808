//! A lock-free ordered map and set on an unbalanced binary search tree, with
//! constant-time snapshots.
//!
//! It is the simplest tree of Trevor Brown's "Techniques for Constructing
//! Efficient Lock-free Data Structures": every update is one SCX, and nothing
//! is ever rebalanced. Keys that arrive in random order give a logarithmic
//! height. Keys that arrive sorted give a list, in which an operation takes
//! linear time, though never more stack. Unless you know the order of your
//! keys, use `llx-abtree`.
//!
//! ```
//! use llx_bst::BstMap;
//!
//! let mut map = BstMap::new();
//! map.extend((0..100).map(|key| (key, key * key)));
//! assert_eq!(map.pin().get(&7), Some(&49));
//! assert_eq!(map.check()?.height, 99);
//!
//! // Cloning and collecting build a balanced tree.
//! assert_eq!(map.clone().check()?.height, 7);
//! # Ok::<(), llx_bst::CheckError>(())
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
//! | `htm` | `HtmBstMap`, a map of integers that uses Intel's hardware transactions if it can. |
//! | `rayon` | Parallel `extend` and `collect`, and parallel iteration over a snapshot. |
//! | `serde` | `Serialize` and `Deserialize`, in the form of a `BTreeMap` or `BTreeSet`. |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod tree;

pub use llx_map::*;
pub use tree::Bst;

/// A lock-free ordered map on a [`Bst`].
pub type BstMap<K, V, C = Natural, R = Debra> = Map<K, V, Bst, C, R>;

/// A lock-free ordered set on a [`Bst`].
pub type BstSet<K, C = Natural, R = Debra> = Set<K, Bst, C, R>;

/// A by-value map of integers on a [`Bst`], which uses hardware transactions where
/// the processor has them. Needs the `htm` feature.
///
/// ```
/// let map = llx_bst::HtmBstMap::new();
/// assert_eq!((map.insert(1, 10), map.remove(&1)), (None, Some(10)));
/// ```
#[cfg(feature = "htm")]
pub type HtmBstMap<K, V> = HtmMap<K, V, Bst>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
