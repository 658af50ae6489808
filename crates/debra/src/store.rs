//! A thread's garbage and free blocks, kept together so that another thread can take over
//! both.

use std::cell::RefCell;

use llx_sync::OnDrop;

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

    fn dispose_all(&self) {
        let next = || self.limbo.borrow_mut().pop_any();
        while let Some(record) = next() {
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
        // Dispose of the remaining records even if a destructor panics.
        let _rest = OnDrop(|| self.dispose_all());
        self.dispose_all();
    }
}
