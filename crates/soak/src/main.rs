//! The soak: far more threads than cores come and go on every map, each answer is
//! checked, and memory must stay flat.

mod flat;
mod lane;
mod run;
mod subject;
mod views;

use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, value_parser};
use llx_harness::alloc::Meter;
use llx_harness::{Result, cores};

use crate::flat::{MIB, Samples};
use crate::run::Soak;
use crate::views::Ended;

const MAX_THREADS: u16 = 4096;

const AFTER_HELP: &str = "\
It fails on a wrong answer, a broken invariant, a stuck thread, or memory that is
not flat. docs/verification.md defines that.";

/// A long run of every map, on far more threads than cores.
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask soak", after_help = AFTER_HELP)]
struct Options {
    /// How long to run, after a twentieth as long to warm up
    #[arg(long, value_name = "N", default_value_t = 1200)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    seconds: u32,
    /// How many work at once, up to 4096 [default: 8 for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
    /// Fixes each thread's choices, but not the schedule
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Options {
    fn time(&self) -> Duration {
        Duration::from_secs(self.seconds.into())
    }

    fn threads(&self) -> usize {
        self.threads.map_or((8 * cores()).min(MAX_THREADS.into()), usize::from)
    }
}

fn main() -> ExitCode {
    match Options::try_parse().map(soak) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
        Err(error) => {
            _ = error.print();
            // `clap` reports a request for help as an error that goes to standard output.
            if error.use_stderr() { ExitCode::FAILURE } else { ExitCode::SUCCESS }
        }
    }
}

fn soak(options: Options) -> Result {
    let (time, threads, seed) = (options.time(), options.threads(), options.seed);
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
    let Ended { all, aged } = soak.long_views;
    println!("so did {all} long views, {aged} of them while a view of their map was aged");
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
        let parse = |line: &str| Options::try_parse_from(format!("soak {line}").split_whitespace());
        for line in ["--seconds 0", "--threads 0", "--threads 5000", "--seed x", "--minutes 1"] {
            assert!(parse(line).is_err(), "{line}");
        }
        assert_eq!(parse("").unwrap().time(), Duration::from_secs(20 * 60));
    }
}
