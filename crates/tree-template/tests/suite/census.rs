//! Keys and values that are counted, and that panic on demand.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tree_template::Tree;

use crate::support::{Plain, insert};

pub type Boxed = Plain<Counted, Counted>;

thread_local! {
    /// Clones and drops to go until one panics, counting that one.
    static FUSE: Cell<usize> = const { Cell::new(0) };
}

pub fn burn() {
    let left = FUSE.replace(FUSE.get().saturating_sub(1));
    assert!(left != 1, "the fuse blew");
}

/// Runs `work`, in which the `nth` call of `burn` panics. Tells whether it did.
pub fn blows(nth: usize, work: impl FnOnce()) -> bool {
    FUSE.set(nth);
    let message = panic_of(work);
    assert_eq!(message.as_deref(), (FUSE.replace(0) == 0).then_some("the fuse blew"));
    message.is_some()
}

/// The message that `work` panics with, if it does.
pub fn panic_of<T>(work: impl FnOnce() -> T) -> Option<String> {
    let payload = catch_unwind(AssertUnwindSafe(work)).err()?;
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    Some(literal.unwrap_or_else(|| *payload.downcast().expect("a panic has a message")))
}

#[derive(Default)]
pub struct Census(Arc<()>);

impl Census {
    pub fn make(&self, number: u32) -> Counted {
        Counted(number, Arc::clone(&self.0))
    }

    pub fn live(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }

    pub fn tree(&self, keys: &[u32]) -> Tree<Boxed> {
        let tree = Tree::new(());
        for &key in keys {
            insert(tree.pin().view(), self.make(key), self.make(key));
        }
        tree.flush();
        tree
    }

    /// Checks that exactly the keys and values in `tree` are alive, and that
    /// none is once it has been dropped.
    #[track_caller]
    pub fn settle(&self, tree: Tree<Boxed>, keys: &[u32]) {
        tree.flush();
        let guard = tree.pin();
        let found = crate::support::entries(guard.view());
        assert_eq!(found.iter().map(|(key, _)| key.0).collect::<Vec<_>>(), keys);
        assert_eq!(tree.len(), keys.len());
        let nodes = crate::support::nodes(guard.view());
        assert_eq!(self.live(), keys.len() + nodes.iter().map(|n| n.key_count()).sum::<usize>());
        drop(guard);
        drop(tree);
        assert_eq!(self.live(), 0);
    }
}

#[derive(Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Counted(pub u32, Arc<()>);

impl Clone for Counted {
    fn clone(&self) -> Self {
        burn();
        Self(self.0, Arc::clone(&self.1))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        burn();
    }
}
