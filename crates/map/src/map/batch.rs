//! Writing several keys at one instant.

use tree_template::{Comparator, Lending};

use super::{CanWrite, Transaction, View};
use crate::Balance;
use crate::access::{Persistence, ReadLog};
use crate::change::{Change, combine, into_put};

/// Insertions and removals that [`View::apply`] makes at one instant.
///
/// The result is that of making the same calls on a view, in the same order.
///
/// ```
/// use llx_abtree::{AbTreeMap, Batch};
///
/// let stock = AbTreeMap::from([("fig", 5)]);
/// let mut batch = Batch::new();
/// batch.insert("pear", 3);
/// batch.remove("fig");
/// stock.pin().apply(batch);
/// assert!(stock.pin().iter().eq([(&"pear", &3)]));
/// ```
#[derive(Clone, Debug)]
#[must_use = "a batch does nothing until it is applied"]
pub struct Batch<K, V>(Vec<(K, Change<V>)>);

impl<K, V> Batch<K, V> {
    /// A batch with no changes.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds a call of [`View::insert`].
    pub fn insert(&mut self, key: K, value: V) {
        self.0.push((key, Change::Insert(value)));
    }

    /// Adds a call of [`View::replace`], which stores `key` in place of an equal one.
    pub fn replace(&mut self, key: K, value: V) {
        self.0.push((key, Change::Replace(value)));
    }

    /// Adds a call of [`View::remove`].
    pub fn remove(&mut self, key: K) {
        self.0.push((key, Change::Remove));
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

impl<K, V> Default for Batch<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

/// Adds an [`insert`](Batch::insert) of each entry.
impl<K, V> Extend<(K, V)> for Batch<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        self.0.extend(entries.into_iter().map(|(key, value)| (key, Change::Insert(value))));
    }
}

/// A batch that [inserts](Batch::insert) each entry.
impl<K, V> FromIterator<(K, V)> for Batch<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut batch = Self::new();
        batch.extend(entries);
        batch
    }
}

/// # Writing several keys at once
///
/// Both methods are lock-free, and work on the five trees of llx. The
/// [guide](crate::guide#batches-and-transactions) says what they cost.
impl<K: Clone, V, T, C, R, G> View<'_, K, V, T, C, R, G>
where
    T: Balance,
    C: Comparator<K>,
    R: Lending,
    G: CanWrite<K, V, T, R>,
{
    /// Makes all the changes of `batch` at one instant. A batch can be of any
    /// size, and cannot fail.
    ///
    /// ```
    /// # use llx_abtree::{AbTreeMap, Batch};
    /// let squares = AbTreeMap::new();
    /// squares.pin().apply(Batch::from_iter((0..1000).map(|n| (n, n * n))));
    /// assert_eq!(squares.len(), 1000);
    /// ```
    ///
    /// # Panics
    ///
    /// It may panic if the order of the keys is inconsistent, as sorting may. On a tree of your
    /// own, it panics if the batch would split a leaf or empty one. The map is then unchanged.
    pub fn apply(&self, batch: Batch<K, V>) {
        let (access, mut changes) = (self.writer(), batch.0);
        changes.sort_by(|a, b| access.comparator.compare(&a.0, &b.0));
        changes.dedup_by(|later, earlier| {
            let is_repeat = access.comparator.compare(&later.0, &earlier.0).is_eq();
            if is_repeat {
                combine(earlier, later);
            }
            is_repeat
        });
        let puts = changes.into_iter().map(into_put).collect();
        access.apply(
            puts,
            &mut ReadLog::new(),
            &mut Persistence::begin(access.view.right_of_way()),
        );
    }

    /// Runs `body` as a transaction: all its reads and writes take effect at one instant, as if no
    /// other thread were running. That covers keys that it found absent, and ranges.
    ///
    /// If another thread changes something that `body` has read, `body` runs again, so it should
    /// have no other effects. Even a run that is thrown away sees a state that the map really had,
    /// plus its own writes.
    ///
    /// ```
    /// # use llx_abtree::AbTreeMap;
    /// let accounts = AbTreeMap::from([(1, 20)]);
    /// let moved: Result<(), &str> = accounts.pin().transact(|tx| {
    ///     let from = *tx.get(&1).ok_or("no such account")?;
    ///     let to = tx.get(&2).copied().unwrap_or(0);
    ///     tx.insert(1, from - 5);
    ///     tx.insert(2, to + 5);
    ///     Ok(())
    /// });
    /// assert!(moved.is_ok() && accounts.pin().values().eq(&[15, 5]));
    /// ```
    ///
    /// `body` must write through the [`Transaction`] that it gets. If it uses a view to change a
    /// key that the transaction has read, it conflicts with itself, and runs again for ever.
    ///
    /// # Errors
    ///
    /// The error that `body` returned. The map is unchanged, as it is if `body` panics.
    ///
    /// # Panics
    ///
    /// As [`apply`](Self::apply).
    pub fn transact<O, E>(
        &self,
        mut body: impl FnMut(&mut Transaction<'_, K, V, T, C, R>) -> Result<O, E>,
    ) -> Result<O, E> {
        self.run_transaction(|mut transaction| (body(&mut transaction), transaction))
    }

    /// As [`transact`](Self::transact). `body` gives the transaction back, so that a set can wrap it.
    pub(crate) fn run_transaction<'v, O, E>(
        &'v self,
        mut body: impl FnMut(
            Transaction<'v, K, V, T, C, R>,
        ) -> (Result<O, E>, Transaction<'v, K, V, T, C, R>),
    ) -> Result<O, E> {
        let access = self.writer();
        let mut persistence = Persistence::begin(access.view.right_of_way());
        loop {
            let (output, transaction) = body(Transaction::begin(access));
            let output = output?;
            let (puts, mut reads) = transaction.into_parts();
            // A transaction that only reads takes effect at the instant of its snapshot.
            if puts.is_empty() || access.apply(puts, &mut reads, &mut persistence) {
                return Ok(output);
            }
        }
    }
}
