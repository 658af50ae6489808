//! Keys, named by ids from 0 up to the key range.
//!
//! A key is computed from its id in a few nanoseconds. A table of keys would
//! add a cache miss to every operation, and so pull all ratios towards 1.

use std::fmt::{self, Debug};
use std::sync::Arc;

use super::key_file;
use crate::{Named, Result, count};

/// How much of the key range a scan covers by default. About half of it is present.
const SCAN_WIDTH: u64 = 100;

/// The ids of ascending keys, which no trial can use up.
const ENDLESS: u64 = 1 << 38;

/// How many composite keys share a string, and how many pairs a first number.
const VERSIONS: u64 = 4;

/// A memtable's key: a user's key and a sequence number.
pub type Composite = (String, u64);

/// A key that a map can compare only through its derived `Ord`.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Newtype(pub u64);

/// A family of generated keys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyKind {
    /// The ids themselves.
    Dense,
    /// Hashes of the ids.
    Sparse,
    /// 16 to 40 bytes: one of eight prefixes, ten hex digits, and a suffix.
    Strings,
    /// Such a string and a `u64`. Four neighbours share each string.
    Composite,
    /// `[u8; 16]`, with random bytes as in a UUID.
    Bytes16,
    /// `(u64, u64)`. Four neighbours share each first number.
    Pair,
    /// Hashes of the ids, each in a [`Newtype`].
    Newtype,
}

impl Named for KeyKind {
    const ALL: &[Self] = &[
        Self::Dense,
        Self::Sparse,
        Self::Strings,
        Self::Composite,
        Self::Bytes16,
        Self::Pair,
        Self::Newtype,
    ];

    fn name(&self) -> &'static str {
        match self {
            Self::Dense => "dense",
            Self::Sparse => "sparse",
            Self::Strings => "strings",
            Self::Composite => "composite",
            Self::Bytes16 => "bytes16",
            Self::Pair => "pair",
            Self::Newtype => "newtype",
        }
    }
}

impl KeyKind {
    /// Whether each key owns a string. Such keys run at smaller sizes by default.
    pub fn has_string(self) -> bool {
        matches!(self, Self::Strings | Self::Composite)
    }
}

/// The keys of a workload.
#[derive(Clone, Debug)]
pub struct Keys {
    kind: KeyKind,
    range: u64,
    /// The mean distance between neighbours, when spread over all of `u64`.
    stride: u64,
    ascending: bool,
    scan_width: u64,
    /// A user's own keys, sorted. They replace the generated strings.
    lines: Option<Arc<[String]>>,
}

impl Keys {
    /// The key ranges that can be generated.
    pub const RANGES: std::ops::RangeInclusive<u64> = 2..=1_000_000_000;

    /// `range` keys of one kind.
    pub fn new(kind: KeyKind, range: u64) -> Self {
        let stride = u64::MAX / range;
        Self { kind, range, stride, ascending: false, scan_width: SCAN_WIDTH, lines: None }
    }

    /// The distinct lines of a text file.
    pub fn from_file(path: &str) -> Result<Self> {
        let lines = key_file::read(path).map_err(|error| format!("{path}: {error}"))?;
        let generated = Self::new(KeyKind::Strings, lines.len() as u64);
        Ok(Self { lines: Some(lines.into()), ..generated })
    }

    /// The kind, unless the keys come from a file.
    pub fn kind(&self) -> Option<KeyKind> {
        self.lines.is_none().then_some(self.kind)
    }

    /// The number of keys.
    pub fn range(&self) -> u64 {
        self.range
    }

    /// The same keys, of which a scan covers `scan_width`.
    pub fn with_scan_width(self, scan_width: u64) -> Self {
        Self { scan_width, ..self }
    }

    /// How many keys of the range a scan covers.
    pub fn scan_width(&self) -> u64 {
        self.scan_width
    }

    /// The keys of a file, in order. Generated keys have none.
    pub fn lines(&self) -> &[String] {
        self.lines.as_deref().unwrap_or_default()
    }

    /// The kind, which for a file is that of strings.
    pub(super) fn family(&self) -> KeyKind {
        self.kind
    }

    /// Keys of the same kind that ascend with their ids, beyond the range too.
    pub(super) fn endless(&self) -> Self {
        Self { stride: u64::MAX / ENDLESS, ascending: true, ..self.clone() }
    }

    /// A point in the id's own share of `u64`, so that points ascend with ids.
    /// Neighbours stay half a stride apart.
    #[inline]
    fn position(&self, id: u64) -> u64 {
        id.saturating_mul(self.stride).saturating_add(scale(hash(id), self.stride / 2))
    }
}

impl fmt::Display for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind().map_or("file", |kind| kind.name()), count(self.range))
    }
}

