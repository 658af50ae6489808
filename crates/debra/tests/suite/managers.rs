//! What holds for every combination of scheme, pool and allocator.

use std::alloc::Layout;
use std::any::type_name;
use std::collections::HashSet;
use std::sync::atomic::AtomicPtr;
use std::{ptr, slice, thread};

use debra::{Bump, Domain, Global, Manager, NoPool, RecordManager, Retired, ThreadPool};

use crate::stack::Stack;
use crate::support::{STEADY, Tally, boxed, net_bytes, retire};

macro_rules! each_combination {
    ($module:ident: $scheme:ty) => {
        mod $module {
            use super::*;

            each_combination!(pooled_global = RecordManager<$scheme, ThreadPool, Global>);
            each_combination!(pooled_bump = RecordManager<$scheme, ThreadPool, Bump>);
            each_combination!(unpooled_global = RecordManager<$scheme, NoPool, Global>);
            each_combination!(unpooled_bump = RecordManager<$scheme, NoPool, Bump>);
        }
    };
    ($test:ident = $manager:ty) => {
        #[test]
        fn $test() {
            a_stack_loses_and_repeats_nothing::<$manager>();
            a_shield_keeps_its_record::<$manager>();
            garbage_goes_as_the_scheme_says::<$manager>();
            blocks_are_aligned_and_disjoint_and_all_freed::<$manager>();
            memory_is_reused_as_the_pool_says::<$manager>();
        }
    };
}

each_combination!(debra_clock: debra::Debra);
#[cfg(feature = "crossbeam-epoch")]
each_combination!(crossbeam_clock: debra::CrossbeamEpoch);
each_combination!(hazard_pointers: debra::HazardPointers);
each_combination!(no_reclamation: debra::NoReclamation);

/// Whether `R` has a part, which must not be a default one.
fn has<R>(part: &str) -> bool {
    type_name::<R>().contains(part)
}

fn a_stack_loses_and_repeats_nothing<R: Manager>() {
    const EACH: u64 = 6000;
    let tally = Tally::new();
    let stack = Stack::<_, R>::new();
    let work = |thread: u64| {
        let mut popped = Vec::new();
        for value in thread * EACH..(thread + 1) * EACH {
            stack.push((value, tally.token()));
            if value % 3 == 2 {
                popped.extend([(); 3].map(|()| stack.pop().expect("pops follow pushes").0));
            }
        }
        popped
    };
    let mut popped = thread::scope(|scope| {
        [0, 1, 2, 3].map(|id| scope.spawn(move || work(id))).map(|t| t.join().unwrap()).concat()
    });
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..4 * EACH));
    stack.push((0, tally.token()));
    drop(stack);
    assert_eq!(tally.live(), 0);
}

fn a_shield_keeps_its_record<R: Manager>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    let record = ptr::NonNull::from(Box::leak(Box::new(tally.token())));
    let mut shield = domain.shield();
    assert_eq!(shield.protect(&AtomicPtr::new(record.as_ptr())), record.as_ptr());
    // SAFETY: the box's only source is gone, and `tally` outlives the domain.
    unsafe { domain.local().retire(Retired::boxed(record)) };
    thread::scope(|scope| scope.spawn(|| domain.flush()).join().unwrap());
    domain.flush();
    assert_eq!(tally.live(), 1);
    drop(shield);
    domain.flush();
    assert_eq!(tally.live(), usize::from(has::<R>("NoReclamation")));
}

fn garbage_goes_as_the_scheme_says<R: Manager>() {
    let tally = Tally::new();
    let domain = Domain::<R>::new();
    for retired in 1..=3000 {
        let _shield = domain.shield();
        retire(&domain, tally.token());
        assert!(if has::<R>("NoReclamation") {
            tally.live() == retired
        } else {
            tally.live() < STEADY
        });
    }
    drop(domain);
    assert_eq!(tally.live(), 0);
}

fn blocks_are_aligned_and_disjoint_and_all_freed<R: Manager>() {
    let sizes = [0, 1, 16, 17, 128, 129, 2048, 2049, 70_000];
    let layouts = sizes.map(|size| [1, 16, 32, 4096].map(|to| Layout::from_size_align(size, to)));
    // The thread's id is allocated once, and kept.
    drop(Domain::<R>::new().local());
    let leaked = net_bytes(|| {
        let domain = Domain::<R>::new();
        for _ in 0..12 {
            let _shield = domain.shield();
            let mut local = domain.local();
            let mut blocks = Vec::new();
            for layout in layouts.as_flattened().iter().map(|layout| layout.clone().unwrap()) {
                for block in [local.allocate(layout), domain.heap().allocate(layout)] {
                    assert_eq!(block.addr().get() % layout.align(), 0);
                    // SAFETY: the block has this layout.
                    unsafe { block.write_bytes(blocks.len() as u8, layout.size()) };
                    blocks.push((block, layout));
                }
            }
            for (index, (block, layout)) in blocks.into_iter().enumerate() {
                // SAFETY: the block was filled above, and never shared.
                unsafe {
                    let bytes = slice::from_raw_parts(block.as_ptr(), layout.size());
                    assert!(bytes.iter().all(|&byte| byte == index as u8));
                    match index % 3 {
                        0 => local.deallocate(block, layout),
                        1 => domain.heap().deallocate(block, layout),
                        _ => local.retire(Retired::memory(block, layout)),
                    }
                    local.retire(boxed(index));
                }
            }
        }
    });
    assert_eq!(leaked, 0);
}

fn memory_is_reused_as_the_pool_says<R: Manager>() {
    const ROUNDS: usize = 4000;
    let (domain, layout) = (Domain::<R>::new(), Layout::new::<[u64; 4]>());
    let mut addresses = HashSet::with_capacity(ROUNDS);
    let calls = allocation_counter::measure(|| {
        for _ in 0..ROUNDS {
            let _shield = domain.shield();
            let block = domain.local().allocate(layout);
            addresses.insert(block);
            // SAFETY: the block has this layout, and was never shared.
            unsafe { domain.local().retire(Retired::memory(block, layout)) };
        }
    });
    let reuses = !has::<R>("NoPool") && !has::<R>("NoReclamation") && !cfg!(llx_no_pool);
    let allocations = calls.count_total as usize;
    if reuses || has::<R>("Bump") {
        assert!(if reuses { addresses.len() < STEADY } else { addresses.len() == ROUNDS });
        assert!(allocations < ROUNDS / 4, "{allocations} allocations");
    } else {
        assert!(allocations >= ROUNDS, "{allocations} allocations");
    }
}
