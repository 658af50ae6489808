//! A lock-free ordered map and set that waste little memory, with constant-time
//! snapshots.
//!
//! It is the relaxed B-slack tree of Trevor Brown's "Techniques for Constructing
//! Efficient Lock-free Data Structures": a B+tree in which the children of each
//! node, taken together, are nearly full. Keeping them so makes insertions and
//! removals slower than in `llx-abtree`, so choose this tree when memory matters
//! more than the speed of writes.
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
//! # Reading and writing
//!
//! Start from [`BSlackMap`] or [`BSlackSet`]. Entries are read and written through the view that
//! [`pin`](Map::pin) returns: [`get`](map::View::get), [`insert`](map::View::insert),
//! [`remove`](map::View::remove), [`range`](map::View::range) and [all its other
//! methods](map::View). A [`snapshot`](Map::snapshot) is a read-only view of one instant. A set's
//! view is [`set::View`].
//!
//! The [guide] covers [pins](guide#pins), [what is atomic](guide#what-is-atomic),
//! [snapshots](guide#snapshots-and-atomic-ranges), [transactions](guide#batches-and-transactions),
//! [async code](guide#async-code) and [custom orders](guide#order-and-probes), and ends with a
//! [glossary](guide#glossary).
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
///
/// Call [`pin`](Map::pin) to get a view, and use [the view's methods](map::View) to read and write
/// entries. [`Map`] has the methods of the map itself, and the [guide] explains both.
///
/// ```
/// let stock = llx_bslack::BSlackMap::new();
/// let pinned = stock.pin();
/// pinned.insert("pear", 3);
/// pinned.insert("fig", 5);
///
/// assert_eq!(pinned.get("pear"), Some(&3));
/// assert!(pinned.range("a".."g").eq([(&"fig", &5)]));
/// assert_eq!(pinned.remove("fig"), Some(&5));
/// ```
///
/// | Parameter | Meaning | Default |
/// |---|---|---|
/// | `K` | The key: `Clone`, and `Ord` unless you give a comparator | |
/// | `V` | The value: any type | |
/// | `C` | The order: a [`Comparator`] | [`Natural`], the key's `Ord` |
/// | `R` | How removed nodes are freed. [`InLeaf`] here keeps `Copy` values in the leaves | [`Debra`] |
/// | `B` | The most entries or children in a node | 30 |
///
/// To share the map between threads, `K` and `V` must be `Send` and `Sync`.
pub type BSlackMap<K, V, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Map<K, V, BSlackTree<B>, C, R>;

/// A lock-free ordered set on a [`BSlackTree`].
///
/// Call [`pin`](Set::pin) to get a view, and use [the view's methods](set::View) to read and
/// write keys. [`Set`] has the methods of the set itself. The parameters are those of
/// [`BSlackMap`], without `V`.
///
/// ```
/// let seen = llx_bslack::BSlackSet::new();
/// assert!(seen.pin().insert("pear"));
/// assert!(seen.pin().contains("pear"));
/// ```
pub type BSlackSet<K, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Set<K, BSlackTree<B>, C, R>;

/// A lock-free ordered map on a [`StrictBSlackTree`]: a little smaller than a
/// [`BSlackMap`], and slower to update. It has the same parameters and methods.
///
/// ```
/// let map = llx_bslack::StrictBSlackMap::new();
/// assert_eq!(map.pin().insert("pear", 3), None);
/// ```
pub type StrictBSlackMap<K, V, C = Natural, R = Debra, const B: usize = DEFAULT_B> =
    Map<K, V, StrictBSlackTree<B>, C, R>;

/// A lock-free ordered set on a [`StrictBSlackTree`], used as a [`BSlackSet`] is.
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
