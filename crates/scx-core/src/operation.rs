//! The steps of an SCX, which its owner and any helpers all carry out.
//!
//! An SCX *freezes* each linked record, by writing its descriptor's name there. That works
//! like a lock, except that a thread which finds a record frozen finishes the SCX instead
//! of waiting. *Thawing* releases the record, with a new version.
//!
//! # The SCX rules
//!
//! 1. The owner writes a descriptor and freezes the first record. If that fails, no other
//!    thread knows of the SCX, and it is over.
//! 2. The other records are frozen in order. A record is tried only by a
//!    thread that has seen the one before it frozen.
//! 3. A thread that froze them all proposes to commit, and one that found a record changed
//!    proposes to abort. The first proposal is the outcome. An SCX of one record needs no
//!    proposal: it commits when that record is frozen.
//! 4. After a commit, each thread changes every field by compare-and-swap, runs the install
//!    hook, and only then finalizes or thaws the records. After an abort it thaws them.
//! 5. The owner does all of SCX rule 4 itself before it returns. So a helper that finds the
//!    descriptor reused has nothing left to do.
//!
//! A helper that runs late does no harm. Once the outcome is decided, each record up to the
//! one that caused an abort has left its linked version for good, so it cannot be frozen
//! again, and SCX rule 2 keeps helpers from trying later records. A late change of the
//! field fails, since the field never holds `old` again.
//!
//! A helper may touch records that were retired before it pinned. That is safe because it
//! saw a record frozen, and the owner sees that state overwritten before it unpins
//! (SCX rule 5), which is the second guarantee of `debra::Reclaimer`. Under DEBRA+ the
//! helper reserves the records and then sees that the record is still frozen, which shows
//! that the owner still has them reserved too. No SCX runs in a read phase, so DEBRA+ never
//! abandons one.

use llx_sync::OnDrop;
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::SeqCst;
use weakdesc::FieldValue;

use crate::{Link, OnInstall};

/// The arguments of an SCX.
#[derive(Clone, Copy, Debug)]
pub struct ScxArgs<'a> {
    pub(crate) links: &'a [Link<'a>],
    pub(crate) change: FieldChange,
}

/// The pointer that an SCX changes, with its old and new values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldChange {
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

impl FieldValue for Outcome {
    const BITS: u32 = 2;

    fn to_bits(self) -> u16 {
        self as u16
    }

    fn from_bits(bits: u16) -> Self {
        [Self::Undecided, Self::Committed, Self::Aborted][usize::from(bits)]
    }
}

/// A reference to a descriptor, which gives its name and decides its outcome.
pub trait DescriptorRef {
    /// The name that the SCX writes in the records that it freezes. Its two low bits are
    /// clear.
    fn name(&self) -> u64;

    /// Makes `proposal` the outcome if there is none yet, and returns the
    /// outcome. `Undecided` means that the descriptor has been reused.
    fn propose(&self, proposal: Outcome) -> Outcome;
}

impl ScxArgs<'_> {
    /// An address inside each record that `finish` accesses or compares with, for a helper
    /// to protect. The field needs no entry of its own, since it is in a linked record.
    pub(crate) fn records(self) -> impl Iterator<Item = *const ()> {
        let ends = [self.change.old, self.change.new].map(<*mut ()>::cast_const);
        self.links.iter().map(|link| link.address()).chain(ends)
    }

    /// Completes the SCX, starting from the link at index `frozen` (SCX rules 2 to 4).
    ///
    /// # Safety
    ///
    /// `frozen` is at least 1, and the caller has seen the record before that index frozen
    /// for this SCX. The linked records, `old` and `new` are protected from being freed
    /// throughout the call.
    #[inline(always)]
    pub(crate) unsafe fn finish(
        self,
        frozen: usize,
        descriptor: &impl DescriptorRef,
        hook: &impl OnInstall,
    ) -> Outcome {
        // SAFETY: `new` is from an update of this domain, and the caller guarantees that it is
        // protected, as the records are. The closure runs once `new` is in the field.
        unsafe {
            let install = || hook.installed(self.change.new);
            finish(self.links, &[self.change], frozen, descriptor, install)
        }
    }
}

/// Completes an SCX, starting from the link at index `frozen` (SCX rules 2 to 4). `install` runs
/// the hook.
///
/// # Safety
///
/// As for [`ScxArgs::finish`], of every change.
#[inline(always)]
pub(crate) unsafe fn finish(
    links: &[Link<'_>],
    changes: &[FieldChange],
    frozen: usize,
    descriptor: &impl DescriptorRef,
    install: impl FnOnce(),
) -> Outcome {
    let name = descriptor.name();
    let outcome = if links.len() == 1 {
        Outcome::Committed
    } else if links[frozen..].iter().all(|link| link.freeze(name)) {
        descriptor.propose(Outcome::Committed)
    } else {
        descriptor.propose(Outcome::Aborted)
    };
    match outcome {
        Outcome::Committed => {
            for &FieldChange { field, old, new } in changes {
                // SeqCst: for an SCX of one field this is the linearization point. It releases
                // the new record to readers' `Acquire` loads of the field. On failure it pairs
                // with the same compare-and-swap by another thread, and is SeqCst too, so that the
                // install hook's SeqCst loads come after whichever succeeded.
                // SAFETY: the field is in a linked record, which the caller guarantees is
                // protected.
                let _ = unsafe { &*field }.compare_exchange(old, new, SeqCst, SeqCst);
            }
            // An owner that unwound out of its SCX would break SCX rule 5: its records
            // would stay frozen, and helpers would follow pointers that nothing protects.
            let abort = OnDrop(|| {
                eprintln!("an SCX's install hook panicked; aborting");
                std::process::abort();
            });
            install();
            std::mem::forget(abort);
            links.iter().rev().for_each(|link| link.settle(name));
        }
        Outcome::Aborted => links.iter().for_each(|link| link.thaw(name)),
        Outcome::Undecided => {}
    }
    outcome
}