/// A type of key. Its methods write in place, so that a probe never allocates.
pub trait Key: Ord + Clone + Default + Debug + Send + Sync + 'static {
    /// The kinds whose keys have this type.
    const KINDS: &[KeyKind];

    /// Becomes the key with this id.
    fn set(&mut self, keys: &Keys, id: u64);

    /// Becomes the end of a scan that starts at the key with this id.
    fn set_scan_end(&mut self, keys: &Keys, id: u64);

    /// A key above all of `keys`. The default key is below or among them.
    fn beyond(keys: &Keys) -> Self;

    /// A number that cannot be had without reading the key.
    fn touch(&self) -> u64;
}

impl Key for u64 {
    const KINDS: &[KeyKind] = &[KeyKind::Dense, KeyKind::Sparse];

    #[inline]
    fn set(&mut self, keys: &Keys, id: u64) {
        *self = match keys.kind {
            KeyKind::Dense => id,
            _ if keys.ascending => keys.position(id),
            _ => hash(id),
        };
    }

    #[inline]
    fn set_scan_end(&mut self, keys: &Keys, id: u64) {
        let step = if keys.kind == KeyKind::Dense { 1 } else { keys.stride };
        self.set(keys, id);
        *self = self.saturating_add(step.saturating_mul(keys.scan_width));
    }

    fn beyond(_: &Keys) -> Self {
        Self::MAX
    }

    #[inline]
    fn touch(&self) -> u64 {
        *self
    }
}

/// In order, and each padded so that copying one takes no branch.
const PREFIXES: [(&[u8; 22], usize); 8] = [
    (b"cache/session/        ", 14),
    (b"event:                ", 6),
    (b"https://example.org/a/", 22),
    (b"https://example.org/b/", 22),
    (b"order:2024:           ", 11),
    (b"order:2025:           ", 11),
    (b"user:profile:         ", 13),
    (b"user:settings:        ", 14),
];

impl Key for String {
    const KINDS: &[KeyKind] = &[KeyKind::Strings];

    #[inline]
    fn set(&mut self, keys: &Keys, id: u64) {
        if let Some(lines) = &keys.lines {
            return self.clone_from(&lines[(id as usize).min(lines.len() - 1)]);
        }
        let position = keys.position(id);
        let (prefix, length) = PREFIXES[(position >> 61) as usize];
        let digit =
            |place: usize| b"0123456789abcdef"[(position >> (57 - 4 * place)) as usize & 15];
        // SAFETY: only ASCII is written.
        let bytes = unsafe { self.as_mut_vec() };
        bytes.clear();
        bytes.extend_from_slice(prefix);
        bytes.truncate(length);
        bytes.extend_from_slice(&std::array::from_fn::<_, 10, _>(digit));
        bytes.extend_from_slice(b"/details");
        bytes.truncate(length + 10 + (hash(id) % 9) as usize);
    }

    #[inline]
    fn set_scan_end(&mut self, keys: &Keys, id: u64) {
        self.set(keys, (id + keys.scan_width).min(keys.range - 1));
    }

    fn beyond(keys: &Keys) -> Self {
        keys.lines.as_ref().map_or("", |lines| &lines[lines.len() - 1]).to_owned() + "~"
    }

    #[inline]
    fn touch(&self) -> u64 {
        self.as_bytes().last().map_or(0, |&byte| byte.into())
    }
}

impl Key for Composite {
    const KINDS: &[KeyKind] = &[KeyKind::Composite];

    #[inline]
    fn set(&mut self, keys: &Keys, id: u64) {
        self.0.set(keys, id - id % VERSIONS);
        self.1 = id;
    }

    #[inline]
    fn set_scan_end(&mut self, keys: &Keys, id: u64) {
        self.set(keys, (id + keys.scan_width).min(keys.range - 1));
    }

    fn beyond(keys: &Keys) -> Self {
        (String::beyond(keys), 0)
    }

    #[inline]
    fn touch(&self) -> u64 {
        self.0.touch().wrapping_add(self.1)
    }
}

/// The first eight bytes are a sparse `u64`, so they alone decide the order.
impl Key for [u8; 16] {
    const KINDS: &[KeyKind] = &[KeyKind::Bytes16];

    #[inline]
    fn set(&mut self, keys: &Keys, id: u64) {
        let mut high = 0_u64;
        high.set(keys, id);
        *self = (u128::from(high) << 64 | u128::from(hash(!id))).to_be_bytes();
    }

    #[inline]
    fn set_scan_end(&mut self, keys: &Keys, id: u64) {
        let mut high = 0_u64;
        high.set_scan_end(keys, id);
        *self = (u128::from(high) << 64).to_be_bytes();
    }

    fn beyond(_: &Keys) -> Self {
        [u8::MAX; 16]
    }

    #[inline]
    fn touch(&self) -> u64 {
        self[15].into()
    }
}

impl Key for (u64, u64) {
    const KINDS: &[KeyKind] = &[KeyKind::Pair];

