//! `extend`, which stores sorted runs a leaf at a time.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::{Rc, Weak};
use std::thread;

use fastrand::Rng;
use llx_abtree::{AbTree, AbTreeMap};
use llx_bslack::{BSlackTree, StrictBSlackTree};
use llx_map::{Balance, Comparator, Map, SchemaWith, Set, Site};
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Put, Retry};

thread_local! {
    /// The insertions and merges that this thread has attempted in `Counted` trees.
    static UPDATES: Cell<usize> = const { Cell::new(0) };
    /// How many more comparisons and clones of a `Key` succeed before one panics.
    static FUSE: Cell<Option<usize>> = const { Cell::new(None) };
}

/// The tree `T`, with its updates counted.
struct Counted<T>(PhantomData<T>);

impl<T: Balance> Balance for Counted<T> {
    type Meta = T::Meta;
    const MAX_DEGREE: usize = T::MAX_DEGREE;
    const MAX_CHILDREN: usize = T::MAX_CHILDREN;
    const MAX_OPENED: usize = T::MAX_OPENED;
    const MAX_MERGED: usize = T::MAX_MERGED;
    const EMPTY: T::Meta = T::EMPTY;

    fn insert<'g, S: SchemaWith<T::Meta>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        UPDATES.set(UPDATES.get() + 1);
        T::insert(site, index, entry)
    }

    fn merge<'g, S: SchemaWith<T::Meta>>(
        site: &Site<'g, S>,
        puts: &mut [Put<S::Key, S::Value>],
    ) -> Result<Node<'g, S>, Retry> {
        UPDATES.set(UPDATES.get() + 1);
        T::merge(site, puts)
    }

    fn remove<'g, S: SchemaWith<T::Meta>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        T::remove(site, indices)
    }

    fn needs_repair<S: SchemaWith<T::Meta>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        T::needs_repair(site, top)
    }

    fn repair<'g, S: SchemaWith<T::Meta>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        T::repair(site, top, route);
    }

    fn build<'a, S: SchemaWith<T::Meta>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        T::build(attempt, entries)
    }

    fn check<S: SchemaWith<T::Meta>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str> {
        T::check(node, is_root, below)
    }
}

fn updates(work: impl FnOnce()) -> usize {
    UPDATES.set(0);
    work();
    UPDATES.get()
}

fn takes_an_update_for_each_leaf<T: Balance>() {
    let mut map = Map::<u32, u32, Counted<T>>::default();
    // First into an empty tree, and then between the keys that are there.
    for odd in [0, 1] {
        let count = updates(|| map.extend((0..10_000).map(|key| (2 * key + odd, key))));
        let shape = map.check().unwrap();
        assert!(count <= shape.leaves + 8, "{count} updates for {shape:?}");
    }
    assert!(
        map.pin()
            .iter()
            .map(|(&key, &value)| (key, value))
            .eq((0..20_000).map(|key| (key, key / 2)))
    );
}

#[test]
fn sorted_input_takes_an_update_for_each_leaf() {
    takes_an_update_for_each_leaf::<AbTree>();
    takes_an_update_for_each_leaf::<BSlackTree>();
}

#[test]
fn a_shared_map_reads_ahead_only_where_nothing_can_tell() {
    type Target = Map<u32, u32, Counted<AbTree>>;
    fn cost(entries: impl IntoIterator<Item = (u32, u32)>) -> usize {
        updates(|| (&Target::default()).extend(entries))
    }
    let pairs = || (0..1_000).map(|key| (key, key));
    let costs = [
        cost(Vec::from_iter(pairs())),
        cost(BTreeMap::from_iter(pairs())),
        cost(Target::from_iter(pairs())),
    ];
    assert!(costs.iter().all(|&cost| cost < 10), "{costs:?}");

    let map = Target::default();
    (&map).extend(pairs().inspect(|&(key, _)| assert_eq!(map.len(), key as usize)));
    assert_eq!(map.len(), 1_000);

    let set = Set::<u32, Counted<AbTree>>::default();
    assert!(updates(|| (&set).extend(0..1_000)) < 10);
    assert!(updates(|| (&set).extend(BTreeSet::from_iter(1_000..2_000))) < 10);
    (&set).extend((2_000..3_000).inspect(|&key| assert_eq!(set.len(), key as usize)));
    // Keys that a set has already need no update.
    assert_eq!(updates(|| (&set).extend(0..3_000)), 0);
    assert!(set.pin().iter().copied().eq(0..3_000));
}

