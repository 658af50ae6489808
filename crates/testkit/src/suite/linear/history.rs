//! A recorded history.

use std::fmt::{self, Display};

use super::{Call, Step, has_sequential_order};

/// One completed call.
#[derive(Clone, Debug)]
pub struct Event<C: Call> {
    /// The thread that made it.
    pub thread: u64,
    /// A tick of the shared clock from before the call.
    pub began: u32,
    /// A tick from after it.
    pub ended: u32,
    /// What was asked.
    pub call: C,
    /// What was answered.
    pub output: C::Output,
}

/// All that happened to a structure between two moments of rest.
#[derive(Clone, Debug)]
pub struct History<C: Call> {
    /// What it held before.
    pub start: C::State,
    /// The calls, in the order in which they began.
    pub events: Vec<Event<C>>,
    /// What it held afterwards.
    pub end: C::State,
}

impl<C: Call> History<C> {
    /// Whether the calls could have taken effect one at a time, each between its
    /// two ticks, to give these outputs and this end.
    pub fn is_linearizable(&self) -> bool {
        has_sequential_order(&self.events, self.start.clone(), &self.end)
    }

    /// The pairs of calls that were in progress at once.
    pub(super) fn overlaps(&self) -> impl Iterator<Item = (&Event<C>, &Event<C>)> {
        self.events.iter().enumerate().flat_map(|(index, first)| {
            let during = self.events[index + 1..].iter().take_while(|it| it.began < first.ended);
            during.map(move |second| (first, second))
        })
    }
}

impl<C: Call> Display for History<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "from {:?}", self.start)?;
        for Event { thread, began, ended, call, output } in &self.events {
            writeln!(f, "{began:>3}..{ended:<3} thread {thread}: {call:?} gave {output:?}")?;
        }
        write!(f, "to {:?}", self.end)
    }
}

impl<C: Call> Step for Event<C> {
    type State = C::State;

    fn began(&self) -> u64 {
        self.began.into()
    }

    fn ended(&self) -> u64 {
        self.ended.into()
    }

    fn apply(&self, state: &mut C::State) -> bool {
        self.call.on_model(state) == self.output
    }
}
