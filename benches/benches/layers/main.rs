//! Criterion benchmarks of the layers below the trees. Run them with
//! `cargo xtask criterion`.
//!
//! Each runs on one thread and on all cores, and reports the time that one
//! thread takes for one operation.

#![allow(missing_docs, reason = "`criterion_group!` makes an undocumented function")]

mod kcas;
mod managers;
mod multiset;
mod reclaim;
mod scx;
mod sync;
mod template;
mod weakdesc;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use llx_harness::{Limit, Race, Rate, cores, race};

/// Measures `operation` on fresh shared state. It is told its thread's number.
fn bench<S: Sync>(
    criterion: &mut Criterion,
    (group, name): (&str, &str),
    shared: impl Fn() -> S,
    operation: impl Fn(&S, usize) + Sync,
) {
    let mut group = criterion.benchmark_group(group);
    let mut thread_counts = vec![1, cores()];
    thread_counts.dedup();
    for threads in thread_counts {
        group.bench_function(BenchmarkId::new(name, format!("t={threads}")), |bencher| {
            let (shared, operation) = (&shared(), &operation);
            bencher.iter_custom(|iterations| {
                let worker = |thread| {
                    move |race: &Race| {
                        race.run(|| {
                            operation(shared, thread);
                            1
                        })
                    }
                };
                Rate::total(race(Limit::Operations(iterations), (0..threads).map(worker))).elapsed()
            });
        });
    }
    group.finish();
}

criterion_group! {
    name = layers;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = sync::threads, weakdesc::descriptors, reclaim::pin, reclaim::retire,
        managers::read_and_replace, scx::reads, scx::updates, kcas::operations,
        multiset::operations, template::operations
}
criterion_main!(layers);