    #[inline]
    fn set(&mut self, keys: &Keys, id: u64) {
        *self = (keys.position(id - id % VERSIONS), id);
    }

    #[inline]
    fn set_scan_end(&mut self, keys: &Keys, id: u64) {
        self.set(keys, (id + keys.scan_width).min(keys.range - 1));
    }

    fn beyond(_: &Keys) -> Self {
        (u64::MAX, u64::MAX)
    }

    #[inline]
    fn touch(&self) -> u64 {
        self.0.wrapping_add(self.1)
    }
}

impl Key for Newtype {
    const KINDS: &[KeyKind] = &[KeyKind::Newtype];

    #[inline]
    fn set(&mut self, keys: &Keys, id: u64) {
        self.0.set(keys, id);
    }

    #[inline]
    fn set_scan_end(&mut self, keys: &Keys, id: u64) {
        self.0.set_scan_end(keys, id);
    }

    fn beyond(keys: &Keys) -> Self {
        Self(u64::beyond(keys))
    }

    #[inline]
    fn touch(&self) -> u64 {
        self.0
    }
}

/// SplitMix64's output function: a bijection that looks random.
#[inline]
pub(super) fn hash(id: u64) -> u64 {
    let x = id.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// Scales a random word to `0..range` by its high bits, without a division.
#[inline]
pub(super) fn scale(word: u64, range: u64) -> u64 {
    ((u128::from(word) * u128::from(range)) >> 64) as u64
}

/// The ids in `0..range`, in random order.
pub fn shuffled(range: u64, seed: u64) -> Vec<u32> {
    let mut ids: Vec<_> = (0..u32::try_from(range).expect("ids fit in 32 bits")).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut ids);
    ids
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all<K: Key>(keys: &Keys, ids: std::ops::Range<u64>) -> Vec<K> {
        let mut key = K::default();
        ids.map(|id| {
            key.set(keys, id);
            key.clone()
        })
        .collect()
    }

    #[test]
    fn strings_ascend_and_take_16_to_40_bytes() {
        let strings: Vec<String> = all(&Keys::new(KeyKind::Strings, 10_000), 0..10_000);
        assert!(strings.is_sorted_by(|a, b| a < b));
        let lengths = strings.iter().map(String::len);
        assert_eq!((lengths.clone().min(), lengths.max()), (Some(16), Some(40)));
    }

    #[test]
    fn composite_keys_ascend_and_share_their_strings_in_fours() {
        let mut keys: Vec<Composite> = all(&Keys::new(KeyKind::Composite, 1000), 0..1000);
        assert!(keys.is_sorted_by(|a, b| a < b));
        keys.dedup_by(|a, b| a.0 == b.0);
        assert_eq!(keys.len(), 250);
    }

    #[test]
    fn endless_keys_ascend_beyond_the_range() {
        let ids = 1_000_000_000..1_000_001_000;
        let endless = |kind| Keys::new(kind, 100).endless();
        assert!(all::<u64>(&endless(KeyKind::Sparse), ids.clone()).is_sorted_by(|a, b| a < b));
        let bytes: Vec<[u8; 16]> = all(&endless(KeyKind::Bytes16), ids.clone());
        let pairs: Vec<(u64, u64)> = all(&endless(KeyKind::Pair), ids.clone());
        let newtypes: Vec<Newtype> = all(&endless(KeyKind::Newtype), ids.clone());
        assert!(bytes.is_sorted_by(|a, b| a < b) && pairs.is_sorted_by(|a, b| a < b));
        assert!(newtypes.is_sorted_by(|a, b| a < b));
        assert!(all::<String>(&endless(KeyKind::Strings), ids).is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn a_scan_covers_about_a_hundred_keys_of_every_kind() {
        fn mean_width<K: Key>(kind: KeyKind) -> usize {
            let keys = Keys::new(kind, 10_000);
            let starts: Vec<K> = all(&keys, 0..10_000);
            let width = |id: u64| {
                let mut end = K::default();
                end.set_scan_end(&keys, id);
                starts.iter().filter(|&key| (&starts[id as usize]..&end).contains(&key)).count()
            };
            (0..100).map(width).sum::<usize>() / 100
        }
        assert_eq!(mean_width::<u64>(KeyKind::Dense), 100);
        assert_eq!(mean_width::<String>(KeyKind::Strings), 100);
        assert_eq!(mean_width::<Composite>(KeyKind::Composite), 100);
        assert!((95..=105).contains(&mean_width::<u64>(KeyKind::Sparse)));
        assert!((95..=105).contains(&mean_width::<[u8; 16]>(KeyKind::Bytes16)));
        assert!((95..=105).contains(&mean_width::<Newtype>(KeyKind::Newtype)));
        assert_eq!(mean_width::<(u64, u64)>(KeyKind::Pair), 100);
    }
}
