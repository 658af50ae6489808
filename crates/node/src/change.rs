//! Copying a node with a change at one index, into one new node or into two.

use std::ops::Range;

use crate::boxes::{BoxRef, StoredEntry};
use crate::column::{Column, KeyColumn, Slots, ValueColumn};
use crate::digest::DigestBuilder;
use crate::format::Format;
use crate::hint::Hint;
use crate::node::RawNode;

/// The entries of a leaf as they would be after a change at one index.
///
/// | Change | `displaces` | `key` | `value` |
/// |---|---|---|---|
/// | Insert | no | yes | yes |
/// | Overwrite the value | yes | no | yes |
/// | Replace the key and the value | yes | yes | yes |
/// | Remove | yes | no | no |
/// | None | no | no | no |
#[allow(missing_debug_implementations, reason = "it is only pointers")]
pub struct LeafChange<F: Format> {
    /// The old leaf.
    pub leaf: RawNode<F>,
    /// Where the change is.
    pub index: usize,
    /// Whether the old value at `index` is removed or replaced.
    pub displaces: bool,
    /// The slot of a key to put at `index`.
    pub key: Option<Slots<KeyColumn<F::Key>>>,
    /// The slot of a value to put at `index`.
    pub value: Option<Slots<ValueColumn<F>>>,
}

impl<F: Format<Key: Clone>> LeafChange<F> {
    /// Whether the old key at `index` is removed or replaced. An overwrite keeps it.
    #[inline]
    pub fn displaces_key(&self) -> bool {
        self.displaces && self.key.is_some() == self.value.is_some()
    }

    /// How many entries it adds: 1, 0 or -1.
    #[inline]
    pub fn added(&self) -> isize {
        isize::from(self.value.is_some()) - isize::from(self.displaces)
    }

    /// The boxes of the old leaf that the changed leaf does not have.
    ///
    /// # Safety
    ///
    /// As for [`fill`](Self::fill), but with no new leaf.
    #[inline(always)]
    pub unsafe fn old_boxes(&self) -> [Option<BoxRef>; 2] {
        if !self.displaces {
            return [None, None];
        }
        // SAFETY: the old leaf has the entry that is displaced.
        let old = unsafe { StoredEntry::at(self.leaf.keys(), self.leaf.values(), self.index) };
        if self.displaces_key() { old.boxes() } else { [None, old.value_box()] }
    }

    /// The boxes of the changed leaf that the old leaf does not have.
    ///
    /// # Safety
    ///
    /// The change's slots are readable.
    #[inline(always)]
    pub unsafe fn new_boxes(&self) -> [Option<BoxRef>; 2] {
        // SAFETY: each of the slots holds one item. A value without a key is in a single (box
        // rule 2).
        unsafe {
            match (self.key, self.value) {
                (Some(key), Some(value)) => StoredEntry::at(key, value, 0).boxes(),
                (None, Some(value)) if !ValueColumn::<F>::is_inline() => {
                    [None, Some(BoxRef::single(value.item(0)))]
                }
                _ => [None, None],
            }
        }
    }

    /// Fills `new` with the changed leaf's entries from index `start` on, as many as `new` holds.
    /// A split calls this once for each half.
    ///
    /// # Safety
    ///
    /// The change is a row of the table above. The old leaf is complete, and `index` is below its
    /// degree, or for an insertion at most its degree. The leaf's entries and the change's slots
    /// are readable. `new` is an unshared leaf, and the changed leaf has enough entries from
    /// `start` on to fill it.
    // Inlined, so that each kind of change gets its own straight-line copy.
    #[inline(always)]
    pub unsafe fn fill(&self, new: RawNode<F>, start: usize, hint: Option<Hint<F::Key>>) {
        let Self { leaf, index, displaces, key, value } = *self;
        let part = start..start + new.key_count();
        let keys = Spliced { old: leaf.keys(), index, removes: self.displaces_key(), new: key };
        // SAFETY: both nodes are leaves, and `part` lies within the entries that result.
        unsafe {
            let values = Spliced { old: leaf.values(), index, removes: displaces, new: value };
            keys.copy(new.keys(), &part, Slots::clone_from);
            values.copy(new.values(), &part, Slots::copy_from);
            DigestBuilder::new(new, leaf, keys.runs(&part)).finish(hint);
        }
    }
}

/// Gives `new` the keys of `old`, with `separator` inserted at `index`.
///
/// # Safety
///
/// `old` is complete, its keys and `separator` are readable, and `index` is at most its
/// count of keys. `new` is unshared, and has one key more.
#[inline]
pub unsafe fn copy_with_separator<F: Format<Key: Clone>>(
    new: RawNode<F>,
    (old, index): (RawNode<F>, usize),
    separator: Slots<KeyColumn<F::Key>>,
    hint: Option<Hint<F::Key>>,
) {
    let keys = Spliced { old: old.keys(), index, removes: false, new: Some(separator) };
    let all = 0..new.key_count();
    // SAFETY: exactly `all` keys result, and `new` has a slot for each.
    unsafe {
        keys.copy(new.keys(), &all, Slots::clone_from);
        DigestBuilder::new(new, old, keys.runs(&all)).finish(hint);
    }
}

/// A column after a change: the items of `old`, without the one at `index` if `removes` is set,
/// and with `new`, if there is one, inserted at `index`.
struct Spliced<C> {
    old: Slots<C>,
    index: usize,
    removes: bool,
    new: Option<Slots<C>>,
}

impl<C: Column> Spliced<C> {
    /// Takes a range of indices in the changed column. Returns where its old items are in `old`,
    /// as two ranges: those before the change, and those after it.
    #[inline]
    fn runs(&self, &Range { start, end }: &Range<usize>) -> [Range<usize>; 2] {
        let (added, removed) = (usize::from(self.new.is_some()), usize::from(self.removes));
        let after = start.max(self.index + added);
        let front = if start < self.index { start..end.min(self.index) } else { 0..0 };
        [front, if after < end { after + removed - added..end + removed - added } else { 0..0 }]
    }

    /// Fills `target` with the items at `part`.
    ///
    /// # Safety
    ///
    /// There are such items, and `copy` is sound from them to `part.len()` slots of `target`.
    #[inline(always)]
    unsafe fn copy(
        &self,
        target: Slots<C>,
        part: &Range<usize>,
        copy: unsafe fn(Slots<C>, Slots<C>, usize),
    ) {
        // If no item moves, one long copy is quicker than two short ones. But a key that
        // is being replaced must not be cloned.
        let is_one_run = self.removes == self.new.is_some() && (!self.removes || C::IS_BITWISE);
        let [front, back] = if is_one_run { [part.clone(), 0..0] } else { self.runs(part) };
        // SAFETY: the runs are within `old`, and with the new item they make up `part`.
        unsafe {
            if !front.is_empty() {
                copy(target, self.old.skip(front.start), front.len());
            }
            if !back.is_empty() {
                copy(target.skip(part.len() - back.len()), self.old.skip(back.start), back.len());
            }
            if let Some(new) = self.new.filter(|_| part.contains(&self.index)) {
                copy(target.skip(self.index - part.start), new, 1);
            }
        }
    }
}
