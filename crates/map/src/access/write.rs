//! Updates of one entry.
//!
//! Each searches for its leaf, tries to replace that leaf with a changed copy, and rebalances if
//! it must. The replacement is one SCX, the atomic primitive that `tree-template` describes. If
//! another update got there first, it searches again. A conditional update remembers the entry
//! that its closure approved, so a retry calls the closure only if that entry changed.

use std::ops::Bound::Unbounded;

use llx_sync::Backoff;
use tree_template::{Comparator, Cut, Direction, Lending, NewEntry, Retry};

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

    /// Reuses the key for a new answer of the closure, and drops the value of the old answer.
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
        let (site, position) = self.search_to_write(
            #[inline(always)]
            || {
                let (above, edge, position) =
                    Cut::locate_leaf(probe, self.comparator, self.view.root_edge());
                (Site { above, edge }, position)
            },
        );
        Found { site, position }
    }

    /// Whether `now` is the entry that a closure has `seen`, or a copy of it.
    #[inline]
    pub(crate) fn is_unchanged(self, seen: (&K, &V), now: (&K, &V)) -> bool {
        self.view.is_unchanged(seen, now)
    }

    /// Tries once to store `entry` where the search ended. If the key is present, only its value
    /// is replaced. Returns the stored entry.
    #[inline]
    fn try_put(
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
                    // Pass a copy of the site, so that the original can stay in registers when
                    // there is no repair.
                    T::repair(&{ *site }, placed.top, Cut::after(placed.key, self.comparator));
                }
                Ok((placed.key, placed.value))
            }
        }
    }

    /// Tries once to remove entry `index` of the site's leaf, and returns that entry. A pop passes its
    /// `direction`.
    #[inline]
    fn try_remove(
        self,
        site: &Site<'g, Layout<K, V, T, R>>,
        index: usize,
        direction: Option<Direction>,
    ) -> Result<(&'g K, &'g V), Retry> {
        let (key, value) = site.leaf().entry(index);
        let popped = direction.and_then(|direction| T::pop(site, direction));
        let top = popped.unwrap_or_else(|| T::remove(site, &[index]))?;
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
            self.try_put(&found, &mut entry).map(|_| found.value())
        })
    }

    /// Stores the key and the value, unless the key has an entry for which `should_replace`
    /// returns false. Returns the entry that it replaced.
    #[inline]
    pub(crate) fn replace_if(
        self,
        key: K,
        value: V,
        mut should_replace: impl FnMut(&'g K, &'g V) -> bool,
    ) -> Result<Option<(&'g K, &'g V)>, Occupied<'g, V>> {
        let (mut entry, mut approved) = (NewEntry::new(key, value), None);
        let outcome = retrying(|| {
            let found = self.find(entry.key());
            let Ok(index) = found.position else {
                return self.try_put(&found, &mut entry).map(|_| Ok(None));
            };
            let old = found.site.leaf().entry(index);
            if !approved.is_some_and(|seen| self.is_unchanged(seen, old))
                && !should_replace(old.0, old.1)
            {
                return Ok(Err(old.1));
            }
            approved = Some(old);
            found.site.edge.replace_at(index, &mut entry).map(|_| Ok(Some(old)))
        });
        outcome.map_err(|current| Occupied::new(current, entry))
    }

    #[inline]
    pub(crate) fn insert_if(
        self,
        key: K,
        value: V,
        should_replace: impl FnMut(&'g V) -> bool,
    ) -> Result<&'g V, Occupied<'g, V>> {
        let found = self.find(&key);
        let mut entry = NewEntry::new(key, value);
        let outcome = self.put_if(found, &mut entry, should_replace);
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

    /// Stores `entry`, unless its key has a value for which `should_replace` returns false.
    /// `found` is a search for that key, which the first attempt reuses. Returns the stored
    /// entry, or as an error the entry that stays.
    fn put_if(
        self,
        found: Found<'g, K, V, T, R>,
        entry: &mut NewEntry<K, V>,
        mut should_replace: impl FnMut(&'g V) -> bool,
    ) -> Result<(&'g K, &'g V), (&'g K, &'g V)> {
        let (mut first, mut approved) = (Some(found), None);
        retrying(|| {
            let found = first.take().unwrap_or_else(|| self.find(entry.key()));
            if let Some((key, value)) = found.entry() {
                if !approved.is_some_and(|seen| self.view.is_same_value(seen, value))
                    && !should_replace(value)
                {
                    return Ok(Err((key, value)));
                }
                approved = Some(value);
            }
            self.try_put(&found, entry).map(Ok)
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
                (Plan::Insert(entry), _) => {
                    self.try_put(&found, entry).map(|(_, value)| Some(value))
                }
                (Plan::Remove(_), Ok(index)) => {
                    self.try_remove(&found.site, index, None).map(|_| None)
                }
                _ => Ok(before),
            };
            if let Ok(after) = result {
                return Computed { before, after };
            }
            backoff.spin();
            found = self.find(plan.key());
            let unchanged = match (before, found.value()) {
                (Some(seen), Some(now)) => self.view.is_same_value(seen, now),
                (seen, now) => seen.is_none() && now.is_none(),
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
        mut should_remove: impl FnMut(&'g K, &'g V) -> bool,
    ) -> Option<(&'g K, &'g V)>
    where
        C: Comparator<K, Q>,
    {
        let mut approved: Option<(&K, &V)> = None;
        retrying(|| {
            let Found { site, position: Ok(index) } = self.find(probe) else { return Ok(None) };
            let (key, value) = site.leaf().entry(index);
            if !approved.is_some_and(|seen| self.is_unchanged(seen, (key, value)))
                && !should_remove(key, value)
            {
                return Ok(None);
            }
            approved = Some((key, value));
            self.try_remove(&site, index, None).map(Some)
        })
    }

    /// Removes the entry that a scan in `direction` would yield first.
    ///
    /// It removes only from the outermost leaf, because that leaf stays outermost for as long as
    /// it is in the tree. If the leaf is empty, it has the tree remove it, and retries. Skipping
    /// to the next leaf would not be linearizable: the empty one could fill before the SCX.
    pub(crate) fn pop(self, direction: Direction) -> Option<(&'g K, &'g V)> {
        let route: Cut<'g, K, C> = match direction {
            Direction::Forward => Cut::start(Unbounded, self.comparator),
            Direction::Backward => Cut::end(Unbounded, self.comparator),
        };
        retrying(|| {
            let (site, rank) = self.search_to_write(
                #[inline(always)]
                || Site::find(self.view.root_edge(), &route),
            );
            if site.leaf().degree() > 0 {
                self.try_remove(&site, rank.saturating_sub(1), Some(direction)).map(Some)
            } else if site.above.is_none() {
                Ok(None)
            } else {
                T::dissolve(&site, route);
                Err(Retry)
            }
        })
    }
}
