//! The CITRUS tree: a concurrent ordered map, accelerated by hardware transactions.
//!
//! It is a binary search tree whose updates lock the nodes that they change. Searches take
//! no locks. They use read-copy-update (RCU): a writer that moves a key waits until the
//! searches that began earlier have finished.
//!
//! ```
//! use llx_citrus::CitrusMap;
//!
//! let stock = CitrusMap::new();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| stock.pin().insert("pear", 3).is_none());
//!     scope.spawn(|| stock.pin().insert("fig", 1).is_none());
//! });
//! assert_eq!(stock.pin().remove("pear"), Some(&3));
//! assert_eq!(format!("{stock:?}"), r#"{"fig": 1}"#);
//! ```
//!
//! The tree is that of Arbel and Attiya, "Concurrent Updates with RCU: Search Tree
//! as an Example". Its three paths follow Trevor Brown's "Techniques for
//! Constructing Efficient Lock-free Data Structures":
//!
//! | Path | An update | Runs alongside |
//! |---|---|---|
//! | fast | Is sequential code in a transaction. | fast, middle |
//! | middle | Is the same, and checks that its nodes are unlocked. | all |
//! | fallback | Searches under RCU, and locks the nodes that it changes. | middle, fallback |
//!
//! Without Intel's Restricted Transactional Memory (RTM), every operation takes the
//! fallback path. The other two have been tested only on emulated transactions.
//!
//! # Guarantees and limits
//!
//! Every method of [`Pinned`] that reads or changes entries is linearizable.
//!
//! **The map is not lock-free.** A thread that stalls in an update or a range query holds
//! up the updates of the nodes that it has locked. One that stalls in a search holds up
//! removals of nodes with two children. A lookup waits for nobody, except under
//! [`Policy::TLE`] (transactional lock elision) with transactions.
//!
//! **It is not balanced.** An operation takes time in proportion to the tree's
//! height, which is logarithmic for keys in random order and linear for sorted ones.
//!
//! A panic in a key's `Ord` or `Clone` changes nothing, and an inconsistent `Ord` causes
//! wrong answers but no undefined behaviour. If either uses the map that called it, the map
//! panics. Neither may wait for a thread that uses the map. Destructors may use it freely.

#![cfg_attr(docsrs, feature(doc_cfg))]

mod dot;
mod map;
mod pinned;
mod raw;
mod shape;

pub use equivalent::{Comparable, Equivalent};
pub use htm_x86::{Htm, PathStats, Policy, Rtm, Stats};
pub use map::CitrusMap;
pub use pinned::Pinned;
pub use shape::{CheckError, Shape};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
