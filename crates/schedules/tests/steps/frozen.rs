//! A thread is frozen before each of its accesses in turn, while generations pass and garbage is
//! freed and overwritten.
//!
//! The threads are tasks that take turns as they are told. So two can be frozen and resumed in
//! either order, and the quarantine sees all that any of them frees or touches.

use std::cell::{Cell, RefCell};
use std::ops::Bound::Excluded;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use llx_sync::tasks::{self, Access};
use shuttle::scheduler::RoundRobinScheduler;
use shuttle::thread::JoinHandle;
use testkit::{ALL, Boxed, Model, Op};

use crate::history::{Event, History};
use crate::run::{Tree, perform, runner};
use crate::schedule::{self, alone};
use crate::script::Call;
use crate::{objects, quarantine};

/// Where the running task is frozen next.
#[derive(Clone, Copy)]
enum Stop {
    /// Once it has made so many more accesses.
    After(usize),
    /// Before its next access from the crate in this folder.
    In(&'static str),
    Never,
}

/// The thread has its id, and so a lease that no other has extended.
const BEFORE_PIN: Stop = Stop::In("debra");
/// An update has found its leaf.
const BEFORE_LLX: Stop = Stop::In("scx-core");

/// The turn of the task that directs the others.
const MAIN: usize = 0;

thread_local! {
    static TURN: Cell<usize> = const { Cell::new(MAIN) };
    static STOP: Cell<Stop> = const { Cell::new(Stop::Never) };
    /// The accesses in the present turn.
    static STEPS: Cell<usize> = const { Cell::new(0) };
}

fn wait_for(turn: usize) {
    while TURN.get() != turn {
        shuttle::thread::yield_now();
    }
}

fn before(access: Access) {
    loop {
        let is_due = match STOP.get() {
            Stop::After(steps) => STEPS.get() == steps,
            Stop::In(folder) => access.site.file().contains(folder),
            Stop::Never => false,
        };
        if !is_due {
            break;
        }
        wait_for(TURN.replace(MAIN));
    }
    STEPS.set(STEPS.get() + 1);
    assert!(!quarantine::is_freed(access.address), "freed memory was used at {}", access.site);
}

/// A thread that makes one call, and runs only when it is told to.
struct Victim {
    turn: usize,
    thread: JoinHandle<Event>,
    is_over: Arc<std::sync::OnceLock<()>>,
}

impl Victim {
    /// Lets it run up to `stop`. Returns how many accesses it made.
    fn run(&self, stop: Stop) -> usize {
        STEPS.set(0);
        if self.is_over.get().is_none() {
            STOP.set(stop);
            TURN.set(self.turn);
            wait_for(MAIN);
        }
        STEPS.get()
    }
}

/// A map of the even keys from 2 to twice its length, and all that has been done to it.
struct Scene {
    map: Arc<Boxed<'static>>,
    victims: Cell<usize>,
    events: RefCell<Vec<Event>>,
}

impl Scene {
    fn start(&self, call: Call) -> Victim {
        let turn = self.victims.replace(self.victims.get() + 1) + 1;
        let (map, is_over) = (Arc::clone(&self.map), Arc::<std::sync::OnceLock<()>>::default());
        let end = Arc::clone(&is_over);
        let thread = shuttle::thread::spawn(move || {
            wait_for(turn);
            // SAFETY: the map is used only in this real thread's tasks, and no view leaves one.
            let event = unsafe { tasks::run(before, || perform(turn, call, &**map)) };
            drop(map);
            end.get_or_init(|| ());
            TURN.set(MAIN);
            event
        });
        Victim { turn, thread, is_over }
    }

    /// Lets `victim` end, and returns how many more accesses that took.
    fn finish(&self, victim: Victim) -> usize {
        let steps = victim.run(Stop::Never);
        self.events.borrow_mut().push(victim.thread.join().expect("a panic ends the run"));
        steps
    }

    /// Makes `calls` without interruption, and returns the last one's result.
    fn make(&self, calls: &[Call]) -> Vec<testkit::Entry> {
        let mut events = self.events.borrow_mut();
        alone(|| events.extend(calls.iter().map(|&call| perform(MAIN, call, &**self.map))));
        events.last().expect("there are calls").output.clone()
    }

