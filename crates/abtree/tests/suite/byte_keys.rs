//! Keys that are or start with byte strings, which are searched by digests.

use std::borrow::Borrow;
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use allocation_counter::measure;
use fastrand::Rng;
use llx_abtree::{AbTreeMap, Comparator};

const ALPHABET: [u8; 5] = [0x00, 0x00, 0x01, b'a', 0xff];

/// Most of these share all of `stem`. The others stop or differ within it.
fn near(stem: &[u8], strays: bool, rng: &mut Rng) -> Vec<u8> {
    let letter = |rng: &mut Rng| ALPHABET[rng.usize(..ALPHABET.len())];
    let mut key = stem.to_vec();
    if strays && rng.u8(..3) == 0 {
        let cut =
            if rng.bool() { rng.usize(..=stem.len()) } else { rng.usize(..=stem.len().min(9)) };
        match key.get_mut(stem.len() - cut) {
            Some(byte) if rng.bool() => *byte = letter(rng),
            _ => key.truncate(stem.len() - cut),
        }
    }
    // Runs of one byte make keys that differ only far past the shared prefix.
    for _ in 0..rng.u8(..4) {
        key.extend(std::iter::repeat_n(letter(rng), [1, 1, 7, 14, 15, 16][rng.usize(..6)]));
    }
    key
}

fn assert_same_reads<K, Q>(map: &AbTreeMap<K, u64>, model: &BTreeMap<K, u64>, probe: &Q)
where
    K: Borrow<Q> + Clone + Debug + Ord,
    Q: Debug + Ord + ?Sized,
{
    let view = map.pin();
    assert_eq!(view.get(probe), model.get(probe), "{probe:?}");
    for bound in [Included(probe), Excluded(probe)] {
        let (tail, head): ((_, Bound<&Q>), (Bound<&Q>, _)) =
            ((bound, Unbounded), (Unbounded, bound));
        assert_eq!(view.lower_bound(bound), model.range::<Q, _>(tail).next(), "{bound:?}");
        assert_eq!(view.upper_bound(bound), model.range::<Q, _>(head).next_back(), "{bound:?}");
        assert!(view.range::<Q, _>(tail).take(3).eq(model.range::<Q, _>(tail).take(3)));
        assert!(view.range::<Q, _>(head).rev().take(3).eq(model.range::<Q, _>(head).rev().take(3)));
    }
}

fn behaves_as_a_btreemap<K, Q>(make: impl Fn(Vec<u8>) -> K)
where
    K: Borrow<Q> + Clone + Debug + Ord,
    Q: Debug + Ord + ?Sized,
{
    for shared in [0, 1, 7, 8, 29, 30, 31, 200, 65_540] {
        let rng = &mut Rng::with_seed(shared);
        let stem = Vec::from_iter((0..shared).map(|_| ALPHABET[rng.usize(..ALPHABET.len())]));
        let (mut map, mut model) = (AbTreeMap::<K, u64>::new(), BTreeMap::new());
        let rounds = if shared > 1_000 { 60 } else { 1_500 };
        // The shared prefix shrinks as strays come, and grows again as they go.
        for (strays, inserts_in_eight) in [(false, 7), (true, 6), (true, 1), (false, 4)] {
            for value in 0..rounds {
                let (key, view) = (make(near(&stem, strays, rng)), map.pin());
                if rng.u8(..8) < inserts_in_eight {
                    assert_eq!(view.insert(key.clone(), value), model.insert(key, value).as_ref());
                } else {
                    let next = model.range::<K, _>(&key..).next().map(|(next, _)| next.clone());
                    let key = next.unwrap_or(key);
                    assert_eq!(view.remove::<Q>(key.borrow()), model.remove::<K>(&key).as_ref());
                }
                assert_same_reads::<K, Q>(&map, &model, make(near(&stem, true, rng)).borrow());
            }
            let mut loaded = AbTreeMap::<K, u64>::from_iter(model.clone());
            for map in [&mut map, &mut loaded] {
                assert_eq!(map.check().unwrap().len, model.len());
                model.keys().for_each(|key| assert_same_reads::<K, Q>(map, &model, key.borrow()));
                assert_same_reads::<K, Q>(map, &model, make(Vec::new()).borrow());
            }
        }
    }
}

#[test]
fn strings_probed_as_str() {
    // Its 0xff is the highest byte that UTF-8 has a character of one byte for.
    let ascii = |bytes: Vec<u8>| bytes.into_iter().map(|byte| byte & 0x7f).collect();
    behaves_as_a_btreemap::<String, str>(|bytes| {
        let tail = if bytes.len() % 5 == 4 { "\u{10ffff}" } else { "" };
        String::from_utf8(ascii(bytes)).unwrap() + tail
    });
}

#[test]
fn vectors_probed_as_slices() {
    behaves_as_a_btreemap::<Vec<u8>, [u8]>(|bytes| bytes);
}

/// Unlike the others, these keys are stored in the nodes.
#[test]
fn borrowed_slices_probed_as_slices() {
    let arena = Vec::from_iter(std::iter::repeat_with(std::cell::OnceCell::new).take(120_000));
    let free = RefCell::new(arena.iter());
    behaves_as_a_btreemap::<&[u8], [u8]>(|bytes| {
        free.borrow_mut().next().unwrap().get_or_init(|| bytes).as_slice()
    });
}

