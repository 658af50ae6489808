//! The parts of batches and transactions as data, with their meaning on a model.

use crate::subject::within;
use crate::{Change, Entries, Entry, Model, Span, Transaction};

/// One call on a transaction.
#[derive(Clone, Copy, Debug)]
pub enum Act {
    /// `get` of a key.
    Get(u64),
    /// `get_key_value` of a key.
    GetEntry(u64),
    /// Takes up to so many entries from a `range`. The bits say which end is next.
    Scan(Span, usize, u64),
    /// A write.
    Write(Change),
    /// Makes the closure return an error.
    Fail,
}

/// Performs `acts`, and gives whether to commit. `seen` gets all that they read.
pub(crate) fn perform(acts: &[Act], tx: &mut dyn Transaction, seen: &mut Vec<Entry>) -> bool {
    seen.clear();
    for &act in acts {
        match act {
            Act::Get(key) => seen.extend(tx.get(key).map(|value| (key, value))),
            Act::GetEntry(key) => seen.extend(tx.get_key_value(key)),
            Act::Scan(span, most, ends) => {
                let mut range = tx.range(span);
                let take = |turn: usize| match ends >> (turn % 64) & 1 {
                    0 => range.next(),
                    _ => range.next_back(),
                };
                seen.extend((0..most).map_while(take));
            }
            Act::Write(change) => seen.extend(tx.write(change).then_some((0, 0))),
            Act::Fail => return false,
        }
        // So that an entry cannot pass for the answer to another call.
        seen.push((u64::MAX, 0));
    }
    true
}

/// What a transaction of `acts` should do and read.
pub(crate) fn on_model(acts: &[Act], model: &mut Model) -> Vec<Entry> {
    let (mut copy, mut seen) = (Modelled(model.clone()), Vec::new());
    if perform(acts, &mut copy, &mut seen) {
        *model = copy.0;
    }
    seen
}

impl Change {
    /// What it should do. Gives whether it removed an entry.
    pub(crate) fn on_model(self, model: &mut Model) -> bool {
        match self {
            Self::Insert(key, value) | Self::Replace(key, value) => {
                model.insert(key, value);
                false
            }
            Self::Remove(key) => model.remove(&key).is_some(),
        }
    }
}

struct Modelled(Model);

impl Transaction for Modelled {
    fn get(&self, key: u64) -> Option<u64> {
        self.0.get(&key).copied()
    }

    fn get_key_value(&self, key: u64) -> Option<Entry> {
        Some((key, self.get(key)?))
    }

    fn range(&self, span: Span) -> Entries<'_> {
        Box::new(within(&self.0, span))
    }

    fn write(&mut self, change: Change) -> bool {
        change.on_model(&mut self.0)
    }
}
