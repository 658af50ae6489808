//! A lock-free ordered map and set on a chromatic tree, with constant-time
//! snapshots.
//!
//! A chromatic tree is a red-black tree whose rebalancing is split into small
//! steps that can interleave with other updates. This is the lock-free one of
//! Trevor Brown's "Techniques for Constructing Efficient Lock-free Data
//! Structures". With n keys and c updates in progress its height is
//! O(c + log n), and at rest it is a red-black tree.
//!
//! ```
//! use llx_chromatic::ChromaticMap;
//!
//! let mut squares = ChromaticMap::new();
//! std::thread::scope(|scope| {
//!     for half in [0..512, 512..1024] {
//!         scope.spawn(|| half.for_each(|key| _ = squares.pin().insert(key, key * key)));
//!     }
//! });
//!
//! assert_eq!(squares.pin().get(&12), Some(&144));
//! assert!(squares.check()?.height <= 20);
//! # Ok::<(), llx_chromatic::CheckError>(())
//! ```
//!
//! [`Chromatic`] has a parameter that trades some balance for cheaper updates.
//!
//! [`Map`] has the methods of the map itself, and [`map::View`] those for
//! reading and writing entries.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `bounded` | `BoundedChromaticMap`, whose garbage stays bounded when a thread stalls. |
//! | `crossbeam-epoch` | `CrossbeamEpoch`, a second reclaimer. |
//! | `rayon` | Parallel `extend` and `collect`, and parallel iteration over a snapshot. |
//! | `serde` | `Serialize` and `Deserialize`, in the form of a `BTreeMap` or `BTreeSet`. |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod rebalance;
#[cfg(test)]
mod tests;
mod tree;
mod weight;

pub use llx_map::*;
pub use tree::Chromatic;

/// A lock-free ordered map on a [`Chromatic`] tree.
pub type ChromaticMap<K, V, C = Natural, R = Debra, const TOLERATED: usize = 0> =
    Map<K, V, Chromatic<TOLERATED>, C, R>;

/// A lock-free ordered set on a [`Chromatic`] tree.
pub type ChromaticSet<K, C = Natural, R = Debra, const TOLERATED: usize = 0> =
    Set<K, Chromatic<TOLERATED>, C, R>;

/// A by-value map on a [`Chromatic`] tree, whose garbage stays bounded when a thread
/// stalls. Needs the `bounded` feature.
#[cfg(feature = "bounded")]
pub type BoundedChromaticMap<K, V, R = DebraPlus, const TOLERATED: usize = 0> =
    BoundedMap<K, V, Chromatic<TOLERATED>, R>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
