//! The calling thread's id.
//!
//! A thread takes an id on first use and counts its holds on it: one for each
//! [`Thread`], and one that a thread-local destructor gives up. The id goes
//! back with the last hold. So a thread may use a data structure from its own
//! thread-local destructors, in whatever order they run.

use std::cell::Cell;
use std::marker::PhantomData;

use crate::registry::Registry;

/// A hold on the calling thread's id. While it lives, no other thread has
/// that id.
#[derive(Debug)]
pub struct Thread {
    id: usize,
    not_send: PhantomData<*mut ()>,
}

impl Thread {
    /// Holds the calling thread's id.
    ///
    /// # Panics
    ///
    /// If [`MAX_THREADS`](crate::MAX_THREADS) other threads hold one.
    #[inline]
    pub fn current() -> Self {
        let id = HOLDS.with(|holds| {
            if holds.count.get() == 0 {
                holds.take_id();
            }
            holds.count.set(holds.count.get() + 1);
            holds.id.get()
        });
        Self { id, not_send: PhantomData }
    }

    /// The id, below [`MAX_THREADS`](crate::MAX_THREADS). Whatever an earlier
    /// holder of the id did happens before this thread took it.
    #[inline]
    pub fn id(&self) -> usize {
        self.id
    }
}

impl Drop for Thread {
    #[inline]
    fn drop(&mut self) {
        HOLDS.with(Holds::give_up_one);
    }
}

struct Holds {
    id: Cell<usize>,
    count: Cell<u64>,
    /// Loom destroys statics before thread-locals.
    #[cfg(loom)]
    registry: std::sync::Arc<Registry>,
}

impl Holds {
    #[cold]
    fn take_id(&self) {
        self.id.set(self.with_registry(Registry::acquire));
        self.count.set(u64::from(hold_until_exit()));
    }

    #[inline]
    fn give_up_one(&self) {
        self.count.set(self.count.get() - 1);
        if self.count.get() == 0 {
            self.return_id();
        }
    }

    #[cold]
    fn return_id(&self) {
        self.with_registry(|registry| registry.release(self.id.get()));
    }
}

cfg_if::cfg_if! {
    if #[cfg(loom)] {
        loom::lazy_static! {
            static ref REGISTRY: std::sync::Arc<Registry> = Registry::new().into();
        }

        loom::thread_local! {
            static HOLDS: Holds =
                Holds { id: Cell::new(0), count: Cell::new(0), registry: REGISTRY.clone() };
        }

        impl Holds {
            fn with_registry<T>(&self, work: impl FnOnce(&Registry) -> T) -> T {
                work(&self.registry)
            }
        }

        // Loom destroys a thread's locals all at once, so a model cannot see
        // one of them being used by another's destructor.
        impl Drop for Holds {
            fn drop(&mut self) {
                if !std::thread::panicking() {
                    self.give_up_one();
                }
            }
        }

        fn hold_until_exit() -> bool {
            true
        }
    } else {
        static REGISTRY: Registry = Registry::new();

        thread_local! {
            // It has no destructor, so it outlives those that have one.
            static HOLDS: Holds = const { Holds { id: Cell::new(0), count: Cell::new(0) } };
            static EXIT: Exit = const { Exit };
        }

        impl Holds {
            fn with_registry<T>(&self, work: impl FnOnce(&Registry) -> T) -> T {
                #[cfg(llx_steps)]
                if crate::tasks::is_running() {
                    return crate::tasks::REGISTRY.with(work);
                }
                work(&REGISTRY)
            }
        }

        struct Exit;

        impl Drop for Exit {
            fn drop(&mut self) {
                HOLDS.with(Holds::give_up_one);
            }
        }

        /// Arranges for one hold to be given up at exit. False if the thread
        /// is already past that point.
        fn hold_until_exit() -> bool {
            #[cfg(llx_steps)]
            if crate::tasks::is_running() {
                return true;
            }
            EXIT.try_with(|_| ()).is_ok()
        }

        /// Exchanges the calling thread's id and its count of holds for a task's.
        #[cfg(llx_steps)]
        pub(crate) fn swap_holds((id, count): (usize, u64)) -> (usize, u64) {
            HOLDS.with(|holds| (holds.id.replace(id), holds.count.replace(count)))
        }

        /// Gives up the hold that lasts until exit, if the task ever took an id.
        #[cfg(llx_steps)]
        pub(crate) fn exit_task() {
            HOLDS.with(|holds| {
                if holds.count.get() > 0 {
                    holds.give_up_one();
                }
            });
        }
    }
}
