//! The search for each kind of key that has a fast one, against a binary search by `Ord`.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::fmt::Debug;

use tree_template::{
    ByPrefix, Comparable, Comparator, Cut, Debra, Equivalent, Natural, OrderPrefix, Prefix,
    PrefixBytes, Schema, Tree,
};

struct Wide<K>(K);

impl<K> Schema for Wide<K> {
    type Key = K;
    type Value = ();
    type Meta = ();
    type Backend = Debra;
    const MAX_DEGREE: usize = 30;
    const MAX_CHILDREN: usize = 64;
    const MAX_OPENED: usize = 0;
}

/// Searches trees of two levels, with nodes of several degrees. `make` gets random bits, of which
/// the high ones often repeat or are all set.
fn searches_agree<K: Clone + Debug + Ord>(order: impl Comparator<K>, make: fn(u64, u64) -> K) {
    let mut random = fastrand::Rng::with_seed(5);
    let mut draw = |_| make([0, u64::MAX, random.u64(..)][random.usize(..3)], random.u64(..));
    let mut probes = Vec::from_iter((0..400).map(&mut draw));
    probes.extend([make(0, 0), make(u64::MAX, u64::MAX)]);
    for (leaves, degree) in [(64, 2), (9, 8), (8, 30), (2, 1)] {
        let mut keys = Vec::from_iter(probes.iter().rev().take(leaves * degree).cloned());
        keys.sort();
        keys.dedup();
        let tree = Tree::<Wide<K>>::new(());
        let guard = tree.pin();
        guard.view().digest_by(&order);
        let root = guard.view().root_edge().replace(|attempt, empty| {
            attempt.open_leaf(empty);
            let entries = |keys: &[K]| attempt.entries(keys.iter().map(|key| (key.clone(), ())));
            let parts = Vec::from_iter(keys.chunks(degree).map(entries));
            let between = Vec::from_iter(parts[1..].iter().map(|it| attempt.separator(it.key(0))));
            let leaves = Vec::from_iter(parts.into_iter().map(|part| attempt.leaf((), [part])));
            Ok(attempt.internal((), leaves, between))
        });
        for (probe, inclusive) in probes.iter().flat_map(|it| [(it, true), (it, false)]) {
            let cut =
                if inclusive { Cut::after(probe, &order) } else { Cut::before(probe, &order) };
            let mut child = 0;
            let (leaf, rank) = cut.descend(root.unwrap(), |_, index| child = index);
            let expected = keys.partition_point(|key| key < probe || inclusive && key == probe);
            assert_eq!(child * degree + rank, expected, "{probe:?} in {keys:?}");
            assert_eq!([cut.rank(root.unwrap()), cut.rank(leaf)], [child, rank]);
        }
    }
}

fn bytes<const N: usize>(high: u64, low: u64) -> [u8; N] {
    std::array::from_fn(|at| if at < N - 2 { high >> (at % 8) } else { low >> at } as u8)
}

#[test]
fn standard_keys_need_no_opt_in() {
    searches_agree(Natural, |high, low| high ^ low >> 56);
    searches_agree(Natural, |high, low| (high ^ low >> 58) as i16);
    searches_agree(Natural, |high, low| i128::from(high as i64) << 64 | i128::from(low));
    searches_agree(Natural, |high, low| (high as i8, low));
    searches_agree(Natural, bytes::<20>);
    searches_agree(Natural, bytes::<40>);
    searches_agree(Natural, |high, low| Reverse(high ^ low >> 56));
}

thread_local!(static COMPARISONS: Cell<usize> = const { Cell::new(0) });

/// A key that is ordered by its two parts, and counts its comparisons.
#[derive(Clone, Debug, Eq, PartialEq)]
struct Two<A, B>(A, B);

impl<A: Ord, B: Ord> Ord for Two<A, B> {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        (&self.0, &self.1).cmp(&(&other.0, &other.1))
    }
}

