//! The fixture against `BTreeMap`, for each way of storing keys and values.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use tree_template::{InLeaf, Tree, View};

use crate::support::{Ordered, Plain, entries, get, insert, remove};

fn agrees<S: Ordered<Key: Debug, Value: Clone + Debug + Eq>>(
    meta: S::Meta,
    key: impl Fn(u8) -> S::Key,
    value: impl Fn(u8) -> S::Value,
) {
    let matches = |view: View<'_, S>, model: &BTreeMap<_, _>| {
        assert_eq!(entries(view), Vec::from_iter(model));
        for (key, value) in entries(view) {
            assert!(std::ptr::from_ref(key).is_aligned() && std::ptr::from_ref(value).is_aligned());
        }
    };
    let (tree, mut model) = (Tree::<S>::new(meta), BTreeMap::new());
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..30 {
        let (snapshot, then) = (tree.snapshot(), model.clone());
        for _ in 0..30 {
            let (guard, key, value) = (tree.pin(), key(random.u8(..24)), value(random.u8(..)));
            if random.bool() {
                let old = model.insert(key.clone(), value.clone());
                assert_eq!(insert(guard.view(), key, value), old.as_ref());
            } else {
                assert_eq!(remove(guard.view(), &key), model.remove(&key).as_ref());
            }
        }
        matches(snapshot.view(), &then);
        matches(tree.pin().view(), &model);
        assert_eq!(tree.len(), model.len());
    }
    assert_eq!(Vec::from_iter(tree.into_entries()), Vec::from_iter(model));
}

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
#[repr(align(128))]
struct Aligned<T>(T);

#[test]
fn inline_items_of_unlike_alignment() {
    agrees::<Plain<u8, u128>>((), |key| key, u128::from);
}

#[test]
fn over_aligned_keys_values_and_meta() {
    agrees::<Plain<_, _, _>>(Aligned(0_u8), Aligned, |_| Aligned(()));
}

#[test]
fn values_in_the_leaves_of_any_size_and_alignment() {
    type With<K, V> = Plain<K, V, (), InLeaf<V>>;
    agrees::<With<u8, _>>((), |key| key, |value| (value, u64::from(value)));
    agrees::<With<String, _>>((), |key| key.to_string(), |value| Aligned([value; 300]));
    agrees::<With<u8, _>>((), |key| key, |_| Aligned(()));
}

#[test]
fn over_aligned_keys_in_pairs() {
    agrees::<Plain<_, _>>((), |key| Aligned(key.to_string()), |value| [value; 3]);
}

#[test]
fn zero_sized_keys_and_values() {
    agrees::<Plain<(), ()>>((), |_| (), |_| ());
}

#[test]
fn borrowed_keys_and_values() {
    let words: Vec<_> = (0..=255).map(|number| format!("{number}")).collect();
    let word = |number: u8| words[usize::from(number)].as_str();
    agrees::<Plain<&str, &str>>((), word, word);
}

#[test]
fn zero_sized_values_are_dropped_once() {
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    struct Token;
    impl Drop for Token {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }
    let tree = Tree::<Plain<u32, Token>>::new(());
    for key in [1, 2, 3, 2, 4] {
        insert(tree.pin().view(), key, Token);
    }
    tree.flush();
    assert_eq!(DROPS.load(Relaxed), 1);
    drop(tree);
    assert_eq!(DROPS.load(Relaxed), 5);
}

#[test]
fn a_small_value_with_interior_mutability_is_shared_with_the_leafs_copy() {
    let tree = Tree::<Plain<u32, AtomicU32>>::new(());
    let guard = tree.pin();
    insert(guard.view(), 1, AtomicU32::new(0));
    let through_old_leaf = get(guard.view(), &1).unwrap();
    insert(guard.view(), 2, AtomicU32::new(0));
    through_old_leaf.store(7, Relaxed);
    assert_eq!(get(guard.view(), &1).unwrap().load(Relaxed), 7);
}
