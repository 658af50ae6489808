//! A set's batches and transactions, and which of two equal keys they keep.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use fastrand::Rng;
use llx_abtree::AbTreeSet;
use llx_abtree::set::Batch;

/// Only the first number counts in comparisons.
#[derive(Clone, Copy, Debug)]
struct Tagged(u32, u32);

impl Ord for Tagged {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Tagged {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Tagged {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Tagged {}

fn whole<'a>(keys: impl IntoIterator<Item = &'a Tagged>) -> Vec<(u32, u32)> {
    keys.into_iter().map(|key| (key.0, key.1)).collect()
}

#[test]
fn a_sets_batches_and_transactions_keep_the_keys_that_a_btreeset_does() {
    let rng = &mut Rng::with_seed(2);
    let (mut set, mut model) = (AbTreeSet::<Tagged>::new(), BTreeSet::new());
    for round in 0..600 {
        let (len, width) = ([1, 3, 40][rng.usize(..3)], [3, 200][rng.usize(..2)]);
        let call = |_| (rng.u8(..4), Tagged(rng.u32(..width), rng.u32(..)));
        let calls = Vec::from_iter((0..len).map(call));
        let mut on_model = |kind, key| {
            let has_changed = match kind {
                0 => model.remove(&key),
                1 => model.replace(key).is_none(),
                _ => model.insert(key),
            };
            (has_changed, model.clone())
        };
        if round % 2 == 0 {
            let mut batch = Batch::new();
            for &(kind, key) in &calls {
                on_model(kind, key);
                match kind {
                    0 => batch.remove(key),
                    1 => batch.replace(key),
                    _ => batch.insert(key),
                }
            }
            assert_eq!((batch.len(), batch.is_empty()), (len, false));
            set.pin().apply(batch);
        } else {
            let result = set.pin().transact(|tx| {
                for &(kind, key) in &calls {
                    let (has_changed, now) = on_model(kind, key);
                    match kind {
                        0 => assert_eq!(tx.remove(&key), has_changed),
                        1 => tx.replace(key),
                        _ => tx.insert(key),
                    }
                    assert_eq!(tx.contains(&key), kind != 0);
                    assert_eq!(whole(tx.get(&key)), whole(now.get(&key)));
                    assert_eq!(whole(tx.iter()), whole(&now));
                    assert_eq!((tx.first(), tx.last()), (now.first(), now.last()));
                }
                Ok::<_, ()>(round)
            });
            assert_eq!(result, Ok(round));
        }
        assert_eq!(whole(set.pin().iter()), whole(&model));
        assert_eq!(set.check().unwrap().len, model.len());
    }
}

#[test]
fn a_sets_transaction_runs_again_if_a_key_that_it_read_is_replaced() {
    for (replaced, expected) in [(1, &[0, 9][..]), (2, &[0])] {
        let (set, mut tags) = (AbTreeSet::<Tagged>::new(), Vec::new());
        set.pin().apply((0..4).map(|key| Tagged(key, 0)).collect());
        let result = set.pin().transact(|tx| {
            tags.push(tx.get(&Tagged(1, 5)).ok_or(())?.1);
            if tags.len() == 1 {
                set.pin().replace(Tagged(replaced, 9));
            }
            Ok::<_, ()>(tx.remove(&Tagged(3, 5)))
        });
        assert_eq!((result, &tags[..], set.len()), (Ok(true), expected, 3));
    }
}
