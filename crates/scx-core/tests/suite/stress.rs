//! Many threads on a few records.

use std::thread;

use scx_core::Flavour;

use crate::support::Bank;

under_each_flavour! {
    overlapping_scxs_lose_no_increment,
    scxs_that_share_all_their_records_are_serial,
    scxs_of_several_fields_are_serial_with_plain_ones,
}

const THREADS: usize = 4;

/// Runs `work` on each of the threads, and gathers what they return.
fn on_threads<T: Send>(work: impl Fn(fastrand::Rng) -> Vec<T> + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let work = &work;
        let threads: [_; THREADS] = std::array::from_fn(|seed| {
            scope.spawn(move || work(fastrand::Rng::with_seed(seed as u64)))
        });
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

fn overlapping_scxs_lose_no_increment<F: Flavour>() {
    const LEN: usize = 5;
    let bank = Bank::<F>::new(LEN);
    let increments = on_threads(|mut rng| {
        let attempt = |_| {
            let indices: Vec<_> = (0..LEN).filter(|_| rng.bool()).collect();
            let target = rng.choice(0..indices.len())?;
            let guard = bank.domain.pin();
            let seen: Vec<_> =
                indices.iter().map(|&index| bank.see(&guard, index)).collect::<Option<_>>()?;
            bank.scx(&guard, &seen, target, seen[target].value + 1).then_some(indices[target])
        };
        (0..50_000).filter_map(attempt).collect()
    });
    let count = |index| Some(increments.iter().filter(|&&target| target == index).count());
    assert_eq!(bank.at_rest(), (0..LEN).map(count).collect::<Vec<_>>());
}

/// Each SCX writes one more than the largest of many records, to any of them.
fn scxs_that_share_all_their_records_are_serial<F: Flavour>() {
    const LEN: usize = 20;
    const EACH: usize = 5000;
    let bank = Bank::<F>::new(LEN);
    let all: Vec<_> = (0..LEN).collect();
    let mut written = on_threads(|mut rng| {
        std::iter::repeat_with(|| bank.raise(&all, rng.usize(..LEN))).flatten().take(EACH).collect()
    });
    written.sort_unstable();
    assert!(written.into_iter().eq(1..=THREADS * EACH));
}

/// The first three registers change together. Each SCX also depends on the fourth.
fn scxs_of_several_fields_are_serial_with_plain_ones<F: Flavour>() {
    const EACH: usize = 5000;
    let (bank, all) = (Bank::<F>::new(4), [0, 1, 2, 3]);
    let mut written = on_threads(|mut rng| {
        let attempt = || {
            let guard = bank.domain.pin();
            let (first, last) = (bank.see(&guard, 0)?, bank.see(&guard, 2)?);
            assert!(first.value == last.value || !guard.vlx(&[first.link, last.link]));
            if rng.bool() { bank.raise_many(&all, 3) } else { bank.raise(&all, 3) }
        };
        std::iter::repeat_with(attempt).flatten().take(EACH).collect()
    });
    written.sort_unstable();
    assert!(written.into_iter().eq(1..=THREADS * EACH));
}
