//! A thread's *limbo list*: the records that it has retired but cannot free yet.
//!
//! A record is *unsealed* when it is retired. *Sealing* puts all the unsealed records in a
//! *bag*, stamped with the current time of the scheme's clock. A bag *expires* `GRACE`
//! ticks later, and its records can then be freed.

use std::alloc::Layout;
use std::collections::{BTreeMap, VecDeque};
use std::mem;
use std::ptr::NonNull;

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use crate::retired::Retired;

/// The grace period: a record can be freed once the clock is this many ticks past the time
/// at which it was sealed.
///
/// The first tick proves nothing, since its scan may have begun before the record was
/// sealed. The second waits for the pins that could reach the record, and the third for the
/// threads that helped them.
pub(crate) const GRACE: u64 = 3;

/// A queue is not shrunk below this capacity.
const KEPT_CAPACITY: usize = 512;

/// Describes a run of `records` entries in the queue, all of which had been unlinked by
/// `time`.
struct Bag {
    time: u64,
    records: usize,
}

/// Retired records. The queue holds the records of each bag, oldest first, and
/// then the unsealed ones.
#[derive(Default)]
#[allow(missing_debug_implementations, reason = "not nameable outside the crate")]
pub struct Limbo {
    queue: VecDeque<Retired>,
    bags: VecDeque<Bag>,
    unsealed: usize,
    /// The bags taken over from other threads, keyed by their time. None is empty.
    adopted: BTreeMap<u64, Vec<Retired>>,
}

// SAFETY: `Local::retire` takes only records that any thread may dispose of.
unsafe impl Send for Limbo {}

impl Limbo {
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty() && self.adopted.is_empty()
    }

    pub(crate) fn unsealed(&self) -> usize {
        self.unsealed
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Retired) {
        self.queue.push_back(record);
        self.unsealed += 1;
    }

    /// Takes over `other`'s records. Bags keep their time: if they were sealed again,
    /// garbage that changes hands often enough would never expire.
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

    /// Puts the unsealed records in a bag, stamped with the time that `now` returns.
    pub(crate) fn seal(&mut self, now: impl FnOnce() -> u64) {
        if self.unsealed == 0 {
            return;
        }
        // Pairs with the fence of every pin. A pin whose fence comes later
        // sees the unlinks. One whose fence comes earlier began no later than
        // the time that is read here.
        fence(SeqCst);
        self.bag(now(), self.unsealed);
    }

    /// Puts the unsealed records that are not `protected` in a bag of time 0, which hazard
    /// pointers treat as already expired.
    pub(crate) fn expire_unless(&mut self, protected: impl Fn(NonNull<u8>) -> bool) {
        let first = self.queue.len() - self.unsealed;
        let mut end = first;
        for index in first..self.queue.len() {
            if !protected(self.queue[index].address()) {
                self.queue.swap(end, index);
                end += 1;
            }
        }
        if end > first {
            self.bag(0, end - first);
        }
    }

    fn bag(&mut self, time: u64, records: usize) {
        self.unsealed -= records;
        match self.bags.back_mut() {
            Some(last) if last.time == time => last.records += records,
            _ => self.bags.push_back(Bag { time, records }),
        }
    }

    /// Removes records that have expired at `now`, and subtracts one from `budget` for
    /// each. Those that have no destructor and are not reserved go to `recycle`. It stops
    /// at the first other record, or at any adopted one, and returns it.
    #[inline]
    pub(crate) fn pop_expired(
        &mut self,
        now: u64,
        budget: &mut usize,
        is_reserved: impl Fn(&Retired) -> bool,
        mut recycle: impl FnMut(NonNull<u8>, Layout),
    ) -> Option<Retired> {
        let expired = |time: u64| time + GRACE <= now;
        while *budget > 0 {
            let Some(bag) = self.bags.front_mut().filter(|bag| expired(bag.time)) else {
                *budget -= 1;
                return self.pop_adopted(expired);
            };
            let (front, _) = self.queue.as_slices();
            let run = &front[..front.len().min(bag.records).min(*budget)];
            let memory =
                run.iter().map_while(|next| next.as_memory().filter(|_| !is_reserved(next)));
            let recycled = memory.map(|(block, layout)| recycle(block, layout)).count();
            let removed = recycled.max(1);
            *budget -= removed;
            bag.records -= removed;
            if bag.records == 0 {
                self.bags.pop_front();
            }
            if recycled == 0 {
                return self.queue.pop_front();
            }
            self.queue.drain(..recycled);
        }
        None
    }

    fn pop_adopted(&mut self, expired: impl FnOnce(u64) -> bool) -> Option<Retired> {
        let mut bag = self.adopted.first_entry().filter(|bag| expired(*bag.key()))?;
        let record = bag.get_mut().pop();
        if bag.get().is_empty() {
            bag.remove();
        }
        record
    }

    /// Shrinks the queue if a past backlog has left it mostly empty.
    pub(crate) fn shrink(&mut self) {
        if self.queue.capacity() > KEPT_CAPACITY.max(4 * self.queue.len()) {
            self.queue.shrink_to(KEPT_CAPACITY.max(2 * self.queue.len()));
        }
    }

    /// Removes any record, from a limbo that is about to be dropped.
    pub(crate) fn pop_any(&mut self) -> Option<Retired> {
        self.queue.pop_front().or_else(|| self.pop_adopted(|_| true))
    }
}
