//! Workloads for ordered maps, and the peers that they are compared with.

mod contender;
mod keys;
mod locked;
mod memory;
#[cfg(feature = "peers")]
mod peers;
mod throughput;

pub use contender::{BASELINE, Class, Contender, Subject, peers};
pub use keys::{Key, KeyKind, Keys, shuffled};
pub use memory::{Fill, Footprint};
pub use throughput::{Mix, Workload};
