//! A table and a secondary index, kept consistent by transactions while several threads write.
//!
//! ```text
//! cargo run --release --example secondary_index
//! ```
//!
//! A transaction covers one map, so the rows and the index share one, as they do in a key-value
//! database: the key says which of the two an entry belongs to.

use std::process::ExitCode;
use std::thread;

use llx_abtree::{AbTree, AbTreeMap, Transaction};

const WRITERS: u32 = 3;
const STEPS: u32 = 20_000;
const JOBS: u32 = 200;
const MACHINES: u32 = 16;
/// A machine runs at most this many jobs.
const CAPACITY: usize = 8;

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
enum Key {
    /// A row. Its value is the machine that runs the job.
    Job(u32),
    /// The index, by machine and then by job. Its value is unused.
    OnMachine(u32, u32),
}

type Table = AbTreeMap<Key, u32>;
type Tx<'a> = Transaction<'a, Key, u32, AbTree>;

struct MachineIsFull;

/// Removes a job's row and its entry in the index.
fn stop(tx: &mut Tx<'_>, job: u32) {
    if let Some(&machine) = tx.get(&Key::Job(job)) {
        tx.remove(&Key::Job(job));
        tx.remove(&Key::OnMachine(machine, job));
    }
}

/// Starts a job on `machine`, or moves it there. After an error it stays where it was.
fn assign(tx: &mut Tx<'_>, job: u32, machine: u32) -> Result<(), MachineIsFull> {
    stop(tx, job);
    // If another thread adds a job to this range before the commit, this function runs again.
    let running = tx.range(Key::OnMachine(machine, 0)..Key::OnMachine(machine + 1, 0)).count();
    if running >= CAPACITY {
        return Err(MachineIsFull);
    }
    tx.insert(Key::Job(job), machine);
    tx.insert(Key::OnMachine(machine, job), 0);
    Ok(())
}

/// Moves and stops jobs in a scattered order, and returns how many moves were refused.
fn run_writer(table: &Table, writer: u32) -> usize {
    let is_refused = |&step: &u32| {
        let scattered = (step * WRITERS + writer).wrapping_mul(0x9e37_79b9);
        let (job, machine) = ((scattered >> 8) % JOBS, (scattered >> 24) % MACHINES);
        let outcome = table.pin().transact(|tx| {
            if step % 4 == 3 {
                stop(tx, job);
                return Ok(());
            }
            assign(tx, job, machine)
        });
        outcome.is_err()
    };
    (0..STEPS).filter(is_refused).count()
}

/// Checks, in one snapshot, that the index matches the rows and that no machine is overloaded.
fn audit(table: &Table) -> Result<(), &'static str> {
    let (mut rows, mut index) = (Vec::new(), Vec::new());
    for (&key, &value) in &table.snapshot() {
        match key {
            Key::Job(job) => rows.push((value, job)),
            Key::OnMachine(machine, job) => index.push((machine, job)),
        }
    }
    rows.sort_unstable();
    if rows != index {
        return Err("the index differs from the rows");
    }
    if index.chunk_by(|a, b| a.0 == b.0).any(|jobs| jobs.len() > CAPACITY) {
        return Err("a machine has too many jobs");
    }
    Ok(())
}

fn run() -> Result<(), &'static str> {
    let table = &Table::new();
    thread::scope(|scope| {
        let writers: Vec<_> =
            (0..WRITERS).map(|writer| scope.spawn(move || run_writer(table, writer))).collect();
        let mut audits = 1;
        while !writers.iter().all(|writer| writer.is_finished()) {
            audit(table)?;
            audits += 1;
        }
        audit(table)?;
        let refused: usize =
            writers.into_iter().map(|writer| writer.join().expect("no writer panics")).sum();
        println!(
            "{} transactions on {WRITERS} threads, of which {refused} found their machine full\n\
             {audits} snapshots: the index matched the rows in each",
            WRITERS * STEPS
        );
        Ok(())
    })
}

fn main() -> ExitCode {
    if let Err(error) = run() {
        eprintln!("secondary_index: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
