//! The parts of the API that only forward to what the shared suite tests.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;

use fastrand::Rng;
use llx_abtree::{AbTreeMap, AbTreeSet};

#[test]
fn a_set_behaves_as_a_btreeset() {
    let rng = &mut Rng::with_seed(1);
    let (mut set, mut model) = (AbTreeSet::<u64>::new(), BTreeSet::new());
    for round in 0..20_000 {
        let (mut view, key) = (set.pin(), rng.u64(..400));
        let range = key..key + rng.u64(..40);
        match rng.u8(..24) {
            0..10 => assert_eq!(view.insert(key), model.insert(key)),
            10 => assert_eq!(view.remove(&key), model.remove(&key)),
            11 => assert_eq!(view.take(&key), model.take(&key).as_ref()),
            12 => assert_eq!(view.pop_first(), model.pop_first().as_ref()),
            13 => assert_eq!(view.pop_last(), model.pop_last().as_ref()),
            14 => assert_eq!(
                (view.contains(&key), view.get(&key)),
                (model.contains(&key), model.get(&key))
            ),
            15 => assert_eq!((view.first(), view.last()), (model.first(), model.last())),
            16 => assert_eq!(view.lower_bound(Included(&key)), model.range(key..).next()),
            17 => assert_eq!(view.upper_bound(Excluded(&key)), model.range(..key).next_back()),
            18 => assert!(view.range(range.clone()).rev().eq(model.range(range).rev())),
            19 => assert_eq!(view.atomic_range(range.clone()), Vec::from_iter(model.range(range))),
            20 if key % 8 == 0 => {
                let removed = model.extract_if(range.clone(), |_| true).count();
                assert_eq!(view.remove_range(range), removed);
            }
            21 if key % 40 == 0 => {
                view.retain(|key| key % 3 != 0);
                model.retain(|key| key % 3 != 0);
            }
            22 if key == 0 => {
                let before = set.snapshot();
                view.clear();
                assert!(before.iter().eq(&std::mem::take(&mut model)));
            }
            _ => view.repin(),
        }
        assert_eq!((view.len(), view.is_empty()), (model.len(), model.is_empty()));
        drop(view);
        if round % 500 == 0 {
            assert_eq!(set.check().unwrap().len, model.len());
            assert_eq!(set.clone(), AbTreeSet::<_>::from_iter(model.clone()));
            assert_eq!(format!("{set:?}"), format!("{model:?}"));
        }
    }
    set.extend([1, 500]);
    model.extend([1, 500]);
    let set = Arc::new(set);
    assert!(set.range_owned(100..).rev().eq(model.range(100..).rev().copied()));
    assert!(Arc::into_inner(set).unwrap().into_iter().eq(model));
}

/// `fold`, `count` and `last` have their own code, which may start mid-leaf.
#[test]
fn iterator_methods_agree_after_steps_from_both_ends() {
    let model = BTreeMap::from_iter((0..100_u64).map(|key| (key, key * 2)));
    let map = AbTreeMap::<_, _>::from_iter(model.clone());
    let view = map.pin();
    for (front, back) in
        (0..100).step_by(7).flat_map(|front| (0..100).map(move |back| (front, back)))
    {
        let (mut actual, mut expected) = (view.range(3..98), model.range(3..98));
        assert_eq!(actual.nth(front), expected.nth(front));
        assert_eq!(actual.nth_back(back), expected.nth_back(back));
        assert_eq!(actual.clone().count(), expected.clone().count());
        assert_eq!(actual.clone().last(), expected.clone().next_back());
        assert_eq!(format!("{actual:?}"), format!("{expected:?}"));
        actual.for_each(|entry| assert_eq!(Some(entry), expected.next()));
        assert_eq!(expected.next(), None);
    }
    assert!(view.keys().rev().eq(model.keys().rev()) && view.values().eq(model.values()));
    assert_eq!(view.first_key_value(), model.first_key_value());
    assert_eq!(view.last_key_value(), model.last_key_value());
    assert_eq!(view.remove_entry(&7), Some((&7, &14)));
}

#[test]
fn equality_and_debug_follow_the_entries_and_not_the_shape() {
    let model = BTreeMap::from_iter((0..100_u64).map(|key| (key, key)));
    let (loaded, mut grown) = (AbTreeMap::<_, _>::from_iter(model.clone()), AbTreeMap::new());
    grown.extend(model.clone().into_iter().rev());
    assert_eq!(loaded, grown);
    assert_eq!(format!("{grown:?}"), format!("{model:?}"));
    grown.pin().insert(99, 0);
    assert_ne!(loaded, grown);
    grown.pin().remove(&99);
    assert_ne!(loaded, grown);
}

#[test]
fn a_forgotten_iterator_holds_nothing_back() {
    let map = AbTreeMap::<_, _>::from_iter((0..100_u64).map(|key| (key, key)));
    let view = map.pin();
    let mut iter = view.iter();
    assert_eq!((iter.next(), iter.next_back()), (Some((&0, &0)), Some((&99, &99))));
    std::mem::forget(iter);
    view.clear();
    drop(view);
    assert!(allocation_counter::measure(|| map.flush()).bytes_current < -1_600);
}

#[test]
fn a_collation_keeps_the_first_spelling_of_a_key() {
    let blind = |a: &char, b: &char| a.to_ascii_lowercase().cmp(&b.to_ascii_lowercase());
    let map = AbTreeMap::with_comparator(blind);
    let view = map.pin();
    assert_eq!((view.insert('A', 1), view.insert('a', 2)), (None, Some(&1)));
    assert_eq!(view.get_key_value(&'a'), Some((&'A', &2)));
}
