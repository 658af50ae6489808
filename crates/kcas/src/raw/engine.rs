//! The array, its reads, and the uncontended attempt that each operation makes first.

use llx_sync::atomic::AtomicU64;

use super::helping::{Call, value_after};
use super::mark::Content;
use super::{Entries, Entry, Operation, Session, Sighting, State, Store};
use crate::{Error, request};

/// An array of words, with the descriptors that the marks in them refer to.
///
/// A helper may touch an operation's words after its owner has returned. It
/// can do so safely because it borrows the whole array.
#[derive(Debug)]
pub struct Engine<S> {
    pub(super) words: Box<[AtomicU64]>,
    store: S,
}

impl<S: Store> Engine<S> {
    /// `len` words that hold 0.
    pub fn new(len: usize) -> Self {
        Self { words: (0..len).map(|_| AtomicU64::new(0)).collect(), store: S::default() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.words.len()
    }

    /// Reads a word. See [`Words::load`](crate::Words::load).
    #[inline]
    #[track_caller]
    pub fn load(&self, index: usize) -> u64 {
        match Content::of(Sighting::of(&self.words[index]).bits) {
            Content::Value(value) => value,
            _ => self.load_marked(index),
        }
    }

    #[cold]
    fn load_marked(&self, index: usize) -> u64 {
        let call = self.call();
        loop {
            if let Some(value) = call.value_of(index) {
                return value;
            }
        }
    }

    /// Performs a k-CAS. See [`Words::compare_exchange`](crate::Words::compare_exchange).
    #[inline]
    pub fn compare_exchange(&self, entries: &[Entry]) -> Result<bool, Error> {
        request::check(entries, self.len())?;
        Ok(self.perform(entries))
    }

    /// Performs a k-CAS whose `entries` have passed `request::check`.
    #[inline]
    pub(crate) fn perform(&self, entries: &[Entry]) -> bool {
        self.try_alone(entries).unwrap_or_else(|| self.run_helped(entries))
    }

    /// A k-CAS that skips the uncontended attempt. This is the published algorithm, and the
    /// path that contended operations take.
    pub fn compare_exchange_helped(&self, entries: &[Entry]) -> Result<bool, Error> {
        request::check(entries, self.len())?;
        Ok(self.run_helped(entries))
    }

    /// The uncontended attempt of k-CAS rule 3, which takes 2k + 1 compare-and-swaps for k
    /// words. Returns `None` if another operation got in the way, in which case no value
    /// has changed.
    #[inline]
    fn try_alone(&self, entries: &[Entry]) -> Option<bool> {
        if let &[(index, expected, new)] = entries {
            let result = self.replace(index, Content::Value(expected), Content::Value(new));
            return result.map_or_else(result_of_mismatch, |()| Some(true));
        }
        // Fetch the cache lines in parallel. The compare-and-swaps below would otherwise
        // wait for them one by one.
        for entry in entries {
            llx_sync::prefetch_for_write(std::ptr::from_ref(&self.words[entry.0]).cast());
        }
        let session = self.store.enter();
        let operation = session.create(entries);
        let claim = Content::Claim(operation.name());
        for (placed, &(index, expected, _)) in entries.iter().enumerate() {
            if let Err(found) = self.replace(index, Content::Value(expected), claim) {
                self.remove_claims(&entries[..placed], claim, State::Failed);
                return result_of_mismatch(found);
            }
        }
        let outcome = operation.decide(State::Succeeded).expect("we own the descriptor");
        self.remove_claims(entries, claim, outcome);
        (outcome == State::Succeeded).then_some(true)
    }

    #[inline]
    fn remove_claims(&self, entries: &[Entry], claim: Content, outcome: State) {
        for &entry in entries {
            // If this fails, another thread has removed the claim.
            let _ = self.replace(entry.0, claim, Content::Value(value_after(entry, outcome)));
        }
    }

    #[inline]
    fn replace(&self, index: usize, old: Content, new: Content) -> Result<(), Content> {
        let expected = Sighting { word: &self.words[index], bits: old.bits() };
        expected.replace(new.bits()).map_err(|found| Content::of(found.bits))
    }

    #[inline(never)]
    fn run_helped(&self, entries: &[Entry]) -> bool {
        let mut sorted = Entries::from_slice(entries);
        sorted.sort_unstable_by_key(|&(index, ..)| index);
        self.call().run(&sorted)
    }

    fn call(&self) -> Call<'_, S::Session<'_>> {
        Call { words: &self.words, session: self.store.enter() }
    }
}

/// The result of an attempt that did not find the value it expected. A different value
/// means that the k-CAS fails. A mark gives `None`, since it may stand for the right value.
#[inline]
fn result_of_mismatch(found: Content) -> Option<bool> {
    matches!(found, Content::Value(_)).then_some(false)
}
