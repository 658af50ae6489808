//! The calling thread's id.
//!
//! A thread takes an id on first use, and counts its *holds* on it: one for each [`Thread`]
//! value, and one more that a thread-local destructor gives up at exit. The id is released
//! with the last hold. So a thread may use a data structure from its own thread-local
//! destructors, in whatever order they run. If a hold is leaked, the `inheritance` module
//! recovers the id.
//!
//! The count is kept in the registry because no thread-local is sure to outlive the others.
//! On targets without native thread-locals, such as Android and Windows with MinGW, even
//! one with no destructor is freed at exit, and is reinitialized if it is used again. The
//! thread then takes a second id, while its older holds keep the first.

use std::cell::Cell;
use std::marker::PhantomData;

use crate::registry::Registry;

pub(crate) const NO_ID: usize = usize::MAX;

/// A hold on the calling thread's id. While it lives, no other thread has
/// that id.
///
/// A hold that is forgotten keeps the id for as long as its thread runs, thread-local
/// destructors included. After that, on Linux and Android, the id may go to a thread
/// that finds no other free. Elsewhere it is lost.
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
        ID_CACHE.with(|cache| {
            let id = cache.id.get();
            cache.hold(if id == NO_ID { cache.take_id() } else { id })
        })
    }

    /// The id, below [`MAX_THREADS`](crate::MAX_THREADS). Everything that an earlier owner
    /// of the id did happens before this thread took it.
    #[inline]
    pub fn id(&self) -> usize {
        self.id
    }
}

impl Drop for Thread {
    #[inline]
    fn drop(&mut self) {
        ID_CACHE.with(|cache| cache.give_up(self.id));
    }
}

/// The thread-local that caches the calling thread's id.
pub(crate) struct IdCache {
    /// `NO_ID`, or an id that this thread has a hold on.
    pub(crate) id: Cell<usize>,
    /// Loom destroys statics before thread-locals, so each thread keeps the registry alive.
    #[cfg(loom)]
    registry: std::sync::Arc<Registry>,
}

impl IdCache {
    #[cold]
    fn take_id(&self) -> usize {
        let id = self.acquire();
        self.id.set(id);
        self.hold_until_exit(id);
        id
    }

    #[inline]
    fn hold(&self, id: usize) -> Thread {
        self.with_registry(|registry| registry.add_hold(id));
        Thread { id, not_send: PhantomData }
    }

    #[inline]
    pub(crate) fn give_up(&self, id: usize) {
        if self.with_registry(|registry| registry.remove_hold(id)) == 0 {
            self.return_id(id);
        }
    }

    #[cold]
    fn return_id(&self, id: usize) {
        if self.id.get() == id {
            self.id.set(NO_ID);
        }
        self.release(id);
    }

    /// Ends a simulated thread, by giving up the hold that `hold_until_exit` leaked.
    #[cfg(any(loom, llx_steps))]
    pub(crate) fn exit(&self) {
        if self.id.get() != NO_ID {
            self.give_up(self.id.get());
        }
    }
}

