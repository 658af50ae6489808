//! Nodes, and the walks that every path shares.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

use equivalent::Comparable;
use htm_x86::Tx;
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::{Acquire, Release};

use super::lock::Lock;

#[derive(Clone, Copy)]
pub(super) enum Side {
    Left,
    Right,
}

/// A node's lock and children: all that is needed to act as a parent. The anchor is a bare
/// header.
pub(super) struct Header<K, V> {
    pub(super) lock: Lock,
    children: [AtomicPtr<Node<K, V>>; 2],
}

/// An entry in the tree. Dropping it drops its key but not its value, which a copy of the
/// node may share (CITRUS rule 6).
pub(super) struct Node<K, V> {
    header: Header<K, V>,
    key: K,
    value: AtomicPtr<V>,
}

/// A node that stays allocated for `'g`, as does all that is read from it (CITRUS rule 9).
pub(super) struct Ref<'g, K, V> {
    node: NonNull<Node<K, V>>,
    lifetime: PhantomData<&'g Node<K, V>>,
}

pub(super) type Child<'g, K, V> = Option<Ref<'g, K, V>>;

/// Where a search ended: at the key's node, or at the empty slot for it.
pub(super) struct Place<'g, K, V> {
    pub(super) parent: &'g Header<K, V>,
    pub(super) side: Side,
    pub(super) node: Child<'g, K, V>,
}

/// What a removal has unlinked, for its caller to retire.
pub(super) struct Removed<'g, K, V> {
    pub(super) node: Ref<'g, K, V>,
    pub(super) value: NonNull<V>,
    /// The successor, if a copy has replaced it.
    pub(super) original: Child<'g, K, V>,
}

impl<K, V> Header<K, V> {
    pub(super) fn new(children: [Child<'_, K, V>; 2]) -> Self {
        Self { lock: Lock::default(), children: children.map(address).map(AtomicPtr::new) }
    }

    #[inline]
    pub(super) fn child(&self, side: Side) -> Child<'_, K, V> {
        // Acquire: pairs with the stores in `set` and `set_in`, so the node's contents are
        // visible.
        let node = NonNull::new(self.children[side as usize].load(Acquire))?;
        Some(Ref { node, lifetime: PhantomData })
    }

    /// Replaces a child. The caller must hold the lock.
    #[inline]
    pub(super) fn set(&self, side: Side, child: Child<'_, K, V>) {
        // Release: pairs with the load in `child`.
        self.children[side as usize].store(address(child), Release);
    }

    #[inline]
    pub(super) fn set_in<'t>(&'t self, tx: &Tx<'t>, side: Side, child: Child<'_, K, V>) {
        tx.store(&self.children[side as usize], address(child));
    }

    /// Searches the tree of which this is the anchor.
    #[inline]
    pub(super) fn search<Q: ?Sized + Comparable<K>>(&self, probe: &Q) -> Place<'_, K, V> {
        let (mut parent, mut side) = (self, Side::Right);
        loop {
            let Some(node) = parent.child(side) else { return Place { parent, side, node: None } };
            side = match probe.compare(node.key()) {
                Ordering::Less => Side::Left,
                Ordering::Equal => return Place { parent, side, node: Some(node) },
                Ordering::Greater => Side::Right,
            };
            parent = node.header();
        }
    }
}

#[inline]
fn address<K, V>(child: Child<'_, K, V>) -> *mut Node<K, V> {
    child.map_or(ptr::null_mut(), |child| child.node.as_ptr())
}

impl<'g, K, V> Ref<'g, K, V> {
    /// A new node, which is leaked unless it goes into the tree. It shares `value`.
    pub(super) fn leak(key: K, value: NonNull<V>, children: [Child<'g, K, V>; 2]) -> Self {
        let node =
            Node { header: Header::new(children), key, value: AtomicPtr::new(value.as_ptr()) };
        Self { node: Box::leak(Box::new(node)).into(), lifetime: PhantomData }
    }

    #[inline]
    fn get(self) -> &'g Node<K, V> {
        // SAFETY: a `Ref` is made only from a node that is owned or protected by a pin
        // for `'g` (CITRUS rule 9), and only the node's atomics change.
        unsafe { self.node.as_ref() }
    }

