//! A stranger's first program, which `package` and `build-time` build.

fn main() {
    let squares = llx_abtree::AbTreeMap::new();
    std::thread::scope(|scope| {
        for half in [0..500_u64, 500..1000] {
            scope.spawn(|| half.for_each(|n| _ = squares.pin().insert(n, n * n)));
        }
    });
    let pinned = squares.pin();
    assert!(pinned.remove(&2).is_some());
    assert_eq!(pinned.get(&12).copied(), Some(144));
    assert_eq!(pinned.range(..4).map(|(_, square)| square).sum::<u64>(), 10);
    println!("the map has {} squares", squares.len());
}