/// Many of these differ only in the number.
#[test]
fn pairs_of_a_vector_and_a_number() {
    behaves_as_a_btreemap::<(Vec<u8>, u64), (Vec<u8>, u64)>(|mut bytes| {
        let number = bytes.pop().map_or(0, u64::from);
        (bytes, number)
    });
}

type Versioned = (String, u32);

/// Orders by name and then newest first, with a lead that misbehaves on demand.
struct NewestFirst;

thread_local! {
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
    static LEAD: Cell<fn(&Versioned) -> &[u8]> = const { Cell::new(name) };
}

fn name(key: &Versioned) -> &[u8] {
    key.0.as_bytes()
}

impl Comparator<Versioned> for NewestFirst {
    fn compare(&self, key: &Versioned, probe: &Versioned) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        key.0.cmp(&probe.0).then(probe.1.cmp(&key.1))
    }

    fn leading_bytes(&self) -> Option<fn(&Versioned) -> &[u8]> {
        Some(|key| LEAD.get()(key))
    }
}

fn versioned(stem: usize) -> Versioned {
    (format!("{:stem$}{}", "", fastrand::u32(..1_000)), fastrand::u32(..2))
}

#[test]
fn a_lead_leaves_only_ties_to_the_comparator() {
    fastrand::seed(1);
    let map = AbTreeMap::with_comparator(NewestFirst);
    let mut keys = Vec::from_iter((0..3_000).map(|_| versioned(8)));
    keys.iter().for_each(|key| _ = map.pin().insert(key.clone(), key.1));
    keys.sort_by(|a, b| NewestFirst.compare(a, b));
    keys.dedup();
    assert!(map.pin().keys().eq(&keys));
    COMPARISONS.set(0);
    assert!(keys.iter().all(|key| map.pin().get(key) == Some(&key.1)));
    // A binary search would take eleven for each.
    assert!(COMPARISONS.get() <= 3 * keys.len(), "{} for {}", COMPARISONS.get(), keys.len());
}

#[test]
fn a_lead_that_panics_loses_nothing() {
    fastrand::seed(2);
    let (map, mut model) = (AbTreeMap::with_comparator(NewestFirst), BTreeMap::new());
    let mut panics = 0;
    for value in 0..6_000 {
        let (key, is_insert) = (versioned(40), fastrand::u8(..4) > 0);
        LEAD.set(
            |key| if fastrand::u8(..30) > 0 { name(key) } else { resume_unwind(Box::new(())) },
        );
        let update = || match is_insert {
            true => _ = map.pin().insert(key.clone(), value),
            false => _ = map.pin().remove(&key),
        };
        let has_panicked = catch_unwind(AssertUnwindSafe(update)).is_err();
        LEAD.set(name);
        panics += u32::from(has_panicked);
        let now = map.pin().get(&key).copied();
        assert!(
            now == is_insert.then_some(value) || has_panicked && now.as_ref() == model.get(&key)
        );
        match now {
            Some(value) => model.insert(key, value),
            None => model.remove(&key),
        };
    }
    assert!(panics > 100 && map.len() == model.len());
    assert!(model.iter().all(|(key, value)| map.pin().get(key) == Some(value)));
}

#[test]
fn a_lead_that_answers_at_random_breaks_only_the_answers() {
    fastrand::seed(3);
    LEAD.set(|key| &name(key)[..fastrand::usize(..=key.0.len())]);
    let map = AbTreeMap::with_comparator(NewestFirst);
    let mut len = 0;
    for value in 0..6_000 {
        let (view, key) = (map.pin(), versioned(40));
        if fastrand::u8(..4) > 0 {
            len += usize::from(view.insert(key, value).is_none());
        } else {
            len -= usize::from(view.remove(&key).is_some());
        }
    }
    assert_eq!((map.len(), map.into_iter().count()), (len, len));
}

/// Cloning a leaf's strings would take ten allocations at the least.
#[test]
fn an_update_makes_few_allocations_and_a_look_up_none() {
    let rng = &mut Rng::with_seed(1);
    let keys = Vec::from_iter((0..20_000).map(|_| format!("key {}", rng.u32(..10_000))));
    let (map, owned) = (AbTreeMap::<String, u64>::new(), keys.clone());
    let inserts = measure(|| owned.into_iter().for_each(|key| _ = map.pin().insert(key, 0)));
    let reads = measure(|| {
        for key in &keys {
            let (view, key) = (map.pin(), key.as_str());
            assert!(view.contains_key(key) && view.lower_bound(Included(key)).is_some());
        }
    });
    let removals = measure(|| keys.iter().for_each(|key| _ = map.pin().remove(key.as_str())));
    assert!(inserts.count_total <= 3 * 20_000, "{inserts:?}");
    assert!(removals.count_total <= 3 * 10_000, "{removals:?}");
    assert!(reads.count_total < 10, "only leftover garbage may be handled: {reads:?}");
}