    /// A generation begins, and the path to `key` is copied. Nothing is rebalanced for its own
    /// sake, so no debt of a frozen thread's is paid by chance.
    fn renew(&self, key: u64) {
        self.make(&[Call::Age, Call::Pinned(Op::Add(key & !1, 1)), FLUSH]);
    }

    /// Generations pass, and in each the nodes around `key` are replaced and freed. Asserts that
    /// no frozen thread holds back what is written after that.
    fn churn(&self, key: u64) {
        for _ in 0..2 {
            let ops = [Op::Add(key, 1), Op::Remove(key - 2), Op::Add(key + 1, 1), Op::Add(2, 1)];
            self.make(&[Call::Age]);
            self.make(&ops.map(Call::Pinned));
            self.make(&[Op::Remove(key + 1), Op::Add(key - 2, 1), Op::Flush].map(Call::Pinned));
        }
        let overwrite = [Call::Pinned(Op::Add(key, 1)), FLUSH];
        self.make(&overwrite);
        let live = objects::live();
        self.make(&overwrite);
        assert_eq!(objects::live(), live, "a frozen thread holds back new garbage");
    }
}

const FLUSH: Call = Call::Pinned(Op::Flush);

/// Runs `plot` on a map of `len` keys. The history must be linearizable, the tree strict, and
/// each key and value dropped once.
fn play<T: Send + 'static>(
    tree: &'static Tree,
    len: u64,
    context: &dyn Fn() -> String,
    plot: impl Fn(&Scene) -> T + Send + Sync + 'static,
) -> T {
    let result = Arc::new(std::sync::Mutex::new(None));
    let slot = Arc::clone(&result);
    let run = move || {
        schedule::begin_round();
        let start = Model::from_iter((1..=len).map(|index| (2 * index, index << 32)));
        // Grown by insertion, which leaves nodes that are about to split or merge.
        let map = alone(|| {
            let map = (tree.make)(&[]);
            start.iter().for_each(|(&key, &value)| _ = map.pin().insert(key, value));
            map
        });
        let scene = Scene { map: Arc::new(map), victims: 0.into(), events: RefCell::default() };
        *slot.lock().expect("only this locks it") = Some(plot(&scene));
        let mut map = Arc::into_inner(scene.map).expect("the victims have ended");
        let (end, shape) = alone(|| (Model::from_iter(map.entries()), map.check()));
        let history = History { keys: 2 * len + 4, start, events: scene.events.take(), end };
        assert!(history.is_linearizable(), "not linearizable:\n{history}");
        shape.unwrap_or_else(|fault| panic!("{fault}, after:\n{history}"));
        alone(|| drop(map));
        schedule::assert_no_stray_access();
        assert_eq!(objects::live(), 0, "keys or values were not dropped");
    };
    let runner = runner(RoundRobinScheduler::new(1));
    let run = AssertUnwindSafe(|| runner.run(move || quarantine::poisoning(&run)));
    assert!(panic::catch_unwind(run).is_ok(), "{} of {len} keys: {}", tree.name, context());
    result.lock().expect("the run has passed").take().expect("the plot has ended")
}

/// Freezes `call` at each step, with or without an old path, for each thing that may happen
/// `meanwhile`.
fn freeze(tree: &'static Tree, len: u64, call: Call, key: u64, cases: &[Case]) {
    for &Case { is_old, meanwhile } in cases {
        let mut was_aged = false;
        for step in 0.. {
            let context = || format!("{call:?} frozen at step {step}, with is_old {is_old}");
            let (aged, rest) = play(tree, len, &context, move |scene| {
                let victim = scene.start(call);
                victim.run(BEFORE_PIN);
                if is_old {
                    scene.renew(key);
                    scene.make(&[Call::Age]);
                }
                victim.run(Stop::After(step));
                meanwhile(scene, key);
                (alone(|| scene.map.garbage().aged_views), scene.finish(victim))
            });
            was_aged |= aged > 0;
            if rest == 0 {
                break;
            }
        }
        assert!(was_aged, "the view of {call:?} never aged");
    }
}

#[derive(Clone, Copy)]
struct Case {
    /// Whether the path is newer than the call's lease, which it must extend, and older than the
    /// present generation, so that a write must copy it.
    is_old: bool,
    meanwhile: fn(&Scene, u64),
}

