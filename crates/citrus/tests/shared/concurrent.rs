//! Real threads on a few keys.

use std::cmp::Ordering;
use std::thread;

use fastrand::Rng;
use testkit::linear::{Answer, Call, Object, check};

use super::{IS_EMULATED, Subject, assert_paths, policies, subject};
use crate::support::{self, Event, Model, Op, hooked};

/// Draws searches out, so that updates land in the middle of them.
fn dawdle(_: Event) -> Option<Ordering> {
    if fastrand::u8(..8) == 0 {
        (0..fastrand::u32(..40)).for_each(|_| std::hint::spin_loop());
    }
    None
}

/// Each thread has keys of its own, among the others', so it knows every answer. The
/// others' removals keep moving its nodes.
fn threads_see_their_own_keys(threads: u64, operations: usize) {
    for policy in policies() {
        let subject = subject(policy, &[]);
        let work = |thread| {
            fastrand::seed(thread);
            let (mut model, rng) = (Model::new(), &mut Rng::with_seed(thread));
            for _ in 0..operations {
                let op = Op::random(rng, |rng| rng.u64(..6) * threads + thread);
                let mut answer = subject.perform(op);
                if matches!(op, Op::IsEmpty) {
                    assert!(model.is_empty() || !answer.is_empty(), "{policy}: it has my keys");
                    continue;
                }
                assert!(answer.is_sorted_by(|a, b| a.0 < b.0), "{policy}: {answer:?}");
                answer.retain(|(key, _)| key % threads == thread);
                assert_eq!(answer, op.on_model(&mut model), "{policy}: {op:?}");
            }
            model
        };
        let model: Model = thread::scope(|scope| {
            let spawn = |thread| scope.spawn(move || hooked(dawdle, || work(thread)));
            let threads = Vec::from_iter((0..threads).map(spawn));
            threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
        });
        assert_paths(policy, subject.map.stats());
        assert_eq!(subject.finish(), model);
    }
}

#[test]
fn no_key_is_lost_or_missed_while_others_move_it() {
    threads_see_their_own_keys(3, if IS_EMULATED { 2_000 } else { 20_000 });
}

#[test]
#[ignore = "long"]
fn no_key_is_lost_or_missed_when_oversubscribed() {
    threads_see_their_own_keys(16, if IS_EMULATED { 4_000 } else { 100_000 });
}

impl Call for Op {
    type State = Model;
    type Output = support::Answer;

    fn on_model(&self, model: &mut Model) -> support::Answer {
        Op::on_model(*self, model)
    }
}

impl Object<Op> for Subject {
    fn state(&self) -> Model {
        Model::from_iter(self.perform(support::ALL))
    }

    fn choose(&self, rng: &mut Rng, _: usize, likely: &Model) -> Vec<Op> {
        let (op, mut keys) = (Op::random(rng, |rng| rng.u64(..10)), likely.keys().copied());
        // A removal is followed by a search for the key that it may move.
        let next = if let Op::Remove(key) = op { keys.find(|&next| next > key) } else { None };
        [op].into_iter().chain(next.map(Op::Get)).collect()
    }

    fn perform(&self, op: &Op) -> Answer<'_, support::Answer> {
        Answer::Now(hooked(dawdle, || Subject::perform(self, *op)))
    }
}

fn check_histories(wanted: usize) {
    let policies = policies();
    for &policy in &policies {
        check(&format!("CITRUS, {policy}"), wanted / policies.len(), || subject(policy, &[]));
    }
}

#[test]
fn histories_are_linearizable() {
    check_histories(1_200);
}

#[test]
#[ignore = "long"]
fn many_histories_are_linearizable() {
    check_histories(if IS_EMULATED { 20_000 } else { 100_000 });
}
