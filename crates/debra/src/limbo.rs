//! A thread's retired records, in the order in which they become free to go.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use crate::pool::{Pool, deallocate};
use crate::reclaimer::GRACE;
use crate::retired::Retired;

/// A queue is not shrunk below this capacity.
const KEPT_CAPACITY: usize = 512;

/// The next `records` of the queue were all unlinked by `time`.
struct Bag {
    time: u64,
    records: usize,
}

/// Retired records and a pool. The queue holds the records of each bag, oldest
/// first, and then the unsealed ones. Dropping it disposes of them all.
#[derive(Default)]
pub(crate) struct Limbo {
    queue: VecDeque<Retired>,
    bags: VecDeque<Bag>,
    unsealed: usize,
    /// Other threads' bags by their time, none of them empty.
    adopted: BTreeMap<u64, Vec<Retired>>,
    pub(crate) pool: Pool,
}

// SAFETY: `Local::retire` takes only records that any thread may dispose of,
// and a pool's blocks are from the global allocator.
unsafe impl Send for Limbo {}

impl Limbo {
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty() && self.adopted.is_empty()
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Retired) {
        self.queue.push_back(record);
        self.unsealed += 1;
    }

    /// Takes over `other`'s records. Bags keep their time, or garbage that
    /// changes hands often enough would never expire.
    pub(crate) fn adopt(&mut self, other: &mut Self) {
        for (time, mut records) in mem::take(&mut other.adopted) {
            self.adopted.entry(time).or_default().append(&mut records);
        }
        for Bag { time, records } in other.bags.drain(..) {
            self.adopted.entry(time).or_default().extend(other.queue.drain(..records));
        }
        self.unsealed += mem::take(&mut other.unsealed);
        self.queue.append(&mut other.queue);
    }

    /// Puts the unsealed records in a bag, dated by `now`.
    pub(crate) fn seal(&mut self, now: impl FnOnce() -> u64) {
        if self.unsealed == 0 {
            return;
        }
        // Pairs with the fence of every pin. A pin whose fence comes later
        // sees the unlinks. One whose fence comes earlier began no later than
        // the time that is read here.
        fence(SeqCst);
        let time = now();
        let records = mem::take(&mut self.unsealed);
        match self.bags.back_mut() {
            Some(last) if last.time == time => last.records += records,
            _ => self.bags.push_back(Bag { time, records }),
        }
    }

    /// Removes a record whose grace is over at `now`.
    #[inline]
    pub(crate) fn pop_expired(&mut self, now: u64) -> Option<Retired> {
        let expired = |time: u64| time + GRACE <= now;
        let Some(bag) = self.bags.front_mut().filter(|bag| expired(bag.time)) else {
            return self.pop_adopted(expired);
        };
        bag.records -= 1;
        if bag.records == 0 {
            self.bags.pop_front();
        }
        self.queue.pop_front()
    }

    fn pop_adopted(&mut self, expired: impl FnOnce(u64) -> bool) -> Option<Retired> {
        let mut bag = self.adopted.first_entry().filter(|bag| expired(*bag.key()))?;
        let record = bag.get_mut().pop();
        if bag.get().is_empty() {
            bag.remove();
        }
        record
    }

    /// Gives back the queue's memory after a backlog.
    pub(crate) fn shrink(&mut self) {
        if self.queue.capacity() > KEPT_CAPACITY.max(4 * self.queue.len()) {
            self.queue.shrink_to(KEPT_CAPACITY.max(2 * self.queue.len()));
        }
    }

    fn dispose_all(&mut self) {
        while let Some(record) = self.queue.pop_front().or_else(|| self.pop_adopted(|_| true)) {
            // SAFETY: a limbo that holds records is dropped only with its
            // domain, when no pin is left.
            unsafe { record.dispose(|block, layout| deallocate(block, layout)) };
        }
    }
}

impl Drop for Limbo {
    fn drop(&mut self) {
        /// Goes on with the rest if a destructor panics.
        struct Rest<'a>(&'a mut Limbo);

        impl Drop for Rest<'_> {
            fn drop(&mut self) {
                self.0.dispose_all();
            }
        }

        Rest(self).0.dispose_all();
    }
}
