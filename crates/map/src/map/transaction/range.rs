//! A transaction's range: the entries of its snapshot, merged with its own writes.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::RangeBounds;

use tree_template::Direction::{self, Backward, Forward};
use tree_template::{Comparator, Cursor, Cut, Edge, Lending, Schema};

use super::Transaction;
use super::writes::Position;
use crate::Balance;
use crate::access::Read;
use crate::change::Change;
use crate::layout::Layout;

type Entry<'g, S> = (&'g <S as Schema>::Key, &'g <S as Schema>::Value);
/// The front and the back.
type Ends<'g, S> = [Option<End<'g, S>>; 2];

/// One end of a range, once it has begun to move.
struct End<'g, S: Schema> {
    cursor: Cursor<'g, S>,
    /// The edge to the cursor's leaf. `None` once the snapshot has no more entries.
    edge: Option<Edge<'g, S>>,
    /// How many of that leaf's entries are before this end.
    rank: usize,
    /// Where it is among the transaction's writes.
    position: Position,
}

impl<'g, S: Schema> End<'g, S> {
    /// The snapshot's next entry, and its place. `log` gets each gap on the way there.
    fn peek(
        &mut self,
        direction: Direction,
        log: impl Fn(&Self, usize),
    ) -> Option<(Entry<'g, S>, usize)> {
        loop {
            let leaf = self.edge?.child();
            log(self, 2 * self.rank);
            let index = if direction == Forward { self.rank } else { self.rank.wrapping_sub(1) };
            if index < leaf.degree() {
                return Some((leaf.entry(index), 2 * index + 1));
            }
            let next = self.cursor.step(direction, |_| ());
            self.rank = next.filter(|_| direction == Backward).map_or(0, |leaf| leaf.degree());
            self.edge = next.map(|_| edge_of(&self.cursor));
        }
    }
}

/// The edge to the leaf of a cursor over a snapshot.
fn edge_of<'g, S: Schema>(cursor: &Cursor<'g, S>) -> Edge<'g, S> {
    let (parent, index) = cursor.parent();
    parent.edge(index)
}

pub(super) struct Range<'t, 'g, K, V, T: Balance, C, R: Lending, Q: ?Sized, B> {
    transaction: &'t Transaction<'g, K, V, T, C, R>,
    bounds: B,
    ends: Ends<'g, Layout<K, V, T, R>>,
    /// The last key that each end has passed.
    passed: [Option<&'t K>; 2],
    is_finished: bool,
    probe: PhantomData<fn(&Q)>,
}

impl<'t, 'g, K, V, T, C, R, Q: ?Sized, B: RangeBounds<Q>> Range<'t, 'g, K, V, T, C, R, Q, B>
where
    T: Balance,
    C: Comparator<K> + Comparator<K, Q>,
    R: Lending,
{
    pub(super) fn new(transaction: &'t Transaction<'g, K, V, T, C, R>, bounds: B) -> Self {
        let (ends, passed) = ([None, None], [None, None]);
        Self { transaction, bounds, ends, passed, is_finished: false, probe: PhantomData }
    }

    fn step(&mut self, direction: Direction) -> Option<(&'t K, &'t V)> {
        let Transaction { snapshot, comparator, reads, writes } = self.transaction;
        let start = Cut::start(self.bounds.start_bound(), *comparator);
        let end = Cut::end(self.bounds.end_bound(), *comparator);
        let (side, near, far) =
            if direction == Forward { (0, start, end) } else { (1, end, start) };
        // How two keys stand in the direction of travel.
        let compare = |a: &K, b: &K| {
            let order = Comparator::<K>::compare(*comparator, a, b);
            if direction == Forward { order } else { order.reverse() }
        };
        let log = |end: &End<'g, _>, place: usize| {
            let read = |edge| Read { edge, depth: end.cursor.depth(), places: place..=place };
            end.edge.map(read).into_iter().for_each(|read| reads.borrow_mut().record(read));
        };
        while !self.is_finished {
            let this = self.ends[side].get_or_insert_with(|| {
                let mut cursor = Cursor::new(*snapshot);
                let (_, rank) = cursor.seek(&near, |_| ());
                End { edge: Some(edge_of(&cursor)), cursor, rank, position: writes.seek(&near) }
            });
            // Keep only the nearer of the two, or both if their keys are equal.
            let (stored, written) =
                match (this.peek(direction, log), writes.next(this.position, direction)) {
                    (Some(stored), Some(written)) => match compare(stored.0.0, &written.0.0) {
                        Less => (Some(stored), None),
                        Equal => (Some(stored), Some(written)),
                        Greater => (None, Some(written)),
                    },
                    either => either,
                };
            let (key, value) = match (stored, written) {
                (Some(((key, _), _)), Some(((_, Change::Insert(value)), _))) => (key, Some(value)),
                (_, Some(((key, change), _))) => (key, change.value()),
                (Some(((key, value), _)), None) => (key, Some(value)),
                (None, None) => break,
            };
            let has_met = self.passed[1 - side].is_some_and(|other| compare(key, other).is_ge());
            if has_met || far.is_above(key) != (direction == Forward) {
                break;
            }
            if let Some((_, place)) = stored {
                log(this, place);
                this.rank = if direction == Forward { this.rank + 1 } else { this.rank - 1 };
            }
            this.position = written.map_or(this.position, |(_, beyond)| beyond);
            self.passed[side] = Some(key);
            if let Some(value) = value {
                return Some((key, value));
            }
        }
        self.is_finished = true;
        None
    }
}

impl<'t, K, V, T, C, R, Q: ?Sized, B: RangeBounds<Q>> Iterator
    for Range<'t, '_, K, V, T, C, R, Q, B>
where
    T: Balance,
    C: Comparator<K> + Comparator<K, Q>,
    R: Lending,
{
    type Item = (&'t K, &'t V);

    fn next(&mut self) -> Option<Self::Item> {
        self.step(Forward)
    }
}

impl<K, V, T, C, R, Q: ?Sized, B: RangeBounds<Q>> DoubleEndedIterator
    for Range<'_, '_, K, V, T, C, R, Q, B>
where
    T: Balance,
    C: Comparator<K> + Comparator<K, Q>,
    R: Lending,
{
    fn next_back(&mut self) -> Option<Self::Item> {
        self.step(Backward)
    }
}

impl<K, V, T, C, R, Q: ?Sized, B: RangeBounds<Q>> FusedIterator
    for Range<'_, '_, K, V, T, C, R, Q, B>
where
    T: Balance,
    C: Comparator<K> + Comparator<K, Q>,
    R: Lending,
{
}
