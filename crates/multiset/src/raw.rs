//! The list, and all of the crate's unsafe code.
//!
//! # The list rules
//!
//! 1. The head leads to one node for each key, in order, and then to a tail,
//!    which has no key. A node's key and count never change.
//! 2. A `next` pointer changes only by SCX, and always to a new node, so it never holds the
//!    same value twice, as SCX requires. Removing a node therefore also replaces its
//!    successor with a copy.
//! 3. An SCX depends on a run of consecutive nodes, in list order. It changes the `next` of
//!    the first, and finalizes and unlinks the others. The thread that began it retires
//!    them.
//! 4. A key is boxed once and shared by the copies of its node. The SCX that
//!    removes its last occurrence retires it.
//! 5. When a node is removed, its `next` points to a node that is then in the list, and
//!    never changes again. So each node that a pinned thread reaches was in the list at
//!    some time since its walk began, and the pin protects the node and its key.
//!
//! The thesis raises a count in place. An SCX here can write only a pointer, which may be
//! narrower than a count, so every change of count replaces the node.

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

/// The most nodes that one SCX depends on: a predecessor, a node and its successor.
const MAX_LINKS: usize = 3;

/// The part of a node that LLX and SCX work on. The list's head is a bare header.
struct Header<K> {
    record: Record,
    next: AtomicPtr<Node<K>>,
}

impl<K> Header<K> {
    fn new(next: *mut Node<K>) -> Self {
        Self { record: Record::new(), next: AtomicPtr::new(next) }
    }

    fn next(&self) -> *mut Node<K> {
        // The load acquires the node from the SCX that installed it. It is `SeqCst`, like
        // that SCX, so that all walks agree on one order of updates.
        self.next.load(SeqCst)
    }
}

struct Node<K> {
    header: Header<K>,
    /// `None` in a tail.
    key: Option<NonNull<K>>,
    count: u64,
}

impl<K> Node<K> {
    const LAYOUT: Layout = Layout::new::<Self>();

    fn new(key: Option<NonNull<K>>, count: u64, next: *mut Self) -> Self {
        Self { header: Header::new(next), key, count }
    }

    /// Moves the node to the heap, without a pool.
    fn leak(self) -> *mut Self {
        let block = debra::allocate(Self::LAYOUT).cast().as_ptr();
        // SAFETY: the block is new, and has a node's layout.
        unsafe { ptr::write(block, self) };
        block
    }
}

/// Owns a key that is about to be inserted. It is not a `Box`, which would assert unique
/// access while a new node also points to the key.
struct OwnedKey<K>(NonNull<K>);

impl<K> OwnedKey<K> {
    fn new(key: K) -> Self {
        Self(NonNull::from(Box::leak(Box::new(key))))
    }

    fn get(&self) -> &K {
        // SAFETY: `self` owns the box, which lives until it is dropped or released.
        unsafe { self.0.as_ref() }
    }

    /// Gives up ownership of the key, which the list now has.
    fn release(self) -> NonNull<K> {
        ManuallyDrop::new(self).0
    }
}