cfg_if::cfg_if! {
    if #[cfg(loom)] {
        loom::lazy_static! {
            static ref REGISTRY: std::sync::Arc<Registry> = Registry::new().into();
        }

        loom::thread_local! {
            static ID_CACHE: IdCache = IdCache { id: Cell::new(NO_ID), registry: REGISTRY.clone() };
        }

        impl IdCache {
            fn with_registry<T>(&self, work: impl FnOnce(&Registry) -> T) -> T {
                work(&self.registry)
            }

            fn acquire(&self) -> usize {
                self.registry.acquire()
            }

            fn release(&self, id: usize) {
                self.registry.release(id);
            }

            fn hold_until_exit(&self, id: usize) {
                std::mem::forget(self.hold(id));
            }
        }

        // Loom destroys a thread's locals all at once, so a model cannot see
        // one of them being used by another's destructor.
        impl Drop for IdCache {
            fn drop(&mut self) {
                if !std::thread::panicking() {
                    self.exit();
                }
            }
        }
    } else {
        use crate::inheritance;

        pub(crate) static REGISTRY: Registry = Registry::new();

        thread_local! {
            // It has no destructor, so other thread-locals' destructors can still use it.
            pub(crate) static ID_CACHE: IdCache = const { IdCache { id: Cell::new(NO_ID) } };
            static EXIT: Cell<Option<UntilExit>> = const { Cell::new(None) };
            /// The ids of this thread's simulated tasks. Other real threads cannot affect them,
            /// so a schedule can be repeated. Boxed, or every thread would pay for its size.
            #[cfg(llx_steps)]
            static TASK_REGISTRY: Box<Registry> = Box::new(Registry::new());
        }

        /// The hold that lasts until the thread exits. Its destructor is the exit hook of
        /// inheritance rule 1.
        struct UntilExit(Thread);

        impl Drop for UntilExit {
            fn drop(&mut self) {
                if REGISTRY.holds(self.0.id) > 1 {
                    inheritance::give_notice(self.0.id);
                }
            }
        }

        impl IdCache {
            #[inline]
            fn with_registry<T>(&self, work: impl FnOnce(&Registry) -> T) -> T {
                #[cfg(llx_steps)]
                if crate::checkers::hooks::is_running() {
                    return TASK_REGISTRY.with(|registry| work(registry));
                }
                work(&REGISTRY)
            }

            fn acquire(&self) -> usize {
                #[cfg(llx_steps)]
                if crate::checkers::hooks::is_running() {
                    return self.with_registry(Registry::acquire);
                }
                REGISTRY.acquire_or(inheritance::inherit)
            }

            fn release(&self, id: usize) {
                #[cfg(llx_steps)]
                if crate::checkers::hooks::is_running() {
                    return self.with_registry(|registry| registry.release(id));
                }
                inheritance::withdraw_notice(id);
                REGISTRY.release(id);
            }

            /// Adds a hold that is given up at exit. If the exit hook has already run, it
            /// publishes a notice instead (inheritance rule 1).
            fn hold_until_exit(&self, id: usize) {
                #[cfg(llx_steps)]
                if crate::checkers::hooks::is_running() {
                    return std::mem::forget(self.hold(id));
                }
                if EXIT.try_with(|exit| exit.set(Some(UntilExit(self.hold(id))))).is_err() {
                    inheritance::give_notice(id);
                }
            }
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::registry::MAX_THREADS;

    /// Ids belong to the process, so the tests that take any take turns.
    static TURN: Mutex<()> = Mutex::new(());

    fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
        std::thread::scope(|scope| scope.spawn(work).join().unwrap())
    }

    /// What a target without native thread-locals may do between two destructors.
    fn reset_thread_local() {
        ID_CACHE.with(|cache| cache.id.set(NO_ID));
    }

    #[test]
    fn the_thread_after_the_last_gets_a_clear_panic() {
        let _turn = TURN.lock();
        on_new_thread(|| {
            let ours = Thread::current().id();
            // These have no notice, like the ids of live threads.
            let others: Vec<_> = (1..MAX_THREADS).map(|_| REGISTRY.acquire()).collect();
            let refusal = std::thread::spawn(|| Thread::current().id()).join();
            others.into_iter().for_each(|id| REGISTRY.release(id));
            let message = refusal.unwrap_err().downcast::<String>().unwrap();
            assert_eq!(*message, "more than 16384 live threads are using llx data structures");
            assert_eq!(Thread::current().id(), ours);
        });
    }

    #[test]
    fn holds_outlive_a_thread_local_that_is_freed_first() {
        let _turn = TURN.lock();
        let lowest_free_id = || on_new_thread(|| Thread::current().id());
        on_new_thread(|| {
            let early = [Thread::current(), Thread::current()];
            reset_thread_local();
            let late = Thread::current();
            assert_eq!((early[0].id(), late.id(), lowest_free_id()), (0, 1, 2));
            drop(early);
            assert_eq!((Thread::current().id(), lowest_free_id()), (1, 0));
            reset_thread_local();
        });
        let ids = on_new_thread(|| (Thread::current().id(), lowest_free_id()));
        assert_eq!(ids, (0, 1), "an id was not given back");
    }
}
