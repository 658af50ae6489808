//! Running ordinary updates beside the fast path (rule 4).

use std::ptr;

use debra::Local;
use htm_x86::{Htm, Paths};
use scx_core::Update;

use crate::backend::{PinnedOf, ReclaimerOf};
use crate::raw::{PRESENT, RawNode};
use crate::{Schema, Tree, View};

/// An escorted view's time is its escort's address plus this. No clock gets so far,
/// and no address in user space has the bit.
const ESCORTED: u64 = 1 << 63;

/// It is unsafe to call, as `Pinned::scx` is.
type Scx<'e, S> =
    dyn Fn(&PinnedOf<'_, S>, &mut Local<'_, ReclaimerOf<S>>, Update<'_, ()>) -> bool + Sync + 'e;

/// What an escorted view commits its updates through.
pub(crate) struct Escort<'e, S: Schema>(&'e Scx<'e, S>);

impl<'g, S: Schema> View<'g, S> {
    /// If the view has one, it must seal each leaf that it gives access to.
    #[inline(always)]
    pub(crate) fn escort(self) -> Option<&'g Escort<'g, S>> {
        (RawNode::<S>::HAS_SEAL && (ESCORTED..PRESENT).contains(&self.time)).then(|| {
            // SAFETY: `lend` keeps it for longer than `'g`, and it is `Sync`.
            unsafe { &*ptr::with_exposed_provenance((self.time - ESCORTED) as usize) }
        })
    }
}

impl<S: Schema> Escort<'_, S> {
    /// Calls `steps` with an escorted view.
    ///
    /// # Safety
    ///
    /// The tree is pinned, its leaves have seals, and `paths` are its own.
    pub(super) unsafe fn lend(
        tree: &Tree<S>,
        paths: &Paths<impl Htm>,
        steps: impl FnOnce(View<'_, S>),
    ) {
        // SAFETY: only `scx` calls it, with the same promise.
        let scx: &Scx<'_, S> = &|pinned, local, it| unsafe { pinned.scx_on(paths, local, it) };
        let escort = Escort::<S>(scx);
        steps(View { tree, time: ESCORTED + ptr::from_ref(&escort).expose_provenance() as u64 });
    }

    /// Performs an update's SCX on the paths. Its new leaves are sealed first, since
    /// the update's caller can read them afterwards.
    ///
    /// # Safety
    ///
    /// As `Pinned::scx`. `created` has the update's new nodes.
    pub(crate) unsafe fn scx<T>(
        &self,
        pinned: &PinnedOf<'_, S>,
        local: &mut Local<'_, ReclaimerOf<S>>,
        created: &[RawNode<S>],
        Update { links, field, old, new }: Update<'_, T>,
    ) -> bool {
        created.iter().for_each(|node| node.seal());
        // SAFETY: atomic pointers differ only in what they point to.
        let field = unsafe { &*ptr::from_ref(field).cast() };
        self.0(pinned, local, Update { links, field, old: old.cast(), new: new.cast() })
    }
}