impl<K> Drop for OwnedKey<K> {
    fn drop(&mut self) {
        // SAFETY: it owns the box, which no node in the list points to.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// A sorted linked list. Its `AtomicPtr` makes it invariant in `K`, which is necessary
/// because keys are inserted through `&self`.
pub(crate) struct List<K> {
    head: Header<K>,
    domain: Domain,
    owns: PhantomData<K>,
}

// SAFETY: threads share the keys, so `K` must be `Sync`, and may drop keys that others
// inserted, so it must be `Send`.
unsafe impl<K: Send + Sync> Sync for List<K> {}

impl<K> List<K> {
    pub(crate) fn new() -> Self {
        let tail = Node::new(None, 0, ptr::null_mut()).leak();
        Self { head: Header::new(tail), domain: Domain::new(MAX_LINKS), owns: PhantomData }
    }

    pub(crate) fn pin(&self) -> Guard<'_, K> {
        Guard { list: self, pin: self.domain.pin() }
    }

    pub(crate) fn flush(&self) {
        self.domain.garbage().flush();
    }

    /// Adds a key that is below all the others.
    pub(crate) fn push_first(&mut self, key: K, count: u64) {
        let node = Node::new(Some(OwnedKey::new(key).release()), count, self.head.next());
        // Relaxed: no other thread has the list.
        self.head.next.store(node.leak(), Relaxed);
    }

    pub(crate) fn pop_first(&mut self) -> Option<(Box<K>, u64)> {
        let first = self.head.next();
        // SAFETY: `&mut self` shows that no pin is live, and the list owns its nodes and
        // their keys. Disposing of a retired copy of the node never touches the key.
        unsafe {
            let (key, count) = ((*first).key?, (*first).count);
            // Relaxed: no other thread has the list.
            self.head.next.store((*first).header.next(), Relaxed);
            debra::deallocate(NonNull::new_unchecked(first).cast(), Node::<K>::LAYOUT);
            Some((Box::from_raw(key.as_ptr()), count))
        }
    }
}

impl<K> Drop for List<K> {
    fn drop(&mut self) {
        /// Frees the remaining nodes and the tail, even if a key's destructor has panicked.
        struct DropRest<'a, K>(&'a mut List<K>);

        impl<K> Drop for DropRest<'_, K> {
            fn drop(&mut self) {
                while self.0.pop_first().is_some() {}
                // SAFETY: only the tail is left, and the list is not used again.
                unsafe {
                    let tail = NonNull::new_unchecked(self.0.head.next());
                    debra::deallocate(tail.cast(), Node::<K>::LAYOUT);
                }
            }
        }

        let rest = DropRest(self);
        while rest.0.pop_first().is_some() {}
    }
}

/// A node that a pin protects for `'g`, with its key (list rule 5).
struct NodeRef<'g, K> {
    /// Not a reference, since the node is later freed through it.
    pointer: NonNull<Node<K>>,
    pin: PhantomData<&'g Node<K>>,
}

llx_sync::always_copy!([K] NodeRef<'_, K>);

impl<'g, K> NodeRef<'g, K> {
    /// # Safety
    ///
    /// `next` was read from the head or a `NodeRef` node, under a pin that lasts for `'g`.
    unsafe fn new(next: *mut Node<K>) -> Self {
        Self { pointer: NonNull::new(next).expect("only a tail has no next"), pin: PhantomData }
    }

    fn node(self) -> &'g Node<K> {
        // SAFETY: `new` requires that the node was reached under a pin that lasts for `'g`,
        // which keeps it allocated (list rule 5).
        unsafe { self.pointer.as_ref() }
    }

    fn key(self) -> Option<&'g K> {
        // SAFETY: the key is retired only with the last node that has it (list rule 4), so
        // the pin that protects this node for `'g` protects the key too (list rule 5).
        self.node().key.map(|key| unsafe { key.as_ref() })
    }

    fn next(self) -> Self {
        // SAFETY: read from a `NodeRef` node, under the same pin.
        unsafe { Self::new(self.node().header.next()) }
    }
}

/// A walk along the list. Once at a tail, it stays there.
pub(crate) struct Cursor<'g, K> {
    /// The header whose `next` is read at the next step, so that each step sees the list as
    /// it is at that time. `None` after the tail.
    header: Option<&'g Header<K>>,
    /// A `Header` is `Sync` whatever `K` is, but the cursor returns `&K`, so its auto
    /// traits must depend on `K`.
    keys: PhantomData<&'g K>,
}

impl<'g, K> Cursor<'g, K> {
    fn at(header: Option<&'g Header<K>>) -> Self {
        Self { header, keys: PhantomData }
    }

    pub(crate) fn next(&mut self) -> Option<(&'g K, u64)> {
        // SAFETY: the header is the head's or a `NodeRef`'s, under a pin that lasts for
        // `'g`.
        let node_ref = unsafe { NodeRef::<'g, K>::new(self.header.take()?.next()) };
        let key = node_ref.key()?;
        self.header = Some(&node_ref.node().header);
        Some((key, node_ref.node().count))
    }
}

/// A cursor that owns its pin. Each key that it returns is borrowed until the next step.
pub(crate) struct OwningCursor<'l, K> {
    /// Not a reference: it is valid only while `_guard` lives.
    header: Option<NonNull<Header<K>>>,
    _guard: Guard<'l, K>,
}

