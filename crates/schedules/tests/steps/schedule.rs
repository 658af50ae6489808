//! When a thread is interrupted, and which one runs next.
//!
//! A switch at every step would keep the threads abreast, and most races need one to
//! stand still for long. So each round draws a rate of switching, and a few *hot*
//! lines of code at which a switch is likely, however seldom they run. A thread that
//! is interrupted may be left behind for many turns.
//!
//! Reads are short, so they have a higher rate of their own.

use std::cell::RefCell;
use std::ops::Range;
use std::panic::Location;

use fastrand::Rng;
use llx_sync::tasks::{self, Access};
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};

use crate::quarantine;

/// Far more than any round takes. A thread that waits for another gets here.
const MAX_STEPS: u64 = 1_000_000;

/// A thread that only reads is also interrupted at one step in so many.
const READ_PERIOD: u32 = 24;

/// The state of the run on this real thread.
struct Dice {
    seed: u64,
    rng: Rng,
    /// A thread is interrupted at one step in so many.
    period: u32,
    /// Chooses the hot lines.
    salt: u64,
    /// One line in so many is hot.
    hot_period: u64,
    /// One interruption in so many is a long one.
    stall_period: u32,
    /// Whether the next step is interrupted in any case.
    is_due: bool,
    steps: u64,
    switches: u64,
    /// The first use of freed memory.
    stray: Option<&'static Location<'static>>,
}

thread_local! {
    static DICE: RefCell<Dice> = RefCell::new(Dice::new(0));
}

impl Dice {
    fn new(seed: u64) -> Self {
        let rng = Rng::with_seed(seed);
        let (steps, switches, stray) = (0, 0, None);
        Self {
            seed,
            rng,
            period: 1,
            salt: 0,
            hot_period: 1,
            stall_period: 1,
            is_due: false,
            steps,
            switches,
            stray,
        }
    }

    fn interrupts(&mut self, site: &Location<'_>) -> bool {
        let line = u64::from(site.line()) << 8 ^ site.file().len() as u64;
        let hash = (line ^ self.salt).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        std::mem::take(&mut self.is_due)
            || self.rng.u32(..if hash.is_multiple_of(self.hot_period) { 3 } else { self.period })
                == 0
    }
}

/// The seed of the current run.
pub fn seed() -> u64 {
    DICE.with_borrow(|dice| dice.seed)
}

/// Random numbers that depend on the seed.
pub fn rng() -> Rng {
    DICE.with_borrow_mut(|dice| dice.rng.fork())
}

/// How often threads have been interrupted in this run.
pub fn switches() -> u64 {
    DICE.with_borrow(|dice| dice.switches)
}

/// Draws the way in which the next round is scheduled.
pub fn begin_round() {
    DICE.with_borrow_mut(|dice| {
        dice.period = [8, 40, 200, 200, 1_000][dice.rng.usize(..5)];
        dice.salt = dice.rng.u64(..);
        dice.hot_period = [4, 12, 12, 30][dice.rng.usize(..4)];
        dice.stall_period = [2, 6, 30][dice.rng.usize(..3)];
        dice.steps = 0;
    });
}

/// Runs `body` as the life of a thread that may be interrupted at any step.
pub fn racing<T>(only_reads: bool, body: impl FnOnce() -> T) -> T {
    fn scheduler<const ONLY_READS: bool>(access: Access) {
        let interrupts = |dice: &mut Dice| {
            dice.interrupts(access.site) || ONLY_READS && dice.rng.u32(..READ_PERIOD) == 0
        };
        if DICE.with_borrow_mut(interrupts) {
            shuttle::thread::yield_now();
        }
        observe(access);
    }
    let scheduler = if only_reads { scheduler::<true> } else { scheduler::<false> };
    // SAFETY: a run uses its map only in these tasks, and no view leaves one.
    unsafe { tasks::run(scheduler, body) }
}

/// Between two calls, makes it likely that the others go on.
pub fn pause() {
    DICE.with_borrow_mut(|dice| dice.is_due = dice.rng.u8(..3) == 0);
}

/// Runs `body` as the life of the only thread.
pub fn alone<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: as above.
    unsafe { tasks::run(observe, body) }
}

/// It only notes a stray access, since a panic inside an SCX may abort.
fn observe(access: Access) {
    let is_freed = quarantine::is_freed(access.address);
    let steps = DICE.with_borrow_mut(|dice| {
        if is_freed {
            dice.stray.get_or_insert(access.site);
        }
        dice.steps += 1;
        dice.steps
    });
    assert!(steps != MAX_STEPS, "the round never ends; it is now at {}", access.site);
}

/// Asserts that the run has used no freed memory so far.
pub fn assert_no_stray_access() {
    if let Some(site) = DICE.with_borrow(|dice| dice.stray) {
        panic!("freed memory was used at {site}");
    }
}

/// Starts one run for each seed, and chooses who goes on after an interruption.
pub struct Stalling {
    seeds: Range<u64>,
    /// For each task, the switch until which it runs only if no other can.
    stalled_until: Vec<u64>,
}

impl Stalling {
    pub fn new(seeds: Range<u64>) -> Self {
        Self { seeds, stalled_until: Vec::new() }
    }
}

impl Scheduler for Stalling {
    fn new_execution(&mut self) -> Option<Schedule> {
        let seed = self.seeds.next()?;
        DICE.set(Dice::new(seed));
        self.stalled_until.clear();
        Some(Schedule::new(seed))
    }

    fn next_task(
        &mut self,
        runnable: &[&Task],
        current: Option<TaskId>,
        is_interrupted: bool,
    ) -> Option<TaskId> {
        // So the main task starts all of a round's threads before any runs.
        if !is_interrupted && runnable.iter().any(|task| Some(task.id()) == current) {
            return current;
        }
        let tasks = runnable.iter().map(|task| usize::from(task.id()) + 1).max()?;
        self.stalled_until.resize(self.stalled_until.len().max(tasks), 0);
        DICE.with_borrow_mut(|dice| {
            if let Some(current) = current.filter(|_| is_interrupted) {
                dice.switches += 1;
                let is_long = dice.rng.u32(..dice.stall_period) == 0;
                let turns = if is_long { 1 << dice.rng.u32(2..10) } else { 1 };
                self.stalled_until[usize::from(current)] = dice.switches + turns;
            }
            let turn = |task: &TaskId| {
                (self.stalled_until[usize::from(*task)].max(dice.switches), dice.rng.u32(..))
            };
            runnable.iter().map(|task| task.id()).min_by_key(turn)
        })
    }

    fn next_u64(&mut self) -> u64 {
        DICE.with_borrow_mut(|dice| dice.rng.u64(..))
    }
}