    /// The pointer to its box.
    #[inline]
    pub(super) fn address(self) -> NonNull<Node<K, V>> {
        self.node
    }

    #[inline]
    pub(super) fn header(self) -> &'g Header<K, V> {
        &self.get().header
    }

    #[inline]
    pub(super) fn lock(self) -> &'g Lock {
        &self.header().lock
    }

    #[inline]
    pub(super) fn child(self, side: Side) -> Child<'g, K, V> {
        self.header().child(side)
    }

    #[inline]
    pub(super) fn key(self) -> &'g K {
        &self.get().key
    }

    /// The pointer to its value's box.
    #[inline]
    pub(super) fn value(self) -> NonNull<V> {
        // Acquire: pairs with the stores in `set_value` and `set_value_in`, so the value's
        // contents are visible.
        let value = self.get().value.load(Acquire);
        // SAFETY: only a `NonNull` is ever stored.
        unsafe { NonNull::new_unchecked(value) }
    }

    #[inline]
    pub(super) fn entry(self) -> (&'g K, &'g V) {
        // SAFETY: the value was in the tree at some time since the pin began, so it stays
        // allocated for `'g` even if it is displaced (CITRUS rule 9).
        (self.key(), unsafe { self.value().as_ref() })
    }

    /// Replaces the value's box. The caller must hold the lock.
    #[inline]
    pub(super) fn set_value(self, value: NonNull<V>) {
        // Release: pairs with the load in `value`.
        self.get().value.store(value.as_ptr(), Release);
    }

    #[inline]
    pub(super) fn set_value_in(self, tx: &Tx<'g>, value: NonNull<V>) {
        tx.store(&self.get().value, value.as_ptr());
    }

    /// The leftmost node of this subtree, and its parent, which is `None` if the leftmost
    /// node is `self`.
    #[inline]
    pub(super) fn leftmost(self) -> (Self, Child<'g, K, V>) {
        let (mut node, mut above) = (self, None);
        while let Some(left) = node.child(Side::Left) {
            (node, above) = (left, Some(node));
        }
        (node, above)
    }
}

llx_sync::always_copy!([K, V] Ref<'_, K, V>);

impl<K, V> PartialEq for Ref<'_, K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

/// Owns a node and its value. It is not a `Box`, which would assert unique access while the
/// node is being linked into the tree.
pub(super) struct OwnedNode<K, V>(NonNull<Node<K, V>>);

impl<K, V> OwnedNode<K, V> {
    #[inline]
    pub(super) fn new(key: K, value: V) -> Self {
        Self(Ref::leak(key, Box::leak(Box::new(value)).into(), [None, None]).node)
    }

    /// # Safety
    ///
    /// Nothing else will use or free the node, or its value.
    pub(super) unsafe fn adopt(node: Ref<'_, K, V>) -> Self {
        Self(node.node)
    }

    #[inline]
    pub(super) fn share(&self) -> Ref<'_, K, V> {
        Ref { node: self.0, lifetime: PhantomData }
    }

    /// Drops the node and its key, and leaks the value.
    #[inline]
    pub(super) fn drop_all_but_value(self) {
        // SAFETY: `self` owns the node's box, and `ManuallyDrop` keeps its destructor from
        // freeing it again.
        drop(unsafe { Box::from_raw(ManuallyDrop::new(self).0.as_ptr()) });
    }
}

impl<K, V> Drop for OwnedNode<K, V> {
    fn drop(&mut self) {
        let value = self.share().value();
        // SAFETY: `self` owns both boxes. Dropping them as a tuple frees the second even if
        // the first panics.
        drop(unsafe { (Box::from_raw(self.0.as_ptr()), Box::from_raw(value.as_ptr())) });
    }
}
