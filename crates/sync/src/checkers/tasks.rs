//! Simulated threads, for a scheduler such as shuttle that runs many on one real
//! thread. Only built with `--cfg llx_steps`.
//!
//! Each *task* has a thread id of its own, and calls its scheduler before each atomic
//! access. Unlike under loom, atomics keep their size and thresholds keep their values, so
//! the scheduler explores exactly the code that ships, though only under sequential
//! consistency.

pub use super::hooks::Access;
use super::hooks::{TASK, Task, is_running};
use crate::on_drop::OnDrop;
use crate::thread::{ID_CACHE, Id, IdCache, NO_ID};

/// Runs `body` as the whole life of a new thread. `scheduler` is called before each
/// of its atomic accesses, and may switch to the stack of another task.
///
/// # Panics
///
/// If the caller is a task, or has a thread id.
///
/// # Safety
///
/// A task's id is unique only among the tasks of its real thread, and may equal the id of
/// any other thread. So only those tasks may use the data structures that it uses. No value
/// that holds an id may pass between a task and its caller, its scheduler or another task.
pub unsafe fn run<T>(scheduler: fn(Access), body: impl FnOnce() -> T) -> T {
    assert!(!is_running(), "a task cannot start inside another");
    let own = swap_id(NO_ID);
    swap_id(own);
    assert!(own == NO_ID, "a thread that has an id cannot run tasks");
    TASK.set(Some(Task { scheduler, switch }));
    // End the task even if it panics.
    let _end = OnDrop(|| {
        ID_CACHE.with(IdCache::exit);
        leave();
    });
    body()
}

fn switch(task: Task, access: Access) {
    let id = leave();
    // Restore the task even if its scheduler panics.
    let _resume = OnDrop(|| {
        TASK.set(Some(task));
        swap_id(id);
    });
    (task.scheduler)(access);
}

/// Makes the real thread stop acting as the running task, and returns the task's id.
fn leave() -> Option<Id> {
    TASK.set(None);
    swap_id(NO_ID)
}

/// Replaces the calling thread's cached id, and returns the old one. No hold count
/// changes.
pub(super) fn swap_id(id: Option<Id>) -> Option<Id> {
    ID_CACHE.with(|cache| cache.id.replace(id))
}
