//! A thread's garbage and free blocks, kept together so that another thread can take over
//! both.

use std::cell::RefCell;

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
}

impl<R: Manager> Store<R> {
    pub(crate) fn new() -> Box<Self> {
        Box::new(Self { limbo: RefCell::default(), cache: Default::default() })
    }

    fn dispose_all(&mut self) {
        while let Some(record) = self.limbo.get_mut().pop_any() {
            // SAFETY: `Local::adopt` empties a store before dropping it, so one that still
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
        struct DropRest<'a, R: Manager>(&'a mut Store<R>);

        impl<R: Manager> Drop for DropRest<'_, R> {
            fn drop(&mut self) {
                self.0.dispose_all();
            }
        }

        DropRest(self).0.dispose_all();
    }
}
