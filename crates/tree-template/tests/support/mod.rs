//! The fixture: an unbalanced binary tree with up to two entries in a leaf.

#![allow(dead_code, reason = "each test target uses a part")]

use std::marker::PhantomData;

use tree_template::{
    Attempt, Backend, Child, Cut, Debra, Edge, Lending, Natural, NewEntry, Node, Retry, Schema,
    Staged, Tree, View,
};

const LEAF_SIZE: usize = 2;

pub struct Plain<K = u32, V = u32, M = (), B = Debra>(PhantomData<(K, V, M, B)>);

impl<K, V, M: Copy + Send + Sync + 'static, B: Backend> Schema for Plain<K, V, M, B> {
    type Key = K;
    type Value = V;
    type Meta = M;
    type Backend = B;
    const MAX_DEGREE: usize = 3;
    const MAX_OPENED: usize = 2;
}

pub trait Ordered: Schema<Key: Clone + Ord, Backend: Lending> {}

impl<S: Schema<Key: Clone + Ord, Backend: Lending>> Ordered for S {}

/// A tree in which each key is its own value.
pub fn tree_of(keys: &[u32]) -> Tree<Plain> {
    let tree = Tree::new(());
    let guard = tree.pin();
    keys.iter().for_each(|&key| _ = insert(guard.view(), key, key));
    drop(guard);
    tree
}

/// The edges to `key`'s leaf and to its parent, and where the key is or belongs.
pub fn find<'g, S: Ordered>(
    view: View<'g, S>,
    key: &S::Key,
) -> (Option<Edge<'g, S>>, Edge<'g, S>, Result<usize, usize>) {
    let (above, edge, rank) = Cut::after(key, &Natural).find_leaf(view.root_edge());
    (above, edge, rank.checked_sub(1).filter(|&at| edge.child().key(at) == key).ok_or(rank))
}

pub fn get<'g, S: Ordered>(view: View<'g, S>, key: &S::Key) -> Option<&'g S::Value> {
    let (_, edge, position) = find(view, key);
    Some(edge.child().entry(position.ok()?).1)
}

/// Gives the old value.
pub fn insert<S: Ordered>(view: View<'_, S>, key: S::Key, value: S::Value) -> Option<&S::Value> {
    let mut entry = NewEntry::new(key, value);
    loop {
        let (_, edge, position) = find(view, entry.key());
        if put(edge, position, &mut entry).is_ok() {
            return position.ok().map(|index| edge.child().entry(index).1);
        }
    }
}

/// One try at an insertion or an overwrite. A full leaf is split.
pub fn put<S: Ordered>(
    edge: Edge<'_, S>,
    position: Result<usize, usize>,
    entry: &mut NewEntry<S::Key, S::Value>,
) -> Result<(), Retry> {
    let placed = match position {
        Ok(index) => edge.overwrite(index, entry),
        Err(index) => edge.insert(entry, |attempt, leaf, new| {
            let (meta, is_full) = (leaf.meta(), leaf.degree() == LEAF_SIZE);
            let mut after = attempt.open_leaf(leaf);
            let before = after.take_front(index);
            if !is_full {
                return Ok(attempt.leaf(meta, [before, new, after]));
            }
            let (separator, halves) = if index == 0 {
                (after.key(0), [attempt.leaf(meta, [new]), attempt.leaf(meta, [after])])
            } else {
                (new.key(0), [attempt.leaf(meta, [before]), attempt.leaf(meta, [new, after])])
            };
            Ok(attempt.internal(meta, halves, [attempt.separator(separator)]))
        }),
    };
    placed.map(drop)
}

/// Removing a leaf's last entry removes its parent too.
pub fn remove<'g, S: Ordered>(view: View<'g, S>, key: &S::Key) -> Option<&'g S::Value> {
    loop {
        let (above, edge, position) = find(view, key);
        let index = position.ok()?;
        let result = match above.filter(|_| edge.child().degree() == 1) {
            Some(above) => above.replace(|attempt, parent| {
                let (mut children, _) = attempt.open_internal(parent)?;
                let leaf = children.remove(edge.index());
                if !leaf.is(edge.child()) {
                    return Err(Retry);
                }
                attempt.open_leaf(leaf);
                same(attempt, children.remove(0))
            }),
            None => edge.replace(|attempt, leaf| {
                let meta = leaf.meta();
                let mut after = attempt.open_leaf(leaf);
                let before = after.take_front(index);
                after.take_front(1);
                Ok(attempt.leaf(meta, [before, after]))
            }),
        };
        if result.is_ok() {
            return Some(edge.child().entry(index).1);
        }
    }
}

/// Stages a copy of `key`'s leaf that has this entry, in place of any with an equal key.
pub fn stage<S: Ordered>(view: View<'_, S>, key: S::Key, value: S::Value) -> Staged<'_, S> {
    let (_, edge, position) = find(view, &key);
    edge.stage([NewEntry::new(key, value)], |attempt, leaf, mut new| {
        let (meta, Ok(index) | Err(index)) = (leaf.meta(), position);
        let mut after = attempt.open_leaf(leaf);
        let before = after.take_front(index);
        after.take_front(usize::from(position.is_ok()));
        attempt.leaf(meta, [before, new.remove(0), after])
    })
}

/// One try at giving both `keys` this value at one instant. They belong in different leaves.
pub fn write_both<S: Ordered<Key = u32, Value = u32>>(
    view: View<'_, S>,
    keys: [u32; 2],
    value: u32,
) -> bool {
    view.commit(&mut keys.map(|key| stage(view, key, value)).each_mut()).is_ok()
}

/// Replaces a node by an exact copy.
pub fn same<'a, S: Ordered>(
    attempt: &'a Attempt<'a, S>,
    child: Child<'a, S>,
) -> Result<Child<'a, S>, Retry> {
    attempt.copy(child.meta(), child)
}

/// Every node below the anchor, parents first and from left to right.
pub fn nodes<S: Schema>(view: View<'_, S>) -> Vec<Node<'_, S>> {
    let (mut found, mut pending) = (Vec::new(), vec![view.root()]);
    while let Some(node) = pending.pop() {
        found.push(node);
        pending.extend(node.children().rev());
    }
    found
}

pub fn entries<S: Schema>(view: View<'_, S>) -> Vec<(&S::Key, &S::Value)> {
    let leaves = nodes(view).into_iter().filter(|node| node.is_leaf());
    leaves.flat_map(|leaf| leaf.entries(0..leaf.degree())).collect()
}

pub fn keys<S: Ordered>(view: View<'_, S>) -> Vec<S::Key> {
    entries(view).into_iter().map(|(key, _)| key.clone()).collect()
}
