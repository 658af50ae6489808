//! The soak: far more threads than cores come and go on every map, each answer is
//! checked, and memory must stay flat.

mod flat;
mod lane;
mod run;
mod subject;

use std::num::{NonZeroU16, NonZeroU32};
use std::process::ExitCode;
use std::time::Duration;

use llx_harness::alloc::Meter;
use llx_harness::{Result, cores};
use pico_args::Arguments;

use crate::flat::{MIB, Samples};
use crate::run::Soak;

const USAGE: &str = "\
Usage: cargo xtask soak [--seconds N] [--threads N] [--seed N]

  --seconds N  How long to run, after a twentieth as long to warm up. [1200]
  --threads N  How many work at once, up to 4096. [8 for each core]
  --seed N     Fixes each thread's choices, but not the schedule. [0]

It fails on a wrong answer, a broken invariant, a stuck thread, or memory that is
not flat. docs/verification.md defines that.";

const MAX_THREADS: usize = 4096;

fn main() -> ExitCode {
    let mut args = Arguments::from_env();
    if args.contains(["-h", "--help"]) {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match parse(args).map_err(|error| format!("{error}\n\n{USAGE}")).and_then(soak) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

#[derive(Debug)]
struct Options {
    time: Duration,
    threads: usize,
    seed: u64,
}

fn parse(mut args: Arguments) -> std::result::Result<Options, Box<dyn std::error::Error>> {
    let seconds = args.opt_value_from_str("--seconds")?.map_or(1200, NonZeroU32::get);
    let threads: Option<NonZeroU16> = args.opt_value_from_str("--threads")?;
    let threads = threads.map_or((8 * cores()).min(MAX_THREADS), |count| count.get().into());
    let seed = args.opt_value_from_str("--seed")?.unwrap_or(0);
    match args.finish().first() {
        Some(extra) => Err(format!("unexpected argument {extra:?}").into()),
        None if threads > MAX_THREADS => Err(format!("{threads} threads are too many").into()),
        None => Ok(Options { time: Duration::from_secs(seconds.into()), threads, seed }),
    }
}

fn soak(Options { time, threads, seed }: Options) -> Result {
    let mut samples = Samples::new();
    let meter = Meter::start();
    let mut soak = Soak::new(subject::all(), threads, seed);
    println!("{threads} threads on {} cores, seed {seed}: {}", cores(), soak.names().join(", "));

    soak.work(time / 20, 1, || ())?;
    soak.check_and_empty()?;
    let before = meter.allocated();

    println!("part  median heap  highest heap  median resident (MiB)");
    soak.work(time, flat::SAMPLES, || samples.add(meter.allocated(), meter.resident()))?;
    soak.check_and_empty()?;
    let after = meter.allocated();

    let (operations, started) = soak.totals();
    println!("{operations} operations by {started} threads gave the right answers");
    println!("the emptied maps held {before} bytes after the warm-up, and {after} at the end");
    let (early, late) = samples.heap_levels();
    println!("the heap's level was {:.1} MiB early and {:.1} MiB late", early / MIB, late / MIB);
    flat::judge(&samples, after - before, threads)?;
    println!("memory is flat");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bad_arguments_are_errors() {
        let parse = |line: &str| {
            parse(Arguments::from_vec(line.split_whitespace().map(Into::into).collect()))
        };
        for line in ["--seconds 0", "--threads 0", "--threads 5000", "--seed x", "--minutes 1"] {
            assert!(parse(line).is_err(), "{line}");
        }
        assert_eq!(parse("").unwrap().time, Duration::from_secs(20 * 60));
    }
}
