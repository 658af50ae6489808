//! Range queries: one walk, in a transaction or under locks.

use htm_x86::{Abort, Htm, Status, Turn};

use super::lock::Lock;
use super::node::Side::{Left, Right};
use super::node::{Header, Ref};

/// A transaction must not allocate, so the first attempt reserves room for this many nodes
/// beforehand.
const FIRST_ROOM: usize = 64;
/// Room stops growing here, since more results would exceed what a transaction can write.
const MAX_ROOM: usize = 4096;

/// The state of one range query, which is reused across its attempts.
pub(super) struct Scan<'g, K, V, B, A> {
    anchor: &'g Header<K, V>,
    is_before: B,
    is_after: A,
    room: usize,
    /// The nodes whose left subtrees are being walked.
    pending: Vec<Ref<'g, K, V>>,
    entries: Vec<(&'g K, &'g V)>,
}

impl<'g, K, V, B: Fn(&K) -> bool, A: Fn(&K) -> bool> Scan<'g, K, V, B, A> {
    pub(super) fn new(anchor: &'g Header<K, V>, is_before: B, is_after: A) -> Self {
        Self { anchor, is_before, is_after, room: FIRST_ROOM, pending: vec![], entries: vec![] }
    }

    /// Tries the query once in a transaction. If it runs out of room, the next attempt gets
    /// more. On the middle path `visit` aborts at a locked node, which may be a successor
    /// that is in the tree twice (CITRUS rule 6).
    pub(super) fn in_transaction<H: Htm>(
        &mut self,
        turn: &Turn<'_, H>,
        visit: impl Fn(&'g Lock) -> Result<(), Abort>,
    ) -> Result<(), Status> {
        self.clear();
        self.pending.reserve(self.room);
        self.entries.reserve(self.room);
        let result = turn.transact(|_| self.walk(self.room, visit));
        if result.is_err_and(|status| status.abort() == Some(Abort::Escalate))
            && self.room < MAX_ROOM
        {
            self.room *= 4;
            return Err(Abort::Retry.into());
        }
        result
    }

    /// Runs the query on the fallback path. It holds the lock of every node that it visits
    /// until the end, so the result is accurate at the instant when it has them all.
    pub(super) fn under_locks(&mut self) {
        self.clear();
        let mut held = Vec::from_iter(self.anchor.lock.acquire());
        let result = self.walk(usize::MAX, |lock| {
            held.push(lock.acquire().expect("the child of a locked node is in the tree"));
            Ok(())
        });
        debug_assert!(result.is_ok());
    }

    pub(super) fn into_entries(self) -> Vec<(&'g K, &'g V)> {
        self.entries
    }

    fn clear(&mut self) {
        self.pending.clear();
        self.entries.clear();
    }

    /// Walks the range in order, and calls `visit` on each node's lock before reading the
    /// node. It returns [`Abort::Escalate`] instead of growing either list beyond `room`.
    fn walk(
        &mut self,
        room: usize,
        mut visit: impl FnMut(&'g Lock) -> Result<(), Abort>,
    ) -> Result<(), Abort> {
        let mut next = self.anchor.child(Right);
        loop {
            while let Some(node) = next {
                visit(node.lock())?;
                next = if (self.is_before)(node.key()) {
                    node.child(Right)
                } else {
                    push(&mut self.pending, room, node)?;
                    node.child(Left)
                };
            }
            let Some(node) = self.pending.pop().filter(|node| !(self.is_after)(node.key())) else {
                return Ok(());
            };
            push(&mut self.entries, room, node.entry())?;
            next = node.child(Right);
        }
    }
}

#[inline]
fn push<T>(list: &mut Vec<T>, room: usize, item: T) -> Result<(), Abort> {
    if list.len() == room {
        return Err(Abort::Escalate);
    }
    list.push(item);
    Ok(())
}
