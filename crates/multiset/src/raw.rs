//! The list, and all of the crate's unsafe code.
//!
//! # Protocol
//!
//! 1. The head leads to one node for each key, in order, and then to a tail,
//!    which has no key. A node's key and count never change.
//! 2. `next` changes only by SCX, and always to a new node, so it never holds a
//!    value twice. Removing a node therefore replaces its successor by a copy.
//! 3. An SCX links a run of consecutive records in list order, changes the
//!    first, and finalizes and unlinks the others. Its owner retires them.
//! 4. A key is boxed once and shared by the copies of its node. The SCX that
//!    removes its last occurrence retires it.
//! 5. A finalized node's `next` was in the list when the node left it. So each
//!    node that a pinned thread reaches was in the list at some time since its
//!    walk began, and the pin protects the node and its key.
//!
//! The thesis raises a count in place. An SCX here writes a pointer, which may
//! be narrower than a count, so every change of count replaces the node.

use std::alloc::Layout;
use std::cmp::Ordering;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use debra::Retired;
use equivalent::Comparable;
use llx_sync::Backoff;
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Relaxed, SeqCst};
use scx_core::{Domain, Link, Record, Update};

/// A predecessor, a node and its successor.
const MAX_LINKS: usize = 3;

/// The part of a node that LLX and SCX work on. The head is one by itself.
struct Joint<K> {
    record: Record,
    next: AtomicPtr<Node<K>>,
}

impl<K> Joint<K> {
    fn new(next: *mut Node<K>) -> Self {
        Self { record: Record::new(), next: AtomicPtr::new(next) }
    }

    fn next(&self) -> *mut Node<K> {
        // Acquires the node from the SCX that installed it. SeqCst, like that
        // SCX, so that all walks agree on one order of updates.
        self.next.load(SeqCst)
    }
}

struct Node<K> {
    joint: Joint<K>,
    /// `None` in a tail.
    key: Option<NonNull<K>>,
    count: u64,
}

impl<K> Node<K> {
    const LAYOUT: Layout = Layout::new::<Self>();

    fn new(key: Option<NonNull<K>>, count: u64, next: *mut Self) -> Self {
        Self { joint: Joint::new(next), key, count }
    }

    /// Moves the node to the heap, without a pool.
    fn leak(self) -> *mut Self {
        let block = debra::allocate(Self::LAYOUT).cast().as_ptr();
        // SAFETY: the block is new, and has a node's layout.
        unsafe { ptr::write(block, self) };
        block
    }
}

/// Owns a boxed key, without the claim to unique access that a `Box` makes.
struct NewKey<K>(NonNull<K>);

impl<K> NewKey<K> {
    fn new(key: K) -> Self {
        Self(NonNull::from(Box::leak(Box::new(key))))
    }

    fn get(&self) -> &K {
        // SAFETY: it owns the box.
        unsafe { self.0.as_ref() }
    }

    /// Leaves the key to the list.
    fn release(self) -> NonNull<K> {
        ManuallyDrop::new(self).0
    }
}

impl<K> Drop for NewKey<K> {
    fn drop(&mut self) {
        // SAFETY: it owns the box, which no node in the list points to.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// Its `AtomicPtr` makes it invariant in `K`, as inserting through `&self` needs.
pub(crate) struct List<K> {
    head: Joint<K>,
    domain: Domain,
    owns: PhantomData<K>,
}

// SAFETY: threads share the keys, and may drop those that others inserted.
unsafe impl<K: Send + Sync> Sync for List<K> {}

impl<K> List<K> {
    pub(crate) fn new() -> Self {
        let tail = Node::new(None, 0, ptr::null_mut()).leak();
        Self { head: Joint::new(tail), domain: Domain::new(MAX_LINKS), owns: PhantomData }
    }

    pub(crate) fn pin(&self) -> Guard<'_, K> {
        Guard { list: self, pin: self.domain.pin() }
    }

    pub(crate) fn flush(&self) {
        self.domain.garbage().flush();
    }

    /// Adds a key that is below all the others.
    pub(crate) fn push_first(&mut self, key: K, count: u64) {
        let node = Node::new(Some(NewKey::new(key).release()), count, self.head.next());
        // Relaxed: no other thread has the list.
        self.head.next.store(node.leak(), Relaxed);
    }

    pub(crate) fn pop_first(&mut self) -> Option<(Box<K>, u64)> {
        let first = self.head.next();
        // SAFETY: no pin is live, and the list owns its nodes and their keys.
        // Retired copies of the node never touch the key.
        unsafe {
            let (key, count) = ((*first).key?, (*first).count);
            // Relaxed: no other thread has the list.
            self.head.next.store((*first).joint.next(), Relaxed);
            debra::deallocate(NonNull::new_unchecked(first).cast(), Node::<K>::LAYOUT);
            Some((Box::from_raw(key.as_ptr()), count))
        }
    }
}

impl<K> Drop for List<K> {
    fn drop(&mut self) {
        /// Goes on with the rest if a key's destructor panics.
        struct Rest<'a, K>(&'a mut List<K>);

