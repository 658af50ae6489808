//! Many threads on a few keys.

use std::thread;

use llx_multiset::Multiset;

use crate::keys::Tally;

const THREADS: u64 = 4;

/// Even keys are never touched, though removing their neighbours copies their nodes.
#[test]
fn counts_add_up_and_scans_miss_no_untouched_key() {
    const KEYS: usize = 8;
    let tally = Tally::default();
    let set: Multiset<_> = (0..KEYS as u32).step_by(2).map(|id| tally.key(id)).collect();
    let work = |seed| {
        let (mut rng, mut net) = (fastrand::Rng::with_seed(seed), [0_i64; KEYS]);
        for _ in 0..60_000 {
            let (id, n) = (rng.usize(..KEYS) | 1, rng.u64(1..3));
            match rng.u8(..8) {
                0 => {
                    let ids: Vec<_> = set.pin().iter().map(|(key, _)| key.id).collect();
                    assert!(ids.is_sorted_by(|a, b| a < b));
                    assert_eq!(ids.iter().filter(|&id| id % 2 == 0).count(), KEYS / 2);
                }
                1 => assert_eq!(set.count(&tally.key(id as u32 - 1)), 1),
                2 | 3 => {
                    set.insert(tally.key(id as u32), n);
                    net[id] += n as i64;
                }
                _ if set.remove(&tally.key(id as u32), n) => net[id] -= n as i64,
                _ => {}
            }
        }
        net
    };
    let nets: Vec<_> = thread::scope(|scope| {
        let threads: Vec<_> = (0..THREADS).map(|seed| scope.spawn(move || work(seed))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    for id in (1..KEYS).step_by(2) {
        let net: i64 = nets.iter().map(|net| net[id]).sum();
        assert_eq!(set.count(&tally.key(id as u32)) as i64, net);
    }
    set.flush();
    let distinct = set.pin().iter().count();
    assert_eq!(tally.live(), distinct);
    drop(set);
    assert_eq!(tally.live(), 0);
}

#[test]
fn each_copy_goes_to_exactly_one_of_the_racing_removals() {
    let set = Multiset::<u32>::from_iter((0..3000).map(|key| (key, 3)));
    let work = || (0..3000).filter(|key| set.remove(key, 1)).count();
    let removed: usize = thread::scope(|scope| {
        let threads: Vec<_> = (0..THREADS).map(|_| scope.spawn(work)).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert_eq!(removed, 9000);
    assert!(set.is_empty());
}
