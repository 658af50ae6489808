//! A lock-free stack that frees its nodes through a domain.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use debra::{Domain, Retired};

struct Node<T> {
    /// Moved out by the thread that pops the node.
    value: ManuallyDrop<T>,
    next: *mut Node<T>,
}

struct Stack<T> {
    top: AtomicPtr<Node<T>>,
    domain: Domain,
    owns: PhantomData<T>,
}

// SAFETY: values move between threads, but are never shared.
unsafe impl<T: Send> Sync for Stack<T> {}

impl<T> Stack<T> {
    fn new() -> Self {
        Self { top: AtomicPtr::default(), domain: Domain::new(), owns: PhantomData }
    }

    fn push(&self, value: T) {
        let node = Node { value: ManuallyDrop::new(value), next: ptr::null_mut() };
        let node = Box::into_raw(Box::new(node));
        // Release: pairs with the load in `pop`.
        self.top.update(Release, Relaxed, |top| {
            // SAFETY: no other thread knows of `node` yet.
            unsafe { (*node).next = top };
            node
        });
    }

    fn pop(&self) -> Option<T> {
        // The pin also rules out ABA: `top` cannot be freed and pushed again.
        let _guard = self.domain.pin();
        loop {
            let top = NonNull::new(self.top.load(Acquire))?;
            // SAFETY: loaded under the pin.
            let node = unsafe { top.as_ref() };
            if self.top.compare_exchange(top.as_ptr(), node.next, Relaxed, Relaxed).is_ok() {
                // SAFETY: this thread unlinked the box, so it alone takes the
                // value and retires it. Dropping the box drops no `T`.
                unsafe {
                    self.domain.local().retire(Retired::boxed(top));
                    return Some(ptr::read(&*node.value));
                }
            }
        }
    }
}

impl<T> Drop for Stack<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}

fn main() {
    let stack = Stack::new();
    let sum: u64 = std::thread::scope(|scope| {
        let push_and_pop = |value| {
            stack.push(value);
            stack.pop().expect("each pop follows a push")
        };
        let threads =
            [(); 4].map(|()| scope.spawn(move || (1..=100_000).map(push_and_pop).sum::<u64>()));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert_eq!(sum, 4 * 5_000_050_000);
    println!("4 threads pushed and popped values that sum to {sum}");
}
