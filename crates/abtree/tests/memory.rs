//! Memory that must come back, whatever the threads that left it go on to do.
//!
//! Bytes are counted for the whole process, so the tests take turns.

#![cfg(not(any(loom, llx_steps, miri)))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier, Mutex, MutexGuard, PoisonError};
use std::thread;

use llx_abtree::AbTreeMap;
use llx_sync::OnDrop;

/// The bytes that have been allocated and freed, and the number of allocations.
struct Counting {
    allocated: AtomicUsize,
    freed: AtomicUsize,
    calls: AtomicUsize,
}

#[global_allocator]
static HEAP: Counting = Counting {
    allocated: AtomicUsize::new(0),
    freed: AtomicUsize::new(0),
    calls: AtomicUsize::new(0),
};

// SAFETY: it forwards every call to `System`.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.allocated.fetch_add(layout.size(), Relaxed);
        self.calls.fetch_add(1, Relaxed);
        // SAFETY: the caller meets the same requirements.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.freed.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller meets the same requirements, and `System` gave the block.
        unsafe { System.dealloc(block, layout) }
    }
}

fn live_bytes() -> isize {
    HEAP.allocated.load(Relaxed).wrapping_sub(HEAP.freed.load(Relaxed)).cast_signed()
}

fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `first` on each of `count` threads that are alive at once, and then `then` on this one.
/// It does all that twice: with the threads exited, and with them idle.
fn after_threads<S: Sync>(
    count: usize,
    set_up: impl Fn() -> S,
    first: impl Fn(&S, u64) + Sync,
    then: impl Fn(&S),
) {
    for exit in [true, false] {
        let (state, step) = (&set_up(), &Barrier::new(count + 1));
        thread::scope(|scope| {
            let first = &first;
            let threads = Vec::from_iter((0..count as u64).map(|index| {
                scope.spawn(move || {
                    first(state, index);
                    step.wait();
                    step.wait();
                })
            }));
            step.wait();
            let release = OnDrop(|| _ = step.wait());
            if exit {
                drop(release);
                threads.into_iter().for_each(|thread| thread.join().unwrap());
            }
            then(state);
        });
    }
}

fn numbers(len: u64) -> AbTreeMap<u64, u64> {
    let map = AbTreeMap::new();
    (0..len).for_each(|key| _ = map.pin().insert(key, key));
    map
}

#[test]
fn a_map_that_lives_briefly_makes_few_allocations() {
    let _turn = take_turn();
    // The least of several, since the test harness allocates too.
    let calls = (0..20).map(|_| {
        let before = HEAP.calls.load(Relaxed);
        drop(numbers(3));
        HEAP.calls.load(Relaxed) - before
    });
    // Five nodes, two slots, a store and its list. A high thread id needs two more.
    let most = if llx_sync::Thread::current().id() < 32 { 9 } else { 11 };
    let calls = calls.min().unwrap();
    assert!(calls <= most, "{calls} allocations");
}

#[test]
fn reads_free_a_map_that_another_thread_cleared_under_a_pin() {
    let _turn = take_turn();
    let clear = |(map, _): &(AbTreeMap<u64, u64>, isize), _| {
        let _reader = map.pin_owned();
        map.pin().clear();
    };
    let set_up = || {
        let before = live_bytes();
        (numbers(100_000), before)
    };
    after_threads(1, set_up, clear, |(map, before)| {
        assert!(live_bytes() - before > 1_000_000, "the pin held nothing back");
        (0..200_000).for_each(|key| assert!(map.pin().get(&key).is_none()));
        let left = live_bytes() - before;
        assert!(left < 16_000, "{left} bytes are left");
    });
}

#[test]
fn reads_drop_every_value_that_an_idle_thread_removed() {
    let _turn = take_turn();
    type State = (AbTreeMap<u64, Arc<()>>, Arc<()>);
    let set_up = || {
        let (map, socket): State = Default::default();
        (0..3_000).for_each(|key| _ = map.pin().insert(key, Arc::clone(&socket)));
        (map, socket)
    };
    let remove = |(map, _): &State, _| (0..1_000).for_each(|key| _ = map.pin().remove(&key));
    after_threads(1, set_up, remove, |(map, socket)| {
        assert!(Arc::strong_count(socket) > 2_001);
        (0..10_000).for_each(|key| _ = map.pin().get(&key));
        assert_eq!(Arc::strong_count(socket), 2_001);
    });
}

#[test]
fn a_small_map_has_little_slack_however_its_writers_take_turns() {
    const MAPS: usize = 100;
    const WRITES: u64 = 200;
    let _turn = take_turn();
    for (threads, writes_per_turn) in [(1, WRITES), (8, WRITES), (8, 10), (8, 1)] {
        let before = live_bytes();
        let maps = Vec::from_iter((0..MAPS).map(|_| numbers(16)));
        // The lock keeps a thread from being descheduled under a pin while others write.
        let (round, lock) = (Barrier::new(threads), Mutex::new(()));
        let write = || {
            for turn in 0..WRITES / writes_per_turn {
                for map in &maps {
                    let _alone = lock.lock();
                    (0..writes_per_turn).for_each(|at| _ = map.pin().insert((turn + at) % 16, at));
                }
                round.wait();
            }
            round.wait();
        };
        thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(write)));
        let each = (live_bytes() - before) / MAPS as isize;
        println!("{threads} threads, {writes_per_turn} writes a turn: {each} bytes a map");
        assert!(each < 16_000);
    }
}

