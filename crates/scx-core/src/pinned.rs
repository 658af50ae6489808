//! The three primitives: LLX, SCX and VLX.

use std::{fmt, ptr};

use debra::{Cooperative, Debra, Local};
use llx_sync::atomic::Ordering::Acquire;
use llx_sync::atomic::{AtomicPtr, fence};

use crate::operation::{DescriptorRef, FieldChange, Outcome, ScxArgs};
use crate::plan::Plan;
use crate::record::State;
use crate::{Domain, Flavour, Link, OnInstall, Record, Reused};

/// The result of an LLX.
#[derive(Clone, Copy, Debug)]
#[must_use]
#[non_exhaustive]
pub enum Llx<'r, T> {
    /// The record's mutable fields at one instant, and a link for SCX or VLX.
    Snapshot(Link<'r>, T),
    /// The record has been finalized.
    Finalized,
    /// A concurrent SCX interfered. That SCX is over now, so try again.
    Fail,
}

impl<'r, T> Llx<'r, T> {
    /// The link and the fields, if the LLX succeeded.
    #[inline]
    pub fn snapshot(self) -> Option<(Link<'r>, T)> {
        match self {
            Self::Snapshot(link, fields) => Some((link, fields)),
            Self::Finalized | Self::Fail => None,
        }
    }
}

/// The arguments of an SCX.
#[derive(Debug)]
pub struct Update<'a, T> {
    /// The records that must not have changed, each listed once. The SCX finalizes those
    /// marked [`finalizing`](Link::finalizing). The thesis calls these two sequences V and
    /// R.
    ///
    /// For lock-freedom, all SCXs must list any two records in the same order
    /// as long as the structure does not change.
    pub links: &'a [Link<'a>],
    /// The field to change, in one of the linked records.
    pub field: &'a AtomicPtr<T>,
    /// What the linked snapshot showed in `field`.
    pub old: *mut T,
    /// What to write.
    pub new: *mut T,
}

/// Access to LLX, SCX and VLX on a [`Domain`] that is known to be pinned.
pub struct Pinned<'d, R: Cooperative = Debra, F: Flavour = Reused, H = ()> {
    pub(crate) domain: &'d Domain<R, F, H>,
}

