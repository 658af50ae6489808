//! How a data structure opts in to generations, and asks about them. `generations` has the rules.

use crate::domain::Domain;
use crate::generations::Generations;
use crate::lease::Leases;
use crate::manager::Manager;
use crate::scheme::Protocol;

#[doc(hidden)]
impl<R: Manager> Domain<R> {
    /// Whether [`enable_generations`](Self::enable_generations) has any effect.
    pub const CAN_HAVE_GENERATIONS: bool = R::Scheme::HAS_LEASES;

    /// Lets pins age, so that one which is kept for long holds a bounded amount of garbage.
    ///
    /// # Safety
    ///
    /// The domain has not been used. From now on, each of its pins obeys generation rule 2, and a
    /// thread that helps another's operation does so through [`help`](Self::help). No shield is
    /// used.
    #[inline]
    pub unsafe fn enable_generations(&mut self) {
        self.has_generations = true;
    }

    #[inline]
    pub(crate) fn has_generations(&self) -> bool {
        R::Scheme::HAS_LEASES && self.has_generations
    }

    /// The generations, if they are enabled. If not, the domain stays in generation 0, in which
    /// no pin is aged.
    #[inline]
    pub(crate) fn generations(&self) -> Option<&Generations> {
        R::Scheme::generations(&self.clock).filter(|_| self.has_generations())
    }

    /// The present generation. It is no earlier than the birth of any record that the caller has
    /// acquired a pointer to.
    #[inline]
    pub fn generation(&self) -> u64 {
        R::Scheme::generations(&self.clock).map_or(0, Generations::present)
    }

    /// Begins a generation, which ages every pin that began before the present epoch. A collection
    /// calls this when a pin holds up much garbage, and a test may call it at any time.
    pub fn begin_generation(&self) {
        if let Some(generations) = self.generations() {
            generations.begin(R::Scheme::now(&self.clock));
        }
    }

    /// How many pins are aged.
    pub fn aged_pins(&self) -> usize {
        let present = self.generation();
        let leases = self.threads.iter().filter_map(|(_, thread)| R::Scheme::leases(&thread.clock));
        let aged = leases
            .flat_map(Leases::in_use)
            .filter(|(lease, _)| lease.epoch().is_some_and(|began| began < present));
        aged.map(|(_, pins)| pins as usize).sum()
    }
}
