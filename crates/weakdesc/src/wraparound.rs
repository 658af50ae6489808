//! Tests of sequence number wraparound, which run the `till` example with only a few bits.
//!
//! A helper stalls just before its last CAS, while the owner goes on making
//! deposits. If the word holds the same handle again when it wakes, it writes an
//! old total. One thread plays both parts, so the counts are repeatable.

#[path = "../examples/till/till.rs"]
pub(crate) mod till;

use crate::{Handle, Table};
use till::Till;

/// Whether money goes missing when a helper wakes during the owner's deposit
/// number `stall` after the one that it was helping.
fn loses_money(bits: u32, stall: u64) -> bool {
    let till = Till::new(Table::new(2).with_sequence_bits(bits));
    let first = till.announce(1);
    let handle = first.handle();
    let stale = till.decide(handle).unwrap();
    till.finish(first);

    assert!((1..stall).all(|_| till.deposit(1)));
    let last = till.announce(1);
    till.settle(handle, stale);
    assert!(till.finish(last));
    till.close() != stall + 1
}

#[test]
fn only_a_stall_of_whole_laps_does_harm() {
    for bits in [2, 4, 8, 12, 16] {
        let lap = (1 << bits) - 1;
        let harmed = [lap - 1, lap, lap + 1, 2 * lap].map(|stall| loses_money(bits, stall));
        assert_eq!(harmed, [false, true, false, true], "{bits} bits");
        assert!(!loses_money(Handle::SEQUENCE_BITS, lap));
    }
}

#[test]
fn errors_are_common_at_a_few_bits_and_absent_at_the_shipped_width() {
    let errors = [2, 3, 4, 6, 8, 10, 12, Handle::SEQUENCE_BITS].map(|bits| {
        let errors = (1..=1024).filter(|&stall| loses_money(bits, stall)).count();
        println!("{bits:2} bits: {errors:3} of 1024 stalls lose money");
        errors
    });
    assert_eq!(errors, [341, 146, 68, 16, 4, 1, 0, 0]);
}

#[test]
fn real_threads_lose_nothing_at_the_shipped_width() {
    let till = Till::new(Table::new(2));
    std::thread::scope(|scope| {
        for _ in 0..16 {
            scope.spawn(|| assert!((0..50_000).all(|_| till.deposit(1))));
        }
    });
    assert_eq!(till.close(), 16 * 50_000);
    assert!(!till.deposit(1));
}
