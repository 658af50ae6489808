//! Workloads for ordered maps, and the peers that they are compared with.

mod contender;
mod key_file;
mod keys;
mod locked;
mod memory;
mod mix;
#[cfg(feature = "peers")]
mod peers;
mod throughput;
#[cfg(feature = "peers")]
mod tries;
mod worker;

pub use contender::{BASELINE, Class, Contender, LOCKED, Subject, peers};
pub use keys::{Composite, Key, KeyKind, Keys, shuffled};
pub use memory::{Fill, Footprint};
pub use mix::{Mix, Shares};
pub use throughput::{Measurement, Workload};
