//! The multiset. It is a list, so each benchmark runs at two lengths.

use std::hint::black_box;

use criterion::Criterion;
use llx_multiset::Multiset;

use crate::bench;

pub fn operations(criterion: &mut Criterion) {
    for len in [8, 256] {
        // The even keys are there, and the odd ones are not.
        let evens = || {
            let multiset = Multiset::new();
            (0..len).for_each(|key| multiset.insert(2 * key, 1));
            multiset
        };
        let mut bench = |name: &str, operation: &(dyn Fn(&Multiset<u64>, u64) + Sync)| {
            bench(criterion, ("multiset", &format!("{name}-of-{len}")), evens, |multiset, _| {
                operation(multiset, 2 * fastrand::u64(..len));
            });
        };
        bench("count", &|multiset, key| _ = black_box(multiset.count(&key)));
        for (name, offset) in [("raise-and-lower", 0), ("link-and-unlink", 1)] {
            bench(name, &|multiset, key| {
                multiset.insert(key + offset, 1);
                assert!(multiset.remove(&(key + offset), 1));
            });
        }
    }
}
