//! Keys that are equal in their order and yet differ: which one a write keeps, and
//! whether a conditional write notices the difference.

use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt::Debug;

use llx_abtree::{AbTree, Balance, Comparator, Map, Set};
use llx_bst::Bst;

/// A lease is known by its `id`. `P` sets its size, and so where it is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Lease<P> {
    id: u16,
    expires: u32,
    rest: P,
}

trait Rest: Copy + Debug + Default + PartialEq {}

impl<P: Copy + Debug + Default + PartialEq> Rest for P {}

fn lease<P: Rest>(id: u16, expires: u32) -> Lease<P> {
    Lease { id, expires, rest: P::default() }
}

#[derive(Default)]
struct ById;

impl<P> Comparator<Lease<P>> for ById {
    fn compare(&self, key: &Lease<P>, probe: &Lease<P>) -> Ordering {
        key.id.cmp(&probe.id)
    }
}

type Leases<P, T> = Map<Lease<P>, (), T, ById>;
type Judge<'a, P> = &'a mut dyn FnMut(&Lease<P>) -> bool;
type Expire<P, T> = fn(&Leases<P, T>, Judge<'_, P>);

/// Each way to remove lease 1 if the judge says that it has expired.
fn ways_to_expire<P: Rest, T: Balance>() -> [Expire<P, T>; 3] {
    [
        |map, judge| map.pin().retain(|it, _| it.id != 1 || !judge(it)),
        |map, judge| _ = map.pin().extract_if(.., |it, _| it.id == 1 && judge(it)).count(),
        |map, judge| _ = map.pin().remove_if(&lease(1, 0), |it, _| judge(it)),
    ]
}

/// Runs `disturb` while lease 1 is being judged. Gives the expiry times that the
/// closure saw, and the lease's afterwards.
fn race<P: Rest, T: Balance>(
    expire: Expire<P, T>,
    disturb: fn(&Leases<P, T>),
) -> (Vec<u32>, Option<u32>) {
    let (map, mut seen) = (Leases::default(), Vec::new());
    (0..4).for_each(|id| _ = map.pin().insert(lease(id, 10), ()));
    expire(&map, &mut |it| {
        if seen.is_empty() {
            disturb(&map);
        }
        seen.push(it.expires);
        it.expires < 100
    });
    let left = map.pin().get_key_value(&lease(1, 0)).map(|(it, _)| it.expires);
    (seen, left)
}

fn assert_only_what_was_seen_is_removed<P: Rest, T: Balance>() {
    let renewals: [fn(&Leases<P, T>); 2] = [
        |map| {
            map.pin().remove(&lease(1, 0));
            map.pin().insert(lease(1, 999), ());
        },
        |map| _ = map.pin().replace(lease(1, 999), ()),
    ];
    for expire in ways_to_expire::<P, T>() {
        for renew in renewals {
            assert_eq!(race(expire, renew), (vec![10, 999], Some(999)));
        }
        let neighbours = |map: &Leases<P, T>| {
            [0, 2, 3].iter().for_each(|&id| _ = map.pin().remove(&lease(id, 0)));
            (2..9).for_each(|id| _ = map.pin().insert(lease(id, 500), ()));
        };
        assert_eq!(race(expire, neighbours), (vec![10], None), "a copy of a key is no change");
    }
}

#[test]
fn a_conditional_removal_spares_a_renewed_key_of_any_size() {
    // Eight bytes with no padding, eight with two bytes of it, and forty in a box.
    assert_only_what_was_seen_is_removed::<u16, AbTree<2, 4>>();
    assert_only_what_was_seen_is_removed::<(), Bst>();
    assert_only_what_was_seen_is_removed::<[u64; 4], AbTree<2, 4>>();
}

fn assert_replace_stores_the_key<P: Rest, T: Balance>() {
    let mut set = Set::<Lease<P>, T, ById>::default();
    (0..50).for_each(|id| _ = set.pin().insert(lease(id, 1)));
    let before = set.snapshot();
    for id in 0..50 {
        let pinned = set.pin();
        assert!(!pinned.insert(lease(id, 2)));
        assert_eq!(pinned.replace(lease(id, 3)), Some(&lease(id, 1)), "`insert` kept the old key");
        assert_eq!(pinned.replace(lease(id + 50, 3)), None);
    }
    assert!(set.pin().iter().copied().eq((0..100).map(|id| lease(id, 3))));
    assert!(before.into_range(..).eq((0..50).map(|id| lease(id, 1))));
    assert_eq!(set.check().unwrap().len, 100);
}

#[test]
fn replace_stores_the_new_key_and_insert_does_not() {
    assert_replace_stores_the_key::<u16, AbTree<2, 4>>();
    assert_replace_stores_the_key::<(), Bst>();
    assert_replace_stores_the_key::<[u64; 4], AbTree<2, 4>>();
}

#[test]
fn replace_if_is_asked_again_about_a_renewed_key_with_the_same_value() {
    let map = Map::<Lease<u16>, u8, AbTree<2, 4>, ById>::default();
    let (pinned, mut seen) = (map.pin(), Vec::new());
    pinned.insert(lease(1, 10), 0);
    let outcome = pinned.replace_if(lease(1, 50), 7, |old, _| {
        if seen.is_empty() {
            pinned.replace(lease(1, 999), 0);
        }
        seen.push(old.expires);
        old.expires < 50
    });
    assert_eq!((outcome.unwrap_err().rejected, seen), (7, vec![10, 999]));
    assert_eq!(pinned.first_key_value(), Some((&lease(1, 999), &0)));
}

/// Two copies of a key can differ in bytes that `clone` does not carry over. Padding is the
/// usual case, but a test cannot control that, so this key has a field of the kind.
#[test]
fn bytes_that_a_clone_leaves_out_are_no_change() {
    struct Visited(u32, Cell<u32>);

    impl Clone for Visited {
        fn clone(&self) -> Self {
            Self(self.0, Cell::new(0))
        }
    }

    let key = |id| Visited(id, Cell::new(0));
    let map = Map::<_, (), Bst, _>::configured(|a: &Visited, b: &Visited| a.0.cmp(&b.0));
    let (pinned, mut calls) = (map.pin(), 0);
    pinned.insert(key(1), ());
    pinned.remove_if(&key(1), |seen, ()| {
        calls += 1;
        seen.1.set(1);
        // This copies the leaf, so the removal has to try again.
        pinned.insert(key(2), ());
        true
    });
    assert_eq!((calls, pinned.get(&key(1))), (1, None));
}