        impl<K> Drop for Rest<'_, K> {
            fn drop(&mut self) {
                while self.0.pop_first().is_some() {}
                // SAFETY: only the tail is left, and the list is not used again.
                unsafe {
                    let tail = NonNull::new_unchecked(self.0.head.next());
                    debra::deallocate(tail.cast(), Node::<K>::LAYOUT);
                }
            }
        }

        let rest = Rest(self);
        while rest.0.pop_first().is_some() {}
    }
}

/// A node that a pin protects for `'g`, with its key (rule 5).
struct Shared<'g, K> {
    /// Not a reference, since the node is later freed through it.
    pointer: NonNull<Node<K>>,
    pin: PhantomData<&'g Node<K>>,
}

impl<K> Clone for Shared<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Shared<'_, K> {}

impl<'g, K> Shared<'g, K> {
    /// # Safety
    ///
    /// `next` was read from the head or a `Shared` node, under a pin that lasts for `'g`.
    unsafe fn new(next: *mut Node<K>) -> Self {
        Self { pointer: NonNull::new(next).expect("only a tail has no next"), pin: PhantomData }
    }

    fn node(self) -> &'g Node<K> {
        // SAFETY: by rule 5.
        unsafe { self.pointer.as_ref() }
    }

    fn key(self) -> Option<&'g K> {
        // SAFETY: by rule 5.
        self.node().key.map(|key| unsafe { key.as_ref() })
    }

    fn next(self) -> Self {
        // SAFETY: read from a `Shared` node, under the same pin.
        unsafe { Self::new(self.node().joint.next()) }
    }
}

/// A walk along the list. Once at a tail, it stays there.
pub(crate) struct Cursor<'g, K> {
    /// The joint to read next, so that a step sees the list as it is then.
    joint: Option<&'g Joint<K>>,
    /// A `Joint` is `Sync` whatever `K` is, but the cursor lends out keys.
    keys: PhantomData<&'g K>,
}

impl<'g, K> Cursor<'g, K> {
    fn at(joint: Option<&'g Joint<K>>) -> Self {
        Self { joint, keys: PhantomData }
    }

    pub(crate) fn next(&mut self) -> Option<(&'g K, u64)> {
        // SAFETY: the joint is the head or a `Shared` node's, pinned for `'g`.
        let shared = unsafe { Shared::<'g, K>::new(self.joint.take()?.next()) };
        let key = shared.key()?;
        self.joint = Some(&shared.node().joint);
        Some((key, shared.node().count))
    }
}

/// A walk that owns its pin, and lends each key until the next step.
pub(crate) struct Walk<'l, K> {
    /// Not a reference: it is valid only while `_guard` lives.
    joint: Option<NonNull<Joint<K>>>,
    _guard: Guard<'l, K>,
}

impl<'l, K> Walk<'l, K> {
    pub(crate) fn new(guard: Guard<'l, K>) -> Self {
        Self { joint: Some(NonNull::from(&guard.list.head)), _guard: guard }
    }

    pub(crate) fn next(&mut self) -> Option<(&K, u64)> {
        // SAFETY: the joint was reached under the guard, which is never repinned.
        let mut cursor = Cursor::at(self.joint.map(|joint| unsafe { joint.as_ref() }));
        let entry = cursor.next();
        self.joint = cursor.joint.map(NonNull::from);
        entry
    }
}

/// Where a key is, or would be.
struct Place<'g, K> {
    before: &'g Joint<K>,
    /// The first node that is not below the key.
    at: Shared<'g, K>,
    /// The key's count, which is 0 if `at` has another key.
    count: u64,
}

/// A pin of a list.
pub(crate) struct Guard<'l, K> {
    list: &'l List<K>,
    pin: scx_core::Guard<'l>,
}

