//! A map that lends out no references, seen as a map of numbers.

#![allow(missing_docs, reason = "they are the map's methods of the same names")]

use llx_map::{CheckError, Shape};

use crate::op::emptiness;
use crate::{Entry, Op, Span};

/// Any by-value map.
pub trait ByValue: Send + Sync {
    fn get(&self, key: u64) -> Option<u64>;
    fn insert(&self, key: u64, value: u64) -> Option<u64>;
    fn remove(&self, key: u64) -> Option<u64>;
    fn range(&self, span: Span) -> Vec<Entry>;
    fn is_empty(&self) -> bool;
    fn check(&mut self) -> Result<Shape, CheckError>;

    /// Performs a `Get`, an `Insert`, a `Remove`, an `IsEmpty` or an `AtomicRange`.
    fn perform(&self, op: Op) -> Vec<Entry> {
        let (key, found) = match op {
            Op::Get(key) => (key, self.get(key)),
            Op::Insert(key, value) => (key, self.insert(key, value)),
            Op::Remove(key) => (key, self.remove(key)),
            Op::IsEmpty => return emptiness(self.is_empty()),
            Op::AtomicRange(span) => return self.range(span),
            _ => panic!("a by-value map has no {op:?}"),
        };
        Vec::from_iter(found.map(|value| (key, value)))
    }
}
