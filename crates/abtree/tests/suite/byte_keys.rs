//! Byte-string keys, which are searched by their prefixes.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use allocation_counter::measure;
use fastrand::Rng;
use llx_abtree::AbTreeMap;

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
        key.extend(std::iter::repeat_n(letter(rng), [1, 1, 1, 6, 7, 8][rng.usize(..6)]));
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
    let free = std::cell::RefCell::new(arena.iter());
    behaves_as_a_btreemap::<&[u8], [u8]>(|bytes| {
        free.borrow_mut().next().unwrap().get_or_init(|| bytes).as_slice()
    });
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
