//! The loom settings that every model shares.

/// Checks `scenario` under every schedule with at most two preemptions, or as
/// many as `LOOM_MAX_PREEMPTIONS` says.
pub fn model(scenario: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.max_branches = builder.max_branches.max(100_000);
    builder.check(move || {
        // Loom orders a lazy static's creation before each later use. Create
        // the registry now, or that would order the scenario's threads.
        drop(crate::Thread::current());
        scenario();
    });
}
