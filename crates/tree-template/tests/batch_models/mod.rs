//! Models of batches. The leaves are [1, 2], [4, 5] and [7], so keys 1 and 7 have different
//! parents. A batch sets values to 0.

use std::mem::transmute;
use std::sync::Arc;

use llx_sync::model;
use loom::thread;
use tree_template::View;

use crate::spawn;
use crate::support::{Plain, find, get, insert, stage, tree_of, write_both};

const START: [u32; 5] = [1, 2, 4, 5, 7];

fn is_written(view: View<'_, Plain>, key: u32) -> bool {
    get(view, &key) == Some(&0)
}

/// Runs `read` while a batch writes keys 1 and 7. `read` gets a function that waits for the batch.
fn against_a_batch(
    read: impl Fn(View<'_, Plain>, &mut dyn FnMut()) + Copy + Send + Sync + 'static,
) {
    for writer_goes_first in [false, true] {
        model(move || {
            let tree = Arc::new(tree_of(&START));
            let guard = tree.pin();
            let mut writer = Some(spawn(&tree, |view| assert!(write_both(view, [1, 7], 0))));
            if writer_goes_first {
                // Not a yield, after which loom would never show this thread an old pointer.
                thread::spawn(|| ()).join().unwrap();
            }
            let mut wait = || _ = writer.take().map(|writer| writer.join().unwrap());
            read(guard.view(), &mut wait);
            wait();
            assert!(is_written(guard.view(), 1) && is_written(guard.view(), 7));
        });
    }
}

#[test]
fn a_reader_that_has_seen_one_leaf_of_a_batch_sees_the_other() {
    for [first, second] in [[1, 7], [7, 1]] {
        against_a_batch(move |view, _| {
            assert!(!is_written(view, first) || is_written(view, second));
        });
    }
}

/// The thread that stamps a batch's first node has passed a fence, which orders its copies of that
/// stamp too. So it takes a helper as well as the owner to test the ordering of the copies. It also
/// takes three leaves, since a reader that finds the last one has seen every slot change.
#[test]
fn a_stamp_that_a_second_thread_has_copied_shows_the_whole_batch() {
    model(|| {
        let tree = Arc::new(tree_of(&START));
        let guard = tree.pin();
        // The threads share one pin, since pins of their own make the model many times longer.
        // SAFETY: the threads are joined before the guard is dropped.
        let view = unsafe { transmute::<View<'_, Plain>, View<'static, Plain>>(guard.view()) };
        let mut parts = [1, 4, 7].map(|key| stage(view, key, 0));
        let [root, parent] = [0, 1].map(|index| parts[index].edge().parent());
        let helper = thread::spawn(move || _ = root.child(0));
        let is_new = move |index| *parent.child(index).entry(0).1 == 0;
        let reader = thread::spawn(move || assert!(!is_new(0) || is_new(1)));
        view.commit(&mut parts.each_mut()).unwrap();
        helper.join().unwrap();
        reader.join().unwrap();
    });
}

#[test]
fn a_snapshot_sees_all_of_a_batch_or_none_repeatably() {
    against_a_batch(|view, wait| {
        let frozen = view.freeze();
        let read = || [7, 1].map(|key| is_written(frozen, key));
        let seen = read();
        assert_eq!(seen[0], seen[1]);
        wait();
        assert_eq!(read(), seen);
    });
}

/// If the batch commits, it came before the write of the leaf that it keeps.
#[test]
fn a_batch_takes_effect_before_any_change_to_a_leaf_that_it_keeps() {
    model(|| {
        let tree = Arc::new(tree_of(&START));
        let guard = tree.pin();
        let (view, mut kept) = (guard.view(), find(guard.view(), &7).1.keep());
        let mut written = stage(view, 1, 0);
        let writer = spawn(&tree, |view| {
            insert(view, 7, 0);
            is_written(view, 1)
        });
        let has_committed = view.commit(&mut [&mut written, &mut kept]).is_ok();
        assert_eq!(writer.join().unwrap(), has_committed);
    });
}

/// Each writes the leaf that the other keeps.
#[test]
fn of_two_batches_that_contradict_each_other_exactly_one_commits() {
    model(|| {
        let tree = Arc::new(tree_of(&START));
        let guard = tree.pin();
        let view = guard.view();
        let mut parts = [stage(view, 1, 0), find(view, &7).1.keep()];
        let other = spawn(&tree, |view| {
            let mut kept = find(view, &1).1.keep();
            *kept.edge().child().entry(0).1 == 1
                && view.commit(&mut [&mut kept, &mut stage(view, 7, 0)]).is_ok()
        });
        let committed = [view.commit(&mut parts.each_mut()).is_ok(), other.join().unwrap()];
        assert_ne!(committed[0], committed[1]);
        assert_eq!([1, 7].map(|key| is_written(view, key)), committed);
    });
}
