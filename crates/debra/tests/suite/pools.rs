//! How much the pool keeps, and how blocks pass between threads.

#![cfg(not(llx_no_pool))]

use std::alloc::Layout;
use std::collections::HashSet;
use std::ptr::{self, NonNull};
use std::sync::mpsc;
use std::thread;

use debra::{Bump, Debra, Domain, Manager, RecordManager, ThreadPool};

use crate::support::net_bytes;

type Arena = RecordManager<Debra, ThreadPool, Bump>;

const BLOCK: Layout = Layout::new::<[u64; 8]>();
const KIB: i64 = 1 << 10;

/// The addresses of new blocks.
fn allocate<R: Manager>(domain: &Domain<R>, layout: Layout, count: usize) -> Vec<usize> {
    let mut local = domain.local();
    (0..count).map(|_| local.allocate(layout).as_ptr().expose_provenance()).collect()
}

/// Frees what `allocate` returned for this layout.
fn free<R: Manager>(domain: &Domain<R>, layout: Layout, blocks: &[usize]) {
    for &block in blocks {
        let block = NonNull::new(ptr::with_exposed_provenance_mut(block)).unwrap();
        // SAFETY: each test frees a block once, with its layout.
        unsafe { domain.local().deallocate(block, layout) };
    }
}

/// A domain that this thread, and then another, have used.
fn used_by_two<R: Manager>() -> Domain<R> {
    let domain = Domain::new();
    drop(domain.local());
    thread::scope(|scope| scope.spawn(|| drop(domain.local())).join().unwrap());
    domain
}

#[test]
fn a_block_is_reused_only_within_its_class() {
    let domain: Domain = Domain::new();
    let layouts = [40, 49, 48].map(|size| Layout::from_size_align(size, 8).unwrap());
    let block = allocate(&domain, layouts[0], 1);
    free(&domain, layouts[0], &block);
    let larger = allocate(&domain, layouts[1], 1);
    assert_ne!(larger, block);
    assert_eq!(allocate(&domain, layouts[2], 1), block);
    free(&domain, layouts[1], &larger);
    free(&domain, layouts[2], &block);
}

#[test]
fn the_pool_keeps_a_bounded_number_of_small_blocks_and_no_others() {
    let alone = || {
        let domain = Domain::new();
        drop(domain.local());
        domain
    };
    for (domain, layout, kept) in [
        (alone(), BLOCK, 16 * KIB),
        (used_by_two::<Debra>(), BLOCK, 48 * KIB),
        (used_by_two(), BLOCK.align_to(64).unwrap(), 0),
        (used_by_two(), Layout::new::<[u8; 2049]>(), 0),
    ] {
        let grow_and_shrink = || free(&domain, layout, &allocate(&domain, layout, 3000));
        assert_eq!(net_bytes(grow_and_shrink), kept);
        assert_eq!(net_bytes(grow_and_shrink), 0);
        assert!(net_bytes(|| domain.flush()) <= -kept);
    }
}

#[test]
fn dropping_the_domain_frees_the_overflow() {
    let empty = net_bytes({
        let domain = used_by_two::<Debra>();
        || drop(domain)
    });
    let domain = used_by_two::<Debra>();
    let filled = net_bytes(|| free(&domain, BLOCK, &allocate(&domain, BLOCK, 3000)));
    // The two domains' tables of thread ids may differ in size.
    assert!((net_bytes(|| drop(domain)) + filled - empty).abs() < 4 * KIB);
}

/// One thread only allocates, and the other only frees. Returns how many calls
/// the first made to the global allocator, and how many blocks it saw.
fn produce_and_consume<R: Manager>() -> (u64, usize) {
    let domain = &Domain::<R>::new();
    let mut seen = HashSet::<usize>::new();
    let calls = thread::scope(|scope| {
        let (send, receive) = mpsc::sync_channel::<Vec<_>>(0);
        scope.spawn(move || receive.iter().for_each(|blocks| free(domain, BLOCK, &blocks)));
        allocation_counter::measure(|| {
            for _ in 0..500 {
                let blocks = allocate(domain, BLOCK, 100);
                seen.extend(&blocks);
                send.send(blocks).unwrap();
            }
        })
    });
    (calls.count_total, seen.len())
}

#[test]
fn a_thread_that_only_frees_supplies_one_that_only_allocates() {
    for (calls, blocks) in [produce_and_consume::<Debra>(), produce_and_consume::<Arena>()] {
        assert!(calls < 2000 && blocks < 1000, "{calls} calls and {blocks} blocks for 50,000");
    }
}

#[test]
fn a_bump_allocators_pool_loses_no_block_to_its_bound_or_to_a_flush() {
    let domain = used_by_two::<Arena>();
    let mut first = allocate(&domain, BLOCK, 5000);
    thread::scope(|scope| scope.spawn(|| free(&domain, BLOCK, &first)).join().unwrap());
    domain.flush();
    let mut second = allocate(&domain, BLOCK, 5000);
    first.sort_unstable();
    second.sort_unstable();
    assert!(first == second);
}

#[test]
fn a_bump_allocator_reuses_all_that_another_thread_frees_in_bulk() {
    let domain = used_by_two::<Arena>();
    let mut seen = HashSet::<usize>::new();
    for _ in 0..10 {
        let blocks = allocate(&domain, BLOCK, 5000);
        thread::scope(|scope| scope.spawn(|| free(&domain, BLOCK, &blocks)).join().unwrap());
        seen.extend(blocks);
    }
    // Each round's thread may have a new id, and keep 256 blocks.
    assert!(seen.len() <= 5000 + 10 * 256, "{} blocks", seen.len());
}

#[test]
fn a_clone_of_the_heap_keeps_a_bump_allocators_records() {
    let domain = Domain::<Arena>::new();
    let heap = domain.heap().clone();
    let layout = Layout::new::<[u8; 100_000]>();
    allocate(&domain, layout, 1);
    assert!(net_bytes(|| drop(domain)) > -100_000);
    assert!(net_bytes(|| drop(heap)) <= -100_000);
}
