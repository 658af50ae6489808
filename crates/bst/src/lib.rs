//! A lock-free ordered map and set on an unbalanced binary search tree, with
//! constant-time snapshots.
//!
//! It is the simplest tree of Trevor Brown's "Techniques for Constructing
//! Efficient Lock-free Data Structures": every update swaps one pointer, and nothing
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
//! # Reading and writing
//!
//! Start from [`BstMap`] or [`BstSet`]. Entries are read and written through the view that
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
//! | `htm` | `HtmBstMap`, a map of integers that uses Intel's hardware transactions if it can. |
//! | `rayon` | Parallel `extend` and `collect`, and parallel iteration over a snapshot. |
//! | `serde` | `Serialize` and `Deserialize`, in the form of a `BTreeMap` or `BTreeSet`. |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod tree;

pub use llx_map::*;
pub use tree::Bst;

/// A lock-free ordered map on a [`Bst`].
///
/// Call [`pin`](Map::pin) to get a view, and use [the view's methods](map::View) to read and write
/// entries. [`Map`] has the methods of the map itself, and the [guide] explains both.
///
/// ```
/// let stock = llx_bst::BstMap::new();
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
pub type BstMap<K, V, C = Natural, R = Debra> = Map<K, V, Bst, C, R>;

/// A lock-free ordered set on a [`Bst`].
///
/// Call [`pin`](Set::pin) to get a view, and use [the view's methods](set::View) to read and
/// write keys. [`Set`] has the methods of the set itself. The parameters are those of
/// [`BstMap`], without `V`.
///
/// ```
/// let seen = llx_bst::BstSet::new();
/// assert!(seen.pin().insert("pear"));
/// assert!(seen.pin().contains("pear"));
/// ```
pub type BstSet<K, C = Natural, R = Debra> = Set<K, Bst, C, R>;

/// A map of integers on a [`Bst`] that uses hardware transactions where the processor
/// has them. Needs the `htm` feature.
///
/// It has no views: call [`get`](HtmMap::get), [`insert`](HtmMap::insert) and the other
/// methods of [`HtmMap`] on the map itself.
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