impl<R: Cooperative, F: Flavour, H: OnInstall> Pinned<'_, R, F, H> {
    /// LLX: takes a snapshot of `record`, whose mutable fields `read` loads.
    ///
    /// `read` may see an inconsistent mix of values, in which case its result is discarded.
    /// Pointers that will be followed should be loaded with `Acquire`.
    #[inline]
    pub fn llx<'r, T>(&self, record: &'r Record, read: impl FnOnce() -> T) -> Llx<'r, T> {
        if let State::Free(link) = record.state() {
            let fields = read();
            // Pairs with the compare-and-swap of the field in `operation::finish`: if `read`
            // saw that change, the next load sees that the record was frozen.
            fence(Acquire);
            if link.is_current() {
                return Llx::Snapshot(link, fields);
            }
        }
        self.help(record);
        if record.is_finalized() { Llx::Finalized } else { Llx::Fail }
    }

    /// VLX: returns true if no linked record has changed since its LLX. All their snapshots
    /// were then accurate together, at the start of this call.
    #[inline]
    pub fn vlx(&self, links: &[Link<'_>]) -> bool {
        links.iter().all(|link| link.is_current())
    }

    /// SCX: performs `update` atomically and returns true, unless a linked record has
    /// changed or is being changed. On success, the caller retires what it has unlinked.
    ///
    /// # Panics
    ///
    /// If there are no links, or more than the domain allows. Nothing changes.
    ///
    /// # Safety
    ///
    /// - `local` belongs to this domain's [`garbage`](Domain::garbage), and
    ///   the linked records are only ever used with this domain.
    /// - No record is linked twice. `field` is in a linked record, and `old` is
    ///   what the LLX that gave the link read from it.
    /// - The linked records, `old` and `new` are freed only by retiring them
    ///   there, or once no thread can use the domain. None was retired before
    ///   a pin that spans this call began. After a failure `new` is untouched,
    ///   and the caller may free it at once.
    /// - Once its record is shared, `field` is changed only by SCX, and never
    ///   to a value that it has held before. A freed and reused address counts
    ///   as a different value.
    /// - `new` is what the domain's [`OnInstall`] hook expects.
    #[inline]
    pub unsafe fn scx<T>(&self, local: &mut Local<'_, R>, update: Update<'_, T>) -> bool {
        let Update { links, field, old, new } = update;
        let change =
            FieldChange { field: ptr::from_ref(field).cast(), old: old.cast(), new: new.cast() };
        // SAFETY: both ask for what this function does.
        unsafe {
            match *links {
                [link] => self.scx_of_one(local, link, change),
                _ => self.scx_of_several(local, ScxArgs { links, change }),
            }
        }
    }

    /// Most SCXs link one record. Compiled for that, one takes half the instructions.
    ///
    /// # Safety
    ///
    /// As for [`scx`](Self::scx).
    #[inline(never)]
    unsafe fn scx_of_one(
        &self,
        local: &mut Local<'_, R>,
        link: Link<'_>,
        change: FieldChange,
    ) -> bool {
        // SAFETY: `run` asks for the same.
        unsafe { self.run(local, ScxArgs { links: &[link], change }) }
    }

    /// # Safety
    ///
    /// As for [`scx`](Self::scx).
    #[inline(never)]
    unsafe fn scx_of_several(&self, local: &mut Local<'_, R>, args: ScxArgs<'_>) -> bool {
        // SAFETY: `run` asks for the same.
        unsafe { self.run(local, args) }
    }

    /// Performs an SCX as its owner.
    ///
    /// # Safety
    ///
    /// As for [`scx`](Self::scx).
    #[inline(always)]
    unsafe fn run(&self, local: &mut Local<'_, R>, args: ScxArgs<'_>) -> bool {
        let (domain, links) = (self.domain, args.links);
        let max = domain.max_links;
        assert!((1..=max).contains(&links.len()), "an SCX here takes 1 to {max} links");
        F::with_new(
            &domain.descriptors,
            local,
            args,
            #[inline(always)]
            |descriptor| {
                links[0].freeze(descriptor.name())
                // SAFETY: the first record was just frozen. The caller guarantees that the
                // linked records, `old` and `new` were not retired before its pin began, so
                // the pin protects them.
                && unsafe { args.finish(1, descriptor, domain.hook()) } == Outcome::Committed
            },
        )
    }

    /// Finishes the SCX that has frozen `record`, if any has.
    #[cold]
    fn help(&self, record: &Record) {
        let State::Frozen(name) = record.state() else { return };
        let finish = |args: ScxArgs<'_>, descriptor: &F::DescriptorRef<'_>| {
            let is_unfinished = || matches!(record.state(), State::Frozen(now) if now == name);
            if let Some(plan) = Plan::of(args) {
                // Only reclaimers with pins have plans, and those need no list of records.
                self.domain.garbage().help(std::iter::empty(), is_unfinished, || {
                    // SAFETY: the record was seen frozen for this SCX, so `Domain::help` protects
                    // the plan and its records, as it does those below (plan rule 3).
                    unsafe { plan.finish(record, descriptor, self.domain.hook()) };
                });
            } else if let Some(index) = args.links.iter().position(|link| link.is_to(record)) {
                self.domain.garbage().help(args.records(), is_unfinished, || {
                    // SAFETY: the record at `index` was seen frozen for this SCX. The owner
                    // protects the SCX's records until it has seen that change
                    // (SCX rule 5), so `Domain::help` keeps them protected while this
                    // closure runs.
                    unsafe { args.finish(index + 1, descriptor, self.domain.hook()) };
                });
            }
        };
        // SAFETY: a `Pinned` means that this thread is pinned, and it has just seen the
        // record frozen under `name`. The caller of that SCX guaranteed that the record is
        // used with only one domain.
        unsafe { F::with_found(&self.domain.descriptors, name, finish) }
    }
}

impl<R: Cooperative, F: Flavour, H> fmt::Debug for Pinned<'_, R, F, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pinned").field(self.domain).finish()
    }
}
