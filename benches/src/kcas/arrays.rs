//! The k-CAS implementations that are compared.

use llx_kcas::Words;
use llx_kcas::raw::{Engine, Entry, Reused, Store};

use super::schemes::Debra;
#[cfg(feature = "peers")]
use super::schemes::Hazards;
use super::trial::{self, Array, Trial};
use super::wasteful::Wasteful;

pub const PEER: &str = "mwcas";

/// One implementation.
#[derive(Clone, Copy)]
pub struct Contender {
    pub name: &'static str,
    /// The same algorithm on reused descriptors, or the shipped one for a peer.
    pub reference: &'static str,
    pub run: Trial,
}

/// Every implementation in this build, for operations of `K` words.
pub fn contenders<const K: usize>() -> Vec<Contender> {
    macro_rules! contender {
        ($name:expr, $reference:expr, $array:ty) => {
            Contender { name: $name, reference: $reference, run: trial::run::<$array, K> }
        };
    }
    vec![
        contender!("reused", "reused", Words),
        contender!("debra", "reused", Engine<Wasteful<Debra, K>>),
        #[cfg(feature = "peers")]
        contender!("hazard", "reused", Engine<Wasteful<Hazards, K>>),
        #[cfg(all(feature = "peers", target_arch = "x86_64"))]
        contender!(PEER, "reused", Box<[mwcas::U64Pointer]>),
        contender!("plain-reused", "plain-reused", Plain<Reused>),
        contender!("plain-debra", "plain-reused", Plain<Wasteful<Debra, K>>),
        #[cfg(feature = "peers")]
        contender!("plain-hazard", "plain-reused", Plain<Wasteful<Hazards, K>>),
    ]
}

#[inline]
fn increments<const K: usize>(array: &impl Array, indices: &[usize; K]) -> [Entry; K] {
    std::array::from_fn(|position| {
        let value = array.read(indices[position]);
        (indices[position], value, value + 1)
    })
}

impl Array for Words {
    fn zeroed(len: usize) -> Self {
        Self::new(len)
    }

    #[inline]
    fn read(&self, index: usize) -> u64 {
        self.load(index)
    }

    /// The helping path needs both of a thread's descriptors.
    fn prepare(&self) {
        assert_eq!(self.raw().compare_exchange_helped(&[(0, 0, 0)]), Ok(true));
    }

    #[inline]
    fn increment<const K: usize>(&self, indices: &[usize; K]) -> bool {
        self.compare_exchange(&increments(self, indices)) == Ok(true)
    }
}

impl<S: Store + Sync> Array for Engine<S> {
    fn zeroed(len: usize) -> Self {
        Self::new(len)
    }

    #[inline]
    fn read(&self, index: usize) -> u64 {
        self.load(index)
    }

    #[inline]
    fn increment<const K: usize>(&self, indices: &[usize; K]) -> bool {
        self.compare_exchange(&increments(self, indices)) == Ok(true)
    }
}

/// The algorithm that the thesis measures: no attempt alone, so a DCSS for every word.
struct Plain<S>(Engine<S>);

impl<S: Store + Sync> Array for Plain<S> {
    fn zeroed(len: usize) -> Self {
        Self(Engine::new(len))
    }

    #[inline]
    fn read(&self, index: usize) -> u64 {
        self.0.load(index)
    }

    #[inline]
    fn increment<const K: usize>(&self, indices: &[usize; K]) -> bool {
        self.0.compare_exchange_helped(&increments(self, indices)) == Ok(true)
    }
}

#[cfg(all(feature = "peers", target_arch = "x86_64"))]
impl Array for Box<[mwcas::U64Pointer]> {
    fn zeroed(len: usize) -> Self {
        (0..len).map(|_| mwcas::U64Pointer::new(0)).collect()
    }

    fn read(&self, index: usize) -> u64 {
        self[index].read(&crossbeam_epoch::pin())
    }

    #[inline]
    fn increment<const K: usize>(&self, indices: &[usize; K]) -> bool {
        let guard = crossbeam_epoch::pin();
        // Read first, as for the others, so that the cache misses overlap.
        let values = indices.map(|index| self[index].read(&guard));
        let mut operation = mwcas::MwCas::new();
        for (&index, value) in indices.iter().zip(values) {
            operation.compare_exchange_u64(&self[index], value, value + 1);
        }
        operation.exec(&guard)
    }
}

#[cfg(test)]
mod tests {
    use llx_harness::Limit;

    use super::trial::{Figure, Workload};
    use super::*;

    #[test]
    fn our_contenders_keep_the_sum_on_a_few_contended_words() {
        let workload = Workload { log_len: 4, threads: 16, limit: Limit::Operations(4000) };
        for contender in contenders::<2>().into_iter().chain(contenders::<16>()) {
            if contender.name != PEER {
                let result = (contender.run)(workload, Figure::Throughput, 1);
                assert!(result.is_ok(), "{}: {result:?}", contender.name);
            }
        }
    }
}
