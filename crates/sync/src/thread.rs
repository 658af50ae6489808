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
use std::fmt;
use std::ptr::NonNull;

use crate::registry::{Entry, Registry};

/// An id that the calling thread owns, as a pointer to its entry in the registry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Id(NonNull<Entry>);

pub(crate) const NO_ID: Option<Id> = None;

impl Id {
    /// `registry` must outlive the calling thread's use of the result.
    pub(crate) fn of(registry: &Registry, id: usize) -> Self {
        Self(registry.entry(id).into())
    }

    #[inline]
    fn entry(&self) -> &Entry {
        // SAFETY: an `Id` stays on its thread, and a registry outlives the threads that use it.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn hold(self) -> Thread {
        self.entry().add_holds(1);
        Thread(self)
    }

    #[cold]
    fn give_back(self) {
        ID_CACHE.with(|cache| cache.return_id(self));
    }
}

/// A hold on the calling thread's id. While it lives, no other thread has
/// that id.
///
/// A hold that is forgotten keeps the id for as long as its thread runs, thread-local
/// destructors included. After that, on Linux and Android, the id may go to a thread
/// that finds no other free. Elsewhere it is lost.
pub struct Thread(pub(crate) Id);

impl Thread {
    /// Holds the calling thread's id.
    ///
    /// # Panics
    ///
    /// If [`MAX_THREADS`](crate::MAX_THREADS) other threads hold one.
    #[inline]
    pub fn current() -> Self {
        ID_CACHE.with(|cache| cache.id.get().unwrap_or_else(|| cache.take_id())).hold()
    }

    /// Holds the calling thread's id if it has one already, and `find` gives something for it.
    #[inline]
    pub(crate) fn current_if<T>(find: impl FnOnce(usize) -> Option<T>) -> Option<(Self, T)> {
        let id = ID_CACHE.with(|cache| cache.id.get())?;
        let found = find(id.entry().id())?;
        Some((id.hold(), found))
    }

    /// The id, below [`MAX_THREADS`](crate::MAX_THREADS). Everything that an earlier owner
    /// of the id did happens before this thread took it.
    #[inline]
    pub fn id(&self) -> usize {
        self.0.entry().id()
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread").field("id", &self.id()).finish()
    }
}

impl Drop for Thread {
    #[inline]
    fn drop(&mut self) {
        if self.0.entry().add_holds(-1) == 0 {
            self.0.give_back();
        }
    }
}

/// The thread-local that caches the calling thread's id.
pub(crate) struct IdCache {
    /// `NO_ID`, or an id that this thread has a hold on.
    pub(crate) id: Cell<Option<Id>>,
    /// Loom destroys statics before thread-locals, so each thread keeps the registry alive.
    #[cfg(loom)]
    registry: std::sync::Arc<Registry>,
}

impl IdCache {
    #[cold]
    fn take_id(&self) -> Id {
        let number = self.acquire();
        let id = self.with_registry(|registry| Id::of(registry, number));
        self.id.set(Some(id));
        Self::hold_until_exit(id);
        id
    }

    fn return_id(&self, id: Id) {
        if self.id.get() == Some(id) {
            self.id.set(NO_ID);
        }
        self.release(id.entry().id());
    }

    /// Ends a simulated thread, by giving up the hold that `hold_until_exit` leaked.
    #[cfg(any(loom, llx_steps))]
    pub(crate) fn exit(&self) {
        if let Some(id) = self.id.get().filter(|id| id.entry().add_holds(-1) == 0) {
            self.return_id(id);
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

            fn hold_until_exit(id: Id) {
                std::mem::forget(id.hold());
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
                if self.0.0.entry().add_holds(0) > 1 {
                    inheritance::give_notice(self.0.id());
                }
            }
        }

        impl IdCache {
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
            fn hold_until_exit(id: Id) {
                #[cfg(llx_steps)]
                if crate::checkers::hooks::is_running() {
                    return std::mem::forget(id.hold());
                }
                if EXIT.try_with(|exit| exit.set(Some(UntilExit(id.hold())))).is_err() {
                    inheritance::give_notice(id.entry().id());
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
