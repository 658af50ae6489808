//! `bbtree`, with its defaults and used as its docs advise.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Deref};
use std::ptr;

use bbtree::{BBTreeMap, InlineKey, InlineKeyStrategy, InlineWord, WithInlineKey};

use super::queue::find_and_remove;
use super::{BBTREE, Class, Composite, Contender, Key, LargeValue, Queue, Subject};

pub type Plain<K> = BBTreeMap<K, u64>;
pub type LargeValues = BBTreeMap<u64, LargeValue>;
pub type Composites = BBTreeMap<Inlined, u64, WithInlineKey>;

pub fn contender() -> Contender {
    Contender::new::<Plain<u64>, Plain<String>>(BBTREE, Class::ToBeat)
        .with_keys::<Composite, Composites>()
        .with_keys::<[u8; 16], Plain<[u8; 16]>>()
        .with_queue::<Plain<u64>>()
}

pub fn with_large_values() -> Contender {
    Contender::for_integers::<LargeValues>("bbtree-32-byte", Class::ToBeat)
}

/// A composite key that opts in to all that `bbtree` does for a string.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
#[repr(transparent)]
pub struct Inlined(Composite);

impl InlineKey for Inlined {
    const HAS_HASH_TAG: bool = true;
    const HAS_CMP_FROM: bool = true;

    #[inline]
    fn inline_key_at(&self, offset: usize) -> InlineWord {
        self.0.0.inline_key_at(offset)
    }

    /// The number tells apart the keys that share a string.
    #[inline]
    fn hash_tag(&self) -> u8 {
        self.0.0.hash_tag() ^ self.0.1 as u8
    }

    #[inline]
    fn cmp_from(&self, other: &Self, equal_len: usize) -> Ordering {
        self.0.0.cmp_from(&other.0.0, equal_len).then(self.0.1.cmp(&other.0.1))
    }

    #[inline]
    fn cmp_prefix(&self, prefix: &[u8]) -> Ordering {
        self.0.0.cmp_prefix(prefix)
    }
}

/// How the map holds a `K`. A user would probe with that type, so converting is free.
trait StoredKey<K>: Ord + Send + Sync {
    fn new(key: K) -> Self;

    fn probe(key: &K) -> &Self;

    fn key(&self) -> &K;
}

impl<K: Key> StoredKey<K> for K {
    fn new(key: K) -> Self {
        key
    }

    fn probe(key: &K) -> &Self {
        key
    }

    fn key(&self) -> &K {
        self
    }
}

impl StoredKey<Composite> for Inlined {
    fn new(key: Composite) -> Self {
        Self(key)
    }

    fn probe(key: &Composite) -> &Self {
        // SAFETY: `Inlined` is a transparent wrapper, with no invariant of its own.
        unsafe { &*ptr::from_ref(key).cast() }
    }

    fn key(&self) -> &Composite {
        &self.0
    }
}

impl<K, H: StoredKey<K>, S: InlineKeyStrategy<H>> Subject<K> for BBTreeMap<H, u64, S>
where
    Self: Sync,
{
    fn new() -> Self {
        Self::new_in(bbtree::Global)
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &K) -> Option<u64> {
        self.get_copied(H::probe(key))
    }

    fn insert(&self, key: K, value: u64) -> Option<bool> {
        Some(self.insert(H::new(key), value).expect("there is memory").is_none())
    }

    fn remove(&self, key: &K) -> bool {
        self.remove(H::probe(key)).is_some()
    }

    fn scan(&self, start: &K, end: &K, mut visit: impl FnMut(&K, u64)) {
        self.scan::<H, ()>(H::probe(start)..H::probe(end), |held, value| {
            visit(held.key(), *value);
            ControlFlow::Continue(())
        });
    }
}

impl Queue for Plain<u64> {
    fn pop_first(&self) -> Option<u64> {
        find_and_remove(self, || self.first_copied::<u64>(..).map(|(key, _)| key))
    }
}

impl Subject<u64> for LargeValues {
    fn new() -> Self {
        Self::new_in(bbtree::Global)
    }

    fn handle(&self) -> impl Deref<Target = Self> + Send {
        self
    }

    fn get(&self, key: &u64) -> Option<u64> {
        self.get_copied(key).map(|value| value.number())
    }

    fn insert(&self, key: u64, value: u64) -> Option<bool> {
        Some(self.insert(key, LargeValue::new(value)).expect("there is memory").is_none())
    }

    fn remove(&self, key: &u64) -> bool {
        self.remove(key).is_some()
    }

    fn scan(&self, start: &u64, end: &u64, mut visit: impl FnMut(&u64, u64)) {
        self.scan::<u64, ()>(start..end, |key, value| {
            visit(key, value.number());
            ControlFlow::Continue(())
        });
    }
}
