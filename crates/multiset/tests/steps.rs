//! A thread frozen at any step of an update stops nobody.

#![cfg(llx_steps)]

use llx_multiset::Multiset;
use llx_sync::steps::freeze_at;

/// Freezes `update`, which takes the count of key 2 from `before` to `after`,
/// while another thread changes that key and both of its neighbours.
fn freeze_everywhere(before: u64, after: u64, update: fn(&Multiset<u8>)) {
    let mut finished_for_it = false;
    for step in 0.. {
        let set = Multiset::<u8>::from_iter([(1, 1), (2, before), (3, 1)]);
        let others = || {
            let first = set.count(&2);
            assert!(set.remove(&1, 1) && set.remove(&3, 1));
            set.insert(2, 10);
            set.insert(4, 1);
            set.flush();
            (first, set.count(&2) - 10)
        };
        let ((), Some(seen)) = freeze_at(step, || update(&set), others) else { break };
        assert!([(before, before), (before, after), (after, after)].contains(&seen));
        finished_for_it |= seen == (before, after);
        assert_eq!(Vec::from_iter(set), [(2, after + 10), (4, 1)]);
    }
    assert!(finished_for_it);
}

#[test]
fn adding_a_key() {
    freeze_everywhere(0, 2, |set| set.insert(2, 2));
}

#[test]
fn raising_a_count() {
    freeze_everywhere(1, 3, |set| set.insert(2, 2));
}

#[test]
fn lowering_a_count() {
    freeze_everywhere(3, 1, |set| assert!(set.remove(&2, 2)));
}

#[test]
fn removing_a_key() {
    freeze_everywhere(2, 0, |set| assert!(set.remove(&2, 2)));
}