impl<K> Guard<'_, K> {
    pub(crate) fn cursor(&self) -> Cursor<'_, K> {
        Cursor::at(Some(&self.list.head))
    }

    pub(crate) fn count<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> u64 {
        self.search(key).count
    }

    /// Adds `n` copies, with `n` above 0. False if the count would overflow.
    pub(crate) fn insert(&self, key: K, n: u64) -> bool
    where
        K: Ord,
    {
        let key = NewKey::new(key);
        let mut backoff = Backoff::default();
        loop {
            let place = self.search(key.get());
            if place.count == 0 {
                if self.try_add(&place, &key, n).is_some() {
                    key.release();
                    return true;
                }
            } else {
                let Some(count) = place.count.checked_add(n) else { return false };
                if self.try_recount(&place, count).is_some() {
                    return true;
                }
            }
            backoff.spin();
        }
    }

    /// Removes `n` copies, with `n` above 0. False if there are fewer.
    pub(crate) fn remove<Q: ?Sized + Comparable<K>>(&self, key: &Q, n: u64) -> bool {
        let mut backoff = Backoff::default();
        loop {
            let place = self.search(key);
            let done = match place.count.checked_sub(n) {
                None => return false,
                Some(0) => self.try_unlink(&place),
                Some(count) => self.try_recount(&place, count),
            };
            if done.is_some() {
                return true;
            }
            backoff.spin();
        }
    }

    fn search<Q: ?Sized + Comparable<K>>(&self, key: &Q) -> Place<'_, K> {
        let mut before = &self.list.head;
        // SAFETY: read from the head, under this guard.
        let mut at = unsafe { Shared::new(before.next()) };
        loop {
            match at.key().map_or(Ordering::Less, |found| key.compare(found)) {
                Ordering::Less => return Place { before, at, count: 0 },
                Ordering::Equal => return Place { before, at, count: at.node().count },
                Ordering::Greater => (before, at) = (&at.node().joint, at.next()),
            }
        }
    }

    fn llx<'g>(&'g self, joint: &'g Joint<K>) -> Option<(Link<'g>, *mut Node<K>)> {
        self.pin.llx(&joint.record, || joint.next()).snapshot()
    }

    /// Links the predecessor, if it still leads to the node that the search found.
    fn link_before<'g>(&'g self, place: &Place<'g, K>) -> Option<Link<'g>> {
        let (link, next) = self.llx(place.before)?;
        (next == place.at.pointer.as_ptr()).then_some(link)
    }

    fn try_add(&self, place: &Place<'_, K>, key: &NewKey<K>, count: u64) -> Option<()> {
        let before = self.link_before(place)?;
        let new = Node::new(Some(key.0), count, place.at.pointer.as_ptr());
        // SAFETY: `before` is `place`'s, and nothing is unlinked.
        unsafe { self.scx(place, &[before], new, []) }
    }

    fn try_recount(&self, place: &Place<'_, K>, count: u64) -> Option<()> {
        let before = self.link_before(place)?;
        let (at, next) = self.llx(&place.at.node().joint)?;
        let new = Node::new(place.at.node().key, count, next);
        // SAFETY: `new` takes the place of `at`, and inherits its key.
        unsafe { self.scx(place, &[before, at.finalizing()], new, [retired(place.at)]) }
    }

    fn try_unlink(&self, place: &Place<'_, K>) -> Option<()> {
        let before = self.link_before(place)?;
        let (at, next) = self.llx(&place.at.node().joint)?;
        // SAFETY: read from a `Shared` node, under this guard.
        let successor = unsafe { Shared::new(next) };
        let (after, rest) = self.llx(&successor.node().joint)?;
        let copy = Node::new(successor.node().key, successor.node().count, rest);
        let key = Retired::boxed(place.at.node().key.expect("a node with a count has a key"));
        let links = [before, at.finalizing(), after.finalizing()];
        // SAFETY: `copy` takes the place of both nodes, and inherits the second's key.
        unsafe { self.scx(place, &links, copy, [retired(place.at), retired(successor), key]) }
    }

    /// Puts `new` after `place.before`, and retires `unlinked` if that succeeds.
    ///
    /// # Safety
    ///
    /// `links` are as in rule 3, starting with `link_before(place)`, and
    /// `unlinked` is exactly what the change makes unreachable.
    unsafe fn scx<const N: usize>(
        &self,
        place: &Place<'_, K>,
        links: &[Link<'_>],
        new: Node<K>,
        unlinked: [Retired; N],
    ) -> Option<()> {
        let mut local = self.list.domain.garbage().local();
        let block = local.allocate(Node::<K>::LAYOUT);
        let (field, old) = (&place.before.next, place.at.pointer.as_ptr());
        let update = Update { links, field, old, new: block.cast().as_ptr() };
        // SAFETY: the block is new, and has a node's layout. Rules 2, 3 and 5
        // are the SCX's conditions. After a failure nobody has seen the block.
        // Another thread disposes of a key only if the list was sent or shared,
        // for which `K` is `Send`, and `K` outlives the list's drop.
        unsafe {
            update.new.write(new);
            if self.pin.scx(&mut local, update) {
                unlinked.into_iter().for_each(|record| local.retire(record));
                Some(())
            } else {
                local.deallocate(block, Node::<K>::LAYOUT);
                None
            }
        }
    }
}

fn retired<K>(node: Shared<'_, K>) -> Retired {
    Retired::memory(node.pointer.cast(), Node::<K>::LAYOUT)
}
