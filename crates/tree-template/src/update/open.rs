//! Opening old nodes.

use std::marker::PhantomData;

use llx_sync::atomic::Ordering::Acquire;
use scx_core::Link;

use super::attempt::{Attempt, Ledger, Place};
use super::retry::Retry;
use super::tokens::{Child, Entries, Separator};
use crate::schema::Schema;
use crate::store::RawNode;

impl<'a, S: Schema> Attempt<'a, S> {
    /// Returns a leaf's entries. The leaf is removed from the tree if the attempt commits.
    ///
    /// # Panics
    ///
    /// If `child` is internal, or was built by this attempt.
    #[inline]
    pub fn open_leaf(&'a self, child: Child<'a, S>) -> Entries<'a, S> {
        assert!(child.is_leaf(), "`open_leaf` was given an internal node");
        let (leaf, _) = expect_old(child);
        leaf.seal();
        self.ledger.borrow_mut().opened.push(leaf);
        self.outstanding.set(self.outstanding.get() - 1);
        let len = leaf.degree();
        self.added.set(self.added.get() - len.cast_signed());
        // SAFETY: it is a leaf.
        let values = unsafe { leaf.values() };
        Entries { keys: leaf.keys(), values, len, is_new: false, attempt: self }
    }

    /// Returns an internal node's children, and the separators between them. The node is removed
    /// if the attempt commits, which it does only if the node stays as it is now.
    ///
    /// # Errors
    ///
    /// If another update is changing the node, or has removed it. Pass the
    /// error on: the attempt cannot commit.
    ///
    /// # Panics
    ///
    /// If `child` is a leaf or was built by this attempt, or if the attempt has
    /// opened [`Schema::MAX_OPENED`] internal nodes already.
    #[allow(clippy::type_complexity, reason = "the pair reads better than a name for it")]
    pub fn open_internal(
        &'a self,
        child: Child<'a, S>,
    ) -> Result<(Vec<Child<'a, S>>, Vec<Separator<'a, S>>), Retry> {
        self.open_with(child, |degree, child, separator| {
            // With room for one more of each, since most steps add a child.
            let mut lists = (Vec::with_capacity(degree + 1), Vec::with_capacity(degree));
            lists.0.extend((0..degree).map(child));
            lists.1.extend((0..degree - 1).map(separator));
            lists
        })
    }

    /// As [`open_internal`](Self::open_internal) for a node with two children,
    /// without allocating.
    ///
    /// # Errors
    ///
    /// As `open_internal`.
    ///
    /// # Panics
    ///
    /// As `open_internal`, and if the node's degree is not 2.
    #[inline]
    #[allow(clippy::type_complexity, reason = "the pair reads better than a name for it")]
    pub fn open_binary(
        &'a self,
        child: Child<'a, S>,
    ) -> Result<([Child<'a, S>; 2], Separator<'a, S>), Retry> {
        assert!(child.degree() == 2, "`open_binary` needs a node with two children");
        self.open_with(child, |_, child, separator| ([child(0), child(1)], separator(0)))
    }

    /// Opens an internal node by LLX. `collect` runs inside the LLX. It gets the node's degree
    /// and two functions, which make the token for the child and for the separator at an index.
    /// It must make each token exactly once (update rule 2).
    #[inline]
    fn open_with<T>(
        &'a self,
        child: Child<'a, S>,
        collect: impl FnOnce(
            usize,
            &dyn Fn(usize) -> Child<'a, S>,
            &dyn Fn(usize) -> Separator<'a, S>,
        ) -> T,
    ) -> Result<T, Retry> {
        assert!(!child.is_leaf(), "a leaf was opened as an internal node");
        let (node, place) = expect_old(child);
        let number = self.ledger.borrow().links.len() + 1;
        assert!(number <= S::MAX_OPENED, "an update opened more than `Schema::MAX_OPENED` nodes");
        let child = |index: usize| Child {
            // Acquire: pairs with the SCX that wrote the slot. The child needs no stamping here
            // (clock rule 2): that SCX stamped it before any LLX of this node could succeed.
            // SAFETY: the node is pinned, and `collect` stays below its degree.
            raw: unsafe { RawNode::from_ptr(node.child_slot(index).as_ref().load(Acquire)) },
            place: Some(Place { parent: number as u32, index: index as u16 }),
            brand: PhantomData,
        };
        let separator = |index: usize| Separator {
            // SAFETY: the node is pinned, and `collect` stays below its count of keys.
            key: unsafe { node.keys().item(index) },
            attempt: self,
        };
        // SAFETY: the node is internal, and pinned.
        let record = unsafe { node.record() };
        let view = self.edge.parent.view;
        let llx = view.primitives().llx(record, || collect(node.degree(), &child, &separator));
        // If the LLX failed, `outstanding` still counts the consumed token, so the attempt can
        // never commit. The boxes that the dropped separator tokens reported are therefore not
        // retired.
        let (link, contents) = llx.snapshot().ok_or(Retry)?;
        // SAFETY: the node is internal, and is from this attempt's view.
        if view.mode().is_some_and(|mode| unsafe { !mode.admits_children(node, link) }) {
            return Err(Retry);
        }
        self.outstanding.set(self.outstanding.get() + node.degree() - 1);
        let mut ledger = self.ledger.borrow_mut();
        ledger.opened.push(node);
        ledger.insert_link(link.finalizing(), number as u32, place);
        Ok(contents)
    }
}

/// The node of a token that must stand for an old node, and where that node is.
#[inline]
fn expect_old<S: Schema>(child: Child<'_, S>) -> (RawNode<S>, Place) {
    (child.raw, child.place.expect("an update cannot open a node that it built"))
}

impl<'g, S: Schema> Ledger<'g, S> {
    /// Inserts `link` so that the links stay breadth first, whatever order the nodes are opened
    /// in: sorted by their parent's position, and then by their index. An SCX freezes its nodes
    /// in that order. As with a lock order, two updates that share nodes then cannot keep making
    /// each other fail.
    #[inline]
    fn insert_link(&mut self, link: Link<'g>, number: u32, place: Place) {
        let position = |parent: u32| self.places.iter().position(|&(number, _)| number == parent);
        let comes_first = |other: Place| {
            if other.parent == place.parent {
                other.index < place.index
            } else {
                position(other.parent) < position(place.parent)
            }
        };
        let at =
            self.places.iter().rposition(|&(_, other)| comes_first(other)).map_or(0, |at| at + 1);
        self.places.insert(at, (number, place));
        self.links.insert(at, link);
    }
}
