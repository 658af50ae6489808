//! Updates of one entry: search, try one SCX, repair; on a conflict, search again.

use std::ops::Bound::Unbounded;

use llx_sync::Backoff;
use tree_template::{
    Comparator, Cut, Direction, Lending, NewEntry, Retry, is_same_value, is_unchanged,
};

use super::Access;
use crate::layout::Layout;
use crate::{Balance, Computed, Occupied, Operation, Site};

/// The result of searching for one key.
pub(super) struct Found<'g, K, V, T: Balance, R: Lending> {
    pub(super) site: Site<'g, Layout<K, V, T, R>>,
    /// The key's index in the leaf, or else the index that it would get.
    pub(super) position: Result<usize, usize>,
}

impl<'g, K, V, T: Balance, R: Lending> Found<'g, K, V, T, R> {
    #[inline]
    fn entry(&self) -> Option<(&'g K, &'g V)> {
        self.position.ok().map(|index| self.site.leaf().entry(index))
    }

    #[inline]
    fn value(&self) -> Option<&'g V> {
        self.entry().map(|(_, value)| value)
    }
}

/// What a `compute` has been told to do, kept across failed attempts.
enum Plan<K, V> {
    Keep(K),
    Remove(K),
    Insert(NewEntry<K, V>),
}

impl<K, V> Plan<K, V> {
    fn key(&self) -> &K {
        match self {
            Self::Keep(key) | Self::Remove(key) => key,
            Self::Insert(entry) => entry.key(),
        }
    }

    fn revise(self, operation: Operation<V>) -> Self {
        let key = match self {
            Self::Keep(key) | Self::Remove(key) => key,
            Self::Insert(entry) => {
                let (key, value) = entry.into_parts();
                drop(value);
                key
            }
        };
        match operation {
            Operation::Insert(value) => Self::Insert(NewEntry::new(key, value)),
            Operation::Remove => Self::Remove(key),
            Operation::Keep => Self::Keep(key),
        }
    }
}

/// Calls `attempt` until it meets no conflict.
#[inline]
pub(crate) fn retrying<E>(mut attempt: impl FnMut() -> Result<E, Retry>) -> E {
    let mut backoff = Backoff::for_operation();
    loop {
        match attempt() {
            Ok(result) => return result,
            Err(Retry) => backoff.spin(),
        }
    }
}

impl<'g, K: Clone, V, T: Balance, C: Comparator<K>, R: Lending> Access<'g, K, V, T, C, R> {
    #[inline]
    pub(super) fn find<Q: ?Sized>(self, probe: &Q) -> Found<'g, K, V, T, R>
    where
        C: Comparator<K, Q>,
    {
        let (above, edge, position) =
            Cut::locate_leaf(probe, self.comparator, self.view.root_edge());
        Found { site: Site { above, edge }, position }
    }

    /// One try at giving the found key `entry`'s value. Returns the stored entry.
    #[inline]
    fn put(
        self,
        found: &Found<'g, K, V, T, R>,
        entry: &mut NewEntry<K, V>,
    ) -> Result<(&'g K, &'g V), Retry> {
        let site = &found.site;
        match found.position {
            Ok(index) => site.edge.overwrite(index, entry).map(|new| (new.key, new.value)),
            Err(index) => {
                self.view.digest_by(self.comparator);
                let placed = T::insert(site, index, entry)?;
                if T::needs_repair(site, placed.top) {
                    T::repair(site, placed.top, Cut::after(placed.key, self.comparator));
                }
                Ok((placed.key, placed.value))
            }
        }
    }

    /// One try at removing an entry. Returns it.
    #[inline]
    fn take(
        self,
        site: &Site<'g, Layout<K, V, T, R>>,
        index: usize,
    ) -> Result<(&'g K, &'g V), Retry> {
        let (key, value) = site.leaf().entry(index);
        let top = T::remove(site, &[index])?;
        if T::needs_repair(site, top) {
            T::repair(site, top, Cut::after(key, self.comparator));
        }
        Ok((key, value))
    }

