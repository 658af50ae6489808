//! Hardware transactional memory (HTM) on x86, through Intel's Restricted Transactional
//! Memory (RTM) instructions. A *transaction* is a block of code that the processor either
//! runs atomically or aborts with no effect.
//!
//! The crate also has the ways of combining transactions with a software fallback from
//! Trevor Brown's "Techniques for Constructing Efficient Lock-free Data Structures". The
//! simplest is transactional lock elision (TLE), whose fallback is a single lock.
//!
//! A transaction may always abort, and many processors have none. So an operation
//! is written for up to three *paths*, and [`Paths`] chooses among them by a
//! [`Policy`]:
//!
//! | Path | Code | Runs alongside |
//! |---|---|---|
//! | fast | Sequential, in a transaction. | fast, middle |
//! | middle | In a transaction, and keeps to the fallback's protocol. | all |
//! | fallback | Concurrent, with no transaction. | middle, fallback |
//!
//! ```
//! use htm_x86::{Paths, Policy, Route};
//! use llx_sync::atomic::{AtomicU64, Ordering::Relaxed};
//!
//! let (paths, hits) = (Paths::new(Policy::THREE_PATH), AtomicU64::new(0));
//! let before = paths.run(|route| match route {
//!     Route::Fast(turn) | Route::Middle(turn) | Route::Locked(turn) => turn.transact(|tx| {
//!         let before = hits.load(Relaxed);
//!         tx.store(&hits, before + 1);
//!         Ok(before)
//!     }),
//!     Route::Fallback => Ok(hits.fetch_add(1, Relaxed)),
//! });
//! assert_eq!((before, hits.load(Relaxed)), (0, 1));
//! ```
//!
//! # Testing without RTM
//!
//! Under `--cfg llx_steps` or `--cfg loom` there is a second [`Htm`], `Emulated`.
//! It is atomic against every access to an atomic of `llx-sync`, and aborts on
//! demand. This crate's logic is tested on it. No transaction of this crate has
//! been committed or timed on a processor with RTM.

#![cfg_attr(docsrs, feature(doc_cfg))]

mod detect;
#[cfg(any(loom, llx_steps))]
mod emulated;
mod htm;
pub mod instructions;
mod occupancy;
mod paths;
mod policy;
mod stats;
mod status;
mod tx;

pub use detect::{Support, support};
#[cfg(any(loom, llx_steps))]
pub use emulated::Emulated;
pub use htm::{Htm, Rtm};
pub use paths::{Paths, Route, Turn};
pub use policy::{Algorithm, Policy};
pub use stats::{PathStats, Stats};
pub use status::{Abort, Cause, Status};
pub use tx::{Atomic, Tx};