impl<A: Ord, B: Ord> PartialOrd for Two<A, B> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<B> OrderPrefix for Two<(i8, Reverse<i64>), B> {
    fn order_prefix(&self) -> impl Prefix<'_> {
        self.0
    }
}

impl OrderPrefix for Two<Vec<u8>, u64> {
    fn order_prefix(&self) -> impl Prefix<'_> {
        &self.0
    }
}

impl OrderPrefix for Two<Reverse<[u8; 60]>, u64> {
    fn order_prefix(&self) -> impl Prefix<'_> {
        self.0.0.iter().map(|byte| !byte).collect::<PrefixBytes>()
    }
}

#[test]
fn every_kind_of_prefix_works_with_ties() {
    let pair = |high: u64| (high as i8, Reverse(high as i64));
    searches_agree(ByPrefix, |high, low| Two((high as i8, Reverse(high as i64)), low));
    searches_agree(ByPrefix, |high, low| Two((high as i8, Reverse(high as i64)), Box::new(low)));
    searches_agree(ByPrefix, |high, low| Two(high.to_string().into_bytes(), low));
    searches_agree(ByPrefix, |high, low| Two(Reverse(bytes::<60>(high, low)), low));

    // Without ties, only the key that is found is compared, whether it is inline or boxed.
    assert_eq!(comparisons(|n| Two(pair(n), n)), 1);
    assert_eq!(comparisons(|n| Two(pair(n), Box::new(n))), 1);
    assert_eq!(comparisons(|n| Two(vec![n as u8], n)), 1);
}

/// A key or a probe whose prefix is its field.
#[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
struct Number<T>(T);

impl<T: Copy + for<'k> Prefix<'k>> OrderPrefix for Number<T> {
    fn order_prefix(&self) -> impl Prefix<'_> {
        self.0
    }
}

impl Equivalent<Number<i64>> for Number<i32> {
    fn equivalent(&self, key: &Number<i64>) -> bool {
        key.0 == self.0.into()
    }
}

impl Comparable<Number<i64>> for Number<i32> {
    fn compare(&self, key: &Number<i64>) -> Ordering {
        i64::from(self.0).cmp(&key.0)
    }
}

#[test]
fn a_probe_whose_prefix_is_another_integer_type_is_still_found() {
    let tree = thirty(|n| Number(n as i64));
    assert_eq!(Cut::after(&Number(11_i32), &ByPrefix).rank(tree.pin().view().root()), 12);
}

/// On a 32-bit target such keys are as large as a slice, and so could get a digest as well as pivots.
#[test]
fn integer_keys_may_have_leading_bytes() {
    struct Hinted;

    impl Comparator<u64> for Hinted {
        fn compare(&self, key: &u64, probe: &u64) -> Ordering {
            key.cmp(probe)
        }

        fn is_natural(&self) -> bool {
            true
        }

        fn leading_bytes(&self) -> Option<fn(&u64) -> &[u8]> {
            Some(|_| &[])
        }
    }

    searches_agree(Hinted, |high, low| high ^ low >> 56);
}

/// A tree of one leaf, with thirty ascending keys.
fn thirty<K: Clone + Ord + OrderPrefix>(make: impl Fn(u64) -> K) -> Tree<Wide<K>> {
    let tree = Tree::<Wide<K>>::new(());
    let guard = tree.pin();
    guard.view().digest_by(&ByPrefix);
    let leaf = guard.view().root_edge().replace(|attempt, empty| {
        attempt.open_leaf(empty);
        Ok(attempt.leaf((), [attempt.entries((0..30).map(|n| (make(n), ())))]))
    });
    assert!(leaf.is_ok());
    drop(guard);
    tree
}

/// How many comparisons it takes to rank one of thirty ascending keys.
fn comparisons<K: Clone + Ord + OrderPrefix>(make: impl Fn(u64) -> K) -> usize {
    let tree = thirty(&make);
    COMPARISONS.set(0);
    assert_eq!(Cut::after(&make(11), &ByPrefix).rank(tree.pin().view().root()), 12);
    COMPARISONS.get()
}
