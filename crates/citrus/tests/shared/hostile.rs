//! Keys and values that panic, lie, or use the map.

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::thread;

use fastrand::Rng;

use super::{Subject, policies, subject};
use crate::source;
use crate::support::{ALL, Event, KEYS, Model, Op, hooked, model_of};

/// Whether `body` got as far as the event that panics, which follows `skipped` others.
fn panics_at(kind: Event, skipped: u32, body: impl FnOnce()) -> bool {
    let seen = Cell::new(0);
    let hook = move |event| {
        if event == kind && seen.replace(seen.get() + 1) == skipped {
            resume_unwind(Box::new(()));
        }
        None
    };
    catch_unwind(AssertUnwindSafe(|| hooked(hook, body))).is_err()
}

#[test]
fn a_panicking_comparison_or_clone_changes_nothing_and_leaves_no_lock() {
    let range = Op::Range(std::ops::Bound::Included(20), std::ops::Bound::Excluded(80));
    let ops =
        [Op::Get(55), Op::Insert(52, 0), Op::Insert(50, 0), Op::Remove(40), Op::Remove(80), range];
    // With no attempts, the fallback runs on any processor.
    let fallback = policies().pop().unwrap().with_fast_attempts(0).with_middle_attempts(0);
    let mut panics = [0; 2];
    for policy in policies().into_iter().chain([fallback]) {
        for (op, kind) in ops.into_iter().flat_map(|op| [(op, Event::Compare), (op, Event::Clone)])
        {
            for skipped in 0.. {
                let subject = Subject::new(policy, source(skipped.into()), KEYS);
                if !panics_at(kind, skipped, || drop(subject.perform(op))) {
                    break;
                }
                panics[kind as usize] += 1;
                // This would wait for a section that was left open.
                assert_eq!(subject.perform(Op::Remove(40)), [(40, 40)]);
                assert_eq!(subject.finish(), model_of(&KEYS[1..]), "{policy}: {op:?}");
            }
        }
    }
    assert!(panics[0] > 20 && panics[1] >= 2, "{panics:?}");
}

#[test]
fn a_panicking_destructor_strands_nothing() {
    let script = [Op::Insert(50, 0), Op::Remove(40), Op::Remove(80), Op::Flush, Op::Remove(10)];
    let panics = (0..).take_while(|&skipped| {
        let mut subject = subject(policies()[0], KEYS);
        if panics_at(Event::Drop, skipped, || drop(subject.run(&script))) {
            subject.run(&script);
            assert_eq!(Vec::from_iter(subject.finish().into_keys()), [20, 50, 55, 60, 90]);
            return true;
        }
        subject.map.check().unwrap();
        false
    });
    assert!(panics.count() >= 8);

    for skipped in 0..2 * KEYS.len() as u32 {
        let mut subject = subject(policies()[0], KEYS);
        let empty = llx_citrus::CitrusMap::with_htm(policies()[0], source(1));
        assert!(panics_at(Event::Drop, skipped, || drop(std::mem::replace(
            &mut subject.map,
            empty
        ))));
        assert_eq!(subject.live(), 0);
    }
}

#[test]
fn an_inconsistent_order_neither_hangs_nor_leaks() {
    for policy in policies() {
        let mut subject = subject(policy, KEYS);
        let work = |seed| {
            let rng = &mut Rng::with_seed(seed);
            let answers = [
                Ordering::Less,
                Ordering::Greater,
                Ordering::Less,
                Ordering::Greater,
                Ordering::Equal,
            ];
            let lie = move |_| Some(answers[fastrand::usize(..answers.len())]);
            fastrand::seed(seed);
            hooked(lie, || {
                (0..1000).for_each(|_| _ = subject.perform(Op::random(rng, |rng| rng.u64(..99))))
            });
        };
        thread::scope(|scope| (0..2).for_each(|seed| _ = scope.spawn(move || work(seed))));
        subject.map.flush();
        assert_eq!(subject.live(), 2 * subject.perform(ALL).len());
        assert_eq!(subject.map.check().unwrap_err().to_string(), "a key is out of order");
    }
}

#[test]
fn a_comparison_that_uses_the_map_panics() {
    for policy in policies() {
        let subject = Rc::new(subject(policy, KEYS));
        let inner = Rc::clone(&subject);
        let hook = move |event| {
            if event == Event::Compare {
                inner.perform(Op::Remove(40));
            }
            None
        };
        let outer = AssertUnwindSafe(|| hooked(hook, || subject.perform(Op::Remove(50))));
        let message = *catch_unwind(outer).unwrap_err().downcast::<&str>().unwrap();
        assert_eq!(message, "a key's `Ord` or `Clone` used the map that called it");
        assert_eq!(Rc::into_inner(subject).unwrap().finish(), model_of(KEYS));
    }
}

#[test]
fn a_destructor_may_use_the_map() {
    for policy in policies() {
        let subject = Rc::new(subject(policy, KEYS));
        let (inner, left) = (Rc::clone(&subject), Cell::new(KEYS));
        let hook = move |event| {
            if let (Event::Drop, [key, rest @ ..]) = (event, left.get()) {
                left.set(rest);
                inner.map.pin().insert(inner.item(key + 1), inner.item(0));
            }
            None
        };
        let script =
            [Op::Insert(50, 50), Op::Remove(40), Op::Remove(80), Op::Remove(20), Op::Flush];
        hooked(hook, || subject.run(&script));
        let mut expected = Model::from_iter(KEYS.iter().map(|key| (key + 1, 0)));
        expected.extend(model_of(&KEYS[3..]));
        assert_eq!(Rc::into_inner(subject).unwrap().finish(), expected);
    }
}

#[test]
fn a_forgotten_view_holds_up_no_removal_and_leaks_no_entry() {
    let subject = subject(policies()[0], KEYS);
    // On a thread of its own, since its id is never reused.
    thread::scope(|scope| _ = scope.spawn(|| std::mem::forget(subject.map.pin())));
    for &key in KEYS {
        assert_eq!(subject.perform(Op::Remove(key)), [(key, key)]);
    }
}
