//! What is different about the nodes of a back end that edits leaves in place.
//!
//! A leaf has room for the most entries that it can get, so its layout does not
//! depend on its degree. In a multiway tree a *seal* follows the header, and no
//! node has a digest. The `htm` module has the rules.

use llx_sync::atomic::AtomicBool;
use llx_sync::atomic::Ordering::{Acquire, SeqCst};

use super::RawNode;
use crate::Schema;
use crate::backend::{Flag, Parts};

impl<S: Schema> RawNode<S> {
    pub(super) const IS_EDITABLE: bool = <S::Backend as Parts>::HasEditableLeaves::IS_SET;

    pub(crate) const HAS_SEAL: bool = Self::IS_EDITABLE && S::MAX_DEGREE > 2;

    /// The bytes that the seal takes.
    pub(super) const SEAL_SIZE: usize = if Self::HAS_SEAL { size_of::<AtomicBool>() } else { 0 };

    /// Leaves of up to this degree all have one layout.
    pub(crate) const LEAF_CAPACITY: usize = match (Self::IS_EDITABLE, S::MAX_DEGREE) {
        (false, _) => 0,
        (true, 2) => 1,
        (true, max) => max,
    };

    /// How many slots a leaf of this degree has.
    #[inline(always)]
    pub(super) fn slots_for(degree: usize) -> usize {
        if Self::HAS_SEAL { Self::LEAF_CAPACITY } else { degree.max(Self::LEAF_CAPACITY) }
    }

    #[inline(always)]
    fn seal_flag(&self) -> Option<&AtomicBool> {
        // SAFETY: the node is allocated, and `allocate` wrote the seal.
        (Self::HAS_SEAL && self.is_leaf()).then(|| unsafe { self.after_header().cast().as_ref() })
    }

    /// Ends all editing in place, if this is a leaf that has a seal.
    #[inline(always)]
    pub(crate) fn seal(self) {
        // Acquire: pairs with another thread's swap. SeqCst: no read of the leaf may
        // come before the write, which aborts any transaction that is editing it.
        if let Some(seal) = self.seal_flag().filter(|seal| !seal.load(Acquire)) {
            seal.swap(true, SeqCst);
        }
    }

    /// Makes the running transaction depend on the answer.
    #[cfg(feature = "htm")]
    #[inline(always)]
    pub(crate) fn is_sealed(self) -> bool {
        // Acquire: pairs with the swap in `seal`.
        self.seal_flag().is_some_and(|seal| seal.load(Acquire))
    }
}