/// A boxed key that is ordered by `number` alone. `live` counts the keys and values that exist.
#[derive(Debug)]
struct Key {
    number: u32,
    serial: u32,
    live: Rc<()>,
}

fn burn() {
    if FUSE.replace(FUSE.get().and_then(|left| left.checked_sub(1))) == Some(0) {
        // This skips the panic hook, which would print thousands of messages.
        std::panic::resume_unwind(Box::new(()));
    }
}

impl Clone for Key {
    fn clone(&self) -> Self {
        burn();
        Self { live: Rc::clone(&self.live), ..*self }
    }
}

fn by_number(a: &Key, b: &Key) -> Ordering {
    burn();
    a.number.cmp(&b.number)
}

type Boxed<T> = Map<Key, (u32, Rc<()>), T, fn(&Key, &Key) -> Ordering>;

fn entry(number: u32, serial: u32, live: &Rc<()>) -> (Key, (u32, Rc<()>)) {
    (Key { number, serial, live: Rc::clone(live) }, (serial, Rc::clone(live)))
}

fn equals_single_insertions<T: Balance>() {
    let (live, mut rng, mut serials) = (Rc::new(()), Rng::with_seed(1), 0..);
    for _ in 0..30 {
        let (mut map, mut model) = (Boxed::<T>::configured(by_number), BTreeMap::new());
        for _ in 0..20 {
            // Runs with gaps of several sizes, now and then a repeat or a jump.
            let (mut number, gap) = (rng.u32(..600), 1 << rng.u8(..4));
            let input = Vec::from_iter(serials.by_ref().take(rng.usize(..150)).map(|serial| {
                number = match rng.u8(..40) {
                    0 => number,
                    1 => rng.u32(..600),
                    _ => number + rng.u32(1..=gap),
                };
                (number, serial)
            }));
            for &(number, serial) in &input {
                model.entry(number).or_insert((serial, serial)).1 = serial;
            }
            map.extend(input.into_iter().map(|(number, serial)| entry(number, serial, &live)));
            map.check().unwrap();
            let view = map.pin();
            let found = view.iter().map(|(key, value)| (key.number, (key.serial, value.0)));
            assert!(found.eq(model.clone()));
            // Removals leave small leaves, and ranges that reach beyond their keys.
            let share = rng.u8(..8);
            view.retain(|key, _| rng.u8(..8) >= share || model.remove(&key.number).is_none());
        }
        drop(map);
        assert_eq!(Rc::strong_count(&live), 1, "every key and value is dropped once");
    }
}

#[test]
fn any_input_gives_what_single_insertions_would() {
    equals_single_insertions::<AbTree<2, 4>>();
    equals_single_insertions::<StrictBSlackTree<5>>();
}

#[test]
fn byte_keys_are_found_after_merges() {
    let key = |number: u32| format!("a long prefix that the keys share/{number:05}");
    let mut map = AbTreeMap::new();
    for step in [7, 3, 1] {
        map.extend((0..3_000).step_by(step).map(|number| (key(number), step)));
        assert!((0..3_000).step_by(step).all(|number| map.pin().get(&key(number)) == Some(&step)));
    }
    assert_eq!(map.check().unwrap().len, 3_000);
}

#[test]
fn a_panic_in_the_iterator_loses_no_earlier_entry() {
    for len in [0, 5, 33, 100] {
        let mut map = super::small([]);
        let input = (0..).map(|key| (key, key)).inspect(|&(key, _)| assert!(key < len));
        assert!(catch_unwind(AssertUnwindSafe(|| map.extend(input))).is_err());
        map.check().unwrap();
        assert!(map.pin().keys().copied().eq(0..len));
    }
}

