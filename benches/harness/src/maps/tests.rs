//! The peers whose adapters do more than forward give the standard map's answers.

use crossbeam_skiplist::SkipList;
use fastrand::Rng;

use super::locked::Locked;
use super::to_beat::{Composites, LargeValues, Plain};
use super::{Composite, Key, KeyKind, Keys, Subject};

fn agrees<K: Key, M: Subject<K>>(kind: KeyKind) {
    fn scan<K: Key>(map: &impl Subject<K>, start: &K, end: &K) -> Vec<(K, u64)> {
        let mut entries = Vec::new();
        map.scan(start, end, |key, value| entries.push((key.clone(), value)));
        entries
    }
    let (keys, mut rng) = (Keys::new(kind, 4_000), Rng::with_seed(1));
    let (map, model) = (M::new(), Locked::<K>::default());
    let (mut key, mut end) = (K::default(), K::default());
    for step in 0..20_000 {
        let id = rng.u64(..keys.range());
        key.set(&keys, id);
        end.set_scan_end(&keys, id);
        assert_eq!(map.get(&key), model.get(&key), "{key:?}");
        match rng.u8(..8) {
            0 => assert_eq!(scan(&map, &key, &end), scan(&model, &key, &end)),
            1 | 2 => assert_eq!(map.remove(&key), model.remove(&key), "{key:?}"),
            _ => {
                let told = map.insert_copy(&key, step);
                let is_new = model.insert_copy(&key, step);
                assert!(told.is_none() || told == is_new, "{key:?}");
            }
        }
    }
}

#[test]
fn bbtree_agrees_on_every_kind_of_key() {
    agrees::<u64, Plain<u64>>(KeyKind::Dense);
    agrees::<u64, Plain<u64>>(KeyKind::Sparse);
    agrees::<String, Plain<String>>(KeyKind::Strings);
    agrees::<Composite, Composites>(KeyKind::Composite);
    agrees::<[u8; 16], Plain<[u8; 16]>>(KeyKind::Bytes16);
    agrees::<u64, LargeValues>(KeyKind::Dense);
}

#[test]
fn the_guarded_skip_list_agrees_on_every_kind_of_key() {
    agrees::<u64, SkipList<_, _>>(KeyKind::Dense);
    agrees::<u64, SkipList<_, _>>(KeyKind::Sparse);
    agrees::<String, SkipList<_, _>>(KeyKind::Strings);
    agrees::<Composite, SkipList<_, _>>(KeyKind::Composite);
}
