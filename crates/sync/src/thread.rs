//! The calling thread's id.
//!
//! A thread takes an id on first use and counts its holds on it: one for each
//! [`Thread`], and one that a thread-local destructor gives up. The id goes
//! back with the last hold. So a thread may use a data structure from its own
//! thread-local destructors, in whatever order they run. An id whose last hold is
//! forgotten goes to an heir instead, as the `leavers` module describes.
//!
//! The count is in the registry, since no thread-local is sure to outlive the others.
//! On targets that have no native ones, such as Android and Windows with MinGW, even
//! one without a destructor is freed at exit, and starts afresh if it is used again.
//! The thread then takes a second id, and its older holds keep the first.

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
        HOLDER.with(|holder| {
            let id = holder.id.get();
            holder.hold(if id == NO_ID { holder.take_id() } else { id })
        })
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
        HOLDER.with(|holder| holder.give_up(self.id));
    }
}

struct Holder {
    /// `NO_ID`, or an id that this thread has a hold on.
    id: Cell<usize>,
    /// Loom destroys statics before thread-locals.
    #[cfg(loom)]
    registry: std::sync::Arc<Registry>,
}

impl Holder {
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
    fn give_up(&self, id: usize) {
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

    /// Ends a simulated thread, which has forgotten its hold until exit.
    #[cfg(any(loom, llx_steps))]
    fn exit(&self) {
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
            static HOLDER: Holder = Holder { id: Cell::new(NO_ID), registry: REGISTRY.clone() };
        }

        impl Holder {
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
        impl Drop for Holder {
            fn drop(&mut self) {
                if !std::thread::panicking() {
                    self.exit();
                }
            }
        }
    } else {
        use crate::leavers;

        static REGISTRY: Registry = Registry::new();

        thread_local! {
            // It has no destructor, so it can be used from any other's.
            static HOLDER: Holder = const { Holder { id: Cell::new(NO_ID) } };
            static EXIT: Cell<Option<UntilExit>> = const { Cell::new(None) };
        }

        /// The hold that the exit hook gives up.
        struct UntilExit(Thread);

        impl Drop for UntilExit {
            fn drop(&mut self) {
                if REGISTRY.holds(self.0.id) > 1 {
                    leavers::give_notice(self.0.id);
                }
            }
        }

        impl Holder {
            #[inline]
            fn with_registry<T>(&self, work: impl FnOnce(&Registry) -> T) -> T {
                #[cfg(llx_steps)]
                if crate::tasks::is_running() {
                    return crate::tasks::REGISTRY.with(|registry| work(registry));
                }
                work(&REGISTRY)
            }

            fn acquire(&self) -> usize {
                #[cfg(llx_steps)]
                if crate::tasks::is_running() {
                    return self.with_registry(Registry::acquire);
                }
                REGISTRY.acquire_or(leavers::inherit)
            }

            fn release(&self, id: usize) {
                #[cfg(llx_steps)]
                if crate::tasks::is_running() {
                    return self.with_registry(|registry| registry.release(id));
                }
                leavers::withdraw_notice(id);
                REGISTRY.release(id);
            }

            /// Adds a hold that is given up at exit, unless the thread is already
            /// past that point.
            fn hold_until_exit(&self, id: usize) {
                #[cfg(llx_steps)]
                if crate::tasks::is_running() {
                    return std::mem::forget(self.hold(id));
                }
                if EXIT.try_with(|exit| exit.set(Some(UntilExit(self.hold(id))))).is_err() {
                    leavers::give_notice(id);
                }
            }
        }

        /// Exchanges the calling thread's id for a task's, or for a spare one.
        #[cfg(llx_steps)]
        pub(crate) fn swap_id(id: usize) -> usize {
            HOLDER.with(|holder| holder.id.replace(id))
        }

        /// Ids that a thread keeps, to lend to one new thread after another.
        #[cfg(llx_steps)]
        pub(crate) struct SpareIds(pub(crate) Vec<usize>);

        #[cfg(llx_steps)]
        impl SpareIds {
            /// It has a hold, so a borrower never releases it. Push it back only once
            /// the borrower has been joined.
            pub(crate) fn take(&mut self) -> usize {
                self.0.pop().unwrap_or_else(|| {
                    let id = REGISTRY.acquire();
                    REGISTRY.add_hold(id);
                    id
                })
            }
        }

        #[cfg(llx_steps)]
        impl Drop for SpareIds {
            fn drop(&mut self) {
                self.0.iter().for_each(|&id| HOLDER.with(|holder| holder.give_up(id)));
            }
        }

        /// Gives up the hold that lasts until exit, if the task ever took an id.
        #[cfg(llx_steps)]
        pub(crate) fn exit_task() {
            HOLDER.with(Holder::exit);
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::MAX_THREADS;

    /// Ids belong to the process, so the tests that take any take turns.
    static TURN: Mutex<()> = Mutex::new(());

    fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
        std::thread::scope(|scope| scope.spawn(work).join().unwrap())
    }

    /// What a target without native thread-locals may do between two destructors.
    fn reset_thread_local() {
        HOLDER.with(|holder| holder.id.set(NO_ID));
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
