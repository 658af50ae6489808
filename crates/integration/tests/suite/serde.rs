//! The stored form of maps and sets.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{cmp, io, thread};

use llx_abtree::Comparator;
use serde_core::{Deserialize, Deserializer};

use crate::{Small, SmallSet, small};

// Users' files hold these forms. Every release must write them and read them, so a
// fixture is never edited or written again.
const MAP_JSON: &str = include_str!("../fixtures/map.json");
const MAP_BINCODE: &[u8] = include_bytes!("../fixtures/map.bincode");
const SET_JSON: &str = include_str!("../fixtures/set.json");
const SET_BINCODE: &[u8] = include_bytes!("../fixtures/set.bincode");
const WORDS_JSON: &str = include_str!("../fixtures/words.json");
const WORDS_BINCODE: &[u8] = include_bytes!("../fixtures/words.bincode");

const ENTRIES: [(u32, u32); 3] = [(300, 7), (1, 10), (2, 20)];

macro_rules! assert_stored_as {
    ($value:expr, $json:expr, $bincode:expr) => {
        assert_eq!(serde_json::to_string(&$value).unwrap(), $json);
        assert_eq!(bincode::serialize(&$value).unwrap(), $bincode);
    };
}

#[test]
fn a_map_has_the_stored_bytes_of_a_btreemap() {
    let map = Small::from_iter(ENTRIES);
    assert_stored_as!(BTreeMap::from(ENTRIES), MAP_JSON, MAP_BINCODE);
    assert_stored_as!(map, MAP_JSON, MAP_BINCODE);
    assert_stored_as!(map.pin(), MAP_JSON, MAP_BINCODE);
    assert_eq!(serde_json::from_str::<Small>(MAP_JSON).unwrap(), map);
    assert_eq!(bincode::deserialize::<Small>(MAP_BINCODE).unwrap(), map);

    let before = map.snapshot();
    map.pin().clear();
    assert_stored_as!(before, MAP_JSON, MAP_BINCODE);
    assert_stored_as!(map, "{}", [0; 8]);
}

#[test]
fn the_stored_bytes_show_neither_the_kind_of_tree_nor_its_shape() {
    let unusual = ["", "\"quoted\"\n", "Zebra", "é", "梨"].map(str::to_owned);
    let words = unusual.into_iter().chain((0..20).map(|number| format!("key {number}")));
    let model: BTreeMap<String, u32> = words.zip(0..).collect();
    assert_stored_as!(model, WORDS_JSON, WORDS_BINCODE);

    let multiway: Small<String> = serde_json::from_str(WORDS_JSON).unwrap();
    assert_stored_as!(multiway, WORDS_JSON, WORDS_BINCODE);
    let binary: llx_bst::BstMap<String, u32> = bincode::deserialize(WORDS_BINCODE).unwrap();
    assert_stored_as!(binary, WORDS_JSON, WORDS_BINCODE);
}