#[test]
fn a_small_map_soon_recovers_from_a_stalled_pin() {
    let _turn = take_turn();
    let before = live_bytes();
    let map = numbers(16);
    let write = |count| (0..count).for_each(|at| _ = map.pin().insert(at % 16, at));
    let stalled = map.pin_owned();
    write(1_000);
    drop(stalled);
    write(300);
    let left = live_bytes() - before;
    assert!(left < 16_000, "{left} bytes are left");
}

#[test]
fn idle_and_exited_threads_add_no_garbage() {
    let _turn = take_turn();
    type State = (AbTreeMap<u64, Arc<()>>, Arc<()>);
    let peak = |(map, value): &State| {
        let overwrite =
            |_| (map.pin().insert(0, Arc::clone(value)).is_some(), Arc::strong_count(value)).1;
        (0..5_000).map(overwrite).max().unwrap()
    };
    for len in [1, 2_000] {
        let set_up = || {
            let state = State::default();
            (0..len).for_each(|key| _ = state.0.pin().insert(key, Arc::default()));
            state
        };
        let alone = peak(&set_up());
        for writes in [false, true] {
            let visit = |(map, _): &State, index| match writes {
                true => _ = map.pin().insert(len + index, Arc::default()),
                false => _ = map.pin().get(&0),
            };
            after_threads(512, set_up, visit, |state| {
                let beside = peak(state);
                println!("{len} entries, writes: {writes}: {beside} values, and {alone} alone");
                // The writers' entries make a small map larger, and so allow it more garbage.
                assert!(beside <= if writes { 200 } else { 2 * alone });
                assert_eq!(state.0.len() as u64, len + if writes { 512 } else { 0 });
            });
        }
    }
}

#[test]
fn no_write_handles_much_of_another_threads_backlog() {
    let _turn = take_turn();
    let pile_up = |map: &AbTreeMap<u64, u64>, _| {
        // A pin that goes on reading holds all the garbage.
        let reader = map.pin_owned();
        for value in 0..100_000 {
            map.pin().insert(0, value);
            assert_eq!(reader.get(&0), Some(&value));
        }
    };
    let handled = || HEAP.allocated.load(Relaxed) + HEAP.freed.load(Relaxed);
    after_threads(
        1,
        || numbers(2_000),
        pile_up,
        |map| {
            let backlog = live_bytes();
            for value in 0..100_000 {
                let before = handled();
                map.pin().insert(1, value);
                let bytes = handled() - before;
                assert!(bytes < 100_000, "one write allocated and freed {bytes} bytes");
            }
            assert!(backlog - live_bytes() > 100_000 * 100, "the backlog is still there");
        },
    );
}

/// If one thread gathered them all, its share of the processors would have to free what every
/// thread makes.
#[test]
fn a_writer_that_stalls_has_adopted_one_backlog_and_left_the_rest_to_others() {
    const THREADS: usize = 8;
    /// Too few to age a pin.
    const EACH: usize = 400;
    static DROPPED: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static STALL: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) });

    /// It is true in the backlogs.
    struct Value(bool);

    impl Drop for Value {
        fn drop(&mut self) {
            if self.0 {
                DROPPED.fetch_add(1, Relaxed);
                STALL.take().into_iter().for_each(|stall| stall());
            }
        }
    }

    type State = (Arc<AbTreeMap<u64, Value>>, Barrier);
    fn write(map: &AbTreeMap<u64, Value>, count: usize, is_backlog: bool) {
        // Each kind has its own key, so that later writes retire no value of a backlog.
        (0..count).for_each(|_| _ = map.pin().insert(is_backlog.into(), Value(is_backlog)));
    }

    let _turn = take_turn();
    let set_up = || {
        DROPPED.store(0, Relaxed);
        (Arc::new((0..2_000).map(|key| (key, Value(false))).collect()), Barrier::new(THREADS))
    };
    let pile_up = |(map, together): &State, _| {
        let _reader = map.pin_owned();
        together.wait();
        write(map, EACH, true);
        together.wait();
    };
    after_threads(THREADS, set_up, pile_up, |(map, _)| {
        let (shared, meanwhile) = (Arc::clone(map), Arc::new(AtomicUsize::new(0)));
        let seen = Arc::clone(&meanwhile);
        STALL.set(Some(Box::new(move || {
            thread::spawn(move || write(&shared, 20_000, false)).join().unwrap();
            seen.store(DROPPED.load(Relaxed), Relaxed);
        })));
        write(map, 20_000, false);
        let dropped = meanwhile.load(Relaxed);
        assert!(dropped >= (THREADS - 2) * EACH, "another thread could free only {dropped} values");
    });
}
