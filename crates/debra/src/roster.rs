//! The *roster*: the ids of the threads that may have a pin or garbage in a domain, and that other
//! threads must therefore check. A thread that is not on it is *dormant*, and costs the others
//! nothing.
//!
//! # The roster rules
//!
//! 1. An id has two bits, `AWAKE` and `WATCHED`, and is on the roster while either is set. Every
//!    change is a read-modify-write. The id's slot also has a *mark*, a flag which says that the
//!    thread may be dormant. It starts set. While it is clear, a pin need not read the bits.
//! 2. A thread first shows that it is busy, by announcing a pin or by taking its store. It
//!    then runs a `SeqCst` fence and reads its mark. If that is set, it *wakes*: it clears the
//!    mark, sets `AWAKE`, and runs another fence. A pin begins at its last fence.
//! 3. To *dismiss* an id, any thread exchanges `AWAKE` alone for `WATCHED` alone, sets the mark,
//!    runs a `SeqCst` fence, and looks at the slot. If that is busy, it sets `AWAKE` again. Then it
//!    clears `WATCHED`. So only one thread, the *dismisser*, does this to an id at a time, and
//!    nobody waits.
//!
//! A busy thread stays on the roster. If its fence comes before the dismisser's, the
//! dismisser sees that it is busy. If it comes after, the thread sees the mark, or has cleared
//! it already, and either way sets `AWAKE` after the dismisser cleared it.
//!
//! Only an id's own thread takes it from dormant to awake, and a fence follows. So a scan
//! whose fence comes after a pin's finds the pin's thread on the roster, or the pin ended.

use std::iter;

use llx_sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use llx_sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, fence};

/// The low half of a group's word has the `AWAKE` bits, and the high half the `WATCHED` ones.
const HALF: usize = 32;
/// Tiny under loom, so that models reach a second group.
const IDS_PER_GROUP: usize = if cfg!(loom) { 2 } else { HALF };

/// The bits of the ids from `first_id` on, and a list of further groups. The group of id 0 is
/// stored in the `Roster` itself. Others are added right after it when an id first needs them.
#[derive(Default)]
struct Group {
    bits: AtomicU64,
    first_id: usize,
    /// A box, or null.
    next: AtomicPtr<Group>,
}

#[derive(Default)]
pub(crate) struct Roster(Group);

/// Set if a thread may be dormant (roster rule 1).
pub(crate) struct Mark(AtomicBool);

impl Mark {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(AtomicBool::new(true))
    }

    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        // Relaxed: the fence of roster rule 2 orders this load.
        self.0.load(Relaxed)
    }
}

impl Roster {
    /// Puts the calling thread on the roster (roster rule 2).
    pub(crate) fn wake(&self, id: usize, mark: &Mark) {
        // Acquire: pairs with the swap in `dismiss`, so the next write follows that of any
        // dismisser whose mark this clears.
        mark.0.swap(false, Acquire);
        // Release: pairs with the exchange in `dismiss`, and with the load in `members`.
        self.group(id).bits.fetch_or(1 << (id % IDS_PER_GROUP), Release);
        // Pairs with the fences of a scan and of `Limbo::seal`.
        fence(SeqCst);
    }

    /// Takes `id` off the roster, if it is awake and `is_unused` (roster rule 3).
    pub(crate) fn dismiss(&self, id: usize, mark: &Mark, is_unused: impl FnOnce() -> bool) {
        let (bits, awake) = (&self.group(id).bits, 1 << (id % IDS_PER_GROUP));
        let (watched, both) = (awake << HALF, awake | awake << HALF);
        let watch = |found: u64| (found & both == awake).then_some(found ^ both);
        // Acquire: pairs with the write in `wake`.
        if bits.fetch_update(Acquire, Relaxed, watch).is_err() {
            return;
        }
        // Release: pairs with the swap in `wake`.
        mark.0.swap(true, Release);
        // Pairs with the fence before `Mark::is_set`.
        fence(SeqCst);
        if !is_unused() {
            bits.fetch_or(awake, Relaxed);
        }
        // Release: pairs with the load in `members`, so a scan that skips the id comes after the
        // end of the pins that `is_unused` saw ended.
        bits.fetch_and(!watched, Release);
    }

    /// The ids on the roster, in a fixed order. `Some(id)` resumes at the place of that id,
    /// which an earlier call returned.
    #[inline]
    pub(crate) fn ids(&self, resume: Option<usize>) -> impl Iterator<Item = usize> {
        let first = resume.unwrap_or(IDS_PER_GROUP - 1);
        let mut group = self.group(first);
        let mut left = group.members() & (u32::MAX >> (HALF - 1 - first % IDS_PER_GROUP));
        iter::from_fn(move || {
            while left == 0 {
                group = group.next()?;
                left = group.members();
            }
            let bit = left.ilog2();
            left ^= 1 << bit;
            Some(group.first_id + bit as usize)
        })
    }

    #[inline]
    fn group(&self, id: usize) -> &Group {
        if id < IDS_PER_GROUP { &self.0 } else { self.boxed_group(id) }
    }

    /// Finds the group of `id`, or adds it.
    fn boxed_group(&self, id: usize) -> &Group {
        let first_id = id - id % IDS_PER_GROUP;
        loop {
            // Acquire: pairs with the exchange below. The search starts from this value or a
            // later one, so the exchange cannot add a group twice.
            let next = self.0.next.load(Acquire);
            let mut groups = iter::successors(Some(&self.0), |group| group.next());
            if let Some(group) = groups.find(|group| group.first_id == first_id) {
                return group;
            }
            let new = Group { bits: AtomicU64::new(0), first_id, next: AtomicPtr::new(next) };
            let new = Box::into_raw(Box::new(new));
            // AcqRel: pairs with the loads of `next`, and with other threads' additions.
            if self.0.next.compare_exchange(next, new, AcqRel, Relaxed).is_err() {
                // SAFETY: `new` was never shared.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }
}

impl Group {
    #[inline]
    fn members(&self) -> u32 {
        // Acquire: pairs with the last write in `dismiss`, and with `wake`, which publishes the
        // id's slot.
        let bits = self.bits.load(Acquire);
        (bits | bits >> HALF) as u32
    }

    #[inline]
    fn next(&self) -> Option<&Self> {
        // Acquire: pairs with the exchange in `Roster::boxed_group`.
        // SAFETY: a boxed group lives as long as its roster.
        unsafe { self.next.load(Acquire).as_ref() }
    }
}

impl Drop for Roster {
    #[inline]
    fn drop(&mut self) {
        let mut next = self.0.next.load(Relaxed);
        while !next.is_null() {
            // SAFETY: `boxed_group` linked each box once, and nothing borrows the roster.
            next = unsafe { Box::from_raw(next) }.next.load(Relaxed);
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_list_resumes_anywhere_and_leaves_out_only_the_dismissed() {
        let (roster, mark) = (Roster::default(), Mark::new());
        for id in [0, 31, 5, 32, 16_383, 63, 700] {
            roster.wake(id, &mark);
        }
        roster.dismiss(5, &mark, || true);
        roster.dismiss(700, &mark, || roster.ids(None).all(|id| id != 700));
        let all = Vec::from_iter(roster.ids(None));
        assert_eq!(all, [31, 0, 700, 16_383, 63, 32]);
        assert!((0..all.len()).all(|at| roster.ids(Some(all[at])).eq(all[at..].iter().copied())));
        assert!(roster.ids(Some(5)).eq(all[1..].iter().copied()));
    }
}
