//! One SCX, as its owner and its helpers all carry it out.
//!
//! # Protocol
//!
//! 1. The owner writes a descriptor and freezes the first record. If that
//!    fails, nobody has heard of the SCX and it is over.
//! 2. The other records are frozen in order. A record is tried only by a
//!    thread that has seen the one before it frozen.
//! 3. A thread that froze them all proposes to commit; one that met a changed
//!    record proposes to abort. The first proposal stands. With one record,
//!    freezing it is the decision.
//! 4. After a commit, each thread swings the field, runs the install hook, and
//!    only then finalizes or thaws the records. After an abort it thaws them.
//! 5. The owner does all of rule 4 itself before it returns. So a helper that
//!    finds the descriptor reused has nothing left to do.
//!
//! A late helper is harmless. By the decision, each record up to the one that
//! caused an abort has left the linked version for good, and rule 2 keeps
//! helpers from going further. The field never holds `old` again.
//!
//! A helper may touch records that were retired before it pinned. It saw a
//! record frozen, and the owner sees that overwritten before it unpins
//! (rule 5), which is the case that `debra::Reclaimer` covers. Under DEBRA+ the
//! helper reserves them and then sees the record still frozen, which shows that
//! the owner has them reserved too. No thread is ever abandoned in an SCX.

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Acquire, SeqCst};

use crate::{Link, OnInstall};

/// The arguments of an SCX.
#[derive(Clone, Copy, Debug)]
pub struct Operation<'a> {
    pub(crate) links: &'a [Link<'a>],
    pub(crate) swing: Swing,
}

/// The change to the field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Swing {
    pub(crate) field: *const AtomicPtr<()>,
    pub(crate) old: *mut (),
    pub(crate) new: *mut (),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Outcome {
    Undecided,
    Committed,
    Aborted,
}

impl Outcome {
    pub(crate) fn from_bits(bits: u16) -> Self {
        [Self::Undecided, Self::Committed, Self::Aborted][usize::from(bits)]
    }
}

/// A descriptor's name and its one mutable field.
pub trait Ballot {
    /// The name that frozen records carry. Its two low bits are clear.
    fn name(&self) -> u64;

    /// Makes `proposal` the outcome if there is none yet, and returns the
    /// outcome. `Undecided` means that the descriptor has been reused.
    fn propose(&self, proposal: Outcome) -> Outcome;
}

/// An owner that unwound out of its SCX would break rule 5: its records would
/// stay frozen, and helpers would follow pointers that nothing protects.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        eprintln!("an SCX's install hook panicked; aborting");
        std::process::abort();
    }
}

impl Operation<'_> {
    /// An address in each record that `finish` touches or compares with. The field
    /// is in a linked one.
    pub(crate) fn records(self) -> impl Iterator<Item = *const ()> {
        let ends = [self.swing.old, self.swing.new].map(<*mut ()>::cast_const);
        self.links.iter().map(|link| link.address()).chain(ends)
    }

    /// Carries the SCX on from the point where its first `frozen` records have
    /// been seen frozen.
    ///
    /// # Safety
    ///
    /// That is so, with `frozen` at least 1, and the caller's pin protects all
    /// that the operation points to.
    #[inline]
    pub(crate) unsafe fn finish(
        self,
        frozen: usize,
        ballot: &impl Ballot,
        hook: &impl OnInstall,
    ) -> Outcome {
        let name = ballot.name();
        let outcome = if self.links.len() == 1 {
            Outcome::Committed
        } else if self.links[frozen..].iter().all(|link| link.freeze(name)) {
            ballot.propose(Outcome::Committed)
        } else {
            ballot.propose(Outcome::Aborted)
        };
        match outcome {
            Outcome::Committed => {
                let Swing { field, old, new } = self.swing;
                // SeqCst: the linearization point. It releases the new record
                // to readers' `Acquire` loads of the field. Acquire on failure:
                // pairs with the same exchange by another thread.
                // SAFETY: the field's record is protected, by the caller's promise.
                let _ = unsafe { &*field }.compare_exchange(old, new, SeqCst, Acquire);
                let abort = AbortOnUnwind;
                // SAFETY: `new` is protected too, and some thread has installed it.
                unsafe { hook.installed(new) };
                std::mem::forget(abort);
                self.links.iter().rev().for_each(|link| link.settle(name));
            }
            Outcome::Aborted => self.links.iter().for_each(|link| link.thaw(name)),
            Outcome::Undecided => {}
        }
        outcome
    }
}
