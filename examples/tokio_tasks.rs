//! A job queue that tokio tasks share, with no lock and no `spawn_blocking`.
//!
//! ```text
//! cargo run --release --example tokio_tasks
//! ```
//!
//! Producers queue jobs by priority. Then workers drain the queue, while a report
//! of how it stood before they began goes out through a slow channel.

use std::error::Error;
use std::sync::Arc;

use llx_abtree::AbTreeMap;
use tokio::sync::mpsc;
use tokio::task::{self, JoinSet};

const PRODUCERS: u32 = 4;
const JOBS_EACH: u32 = 500;
const WORKERS: u32 = 3;

/// Jobs by priority and number. The most urgent comes first.
type Queue = AbTreeMap<(u32, u32), String>;

/// No call on the map blocks, and a pin that ends before the `.await` is all it takes.
async fn produce(queue: Arc<Queue>, producer: u32) {
    for number in (producer * JOBS_EACH..).take(JOBS_EACH as usize) {
        queue.pin().insert((number % 10, number), format!("job {number}"));
        task::yield_now().await;
    }
}

/// Borrows each job across an `.await`, which takes an owned pin. Each job goes to
/// exactly one worker. Returns how many this one did.
async fn work(queue: Arc<Queue>) -> usize {
    let (mut pinned, mut done) = (queue.pin_owned(), 0);
    while let Some((_, job)) = pinned.pop_first() {
        perform(job).await;
        done += 1;
        // Otherwise the pin would keep every finished job in memory.
        pinned.repin();
    }
    done
}

async fn perform(_job: &str) {
    task::yield_now().await;
}

/// Sends the queue as it was at one instant, however long the receiver takes.
async fn report(queue: Arc<Queue>, lines: mpsc::Sender<String>) {
    let snapshot = queue.snapshot();
    for ((priority, _), job) in &snapshot {
        if lines.send(format!("{job}, at priority {priority}")).await.is_err() {
            return;
        }
    }
}

async fn run() -> Result<(), Box<dyn Error>> {
    let queue = Arc::new(Queue::new());
    let producers = (0..PRODUCERS).map(|producer| produce(Arc::clone(&queue), producer));
    JoinSet::from_iter(producers).join_all().await;
    println!("queued {} jobs", queue.len());

    let (sender, mut lines) = mpsc::channel(1);
    task::spawn(report(Arc::clone(&queue), sender));
    println!("first in the report: {}", lines.recv().await.ok_or("the report is empty")?);

    let workers = JoinSet::from_iter((0..WORKERS).map(|_| work(Arc::clone(&queue))));
    let done: usize = workers.join_all().await.into_iter().sum();
    println!("did {done} jobs, and {} are left", queue.len());

    let mut reported = 1;
    while lines.recv().await.is_some() {
        reported += 1;
    }
    println!("the report still lists {reported}");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    tokio::runtime::Runtime::new()?.block_on(run())
}
