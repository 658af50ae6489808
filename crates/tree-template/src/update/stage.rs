//! Building the replacement of a leaf now, to commit it later together with others.
//!
//! Staging is an update up to its SCX. A [`Staged`] then owns what the attempt and its caller
//! would: the new nodes, the new boxes and the entries (update rule 5). It opens no internal node,
//! so it depends only on its leaf still being in its slot.

use std::{fmt, mem, vec};

use llx_node::Format;
use llx_node::boxes::{BoxRef, OwnedBox};
use llx_sync::atomic::Ordering::Acquire;
use smallvec::SmallVec;

use super::attempt::Attempt;
use super::commit::{discard, each};
use super::merge::{Action, Edit, Put};
use super::new_entry::NewEntry;
use super::tokens::{Child, Entries};
use crate::backend::Lending;
use crate::read::{Edge, Node};
use crate::schema::Schema;
use crate::store::{NodeFormat, RawNode, born, mark_as_replacing, set_born};

/// One leaf's part in a [`View::commit`](crate::View::commit): its replacement, from
/// [`Edge::stage`], or the demand that it be unchanged, from [`Edge::keep`].
///
/// Dropping it before it has been committed leaves the tree as it was.
#[must_use = "it does nothing until it is committed"]
pub struct Staged<'g, S: Schema<Backend: Lending>> {
    /// Its child is a leaf.
    pub(super) edge: Edge<'g, S>,
    /// The new nodes, the top one first. There are none if the leaf is to be kept.
    pub(super) created: SmallVec<[RawNode<S>; 2]>,
    /// Whether the replacement has opened the leaf. If not, that is below the top node.
    pub(super) removes_leaf: bool,
    /// The new separators and entries' boxes. Those of `puts` are only on loan.
    pub(super) new_boxes: Vec<OwnedBox>,
    /// The boxes that the replacement leaves out.
    pub(super) left_over: Vec<BoxRef>,
    pub(super) added: isize,
    /// The new nodes point to their boxes, so nothing may touch these until the nodes are gone.
    pub(super) puts: SmallVec<[Put<S::Key, S::Value>; 1]>,
    pub(super) is_committed: bool,
}

impl<'g, S: Schema<Backend: Lending>> Edge<'g, S> {
    /// Makes a commit depend on this edge's child, a leaf, without changing it. The edge may be
    /// from a frozen view: the commit then checks that the leaf is still the same.
    ///
    /// # Panics
    ///
    /// If the child is internal, or the tree is an HTM tree, whose leaves are edited in place.
    #[inline]
    pub fn keep(self) -> Staged<'g, S> {
        assert!(self.child.is_leaf(), "only a leaf can be staged");
        assert!(!NodeFormat::<S>::IS_EDITABLE, "a leaf that is edited in place cannot be staged");
        Staged {
            edge: self,
            created: SmallVec::new(),
            removes_leaf: false,
            new_boxes: Vec::new(),
            left_over: Vec::new(),
            added: 0,
            puts: SmallVec::new(),
            is_committed: false,
        }
    }
}

