//! Safe memory reclamation for lock-free data structures.
//!
//! A thread that unlinks a node, here called a *record*, cannot free it at once, because
//! other threads may still be reading it. This crate decides when it can. The default
//! scheme is DEBRA, *distributed epoch-based reclamation*, from Trevor Brown's "Techniques
//! for Constructing Efficient Lock-free Data Structures". DEBRA+ is a variant that signals
//! a stalled thread, so that it cannot delay reclamation.
//!
//! Each data structure owns a [`Domain`]. A thread [pins](Domain::pin) it
//! before reading shared records, and [retires](Local::retire) each record
//! that it unlinks. The record is disposed of once no pin can reach it, and at
//! the latest when the domain is dropped. So records need not be `'static`,
//! and a stalled reader of one structure holds back no other.
//!
//! ```
//! use debra::{Domain, Retired};
//! use std::ptr::NonNull;
//! use std::sync::atomic::{AtomicPtr, Ordering::{AcqRel, Acquire}};
//!
//! let domain: Domain = Domain::new();
//! let shared = AtomicPtr::new(Box::into_raw(Box::new(String::from("old"))));
//!
//! let guard = domain.pin();
//! // SAFETY: loaded under `guard`.
//! let seen = unsafe { &*shared.load(Acquire) };
//!
//! let old = shared.swap(Box::into_raw(Box::new(String::from("new"))), AcqRel);
//! // SAFETY: `old` is a box that the swap unlinked, and a `String` is `Send`.
//! unsafe { domain.local().retire(Retired::boxed(NonNull::new(old).unwrap())) };
//!
//! domain.flush();
//! assert_eq!(seen, "old");
//! drop(guard);
//! # drop(unsafe { Box::from_raw(shared.into_inner()) });
//! ```
//!
//! # The Record Manager
//!
//! A domain's type argument chooses three things, with no run-time dispatch.
//! Name a scheme alone, or all three in a [`RecordManager`].
//!
//! | Part | Default | Others |
//! |---|---|---|
//! | [`Scheme`] | [`Debra`] | `DebraPlus`, `CrossbeamEpoch`, [`HazardPointers`], [`NoReclamation`] |
//! | [`Pool`] | [`ThreadPool`] | [`NoPool`] |
//! | [`Allocator`] | [`Global`] | [`Bump`] |
//!
//! Code that pins is generic over [`Reclaimer`], which leaves out DEBRA+
//! and hazard pointers. Code that needs only a [`Shield`] is generic over [`Manager`].
//!
//! # Features
//!
//! `crossbeam-epoch` adds the `CrossbeamEpoch` scheme. `plus` adds `DebraPlus`,
//! under which a stalled thread holds back only a bounded amount of garbage.

#![cfg_attr(docsrs, feature(doc_cfg))]

mod aging;
mod allocator;
mod announcements;
mod bag;
mod bump;
mod census;
mod class;
mod collect;
mod cooperative;
mod credit;
#[cfg(feature = "crossbeam-epoch")]
mod crossbeam;
mod crowding;
mod domain;
mod generations;
mod guard;
mod hazard;
mod heap;
mod idle;
mod lease;
mod limbo;
mod local;
mod manager;
mod none;
mod pace;
mod parking;
#[cfg(feature = "plus")]
mod plus;
mod pool;
mod retired;
mod roster;
mod scheme;
mod shield;
mod store;

pub use allocator::{Allocator, Global};
pub use announcements::Debra;
pub use bump::Bump;
pub use class::allocated_size;
pub use cooperative::Cooperative;
#[cfg(feature = "crossbeam-epoch")]
pub use crossbeam::CrossbeamEpoch;
pub use domain::Domain;
pub use guard::{Guard, OwnedGuard};
pub use hazard::HazardPointers;
pub use heap::{Heap, allocate, deallocate};
pub use lease::Lease;
pub use local::Local;
pub use manager::{Manager, Reclaimer, RecordManager};
pub use none::NoReclamation;
#[cfg(all(feature = "plus", loom))]
#[doc(hidden)]
pub use plus::model;
#[cfg(feature = "plus")]
pub use plus::{DebraPlus, Neutralizations, Reading, Reservations, Session, Signal, SignalSafe};
pub use pool::caching::{NoPool, Pool};
pub use pool::thread::ThreadPool;
pub use retired::Retired;
pub use scheme::Scheme;
pub use shield::Shield;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
