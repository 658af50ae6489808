//! A tree that has not opted in to aging waits for its views, and none of its nodes is copied.

use crate::small;

#[test]
fn no_view_of_a_tree_ages_unless_it_opts_in() {
    let map = small(0..100);
    map.flush();
    let snapshot = map.snapshot();
    map.pin().insert(0, 1);
    let leaf = map.garbage().bytes;
    for updates in 2..5_000 {
        map.pin().insert(0, updates as u32);
        if updates % 1_000 == 0 {
            map.flush();
            map.begin_generation();
        }
        assert_eq!((map.garbage().bytes, map.garbage().aged_views), (updates * leaf, 0));
    }
    assert_eq!(snapshot.get(&0), Some(&0));
}
