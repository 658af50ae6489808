//! The snapshot that a range query on the fallback path takes when writers starve it,
//! between emulated transactions.

use std::collections::BTreeMap;
use std::ops::Bound::{Included, Unbounded};

use htm_x86::{Abort, Emulated, Paths, Policy};
use tree_template::{Editable, HtmTree, Node};

use crate::support::Plain;

type Schema = Plain<u32, u32, (), Editable>;

fn entries(node: Node<'_, Schema>) -> Vec<(u32, u32)> {
    if node.is_leaf() {
        (0..node.degree()).map(|index| node.entry(index)).map(|(&k, &v)| (k, v)).collect()
    } else {
        node.children().flat_map(entries).collect()
    }
}

#[test]
fn a_fallbacks_snapshot_has_each_earlier_transaction_and_no_later_one() {
    let tree =
        HtmTree::<Schema, _>::new((), (), Paths::with_htm(Policy::THREE_PATH, Emulated::new()));
    let skip_paths = |count| tree.paths().htm().abort_next(count, Abort::Escalate.into());
    let (mut model, mut rng) = (BTreeMap::new(), fastrand::Rng::with_seed(1));
    let mut choose = || (rng.u32(..40), (rng.u8(..3) > 0).then(|| rng.u32(..)));
    let update = |(key, value)| tree.update(key, value, |_| panic!("a transaction commits"));
    for round in 0..200 {
        let changes = [choose(), choose()];
        let mut after = |(key, value)| {
            _ = match value {
                Some(value) => model.insert(key, value),
                None => model.remove(&key),
            };
            Vec::from_iter(model.clone())
        };
        skip_paths(round % 2);
        update(changes[0]);
        skip_paths(2);
        // A wider range would stamp every node in its aborted transactions.
        let seen = tree.range((Included(u32::MAX), Unbounded), |view| {
            let snapshot = view.freeze();
            update(changes[1]);
            entries(snapshot.root())
        });
        assert_eq!(seen, after(changes[0]), "round {round}");
        after(changes[1]);
    }
    let stats = tree.paths().stats();
    assert_eq!([stats.fast, stats.middle, stats.fallback].map(|it| it.completed), [100, 300, 200]);
}