impl<'g, S: Schema<Key: Clone, Backend: Lending>> Edge<'g, S> {
    /// Builds a replacement for this edge's child, a leaf, as [`replace`](Self::replace) does, but
    /// leaves the tree unchanged until [`View::commit`](crate::View::commit), which has an example.
    ///
    /// `build` also gets a token for each of `entries`, in order. Any that it puts in no leaf is
    /// dropped after the commit.
    ///
    /// # Panics
    ///
    /// As `replace`, and if the child is internal or one of `entries` is spent.
    pub fn stage(
        self,
        entries: impl IntoIterator<Item = NewEntry<S::Key, S::Value>>,
        build: impl for<'a> FnOnce(
            &'a Attempt<'a, S>,
            Child<'a, S>,
            Vec<Entries<'a, S>>,
        ) -> Child<'a, S>,
    ) -> Staged<'g, S> {
        let put = |entry| Put { entry, action: Action::Insert, position: Err(0) };
        self.stage_edits(entries.into_iter().map(put), |attempt, leaf, edits| {
            let entries = edits.into_iter().filter_map(|edit| attempt.take_edit(edit));
            build(attempt, leaf, entries.collect())
        })
    }

    /// As [`stage`](Self::stage), with a token for each of `puts`.
    #[doc(hidden)]
    pub fn stage_edits(
        self,
        puts: impl Iterator<Item = Put<S::Key, S::Value>>,
        build: impl for<'a> FnOnce(&'a Attempt<'a, S>, Child<'a, S>, Vec<Edit<'a, S>>) -> Child<'a, S>,
    ) -> Staged<'g, S> {
        let mut staged = self.keep();
        staged.puts = SmallVec::from_vec(puts.collect());
        let mut attempt = Attempt::new(self, self.begin().expect("only a mode refuses an update"));
        let (lent, leaf) = attempt.lend();
        let Child { raw: top, place, .. } = build(lent, leaf, lent.edits(&mut staged.puts));
        attempt.assert_complete(place.is_none());
        staged.added = attempt.added.get();
        let ledger = attempt.ledger.get_mut();
        staged.removes_leaf = !ledger.opened.is_empty();
        staged.left_over.extend(ledger.left_over.drain(..));
        staged.new_boxes.extend(ledger.new_boxes.drain(..));
        staged.created.push(top);
        staged.created.extend(ledger.created.drain(..).filter(|&node| node != top));
        let new_boxes = staged.new_boxes.iter().map(OwnedBox::get);
        // SAFETY: the nodes are complete (update rule 3), and they and the boxes are unshared.
        unsafe { self.prepare(&staged.created, new_boxes, self.generation()) };
        staged
    }

    /// A quicker [`stage_edits`](Self::stage_edits) for a copy of the leaf with the next `count` of
    /// `pending` applied, and the same balancing data. If they change nothing, the leaf is kept.
    ///
    /// # Panics
    ///
    /// If there are not that many, if their positions are out of range or out of order, if the copy
    /// would be too large, or if the edge is from a frozen view.
    #[doc(hidden)]
    #[inline]
    pub fn stage_copy(
        self,
        pending: &mut vec::IntoIter<Put<S::Key, S::Value>>,
        count: usize,
    ) -> Staged<'g, S> {
        let (mut staged, puts) = (self.keep(), &mut pending.as_mut_slice()[..count]);
        if !puts.iter().all(Put::changes_nothing) {
            let generation = self.generation();
            // SAFETY: the change is within the old leaf, which is pinned, and its slots are
            // readable. Its new boxes are unshared.
            let top = self.weave(puts, |change| unsafe {
                for boxed in each(change.old_boxes()) {
                    staged.left_over.push(boxed);
                }
                generation.inspect(|&it| set_born::<S>(&[], each(change.new_boxes()), it));
            });
            // SAFETY: the new leaf is unshared.
            unsafe { self.prepare(&[top], [], generation) };
            staged.created = SmallVec::from_buf_and_len([top; 2], 1);
            staged.removes_leaf = true;
            staged.added = top.degree().cast_signed() - self.child.degree().cast_signed();
        }
        // Moving an entry does not move its boxes.
        if count == 1 {
            staged.puts.push(pending.next().expect("there is one"));
        } else {
            staged.puts = SmallVec::from_vec(pending.take(count).collect());
        }
        staged
    }

    /// The generation in which a replacement is born, if views age (aging rules 1 and 2).
    #[inline]
    fn generation(self) -> Option<u64> {
        self.parent.view.lease().map(|lease| born(self.parent.raw).min(lease.generation()))
    }

    /// Gives the new nodes their mark (clock rule 5), and them and `boxes` their `generation`.
    ///
    /// # Safety
    ///
    /// The nodes, the top one first, and the boxes are unshared.
    #[inline]
    unsafe fn prepare(
        self,
        nodes: &[RawNode<S>],
        boxes: impl IntoIterator<Item = BoxRef>,
        generation: Option<u64>,
    ) {
        // SAFETY: no other thread can see what these write to.
        unsafe {
            mark_as_replacing(nodes[0], self.child, true);
            generation.inspect(|&it| set_born(nodes, boxes, it));
        }
    }
}

impl<'g, S: Schema<Backend: Lending>> Staged<'g, S> {
    /// The edge to the leaf that it replaces or keeps.
    #[inline]
    pub fn edge(&self) -> Edge<'g, S> {
        self.edge
    }

    /// Whether the leaf seems to be still in its place. If not, no commit with it can succeed, and
    /// it has to be staged again from a new search.
    #[inline]
    pub fn is_current(&self) -> bool {
        self.is_in_slot() && !self.edge.parent.is_finalized()
    }

    #[inline]
    pub(super) fn is_in_slot(&self) -> bool {
        let Edge { parent, index, child } = self.edge;
        // Acquire: pairs with the SCX that wrote the slot.
        // SAFETY: an edge's parent is internal, has this slot, and is pinned.
        unsafe { parent.raw.child_slot(index).as_ref() }.load(Acquire) == child.as_ptr()
    }

    /// The nodes that have taken the leaf's place, the top one first. There are none before the
    /// commit, or if the leaf was kept.
    #[inline]
    pub fn new_nodes(&self) -> impl Iterator<Item = Node<'g, S>> {
        let in_tree = if self.is_committed { &self.created[..] } else { &[] };
        in_tree.iter().map(|&raw| Node { raw, ..self.edge.parent })
    }

    /// Gives up the replacement, and returns its entries for another try. After a commit there
    /// are none.
    pub fn into_entries(self) -> Vec<NewEntry<S::Key, S::Value>> {
        self.into_puts().map(|put| put.entry).collect()
    }

    /// As [`into_entries`](Self::into_entries).
    #[doc(hidden)]
    pub fn into_puts(mut self) -> impl Iterator<Item = Put<S::Key, S::Value>> + use<S> {
        let puts = if self.is_committed { SmallVec::new() } else { mem::take(&mut self.puts) };
        drop(self);
        puts.into_iter()
    }
}

impl<S: Schema<Backend: Lending>> Drop for Staged<'_, S> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_committed && !self.created.is_empty() {
            let mut local = self.edge.parent.view.tree.domain.garbage().local();
            // SAFETY: the nodes are of this tree, and were never shared: the helpers of an SCX
            // that fails do not touch its new nodes.
            unsafe { discard(&mut local, &self.created) };
        }
    }
}

impl<S: Schema<Backend: Lending>> fmt::Debug for Staged<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Staged").field("edge", &self.edge).finish_non_exhaustive()
    }
}
