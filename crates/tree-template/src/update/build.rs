//! Building new nodes.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use llx_node::boxes::{BoxRef, OwnedBox, has_pairs, new_pair, new_single};
use llx_node::{Column, DigestBuilder, Hint, KeyColumn, Slots, ValueColumn};

use super::attempt::{AnyBox, Attempt};
use super::retry::Retry;
use super::tokens::{Child, Entries, Separator};
use crate::schema::Schema;
use crate::store::{NodeFormat, RawNode};

impl<'a, S: Schema<Key: Clone>> Attempt<'a, S> {
    /// A new leaf that holds `parts`, one after another.
    ///
    /// # Panics
    ///
    /// If they add up to more than [`Schema::MAX_DEGREE`] entries.
    #[inline]
    pub fn leaf<const N: usize>(
        &'a self,
        meta: S::Meta,
        parts: [Entries<'a, S>; N],
    ) -> Child<'a, S> {
        let mut leaf = self.begin_leaf(meta, parts.iter().map(Entries::len).sum());
        for part in parts {
            leaf.push(part);
        }
        leaf.finish()
    }

    /// Begins a leaf of exactly `degree` entries, for when the number of parts
    /// is not fixed.
    ///
    /// # Panics
    ///
    /// If `degree` is above [`Schema::MAX_DEGREE`].
    #[inline]
    pub fn begin_leaf(&'a self, meta: S::Meta, degree: usize) -> LeafBuilder<'a, S> {
        let leaf = self.create(true, degree, meta);
        self.added.set(self.added.get() + degree.cast_signed());
        LeafBuilder {
            leaf,
            filled: 0,
            digest: DigestBuilder::new(leaf, self.edge.child, [0..0, 0..0]),
            attempt: self,
        }
    }

    /// A new internal node over `children`. For `n` children it takes `n - 1` items from
    /// `separators`, and leaves any others in the iterator.
    ///
    /// # Panics
    ///
    /// If there are no children, more than [`Schema::MAX_CHILDREN`], or too few
    /// separators.
    #[inline]
    pub fn internal(
        &'a self,
        meta: S::Meta,
        children: impl IntoIterator<Item = Child<'a, S>, IntoIter: ExactSizeIterator>,
        separators: impl IntoIterator<Item = Separator<'a, S>>,
    ) -> Child<'a, S> {
        let (mut children, mut separators) = (children.into_iter(), separators.into_iter());
        let degree = children.len();
        let node = self.create(false, degree, meta);
        for index in 0..degree {
            let child = children.next().expect("the iterator of children lied about its length");
            self.outstanding.set(self.outstanding.get() - 1);
            // SAFETY: the node is ours, and has this slot.
            unsafe { node.init_child(index, child.raw.as_ptr()) };
        }
        let mut digest = DigestBuilder::new(node, self.edge.child, [0..0, 0..0]);
        for index in 0..degree - 1 {
            let separator = separators.next().expect("an internal node is short of separators");
            let separator = ManuallyDrop::new(separator);
            // SAFETY: the node is ours, and has this slot. The edge's child is pinned.
            unsafe {
                node.keys().skip(index).clone_from(Slots::for_item(&separator.key), 1);
                digest.note(index, 1, separator.key);
            }
        }
        // SAFETY: every key has been written and noted.
        unsafe { digest.finish(self.hint()) };
        Child { raw: node, place: None, brand: PhantomData }
    }

