//! The bytes of an entry, and the cost of an empty map.

use llx_harness::maps::{Fill, Footprint, KeyKind};

use super::Row;
use super::goals::LARGE;
use crate::context::ReportContext;
use crate::trees::FLAGSHIP;
use crate::verdict::Bound::{AtMost, Below};

/// The most bytes for an entry of the flagship.
pub const BYTES: f64 = 24.0;
const BSLACK_BYTES: f64 = 19.0;

/// Allocated bytes miss what a map takes straight from the system, and resident
/// bytes include what the allocator wastes. So both are judged.
pub fn per_entry(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    const NAMES: [&str; 2] = ["allocated", "resident"];
    let mut rows = Vec::new();
    for (name, goal) in [(FLAGSHIP, BYTES), ("bslack", BSLACK_BYTES)] {
        let map = context.map(name).expect("every build has it");
        let footprint = Footprint { keys: context.keys(KeyKind::Dense, LARGE), fill: Fill::Random };
        let work = format!("{name} on {footprint}");
        let trial = move |seed| map.footprint(&footprint, seed);
        let figures = context.cache.measure((work.clone(), NAMES), LARGE, true, trial);
        for (kind, bytes) in NAMES.into_iter().zip(figures) {
            let bytes = context.plot(format!("{kind} bytes an entry"), name, bytes);
            let row = Row::figure(format!("{work}, {kind} an entry"), bytes, " B");
            rows.push(row.goal(AtMost(goal)));
        }
    }
    rows
}

pub fn empty(context: &mut ReportContext<'_, '_>) -> Vec<Row> {
    let map = context.map(FLAGSHIP).expect("every build has it");
    let job = (format!("an empty {FLAGSHIP}"), ["ns", "bytes"]);
    let [time, bytes] = context.cache.measure(job, 0, true, move |_| Ok(map.empty()));
    vec![
        Row::figure("empty map, to create and drop", time, " ns").goal(Below(100.0)),
        Row::figure("empty map, size", bytes, " B").goal(Below(512.0)),
    ]
}
