//! LLX, SCX and VLX: *load-link extended*, *store-conditional extended* and
//! *validate-extended*. They generalize the load-link and store-conditional instructions
//! from one word to several records, and come from Trevor Brown's "Techniques for
//! Constructing Efficient Lock-free Data Structures".
//!
//! A *record* is a struct of yours that contains a [`Record`], some immutable
//! fields and some mutable pointers.
//!
//! - [LLX](Pinned::llx) takes a snapshot of one record's mutable fields, and
//!   gives a [`Link`].
//! - [SCX](Pinned::scx) atomically changes one field and *finalizes* some records, if no
//!   linked record has changed since its LLX. A finalized record never changes again, so an
//!   update finalizes the records that it removes.
//! - [VLX](Pinned::vlx) tells whether no linked record has changed.
//!
//! All three are lock-free: a thread that meets an unfinished SCX *helps*, by finishing it.
//! An SCX allocates nothing.
//!
//! ```
//! use scx_core::{Domain, Llx, Record, Update};
//! use std::ptr::null_mut;
//! use llx_sync::atomic::{AtomicPtr, Ordering::Acquire};
//!
//! #[derive(Default)]
//! struct Cell {
//!     record: Record,
//!     next: AtomicPtr<Cell>,
//! }
//!
//! let (head, mut second) = (Cell::default(), Cell::default());
//! let domain: Domain = Domain::new(1);
//! let guard = domain.pin();
//!
//! let Llx::Snapshot(link, old) = guard.llx(&head.record, || head.next.load(Acquire)) else {
//!     unreachable!("no other thread is running");
//! };
//! assert_eq!(old, null_mut());
//!
//! let update = Update { links: &[link], field: &head.next, old, new: &raw mut second };
//! // SAFETY: `head` outlives the domain, and is used with no other. `old` is
//! // from its snapshot, and the field has never held `new`.
//! assert!(unsafe { guard.scx(&mut domain.garbage().local(), update) });
//! assert!(!guard.vlx(&[link]));
//! ```
//!
//! For trees, the `tree-template` crate wraps this in a safe API.
//!
//! # Changing several fields
//!
//! [`scx_many`](Pinned::scx_many) is an SCX that makes several changes, each a [`Swing`], and
//! links any number of records. It is lock-free too, and works alongside ordinary SCXs, but it
//! allocates a list of its arguments for helpers to read. To LLX and VLX the fields change at one
//! instant. Readers that use plain loads need the install hook's help, as its documentation shows.
//!
//! # Features
//!
//! `htm` (hardware transactional memory) adds LLX and SCX in transactions:
//! `Pinned::llx_in`, `scx_in` and `scx_on`. They run alongside the ordinary ones.
//!
//! `wasteful` adds `Wasteful`, a [`Flavour`] that allocates a descriptor for each SCX. It
//! exists only as a baseline for benchmarks.

#![cfg_attr(docsrs, feature(doc_cfg))]

mod domain;
mod flavour;
mod operation;
mod pinned;
mod plan;
mod record;
mod reused;
#[cfg(feature = "htm")]
mod transactional;
#[cfg(feature = "wasteful")]
mod wasteful;

pub use domain::{Domain, Guard, OnInstall};
pub use flavour::Flavour;
pub use pinned::{Llx, Pinned, Update};
pub use plan::Swing;
pub use record::{Link, Record};
pub use reused::Reused;
#[cfg(feature = "wasteful")]
pub use wasteful::Wasteful;
