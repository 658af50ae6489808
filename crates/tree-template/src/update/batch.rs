//! Replacing several leaves at one instant, with one SCX.
//!
//! # Batch rules
//!
//! 1. The SCX links the parent of every staged leaf, those that are only kept included. Each LLX
//!    checks that its leaves are still in their slots. So at the SCX all the leaves are in the
//!    tree together, and whatever was read from them holds, the absence of a key included.
//! 2. No leaf is replaced twice. No internal node is opened, so the replaced subtrees are disjoint,
//!    and no linked parent is removed.
//! 3. The new nodes get one stamp, and no reader relies on any before all are in their slots (clock
//!    rules 5 and 6).
//! 4. A failed commit changes nothing, so each part that is still current can be tried again as it
//!    is.

use std::{error, fmt, iter, mem, ptr};

use llx_sync::{Backoff, OnDrop};
use scx_core::{Link, Llx, Swing};
use smallvec::SmallVec;

use super::merge::Put;
use super::stage::Staged;
use crate::backend::Lending;
use crate::read::View;
use crate::schema::Schema;

/// A batch of few leaves keeps its lists on the stack.
type List<T> = SmallVec<[T; 16]>;

/// Why a [`View::commit`] changed nothing.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Conflict {
    /// Another update got in the way. Stage again each part that is no longer
    /// [current](Staged::is_current), if there is any, and commit again.
    Changed,
    /// Two parts replace the same leaf. That can follow from searches that gave different leaves a
    /// moment earlier, since a removal may widen a leaf's range of keys.
    Overlap,
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Changed => "the batch met a conflict and changed nothing",
            Self::Overlap => "the batch replaces one leaf twice, and changed nothing",
        })
    }
}

impl error::Error for Conflict {}

