//! Maps and sets in serde's data model: as a `BTreeMap` and a `BTreeSet`.
//!
//! This is a stored format. The files in `tests/fixtures` pin its bytes.

use std::fmt;
use std::marker::PhantomData;

use serde_core::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_core::ser::{Serialize, SerializeMap, SerializeSeq, Serializer};
use tree_template::{Comparator, Lending};

use crate::access::Scan;
use crate::map::{self, CanRead, Iter, keep_first_key};
use crate::{Balance, Map, Set, set};

/// The view's entries at one instant, and their number. A format that writes the length
/// first needs the two to agree.
fn snapshot_entries<'g, K, V, T: Balance, C: Comparator<K>, R: Lending, G: CanRead<K, V, T, R>>(
    view: &'g map::View<'_, K, V, T, C, R, G>,
) -> (Iter<'g, K, V, T, C, R>, usize) {
    let access = view.access();
    let entries = Iter(Scan::new(access.view.freeze(), access.comparator));
    (entries.clone(), entries.count())
}

/// Writes the entries of one instant, as a `BTreeMap`: a snapshot's own instant, or else one
/// during the call. Needs the `serde` feature.
impl<K: Serialize, V: Serialize, T, C, R, G> Serialize for map::View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanRead<K, V, T, R>,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut entries, len) = snapshot_entries(self);
        let mut out = serializer.serialize_map(Some(len))?;
        entries.try_for_each(|(key, value)| out.serialize_entry(key, value))?;
        out.end()
    }
}

/// Writes the keys of one instant, as a `BTreeSet`: a snapshot's own instant, or else one
/// during the call. Needs the `serde` feature.
impl<K: Serialize, T, C, R, G> Serialize for set::View<'_, K, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanRead<K, (), T, R>,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut entries, len) = snapshot_entries(&self.0);
        let mut out = serializer.serialize_seq(Some(len))?;
        entries.try_for_each(|(key, ())| out.serialize_element(key))?;
        out.end()
    }
}

/// Writes one snapshot, in the form of a `BTreeMap`, while writers go on. Needs
/// the `serde` feature.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// let map = AbTreeMap::from([("pear", 3), ("fig", 5)]);
/// assert_eq!(serde_json::to_string(&map)?, r#"{"fig":5,"pear":3}"#);
/// # Ok::<(), serde_json::Error>(())
/// ```
impl<K: Serialize, V: Serialize, T: Balance, C: Comparator<K>, R: Lending> Serialize
    for Map<K, V, T, C, R>
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

/// Writes one snapshot, in the form of a `BTreeSet`, while writers go on. Needs
/// the `serde` feature.
impl<K: Serialize, T: Balance, C: Comparator<K>, R: Lending> Serialize for Set<K, T, C, R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.snapshot().serialize(serializer)
    }
}

/// Reads what a `BTreeMap` does: the keys may come in any order, and a repeated
/// key gets its last value. Memory grows with the entries read, whatever length
/// the input claims. Needs the `serde` feature.
///
/// ```
/// # use llx_abtree::AbTreeMap;
/// let map: AbTreeMap<u32, char> = serde_json::from_str(r#"{"2":"b","1":"a","2":"c"}"#)?;
/// assert_eq!(map, AbTreeMap::from([(1, 'a'), (2, 'c')]));
/// # Ok::<(), serde_json::Error>(())
/// ```
impl<'de, K, V, T: Balance, C, R: Lending> Deserialize<'de> for Map<K, V, T, C, R>
where
    K: Deserialize<'de> + Clone,
    V: Deserialize<'de>,
    C: Comparator<K> + Default,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let comparator = C::default();
        let mut entries = deserializer.deserialize_map(MapVisitor(&comparator, PhantomData))?;
        entries.sort_by(|a, b| comparator.compare(&a.0, &b.0));
        Ok(Self::from_ascending(comparator, entries, keep_first_key))
    }
}

/// Reads what a `BTreeSet` does: the keys may come in any order. Needs the `serde` feature.
impl<'de, K, T: Balance, C, R: Lending> Deserialize<'de> for Set<K, T, C, R>
where
    K: Deserialize<'de> + Clone,
    C: Comparator<K> + Default,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let comparator = C::default();
        let mut entries = deserializer.deserialize_seq(SetVisitor(&comparator, PhantomData))?;
        entries.sort_by(|a, b| comparator.compare(&a.0, &b.0));
        Ok(Self(Map::from_ascending(comparator, entries, keep_first_key)))
    }
}

