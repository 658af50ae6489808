//! Ends a trial's process soon after its map stops finishing operations.
//!
//! The first [`beat`] arms it, and a trial that beats must go on beating. It
//! counts its own ticks and not the clock's, so a suspended process is not hung.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{process, thread};

use crossbeam_utils::CachePadded;

const TICK: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(2);

const UNARMED: u8 = 0;
const SILENT: u8 = 1;
const BEATEN: u8 = 2;

/// Written twice a tick, so reading it costs the workers next to nothing. It
/// publishes no other data.
static PULSE: CachePadded<AtomicU8> = CachePadded::new(AtomicU8::new(UNARMED));

/// Says that the trial has made progress.
#[inline]
pub(crate) fn beat() {
    if PULSE.load(Relaxed) != BEATEN {
        PULSE.store(BEATEN, Relaxed);
    }
}

/// Calls `operation` on each id, beating as it goes.
#[inline]
pub(crate) fn each(ids: &[u32], mut operation: impl FnMut(u32)) {
    for chunk in ids.chunks(64) {
        chunk.iter().for_each(|&id| operation(id));
        beat();
    }
}

/// Starts watching this process.
pub(crate) fn start(patience: Option<Duration>) {
    let patience = patience.unwrap_or(PATIENCE);
    thread::spawn(move || {
        wait_for_silence(&PULSE, patience, || thread::sleep(TICK));
        eprintln!("hung: no operation finished in {} s", patience.as_secs_f64());
        process::exit(1);
    });
}

fn wait_for_silence(pulse: &AtomicU8, patience: Duration, mut tick: impl FnMut()) {
    let mut silence = Duration::ZERO;
    while silence < patience {
        tick();
        silence = match pulse.compare_exchange(BEATEN, SILENT, Relaxed, Relaxed) {
            Err(SILENT) => silence + TICK,
            _ => Duration::ZERO,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_unbroken_silence_after_a_beat_is_a_hang() {
        let (pulse, mut ticks) = (AtomicU8::new(UNARMED), 0);
        wait_for_silence(&pulse, 3 * TICK, || {
            ticks += 1;
            if [10, 13, 16].contains(&ticks) {
                pulse.store(BEATEN, Relaxed);
            }
        });
        assert_eq!(ticks, 19);
    }
}
