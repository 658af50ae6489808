//! A lock-free ordered multiset: the linked list from Trevor Brown's "Techniques for
//! Constructing Efficient Lock-free Data Structures". It is built directly on LLX and SCX
//! (*load-link extended* and *store-conditional extended*), the primitives of the `llx-scx`
//! crate, which change one pointer provided that several nodes are unchanged.
//!
//! ```
//! use llx_multiset::Multiset;
//!
//! let stock = Multiset::new();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| stock.insert("pear".to_owned(), 3));
//!     scope.spawn(|| stock.insert("pear".to_owned(), 2));
//!     scope.spawn(|| stock.insert("fig".to_owned(), 1));
//! });
//! assert!(stock.remove("pear", 4));
//! assert!(!stock.remove("pear", 2));
//! assert_eq!(stock.count("pear"), 1);
//! assert_eq!(format!("{stock:?}"), r#"{"fig": 1, "pear": 1}"#);
//! ```
//!
//! [`count`](Multiset::count), [`insert`](Multiset::insert) and
//! [`remove`](Multiset::remove) are linearizable and lock-free. Each walks the
//! list, so it takes time linear in the number of distinct keys. For many keys,
//! keep counts in a tree such as `llx-abtree`.

#![cfg_attr(docsrs, feature(doc_cfg))]

mod iter;
mod multiset;
mod raw;
mod traits;

pub use equivalent::{Comparable, Equivalent};
pub use iter::{Entries, IntoIter, Iter, Pinned};
pub use multiset::Multiset;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
