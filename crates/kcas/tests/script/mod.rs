//! Short scripts of operations, and a check that concurrent runs of them can be
//! explained by running their operations one at a time.

use crate::array::Array;

pub type Entries = &'static [(usize, u64, u64)];

#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// A k-CAS as users call it.
    Cas(Entries),
    /// A k-CAS that starts on the contended path, or in `HtmWords` on the fallback.
    Helped(Entries),
    Load(usize),
    LoadPair(usize, usize),
}

pub type Answer = [u64; 2];

/// What one thread did, and the answers that it got.
pub type History = Vec<(Op, Answer)>;

pub fn run(words: &impl Array, script: &[Op]) -> History {
    let answer = |op| match op {
        Op::Cas(entries) => [words.compare_exchange(entries).unwrap().into(), 0],
        Op::Helped(entries) => [words.compare_exchange_slowly(entries).unwrap().into(), 0],
        Op::Load(index) => [words.load(index), 0],
        Op::LoadPair(first, second) => {
            let mut values = [0; 2];
            words.load_into(&[first, second], &mut values).map(|()| values).unwrap()
        }
    };
    script.iter().map(|&op| (op, answer(op))).collect()
}

fn run_alone(values: &mut [u64], op: Op) -> Answer {
    match op {
        Op::Cas(entries) | Op::Helped(entries) => {
            let matches = entries.iter().all(|&(index, expected, _)| values[index] == expected);
            if matches {
                entries.iter().for_each(|&(index, _, new)| values[index] = new);
            }
            [matches.into(), 0]
        }
        Op::Load(index) => [values[index], 0],
        Op::LoadPair(first, second) => [values[first], values[second]],
    }
}

/// Panics unless some interleaving of `histories` gives their answers, and takes
/// zeroed words to what `words` holds now.
pub fn check(words: &impl Array, histories: &[History]) {
    let end: Vec<_> = (0..words.len()).map(|index| words.load(index)).collect();
    let threads: Vec<_> = histories.iter().map(Vec::as_slice).collect();
    assert!(explains(&vec![0; end.len()], &threads, &end), "{histories:?} cannot end in {end:?}");
}

fn explains(values: &[u64], threads: &[&[(Op, Answer)]], end: &[u64]) -> bool {
    if threads.iter().all(|thread| thread.is_empty()) {
        return values == end;
    }
    (0..threads.len()).any(|next| {
        threads[next].split_first().is_some_and(|(&(op, answer), rest)| {
            let (mut values, mut threads) = (values.to_vec(), threads.to_vec());
            threads[next] = rest;
            run_alone(&mut values, op) == answer && explains(&values, &threads, end)
        })
    })
}