    /// A new node like `child`, leaf or internal, but with `meta`. The old one
    /// is opened.
    ///
    /// # Errors
    ///
    /// As [`open_internal`](Self::open_internal).
    ///
    /// # Panics
    ///
    /// If `child` was built by this attempt, or if it is internal and the attempt has opened
    /// [`Schema::MAX_OPENED`] internal nodes already.
    pub fn copy(&'a self, meta: S::Meta, child: Child<'a, S>) -> Result<Child<'a, S>, Retry> {
        Ok(if child.is_leaf() {
            self.leaf(meta, [self.open_leaf(child)])
        } else if child.degree() == 2 {
            let (children, separator) = self.open_binary(child)?;
            self.internal(meta, children, [separator])
        } else {
            let (children, separators) = self.open_internal(child)?;
            self.internal(meta, children, separators)
        })
    }

    /// A new separator, equal to `key`, which comes from one of this attempt's
    /// tokens: [`Entries::key`] or [`Separator::key`].
    #[inline]
    pub fn separator(&'a self, key: &'a S::Key) -> Separator<'a, S> {
        let key = if KeyColumn::<S::Key>::is_inline() {
            key.into()
        } else {
            self.box_for_tree(key.clone())
        };
        Separator { key, attempt: self }
    }

    /// Turns `pairs` into entries, to load a tree in bulk. If the attempt
    /// fails, they are dropped.
    pub fn entries(
        &'a self,
        pairs: impl IntoIterator<Item = (S::Key, S::Value)>,
    ) -> Entries<'a, S> {
        let (keys, values): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        let len = keys.len();
        let (keys, values) = if has_pairs::<NodeFormat<S>>() {
            let pair = |(key, value)| {
                let (key, value) = new_pair(key, value);
                // SAFETY: the pair has just been made.
                unsafe { self.keep_for_tree(BoxRef::pair::<_, S::Value>(key)) };
                (key, value)
            };
            let (keys, values) = keys.into_iter().zip(values).map(pair).unzip();
            (self.store_scratch(keys), self.store_scratch(values))
        } else {
            (self.column::<KeyColumn<_>>(keys), self.column::<ValueColumn<_>>(values))
        };
        Entries { keys, values, len, is_new: false, attempt: self }
    }

    /// Slots for `items` that last as long as the attempt.
    fn column<C: Column>(&self, items: Vec<C::Item>) -> Slots<C> {
        if C::is_inline() {
            self.store_scratch(items)
        } else {
            self.store_scratch(items.into_iter().map(|item| self.box_for_tree(item)).collect())
        }
    }

    /// Keeps `slots` until the attempt is over. `T` is a key, a value, or a pointer to one.
    fn store_scratch<T, C: Column>(&self, slots: Vec<T>) -> Slots<C> {
        // SAFETY: keys and values outlive every attempt on their tree.
        let (owned, mut slots) = unsafe { AnyBox::new(slots) };
        self.ledger.borrow_mut().scratch.push(owned);
        // SAFETY: the box was just made, and nothing else refers to it.
        Slots::at(NonNull::from(unsafe { slots.as_mut() }.as_mut_slice()).cast())
    }

    /// Boxes a key or a value, which the tree will own if the attempt commits.
    fn box_for_tree<T>(&self, item: T) -> NonNull<T> {
        let item = new_single(item);
        // SAFETY: the box has just been made.
        unsafe { self.keep_for_tree(BoxRef::single(item)) };
        item
    }

    /// Owns `boxed` until the commit gives it to the tree.
    ///
    /// # Safety
    ///
    /// The caller gives up the box, and only this attempt's tokens and nodes will refer to it.
    unsafe fn keep_for_tree(&self, boxed: BoxRef) {
        // SAFETY: the box is ours, and keys and values outlive every attempt on their tree.
        self.ledger.borrow_mut().new_boxes.push(unsafe { OwnedBox::new(boxed) });
    }

    #[inline]
    fn hint(&self) -> Option<Hint<S::Key>> {
        self.edge.parent.view.tree.hint()
    }

    /// Allocates a node, which counts as outstanding until its token is used.
    #[inline]
    fn create(&self, is_leaf: bool, degree: usize, meta: S::Meta) -> RawNode<S> {
        // Count the node before allocating, which may panic. The caller has taken tokens that the
        // panic would lose, and the count then keeps the attempt from committing without them.
        self.outstanding.set(self.outstanding.get() + 1);
        let mut ledger = self.ledger.borrow_mut();
        // SAFETY: only this attempt's tokens refer to the node, and they do not outlive it.
        let node = unsafe { self.edge.allocate(&mut ledger.local, is_leaf, degree, meta) };
        ledger.created.push(node);
        node
    }
}

/// A leaf that is being filled. An attempt cannot commit until it is finished.
#[must_use = "an update that leaves a leaf half built panics"]
pub struct LeafBuilder<'a, S: Schema> {
    /// Created by the attempt; its first `filled` entries are written.
    leaf: RawNode<S>,
    filled: usize,
    digest: DigestBuilder<NodeFormat<S>>,
    attempt: &'a Attempt<'a, S>,
}

impl<'a, S: Schema<Key: Clone>> LeafBuilder<'a, S> {
    /// How many more entries it needs.
    #[inline]
    pub fn room(&self) -> usize {
        self.leaf.degree() - self.filled
    }

    /// Appends `entries`.
    ///
    /// # Panics
    ///
    /// If there is no room for them.
    #[inline]
    pub fn push(&mut self, entries: Entries<'a, S>) {
        let (at, count) = (self.filled, entries.len);
        assert!(count <= self.room(), "a leaf was given more entries than its degree");
        // SAFETY: the leaf is ours and has room, and the token's slots are
        // readable. The token is forgotten below, so each box has one new owner.
        unsafe {
            self.leaf.keys().skip(at).clone_from(entries.keys, count);
            self.leaf.values().skip(at).copy_from(entries.values, count);
            if count > 0 {
                self.digest.note(at, count, entries.keys.item(0));
            }
        }
        if entries.is_new && count == 1 {
            self.attempt.placed.set(Some((self.leaf, at)));
        }
        self.filled += count;
        std::mem::forget(entries);
    }

    /// The token for the leaf.
    ///
    /// # Panics
    ///
    /// If it is not full.
    #[inline]
    pub fn finish(self) -> Child<'a, S> {
        assert!(self.room() == 0, "a leaf was given fewer entries than its degree");
        // SAFETY: the leaf is ours and full, and `push` noted every key.
        unsafe { self.digest.finish(self.attempt.hint()) };
        Child { raw: self.leaf, place: None, brand: PhantomData }
    }
}

impl<S: Schema> fmt::Debug for LeafBuilder<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LeafBuilder").field("filled", &self.filled).finish_non_exhaustive()
    }
}
