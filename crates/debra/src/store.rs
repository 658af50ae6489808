//! A thread's garbage and free blocks, which change hands together.

use std::cell::RefCell;

use crate::Manager;
use crate::allocator::Source;
use crate::class::block_for;
use crate::limbo::Limbo;
use crate::pool::Caching;

/// Dropping it disposes of every record in its limbo.
pub(crate) struct Store<R: Manager> {
    /// A borrow must end before any destructor runs, which may need it too.
    pub(crate) limbo: RefCell<Limbo>,
    pub(crate) cache: <R::Pool as Caching>::Cache<R::Allocator>,
}

impl<R: Manager> Store<R> {
    pub(crate) fn new() -> Box<Self> {
        Box::new(Self { limbo: RefCell::default(), cache: Default::default() })
    }

    fn dispose_all(&mut self) {
        while let Some(record) = self.limbo.get_mut().pop_any() {
            // SAFETY: a store that holds records is dropped only with its
            // domain, when no pin is left.
            unsafe { record.dispose(|block, layout| R::Allocator::free(block, block_for(layout))) };
        }
    }
}

impl<R: Manager> Drop for Store<R> {
    fn drop(&mut self) {
        /// Goes on with the rest if a destructor panics.
        struct Rest<'a, R: Manager>(&'a mut Store<R>);

        impl<R: Manager> Drop for Rest<'_, R> {
            fn drop(&mut self) {
                self.0.dispose_all();
            }
        }

        Rest(self).0.dispose_all();
    }
}