impl<'g, S: Schema<Backend: Lending>> View<'g, S> {
    /// Makes all the replacements among `parts` at one instant, at which all the leaves that they
    /// keep are unchanged too. A frozen view shows all of them or none, and so do reads for which a
    /// [`Witness`](crate::Witness) holds. Once a search has found one, any later search from the
    /// root finds the others. A walk of the live tree that overlaps the commit may find only some.
    ///
    /// List the parts with the highest leaves first, and those of one depth from left to right.
    /// Any other order is safe, but two updates might then keep making each other fail.
    ///
    /// ```
    /// # use tree_template::{Debra, NewEntry, Schema, Tree};
    /// # struct Two;
    /// # impl Schema for Two {
    /// #     type Key = char;
    /// #     type Value = u32;
    /// #     type Meta = ();
    /// #     type Backend = Debra;
    /// #     const MAX_DEGREE: usize = 2;
    /// #     const MAX_OPENED: usize = 0;
    /// # }
    /// # let tree = Tree::<Two>::new(());
    /// # let guard = tree.pin();
    /// # let view = guard.view();
    /// # view.root_edge().replace(|attempt, empty| {
    /// #     attempt.open_leaf(empty);
    /// #     let [a, b] = [('a', 10), ('b', 0)].map(|entry| attempt.entries([entry]));
    /// #     let separator = attempt.separator(b.key(0));
    /// #     Ok(attempt.internal((), [attempt.leaf((), [a]), attempt.leaf((), [b])], [separator]))
    /// # }).unwrap();
    /// // The root has two leaves, each with one account. Move 3 from the first to the second.
    /// let [mut from, mut to] = [(0, -3), (1, 3)].map(|(index, change)| {
    ///     let edge = view.root().edge(index);
    ///     let (&name, balance) = edge.child().entry(0);
    ///     let entry = NewEntry::new(name, balance.wrapping_add_signed(change));
    ///     edge.stage([entry], |attempt, leaf, mut new| {
    ///         attempt.open_leaf(leaf);
    ///         attempt.leaf((), [new.remove(0)])
    ///     })
    /// });
    /// view.commit(&mut [&mut from, &mut to])?;
    /// assert!(view.root().children().map(|leaf| *leaf.entry(0).1).eq([7, 3]));
    /// # Ok::<(), tree_template::Conflict>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If one of the leaves or their parents has changed, or if two parts replace the same leaf.
    ///
    /// # Panics
    ///
    /// If this view is frozen, or a part is from another tree or has been committed. The tree is
    /// unchanged.
    pub fn commit(self, parts: &mut [&mut Staged<'g, S>]) -> Result<(), Conflict> {
        assert!(!self.is_frozen(), "a frozen view cannot be updated");
        let (mut swings, mut leaves) = (List::new(), List::new());
        for part in &*parts {
            let edge = part.edge;
            assert!(ptr::eq(edge.parent.view.tree, self.tree), "a part is from another tree");
            assert!(!part.is_committed, "a part has been committed already");
            if let Some(top) = part.created.first() {
                // SAFETY: an edge's parent is internal, has this slot, and is pinned for `'g`.
                let field = unsafe { edge.parent.raw.child_slot(edge.index).as_ref() };
                swings.push(Swing { field, old: edge.child.as_ptr(), new: top.as_ptr() });
                leaves.push(edge.child.as_ptr().addr());
            }
        }
        if has_repeats(&mut leaves) {
            return Err(Conflict::Overlap);
        }
        let mut local = self.tree.domain.garbage().local();
        // The LLXs come last, so that other updates have the least time to get in between.
        let mut links = List::new();
        for siblings in parts.chunk_by(|a, b| a.edge.parent == b.edge.parent) {
            links.push(self.link_parent(siblings)?);
        }
        let has_committed = if swings.is_empty() {
            self.primitives().vlx(&links)
        } else {
            // SAFETY: the parents and the old leaves are of this tree, and pinned. No link
            // finalizes, and no slot is swung twice (batch rule 2). The links are in the order of
            // their LLXs. Each `old` was in its slot at the LLX, and each `new` is a complete,
            // marked node that has never been in one.
            unsafe { self.primitives().scx_many(&mut local, &links, &swings) }
        };
        if !has_committed {
            return Err(Conflict::Changed);
        }
        // Unwinding would free nodes that are now in the tree. Nothing below panics, or runs user
        // code (update rule 6), but safety should not rest on that.
        let no_unwinding = OnDrop(|| std::process::abort());
        let mut added = 0;
        for part in parts.iter_mut() {
            part.is_committed = true;
            if !part.created.is_empty() {
                iter::from_fn(|| part.new_boxes.pop()).for_each(mem::forget);
                part.puts.iter_mut().for_each(Put::spend);
                let (leaf, boxes) =
                    (part.removes_leaf.then_some(part.edge.child), part.left_over.iter().copied());
                // SAFETY: the SCX has unlinked the leaf, and no new node has the boxes.
                unsafe { self.tree.retire_and_count(&mut local, leaf, boxes, 0) };
                added += part.added;
            }
        }
        // One addition, so that the length never shows a part of the batch.
        local.count(added);
        mem::forget(no_unwinding);
        Ok(())
    }

    /// The LLX of the parent of `siblings`, if they are all still its children (batch rule 1).
    fn link_parent(self, siblings: &[&mut Staged<'g, S>]) -> Result<Link<'g>, Conflict> {
        // SAFETY: an edge's parent is internal, and is pinned for `'g`.
        let (record, mut backoff) =
            (unsafe { siblings[0].edge.parent.raw.record() }, Backoff::default());
        loop {
            match self.primitives().llx(record, || siblings.iter().all(|part| part.is_in_slot())) {
                Llx::Snapshot(link, true) => return Ok(link),
                Llx::Fail => backoff.spin(),
                _ => return Err(Conflict::Changed),
            }
        }
    }
}

/// Whether a number occurs twice. It sorts them to find out.
fn has_repeats(numbers: &mut [usize]) -> bool {
    numbers.sort_unstable();
    numbers.windows(2).any(|pair| pair[0] == pair[1])
}
