//! Searches among byte strings, which go through digests, against the plain order.

use tree_template::{Cut, Debra, Natural, NewEntry, Schema, Tree};

const WIDTH: usize = 20;

/// One leaf, whose digest each edit derives from the last.
struct Wide<K>(K);

impl<K> Schema for Wide<K> {
    type Key = K;
    type Value = ();
    type Meta = ();
    type Backend = Debra;
    const MAX_DEGREE: usize = WIDTH;
    const MAX_OPENED: usize = 0;
}

/// Strings that share `stem` bytes or nearly, and then differ little and late.
fn strings(stem: usize, random: &mut fastrand::Rng) -> Vec<Vec<u8>> {
    let string = |_| {
        let mut bytes = vec![b'p'; stem.saturating_sub(random.usize(..30).saturating_sub(27))];
        bytes.extend((0..random.usize(..11)).map(|_| [0, 0, 0, 0, 1, 0xff][random.usize(..6)]));
        bytes
    };
    (0..40).map(string).collect()
}

fn ranks_agree<'s, K>(pool: &'s [Vec<u8>], make: fn(&'s [u8]) -> K, random: &mut fastrand::Rng)
where
    K: Clone + Ord + std::borrow::Borrow<[u8]>,
{
    let (tree, mut model) = (Tree::<Wide<K>>::new(()), Vec::<&[u8]>::new());
    let turns = if pool[0].len() < 100 { 80 } else { 6 };
    for turn in 0..turns {
        let guard = tree.pin();
        let edge = guard.view().root_edge();
        let key = pool[random.usize(..pool.len())].as_slice();
        // It grows for a while and then shrinks, so that the prefix changes.
        if model.is_empty() || model.len() < WIDTH && turn % 40 < 25 {
            let Err(index) = model.binary_search(&key) else { continue };
            model.insert(index, key);
            let inserted = edge.insert(&mut NewEntry::new(make(key), ()), |attempt, leaf, new| {
                let mut after = attempt.open_leaf(leaf);
                Ok(attempt.leaf((), [after.take_front(index), new, after]))
            });
            assert!(inserted.is_ok());
        } else {
            let start = random.usize(..model.len());
            let count = model.drain(start..model.len().min(start + random.usize(1..5))).count();
            let removed = edge.replace(|attempt, leaf| {
                let mut after = attempt.open_leaf(leaf);
                let before = after.take_front(start);
                after.take_front(count);
                Ok(attempt.leaf((), [before, after]))
            });
            assert!(removed.is_ok());
        }
        let leaf = guard.view().root();
        for probe in pool.iter().map(Vec::as_slice).chain([&[][..], b"q"]) {
            let (before, after) = (Cut::before(probe, &Natural), Cut::after(probe, &Natural));
            assert_eq!(before.rank(leaf), model.partition_point(|&key| key < probe));
            assert_eq!(after.rank(leaf), model.partition_point(|&key| key <= probe));
            assert!((0..model.len()).all(|at| after.is_at(leaf, at) == (model[at] == probe)));
        }
    }
}

#[test]
fn digests_agree_with_the_order_of_bytes() {
    let mut random = fastrand::Rng::with_seed(11);
    for stem in [0, 1, 6, 8, 29, 30, 31, 50, usize::from(u16::MAX) + 3] {
        let pool = strings(stem, &mut random);
        ranks_agree(&pool, <[u8]>::to_vec, &mut random);
        if stem < 100 {
            ranks_agree(&pool, |key| key, &mut random);
        }
    }
}

#[test]
fn a_rank_counts_every_copy_of_a_key() {
    for key in ["short", "longer than a head"] {
        let tree = Tree::<Wide<&str>>::new(());
        let guard = tree.pin();
        let leaf = guard.view().root_edge().replace(|attempt, empty| {
            attempt.open_leaf(empty);
            Ok(attempt.leaf((), [attempt.entries(["a", key, key, key].map(|key| (key, ())))]))
        });
        let cuts = [Cut::before(&key, &Natural), Cut::after(&key, &Natural)];
        assert_eq!(cuts.map(|cut| cut.rank(leaf.unwrap())), [1, 4]);
    }
}
