//! Noticing that a walk from key to key has come back to where it was.
//!
//! A walk that searches for each key's successor never ends if the order has a
//! cycle, as wrapping sequence numbers do. This is Brent's method of finding one.

use std::borrow::Borrow;

use tree_template::Comparator;

/// Remembers the walk's 1st, 2nd, 4th, 8th key and so on, each until the next replaces it.
/// Once that interval is longer than the cycle, the walk meets the remembered key again.
#[derive(Clone, Debug)]
pub(crate) struct CycleCheck<K> {
    remembered: Option<K>,
    steps: u64,
}

impl<K> CycleCheck<K> {
    pub(crate) fn new() -> Self {
        Self { remembered: None, steps: 0 }
    }

    /// Whether the walk may go on to `key`, which is always so in a consistent order.
    pub(crate) fn allows<Q>(&self, key: &Q, order: &impl Comparator<Q>) -> bool
    where
        K: Borrow<Q>,
    {
        let is_key = |other: &Q| order.compare(key, other).is_eq();
        // A key that is unequal to itself would not be recognised the next time round.
        is_key(key) && !self.remembered.as_ref().is_some_and(|old| is_key(old.borrow()))
    }

    /// Notes that the walk has moved on from `key`.
    pub(crate) fn leave(&mut self, key: K) {
        self.steps += 1;
        if self.steps.is_power_of_two() {
            self.remembered = Some(key);
        }
    }
}
