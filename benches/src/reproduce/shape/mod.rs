//! The shape of a tree after random updates by one thread.

use llx_harness::maps::Mix;
use llx_harness::{Figure, Result, count};

use crate::context::ReportContext;

/// What the trials of one tree found.
pub struct Shape {
    pub degree: Option<Figure>,
    /// Words for each key if every node had room for b keys and b pointers, as
    /// in the thesis.
    pub words: Option<Figure>,
    /// Bytes for each key in nodes as they are here: sized for their contents.
    pub bytes: Option<Figure>,
    /// The percentage of successful updates that needed no rebalancing.
    pub quiet: Option<Figure>,
}

/// Takes the key range, the percentage of inserts, and a seed.
type Trial = fn(u64, u32, u64) -> Result<[f64; 4]>;

/// The tree is brought to half of `range`, and then gets `range` more updates,
/// of which `inserts` percent are inserts.
pub fn measure(
    context: &mut ReportContext<'_, '_>,
    name: &'static str,
    range: u64,
    inserts: u32,
) -> Shape {
    let range = (range / context.shrink).max(64);
    let title = format!("{} {}", count(range), Mix::custom(inserts, 100 - inserts, 0));
    let job = (format!("shape of {name} on {title}"), ["degree", "words", "bytes", "quiet"]);
    let [degree, words, bytes, quiet] = match trial_of(name) {
        Some(trial) => {
            context.cache.measure(job, 5 * range, true, move |seed| trial(range, inserts, seed))
        }
        None => [const { None }; 4],
    };
    let degree = context.plot(format!("degree, {title}"), name, degree);
    let bytes = context.plot(format!("bytes a key, {title}"), name, bytes);
    Shape { degree, words, bytes, quiet }
}

#[cfg(not(feature = "baselines"))]
fn trial_of(_: &str) -> Option<Trial> {
    None
}

#[cfg(feature = "baselines")]
fn trial_of(name: &str) -> Option<Trial> {
    use llx_bslack::{BSlackTree, StrictBSlackTree};
    use trial::{CountingRebalances, run};

    Some(match name {
        "strict-bslack-16" => run::<CountingRebalances<StrictBSlackTree<16>>>,
        "strict-bslack-32" => run::<CountingRebalances<StrictBSlackTree<32>>>,
        "bslack-16" => run::<BSlackTree<16>>,
        "abtree-16" => run::<llx_abtree::AbTree<6, 16>>,
        "bst" => run::<llx_bst::Bst>,
        _ => return None,
    })
}

#[cfg(feature = "baselines")]
mod trial;
