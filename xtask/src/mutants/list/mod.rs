//! The seeded faults, from the lowest layer up.

mod primitives;
mod reclamation;
mod structures;

use super::fault::Fault;

pub fn all() -> impl Iterator<Item = &'static Fault> {
    [reclamation::FAULTS, primitives::FAULTS, structures::FAULTS].into_iter().flatten()
}
