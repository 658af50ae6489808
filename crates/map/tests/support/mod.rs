//! A minimal tree for the front end to stand on, so that no real tree is needed.

use llx_map::{Balance, Comparator, Map, SchemaWith, Site};
use tree_template::{Attempt, Child, Cut, Entries, NewEntry, Node, Placed, Retry};

/// Each type of map costs seconds to compile, so the tests share this one.
pub type Small<K = u32, V = u32> = Map<K, V, Minimal>;

/// A bulk load in which each key is its own value.
pub fn small(keys: impl IntoIterator<Item = u32>) -> Small {
    Vec::from_iter(keys.into_iter().map(|key| (key, key))).into_iter().collect()
}

/// An unbalanced binary tree with up to three entries in a leaf.
///
/// A leaf that becomes empty stays until a pop meets it, so the front end's searches
/// often have to pass over empty leaves.
pub struct Minimal;

impl Balance for Minimal {
    type Meta = ();

    const MAX_DEGREE: usize = 3;
    /// An empty leaf's parent and sibling.
    const MAX_OPENED: usize = 2;
    const EMPTY: () = ();

    fn insert<'g, S: SchemaWith<()>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry> {
        if site.leaf().degree() < Self::MAX_DEGREE {
            return site.edge.insert_at((), index, entry);
        }
        site.edge.insert(entry, |attempt, leaf, new| {
            let mut old = attempt.open_leaf(leaf);
            let before = old.take_front(index);
            let (separator, halves) = if index == 0 {
                (old.key(0), [attempt.leaf((), [new]), attempt.leaf((), [old])])
            } else {
                (new.key(0), [attempt.leaf((), [before]), attempt.leaf((), [new, old])])
            };
            Ok(attempt.internal((), halves, [attempt.separator(separator)]))
        })
    }

    fn remove<'g, S: SchemaWith<()>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry> {
        site.edge.replace(|attempt, leaf| {
            let mut old = attempt.open_leaf(leaf);
            let mut new = attempt.begin_leaf((), old.len() - indices.len());
            for index in 0..old.len() {
                let entry = old.take_front(1);
                if !indices.contains(&index) {
                    new.push(entry);
                }
            }
            Ok(new.finish())
        })
    }

    /// Replaces the empty leaf's parent with a copy of its sibling.
    fn dissolve<'g, S: SchemaWith<()>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        _: Cut<'g, S::Key, C>,
    ) {
        let above = site.above.expect("the root is never dissolved");
        // If this fails, another update got in the way, and the pop searches again.
        _ = above.replace(|attempt, parent| {
            let ([left, right], _) = attempt.open_binary(parent)?;
            let (leaf, sibling) =
                if site.edge.index() == 0 { (left, right) } else { (right, left) };
            if !leaf.is(site.leaf()) {
                return Err(Retry);
            }
            assert!(attempt.open_leaf(leaf).is_empty(), "only an empty leaf is dissolved");
            attempt.copy((), sibling)
        });
    }

    fn build<'a, S: SchemaWith<()>>(
        attempt: &'a Attempt<'a, S>,
        mut entries: Entries<'a, S>,
    ) -> Child<'a, S> {
        if entries.len() <= Self::MAX_DEGREE {
            return attempt.leaf((), [entries]);
        }
        let left = entries.take_front(entries.len() / 2);
        let separator = attempt.separator(entries.key(0));
        attempt.internal((), [left, entries].map(|half| Self::build(attempt, half)), [separator])
    }

    fn check<S: SchemaWith<()>>(_: Node<'_, S>, _: bool, _: &[i64]) -> Result<i64, &'static str> {
        Ok(0)
    }
}
