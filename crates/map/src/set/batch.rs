//! Writing several keys of a set at one instant.

use std::borrow::Borrow;
use std::iter::FusedIterator;
use std::ops::RangeBounds;

use tree_template::{Comparator, Debra, Lending, Natural};

use super::View;
use super::view::key;
use crate::map::CanWrite;
use crate::{Balance, map};

/// Insertions and removals that [`View::apply`] makes at one instant, as a [`map::Batch`] is for a
/// map.
///
/// ```
/// use llx_abtree::{AbTreeSet, set::Batch};
///
/// let fruit = AbTreeSet::from(["fig"]);
/// let mut batch = Batch::new();
/// batch.insert("pear");
/// batch.remove("fig");
/// fruit.pin().apply(batch);
/// assert!(fruit.pin().iter().eq(&["pear"]));
/// ```
#[derive(Clone, Debug)]
#[must_use = "a batch does nothing until it is applied"]
pub struct Batch<K>(map::Batch<K, ()>);

impl<K> Batch<K> {
    /// A batch with no changes.
    pub const fn new() -> Self {
        Self(map::Batch::new())
    }

    /// Adds a call of [`View::insert`].
    pub fn insert(&mut self, key: K) {
        self.0.insert(key, ());
    }

    /// Adds a call of [`View::replace`], which stores `key` in place of an equal one.
    pub fn replace(&mut self, key: K) {
        self.0.replace(key, ());
    }

    /// Adds a call of [`View::remove`].
    pub fn remove(&mut self, key: K) {
        self.0.remove(key);
    }

    /// The number of calls added, even if several are for one key.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has no calls.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<K> Default for Batch<K> {
    fn default() -> Self {
        Self::new()
    }
}

/// Adds an [`insert`](Batch::insert) of each key.
impl<K> Extend<K> for Batch<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        self.0.extend(keys.into_iter().map(|key| (key, ())));
    }
}

/// A batch that [inserts](Batch::insert) each key.
impl<K> FromIterator<K> for Batch<K> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self(keys.into_iter().map(|key| (key, ())).collect())
    }
}

/// The set as one run of a [`transact`](View::transact) closure sees it. See [`map::Transaction`].
pub struct Transaction<'g, K, T: Balance, C = Natural, R: Lending = Debra>(
    map::Transaction<'g, K, (), T, C, R>,
);

impl<K, T: Balance, C: Comparator<K>, R: Lending> Transaction<'_, K, T, C, R> {
    /// Whether `probe` is in the set.
    pub fn contains<Q: ?Sized>(&self, probe: &Q) -> bool
    where
        C: Comparator<K, Q>,
    {
        self.0.contains_key(probe)
    }

    /// The stored key that equals `probe`.
    pub fn get<Q: ?Sized>(&self, probe: &Q) -> Option<&K>
    where
        C: Comparator<K, Q>,
    {
        self.0.get_key_value(probe).map(key)
    }

    /// The keys in `range`, in order. An inverted range is empty.
    pub fn range<Q: ?Sized, B: RangeBounds<Q>>(
        &self,
        range: B,
    ) -> impl DoubleEndedIterator<Item = &K> + FusedIterator
    where
        K: Borrow<Q>,
        C: Comparator<K, Q>,
    {
        self.0.range(range).map(key)
    }

    /// All the keys, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &K> + FusedIterator {
        self.0.iter().map(key)
    }

    /// The least key.
    pub fn first(&self) -> Option<&K> {
        self.iter().next()
    }

    /// The greatest key.
    pub fn last(&self) -> Option<&K> {
        self.iter().next_back()
    }

    /// Adds `key`, unless an equal one is present. It reads nothing, so by itself it never makes
    /// the transaction run again.
    pub fn insert(&mut self, key: K) {
        self.0.insert(key, ());
    }

    /// Stores `key`, in place of an equal one if there is any.
    pub fn replace(&mut self, key: K) {
        self.0.replace(key, ());
    }

    /// Removes a key, and returns whether it was present. That counts as a read of the key.
    pub fn remove<Q: ?Sized>(&mut self, probe: &Q) -> bool
    where
        K: Clone,
        C: Comparator<K, Q>,
    {
        self.0.remove(probe)
    }
}

llx_sync::opaque_debug!([K, T: Balance, C, R: Lending] Transaction<'_, K, T, C, R>);

/// # Writing several keys at once
impl<K: Clone, T: Balance, C: Comparator<K>, R: Lending, G: CanWrite<K, (), T, R>>
    View<'_, K, T, C, R, G>
{
    /// Makes all the changes of `batch` at one instant. See [`map::View::apply`].
    ///
    /// ```
    /// # use llx_abtree::{AbTreeSet, set::Batch};
    /// let primes = AbTreeSet::new();
    /// primes.pin().apply(Batch::from_iter([2, 3, 5]));
    /// assert_eq!(primes.len(), 3);
    /// ```
    pub fn apply(&self, batch: Batch<K>) {
        self.0.apply(batch.0);
    }

    /// Runs `body` as a transaction. See [`map::View::transact`].
    ///
    /// ```
    /// # use llx_abtree::AbTreeSet;
    /// let on_call = AbTreeSet::from(["day shift", "night shift"]);
    /// let leave = |name| {
    ///     on_call.pin().transact(|tx| match tx.iter().count() {
    ///         1 => Err("one has to stay"),
    ///         _ => Ok(tx.remove(&name)),
    ///     })
    /// };
    /// assert!(leave("day shift").is_ok() && leave("night shift").is_err());
    /// ```
    ///
    /// # Errors
    ///
    /// The error that `body` returned. Nothing has changed.
    pub fn transact<O, E>(
        &self,
        mut body: impl FnMut(&mut Transaction<'_, K, T, C, R>) -> Result<O, E>,
    ) -> Result<O, E> {
        self.0.run_transaction(|inner| {
            let mut transaction = Transaction(inner);
            (body(&mut transaction), transaction.0)
        })
    }
}