#[test]
fn a_set_has_the_stored_bytes_of_a_btreeset() {
    let set = SmallSet::from_iter([300, 1, 2]);
    assert_stored_as!(BTreeSet::from([300, 1, 2]), SET_JSON, SET_BINCODE);
    assert_stored_as!(set, SET_JSON, SET_BINCODE);
    assert_eq!(serde_json::from_str::<SmallSet>(SET_JSON).unwrap(), set);
    assert_eq!(bincode::deserialize::<SmallSet>(SET_BINCODE).unwrap(), set);
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_bounded_map_has_the_same_bytes() {
    type Bounded = llx_abtree::BoundedAbTreeMap<u32, u32>;
    let map: Bounded = serde_json::from_str(r#"{"300":7,"2":0,"1":10,"2":20}"#).unwrap();
    assert_stored_as!(map, MAP_JSON, MAP_BINCODE);
}

#[test]
fn unsorted_and_repeated_keys_read_as_in_a_btreemap() {
    let mut random = fastrand::Rng::with_seed(2);
    for len in 0..150 {
        // Bincode writes a vector of pairs as it does a map.
        let entries = Vec::from_iter((0..len).map(|value| (random.u32(..60), value)));
        let bytes = bincode::serialize::<Vec<(u32, u32)>>(&entries).unwrap();
        let mut map: Small = bincode::deserialize(&bytes).unwrap();
        let model: BTreeMap<u32, u32> = bincode::deserialize(&bytes).unwrap();
        assert!(map.pin().iter().eq(&model), "{entries:?}");
        map.check().unwrap();
    }
    let set: SmallSet = serde_json::from_str("[3,1,3,3,2,1]").unwrap();
    assert!(set.into_iter().eq([1, 2, 3]));
}

#[test]
fn of_equal_keys_the_first_stays_with_the_last_value() {
    #[derive(Default)]
    struct ByLastDigitDescending;

    impl Comparator<u32> for ByLastDigitDescending {
        fn compare(&self, key: &u32, probe: &u32) -> cmp::Ordering {
            (probe % 10).cmp(&(key % 10))
        }
    }

    type Map = llx_abtree::Map<u32, u32, llx_abtree::AbTree<2, 4>, ByLastDigitDescending>;
    let map: Map = serde_json::from_str(r#"{"11":1,"21":2,"2":3,"31":4}"#).unwrap();
    assert!(map.into_iter().eq([(2, 3), (11, 4)]));
}

#[test]
fn truncated_or_mistyped_input_gives_the_error_of_a_btreemap() {
    let mistyped = ["[1]", "null", r#"{"a":1}"#, r#"{"1":"a"}"#, r#"{"1":-1}"#, r#"{"1":1,}"#];
    for text in (0..MAP_JSON.len()).map(|len| &MAP_JSON[..len]).chain(mistyped) {
        let ours = serde_json::from_str::<Small>(text).unwrap_err();
        let theirs = serde_json::from_str::<BTreeMap<u32, u32>>(text).unwrap_err();
        assert_eq!(ours.to_string(), theirs.to_string());
    }
    for text in (0..SET_JSON.len()).map(|len| &SET_JSON[..len]).chain(["{}"]) {
        let ours = serde_json::from_str::<SmallSet>(text).unwrap_err();
        let theirs = serde_json::from_str::<BTreeSet<u32>>(text).unwrap_err();
        assert_eq!(ours.to_string(), theirs.to_string());
    }
    for len in 0..MAP_BINCODE.len() {
        assert!(bincode::deserialize::<Small>(&MAP_BINCODE[..len]).is_err());
    }
}

#[test]
fn a_false_length_reserves_no_memory() {
    for claimed in [1000, 1 << 32, u64::MAX] {
        let bytes = [&claimed.to_le_bytes(), &MAP_BINCODE[8..]].concat();
        let used = allocation_counter::measure(|| {
            assert!(bincode::deserialize::<Small>(&bytes).is_err());
            assert!(bincode::deserialize::<SmallSet>(&bytes).is_err());
        });
        assert!(used.bytes_max < 256 && used.bytes_current == 0, "{claimed}: {used:?}");
    }
}

#[test]
fn keys_that_take_no_input_cannot_fill_the_memory() {
    /// As a struct whose fields are all skipped.
    #[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
    struct Skipped(u64);

    impl<'de> Deserialize<'de> for Skipped {
        fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
            Ok(Self(0))
        }
    }

    let bytes = 1_000_000_u64.to_le_bytes();
    let used = allocation_counter::measure(|| {
        assert_eq!(bincode::deserialize::<SmallSet<Skipped>>(&bytes).unwrap().len(), 1);
    });
    assert!(used.bytes_max < 100_000, "{used:?}");
}

#[test]
fn updates_during_the_writing_do_not_show() {
    /// Changes the map whenever some of it is written.
    struct Meddling<'a>(&'a Small, Vec<u8>);

    impl io::Write for Meddling<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.pin().pop_last();
            self.1.write(bytes)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    for is_pinned in [false, true] {
        let map = small(0..200);
        let expected = serde_json::to_vec(&map).unwrap();
        let mut out = Meddling(&map, Vec::new());
        if is_pinned {
            serde_json::to_writer(&mut out, &map.pin()).unwrap();
        } else {
            serde_json::to_writer(&mut out, &map).unwrap();
        }
        assert!(map.is_empty() && out.1 == expected);
    }
}

#[test]
fn each_output_under_a_writer_is_one_of_its_states() {
    let (map, is_done, start) = (small(0..300), AtomicBool::new(false), Barrier::new(2));
    let outputs = thread::scope(|scope| {
        scope.spawn(|| {
            start.wait();
            for key in (300..).take_while(|_| !is_done.load(Relaxed)) {
                map.pin().insert(key, key);
                map.pin().pop_first();
            }
        });
        start.wait();
        let outputs = [(); 200].map(|()| bincode::serialize(&map));
        is_done.store(true, Relaxed);
        outputs
    });
    for bytes in outputs.map(Result::unwrap) {
        let entries: Vec<(u32, u32)> = bincode::deserialize(&bytes).unwrap();
        assert!(matches!(entries.len(), 300 | 301) && bytes.len() == 8 + 8 * entries.len());
        assert!(entries.windows(2).all(|pair| pair[0].0 + 1 == pair[1].0));
    }
}
