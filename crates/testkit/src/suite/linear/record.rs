//! Making operations overlap, on a machine that may have few cores and no idle one.
//!
//! The threads take calls from one script, so a history needs no particular thread
//! to be running. Whoever finishes a script's last call writes the next script.
//!
//! A script starts once two threads have met, or one has waited in vain. A call is
//! held up at random comparisons, clones and drops, where its thread waits for the
//! others, gives up its core, or makes the next calls itself.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};
use std::{slice, thread};

use fastrand::Rng;

use super::{Answer, Call, Event, History, Object};
use crate::suite::ledger::intercepting;
use crate::suite::{SetOnDrop, in_parallel};

const THREADS: u64 = 3;
/// The least number of calls in a history.
const CALLS: usize = 24;
/// How many calls one thread may have held up. The checker's time is exponential in it.
const MAX_DEPTH: u32 = 3;
/// How long a thread spins for company between scripts.
const PATIENCE: Duration = Duration::from_micros(150);
/// How long it spins within a call.
const PAUSE: Duration = Duration::from_micros(10);

/// One history in the making.
struct Round<C: Call> {
    number: usize,
    start: C::State,
    /// A thread takes one group of calls at a time.
    script: Vec<Vec<C>>,
    calls: usize,
    clock: AtomicU32,
    /// Counts threads. Like `taken`, it publishes nothing, so it is relaxed.
    arrived: AtomicUsize,
    taken: AtomicUsize,
    finished: AtomicUsize,
}

impl<C: Call> Round<C> {
    fn tick(&self) -> u32 {
        // AcqRel: pairs with itself, so that a call sees all that ended before it began.
        self.clock.fetch_add(1, AcqRel)
    }
}

struct Run<'a, C: Call> {
    object: &'a dyn Object<C>,
    seed: u64,
    /// The last is never played: it only holds the end of the one before.
    rounds: Vec<OnceLock<Round<C>>>,
    /// Some thread has left, so no further round will open.
    is_over: AtomicBool,
}

impl<C: Call> Run<'_, C> {
    fn rng(&self, stream: u64) -> Rng {
        Rng::with_seed(self.seed << 32 | stream).fork()
    }

    fn open(&self, number: usize) {
        let (start, rng) = (self.object.state(), &mut self.rng(THREADS + number as u64));
        let (mut likely, mut script, mut calls) = (start.clone(), Vec::new(), 0);
        while calls < CALLS {
            let group = self.object.choose(rng, number, &likely);
            group.iter().for_each(|call| _ = call.on_model(&mut likely));
            calls += group.len();
            // Kept together, the calls land inside each other in just this order.
            // Apart, they race on different threads.
            if rng.u8(..4) > 0 {
                script.push(group);
            } else {
                script.extend(group.into_iter().map(|call| vec![call]));
            }
        }
        let (clock, arrived, taken, finished) = Default::default();
        let round = Round { number, start, script, calls, clock, arrived, taken, finished };
        assert!(self.rounds[number].set(round).is_ok(), "a round opens once");
    }

    /// Gives `None` if the round will never open, because a thread has panicked.
    fn wait_for(&self, number: usize) -> Option<&Round<C>> {
        let slot = &self.rounds[number];
        // Relaxed: a thread that sees the flag too early only takes no further part.
        while !spin(PATIENCE, || slot.get().is_some()) && !self.is_over.load(Relaxed) {
            thread::yield_now();
        }
        slot.get()
    }
}

/// Gives whether `is_ready` came true within `limit`.
fn spin(limit: Duration, is_ready: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !is_ready() {
        if start.elapsed() > limit {
            return false;
        }
        std::hint::spin_loop();
    }
    true
}

/// A call that has returned, but whose answer has yet to be logged.
struct Unread<'a, C: Call> {
    began: u32,
    ended: u32,
    call: &'a C,
    answer: Answer<'a, C::Output>,
}

/// Where a call, and those made inside it, are held up.
#[derive(Clone, Copy)]
enum Style {
    /// Only the outer call is, anywhere. The others run whole and in order.
    Outermost,
    /// Each is at once, which piles up unfinished repairs.
    Early,
    /// Most are, anywhere.
    Mixed,
}

struct Worker<'a, C: Call> {
    run: &'a Run<'a, C>,
    thread: u64,
    rng: Rng,
    style: Style,
    /// What is left of the group that it took last.
    group: slice::Iter<'a, C>,
    unread: Vec<Unread<'a, C>>,
    /// Each event, with the number of its round.
    log: Vec<(usize, Event<C>)>,
}

