//! Workloads for ordered maps, and the peers that they are compared with.

mod contender;
mod key_file;
mod keys;
mod large_value;
mod locked;
mod memory;
mod mix;
#[cfg(feature = "peers")]
mod peers;
mod queue;
pub mod short_lived;
#[cfg(all(test, feature = "peers"))]
mod tests;
mod throughput;
#[cfg(feature = "peers")]
mod to_beat;
#[cfg(feature = "peers")]
mod tries;
mod worker;

pub use contender::{BASELINE, BBTREE, Class, Contender, GUARDED, LOCKED, Subject, peers};
pub use keys::{Composite, Key, KeyKind, Keys, Newtype, shuffled};
pub use large_value::{LargeValue, bbtree_with_large_values};
pub use memory::{Fill, Footprint};
pub use mix::{Mix, Shares};
pub use queue::{Queue, QueueWorkload};
pub use throughput::{Measurement, Workload};
