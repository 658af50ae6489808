//! SCXs that change several fields.

use scx_core::{Domain, Flavour, Reused};

use crate::support::Bank;

under_each_flavour! {
    it_changes_its_fields_and_settles_every_link,
    any_changed_record_makes_it_change_nothing,
    a_record_may_be_linked_again,
    it_takes_more_links_than_a_descriptor_holds,
    its_plan_is_retired_whatever_the_outcome,
}

fn it_changes_its_fields_and_settles_every_link<F: Flavour>() {
    let bank = Bank::<F>::new(4);
    let guard = bank.domain.pin();
    let seen @ [a, b, c, d] = [0, 1, 2, 3].map(|index| bank.see(&guard, index).unwrap());
    assert!(bank.scx_many(&guard, &[a, b, c.finalizing(), d], 2, 7));
    assert_eq!(bank.at_rest(), [Some(7), Some(7), None, Some(0)]);
    assert!(seen.iter().all(|seen| !guard.vlx(&[seen.link])));
}

fn any_changed_record_makes_it_change_nothing<F: Flavour>() {
    for changed in 0..3 {
        let bank = Bank::<F>::new(3);
        let guard = bank.domain.pin();
        let [a, b, c] = [0, 1, 2].map(|index| bank.see(&guard, index).unwrap());
        assert_eq!(bank.raise(&[changed], 0), Some(1));
        assert!(!bank.scx_many(&guard, &[a, b.finalizing(), c], 2, 7));
        assert_eq!(bank.at_rest(), [0, 1, 2].map(|index| Some(usize::from(index == changed))));
    }
}

fn a_record_may_be_linked_again<F: Flavour>() {
    let bank = Bank::<F>::new(2);
    assert_eq!(bank.raise_many(&[0, 1, 0, 1], 2), Some(1));

    let guard = bank.domain.pin();
    let [a, stale] = [0, 1].map(|index| bank.see(&guard, index).unwrap());
    assert_eq!(bank.raise(&[1], 0), Some(2));
    let fresh = bank.see(&guard, 1).unwrap();
    assert!(!bank.scx_many(&guard, &[a, stale, fresh], 1, 7));
    assert_eq!(bank.at_rest(), [Some(1), Some(2)]);
}

/// The plans range from the smallest to some that are too large for the pool.
fn it_takes_more_links_than_a_descriptor_holds<F: Flavour>() {
    const LEN: usize = 100;
    let bank = Bank::<F> { domain: Domain::new(0), ..Bank::new(LEN) };
    let all = Vec::from_iter(0..LEN);
    for count in 1..=LEN {
        assert_eq!(bank.raise_many(&all[..count], count), Some(count));
    }
    assert_eq!(bank.raise_many(&all, 0), Some(LEN + 1));
    assert_eq!(bank.at_rest(), [Some(LEN); LEN]);
}

fn its_plan_is_retired_whatever_the_outcome<F: Flavour>() {
    const LEN: usize = 50;
    let bank = Bank::<F>::new(LEN);
    let (garbage, guard) = (bank.domain.garbage(), bank.domain.pin());
    let seen = Vec::from_iter((0..LEN).map(|index| bank.see(&guard, index).unwrap()));
    for commits in [true, false] {
        let before = garbage.garbage_bytes();
        assert_eq!(bank.scx_many(&guard, &seen, LEN, 1), commits);
        assert!(garbage.garbage_bytes() >= before + LEN * 3 * size_of::<usize>());
    }
    drop(guard);
    garbage.flush();
    assert_eq!(garbage.garbage_bytes(), 0);
}

#[test]
#[should_panic = "at least one link"]
fn it_needs_a_link() {
    let bank = Bank::<Reused>::new(1);
    bank.scx_many(&bank.domain.pin(), &[], 0, 1);
}
