//! The contended path: locking words by DCSS, and helping the operations that hold them.

use llx_sync::atomic::AtomicU64;

use super::mark::Content;
use super::{Dcss, Entry, Operation, Session, Sighting, State};

/// The state of one thread's call on an array.
pub(super) struct Call<'w, S> {
    pub(super) words: &'w [AtomicU64],
    pub(super) session: S,
}

/// Another operation's lock. That operation must be helped to finish before ours can
/// continue.
struct Blocker<'w> {
    name: u64,
    sighting: Sighting<'w>,
}

impl<'w, S: Session> Call<'w, S> {
    /// The value that word `index` stands for (k-CAS rule 2), found without writing
    /// anything. Returns `None` if the word held a mark that has since been removed.
    ///
    /// If the marking operation succeeds between the read of the word and the read of its
    /// state, its mark was still in the word at that instant (k-CAS rule 1), so this read
    /// is linearized just after it.
    pub(super) fn value_of(&self, index: usize) -> Option<u64> {
        let sighting = Sighting::of(&self.words[index]);
        match Content::of(sighting.bits) {
            Content::Value(value) => Some(value),
            Content::Dcss(name) => Some(self.session.open_dcss(name, sighting)?.0.expected),
            Content::Claim(name) | Content::Lock(name) => {
                let operation = self.session.open(name, sighting)?;
                Some(value_after(entry_for(&operation, index)?, operation.state()?))
            }
        }
    }

    /// Performs an operation that anyone may help (k-CAS rule 4). `entries` is sorted.
    pub(super) fn run(&self, entries: &[Entry]) -> bool {
        let operation = self.session.create(entries);
        while let Err(mut blocker) = self.lock_and_decide(&operation, entries) {
            // The blocker may itself be blocked. Follow that chain in a loop and not by
            // recursion, so that its length cannot overflow the stack.
            while let Some(next) = self.help(&blocker) {
                blocker = next;
            }
        }
        let outcome = operation.state().expect("we own the descriptor");
        self.unlock(&operation, entries, outcome);
        outcome == State::Succeeded
    }

    /// Finishes another thread's operation, or returns what blocks it in turn.
    fn help(&self, blocker: &Blocker<'w>) -> Option<Blocker<'w>> {
        let mut operation = self.session.open(blocker.name, blocker.sighting)?;
        let entries = operation.entries()?;
        if operation.join()
            && let Err(next) = self.lock_and_decide(&operation, &entries)
        {
            return Some(next);
        }
        self.unlock(&operation, &entries, operation.state()?);
        None
    }

    /// Locks each word and then decides the operation. Returns an error, without deciding
    /// it, if another operation's lock is in the way.
    fn lock_and_decide(
        &self,
        operation: &impl Operation,
        entries: &[Entry],
    ) -> Result<(), Blocker<'w>> {
        for &(index, expected, _) in entries {
            if !self.lock(operation, index, expected)? {
                operation.decide(State::Failed);
                return Ok(());
            }
        }
        operation.decide(State::Succeeded);
        Ok(())
    }

    /// Locks one word (k-CAS rule 5). False if it holds the wrong value, or if the
    /// operation turns out to be decided.
    fn lock(
        &self,
        operation: &impl Operation,
        index: usize,
        expected: u64,
    ) -> Result<bool, Blocker<'w>> {
        loop {
            let sighting = Sighting::of(&self.words[index]);
            match Content::of(sighting.bits) {
                Content::Value(value) if value != expected => return Ok(false),
                Content::Value(_) => {
                    let dcss = Dcss { operation: operation.name(), expected };
                    let (name, _hold) = self.session.create_dcss(dcss);
                    let bits = Content::Dcss(name).bits();
                    if sighting.replace(bits).is_ok() {
                        order_for_loom();
                        let state = operation.state();
                        settle_dcss(Sighting { bits, ..sighting }, dcss, state);
                        // If a helper resolved the DCSS first and restored the value, the
                        // operation is already decided, so this result does not matter.
                        return Ok(state == Some(State::Undecided));
                    }
                }
                Content::Lock(name) if name == operation.name() => return Ok(true),
                Content::Lock(name) => return Err(Blocker { name, sighting }),
                Content::Claim(name) => drop(self.evict_claim(name, index, sighting)),
                Content::Dcss(name) => self.help_dcss(name, sighting),
            }
        }
    }

    /// Removes a decided operation's locks.
    fn unlock(&self, operation: &impl Operation, entries: &[Entry], outcome: State) {
        let bits = Content::Lock(operation.name()).bits();
        order_for_loom();
        for &entry in entries {
            let word = &self.words[entry.0];
            if outcome == State::Failed {
                // A thread that read the state before the failure may be about to turn a
                // DCSS into a lock. Resolve that DCSS now: once the descriptor is reused,
                // nobody could tell what the lock stands for (k-CAS rule 6).
                let sighting = Sighting::of(word);
                if let Content::Dcss(name) = Content::of(sighting.bits) {
                    self.help_dcss(name, sighting);
                }
            }
            // If this fails, the word was never locked, or is unlocked already.
            let value = Content::Value(value_after(entry, outcome));
            let _ = Sighting { word, bits }.replace(value.bits());
        }
    }

    /// Ensures that the claim in `sighting` has left word `index`, failing its operation if
    /// that is still undecided (k-CAS rule 3).
    fn evict_claim(&self, name: u64, index: usize, sighting: Sighting<'_>) -> Option<()> {
        let operation = self.session.open(name, sighting)?;
        let value = value_after(entry_for(&operation, index)?, operation.decide(State::Failed)?);
        sighting.replace(Content::Value(value).bits()).ok()
    }

    /// Ensures that the DCSS in `sighting` has left its word.
    fn help_dcss(&self, name: u64, sighting: Sighting<'_>) {
        if let Some((dcss, _hold)) = self.session.open_dcss(name, sighting) {
            let operation = self.session.open(dcss.operation, sighting);
            order_for_loom();
            settle_dcss(sighting, dcss, operation.as_ref().and_then(Operation::state));
        }
    }
}

/// Replaces a DCSS with a lock or with the expected value: the second step of k-CAS rule 5.
/// `state` must have been read after the DCSS was placed. `None` counts as decided, since a
/// descriptor is released only after its operation is.
fn settle_dcss(sighting: Sighting<'_>, dcss: Dcss, state: Option<State>) {
    let content = match state {
        Some(State::Undecided) => Content::Lock(dcss.operation),
        _ => Content::Value(dcss.expected),
    };
    // If this fails, another thread has settled it.
    let _ = sighting.replace(content.bits());
}

fn entry_for(operation: &impl Operation, index: usize) -> Option<Entry> {
    operation.entries()?.iter().copied().find(|entry| entry.0 == index)
}

/// The value that a claim or lock on this entry's word stands for, given its operation's
/// state (k-CAS rule 2).
#[inline]
pub(super) fn value_after((_, expected, new): Entry, state: State) -> u64 {
    if state == State::Succeeded { new } else { expected }
}

/// One thread places a DCSS and reads the state, while another decides the state
/// and reads the word. Either the first sees the decision, or the second sees
/// the DCSS, because all four accesses are `SeqCst`. Loom weakens such accesses,
/// and needs a fence to see that.
#[inline]
fn order_for_loom() {
    #[cfg(loom)]
    llx_sync::atomic::fence(llx_sync::atomic::Ordering::SeqCst);
}
