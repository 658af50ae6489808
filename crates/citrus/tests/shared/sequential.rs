//! One thread: answers, and when keys and values are dropped.

use std::thread;

use fastrand::Rng;
use llx_citrus::{CitrusMap, Policy};

use super::{IS_EMULATED, assert_paths, policies, subject};
use crate::source;
use crate::support::{ALL, KEYS, Model, Op};

#[test]
fn behaves_as_a_btreemap() {
    for policy in policies() {
        for keys in [4, 24, 200] {
            let (mut subject, mut model) = (subject(policy, &[]), Model::new());
            let rng = &mut Rng::with_seed(keys);
            // `is_empty` is one load, and takes none of the paths.
            let mut routed = 0;
            for step in 0..2000 {
                let op = Op::random(rng, |rng| rng.u64(..keys));
                routed += u64::from(!matches!(op, Op::IsEmpty));
                assert_eq!(
                    subject.perform(op),
                    op.on_model(&mut model),
                    "{policy}, {step}: {op:?}"
                );
                assert_eq!(subject.map.len(), model.len());
                if step % 64 == 0 {
                    assert_eq!(subject.map.check().map(|shape| shape.len), Ok(model.len()));
                }
            }
            let stats = subject.map.stats();
            assert_eq!(stats.completed(), if subject.map.is_accelerated() { routed } else { 0 });
            assert_paths(policy, stats);
            assert_eq!(subject.finish(), model);
        }
    }
}

#[test]
fn a_removed_entry_lives_as_long_as_a_view_and_no_longer() {
    for policy in policies() {
        let subject = subject(policy, KEYS);
        let mut pinned = subject.map.pin();
        let entries = pinned.atomic_range(..);
        subject.run(&[
            Op::Insert(50, 0),
            Op::Remove(40),
            Op::Remove(80),
            Op::Remove(50),
            Op::Flush,
        ]);
        assert!(subject.live() > 2 * KEYS.len(), "nothing has been dropped");
        assert!(entries.iter().all(|(key, value)| key.number() == value.number()));
        pinned.repin();
        drop(pinned);
        assert_eq!(subject.finish().len(), KEYS.len() - 3);
    }
}

#[test]
fn garbage_goes_without_a_flush() {
    let (subject, rng) = (subject(policies()[0], &[]), &mut Rng::with_seed(1));
    for _ in 0..10_000 {
        subject.perform(Op::random(rng, |rng| rng.u64(..16)));
        assert!(subject.live() < 500);
    }
}

#[test]
fn a_list_is_read_checked_and_dropped_on_a_small_stack() {
    let keys = Vec::from_iter((0..if IS_EMULATED { 300 } else { 4000 }).rev());
    let mut subject = subject(Policy::default(), &keys);
    let test = move || {
        assert_eq!(subject.perform(ALL).len(), keys.len());
        assert_eq!(subject.map.check().unwrap().height, keys.len() - 1);
    };
    thread::Builder::new().stack_size(64 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn keys_may_borrow_and_values_may_have_no_size() {
    let text = String::from("pear fig quince apple plum");
    let mut set = CitrusMap::with_htm(Policy::default(), source(1));
    set.extend(text.split(' ').map(|word| (word, ())));
    assert_eq!(set.pin().insert("fig", ()), Some(&()));
    assert_eq!(set.pin().remove("pear"), Some(&()));
    assert_eq!(format!("{set:?}"), r#"{"apple": (), "fig": (), "plum": (), "quince": ()}"#);
}
