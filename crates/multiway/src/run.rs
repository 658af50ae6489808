//! The contents of several nodes, joined into one sequence and then divided among new nodes.
//!
//! Splitting, merging and evening out siblings are all this one operation.

use llx_map::SchemaWith;
use smallvec::SmallVec;
use tree_template::{Attempt, Child, Entries, Retry, Schema, Separator};

use crate::Weight;

/// A sequence of entries, or of children with separators between them, that has been taken
/// from old nodes and not yet put in new ones. Unlike a node, it can have any length.
#[derive(Debug)]
pub struct Run<'a, S: Schema>(Contents<'a, S>);

#[derive(Debug)]
enum Contents<'a, S: Schema> {
    Entries(SmallVec<[Entries<'a, S>; 3]>),
    Children(Vec<Child<'a, S>>, Vec<Separator<'a, S>>),
}

impl<'a, S: SchemaWith<Weight>> Run<'a, S> {
    /// The entries of `parts`, one after another.
    pub fn of_entries(parts: impl IntoIterator<Item = Entries<'a, S>>) -> Self {
        Self(Contents::Entries(parts.into_iter().collect()))
    }

    /// As [`of_entries`](Self::of_entries), but it keeps the vector's allocation.
    pub(crate) fn of_parts(parts: Vec<Entries<'a, S>>) -> Self {
        Self(Contents::Entries(SmallVec::from_vec(parts)))
    }

    /// `children`, with the `separators` between them.
    pub fn of_children(children: Vec<Child<'a, S>>, separators: Vec<Separator<'a, S>>) -> Self {
        Self(Contents::Children(children, separators))
    }

    /// Opens adjacent `siblings` of weight 1, and concatenates their contents.
    ///
    /// `between` has the parent's separators between the siblings. Internal nodes need them, to
    /// separate one sibling's last child from the next one's first. Leaves do not, and drop them.
    ///
    /// # Errors
    ///
    /// If a sibling is being changed.
    pub fn join(
        attempt: &'a Attempt<'a, S>,
        siblings: impl IntoIterator<Item = Child<'a, S>>,
        between: impl IntoIterator<Item = Separator<'a, S>>,
    ) -> Result<Self, Retry> {
        let (mut siblings, mut between) = (siblings.into_iter().peekable(), between.into_iter());
        if siblings.peek().is_some_and(Child::is_leaf) {
            return Ok(Self::of_entries(siblings.map(|leaf| attempt.open_leaf(leaf))));
        }
        let (mut children, mut separators) = (Vec::new(), Vec::new());
        for sibling in siblings {
            let (own_children, own_separators) = attempt.open_internal(sibling)?;
            children.extend(own_children);
            separators.extend(own_separators.into_iter().chain(between.next()));
        }
        Ok(Self::of_children(children, separators))
    }

    /// The degree that one node would need to hold it all.
    pub fn degree(&self) -> usize {
        match &self.0 {
            Contents::Entries(parts) => parts.iter().map(Entries::len).sum(),
            Contents::Children(children, _) => children.len(),
        }
    }

    /// Divides the run evenly among `count` new nodes of weight 1. Returns the nodes, and the
    /// separators that their parent needs between them.
    ///
    /// A separator between leaves is a clone of the right leaf's first key. One between internal
    /// nodes is moved up out of the run.
    ///
    /// # Panics
    ///
    /// If a node would be too large, or empty without being the only one.
    pub fn deal(
        self,
        attempt: &'a Attempt<'a, S>,
        count: usize,
    ) -> (Vec<Child<'a, S>>, Vec<Separator<'a, S>>) {
        let total = self.degree();
        let (share, extra) = (total / count, total % count);
        let degrees = (0..count).map(|index| share + usize::from(index < extra));
        let (mut nodes, mut between) = (Vec::with_capacity(count), Vec::with_capacity(count - 1));
        match self.0 {
            Contents::Entries(mut parts) => {
                let mut parts = parts.iter_mut().filter(|part| !part.is_empty()).peekable();
                for degree in degrees {
                    if !nodes.is_empty() {
                        let next = parts.peek().expect("only a lone leaf may be dealt nothing");
                        between.push(attempt.separator(next.key(0)));
                    }
                    let mut leaf = attempt.begin_leaf(Weight::One, degree);
                    while leaf.room() > 0 {
                        let part = parts.peek_mut().expect("the degrees add up to the run's");
                        leaf.push(part.take_front(part.len().min(leaf.room())));
                        parts.next_if(|part| part.is_empty());
                    }
                    nodes.push(leaf.finish());
                }
            }
            Contents::Children(children, separators) => {
                let (mut children, mut separators) = (children.into_iter(), separators.into_iter());
                for degree in degrees {
                    nodes.push(attempt.internal(
                        Weight::One,
                        children.by_ref().take(degree),
                        &mut separators,
                    ));
                    between.extend(separators.next());
                }
            }
        }
        (nodes, between)
    }

    /// Divides the run between two new nodes, and returns a new parent of theirs with `weight`.
    pub fn fork(self, attempt: &'a Attempt<'a, S>, weight: Weight) -> Child<'a, S> {
        let (halves, separator) = self.deal(attempt, 2);
        attempt.internal(weight, halves, separator)
    }
}
