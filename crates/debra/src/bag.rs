//! A *bag* of retired records: a linked list of short segments. Every operation takes constant
//! time, even joining two bags, so a large backlog is never copied.

use std::mem::{self, MaybeUninit};
use std::ptr::NonNull;

use crate::retired::Retired;

/// Short, because a small map has a few nearly empty segments for each thread.
const RECORDS_PER_SEGMENT: usize = 8;

/// A bag of more segments than this is *long*. What a steady writer retires in one tick of the
/// clock takes well under half as many.
const SHORT_SEGMENTS: usize = 32;

type Link = Option<NonNull<Segment>>;

/// The `time` of a segment whose records are as old as those of the segment before it.
const UNDATED: u64 = u64::MAX;

struct Segment {
    next: Link,
    /// When its records were sealed (see `limbo`), or `UNDATED`. Only the first segment of a sealed
    /// bag gets a date, so that dating takes constant time.
    time: u64,
    /// This many of `records`, from the first, are initialized.
    len: usize,
    records: [MaybeUninit<Retired>; RECORDS_PER_SEGMENT],
}

/// A bag owns its segments, none of which is empty. Segments leave in the order in which they came.
/// Dropping a bag leaks it, as dropping a [`Retired`] does, so empty it first.
#[derive(Default)]
pub(crate) struct Bag {
    first: Link,
    /// `None` exactly when `first` is.
    last: Link,
}

/// Empty segments, kept so that steady use allocates none.
#[derive(Default)]
pub(crate) struct Spares {
    first: Link,
    len: u16,
    limit: u16,
}

impl Bag {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    pub(crate) fn is_long(&self) -> bool {
        // SAFETY: the bag owns its segments, and `&self` keeps them unchanged.
        let next = |segment: &NonNull<Segment>| unsafe { segment.as_ref() }.next;
        std::iter::successors(self.first, next).nth(SHORT_SEGMENTS).is_some()
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Retired, spares: &mut Spares) {
        // SAFETY: the bag owns its segments, and `&mut self` excludes other references.
        let last = match self.last.map(|mut last| unsafe { last.as_mut() }) {
            Some(last) if last.len < RECORDS_PER_SEGMENT => last,
            _ => self.grow(spares),
        };
        last.records[last.len % RECORDS_PER_SEGMENT].write(record);
        last.len += 1;
    }

    /// Adds an empty segment, in which the caller must put a record.
    #[inline(never)]
    fn grow(&mut self, spares: &mut Spares) -> &mut Segment {
        let mut segment = spares.take();
        self.append(Self { first: Some(segment), last: Some(segment) });
        // SAFETY: the bag now owns the segment, and the result borrows the bag.
        unsafe { segment.as_mut() }
    }

    #[inline]
    pub(crate) fn pop(&mut self, spares: &mut Spares) -> Option<Retired> {
        let mut first = self.first?;
        // SAFETY: the bag owns the segment, which is not empty. Lowering `len` gives up the
        // record that is read, and the segment is given away only once it is unlinked.
        unsafe {
            let segment = first.as_mut();
            segment.len -= 1;
            let record = segment.records.get_unchecked(segment.len).assume_init_read();
            if segment.len == 0 {
                self.first = segment.next;
                self.last = self.first.and(self.last);
                spares.give(first);
            }
            Some(record)
        }
    }

    /// Records that the whole bag was sealed at `time`. None of its segments may have a date yet.
    #[inline]
    pub(crate) fn dated(self, time: u64) -> Self {
        if let Some(mut first) = self.first {
            // SAFETY: the bag owns the segment, and we own the bag.
            unsafe { first.as_mut() }.time = time;
        }
        self
    }

    /// As [`pop`](Self::pop), with the record's time of sealing. Everything in the bag must have
    /// come from bags that were [`dated`](Self::dated), and `pop` must not have been used since, as
    /// it would lose the dates.
    #[inline]
    pub(crate) fn pop_dated(&mut self, spares: &mut Spares) -> Option<(Retired, u64)> {
        // SAFETY: the bag owns its segments, and `&mut self` excludes other references.
        let time = unsafe { self.first?.as_ref() }.time;
        let record = self.pop(spares)?;
        // SAFETY: as above.
        let next = self.first.map(|mut first| unsafe { first.as_mut() });
        if let Some(next) = next.filter(|next| next.time == UNDATED) {
            next.time = time;
        }
        Some((record, time))
    }

    #[inline]
    pub(crate) fn append(&mut self, other: Self) {
        match self.last {
            _ if other.is_empty() => return,
            // SAFETY: the bag owns the segment, and `&mut self` excludes other references.
            Some(mut last) => unsafe { last.as_mut() }.next = other.first,
            None => self.first = other.first,
        }
        self.last = other.last;
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Self {
        mem::take(self)
    }
}

impl Spares {
    /// From now on, keeps at most the segments that `records` records would fill. Frees the rest.
    #[inline]
    pub(crate) fn keep_for(&mut self, records: u16) {
        self.limit = records / RECORDS_PER_SEGMENT as u16;
        while self.len > self.limit {
            // SAFETY: `take` gives up a boxed segment.
            drop(unsafe { Box::from_raw(self.take().as_ptr()) });
        }
    }

    /// A boxed segment, empty and unlinked, which the caller then owns.
    fn take(&mut self) -> NonNull<Segment> {
        let Some(mut spare) = self.first else {
            let records = [const { MaybeUninit::uninit() }; RECORDS_PER_SEGMENT];
            return Box::leak(Box::new(Segment { next: None, time: UNDATED, len: 0, records }))
                .into();
        };
        // SAFETY: the list owns the segment, and `&mut self` excludes other references.
        let segment = unsafe { spare.as_mut() };
        (self.first, segment.time) = (segment.next.take(), UNDATED);
        self.len -= 1;
        spare
    }

    /// # Safety
    ///
    /// The caller gives up `segment`, which is empty and came from `take`.
    #[inline]
    unsafe fn give(&mut self, mut segment: NonNull<Segment>) {
        if self.len < self.limit {
            // SAFETY: the caller has given up the segment.
            unsafe { segment.as_mut() }.next = self.first.replace(segment);
            self.len += 1;
        } else {
            // SAFETY: the caller has given up the segment, which `take` boxed.
            drop(unsafe { Box::from_raw(segment.as_ptr()) });
        }
    }
}

impl Drop for Spares {
    #[inline]
    fn drop(&mut self) {
        self.keep_for(0);
    }
}
