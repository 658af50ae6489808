//! LLX and SCX in hardware transactions, alongside those that use none.
//!
//! A transactional SCX is atomic, so it freezes nothing and needs no descriptor. It
//! moves each record straight from its linked version to the state in which an
//! ordinary SCX would leave it. The thesis writes a tagged sequence number there;
//! the record's own version does the same job.
//!
//! An ordinary SCX that has linked such a record then fails to freeze it. One that
//! has frozen it makes the transactional SCX fail.

use debra::{Cooperative, Local};
use htm_x86::{Htm, Paths, Route, Tx};
use llx_sync::atomic::AtomicPtr;

use crate::record::State;
use crate::{Flavour, Llx, OnInstall, Pinned, Record, Update};

impl<R: Cooperative, F: Flavour, H: OnInstall> Pinned<'_, R, F, H> {
    /// Like [`llx`](Self::llx), inside a transaction. It does not help, so after
    /// [`Llx::Fail`] the other SCX may still be unfinished. Needs the `htm` feature.
    #[inline]
    pub fn llx_in<'r, T>(
        &self,
        _: &Tx<'_>,
        record: &'r Record,
        read: impl FnOnce() -> T,
    ) -> Llx<'r, T> {
        match record.state() {
            State::Free(link) => Llx::Snapshot(link, read()),
            State::Frozen(_) => Llx::Fail,
            State::Finalized => Llx::Finalized,
        }
    }

    /// Like [`scx`](Self::scx), inside a transaction. It takes effect when the transaction
    /// commits. The LLXs may have been inside the transaction or before it. A failure
    /// writes nothing. Needs the `htm` feature.
    ///
    /// # Safety
    ///
    /// - The requirements of [`scx`](Self::scx) hold, and the pin spans the transaction.
    /// - `tx` is not from a [`Route::Locked`].
    /// - `field` may get a value that it has held before, but only if every thread
    ///   that has begun or helped an ordinary SCX of the domain has finished with it.
    #[inline]
    pub unsafe fn scx_in<T>(&self, tx: &Tx<'_>, update: Update<'_, T>) -> bool {
        let Update { links, field, new, .. } = update;
        // Validate every link before the first write, since a write can abort other
        // threads' transactions.
        if !self.vlx(links) {
            return false;
        }
        // SAFETY: the caller's pin spans the transaction. So the linked records, the field
        // in one of them and `new` stay allocated until it has ended, which is as long as
        // `tx` and the hook use them.
        unsafe {
            for link in links {
                let (word, settled) = link.settled();
                tx.store(&*std::ptr::from_ref(word), settled);
            }
            tx.store(&*std::ptr::from_ref(field).cast::<AtomicPtr<()>>(), new.cast());
            self.domain.hook().installed_in(tx, new.cast());
        }
        true
    }

    /// Like [`scx`](Self::scx), but first tries transactions of its own, as many as the
    /// policy of `paths` allows. Needs the `htm` feature.
    ///
    /// # Panics
    ///
    /// If there are no links, or more than the domain allows. Nothing changes.
    ///
    /// # Safety
    ///
    /// The requirements of [`scx`](Self::scx) hold.
    pub unsafe fn scx_on<T>(
        &self,
        paths: &Paths<impl Htm>,
        local: &mut Local<'_, R>,
        update: Update<'_, T>,
    ) -> bool {
        let max = self.domain.max_links;
        assert!((1..=max).contains(&update.links.len()), "an SCX here takes 1 to {max} links");
        paths.run(|route| match route {
            Route::Fast(turn) | Route::Middle(turn) => {
                // SAFETY: the caller guarantees the requirements of `scx`, with a pin that
                // spans this call and so the transaction. This arm never has a
                // `Route::Locked`.
                turn.transact(|tx| Ok(unsafe { self.scx_in(tx, Update { ..update }) }))
            }
            Route::Fallback | Route::Locked(_) => {
                // SAFETY: the caller guarantees the requirements of `scx`, and any earlier
                // attempt aborted without changing anything.
                Ok(unsafe { self.scx(local, Update { ..update }) })
            }
        })
    }
}
