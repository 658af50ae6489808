//! A thread frozen before any one of its accesses stops nobody.

#![cfg(llx_steps)]

mod support;
#[cfg(feature = "htm")]
mod transactional;

use llx_sync::steps::freeze_at;
use support::{Plain, insert, keys, remove, tree_of, write_both};
use tree_template::View;

/// The leaves are [1, 2], [4, 5] and [7].
const START: [u32; 5] = [1, 2, 4, 5, 7];

/// Freezes `update`, which turns `START` into `after`, at each step. Meanwhile
/// another thread updates every leaf, takes snapshots and flushes.
fn freeze_everywhere(update: fn(View<'_, Plain>), after: &[u32]) {
    let mut helped = 0;
    for step in 0.. {
        let tree = tree_of(&START);
        let others = || {
            let guard = tree.pin();
            let (view, first) = (guard.view(), keys(guard.view()));
            let snapshot = tree.snapshot();
            assert!(first == START || first == after, "step {step}: {first:?}");
            for key in [0, 6, 9] {
                assert_eq!(insert(view, key, key), None);
            }
            for key in [0, 6, 9] {
                assert_eq!(remove(view, &key), Some(&key));
            }
            helped += usize::from(first == START && keys(view) == after);
            drop(guard);
            tree.flush();
            (snapshot, first)
        };
        let ((), meanwhile) = freeze_at(step, || update(tree.pin().view()), others);
        assert_eq!(keys(tree.pin().view()), after, "step {step}");
        assert_eq!(tree.len(), after.len(), "step {step}");
        let Some((snapshot, first)) = meanwhile else { break };
        assert_eq!(keys(snapshot.view()), first, "step {step}");
    }
    assert!(helped > 0, "nobody ever finished the frozen thread's update");
}

#[test]
fn a_frozen_split_is_finished_by_others() {
    freeze_everywhere(|view| assert_eq!(insert(view, 3, 3), None), &[1, 2, 3, 4, 5, 7]);
}

#[test]
fn a_frozen_removal_of_a_parent_is_finished_by_others() {
    freeze_everywhere(|view| assert_eq!(remove(view, &7), Some(&7)), &[1, 2, 4, 5]);
}

#[test]
fn a_frozen_snapshot_shows_one_instant() {
    for step in 0.. {
        let tree = tree_of(&START);
        let others = || {
            remove(tree.pin().view(), &1);
            insert(tree.pin().view(), 8, 8);
            tree.flush();
        };
        let (seen, ran) = freeze_at(step, || keys(tree.snapshot().view()), others);
        assert!(seen == START || seen == [2, 4, 5, 7, 8], "step {step}: {seen:?}");
        if ran.is_none() {
            break;
        }
    }
}

#[test]
fn a_frozen_batch_is_finished_by_others() {
    let batch = |view: View<'_, Plain>| assert!(write_both(view, [3, 8], 0));
    let after = [1, 2, 3, 4, 5, 7, 8];
    let mut helped = 0;
    // Whoever looks first may finish the batch, so each kind of reader gets its turn.
    for (is_frozen, step) in (0..).flat_map(|step| [(false, step), (true, step)]) {
        let tree = tree_of(&START);
        let guard = tree.pin_owned();
        let others = || {
            let len = tree.len();
            assert!(len == START.len() || len == after.len(), "step {step}: {len} entries");
            let view = if is_frozen { guard.view().freeze() } else { guard.view() };
            let seen = keys(view);
            assert!(seen == START || seen == after, "step {step}: {seen:?}");
            helped += usize::from(seen == after && len == START.len());
            (view, seen)
        };
        let ((), meanwhile) = freeze_at(step, || batch(tree.pin().view()), others);
        assert_eq!((keys(guard.view()), tree.len()), (after.into(), after.len()), "step {step}");
        let Some((view, seen)) = meanwhile else { break };
        assert!(!is_frozen || keys(view) == seen, "step {step}: the snapshot changed");
    }
    assert!(helped > 0);
}

/// A snapshot that is taken between the stamps of two leaves must not fall between them.
#[test]
fn a_batch_has_one_stamp_however_the_clock_moves() {
    for step in 0.. {
        let tree = tree_of(&START);
        let batch = || assert!(write_both(tree.pin().view(), [3, 8], 0));
        let ((), Some(snapshot)) = freeze_at(step, batch, || tree.snapshot()) else { break };
        let seen = keys(snapshot.view());
        assert_eq!(seen.contains(&3), seen.contains(&8), "step {step}");
    }
}
