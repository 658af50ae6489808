//! Whether a round's history is linearizable.
//!
//! A plain scan and a `remove_range` are not atomic. Each counts as one atomic
//! operation for each key in its range, at any moments during the call.

use std::fmt::{self, Display};
use std::ops::RangeBounds;

use testkit::linear::{Step, has_sequential_order};
use testkit::{ALL, Entry, Model, Op};

use crate::script::Call;

/// One completed call, with ticks of the run's clock from before and after.
pub struct Event {
    pub thread: usize,
    pub began: u64,
    /// By then it had taken effect.
    pub ended: u64,
    /// By then a snapshot had been read too.
    pub returned: u64,
    pub call: Call,
    pub output: Vec<Entry>,
}

/// All that happened to a map between two moments of rest.
pub struct History {
    /// Every key is below this.
    pub keys: u64,
    pub start: Model,
    pub events: Vec<Event>,
    pub end: Model,
}

/// An atomic part of a call.
struct Part<'h> {
    event: &'h Event,
    op: Op,
    /// `None` for a part of a `remove_range`, which tells only its total.
    output: Option<&'h [Entry]>,
}

/// What the parts that have taken effect leave.
#[derive(Clone, Eq, Hash, PartialEq)]
struct State {
    model: Model,
    /// How many more entries `remove_range` calls must remove.
    owed: u64,
}

impl History {
    pub fn is_linearizable(&self) -> bool {
        let (mut parts, mut owed) = (Vec::new(), 0);
        for event in &self.events {
            let mut add = |op, output| parts.push(Part { event, op, output });
            let output = event.output.as_slice();
            match event.call {
                Call::Pinned(Op::Flush) | Call::Age => {}
                Call::Pinned(Op::RemoveRange(span)) => {
                    owed += output[0].0;
                    for key in (0..self.keys).filter(|key| span.contains(key)) {
                        add(Op::Remove(key), None);
                    }
                }
                Call::Scan { span, .. } => {
                    let mut rest = output;
                    for key in (0..self.keys).filter(|key| span.contains(key)) {
                        let is_found = rest.first().is_some_and(|entry| entry.0 == key);
                        add(Op::Get(key), rest.split_off(..usize::from(is_found)));
                    }
                    // What is left was out of order, or out of the range.
                    if !rest.is_empty() {
                        return false;
                    }
                }
                Call::Snapshot(span) | Call::Kept(span) => add(Op::Snapshot(span), Some(output)),
                Call::Pinned(op) | Call::Owned(op) => add(op, Some(output)),
            }
        }
        let start = State { model: self.start.clone(), owed };
        has_sequential_order(&parts, start, &State { model: self.end.clone(), owed: 0 })
    }

    /// The calls during which another thread's call began and ended.
    pub fn overtaken(&self) -> impl Iterator<Item = Call> {
        let is_overtaken = |outer: &&Event| {
            self.events
                .iter()
                .any(|inner| outer.began < inner.began && inner.ended < outer.returned)
        };
        self.events.iter().filter(is_overtaken).map(|event| event.call)
    }
}

impl Step for Part<'_> {
    type State = State;

    fn began(&self) -> u64 {
        self.event.began
    }

    fn ended(&self) -> u64 {
        self.event.ended
    }

    fn apply(&self, state: &mut State) -> bool {
        let output = self.op.on_model(&mut state.model);
        match self.output {
            Some(seen) => seen == output,
            None => state.owed.checked_sub(output.len() as u64).map(|it| state.owed = it).is_some(),
        }
    }

    fn is_read(&self) -> bool {
        self.event.call.is_read()
    }
}

impl Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "from {:?}", self.start)?;
        for Event { thread, began, ended, call, output, .. } in &self.events {
            writeln!(f, "{began:>3}..{ended:<3} thread {thread}: {call:?} gave {output:?}")?;
        }
        write!(f, "to {:?}", self.end)
    }
}

/// Whether `call`, from `began` to `ended`, can give `output` and leave `end`, while
/// another thread inserts key 0 at 2..3 and key 1 at 4..5.
fn allows(call: Call, (began, ended): (u64, u64), output: &[Entry], end: &[Entry]) -> bool {
    let insert = |key: u64| {
        let (began, call) = (2 + 2 * key, Call::Pinned(Op::Insert(key, 7)));
        Event { thread: 1, began, ended: began + 1, returned: began + 1, call, output: Vec::new() }
    };
    let event = Event { thread: 0, began, ended, returned: ended, call, output: output.to_vec() };
    let (events, end) = (vec![event, insert(0), insert(1)], Model::from_iter(end.to_vec()));
    History { keys: 2, start: Model::new(), events, end }.is_linearizable()
}

const BOTH: &[Entry] = &[(0, 7), (1, 7)];

#[test]
fn only_a_plain_scan_may_be_torn() {
    let (scan, snapshot) = (Call::Scan { span: ALL, ends: 0 }, Call::Snapshot(ALL));
    assert!(allows(scan, (1, 6), &[(1, 7)], BOTH));
    assert!(!allows(snapshot, (1, 6), &[(1, 7)], BOTH));
    assert!(allows(snapshot, (1, 6), &[(0, 7)], BOTH));
    assert!(!allows(scan, (6, 7), &[(1, 7)], BOTH));
    assert!(!allows(scan, (1, 6), &[(1, 7), (0, 7)], BOTH));
}

#[test]
fn a_call_takes_effect_between_its_ticks() {
    let get = Call::Pinned(Op::Get(0));
    assert!(allows(get, (0, 1), &[], BOTH) && allows(get, (6, 7), &[(0, 7)], BOTH));
    assert!(!allows(get, (0, 1), &[(0, 7)], BOTH) && !allows(get, (6, 7), &[], BOTH));
    assert!(!allows(get, (0, 1), &[], &[(0, 7)]));
}

#[test]
fn a_bulk_removal_counts_what_it_removes() {
    let clear = Call::Pinned(Op::RemoveRange(ALL));
    assert!(allows(clear, (1, 6), &[(1, 0)], &[(0, 7)]));
    assert!(!allows(clear, (1, 6), &[(2, 0)], &[(0, 7)]));
    assert!(!allows(clear, (1, 6), &[(0, 0)], &[(0, 7)]));
    assert!(!allows(clear, (6, 7), &[(1, 0)], &[(0, 7)]));
}
