//! An SCX that changes several fields, and links any number of records.
//!
//! A descriptor has a fixed size, so such an SCX keeps its arguments in a *plan* on the heap, and
//! its descriptor only points to that. Its steps are those of any SCX.
//!
//! # The plan rules
//!
//! 1. A descriptor with no links stands for a plan, whose address is in place of the new value.
//! 2. A plan is written before its first record is frozen, and never changes.
//! 3. The owner retires the plan when the SCX is over, even if it aborted, since helpers may still
//!    be reading it. A helper protects the plan as it does the SCX's records, before reading it.

use std::alloc::Layout;
use std::ptr::{self, NonNull};
use std::slice;

use debra::{Local, Reclaimer, Retired};
use llx_sync::atomic::AtomicPtr;

use crate::operation::{DescriptorRef, FieldChange, Outcome, ScxArgs, finish};
use crate::{Flavour, Link, OnInstall, Pinned, Record};

/// One of the changes that [`Pinned::scx_many`] makes.
#[derive(Debug)]
pub struct Swing<'a, T> {
    /// The field to change, in one of the linked records.
    pub field: &'a AtomicPtr<T>,
    /// What the linked snapshot showed in `field`.
    pub old: *mut T,
    /// What to write.
    pub new: *mut T,
}

/// The start of a plan. The links follow it, and then the changes.
#[repr(C, align(8))]
struct Header {
    links: usize,
    changes: usize,
}

/// A pointer to a plan.
#[derive(Clone, Copy)]
pub(crate) struct Plan(NonNull<Header>);

impl Plan {
    /// The plan that a descriptor with these arguments stands for, if any (plan rule 1).
    pub(crate) fn of(args: ScxArgs<'_>) -> Option<Self> {
        NonNull::new(args.change.new.cast()).filter(|_| args.links.is_empty()).map(Self)
    }

