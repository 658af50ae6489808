//! The timed work. A map has the keys `0..entries`, inserted in random order.

use std::hint::black_box;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Instant;

use fastrand::Rng;
use llx_abtree::AbTreeMap;
use llx_harness::maps::shuffled;
use llx_harness::{Limit, Race, Rate, Result, race};

use super::banks::Bank;

pub type Map = AbTreeMap<u64, u64>;

/// How many transfers or reads a thread makes between two looks at the time.
const ROUND: u64 = 16;

fn open<B: Bank>(entries: u64, seed: u64) -> B {
    B::open(shuffled(entries, seed).into_iter().map(u64::from))
}

/// Millions a second of: transfers on two threads, and reads beside one thread of transfers.
pub fn transfers<B: Bank>(entries: u64, limit: Limit, seed: u64) -> Result<[f64; 2]> {
    let (bank, mut rng) = (&open::<B>(entries, seed), Rng::with_seed(!seed));
    let mut worker = |is_reader: bool| {
        let mut rng = rng.fork();
        move |race: &Race| {
            race.run(|| {
                for _ in 0..ROUND {
                    let account = rng.u64(..entries);
                    if is_reader {
                        black_box(bank.balance(account));
                    } else {
                        bank.transfer(account, (account + rng.u64(1..entries)) % entries);
                    }
                }
                ROUND
            })
        }
    };
    let transfers = Rate::total(race(limit, [false, false].map(&mut worker))).mops();
    let reads = race(limit, [true, false].map(worker))[0].mops();
    match (0..entries).map(|account| bank.balance(account)).fold(0, u64::wrapping_add) {
        0 => Ok([transfers, reads]),
        sum => Err(format!("the balances add up to {sum}, not to 0")),
    }
}

/// The keys of one batch.
#[derive(Clone, Copy)]
pub enum Spread {
    Random(u64),
    Adjacent(u64),
}

impl Spread {
    fn entries(self, entries: u64, rng: &mut Rng) -> impl Iterator<Item = (u64, u64)> {
        let (Self::Random(len) | Self::Adjacent(len)) = self;
        let first = rng.u64(..entries);
        (0..len).map(move |index| match self {
            Self::Random(_) => (rng.u64(..entries), first),
            Self::Adjacent(_) => ((first + index) % entries, first),
        })
    }
}

/// Millions of keys overwritten in a second, by one thread: in batches, and one by one.
pub fn batches(spread: Spread, entries: u64, limit: Limit, seed: u64) -> [f64; 2] {
    let map: &Map = &open(entries, seed);
    let time = |is_batch: bool| {
        let mut rng = Rng::with_seed(!seed ^ u64::from(is_batch));
        let work = move || {
            let (pinned, mut keys) = (map.pin(), 0);
            let changes = spread.entries(entries, &mut rng).inspect(|_| keys += 1);
            if is_batch {
                pinned.apply(changes.collect());
            } else {
                changes.for_each(|(key, value)| _ = black_box(pinned.insert(key, value)));
            }
            keys
        };
        race(limit, [move |race: &Race| race.run(work)])[0].mops()
    };
    // Whichever runs first warms the pools for the other, so they take turns.
    let early = (seed % 2 == 1).then(|| time(false));
    [time(true), early.unwrap_or_else(|| time(false))]
}

/// The milliseconds that twenty batches of 1,000 random keys take, beside a writer that never rests.
pub fn beside_a_writer(entries: u64, seed: u64) -> f64 {
    let map: Map = open(entries, seed);
    // Relaxed: the flags publish nothing.
    let (has_begun, is_done) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut rng = Rng::with_seed(seed);
            has_begun.store(true, Relaxed);
            while !is_done.load(Relaxed) {
                map.pin().insert(rng.u64(..entries), 0);
            }
        });
        while !has_begun.load(Relaxed) {
            thread::yield_now();
        }
        let (mut rng, start) = (Rng::with_seed(!seed), Instant::now());
        for _ in 0..20 {
            map.pin().apply(Spread::Random(1000).entries(entries, &mut rng).collect());
        }
        is_done.store(true, Relaxed);
        start.elapsed().as_secs_f64() * 1e3
    })
}
