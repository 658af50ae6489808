//! One interface to `Words` and `HtmWords`, for the tests that both pass.

#![allow(dead_code, reason = "each test target uses a part")]

use llx_kcas::{Error, Words};

pub type Entry = (usize, u64, u64);

pub trait Array: Sync {
    fn len(&self) -> usize;
    fn load(&self, index: usize) -> u64;
    fn load_into(&self, indices: &[usize], values: &mut [u64]) -> Result<(), Error>;
    fn store(&self, index: usize, value: u64) -> Result<(), Error>;
    fn dcss(&self, guard: (usize, u64), swap: Entry) -> Result<bool, Error>;
    fn compare_exchange(&self, entries: &[Entry]) -> Result<bool, Error>;

    /// A k-CAS that skips the first thing that it would try, if it can be made to.
    fn compare_exchange_slowly(&self, entries: &[Entry]) -> Result<bool, Error>;
}

macro_rules! array {
    ($type:ty, |$words:ident, $entries:ident| $slowly:expr) => {
        impl Array for $type {
            fn len(&self) -> usize {
                self.len()
            }

            fn load(&self, index: usize) -> u64 {
                self.load(index)
            }

            fn load_into(&self, indices: &[usize], values: &mut [u64]) -> Result<(), Error> {
                self.load_into(indices, values)
            }

            fn store(&self, index: usize, value: u64) -> Result<(), Error> {
                self.store(index, value)
            }

            fn dcss(&self, guard: (usize, u64), swap: Entry) -> Result<bool, Error> {
                self.dcss(guard, swap)
            }

            fn compare_exchange(&self, entries: &[Entry]) -> Result<bool, Error> {
                self.compare_exchange(entries)
            }

            fn compare_exchange_slowly(&self, $entries: &[Entry]) -> Result<bool, Error> {
                let $words = self;
                $slowly
            }
        }
    };
}

array!(Words, |words, entries| words.raw().compare_exchange_helped(entries));

#[cfg(feature = "htm")]
array!(llx_kcas::HtmWords, |words, entries| words.compare_exchange(entries));

#[cfg(all(feature = "htm", any(loom, llx_steps)))]
array!(llx_kcas::HtmWords<htm_x86::Emulated>, |words, entries| {
    let escalate = |count| words.htm().abort_next(count, htm_x86::Abort::Escalate.into());
    escalate(u32::MAX);
    let result = words.compare_exchange(entries);
    escalate(0);
    result
});
