//! A map whose keys and values are counted, and operations on it as data.

#![allow(dead_code, reason = "each test target uses a part")]

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};
use std::rc::Rc;
use std::sync::Arc;

use llx_citrus::{CitrusMap, Htm, Policy};

/// Inserted in this order, these make a tree with every case of removal:
///
/// ```text
///         40
///      20       80
///   10       60    90
///         50
///            55
/// ```
pub const KEYS: &[u64] = &[40, 20, 80, 10, 60, 90, 50, 55];

/// A call from the map to its user's code.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Event {
    Compare,
    Clone,
    Drop,
}

/// It may answer a comparison in the key's place.
type Hook = Rc<dyn Fn(Event) -> Option<Ordering>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Runs `body`, and calls `hook` at each event on this thread.
pub fn hooked<T>(
    hook: impl Fn(Event) -> Option<Ordering> + 'static,
    body: impl FnOnce() -> T,
) -> T {
    struct Unhook;

    impl Drop for Unhook {
        fn drop(&mut self) {
            HOOK.take();
        }
    }

    HOOK.set(Some(Rc::new(hook)));
    let _unhook = Unhook;
    body()
}

fn notify(event: Event) -> Option<Ordering> {
    HOOK.with_borrow(Clone::clone)?(event)
}

/// A key or a value.
#[derive(Debug)]
pub struct Item {
    number: u64,
    ledger: Arc<()>,
    /// Lets loom report a read that is not after the creation and before the drop.
    #[cfg(loom)]
    witness: loom::cell::Cell<()>,
}

impl Item {
    fn new(number: u64, ledger: &Arc<()>) -> Self {
        Self {
            number,
            ledger: Arc::clone(ledger),
            #[cfg(loom)]
            witness: loom::cell::Cell::new(()),
        }
    }

    pub fn number(&self) -> u64 {
        #[cfg(loom)]
        self.witness.get();
        self.number
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        notify(Event::Clone);
        Self::new(self.number(), &self.ledger)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        #[cfg(loom)]
        if !std::thread::panicking() {
            self.witness.set(());
        }
        notify(Event::Drop);
    }
}

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        notify(Event::Compare).unwrap_or_else(|| self.number().cmp(&other.number()))
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Item {}

/// When it is dropped, every item must have been.
struct Ledger(Arc<()>);

impl Drop for Ledger {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(Arc::strong_count(&self.0), 1, "every key and value is dropped once");
        }
    }
}

pub type Model = BTreeMap<u64, u64>;
/// The entries that an operation found or displaced.
pub type Answer = Vec<(u64, u64)>;

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Get(u64),
    Insert(u64, u64),
    Remove(u64),
    Range(Bound<u64>, Bound<u64>),
    /// Its answer is `(0, 0)` if the map has an entry.
    IsEmpty,
    Flush,
}

pub const ALL: Op = Op::Range(Bound::Unbounded, Bound::Unbounded);

impl Op {
    /// Mostly updates, on keys from `key`. A range may be inverted.
    pub fn random(rng: &mut fastrand::Rng, key: impl Fn(&mut fastrand::Rng) -> u64) -> Self {
        let bound = |rng: &mut fastrand::Rng| match rng.u8(..5) {
            0 => Bound::Unbounded,
            1 | 2 => Bound::Included(key(rng)),
            _ => Bound::Excluded(key(rng)),
        };
        match rng.u8(..16) {
            0 => Self::Range(bound(rng), bound(rng)),
            1 => Self::IsEmpty,
            2..5 => Self::Get(key(rng)),
            5..12 => Self::Insert(key(rng), rng.u64(..1000)),
            _ => Self::Remove(key(rng)),
        }
    }

