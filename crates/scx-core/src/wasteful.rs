//! A new descriptor for each SCX, retired when the SCX is over.

use std::alloc::Layout;
use std::ptr::{self, NonNull};

use debra::{Cooperative, Local, Retired};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::SeqCst;

use crate::Link;
use crate::flavour::{Descriptors, Flavour};
use crate::operation::{Ballot, Operation, Outcome, Swing};

/// A [`Flavour`] that allocates a descriptor for each SCX, from the domain's
/// pool. It is the baseline for [`Reused`](crate::Reused), and has no other
/// use. Needs the `wasteful` feature.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Wasteful;

/// The start of a descriptor. The links follow it.
#[repr(C, align(8))]
struct Header {
    outcome: AtomicU64,
    swing: Swing,
    links: usize,
}

/// A descriptor that the holder's pin protects.
#[derive(Debug)]
pub struct Allocated(NonNull<Header>);

impl Allocated {
    fn header(&self) -> &Header {
        // SAFETY: it is protected, and only `outcome` changes once it is written.
        unsafe { self.0.as_ref() }
    }
}

impl Ballot for Allocated {
    fn name(&self) -> u64 {
        self.0.as_ptr().expose_provenance() as u64
    }

    fn propose(&self, proposal: Outcome) -> Outcome {
        let undecided = Outcome::Undecided as u64;
        // SeqCst: pairs with itself, so whoever learns of a commit sees every
        // record frozen.
        match self.header().outcome.compare_exchange(undecided, proposal as u64, SeqCst, SeqCst) {
            Ok(_) => proposal,
            Err(decided) => Outcome::from_bits(decided as u16),
        }
    }
}

impl Flavour for Wasteful {}

impl Descriptors for Wasteful {
    type Table = ();
    type Ballot<'t> = Allocated;

    fn table(_: usize) {}

    fn with_new<R: Cooperative>(
        (): &(),
        local: &mut Local<'_, R>,
        Operation { links, swing }: Operation<'_>,
        run: impl FnOnce(&Allocated) -> bool,
    ) -> bool {
        let (layout, _) =
            Layout::new::<Header>().extend(Layout::for_value(links)).expect("a slice's size fits");
        let header = local.allocate(layout).cast::<Header>();
        let outcome = AtomicU64::new(Outcome::Undecided as u64);
        // SAFETY: the block has room for the header and the links after it.
        unsafe {
            header.write(Header { outcome, swing, links: links.len() });
            ptr::copy_nonoverlapping(links.as_ptr(), header.add(1).as_ptr().cast(), links.len());
        }
        let committed = run(&Allocated(header));
        // SAFETY: no record carries its name any more, and it is plain memory.
        unsafe { local.retire(Retired::memory(header.cast(), layout)) };
        committed
    }

    unsafe fn with_found((): &(), name: u64, help: impl FnOnce(Operation<'_>, &Allocated)) {
        // SAFETY: the name is a descriptor's address. It was in a record after
        // the caller pinned, so it is retired later than that.
        let (descriptor, links) = unsafe {
            let header = NonNull::new_unchecked(ptr::with_exposed_provenance_mut(name as usize));
            let descriptor = Allocated(header);
            let first = header.add(1).cast::<Link<'_>>().as_ptr();
            let links = std::slice::from_raw_parts(first, descriptor.header().links);
            (descriptor, links)
        };
        help(Operation { links, swing: descriptor.header().swing }, &descriptor);
    }
}
