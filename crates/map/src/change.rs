//! A change of one key that is yet to be made, as batches and transactions hold it.

use tree_template::{Action, Put};

/// What is to become of a key.
#[derive(Clone, Debug)]
pub(crate) enum Change<V> {
    /// It gets this value. If an equal key is stored already, that one stays.
    Insert(V),
    /// It is stored, with this value.
    Replace(V),
    Remove,
}

impl<V> Change<V> {
    #[inline]
    pub(crate) fn value(&self) -> Option<&V> {
        match self {
            Self::Insert(value) | Self::Replace(value) => Some(value),
            Self::Remove => None,
        }
    }
}

/// Leaves in `earlier` the one change that has the effect of both, and in `later` what is no longer
/// needed. Their keys are equal.
pub(crate) fn combine<K, V>(earlier: &mut (K, Change<V>), later: &mut (K, Change<V>)) {
    match (&mut earlier.1, std::mem::replace(&mut later.1, Change::Remove)) {
        (Change::Insert(old) | Change::Replace(old), Change::Insert(new)) => {
            later.1 = Change::Insert(std::mem::replace(old, new));
        }
        (_, change) => {
            // After a removal there is no old key for an insertion to keep.
            later.1 =
                if let Change::Insert(value) = change { Change::Replace(value) } else { change };
            std::mem::swap(earlier, later);
        }
    }
}

#[inline]
pub(crate) fn into_put<K, V>((key, change): (K, Change<V>)) -> Put<K, V> {
    match change {
        Change::Insert(value) => Put::insert(key, value),
        Change::Replace(value) => Put { action: Action::Replace, ..Put::insert(key, value) },
        Change::Remove => Put::remove(key),
    }
}