    pub fn on_model(self, model: &mut Model) -> Answer {
        let keyed = |key, value: Option<u64>| Vec::from_iter(value.map(|value| (key, value)));
        match self {
            Self::Get(key) => keyed(key, model.get(&key).copied()),
            Self::Insert(key, value) => keyed(key, model.insert(key, value)),
            Self::Remove(key) => keyed(key, model.remove(&key)),
            Self::Range(start, end) => {
                let entries = model.iter().map(|(&key, &value)| (key, value));
                entries.filter(|(key, _)| (start, end).contains(key)).collect()
            }
            Self::IsEmpty => keyed(0, (!model.is_empty()).then_some(0)),
            Self::Flush => Vec::new(),
        }
    }
}

/// Each key as its own value.
pub fn model_of(keys: &[u64]) -> Model {
    keys.iter().map(|&key| (key, key)).collect()
}

pub struct Subject<H: Htm> {
    pub map: CitrusMap<Item, Item, H>,
    /// Dropped after the map.
    ledger: Ledger,
}

impl<H: Htm> Subject<H> {
    /// Inserts `keys` in order, each as its own value.
    pub fn new(policy: Policy, htm: H, keys: &[u64]) -> Self {
        let subject = Self { map: CitrusMap::with_htm(policy, htm), ledger: Ledger(Arc::new(())) };
        keys.iter().for_each(|&key| _ = subject.perform(Op::Insert(key, key)));
        subject
    }

    pub fn item(&self, number: u64) -> Item {
        Item::new(number, &self.ledger.0)
    }

    /// How many keys and values have yet to be dropped.
    pub fn live(&self) -> usize {
        Arc::strong_count(&self.ledger.0) - 1
    }

    /// Performs the operation under a pin of its own.
    pub fn perform(&self, op: Op) -> Answer {
        let item = |number| self.item(number);
        let keyed = |key, value: Option<&Item>| Vec::from_iter(value.map(|it| (key, it.number())));
        let numbers = |(key, value): (&Item, &Item)| (key.number(), value.number());
        // A destructor may panic as the view ends. That would leak an answer that was
        // being returned, but not one that is already in a variable.
        let mut answer = Vec::new();
        match op {
            Op::Get(key) => answer.extend(self.map.pin().get_key_value(&item(key)).map(numbers)),
            Op::Insert(key, value) => {
                answer.extend(keyed(key, self.map.pin().insert(item(key), item(value))));
            }
            Op::Remove(key) => answer.extend(keyed(key, self.map.pin().remove(&item(key)))),
            Op::Range(start, end) => {
                let range = (start.map(item), end.map(item));
                answer.extend(self.map.pin().atomic_range(range).into_iter().map(numbers));
            }
            Op::IsEmpty => answer.extend((!self.map.is_empty()).then_some((0, 0))),
            Op::Flush => self.map.flush(),
        }
        answer
    }

    pub fn run(&self, script: &[Op]) -> History {
        script.iter().map(|&op| (op, self.perform(op))).collect()
    }

    /// The entries of a tree at rest, which must be sound and have no garbage left.
    #[track_caller]
    pub fn finish(mut self) -> Model {
        let len = self.map.check().expect("a tree at rest is sound").len;
        self.map.flush();
        assert_eq!(self.live(), 2 * len, "what was removed has been dropped");
        Model::from_iter(self.perform(ALL))
    }

    /// Panics unless some interleaving of `histories` gives their answers, and takes
    /// a tree of `keys` to this one.
    #[track_caller]
    pub fn explain(self, keys: &[u64], histories: &[History]) {
        let (end, threads) = (self.finish(), Vec::from_iter(histories.iter().map(Vec::as_slice)));
        assert!(explains(&model_of(keys), &threads, &end), "{histories:?} cannot end in {end:?}");
    }
}

/// What one thread did, and the answers that it got.
pub type History = Vec<(Op, Answer)>;

fn explains(model: &Model, threads: &[&[(Op, Answer)]], end: &Model) -> bool {
    if threads.iter().all(|thread| thread.is_empty()) {
        return model == end;
    }
    (0..threads.len()).any(|next| {
        threads[next].split_first().is_some_and(|((op, answer), rest)| {
            let (mut model, mut threads) = (model.clone(), threads.to_vec());
            threads[next] = rest;
            op.on_model(&mut model) == *answer && explains(&model, &threads, end)
        })
    })
}