#[test]
fn a_panic_in_a_comparison_or_a_clone_loses_no_earlier_entry() {
    let live = Rc::new(());
    for fuse in 0.. {
        let mut map = Boxed::<AbTree<2, 4>>::configured(by_number);
        map.extend((0..10).map(|number| entry(8 * number, 0, &live)));
        let read = Cell::new(0);
        let input =
            (0..100).map(|number| entry(number, 1, &live)).inspect(|_| read.set(read.get() + 1));
        FUSE.set(Some(fuse));
        let outcome = catch_unwind(AssertUnwindSafe(|| map.extend(input)));
        assert_eq!(outcome.is_err(), FUSE.take().is_none(), "the panic reaches the caller");
        let stored = Vec::from_iter(
            map.pin().iter().filter(|(_, value)| value.0 == 1).map(|(key, _)| key.number),
        );
        assert!(stored.iter().copied().eq(0..stored.len() as u32), "{stored:?}");
        // These panics are in the first merge, so all that was read ahead is stored.
        assert!(fuse > 10 || stored.len() == read.get(), "{stored:?} at {fuse}");
        drop(map);
        assert_eq!(Rc::strong_count(&live), 1);
        if outcome.is_ok() {
            return assert_eq!(stored.len(), 100);
        }
    }
}

/// Two threads extend with interleaved keys, a third inserts and removes keys between theirs, and
/// a fourth checks that each snapshot has a prefix of each input.
fn races<T: Balance>() {
    const LEN: u32 = 3_000;
    for round in 0..20 {
        let mut map = Map::<u32, Box<u32>, T>::default();
        thread::scope(|scope| {
            let mut map = &map;
            let loaders = [0, 1].map(|lane| {
                let input =
                    Vec::from_iter((0..LEN).map(|index| (3 * index + lane, Box::new(index))));
                scope.spawn(move || map.extend(input))
            });
            let (mut rng, mut is_done) = (Rng::with_seed(round), false);
            scope.spawn(move || {
                for _ in 0..LEN {
                    let last = map.pin().last_key_value().map_or(0, |(key, _)| key / 3);
                    let key = 3 * rng.u32(last.saturating_sub(20)..=last) + 2;
                    assert!(map.pin().insert(key, Box::new(0)).is_none());
                    assert!(map.pin().remove(&key).is_some());
                }
            });
            while !is_done {
                is_done = loaders.iter().all(|loader| loader.is_finished());
                let snapshot = map.snapshot();
                for lane in [0, 1] {
                    let entries = snapshot.iter().filter(|(key, _)| *key % 3 == lane);
                    assert!(
                        entries
                            .zip(0..)
                            .all(|((key, value), index)| key / 3 == index && **value == index)
                    );
                }
            }
        });
        assert_eq!(map.check().unwrap().len, 2 * LEN as usize);
    }
}

#[test]
fn it_races_with_writers_and_snapshots() {
    races::<AbTree<2, 4>>();
    races::<StrictBSlackTree<5>>();
}

/// A comparison changes the leaf between the search and the merge.
#[test]
fn a_merge_into_a_leaf_that_has_changed_is_not_applied() {
    type Order = Box<dyn Fn(&u32, &u32) -> Ordering>;
    for trigger in 0..60 {
        let countdown = Rc::new(Cell::new(None));
        let map = Rc::new_cyclic(|map: &Weak<Map<u32, u32, AbTree<2, 4>, Order>>| {
            let (map, countdown) = (map.clone(), Rc::clone(&countdown));
            Map::configured(Box::new(move |a: &u32, b: &u32| {
                if countdown.replace(countdown.get().and_then(|left: u32| left.checked_sub(1)))
                    == Some(0)
                {
                    map.upgrade().unwrap().pin().insert(350, 350);
                }
                a.cmp(b)
            }) as Order)
        });
        let old = (0..8).map(|key| key * 100);
        old.clone().for_each(|key| _ = map.pin().insert(key, key));
        countdown.set(Some(trigger));
        (&*map).extend(Vec::from_iter((380..420).map(|key| (key, key))));
        let expected = BTreeSet::from_iter(old.chain(380..420).chain([350]));
        assert!(map.pin().keys().eq(&expected), "at comparison {trigger}");
    }
}

/// The node over the two halves has as many children as the old leaf had entries.
#[test]
fn a_nearly_empty_b_slack_leaf_that_splits_is_repaired() {
    let mut map =
        Map::<u32, u32, Counted<BSlackTree>>::from_iter((0..90).map(|key| (key * 100, 0)));
    (2..30).for_each(|key| _ = map.pin().remove(&(key * 100)));
    assert_eq!(updates(|| map.extend((1..=30).map(|key| (key, 0)))), 1);
    assert_eq!(map.check().unwrap().len, 92);
}
