//! What LLX, SCX and VLX do, on one thread.

use std::panic::{AssertUnwindSafe, catch_unwind};

use scx_core::{Domain, Flavour, Llx};

use crate::support::Bank;

under_each_flavour! {
    an_scx_changes_one_field_and_outdates_every_link,
    a_change_to_any_linked_record_fails_an_scx_without_effect,
    a_finalized_record_never_changes_again,
    an_llx_fails_if_its_record_changes_while_it_reads,
    an_llx_outdates_nothing,
    too_many_links_is_a_panic_that_changes_nothing,
}

fn an_scx_changes_one_field_and_outdates_every_link<F: Flavour>() {
    let bank = Bank::<F>::new(4);
    let guard = bank.domain.pin();
    let seen = [0, 1, 2, 3].map(|index| bank.see(&guard, index).unwrap());
    assert!(guard.vlx(&seen.map(|seen| seen.link)));
    assert!(bank.scx(&guard, &seen[..3], 1, 7));
    assert_eq!(seen.map(|seen| guard.vlx(&[seen.link])), [false, false, false, true]);
    assert!(!guard.vlx(&[seen[3].link, seen[0].link]));
    assert!(!bank.scx(&guard, &seen[..3], 1, 8));
    assert_eq!(bank.at_rest(), [0, 7, 0, 0].map(Some));
}

fn a_change_to_any_linked_record_fails_an_scx_without_effect<F: Flavour>() {
    for changed in 0..3 {
        let bank = Bank::<F>::new(3);
        let guard = bank.domain.pin();
        let [a, b, c] = [0, 1, 2].map(|index| bank.see(&guard, index).unwrap());
        assert_eq!(bank.raise(&[changed], 0), Some(1));
        assert!(!bank.scx(&guard, &[a, b.finalizing(), c.finalizing()], 0, 9));
        assert_eq!(bank.at_rest(), [0, 1, 2].map(|index| Some(usize::from(index == changed))));
        assert_eq!(bank.raise(&[0, 1, 2], 0), Some(2));
    }
}

fn a_finalized_record_never_changes_again<F: Flavour>() {
    let bank = Bank::<F>::new(3);
    let guard = bank.domain.pin();
    let [a, b, c] = [0, 1, 2].map(|index| bank.see(&guard, index).unwrap());
    assert!(bank.scx(&guard, &[a, b.finalizing()], 0, 1));
    assert!(matches!(bank.llx(&guard, 1), Llx::Finalized));
    assert!(!guard.vlx(&[b.link]));
    assert!(!bank.scx(&guard, &[b], 0, 1));
    assert!(!bank.scx(&guard, &[c, b], 1, 1));
    assert_eq!(bank.registers[1].value(), 0);
    assert_eq!(bank.at_rest(), [Some(1), None, Some(0)]);
}

fn an_llx_fails_if_its_record_changes_while_it_reads<F: Flavour>() {
    let bank = Bank::<F>::new(1);
    let guard = bank.domain.pin();
    assert!(matches!(guard.llx(&bank.registers[0].record, || bank.raise(&[0], 0)), Llx::Fail));
}

fn an_llx_outdates_nothing<F: Flavour>() {
    let bank = Bank::<F>::new(1);
    let guard = bank.domain.pin();
    let [first, _second] = [0, 0].map(|index| bank.see(&guard, index).unwrap());
    assert!(guard.vlx(&[]));
    assert!(bank.scx(&guard, &[first], 0, 1));
}

fn too_many_links_is_a_panic_that_changes_nothing<F: Flavour>() {
    let bank = Bank { domain: Domain::new(2), ..Bank::<F>::new(3) };
    let panic = catch_unwind(AssertUnwindSafe(|| bank.raise(&[0, 1, 2], 0))).unwrap_err();
    assert_eq!(panic.downcast_ref::<String>().unwrap(), "an SCX here takes 1 to 2 links");
    assert_eq!(bank.at_rest(), [Some(0); 3]);
    assert_eq!(bank.raise(&[0, 1], 0), Some(1));
}
