//! `abtree.rs` on `crossbeam-skiplist`, for `build-time`.

fn main() {
    let squares = crossbeam_skiplist::SkipMap::new();
    std::thread::scope(|scope| {
        for half in [0..500_u64, 500..1000] {
            scope.spawn(|| half.for_each(|n| _ = squares.insert(n, n * n)));
        }
    });
    assert!(squares.remove(&2).is_some());
    assert_eq!(squares.get(&12).map(|entry| *entry.value()), Some(144));
    assert_eq!(squares.range(..4).map(|entry| *entry.value()).sum::<u64>(), 10);
    println!("the map has {} squares", squares.len());
}
