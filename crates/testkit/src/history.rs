//! What concurrent operations may give: the results of some sequential order.

use std::collections::BTreeSet;

use crate::{Entry, Model, Op};

/// What a run gave, and what it left.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Outcome {
    /// For each thread, the result of each operation.
    pub(crate) results: Vec<Vec<Vec<Entry>>>,
    pub(crate) entries: Vec<Entry>,
}

/// The outcome of each order of the operations that keeps each thread's own.
pub(crate) fn possible(start: &Model, threads: &[&[Op]]) -> BTreeSet<Outcome> {
    let mut outcomes = BTreeSet::new();
    let mut pending = vec![(start.clone(), vec![Vec::new(); threads.len()])];
    while let Some((model, results)) = pending.pop() {
        let waiting = pending.len();
        for (thread, ops) in threads.iter().enumerate() {
            if let Some(op) = ops.get(results[thread].len()) {
                let (mut model, mut results) = (model.clone(), results.clone());
                results[thread].push(op.on_model(&mut model));
                pending.push((model, results));
            }
        }
        if pending.len() == waiting {
            outcomes.insert(Outcome { results, entries: Vec::from_iter(model) });
        }
    }
    outcomes
}
