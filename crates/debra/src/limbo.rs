//! A thread's retired records, in the order in which they become free to go.

use std::collections::VecDeque;

use llx_sync::atomic::Ordering::SeqCst;
use llx_sync::atomic::fence;

use crate::pool::Pool;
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
    pub(crate) pool: Pool,
}

impl Limbo {
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Retired) {
        self.queue.push_back(record);
        self.unsealed += 1;
    }

    /// Takes over `other`'s records, as if they had just been retired.
    pub(crate) fn adopt(&mut self, other: &mut Self) {
        self.unsealed += other.queue.len();
        self.queue.append(&mut other.queue);
        other.bags.clear();
        other.unsealed = 0;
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
        let records = std::mem::take(&mut self.unsealed);
        match self.bags.back_mut() {
            Some(last) if last.time == time => last.records += records,
            _ => self.bags.push_back(Bag { time, records }),
        }
    }

    /// Disposes of up to `limit` records whose grace is over at `now`. Each
    /// leaves the queue first, so a panicking destructor does no harm.
    ///
    /// # Safety
    ///
    /// `now` was read from the clock that dated the bags.
    pub(crate) unsafe fn dispose_expired(&mut self, now: u64, limit: usize) {
        for _ in 0..limit {
            let Some(bag) = self.bags.front_mut().filter(|bag| bag.time + GRACE <= now) else {
                break;
            };
            bag.records -= 1;
            if bag.records == 0 {
                self.bags.pop_front();
            }
            let record = self.queue.pop_front().expect("a bag's records are in the queue");
            // SAFETY: `retire`'s caller vouched for the record, and the clock
            // shows that every pin which could reach it has ended.
            unsafe { record.dispose(&mut self.pool) };
        }
        if self.queue.capacity() > KEPT_CAPACITY.max(4 * self.queue.len()) {
            self.queue.shrink_to(KEPT_CAPACITY.max(2 * self.queue.len()));
        }
    }

    fn dispose_all(&mut self) {
        while let Some(record) = self.queue.pop_front() {
            // SAFETY: a limbo that holds records is dropped only with its
            // domain, when no pin is left.
            unsafe { record.dispose(&mut self.pool) };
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
