//! The ordered map and set that every llx tree shares.
//!
//! To use a map, depend on a tree's crate, such as `llx-abtree`. It re-exports
//! everything here. The [`guide`] shows how to use it, and [`map::View`] has the methods
//! that read and write entries.
//!
//! To make a map of your own tree, implement [`Balance`]. [`Map`] and [`Set`]
//! then give it look-ups, iterators, snapshots and the rest.
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `bounded` | `BoundedMap`, whose garbage stays bounded when a thread stalls. |
//! | `crossbeam-epoch` | `CrossbeamEpoch`, a second reclaimer. |
//! | `htm` | `HtmMap`, a map of integers that uses Intel's hardware transactions if it can. |
//! | `rayon` | Parallel `extend` and `collect`, and parallel iteration over a snapshot. |
//! | `serde` | `Serialize` and `Deserialize`, in the form of a `BTreeMap` or `BTreeSet`. |

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod access;
mod balance;
mod by_value;
mod change;
mod check;
mod cycle;
mod dot;
mod layout;
pub mod map;
mod outcome;
#[cfg(feature = "rayon")]
mod parallel;
#[cfg(feature = "serde")]
mod serde;
pub mod set;

#[doc = concat!(include_str!("../docs/guide.md"), "\n", include_str!("../docs/glossary.md"))]
pub mod guide {}

pub use balance::{Balance, Resumable, SchemaWith, Site, Standard, pair_up};
#[cfg(feature = "bounded")]
pub use by_value::bounded::BoundedMap;
#[cfg(feature = "htm")]
pub use by_value::htm::{Accelerable, HtmMap};
pub use check::{CheckError, Shape};
#[cfg(feature = "htm")]
pub use htm_x86::{Algorithm, Htm, PathStats, Policy, Rtm, Stats};
pub use map::{Batch, Map, OwnedPinned, Pinned, Snapshot, Transaction};
pub use outcome::{Computed, Occupied, Operation};
pub use set::Set;
#[cfg(feature = "crossbeam-epoch")]
pub use tree_template::CrossbeamEpoch;
#[cfg(feature = "htm")]
pub use tree_template::Word;
pub use tree_template::{
    Bump, Comparable, Comparator, Debra, Equivalent, Global, InLeaf, Lending, Natural, NoPool,
    NoReclamation, RecordManager, ThreadPool,
};
pub use tree_template::{ByPrefix, Garbage, OrderPrefix, Prefix, PrefixBytes};
#[cfg(feature = "bounded")]
pub use tree_template::{DebraPlus, Neutralizations, Neutralizing, Signal, SignalSafe};
