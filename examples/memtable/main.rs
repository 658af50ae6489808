//! The memtable of an LSM storage engine. Writers keep committing batches while a
//! snapshot is flushed, in order, to a new file, which is then read and checked.
//!
//! ```text
//! cargo run --release --example memtable -- [FILE]
//! ```
//!
//! Without `FILE`, it uses a temporary file and removes it.

mod file;
mod store;

use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{self, ExitCode};
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{env, thread};

use llx_abtree::Comparator;

use crate::store::{Bytes, Memtable, NewestFirst, Version, Write};

const WRITERS: usize = 3;
/// How many writes a writer commits together.
const BATCH: usize = 4;
/// The flush starts when every writer has made this many writes.
const FLUSH_AFTER: usize = 10_000;
/// A writer stops here if the flush is slow, as an engine would stall it.
const MAX_WRITES: usize = 200_000;

/// What a writer writes at each step: its own keys in a scattered order, each
/// many times, and now and then a deletion.
fn script(writer: usize, step: usize) -> (String, Option<String>) {
    let key = format!("user:{:04}/{writer}", step * 7919 % 2500);
    (key, (step % 7 != 6).then(|| format!("written at step {step}")))
}

fn as_write((key, value): &(String, Option<String>)) -> Write<'_> {
    (key.as_bytes(), value.as_deref().map(str::as_bytes))
}

fn run_writer(table: &Memtable, writer: usize, full: &Barrier, flushed: &AtomicBool) {
    for first in (0..MAX_WRITES).step_by(BATCH).take_while(|_| !flushed.load(Relaxed)) {
        let steps: Vec<_> = (first..first + BATCH).map(|step| script(writer, step)).collect();
        let sequence = table.commit(steps.iter().map(as_write));
        for (key, value) in steps.iter().map(as_write) {
            table.read(key, sequence, |found| assert_eq!(found, value));
        }
        if first + BATCH == FLUSH_AFTER {
            full.wait();
        }
    }
}

/// A snapshot is one instant, so it holds each writer's first batches, whole and with
/// no gap. A plain scan could miss a write behind it and then see a later one.
fn is_one_instant(records: &[(Version, Bytes)]) -> bool {
    // The sort is stable, so the writes of each batch stay in the order of their keys.
    let mut by_age: Vec<_> = records.iter().collect();
    by_age.sort_by_key(|(version, _)| version.sequence);
    let mut steps = [0; WRITERS];
    by_age.chunk_by(|a, b| a.0.sequence == b.0.sequence).all(|batch| {
        let made_it = |&writer: &usize| {
            let mut expected: Vec<_> =
                (0..BATCH).map(|step| script(writer, steps[writer] + step)).collect();
            expected.sort();
            let found = batch.iter().map(|(version, value)| {
                (&*version.key, (!version.is_tombstone).then_some(&**value))
            });
            found.eq(expected.iter().map(as_write))
        };
        (0..WRITERS).find(made_it).map(|writer| steps[writer] += BATCH).is_some()
    })
}

fn run(path: &Path, out: File) -> Result<(), Box<dyn Error>> {
    let table = Memtable::default();
    let (full, flushed) = (Barrier::new(WRITERS + 1), AtomicBool::new(false));
    let snapshot = thread::scope(|scope| {
        for writer in 0..WRITERS {
            let (table, full, flushed) = (&table, &full, &flushed);
            scope.spawn(move || run_writer(table, writer, full, flushed));
        }
        full.wait();
        // This copies nothing and stops nobody.
        let snapshot = table.versions.snapshot();
        let written = file::write(out, snapshot.iter());
        flushed.store(true, Relaxed);
        written.map(|()| snapshot)
    })?;

    let records = file::read(path)?;
    if !records.is_sorted_by(|a, b| NewestFirst.compare(&a.0, &b.0).is_lt()) {
        return Err("the file is out of order".into());
    }
    if !records.iter().map(|(version, value)| (version, value)).eq(snapshot.iter()) {
        return Err("the file differs from the snapshot".into());
    }
    if !is_one_instant(&records) {
        return Err("the file has a gap in some writer's steps, or a part of a batch".into());
    }
    let later = table.versions.len() - records.len();
    println!(
        "flushed {} versions while {WRITERS} writers added {later} more\n\
         read back: in order, equal to the snapshot, and no write is missing",
        records.len()
    );
    let (key, _) = script(0, 0);
    let history = table.history(key.as_bytes());
    let count = thread::spawn(move || history.count()).join().expect("counting does not panic");
    println!("{key} has {count} versions");
    Ok(())
}

fn main() -> ExitCode {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let path = match &args[..] {
        [] => env::temp_dir().join(format!("memtable-{}.sst", process::id())),
        [path] if !path.as_encoded_bytes().starts_with(b"-") => PathBuf::from(path),
        _ => {
            eprintln!("usage: memtable [FILE]");
            return ExitCode::from(2);
        }
    };
    // An existing file is never overwritten.
    let outcome = File::create_new(&path).map_err(Box::from).and_then(|out| {
        let outcome = run(&path, out);
        if args.is_empty() {
            fs::remove_file(&path)?;
        }
        outcome
    });
    if let Err(error) = outcome {
        eprintln!("memtable: {}: {error}", path.display());
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
