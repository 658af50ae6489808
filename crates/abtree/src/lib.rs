//! A lock-free ordered map and set with constant-time snapshots.
//!
//! [`AbTreeMap`] is a concurrent `BTreeMap`, and [`AbTreeSet`] a concurrent `BTreeSet`. Threads
//! share one by reference or in an `Arc`, and none ever waits for another to release a lock.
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
//! # Reading and writing
//!
//! Entries are read and written through a [*view*](map::View), which [`pin`](Map::pin) returns.
//! A pin is not a lock. It only stops the map from freeing what other threads remove, so that
//! the references that you hold stay valid. It is cheap, and one for each operation is normal.
//!
//! | To | Call, on a view |
//! |---|---|
//! | Look up a key | [`get`](map::View::get), [`get_key_value`](map::View::get_key_value), [`contains_key`](map::View::contains_key), [`get_many`](map::View::get_many) |
//! | Find the first, last or nearest key | [`first_key_value`](map::View::first_key_value), [`last_key_value`](map::View::last_key_value), [`lower_bound`](map::View::lower_bound), [`upper_bound`](map::View::upper_bound) |
//! | Iterate | [`iter`](map::View::iter), [`keys`](map::View::keys), [`values`](map::View::values), [`range`](map::View::range), [`range_by`](map::View::range_by), [`atomic_range`](map::View::atomic_range) |
//! | Keep an iterator or a cursor | [`into_range`](map::View::into_range), [`into_range_with`](map::View::into_range_with), [`into_cursor`](map::View::into_cursor) |
//! | Insert | [`insert`](map::View::insert), [`replace`](map::View::replace) |
//! | Insert or update on a condition | [`try_insert`](map::View::try_insert), [`insert_if`](map::View::insert_if), [`replace_if`](map::View::replace_if), [`get_or_insert`](map::View::get_or_insert), [`get_or_insert_with`](map::View::get_or_insert_with), [`compute`](map::View::compute) |
//! | Remove one entry | [`remove`](map::View::remove), [`remove_entry`](map::View::remove_entry), [`remove_if`](map::View::remove_if), [`pop_first`](map::View::pop_first), [`pop_last`](map::View::pop_last) |
//! | Remove many | [`remove_range`](map::View::remove_range), [`retain`](map::View::retain), [`extract_if`](map::View::extract_if), [`clear`](map::View::clear) |
//! | Write several keys at one instant | [`apply`](map::View::apply), [`transact`](map::View::transact) |
//! | Count | [`len`](map::View::len), [`is_empty`](map::View::is_empty) |
//! | Let garbage be freed in a long loop | [`repin`](map::View::repin) |
//!
//! The [map itself](Map) has [`new`](Map::new), [`with_comparator`](Map::with_comparator),
//! [`len`](Map::len), [`flush`](Map::flush), [`garbage`](Map::garbage) and the other ways to get a
//! view: [`snapshot`](Map::snapshot) for a read-only view of one instant, and
//! [`pin_owned`](Map::pin_owned) for one that can be held across an `.await`. A set's view is
//! [`set::View`].
//!
//! # What differs from `BTreeMap`
//!
//! - **Keys must be `Clone`,** as well as `Ord` or ordered by a [`Comparator`]. Values need no
//!   trait, and need not be `'static`.
//! - **There is no `get_mut`.** Replace a value with [`compute`](map::View::compute), or put an
//!   atomic or a lock in it.
//! - **`insert` and `remove` return references,** since other threads may still be reading the
//!   old value. The map drops it later.
//! - **Each call is atomic by itself.** Two calls under one pin are not atomic together, and an
//!   iterator over a pin may miss concurrent updates. For a consistent read, take a snapshot,
//!   and to write several keys together, use a batch or a transaction.
//! - **A view that lives long costs memory:** about one old copy of the map for a snapshot or an
//!   idle pin, and about one leaf for each update for a pin that you keep using.
//!
//! # Guide
//!
//! The [guide] explains each of these with examples.
//!
//! | Section | Answers |
//! |---|---|
//! | [Pins](guide#pins) | How long is a reference valid, and when is a removed value dropped? |
//! | [Stored iterators](guide#iterators-and-cursors-that-can-be-stored) | How do I return an iterator, or keep a cursor in a struct? |
//! | [Changing a value](guide#changing-a-value) | What replaces `get_mut` and `entry`? |
//! | [Small `Copy` values](guide#small-copy-values) | How does [`InLeaf`] store a small struct without a box? |
//! | [What is atomic](guide#what-is-atomic) | What does each method guarantee while others write? |
//! | [Snapshots](guide#snapshots-and-atomic-ranges) | How do I read several keys at one instant? |
//! | [Batches and transactions](guide#batches-and-transactions) | How do I write several keys at one instant? |
//! | [Long-lived views](guide#what-a-long-lived-view-costs) | How much memory does a view hold back? |
//! | [Async code](guide#async-code), [Serde](guide#serde), [Rayon](guide#rayon) | How does it work with those? |
//! | [Order and probes](guide#order-and-probes) | How do I choose the order, or look up a key without building one? |
//! | [Faster searches](guide#faster-searches) | Which keys are fastest, and how do [`OrderPrefix`] and [`ByPrefix`] speed up mine? |
//! | [Panics](guide#panics) | What if my comparison, clone or closure panics? |
//! | [Glossary](guide#glossary) | What are an epoch, DEBRA, LLX and SCX? |
//!
//! # The tree
//!
//! It is the relaxed (a,b)-tree of Trevor Brown's "Techniques for Constructing Efficient
//! Lock-free Data Structures": a B+tree whose updates copy one leaf, and whose reads write to
//! no shared memory. Of the llx maps, it is the one to try first. [`AbTree`] sets its node size.
//!
//! Most programs need only the map, the set and their views. Of the other items below,
//! [`Balance`], [`Resumable`], [`SchemaWith`] and [`Site`] are for writing a tree of your own, and
//! [`RecordManager`] and its parts tune how memory is reclaimed.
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