/// Collects entries until `next` has no more. It ignores the length that the input claims.
///
/// It merges each run of equal keys as it goes. Otherwise a huge claimed length, with a key
/// type such as `()` that consumes no input, would fill the memory.
fn gather<K, V, E>(
    comparator: &impl Comparator<K>,
    mut next: impl FnMut() -> Result<Option<(K, V)>, E>,
) -> Result<Vec<(K, V)>, E> {
    let mut entries = Vec::<(K, V)>::new();
    while let Some(mut entry) = next()? {
        match entries.last_mut() {
            Some(last) if comparator.compare(&last.0, &entry.0).is_eq() => {
                keep_first_key(last, &mut entry);
            }
            _ => entries.push(entry),
        }
    }
    Ok(entries)
}

struct MapVisitor<'c, K, V, C>(&'c C, PhantomData<(K, V)>);

impl<'de, K: Deserialize<'de>, V: Deserialize<'de>, C: Comparator<K>> Visitor<'de>
    for MapVisitor<'_, K, V, C>
{
    type Value = Vec<(K, V)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        gather(self.0, || input.next_entry())
    }
}

struct SetVisitor<'c, K, C>(&'c C, PhantomData<K>);

impl<'de, K: Deserialize<'de>, C: Comparator<K>> Visitor<'de> for SetVisitor<'_, K, C> {
    type Value = Vec<(K, ())>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Self::Value, A::Error> {
        gather(self.0, || Ok(input.next_element()?.map(|key| (key, ()))))
    }
}

#[cfg(feature = "bounded")]
mod bounded {
    use serde_core::de::Error;
    use tree_template::{Natural, Neutralizing, Signal, SignalSafe};

    use super::{Deserialize, Deserializer, MapVisitor, PhantomData, Serialize, Serializer};
    use crate::{BoundedMap, Resumable};

    /// Copies one instant, and writes it in the form of a `BTreeMap`. Needs the
    /// `serde` feature.
    impl<K, V, T: Resumable, R: Neutralizing> Serialize for BoundedMap<K, V, T, R>
    where
        K: Serialize + SignalSafe + Ord + Copy,
        V: Serialize + Copy,
    {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(self.range(..))
        }
    }

    /// Reads what a `BTreeMap` does. The map uses `SIGURG`, and the errors of
    /// [`new`](BoundedMap::new) become the format's. Needs the `serde` feature.
    impl<'de, K, V, T: Resumable, R: Neutralizing> Deserialize<'de> for BoundedMap<K, V, T, R>
    where
        K: Deserialize<'de> + SignalSafe + Ord + Copy,
        V: Deserialize<'de> + Copy,
    {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let entries =
                deserializer.deserialize_map(MapVisitor::<K, V, _>(&Natural, PhantomData))?;
            let mut map = Self::configured(Signal::standard().map_err(D::Error::custom)?);
            map.extend(entries);
            Ok(map)
        }
    }
}

#[cfg(feature = "htm")]
mod htm {
    use tree_template::{Natural, Word};

    use super::{Deserialize, Deserializer, MapVisitor, PhantomData, Serialize, Serializer};
    use crate::{Accelerable, HtmMap};

    /// Copies one instant, and writes it in the form of a `BTreeMap`. Needs the
    /// `serde` feature.
    impl<K: Word + Serialize, V: Word + Serialize, T: Accelerable> Serialize for HtmMap<K, V, T> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(self.range(..))
        }
    }

    /// Reads what a `BTreeMap` does, into a map with the default policy. Needs the
    /// `serde` feature.
    ///
    /// ```
    /// # use llx_abtree::HtmAbTreeMap;
    /// let map: HtmAbTreeMap<u8, i8> = serde_json::from_str(r#"{"2":0,"1":-1,"2":20}"#)?;
    /// assert_eq!(serde_json::to_string(&map)?, r#"{"1":-1,"2":20}"#);
    /// # Ok::<(), serde_json::Error>(())
    /// ```
    impl<'de, K, V, T: Accelerable> Deserialize<'de> for HtmMap<K, V, T>
    where
        K: Word + Deserialize<'de>,
        V: Word + Deserialize<'de>,
    {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let entries = MapVisitor::<K, V, _>(&Natural, PhantomData);
            deserializer.deserialize_map(entries).map(Self::from_iter)
        }
    }
}
