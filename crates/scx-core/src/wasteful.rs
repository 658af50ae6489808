//! A new descriptor for each SCX, retired when the SCX is over.

use std::alloc::Layout;
use std::ptr::{self, NonNull};

use debra::{Cooperative, Local, Retired};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::SeqCst;
use weakdesc::FieldValue;

use crate::Link;
use crate::flavour::{Descriptors, Flavour};
use crate::operation::{DescriptorRef, FieldChange, Outcome, ScxArgs};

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
    change: FieldChange,
    links: usize,
}

/// A pointer to a descriptor that the holder's pin keeps allocated.
#[derive(Debug)]
pub struct AllocatedDescriptor(NonNull<Header>);

impl AllocatedDescriptor {
    fn header(&self) -> &Header {
        // SAFETY: the descriptor is either this thread's and not yet retired, or was found
        // under a pin that is still held. Once it is written, only the atomic `outcome`
        // changes.
        unsafe { self.0.as_ref() }
    }
}

impl DescriptorRef for AllocatedDescriptor {
    fn name(&self) -> u64 {
        self.0.as_ptr().expose_provenance() as u64
    }

    fn propose(&self, proposal: Outcome) -> Outcome {
        let undecided = Outcome::Undecided as u64;
        // SeqCst: pairs with the same compare-and-swap by other threads, so a thread that
        // learns of a commit sees every record frozen.
        match self.header().outcome.compare_exchange(undecided, proposal as u64, SeqCst, SeqCst) {
            Ok(_) => proposal,
            Err(decided) => Outcome::from_bits(decided as u16),
        }
    }
}

impl Flavour for Wasteful {}

impl Descriptors for Wasteful {
    type Table = ();
    type DescriptorRef<'t> = AllocatedDescriptor;

    fn table(_: usize) {}

    fn with_new<R: Cooperative>(
        (): &(),
        local: &mut Local<'_, R>,
        ScxArgs { links, change }: ScxArgs<'_>,
        run: impl FnOnce(&AllocatedDescriptor) -> bool,
    ) -> bool {
        let (layout, _) =
            Layout::new::<Header>().extend(Layout::for_value(links)).expect("a slice's size fits");
        let header = local.allocate(layout).cast::<Header>();
        let outcome = AtomicU64::new(Outcome::Undecided as u64);
        // SAFETY: the block has room for the header and the links after it.
        unsafe {
            header.write(Header { outcome, change, links: links.len() });
            ptr::copy_nonoverlapping(links.as_ptr(), header.add(1).as_ptr().cast(), links.len());
        }
        let committed = run(&AllocatedDescriptor(header));
        // SAFETY: after `run`, no record is frozen under this name, so the descriptor is
        // unlinked. It came from `local` with this layout, and has no destructor.
        unsafe { local.retire(Retired::memory(header.cast(), layout)) };
        committed
    }

    unsafe fn with_found((): &(), name: u64, help: impl FnOnce(ScxArgs<'_>, &AllocatedDescriptor)) {
        // SAFETY: a name is the address of a header that is followed by its links. The
        // caller saw the name in a record after pinning, so the descriptor was not yet
        // retired, and the pin protects it.
        let (descriptor, links) = unsafe {
            let header = NonNull::new_unchecked(ptr::with_exposed_provenance_mut(name as usize));
            let descriptor = AllocatedDescriptor(header);
            let first = header.add(1).cast::<Link<'_>>().as_ptr();
            let links = std::slice::from_raw_parts(first, descriptor.header().links);
            (descriptor, links)
        };
        help(ScxArgs { links, change: descriptor.header().change }, &descriptor);
    }
}
