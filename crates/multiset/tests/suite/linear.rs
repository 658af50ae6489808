//! Recorded concurrent histories are linearizable.

use std::cmp::Ordering;

use fastrand::Rng;
use llx_multiset::Multiset;
use testkit::linear::{Answer, Call, Object, check, interruption_point};

const KEYS: usize = 4;

/// A key whose comparisons may be held up.
#[derive(Eq, PartialEq)]
struct Key(usize);

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        interruption_point();
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Copy, Debug)]
enum Op {
    Count(usize),
    Insert(usize, u64),
    Remove(usize, u64),
    IsEmpty,
}

impl Call for Op {
    type State = [u64; KEYS];
    type Output = u64;

    fn on_model(&self, counts: &mut [u64; KEYS]) -> u64 {
        match *self {
            Self::Count(key) => counts[key],
            Self::Insert(key, n) => {
                counts[key] += n;
                0
            }
            Self::Remove(key, n) => {
                counts[key].checked_sub(n).map(|left| counts[key] = left).is_some().into()
            }
            Self::IsEmpty => (*counts == [0; KEYS]).into(),
        }
    }
}

struct Subject(Multiset<Key>);

impl Object<Op> for Subject {
    fn state(&self) -> [u64; KEYS] {
        let mut counts = [0; KEYS];
        self.0.pin().iter().for_each(|(key, count)| counts[key.0] += count);
        counts
    }

    fn choose(&self, rng: &mut Rng, _: usize, likely: &[u64; KEYS]) -> Vec<Op> {
        let (key, n) = (rng.usize(..KEYS), rng.u64(1..=2));
        vec![match rng.u8(..12) {
            0 => Op::IsEmpty,
            1..4 => Op::Count(key),
            4..8 => Op::Insert(key, n),
            8..10 => Op::Remove(key, n),
            // Removing every copy unlinks the node.
            _ => Op::Remove(key, likely[key].max(1)),
        }]
    }

    fn perform(&self, op: &Op) -> Answer<'_, u64> {
        Answer::Now(match *op {
            Op::Count(key) => self.0.count(&Key(key)),
            Op::Insert(key, n) => {
                self.0.insert(Key(key), n);
                0
            }
            Op::Remove(key, n) => self.0.remove(&Key(key), n).into(),
            Op::IsEmpty => self.0.is_empty().into(),
        })
    }
}

fn check_multisets(wanted: usize) {
    check("multiset", wanted, || Subject(Multiset::new())).assert_mostly_overlapping();
}

#[test]
fn histories_are_linearizable() {
    check_multisets(2_000);
}

#[test]
#[ignore = "long"]
fn many_histories_are_linearizable() {
    check_multisets(200_000);
}
