//! A key that counts its instances, and panics or lies on request.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::panic::resume_unwind;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use fastrand::Rng;
use llx_multiset::Multiset;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    Compare,
    Clone,
    Drop,
}

thread_local! {
    static FAULT: Cell<Option<(Call, usize)>> = const { Cell::new(None) };
    static LIAR: RefCell<Option<Rng>> = const { RefCell::new(None) };
}

/// Makes one `call` on this thread panic, after `skip` that succeed.
pub fn fail(call: Call, skip: usize) {
    FAULT.set(Some((call, skip)));
}

/// Calls off the planned panic, and says whether it had yet to happen.
pub fn disarm() -> bool {
    FAULT.take().is_some()
}

/// Runs `body` with the planned panic put off.
pub fn spared<T>(body: impl FnOnce() -> T) -> T {
    let fault = FAULT.take();
    let result = body();
    FAULT.set(fault);
    result
}

/// Makes this thread's comparisons answer at random.
pub fn lie(seed: u64) {
    LIAR.set(Some(Rng::with_seed(seed)));
}

fn maybe_fail(call: Call) {
    if let Some((_, skip)) = FAULT.get().filter(|fault| fault.0 == call) {
        FAULT.set(skip.checked_sub(1).map(|skip| (call, skip)));
        if skip == 0 {
            resume_unwind(Box::new("a planned fault"));
        }
    }
}

#[derive(Debug, Default)]
pub struct Tally(AtomicUsize);

impl Tally {
    pub fn key(&self, id: u32) -> Key<'_> {
        self.0.fetch_add(1, SeqCst);
        Key { id, tally: self }
    }

    /// A multiset with one copy of each key below `len`.
    pub fn set(&self, len: u32) -> Multiset<Key<'_>> {
        (0..len).map(|id| self.key(id)).collect()
    }

    pub fn live(&self) -> usize {
        self.0.load(SeqCst)
    }
}

#[derive(Debug)]
pub struct Key<'t> {
    pub id: u32,
    tally: &'t Tally,
}

impl Clone for Key<'_> {
    fn clone(&self) -> Self {
        maybe_fail(Call::Clone);
        self.tally.key(self.id)
    }
}

impl Drop for Key<'_> {
    fn drop(&mut self) {
        assert_ne!(self.tally.0.fetch_sub(1, SeqCst), 0, "a key was dropped twice");
        maybe_fail(Call::Drop);
    }
}

impl Ord for Key<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        maybe_fail(Call::Compare);
        let lie = LIAR.with_borrow_mut(|liar| Some(liar.as_mut()?.i8(-6..6).cmp(&0)));
        lie.unwrap_or(self.id.cmp(&other.id))
    }
}

impl PartialOrd for Key<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Key<'_> {}
