//! Measuring the memory that a kept view adds while other threads write.

use std::collections::VecDeque;
use std::ops::Bound::{Excluded, Unbounded};
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use allocation_counter::measure;
use fastrand::Rng;

use super::{identity, in_parallel};
use crate::{ALL, Boxed, Entry, Subject};

/// What is kept while the writers work.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum View {
    /// With an iterator that has been used at both ends.
    Snapshot,
    /// An iterator of a pin, used at both ends.
    Iterator,
    /// One that is used again afterwards.
    IdlePin,
    /// Forgotten by a thread that does nothing more.
    ForgottenPin,
    /// Forgotten by a writer, whose later pins are all nested in it.
    ForgottenByWriter,
}

impl View {
    pub const ALL: [Self; 5] = [
        Self::Snapshot,
        Self::Iterator,
        Self::IdlePin,
        Self::ForgottenPin,
        Self::ForgottenByWriter,
    ];
}

/// What the writers do. None makes the map much larger than it was.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Work {
    /// Inserts and removals of random keys.
    Churn,
    /// Pops, from the front for one half of the updates and then from the back.
    Pops,
    /// Inserts of ascending new keys, with removals a little behind.
    Appends,
    /// `extend` by short runs. The first half overwrite the same leaf, so that no single insert
    /// renews its path for them.
    Extend,
    /// `retain` of all but some keys, which are then put back.
    Retain,
}

/// A value has its key in the low half, so one that has been freed and reused shows.
fn value(key: u64, version: u64) -> u64 {
    (version + 1) << 32 | key
}

fn is_intact(&(key, value): &Entry) -> bool {
    value as u32 == key as u32
}

/// The size of a run.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// The map starts with the keys below this.
    pub len: u64,
    /// Among all the writers.
    pub updates: u64,
    pub writers: u64,
    /// How many bytes a view may add, beyond twice the map's.
    pub slack: i64,
}

/// Makes a map of some entries.
pub type Make<'a> = &'a dyn Fn(&[Entry]) -> Boxed<'static>;

/// Adds up what several threads allocate, which `measure` counts for each alone.
#[derive(Default)]
struct Meter {
    live: AtomicI64,
    peak: AtomicI64,
}

impl Meter {
    fn during(&self, work: impl FnOnce()) {
        let used = measure(work);
        let before = self.live.fetch_add(used.bytes_current, Relaxed);
        self.peak.fetch_max(before + used.bytes_max as i64, Relaxed);
    }
}

impl Trial {
    /// Asserts that `view` adds no more than it may, and that it reads what it should afterwards.
    pub fn assert_bounded(self, make: Make<'_>, view: View, work: Work) {
        let (entries, len) = (identity(0..self.len), self.len);
        let (mut map, size) = load(make, &entries);
        let added = {
            let map = &*map;
            let snapshot = (view == View::Snapshot).then(|| map.snapshot());
            let pin = matches!(view, View::Iterator | View::IdlePin).then(|| map.pin());
            let reader = snapshot.as_deref().map(|it| it as _).or(pin.as_deref().map(|it| it as _));
            let reader: Option<&dyn crate::Reader> = reader;
            let held = reader.map(|it| [0, 1, len / 2, len - 1].map(|key| (key, it.hold(key))));
            let mut iterator = reader.filter(|_| view != View::IdlePin).map(|it| it.range(ALL));
            if let Some(iterator) = &mut iterator {
                assert_eq!(iterator.nth(len as usize / 2), Some((len / 2, len / 2)));
                assert_eq!(iterator.next_back(), Some((len - 1, len - 1)));
            }
            if view == View::ForgottenPin {
                in_parallel(1, |_| map.pin().forget());
            }

            let meter = Meter::default();
            in_parallel(self.writers, |writer| {
                if view == View::ForgottenByWriter && writer == 0 {
                    map.pin().forget();
                }
                self.write(map, work, writer, &meter, &mut |_| ());
            });
            assert_eq!(map.garbage().aged_views, 1, "{view:?} under {work:?}");

            // A flush frees all that it may, so anything that would be freed early is freed now.
            map.flush();
            for (key, value) in held.into_iter().flatten() {
                assert_eq!(value.expect("the key was there")(), key, "a reference changed");
            }
            let rest = iterator.map(Vec::from_iter);
            let unread = &entries[len as usize / 2 + 1..len as usize - 1];
            if let Some(snapshot) = &snapshot {
                assert!(rest.as_deref() == Some(unread), "a snapshot's iterator changed");
                assert!(snapshot.range(ALL).eq(entries.iter().copied()), "a snapshot changed");
                assert!((0..len).step_by(7).all(|key| snapshot.get(key) == Some(key)));
            } else if let Some(rest) = rest {
                assert_scan(&rest, unread, work);
            }
            if let Some(pin) = &pin {
                assert!(pin.range(ALL).eq(map.entries()), "a pin does not see the present");
            }
            meter.peak.into_inner()
        };
        map.check().expect("a tree at rest is strict");
        println!("{view:?} under {work:?} added {added} bytes to {size}");
        assert!(added <= 2 * size + self.slack, "{view:?} under {work:?} added too much");
    }