const CHURN: Case = Case { is_old: false, meanwhile: Scene::churn };
const CHURN_WHILE_RENEWING: Case = Case { is_old: true, ..CHURN };
const RENEW: Case = Case { is_old: false, meanwhile: Scene::renew };

/// A write to a map of some length, and a key of the leaf that it changes.
type Write = fn(u64) -> (Op, u64);

const WRITES: [Write; 4] = [
    |len| (Op::Insert(2 * len + 1, 0), 2 * len),
    |_| (Op::PopFirst, 4),
    |len| (Op::Remove(2 * len), 2 * len - 2),
    |len| (Op::Add(2 * len, 1), 2 * len),
];

/// The length at which `write` takes the most steps, and so rebalances the most.
fn hardest(tree: &'static Tree, write: Write) -> u64 {
    let steps = |&len: &u64| {
        let call = Call::Pinned(write(len).0);
        play(tree, len, &|| format!("{call:?}"), move |scene| scene.finish(scene.start(call)))
    };
    (4..=tree.keys * 2 / 3).max_by_key(steps).expect("a tree has more keys")
}

pub fn readers(tree: &'static Tree, is_long: bool) {
    let (len, key) = (if is_long { tree.keys } else { 8 }, 8);
    let span = if is_long { ALL } else { (Excluded(key - 4), Excluded(key + 4)) };
    for call in [
        Call::Pinned(Op::Get(key)),
        Call::Pinned(Op::LowerBound(Excluded(key))),
        Call::Owned(Op::AtomicRange(span)),
        Call::Scan { span, ends: 0b0110 },
        Call::Snapshot(span),
    ] {
        let cases = [CHURN_WHILE_RENEWING, CHURN];
        freeze(tree, len, call, key, &cases[..1 + usize::from(is_long)]);
    }
}

pub fn writers(tree: &'static Tree, is_long: bool) {
    for write in &WRITES[..if is_long { WRITES.len() } else { 2 }] {
        let len = hardest(tree, *write);
        let (op, key) = write(len);
        let cases = [RENEW, CHURN_WHILE_RENEWING, CHURN];
        freeze(tree, len, Call::Pinned(op), key, &cases[..2 + usize::from(is_long)]);
    }
}

/// An owner is frozen in its SCX, and a helper of another generation at each of its steps. The
/// owner then ends, so that only the helper's own lease keeps what it is using.
pub fn helpers(tree: &'static Tree, is_long: bool) {
    let (len, key) = (6, 12);
    let [owner, helper] = [Op::Remove(key), Op::Insert(key + 1, 0)].map(Call::Pinned);
    for is_helper_older in [false, true] {
        // Returns whether the owner was frozen, whether it was helped, and the helper's last steps.
        let play = |owner_step: usize, helper_step: Option<usize>| {
            let context = || {
                format!(
                    "an owner frozen at step {owner_step} and its helper at {helper_step:?}, \
                     with is_helper_older {is_helper_older}"
                )
            };
            play(tree, len, &context, move |scene| {
                let (owner, helper) = (scene.start(owner), scene.start(helper));
                if is_helper_older {
                    helper.run(BEFORE_LLX);
                    scene.make(&[Call::Age]);
                }
                let was_frozen = owner.run(Stop::After(owner_step)) == owner_step;
                if !is_helper_older {
                    scene.make(&[Call::Age]);
                }
                let get = || scene.make(&[Call::Pinned(Op::Get(key))]);
                let before = get();
                let steps = helper.run(helper_step.map_or(Stop::Never, Stop::After));
                let was_helped = get() != before;
                scene.finish(owner);
                if helper_step.is_some() {
                    scene.churn(key);
                }
                scene.finish(helper);
                (was_frozen, was_helped, steps)
            })
        };
        let (mut helps, mut seen) = (0, Vec::new());
        for owner_step in 0.. {
            let (true, was_helped, steps) = play(owner_step, None) else { break };
            helps += usize::from(was_helped);
            // Most of the owner's steps change nothing that the helper meets.
            let is_new = !seen.contains(&steps);
            seen.push(steps);
            if is_new && (is_long || is_helper_older || was_helped && helps == 1) {
                (0..steps).for_each(|step| _ = play(owner_step, Some(step)));
            }
        }
        assert!(helps > 0, "no SCX was finished for its owner");
    }
}
