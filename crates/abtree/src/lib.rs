//! A lock-free ordered map and set with constant-time snapshots.
//!
//! It is the relaxed (a,b)-tree of Trevor Brown's "Techniques for Constructing
//! Efficient Lock-free Data Structures": a B+tree whose updates copy one leaf,
//! and whose reads write to no shared memory. Of the llx maps, it is the one to
//! try first.
//!
//! ```
//! use llx_abtree::AbTreeMap;
//!
//! let stock = AbTreeMap::new();
//! stock.pin().insert("pear".to_owned(), 3);
//!
//! let before = stock.snapshot();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| _ = stock.pin().insert("fig".to_owned(), 5));
//!     scope.spawn(|| _ = stock.pin().remove("pear"));
//! });
//!
//! assert!(stock.pin().keys().eq(["fig"]));
//! assert_eq!(before.get("pear"), Some(&3));
//! ```
//!
//! [`Map`] has the methods of the map itself, and [`map::View`] those for
//! reading and writing entries.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `bounded` | `BoundedAbTreeMap`, whose garbage stays bounded when a thread stalls. |
//! | `crossbeam-epoch` | `CrossbeamEpoch`, a second reclaimer. |
//! | `htm` | `HtmAbTreeMap`, a map of integers that uses Intel's hardware transactions if it can. |
//! | `rayon` | Parallel `extend` and `collect`, and parallel iteration over a snapshot. |
//! | `serde` | `Serialize` and `Deserialize`, in the form of a `BTreeMap` or `BTreeSet`. |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod rebalance;
mod tree;

pub use llx_map::*;
pub use tree::AbTree;
use tree::{DEFAULT_A, DEFAULT_B};

/// A lock-free ordered map on an [`AbTree`].
pub type AbTreeMap<
    K,
    V,
    C = Natural,
    R = Debra,
    const A: usize = DEFAULT_A,
    const B: usize = DEFAULT_B,
> = Map<K, V, AbTree<A, B>, C, R>;

/// A lock-free ordered set on an [`AbTree`].
pub type AbTreeSet<
    K,
    C = Natural,
    R = Debra,
    const A: usize = DEFAULT_A,
    const B: usize = DEFAULT_B,
> = Set<K, AbTree<A, B>, C, R>;

/// A by-value map on an [`AbTree`], whose garbage stays bounded when a thread
/// stalls. Needs the `bounded` feature.
#[cfg(feature = "bounded")]
pub type BoundedAbTreeMap<
    K,
    V,
    R = DebraPlus,
    const A: usize = DEFAULT_A,
    const B: usize = DEFAULT_B,
> = BoundedMap<K, V, AbTree<A, B>, R>;

/// A by-value map of integers on an [`AbTree`], which uses hardware transactions
/// where the processor has them. Needs the `htm` feature.
#[cfg(feature = "htm")]
pub type HtmAbTreeMap<K, V, const A: usize = DEFAULT_A, const B: usize = DEFAULT_B> =
    HtmMap<K, V, AbTree<A, B>>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