impl<'l, K> OwningCursor<'l, K> {
    pub(crate) fn new(guard: Guard<'l, K>) -> Self {
        Self { header: Some(NonNull::from(&guard.list.head)), _guard: guard }
    }

    pub(crate) fn next(&mut self) -> Option<(&K, u64)> {
        // SAFETY: the header was reached under `_guard`, which is still held and is never
        // repinned, so it is still allocated (list rule 5).
        let mut cursor = Cursor::at(self.header.map(|header| unsafe { header.as_ref() }));
        let entry = cursor.next();
        self.header = cursor.header.map(NonNull::from);
        entry
    }
}

/// Where a key is, or would be.
struct Place<'g, K> {
    before: &'g Header<K>,
    /// The first node that is not below the key.
    at: NodeRef<'g, K>,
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
        let key = OwnedKey::new(key);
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
        let mut at = unsafe { NodeRef::new(before.next()) };
        loop {
            match at.key().map_or(Ordering::Less, |found| key.compare(found)) {
                Ordering::Less => return Place { before, at, count: 0 },
                Ordering::Equal => return Place { before, at, count: at.node().count },
                Ordering::Greater => (before, at) = (&at.node().header, at.next()),
            }
        }
    }

    fn llx<'g>(&'g self, header: &'g Header<K>) -> Option<(Link<'g>, *mut Node<K>)> {
        self.pin.llx(&header.record, || header.next()).snapshot()
    }

    /// Takes an LLX of the predecessor. Fails unless it still points to the node that the
    /// search found.
    fn link_before<'g>(&'g self, place: &Place<'g, K>) -> Option<Link<'g>> {
        let (link, next) = self.llx(place.before)?;
        (next == place.at.pointer.as_ptr()).then_some(link)
    }

    fn try_add(&self, place: &Place<'_, K>, key: &OwnedKey<K>, count: u64) -> Option<()> {
        let before = self.link_before(place)?;
        let new = Node::new(Some(key.0), count, place.at.pointer.as_ptr());
        // SAFETY: `before` is `place`'s, and nothing is unlinked.
        unsafe { self.scx(place, &[before], new, []) }
    }

    fn try_recount(&self, place: &Place<'_, K>, count: u64) -> Option<()> {
        let before = self.link_before(place)?;
        let (at, next) = self.llx(&place.at.node().header)?;
        let new = Node::new(place.at.node().key, count, next);
        // SAFETY: `new` takes the place of `at`, and inherits its key.
        unsafe { self.scx(place, &[before, at.finalizing()], new, [retired(place.at)]) }
    }

    fn try_unlink(&self, place: &Place<'_, K>) -> Option<()> {
        let before = self.link_before(place)?;
        let (at, next) = self.llx(&place.at.node().header)?;
        // SAFETY: read from a `NodeRef` node, under this guard.
        let successor = unsafe { NodeRef::new(next) };
        let (after, rest) = self.llx(&successor.node().header)?;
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
    /// `links` are consecutive nodes as list rule 3 requires, starting with
    /// `link_before(place)`. `unlinked` is exactly what the change makes unreachable.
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
        // SAFETY: the block is new, and has a node's layout. `scx` needs a field that never
        // repeats a value (list rule 2), valid links (the caller's guarantee) and protected
        // nodes (list rule 5). On success the caller guarantees that `unlinked` is
        // unreachable, and on failure no other thread has seen the block. Another thread
        // drops a key only if the list was sent or shared, which needs `K: Send`, and `K`
        // outlives the list's drop.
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

fn retired<K>(node: NodeRef<'_, K>) -> Retired {
    Retired::memory(node.pointer.cast(), Node::<K>::LAYOUT)
}
