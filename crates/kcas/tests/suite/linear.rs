//! Recorded concurrent histories are linearizable.
//!
//! A k-CAS runs no code of its caller's, so nothing can hold one up: operations
//! overlap only when threads really run at once, or are preempted.

use fastrand::Rng;
use testkit::linear::{Answer, Call, Object, check};

use crate::array::{Array, Entry};

const WORDS: usize = 5;
/// So few that a word often returns to a value that some thread still expects.
const VALUES: u64 = 3;

#[derive(Clone, Debug)]
enum Op {
    Load(usize),
    LoadMany(Vec<usize>),
    Store(usize, u64),
    Cas(Vec<Entry>),
    /// A k-CAS that starts on the contended path, or in `HtmWords` on the fallback.
    Helped(Vec<Entry>),
    Dcss((usize, u64), Entry),
}

impl Call for Op {
    type State = [u64; WORDS];
    type Output = Vec<u64>;

    fn on_model(&self, words: &mut [u64; WORDS]) -> Vec<u64> {
        match *self {
            Self::Load(index) => vec![words[index]],
            Self::LoadMany(ref indices) => indices.iter().map(|&index| words[index]).collect(),
            Self::Store(index, value) => {
                words[index] = value;
                Vec::new()
            }
            Self::Cas(ref entries) | Self::Helped(ref entries) => {
                let matches = entries.iter().all(|&(index, expected, _)| words[index] == expected);
                if matches {
                    entries.iter().for_each(|&(index, _, new)| words[index] = new);
                }
                vec![matches.into()]
            }
            Self::Dcss((guard, expected), _) if words[guard] != expected => vec![0],
            Self::Dcss(_, swap) => Self::Cas(vec![swap]).on_model(words),
        }
    }
}

struct Subject<A>(A);

impl<A: Array> Object<Op> for Subject<A> {
    fn state(&self) -> [u64; WORDS] {
        std::array::from_fn(|index| self.0.load(index))
    }

    fn choose(&self, rng: &mut Rng, _: usize, likely: &[u64; WORDS]) -> Vec<Op> {
        let mut indices = Vec::from_iter(0..WORDS);
        rng.shuffle(&mut indices);
        let entry = |&index: &usize| {
            // Half of the words keep their value, so that neighbouring calls
            // can both succeed, in either order.
            let new = if rng.bool() { likely[index] } else { rng.u64(..VALUES) };
            (index, likely[index], new)
        };
        let entries = Vec::from_iter(indices.iter().map(entry));
        let (count, (index, expected, new)) = (rng.usize(1..=4), entries[0]);
        vec![match rng.u8(..12) {
            // Loads in a row can tell if a k-CAS changes its words one by one.
            0 => return indices.into_iter().map(Op::Load).collect(),
            1 | 2 => Op::Load(index),
            3 => Op::LoadMany(indices[..=count].to_vec()),
            4 => Op::Store(index, new),
            5 => Op::Dcss((index, expected), entries[1]),
            6..9 => Op::Cas(entries[..count].to_vec()),
            _ => Op::Helped(entries[..count].to_vec()),
        }]
    }

    fn perform(&self, op: &Op) -> Answer<'_, Vec<u64>> {
        let (words, verdict) = (&self.0, |is_done: bool| vec![is_done.into()]);
        let output = match *op {
            Op::Load(index) => Ok(vec![words.load(index)]),
            Op::LoadMany(ref indices) => {
                let mut values = vec![0; indices.len()];
                words.load_into(indices, &mut values).map(|()| values)
            }
            Op::Store(index, value) => words.store(index, value).map(|()| Vec::new()),
            Op::Cas(ref entries) => words.compare_exchange(entries).map(verdict),
            Op::Helped(ref entries) => words.compare_exchange_slowly(entries).map(verdict),
            Op::Dcss(guard, swap) => words.dcss(guard, swap).map(verdict),
        };
        Answer::Now(output.expect("the request is valid"))
    }
}

/// `make` is given the number of words.
pub fn check_arrays<A: Array>(name: &str, wanted: usize, make: impl Fn(usize) -> A) {
    check(name, wanted, || Subject(make(WORDS)));
}

#[test]
#[cfg(not(llx_steps))]
fn histories_are_linearizable() {
    check_arrays("k-CAS", 2_000, llx_kcas::Words::new);
}

#[test]
#[cfg(not(llx_steps))]
#[ignore = "long"]
fn many_histories_are_linearizable() {
    check_arrays("k-CAS", 200_000, llx_kcas::Words::new);
}
