//! A recorded history, and its translation for the checker.

use std::fmt::{self, Display};

use porcupine_rs::{Model, Operation};

use super::Call;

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
        let timed = |op, call_time, return_time| Operation::<Step<'_, C>> {
            client_id: None,
            call_time,
            return_time,
            op,
            metadata: None,
        };
        let mut steps = vec![timed(Step::Start(&self.start), -2, -1)];
        for event in &self.events {
            steps.push(timed(Step::Call(event), event.began.into(), event.ended.into()));
        }
        steps.push(timed(Step::End(&self.end), i64::MAX - 1, i64::MAX));
        porcupine_rs::check_operations(&steps)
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

/// The checker's models have a fixed start and no end, so both become steps.
#[derive(Clone, Debug)]
enum Step<'h, C: Call> {
    Start(&'h C::State),
    Call(&'h Event<C>),
    End(&'h C::State),
}

impl<C: Call> Model for Step<'_, C> {
    type State = Option<C::State>;
    type Op = Self;
    type Metadata = ();

    fn init() -> Self::State {
        None
    }

    fn step(state: &Self::State, step: &Self) -> (bool, Self::State) {
        let mut state = state.clone();
        let is_legal = match (step, &mut state) {
            (&Self::Start(start), state) => state.replace(start.clone()).is_none(),
            (Self::Call(event), Some(state)) => event.call.on_model(state) == event.output,
            (&Self::End(end), Some(state)) => state == end,
            (_, None) => false,
        };
        (is_legal, state)
    }
}