impl<'a, C: Call> Worker<'a, C> {
    fn play(&mut self, round: &'a Round<C>) {
        round.arrived.fetch_add(1, Relaxed);
        spin(PATIENCE, || round.arrived.load(Relaxed) > 1);
        while self.make_call(round, 0) {
            if self.rng.u8(..4) == 0 {
                self.read_answers(round);
            }
        }
        self.read_answers(round);
    }

    fn next_call(&mut self, round: &'a Round<C>) -> Option<&'a C> {
        while self.group.len() == 0 {
            self.group = round.script.get(round.taken.fetch_add(1, Relaxed))?.iter();
        }
        self.group.next()
    }

    /// Makes the script's next call, if there is one, inside `depth` others.
    fn make_call(&mut self, round: &'a Round<C>, depth: u32) -> bool {
        let Some(call) = self.next_call(round) else { return false };
        if depth == 0 {
            let styles = [Style::Outermost, Style::Outermost, Style::Early, Style::Mixed];
            self.style = styles[self.rng.usize(..styles.len())];
        }
        let object = self.run.object;
        let mut countdown = self.countdown(depth, false);
        let mut interrupt = |_| match &mut countdown {
            Some(0) => {
                self.hold_up(round, depth);
                countdown = self.countdown(depth, true);
            }
            Some(left) => *left -= 1,
            None => {}
        };
        let began = round.tick();
        let answer = intercepting(&mut interrupt, || object.perform(call));
        self.unread.push(Unread { began, ended: round.tick(), call, answer });
        // AcqRel: pairs with itself, so that the last to finish sees every update.
        if round.finished.fetch_add(1, AcqRel) + 1 == round.calls {
            self.run.open(round.number + 1);
        }
        true
    }

    /// How many chances to hold up a call to let pass, if one is to be taken.
    fn countdown(&mut self, depth: u32, was_held: bool) -> Option<u32> {
        let limit = match self.style {
            _ if depth == MAX_DEPTH || (was_held && self.rng.bool()) => return None,
            Style::Outermost if depth > 0 => return None,
            Style::Early if !was_held => 2,
            _ => [4, 16, 16, 24][self.rng.usize(..4)],
        };
        Some(self.rng.u32(..limit))
    }

    fn hold_up(&mut self, round: &'a Round<C>, depth: u32) {
        let calls = self.rng.usize(1..=4);
        match self.rng.u32(..1024) {
            // Rare, because on a busy machine it costs whole time slices.
            0 => thread::yield_now(),
            1..192 => {
                let goal = round.finished.load(Relaxed) + calls;
                spin(PAUSE, || round.finished.load(Relaxed) >= goal);
            }
            _ => (0..calls).for_each(|_| _ = self.make_call(round, depth + 1)),
        }
    }

    fn read_answers(&mut self, round: &Round<C>) {
        for Unread { began, ended, call, answer } in self.unread.drain(..) {
            let output = match answer {
                Answer::Now(output) => output,
                Answer::Later(read) => read(),
            };
            let event = Event { thread: self.thread, began, ended, call: call.clone(), output };
            self.log.push((round.number, event));
        }
    }
}

/// Records `count` histories of `object`, each starting where the last ended.
pub(super) fn record<C: Call>(object: &dyn Object<C>, seed: u64, count: usize) -> Vec<History<C>> {
    let rounds = (0..=count).map(|_| OnceLock::new()).collect();
    let run = &Run { object, seed, rounds, is_over: AtomicBool::new(false) };
    let _seed = ReportSeed(seed);
    run.open(0);
    // Left alone, a scheduler may keep such brief threads on one core throughout.
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let first_core = run.rng(u32::MAX.into()).usize(..=cores.len());
    let logs = in_parallel(THREADS, |thread| {
        if let Some(&core) = cores.iter().cycle().nth(first_core + thread as usize) {
            core_affinity::set_for_current(core);
        }
        let _leave = SetOnDrop(&run.is_over);
        let (rng, unread, log) = (run.rng(thread), Vec::new(), Vec::new());
        let mut worker =
            Worker { run, thread, rng, style: Style::Mixed, group: [].iter(), unread, log };
        (0..count).map_while(|number| run.wait_for(number)).for_each(|round| worker.play(round));
        worker.log
    });

    let state = |number: usize| run.rounds[number].get().expect("it has opened").start.clone();
    let empty = |number| History { start: state(number), events: vec![], end: state(number + 1) };
    let mut histories = Vec::from_iter((0..count).map(empty));
    for (number, event) in logs.into_iter().flatten() {
        histories[number].events.push(event);
    }
    histories.iter_mut().for_each(|history| history.events.sort_by_key(|event| event.began));
    histories
}

/// Prints the seed if a call panics.
struct ReportSeed(u64);

impl Drop for ReportSeed {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("the recording had seed {}", self.0);
        }
    }
}
