//! A lock-free ordered map and set on a relaxed AVL tree, with constant-time
//! snapshots.
//!
//! It is Larsen's AVL tree with relaxed balance, made lock-free as in Trevor
//! Brown's "Techniques for Constructing Efficient Lock-free Data Structures".
//! With n keys and c updates in progress its height is O(c + log n), and with none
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
//! # Reading and writing
//!
//! Start from [`RavlMap`] or [`RavlSet`]. Entries are read and written through the view that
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

mod rebalance;
mod tagged;
#[cfg(test)]
mod tests;
mod tree;

pub use llx_map::*;
pub use tree::Ravl;

/// A lock-free ordered map on a [`Ravl`] tree.
///
/// Call [`pin`](Map::pin) to get a view, and use [the view's methods](map::View) to read and write
/// entries. [`Map`] has the methods of the map itself, and the [guide] explains both.
///
/// ```
/// let stock = llx_ravl::RavlMap::new();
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
///
/// To share the map between threads, `K` and `V` must be `Send` and `Sync`.
pub type RavlMap<K, V, C = Natural, R = Debra> = Map<K, V, Ravl, C, R>;

/// A lock-free ordered set on a [`Ravl`] tree.
///
/// Call [`pin`](Set::pin) to get a view, and use [the view's methods](set::View) to read and
/// write keys. [`Set`] has the methods of the set itself. The parameters are those of
/// [`RavlMap`], without `V`.
///
/// ```
/// let seen = llx_ravl::RavlSet::new();
/// assert!(seen.pin().insert("pear"));
/// assert!(seen.pin().contains("pear"));
/// ```
pub type RavlSet<K, C = Natural, R = Debra> = Set<K, Ravl, C, R>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
