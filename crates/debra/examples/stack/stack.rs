//! Treiber's lock-free stack, which is correct under every record manager.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use debra::{Debra, Domain, Manager, Retired};
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Relaxed, Release};

struct Node<T> {
    /// Moved out by the thread that pops the node.
    value: T,
    /// Never changes once the node is shared.
    next: *mut Node<T>,
}

/// A stack whose nodes are allocated and freed as `R` says.
pub struct Stack<T, R: Manager = Debra> {
    top: AtomicPtr<Node<T>>,
    domain: Domain<R>,
    owns: PhantomData<T>,
}

// SAFETY: values move between threads, but are never shared.
unsafe impl<T: Send, R: Manager> Sync for Stack<T, R> {}

impl<T, R: Manager> Stack<T, R> {
    const NODE: Layout = Layout::new::<Node<T>>();

    pub fn new() -> Self {
        Self { top: AtomicPtr::new(ptr::null_mut()), domain: Domain::new(), owns: PhantomData }
    }

    /// It reads no other node, so it needs no protection.
    pub fn push(&self, value: T) {
        let node = self.domain.local().allocate(Self::NODE).cast::<Node<T>>().as_ptr();
        let mut next = self.top.load(Relaxed);
        // SAFETY: the block has a node's layout.
        unsafe { node.write(Node { value, next }) };
        // Release: pairs with the load in `protect`.
        while let Err(top) = self.top.compare_exchange(next, node, Release, Relaxed) {
            next = top;
            // SAFETY: no other thread knows of `node` yet.
            unsafe { (*node).next = next };
        }
    }

    pub fn pop(&self) -> Option<T> {
        let mut shield = self.domain.shield();
        loop {
            // This also rules out ABA: `top` cannot be freed and pushed again.
            let top = NonNull::new(shield.protect(&self.top))?;
            // SAFETY: a node is retired only after it has left `self.top` for
            // good, so the shield protects it.
            let next = unsafe { (*top.as_ptr()).next };
            if self.top.compare_exchange(top.as_ptr(), next, Relaxed, Relaxed).is_ok() {
                // SAFETY: this thread unlinked the node, so it alone takes the
                // value and retires the memory.
                unsafe {
                    let value = ptr::read(&raw const (*top.as_ptr()).value);
                    self.domain.local().retire(Retired::memory(top.cast(), Self::NODE));
                    return Some(value);
                }
            }
        }
    }
}

impl<T, R: Manager> Drop for Stack<T, R> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}
