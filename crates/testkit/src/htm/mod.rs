//! The tests of the maps that use transactions, for any tree.
//!
//! | Build | Call | Transactions |
//! |---|---|---|
//! | ordinary | `hardware_suite!` | RTM, if there is any. |
//! | `--cfg llx_steps` | `emulated_suite!` | Emulated. |
//! | `--cfg loom` | `htm_models!` | Emulated. |

#[cfg(llx_steps)]
pub mod emulated;
#[cfg(llx_steps)]
pub mod freeze;
#[cfg(not(any(loom, llx_steps)))]
pub mod hardware;
#[cfg(loom)]
mod race;

use llx_map::{Accelerable, CheckError, Htm, HtmMap, Policy, Shape, Stats};
#[cfg(loom)]
pub use race::race;

use crate::{ByValue, Entry, Span};

/// An `HtmMap` on any tree.
pub trait Accelerated<H>: ByValue {
    /// The map's `stats`.
    fn stats(&self) -> Stats;
    /// The map's `htm`.
    fn htm(&self) -> &H;
}

/// [`make`] for some tree.
pub type Make<H> = fn(Policy, H) -> Box<dyn Accelerated<H>>;

/// An empty map.
pub fn make<T: Accelerable + Send + Sync, H: Htm>(
    policy: Policy,
    htm: H,
) -> Box<dyn Accelerated<H>> {
    Box::new(HtmMap::<u64, u64, T, H>::with_htm(policy, htm))
}

impl<T: Accelerable + Send + Sync, H: Htm> ByValue for HtmMap<u64, u64, T, H> {
    fn get(&self, key: u64) -> Option<u64> {
        self.get(&key)
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.insert(key, value)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.remove(&key)
    }

    fn range(&self, span: Span) -> Vec<Entry> {
        self.range(span)
    }

    fn is_empty(&self) -> bool {
        self.is_empty()
    }

    fn check(&mut self) -> Result<Shape, CheckError> {
        self.check()
    }
}

impl<T: Accelerable + Send + Sync, H: Htm> Accelerated<H> for HtmMap<u64, u64, T, H> {
    fn stats(&self) -> Stats {
        self.stats()
    }

    fn htm(&self) -> &H {
        self.htm()
    }
}

/// Where an emulated operation starts, if its policy has that path.
#[cfg(any(loom, llx_steps))]
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Start {
    /// Where its policy starts.
    First,
    /// On the path after that.
    Second,
    /// On the fallback path.
    Last,
}

#[cfg(any(loom, llx_steps))]
impl Start {
    fn perform(self, map: &dyn Accelerated<htm_x86::Emulated>, op: crate::Op) -> Vec<Entry> {
        let skips = [0, 1, u32::MAX][self as usize];
        map.htm().abort_next(skips, htm_x86::Abort::Escalate.into());
        let result = map.perform(op);
        map.htm().abort_next(0, htm_x86::Abort::Escalate.into());
        result
    }
}

/// Each policy, with its searches inside transactions and then outside.
#[cfg(not(loom))]
fn policies() -> impl Iterator<Item = Policy> {
    Policy::ALL.into_iter().flat_map(|policy| [policy, policy.with_search_outside(true)])
}
