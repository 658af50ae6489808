//! The loom settings that every model shares.

/// Checks `scenario` under every schedule with at most two preemptions, or as
/// many as `LOOM_MAX_PREEMPTIONS` says.
pub fn model(scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.max_branches = builder.max_branches.max(100_000);
    builder.check(move || {
        // Loom makes the creation of a lazy static happen before each later use. Create the
        // id registry now, so that this adds no ordering between the scenario's threads.
        drop(crate::thread::Thread::current());
        scenario();
    });
}
