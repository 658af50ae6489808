//! The tests of `HtmWords` that run both on the processor's transactions, if it has
//! any, and on emulated ones. The target defines `Source` and `source`.

use std::thread;

use fastrand::Rng;
use htm_x86::Algorithm;
use llx_kcas::{Htm, HtmWords, Policy, Words};

use crate::{Source, linear, source};

/// Whether aborts are injected, so that every path is sure to be taken.
const IS_EMULATED: bool = cfg!(llx_steps);

/// Each policy, with so few attempts that hardware, too, leaves the first path.
fn policies() -> Vec<Policy> {
    if !source().is_available() {
        return vec![Policy::default()];
    }
    Policy::ALL.map(|policy| policy.with_fast_attempts(1).with_middle_attempts(1)).into()
}

/// Asserts that no path outside the policy was taken, and under emulation that each
/// of its own was.
#[track_caller]
fn assert_paths(words: &HtmWords<Source>) {
    let (algorithm, stats) = (words.policy().algorithm(), words.stats());
    let has_fast = algorithm != Algorithm::TwoPathConcurrent;
    let has_middle = matches!(algorithm, Algorithm::TwoPathConcurrent | Algorithm::ThreePath);
    let paths = [(stats.fast, has_fast), (stats.middle, has_middle), (stats.fallback, true)];
    for (path, is_its_own) in paths {
        if IS_EMULATED || !is_its_own {
            assert_eq!(path.completed > 0, is_its_own, "{algorithm}: {stats:?}");
        }
    }
}

#[test]
fn answers_and_errors_are_those_of_words() {
    const LEN: usize = 70;
    for policy in policies() {
        let (words, plain) = (HtmWords::with_htm(LEN, policy, source()), Words::new(LEN));
        let (rng, mut errors) = (&mut Rng::with_seed(1), 0);
        for _ in 0..600 {
            let mut indices = Vec::from_iter(0..LEN);
            rng.shuffle(&mut indices);
            indices
                .truncate([rng.usize(..4), rng.usize(..=Words::MAX_ENTRIES + 2)][rng.usize(..2)]);
            let entry = |&index: &usize| {
                let old = plain.load(index);
                (index, old, if rng.bool() { old } else { rng.u64(..=Words::MAX_VALUE) })
            };
            let mut entries = Vec::from_iter(indices.iter().map(entry));
            if let [first, .., last] = &mut entries[..] {
                match rng.u8(..12) {
                    0 => last.0 = first.0,
                    1 => last.0 = LEN,
                    2 => last.2 = Words::MAX_VALUE + 1,
                    3..6 => last.1 ^= 1 << rng.u32(..62),
                    _ => {}
                }
                let guard = (first.0, first.1);
                match rng.u8(..8) {
                    0 => assert_eq!(words.dcss(guard, *last), plain.dcss(guard, *last)),
                    1 => assert_eq!(words.store(last.0, last.2), plain.store(last.0, last.2)),
                    _ => assert_eq!(words.get(last.0), plain.get(last.0)),
                }
            }
            let result = words.compare_exchange(&entries);
            assert_eq!(result, plain.compare_exchange(&entries), "{policy}: {entries:?}");
            errors += usize::from(result.is_err());

            let indices = Vec::from_iter(entries.iter().map(|entry| entry.0));
            let [mut found, mut expected] = [(); 2].map(|()| vec![7; indices.len()]);
            assert_eq!(
                words.load_into(&indices, &mut found),
                plain.load_into(&indices, &mut expected)
            );
            assert_eq!(found, expected);
        }
        assert!(errors > 50);
        assert_eq!(format!("{words:?}"), format!("{plain:?}"));
        assert_paths(&words);
    }
}

#[test]
#[should_panic(expected = "one value for each index")]
fn a_buffer_of_the_wrong_length_panics() {
    let _ = HtmWords::with_htm(2, Policy::default(), source()).load_into(&[0, 1], &mut [0]);
}

/// Every operation should succeed, though all of them compare words 0 and 1. One that
/// took another's mark for a value would fail, and one that tore would be seen.
#[test]
fn contention_causes_no_failure_and_tears_no_read() {
    const THREADS: usize = 3;
    let rounds = if IS_EMULATED { 1_500 } else { 20_000 };
    for policy in policies() {
        let words = &HtmWords::with_htm(2 + 2 * THREADS, policy, source());
        let work = move |thread| {
            let (own, next) = (2 + 2 * thread, 2 + 2 * ((thread + 1) % THREADS));
            for count in 0..rounds {
                let entries =
                    [(1, 0, 0), (own, count, count + 1), (own + 1, count, count + 1), (0, 0, 0)];
                assert_eq!(words.compare_exchange(&entries), Ok(true), "{policy}");
                let [first, second] = words.load_array([next, next + 1]).unwrap();
                assert_eq!(first, second, "{policy}");
                assert!(words.load(next) <= words.load(next + 1), "{policy}");
            }
        };
        thread::scope(|scope| {
            (0..THREADS).for_each(|thread| _ = scope.spawn(move || work(thread)))
        });
        assert!((2..words.len()).all(|index| words.load(index) == rounds));
        assert_paths(words);
    }
}

fn check_histories(wanted: usize) {
    let policies = policies();
    for &policy in &policies {
        let make = |len| HtmWords::with_htm(len, policy, source());
        linear::check_arrays(&format!("k-CAS, {policy}"), wanted / policies.len(), make);
    }
}

#[test]
fn histories_are_linearizable() {
    check_histories(800);
}

#[test]
#[ignore = "long"]
fn many_histories_are_linearizable() {
    check_histories(20_000);
}