    /// The first writer takes `count` snapshots at even intervals, and keeps the last two. Asserts
    /// that each reads what it did at first, and that the memory in use does not rise.
    pub fn assert_rolling_is_flat(self, make: Make<'_>, count: u64) {
        let (map, size) = load(make, &identity(0..self.len));
        let (map, meter) = (&*map, Meter::default());
        let interval = self.updates / self.writers / count;
        let digest = |view: &dyn crate::Reader| {
            view.range((Excluded(self.len.saturating_sub(2_000)), Unbounded))
                .fold(0, |sum: u64, (_, value)| sum.rotate_left(1) ^ value)
        };
        let most_aged = in_parallel(self.writers, |writer| {
            let (mut kept, mut most_aged) = (VecDeque::new(), 0);
            self.write(map, Work::Churn, writer, &meter, &mut |done| {
                if writer == 0 && done % interval == 0 {
                    most_aged = most_aged.max(map.garbage().aged_views);
                    let snapshot = map.snapshot();
                    kept.push_back((digest(&*snapshot), snapshot));
                    if kept.len() > 2 {
                        let (seen, oldest) = kept.pop_front().expect("there are three");
                        assert_eq!(digest(&*oldest), seen, "a snapshot changed");
                    }
                }
            });
            most_aged
        })[0];
        let added = meter.peak.into_inner();
        println!("{count} overlapping snapshots added {added} bytes to {size}");
        assert!(most_aged >= 2, "the snapshots did not age");
        assert!(added <= 2 * 2 * size + self.slack, "two snapshots at a time added too much");
    }

    /// One writer's share of `work`. It tells `between` how many updates it has made so far.
    fn write(
        self,
        map: &dyn Subject<'_>,
        work: Work,
        writer: u64,
        meter: &Meter,
        between: &mut dyn FnMut(u64),
    ) {
        let (rng, share) = (&mut Rng::with_seed(writer), self.updates / self.writers);
        let mut done = 0;
        while done < share {
            // Short enough that the meter lags little behind the other writers.
            let pause = share.min(done + 64);
            meter.during(|| {
                while done < pause {
                    between(done);
                    done += self.step(map, work, rng, done * self.writers + writer);
                }
            });
        }
    }

    /// Makes update number `number` and perhaps some more, and says how many. Only pops remove a
    /// multiple of four.
    fn step(self, map: &dyn Subject<'_>, work: Work, rng: &mut Rng, number: u64) -> u64 {
        let (key, is_early) = (rng.u64(..self.len), 2 * number < self.updates);
        match work {
            Work::Churn if key % 4 != 0 && rng.u8(..4) == 0 => _ = map.pin().remove(key),
            Work::Churn => _ = map.pin().insert(key, value(key, number)),
            Work::Pops => {
                let popped = if is_early { map.pin().pop_first() } else { map.pin().pop_last() };
                assert!(popped.is_some_and(|entry| is_intact(&entry)), "a pop gave {popped:?}");
            }
            Work::Appends => {
                let (key, lag) = (self.len + number, 20 * self.writers);
                map.pin().insert(key, value(key, number));
                if number >= 2 * lag {
                    assert!(map.pin().remove(key - 2 * lag).is_some());
                }
                return 2;
            }
            Work::Extend => {
                let start = if is_early { 0 } else { key.min(self.len - 8) };
                map.extend(&Vec::from_iter((start..start + 8).map(|it| (it, value(it, number)))));
            }
            Work::Retain => {
                let first = (key % 16) | 1;
                map.pin().retain(&mut |(key, _)| key % 16 != first);
                let removed = (first..self.len).step_by(16);
                removed.clone().for_each(|it| _ = map.pin().insert(it, value(it, number)));
                return 2 * removed.count() as u64;
            }
        }
        1
    }
}

/// A map of `entries`, and the bytes that it has allocated.
fn load(make: Make<'_>, entries: &[Entry]) -> (Boxed<'static>, i64) {
    let mut map = None;
    let size = measure(|| map = Some(make(entries))).bytes_current;
    (map.expect("it has been made"), size)
}

/// Asserts that `rest` could come from a plain scan, which had yet to read `unread` when `work`
/// began.
fn assert_scan(rest: &[Entry], unread: &[Entry], work: Work) {
    let keys = unread[0].0..=unread[unread.len() - 1].0;
    assert!(rest.is_sorted_by(|a, b| a.0 < b.0), "an iterator's keys do not ascend");
    assert!(rest.iter().all(|entry| is_intact(entry) && keys.contains(&entry.0)));
    let lasting = |entries: &[Entry]| entries.iter().filter(|entry| entry.0 % 4 == 0).count();
    assert!(work == Work::Pops || lasting(rest) == lasting(unread), "an iterator skipped keys");
}