mod pop;
mod rebalance;
mod tree;

pub use llx_map::*;
pub use tree::AbTree;
use tree::{DEFAULT_A, DEFAULT_B};

/// A lock-free ordered map on an [`AbTree`].
///
/// Call [`pin`](Map::pin) to get a view, and use [the view's methods](map::View) to read and write
/// entries. [`Map`] has the methods of the map itself, and the [guide] explains both.
///
/// ```
/// let stock = llx_abtree::AbTreeMap::new();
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
/// | `A`, `B` | The least and the most entries in a leaf: see [`AbTree`] | 10, 30 |
///
/// To share the map between threads, `K` and `V` must be `Send` and `Sync`.
pub type AbTreeMap<
    K,
    V,
    C = Natural,
    R = Debra,
    const A: usize = DEFAULT_A,
    const B: usize = DEFAULT_B,
> = Map<K, V, AbTree<A, B>, C, R>;

/// A lock-free ordered set on an [`AbTree`].
///
/// Call [`pin`](Set::pin) to get a view, and use [the view's methods](set::View) to read and
/// write keys. [`Set`] has the methods of the set itself. The parameters are those of
/// [`AbTreeMap`], without `V`.
///
/// ```
/// let seen = llx_abtree::AbTreeSet::new();
/// assert!(seen.pin().insert("pear"));
/// assert!(seen.pin().contains("pear"));
/// ```
pub type AbTreeSet<
    K,
    C = Natural,
    R = Debra,
    const A: usize = DEFAULT_A,
    const B: usize = DEFAULT_B,
> = Set<K, AbTree<A, B>, C, R>;

/// A map on an [`AbTree`] whose garbage stays bounded when a thread stalls. Needs the
/// `bounded` feature, and Linux on x86-64.
///
/// Keys and values are `Copy`. It has no views: call [`get`](BoundedMap::get),
/// [`insert`](BoundedMap::insert) and the other methods of [`BoundedMap`] on the map itself.
#[cfg(feature = "bounded")]
pub type BoundedAbTreeMap<
    K,
    V,
    R = DebraPlus,
    const A: usize = DEFAULT_A,
    const B: usize = DEFAULT_B,
> = BoundedMap<K, V, AbTree<A, B>, R>;

/// A map of integers on an [`AbTree`] that uses hardware transactions where the processor
/// has them. Needs the `htm` feature.
///
/// It has no views: call [`get`](HtmMap::get), [`insert`](HtmMap::insert) and the other
/// methods of [`HtmMap`] on the map itself.
#[cfg(feature = "htm")]
pub type HtmAbTreeMap<K, V, const A: usize = DEFAULT_A, const B: usize = DEFAULT_B> =
    HtmMap<K, V, AbTree<A, B>>;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
