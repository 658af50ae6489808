//! A thread's garbage and free blocks, kept together so that another thread can take over
//! both.

use std::cell::{Cell, RefCell};

use crate::allocator::Source;
use crate::class::block_for;
use crate::limbo::Limbo;
use crate::manager::Manager;
use crate::pool::caching::Caching;

/// Dropping it disposes of every record in its limbo.
pub(crate) struct Store<R: Manager> {
    /// End any borrow of this before running a record's destructor, which may retire
    /// records itself.
    pub(crate) limbo: RefCell<Limbo>,
    pub(crate) cache: <R::Pool as Caching>::Cache<R::Allocator>,
    /// The `Pace::bytes_per_batch` for which the store was last sized.
    pub(crate) size: Cell<u16>,
}

impl<R: Manager> Store<R> {
    pub(crate) fn new() -> Box<Self> {
        Box::new(Self { limbo: RefCell::default(), cache: Default::default(), size: Cell::new(0) })
    }

    fn dispose_all(&mut self) {
        let limbo = self.limbo.get_mut();
        limbo.free_all();
        while let Some(record) = limbo.pop_free() {
            // SAFETY: `Domain::discard` is given only empty stores, so one that still
            // has records is dropped only with its domain, when no pin is left. `retire`'s
            // caller guaranteed that each record is valid, and that plain memory came from
            // this allocator with this layout.
            unsafe { record.dispose(|block, layout| R::Allocator::free(block, block_for(layout))) };
        }
    }
}

impl<R: Manager> Drop for Store<R> {
    fn drop(&mut self) {
        /// Disposes of the remaining records if a destructor panics.
        struct Rest<'s, R: Manager>(&'s mut Store<R>);

        impl<R: Manager> Drop for Rest<'_, R> {
            fn drop(&mut self) {
                self.0.dispose_all();
            }
        }

        let rest = Rest(self);
        rest.0.dispose_all();
        std::mem::forget(rest);
    }
}
