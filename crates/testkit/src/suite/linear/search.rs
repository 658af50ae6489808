//! The linearizability checker: Wing and Gong's search for a sequential order.
//!
//! It tries each step that could take effect next, and backtracks when a step would give
//! another result than the recorded one. As in Lowe's version, it remembers each dead end,
//! so that different orders of the same steps are not explored further twice.

use std::collections::HashSet;
use std::hash::Hash;

/// A recorded operation, or a part of one, that takes effect at a single instant.
pub trait Step {
    /// All that the structure holds.
    type State: Clone + Eq + Hash;

    /// A tick of the shared clock from before the step.
    fn began(&self) -> u64;

    /// A later tick, from after the step.
    fn ended(&self) -> u64;

    /// Applies the step to `state`, and tells whether that gives the recorded result.
    fn apply(&self, state: &mut Self::State) -> bool;

    /// Whether the step leaves every state unchanged. Saying so only speeds up the search.
    fn is_read(&self) -> bool {
        false
    }
}

/// Whether `steps` can take effect one at a time, each between its two ticks and with
/// its recorded result, so that they lead from `start` to `end`.
pub fn has_sequential_order<S: Step>(steps: &[S], start: S::State, end: &S::State) -> bool {
    let mut pending = Vec::from_iter(0..steps.len());
    // The step that ended first is the likeliest to be next, so it is tried first.
    pending.sort_by_key(|&index| steps[index].ended());
    Search { steps, end, dead_ends: HashSet::new() }.can_finish(pending, start)
}

struct Search<'h, S: Step> {
    steps: &'h [S],
    end: &'h S::State,
    /// The pending steps and the state at each point from which no order was found.
    dead_ends: HashSet<(Vec<usize>, S::State)>,
}

impl<S: Step> Search<'_, S> {
    /// `pending` has the indices of the steps that have yet to take effect, in the order
    /// in which they ended.
    fn can_finish(&mut self, mut pending: Vec<usize>, mut state: S::State) -> bool {
        // A read that can take effect now changes nothing for the other steps, so there
        // is no need to try it later too.
        loop {
            let mut reads = self.ready(&pending);
            reads.retain(|&at| self.steps[at].is_read() && self.steps[at].apply(&mut state));
            if reads.is_empty() {
                break;
            }
            pending.retain(|index| !reads.contains(index));
        }
        if pending.is_empty() {
            return state == *self.end;
        }
        let point = (pending, state);
        if self.dead_ends.contains(&point) {
            return false;
        }
        let (pending, state) = &point;
        let mut writes = self.ready(pending);
        writes.retain(|&index| !self.steps[index].is_read());
        for index in writes {
            let rest = pending.iter().copied().filter(|&other| other != index);
            let mut next = state.clone();
            if self.steps[index].apply(&mut next) && self.can_finish(rest.collect(), next) {
                return true;
            }
        }
        self.dead_ends.insert(point);
        false
    }

    /// The steps that could be next: those that began before any pending step ended.
    fn ready(&self, pending: &[usize]) -> Vec<usize> {
        let deadline = pending.first().map_or(0, |&index| self.steps[index].ended());
        pending.iter().copied().filter(|&index| self.steps[index].began() < deadline).collect()
    }
}
