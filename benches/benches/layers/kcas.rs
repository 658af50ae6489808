//! k-CAS on words that a thread has to itself, and on words that all share.

use std::array;
use std::hint::black_box;

use criterion::Criterion;
use llx_harness::cores;
use llx_kcas::Words;

use crate::bench;

/// The words between the rows of two threads, so that they share no cache line.
const ROW: usize = 64;

fn words() -> Words {
    Words::new(ROW * cores())
}

/// Adds 1 to the first `K` words of a row, retrying until it succeeds.
fn increment<const K: usize>(words: &Words, row: usize) {
    loop {
        let entries: [_; K] = array::from_fn(|column| {
            let index = row * ROW + column;
            let value = words.load(index);
            (index, value, value + 1)
        });
        if words.compare_exchange(&entries).expect("the request is valid") {
            return;
        }
    }
}

pub fn operations(criterion: &mut Criterion) {
    bench(criterion, ("kcas", "load"), words, |words, _| _ = black_box(words.load(0)));
    bench(criterion, ("kcas", "load-4-at-once"), words, |words, _| {
        black_box(words.load_array([0, 1, 2, 3]).expect("the request is valid"));
    });
    bench(criterion, ("kcas", "dcss"), words, |words, row| {
        let (guard, index) = (row * ROW, row * ROW + 1);
        let value = words.load(index);
        assert_eq!(words.dcss((guard, 0), (index, value, value + 1)), Ok(true));
    });
    bench(criterion, ("kcas", "2-words"), words, increment::<2>);
    bench(criterion, ("kcas", "16-words"), words, increment::<16>);
    bench(criterion, ("kcas", "2-words-contended"), words, |words, _| increment::<2>(words, 0));
}