    fn as_args(self) -> ScxArgs<'static> {
        let (field, old, new) = (ptr::null(), ptr::null_mut(), self.0.as_ptr().cast());
        ScxArgs { links: &[], change: FieldChange { field, old, new } }
    }

    fn layout(links: usize, changes: usize) -> Layout {
        const { assert!(align_of::<Link<'_>>() <= align_of::<Header>()) };
        const { assert!(align_of::<FieldChange>() <= align_of::<Link<'_>>()) };
        // The caller has slices of about these sizes, so the sum cannot overflow.
        let items = links * size_of::<Link<'_>>() + changes * size_of::<FieldChange>();
        Layout::from_size_align(size_of::<Header>() + items, align_of::<Header>())
            .expect("a plan fits in memory")
    }

    /// # Safety
    ///
    /// `block` is unshared, and has the layout for `links` and `swings`.
    unsafe fn write<T>(block: NonNull<u8>, links: &[Link<'_>], swings: &[Swing<'_, T>]) -> Self {
        let header = block.cast::<Header>();
        // SAFETY: the block has room for the three parts, each aligned by the one before it.
        unsafe {
            header.write(Header { links: links.len(), changes: swings.len() });
            let first_link = header.add(1).cast::<Link<'_>>();
            first_link.as_ptr().copy_from_nonoverlapping(links.as_ptr(), links.len());
            let first_change = first_link.add(links.len()).cast::<FieldChange>();
            for (index, &Swing { field, old, new }) in swings.iter().enumerate() {
                let field = ptr::from_ref(field).cast();
                first_change.add(index).write(FieldChange {
                    field,
                    old: old.cast(),
                    new: new.cast(),
                });
            }
        }
        Self(header)
    }

    /// # Safety
    ///
    /// The plan stays allocated for `'a`.
    unsafe fn parts<'a>(self) -> (&'a [Link<'a>], &'a [FieldChange]) {
        // SAFETY: `write` put these here, and they never change (plan rule 2).
        unsafe {
            let Header { links, changes } = self.0.read();
            let first_link = self.0.add(1).cast::<Link<'a>>().as_ptr();
            let first_change = first_link.add(links).cast();
            (slice::from_raw_parts(first_link, links), slice::from_raw_parts(first_change, changes))
        }
    }

    /// Completes the SCX, starting after its link to `frozen`.
    ///
    /// # Safety
    ///
    /// The caller has seen `frozen` frozen for this SCX. The plan, and all the records that it
    /// names, are protected from being freed throughout the call.
    pub(crate) unsafe fn finish(
        self,
        frozen: *const Record,
        descriptor: &impl DescriptorRef,
        hook: &impl OnInstall,
    ) -> Outcome {
        // SAFETY: the caller protects the plan and its records. The closure runs once every new
        // record is in its field.
        unsafe {
            let (links, changes) = self.parts();
            let is_frozen = |link: &Link<'_>| link.address() == frozen.cast();
            let Some(index) = links.iter().position(is_frozen) else { return Outcome::Undecided };
            let install = || hook.installed_together(&mut changes.iter().map(|change| change.new));
            finish(links, changes, index + 1, descriptor, install)
        }
    }
}

impl<R: Reclaimer, F: Flavour, H: OnInstall> Pinned<'_, R, F, H> {
    /// An SCX that changes several fields. It makes all of `swings` and returns true, unless one of
    /// the records of `links` has changed or is being changed. There can be any number of both,
    /// whatever the domain's `max_links`. Unlike [`scx`](Self::scx), it allocates.
    ///
    /// To LLX and VLX, the fields change at one instant. Plain loads see them change one after
    /// another. If your readers use those, mark each new record, clear the marks in
    /// [`OnInstall::installed_together`], and have a reader that finds a mark call
    /// [`llx`](Self::llx) on the record that led to it, which finishes the SCX.
    ///
    /// For lock-freedom, order the links as [`Update::links`](crate::Update::links) says.
    ///
    /// ```
    /// use llx_sync::atomic::{AtomicPtr, Ordering::Acquire};
    /// use scx_core::{Domain, Record, Swing};
    ///
    /// let cells: [(Record, AtomicPtr<u8>); 2] = Default::default();
    /// let (mut shared, domain) = (7, <Domain>::new(1));
    /// let guard = domain.pin();
    /// let read = |(_, field): &(Record, AtomicPtr<u8>)| field.load(Acquire);
    ///
    /// let [(first, old_first), (second, old_second)] =
    ///     cells.each_ref().map(|cell| guard.llx(&cell.0, || read(cell)).snapshot().unwrap());
    /// let swings = [
    ///     Swing { field: &cells[0].1, old: old_first, new: &raw mut shared },
    ///     Swing { field: &cells[1].1, old: old_second, new: &raw mut shared },
    /// ];
    /// // SAFETY: the cells outlive the domain, and are used with no other. Each `old` is from its
    /// // snapshot, and neither field has held `new`.
    /// assert!(unsafe { guard.scx_many(&mut domain.garbage().local(), &[first, second], &swings) });
    /// assert_eq!(cells.each_ref().map(read), [&raw mut shared; 2]);
    /// ```
    ///
    /// # Panics
    ///
    /// If there are no links. Nothing changes.
    ///
    /// # Safety
    ///
    /// What `scx` requires of its field and its two values holds of each swing, and no field is
    /// swung twice. The rest is as for `scx`, except that a record which is not to be finalized
    /// may be linked more than once, if its links are in the order of their LLXs. The SCX checks
    /// only the first, which must therefore be the oldest.
    pub unsafe fn scx_many<T>(
        &self,
        local: &mut Local<'_, R>,
        links: &[Link<'_>],
        swings: &[Swing<'_, T>],
    ) -> bool {
        let first = links.first().expect("an SCX takes at least one link");
        let (domain, layout) = (self.domain, Plan::layout(links.len(), swings.len()));
        let (block, born) = (local.allocate(layout), domain.garbage().generation());
        // SAFETY: the block is new, and has that layout.
        let plan = unsafe { Plan::write(block, links, swings) };
        let has_committed = F::with_new(&domain.descriptors, local, plan.as_args(), |descriptor| {
            first.freeze(descriptor.name())
                // SAFETY: the first record was just frozen. The plan is ours, and the caller
                // guarantees that its pin protects the records.
                && unsafe { plan.finish(first.address().cast(), descriptor, domain.hook()) }
                    == Outcome::Committed
        });
        // SAFETY: no record is frozen under the descriptor's name now, so only helpers can reach
        // the plan (plan rule 3). It came from `local` with this layout.
        unsafe { local.retire(Retired::memory(block, layout).born_in(born)) };
        has_committed
    }
}
