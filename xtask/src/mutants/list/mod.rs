//! The seeded faults, from the lowest layer up.

mod applications;
mod primitives;
mod reclamation;
mod structures;
mod transactions;

use super::fault::Fault;

pub fn all() -> impl Iterator<Item = &'static Fault> {
    [
        reclamation::FAULTS,
        primitives::FAULTS,
        structures::FAULTS,
        transactions::FAULTS,
        applications::FAULTS,
    ]
    .into_iter()
    .flatten()
}
