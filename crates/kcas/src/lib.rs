//! Lock-free compare-and-swap (CAS) of several words at once, known as k-CAS.
//!
//! [`Words`] is an array of 62-bit words. Up to 64 of them can be compared and replaced, or
//! read, in one atomic step. It also offers double-compare single-swap (DCSS). Every
//! operation is linearizable and lock-free. None allocates once its thread has its
//! *descriptors*, the records from which other threads can finish its operation.
//!
//! ```
//! use llx_kcas::Words;
//!
//! let accounts = Words::new(8);
//! accounts.store(0, 100)?;
//!
//! // Move 30 from account 0 to account 5.
//! loop {
//!     let (from, to) = (accounts.load(0), accounts.load(5));
//!     if accounts.compare_exchange(&[(0, from, from - 30), (5, to, to + 30)])? {
//!         break;
//!     }
//! }
//! assert_eq!(accounts.load_array([0, 5])?, [70, 30]);
//! # Ok::<(), llx_kcas::Error>(())
//! ```
//!
//! The algorithm is that of Harris, Fraser and Pratt, "A Practical Multi-word
//! Compare-and-Swap Operation", with a shortcut for operations that meet no
//! other. Its descriptors are reused, as in Trevor Brown's thesis "Techniques
//! for Constructing Efficient Lock-free Data Structures".
//!
//! # Features
//!
//! `htm` (hardware transactional memory) adds `HtmWords`, whose operations first try
//! transactions.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod error;
#[cfg(feature = "htm")]
mod htm;
#[doc(hidden)]
pub mod raw;
mod request;
mod typed;
mod words;

pub use error::Error;
#[cfg(feature = "htm")]
pub use htm::HtmWords;
#[cfg(feature = "htm")]
pub use htm_x86::{Htm, PathStats, Policy, Rtm, Stats};
pub use typed::{Typed, Value};
pub use words::Words;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