    #[inline]
    pub(crate) fn insert(self, key: K, value: V) -> Option<&'g V> {
        let mut entry = NewEntry::new(key, value);
        retrying(|| {
            let found = self.find(entry.key());
            self.put(&found, &mut entry).map(|_| found.value())
        })
    }

    /// Stores the key and the value, unless the key has an entry that `agrees` refuses
    /// to give up. Returns the entry that it displaced.
    #[inline]
    pub(crate) fn replace_if(
        self,
        key: K,
        value: V,
        mut agrees: impl FnMut(&'g K, &'g V) -> bool,
    ) -> Result<Option<(&'g K, &'g V)>, Occupied<'g, V>> {
        let (mut entry, mut given_up) = (NewEntry::new(key, value), None);
        let outcome = retrying(|| {
            let found = self.find(entry.key());
            let Ok(index) = found.position else {
                return self.put(&found, &mut entry).map(|_| Ok(None));
            };
            let old = found.site.leaf().entry(index);
            if !given_up.is_some_and(|then| is_unchanged(then, old)) && !agrees(old.0, old.1) {
                return Ok(Err(old.1));
            }
            given_up = Some(old);
            found.site.edge.replace_at(index, &mut entry).map(|_| Ok(Some(old)))
        });
        outcome.map_err(|current| Occupied::new(current, entry))
    }

    #[inline]
    pub(crate) fn insert_if(
        self,
        key: K,
        value: V,
        replace: impl FnMut(&'g V) -> bool,
    ) -> Result<&'g V, Occupied<'g, V>> {
        let found = self.find(&key);
        let mut entry = NewEntry::new(key, value);
        let outcome = self.put_if(found, &mut entry, replace);
        outcome.map(|(_, value)| value).map_err(|(_, current)| Occupied::new(current, entry))
    }

    #[inline]
    pub(crate) fn get_or_insert_with(self, key: K, make: impl FnOnce() -> V) -> (&'g K, &'g V) {
        let found = self.find(&key);
        found.entry().unwrap_or_else(|| {
            let outcome = self.put_if(found, &mut NewEntry::new(key, make()), |_| false);
            outcome.unwrap_or_else(|current| current)
        })
    }

    /// Stores `entry`, unless its key has a value that `replace` refuses to give up.
    /// `found` is the result of a search for that key. Either way, returns the
    /// entry that the key is left with.
    fn put_if(
        self,
        found: Found<'g, K, V, T, R>,
        entry: &mut NewEntry<K, V>,
        mut replace: impl FnMut(&'g V) -> bool,
    ) -> Result<(&'g K, &'g V), (&'g K, &'g V)> {
        let (mut first, mut given_up) = (Some(found), None);
        retrying(|| {
            let found = first.take().unwrap_or_else(|| self.find(entry.key()));
            if let Some((key, value)) = found.entry() {
                if !given_up.is_some_and(|then| is_same_value(then, value)) && !replace(value) {
                    return Ok(Err((key, value)));
                }
                given_up = Some(value);
            }
            self.put(&found, entry).map(Ok)
        })
    }

    pub(crate) fn compute(
        self,
        key: K,
        mut decide: impl FnMut(Option<&'g V>) -> Operation<V>,
    ) -> Computed<'g, V> {
        let mut found = self.find(&key);
        let mut before = found.value();
        let mut plan = Plan::Keep(key).revise(decide(before));
        let mut backoff = Backoff::for_operation();
        loop {
            let result = match (&mut plan, found.position) {
                (Plan::Insert(entry), _) => self.put(&found, entry).map(|(_, value)| Some(value)),
                (Plan::Remove(_), Ok(index)) => self.take(&found.site, index).map(|_| None),
                _ => Ok(before),
            };
            if let Ok(after) = result {
                return Computed { before, after };
            }
            backoff.spin();
            found = self.find(plan.key());
            let unchanged = match (before, found.value()) {
                (Some(then), Some(now)) => is_same_value(then, now),
                (then, now) => then.is_none() && now.is_none(),
            };
            before = found.value();
            if !unchanged {
                plan = plan.revise(decide(before));
            }
        }
    }

    #[inline]
    pub(crate) fn remove_if<Q: ?Sized>(
        self,
        probe: &Q,
        mut condemn: impl FnMut(&'g K, &'g V) -> bool,
    ) -> Option<(&'g K, &'g V)>
    where
        C: Comparator<K, Q>,
    {
        let mut condemned: Option<(&K, &V)> = None;
        retrying(|| {
            let Found { site, position: Ok(index) } = self.find(probe) else { return Ok(None) };
            let (key, value) = site.leaf().entry(index);
            if !condemned.is_some_and(|then| is_unchanged(then, (key, value)))
                && !condemn(key, value)
            {
                return Ok(None);
            }
            condemned = Some((key, value));
            self.take(&site, index).map(Some)
        })
    }

    /// Removes the entry that a scan in `direction` would yield first.
    ///
    /// It removes only from the outermost leaf, which is outermost for as long
    /// as it is in the tree. Skipping an empty one would not do: it could fill
    /// before the SCX.
    pub(crate) fn pop(self, direction: Direction) -> Option<(&'g K, &'g V)> {
        let route: Cut<'g, K, C> = match direction {
            Direction::Forward => Cut::start(Unbounded, self.comparator),
            Direction::Backward => Cut::end(Unbounded, self.comparator),
        };
        retrying(|| {
            let (site, rank) = Site::find(self.view.root_edge(), &route);
            if site.leaf().degree() > 0 {
                self.take(&site, rank.saturating_sub(1)).map(Some)
            } else if site.above.is_none() {
                Ok(None)
            } else {
                T::dissolve(&site, route);
                Err(Retry)
            }
        })
    }
}
