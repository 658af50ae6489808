//! A lock-free ordered map and set on a chromatic tree, with constant-time
//! snapshots.
//!
//! A chromatic tree is a red-black tree whose rebalancing is split into small
//! steps that can interleave with other updates. This is the lock-free one of
//! Trevor Brown's "Techniques for Constructing Efficient Lock-free Data
//! Structures". With n keys and c updates in progress its height is
//! O(c + log n), and with none it is a red-black tree.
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
//! # Reading and writing
//!
//! Start from [`ChromaticMap`] or [`ChromaticSet`]. Entries are read and written through the view
//! that [`pin`](Map::pin) returns: [`get`](map::View::get), [`insert`](map::View::insert),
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
///
/// Call [`pin`](Map::pin) to get a view, and use [the view's methods](map::View) to read and write
/// entries. [`Map`] has the methods of the map itself, and the [guide] explains both.
///
/// ```
/// let stock = llx_chromatic::ChromaticMap::new();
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
/// | `TOLERATED` | How many violations a path may have before it is rebalanced | 0 |
///
/// To share the map between threads, `K` and `V` must be `Send` and `Sync`.
pub type ChromaticMap<K, V, C = Natural, R = Debra, const TOLERATED: usize = 0> =
    Map<K, V, Chromatic<TOLERATED>, C, R>;

/// A lock-free ordered set on a [`Chromatic`] tree.
///
/// Call [`pin`](Set::pin) to get a view, and use [the view's methods](set::View) to read and
/// write keys. [`Set`] has the methods of the set itself. The parameters are those of
/// [`ChromaticMap`], without `V`.
///
/// ```
/// let seen = llx_chromatic::ChromaticSet::new();
/// assert!(seen.pin().insert("pear"));
/// assert!(seen.pin().contains("pear"));
/// ```
pub type ChromaticSet<K, C = Natural, R = Debra, const TOLERATED: usize = 0> =
    Set<K, Chromatic<TOLERATED>, C, R>;

/// A map on a [`Chromatic`] tree whose garbage stays bounded when a thread stalls. Needs the
/// `bounded` feature, and Linux on x86-64.
///
/// Keys and values are `Copy`. It has no views: call [`get`](BoundedMap::get),
/// [`insert`](BoundedMap::insert) and the other methods of [`BoundedMap`] on the map itself.
#[cfg(feature = "bounded")]
pub type BoundedChromaticMap<K, V, R = DebraPlus, const TOLERATED: usize = 0> =
    BoundedMap<K, V, Chromatic<TOLERATED>, R>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
