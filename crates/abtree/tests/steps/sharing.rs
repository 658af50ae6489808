//! Counts the cache lines that more than one thread writes to.

use std::collections::BTreeSet;
use std::sync::mpsc;
use std::thread;

use llx_abtree::AbTreeMap;
use llx_sync::steps::writes_during;

const CACHE_LINE: usize = 64;
const KEYS: u64 = 100_000;
/// The even keys are present. Each of these has a leaf and a parent to itself.
const APART: [u64; 2] = [KEYS / 4, KEYS / 2];

type Map = AbTreeMap<u64, u64>;
type Operation = fn(&Map, u64);
type Lines = BTreeSet<usize>;

const READS: [Operation; 4] = [
    |map, key| _ = map.pin().get(&key),
    |map, key| _ = map.pin().range(key..key + 500).count(),
    |map, key| _ = map.pin().atomic_range(key..key + 500),
    |map, key| _ = map.pin().remove(&(key + 1)),
];
const OVERWRITE: Operation = |map, key| _ = map.pin().insert(key, 1);
/// Two updates, which leave the leaf as it was.
const REMOVE_AND_INSERT: Operation = |map, key| {
    map.pin().remove(&key);
    map.pin().insert(key, 1);
};

/// Two live threads take `turns` at `operation`, each with its key. For each turn
/// that the first takes, gives the lines written in it that the second writes too.
fn shared_lines(operation: Operation, keys: [u64; 2], turns: usize) -> Vec<Lines> {
    let map = &Map::from_iter((0..KEYS).step_by(2).map(|key| (key, 0)));
    let [first, second]: [Vec<Lines>; 2] = thread::scope(|scope| {
        let [(to_first, first_waits), (to_second, second_waits)] =
            [(); 2].map(|()| mpsc::channel());
        to_first.send(()).unwrap();
        let threads = [(keys[0], first_waits, to_second), (keys[1], second_waits, to_first)];
        let threads = threads.map(|(key, wait, pass): (_, mpsc::Receiver<()>, _)| {
            scope.spawn(move || {
                let turn = |_| {
                    wait.recv().unwrap();
                    let written = writes_during(|| operation(map, key));
                    pass.send(()).ok();
                    written.into_iter().map(|address| address / CACHE_LINE).collect()
                };
                // In its first turn, a thread adds its own state to the map. The last
                // keeps it alive for the other's turns.
                let lines = Vec::from_iter((0..turns + 2).map(turn));
                lines[1..=turns].to_vec()
            })
        });
        threads.map(|thread| thread.join().unwrap())
    });
    let second = Lines::from_iter(second.into_iter().flatten());
    first.iter().map(|lines| lines & &second).collect()
}

#[test]
fn a_read_writes_to_no_shared_line() {
    for read in READS {
        assert!(shared_lines(read, [APART[0]; 2], 200).iter().all(Lines::is_empty));
    }
}

#[test]
fn a_snapshot_writes_to_one() {
    let turns = shared_lines(|map, _| drop(map.snapshot()), APART, 200);
    assert!(turns.iter().all(|lines| lines.len() == 1), "{turns:?}");
}

/// They are the child's slot and the record, which may be in one line.
#[test]
fn updates_under_one_parent_share_at_most_two() {
    for update in [OVERWRITE, REMOVE_AND_INSERT] {
        let turns = shared_lines(update, [APART[0]; 2], 2);
        assert!(turns.iter().all(|lines| (1..=2).contains(&lines.len())), "{turns:?}");
    }
}

/// Reclamation moves the epoch on, and passes batches of free nodes.
#[test]
fn updates_under_different_parents_seldom_share_any() {
    let turns = shared_lines(OVERWRITE, APART, 10_000);
    let total: usize = turns.iter().map(Lines::len).sum();
    println!("{total} writes to shared lines in {} updates", turns.len());
    assert!(total * 16 < turns.len(), "{total}");
}
