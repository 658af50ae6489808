//! Searching among 32-bit and 64-bit integer keys, without branches.
//!
//! A search first picks a group of eight keys: by the node's pivots if it has them, and otherwise
//! by a few scalar comparisons. It then counts that group at once, with AVX2 or NEON where the
//! processor has them, and portably elsewhere. The instructions are chosen once for each descent.

use std::marker::PhantomData;
use std::ptr;

#[cfg(target_arch = "x86_64")]
use super::vector::avx2;
use crate::format::{Format, GROUP, has_pivots};
use crate::node::RawNode;
use crate::types::{is_same_type, is_signed_word, is_word};

/// A search down a tree, which works with any way of ranking a probe in a node.
///
/// # Safety
///
/// `run` calls `rank` only on complete nodes that are allocated and not being edited.
pub unsafe trait Descent<F: Format> {
    /// The node to start from, and at most one more word of state.
    type Start;
    /// The rest of the search's state. An argument of more than two words would be passed in
    /// memory, so the state is split among `Self`, `Start` and `Rest`, to keep it in registers.
    type Rest;
    /// Where the search ends.
    type End;

    /// Runs the search. `rank` counts the keys of a node that are below the probe.
    /// Mark it `#[inline(always)]`, so that it is compiled with `rank`'s instructions.
    fn run(
        self,
        start: Self::Start,
        rest: Self::Rest,
        rank: impl Fn(RawNode<F>) -> usize,
    ) -> Self::End;
}

/// The target of a search among integer keys, stored as a *limit*: a node's rank is the number of
/// its keys that are at most the limit.
///
/// The unsafe code here relies on two facts about any value of this type. The keys are integers
/// of 32 or 64 bits, and the limit is below their maximum.
#[derive(Debug)]
pub struct IntegerProbe<F> {
    /// The limit's bits, zero-extended.
    bits: u64,
    format: PhantomData<F>,
}

impl<F: Format> IntegerProbe<F> {
    const IS_WIDE: bool = size_of::<F::Key>() == 8;
    const SIGN: u64 = if Self::IS_WIDE { 1 << 63 } else { 1 << 31 };

    /// The limit that counts the keys below `probe`, and if `inclusive` the one equal to it.
    /// `None` if the keys and `Q` are not the same 32-bit or 64-bit integer type, or if the limit
    /// would count every possible key, or none.
    #[inline]
    pub fn new<Q: ?Sized>(probe: &Q, inclusive: bool) -> Option<Self> {
        if !is_word::<F::Key>() || !is_same_type::<F::Key, Q>() {
            return None;
        }
        // SAFETY: `Q` is the keys' type, an integer of 32 or 64 bits.
        let bits = unsafe { Self::bits(&*ptr::from_ref(probe).cast()) };
        let order = Self::unsigned_order(bits).wrapping_sub((!inclusive).into());
        (order < Self::SIGN | (Self::SIGN - 1))
            .then(|| Self { bits: Self::unsigned_order(order), format: PhantomData })
    }

    /// # Safety
    ///
    /// The keys are integers of 32 or 64 bits.
    #[inline]
    unsafe fn bits(key: &F::Key) -> u64 {
        let key = ptr::from_ref(key);
        // SAFETY: the key is an integer of the width that is read.
        unsafe { if Self::IS_WIDE { *key.cast::<u64>() } else { (*key.cast::<u32>()).into() } }
    }

    /// Flips the sign bit of a signed key, so that comparing the results as unsigned numbers
    /// orders them like the keys. It is its own inverse.
    #[inline]
    fn unsigned_order(bits: u64) -> u64 {
        if is_signed_word::<F::Key>() { bits ^ Self::SIGN } else { bits }
    }

    /// 1 if `key` is within the limit, and 0 if not.
    #[inline]
    fn is_within_limit(&self, key: &F::Key) -> usize {
        // SAFETY: `new` has checked that the key is such an integer.
        let bits = unsafe { Self::bits(key) };
        (Self::unsigned_order(bits) <= Self::unsigned_order(self.bits)).into()
    }

    #[inline]
    fn count_portably(&self, keys: &[F::Key]) -> usize {
        keys.iter().map(|key| self.is_within_limit(key)).sum()
    }

    /// Counts with the instructions that every processor of the target has.
    #[inline]
    fn count_on_any_processor(&self, group: &[F::Key; GROUP]) -> usize {
        #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
        // SAFETY: `new` has checked that the keys are such integers.
        return unsafe { super::vector::neon::count(group, self.bits) };
        #[cfg(not(all(target_arch = "aarch64", target_feature = "neon")))]
        self.count_portably(group)
    }

    /// How many of `node`'s keys are within the limit. If they are not sorted, it is some number
    /// up to their count. `count` counts those of one group.
    ///
    /// # Safety
    ///
    /// The node is complete, and is not being edited.
    // Inlined, so that it is compiled with the instructions that `count` uses.
    #[inline(always)]
    unsafe fn rank(&self, node: RawNode<F>, count: impl Fn(&[F::Key; GROUP]) -> usize) -> usize {
        if has_pivots::<F>() && !node.is_leaf() {
            // SAFETY: a complete node's pivots and groups are initialised. The limit is below
            // the maximum, so `passed` is at most the number of pivots, and is the index of a
            // group (pivot rules 1 and 2).
            return unsafe {
                // A root often has one group, and skipping the pivots then saves a step.
                let is_small = node.key_count() < GROUP;
                let passed = if is_small { 0 } else { count(node.after_header().cast().as_ref()) };
                let groups = node.keys().start().cast::<[F::Key; GROUP]>();
                passed * GROUP + count(groups.add(passed).as_ref())
            };
        }
        // SAFETY: the caller keeps the keys allocated and unchanged.
        let keys = unsafe { node.inline_keys() };
        let Some(last_start) = keys.len().checked_sub(GROUP) else {
            return self.count_portably(keys);
        };
        // Count the groups whose last key is within the limit. The number of steps does not
        // depend on the keys, so the loop's branch is never mispredicted.
        let mut passed = self.is_within_limit(&keys[GROUP - 1]);
        for group in 2..(F::max_keys(node.is_leaf()) - 1) / GROUP + 1 {
            passed += self.is_within_limit(&keys[(group * GROUP - 1).min(keys.len() - 1)]);
        }
        let start = (passed * GROUP).min(last_start);
        start + count(keys[start..].first_chunk().expect("the group is within the keys"))
    }

    /// Runs `descent` with the fastest ranking that the processor has.
    #[inline]
    pub fn descend<D: Descent<F>>(self, descent: D, start: D::Start, rest: D::Rest) -> D::End {
        #[cfg(target_arch = "x86_64")]
        if avx2::is_available() {
            // SAFETY: the processor has the features.
            return unsafe { self.descend_avx2(descent, start, rest) };
        }
        self.descend_on_any_processor(descent, start, rest)
    }

    #[cfg_attr(target_arch = "x86_64", inline(never))]
    fn descend_on_any_processor<D: Descent<F>>(
        self,
        descent: D,
        start: D::Start,
        rest: D::Rest,
    ) -> D::End {
        descent.run(
            start,
            rest,
            #[inline(always)]
            // SAFETY: a `Descent` passes only such nodes as `rank` needs.
            |node| unsafe { self.rank(node, |group| self.count_on_any_processor(group)) },
        )
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn descend_avx2<D: Descent<F>>(self, descent: D, start: D::Start, rest: D::Rest) -> D::End {
        // SAFETY: a `Descent` passes only such nodes as `rank` needs, and `new` has checked that
        // the keys are integers.
        descent.run(start, rest, |node| unsafe {
            self.rank(node, |group| avx2::count(group, self.bits))
        })
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::tests::{Owned, Plain};

    /// Ranks one node.
    struct Rank;

    // SAFETY: the tests pass it complete nodes, which they own.
    unsafe impl<F: Format> Descent<F> for Rank {
        type Start = RawNode<F>;
        type Rest = ();
        type End = usize;

        fn run(self, node: RawNode<F>, (): (), rank: impl Fn(RawNode<F>) -> usize) -> usize {
            rank(node)
        }
    }

    /// The rank by the portable count, by the target's instructions, and by the processor's.
    fn ranks<F: Format>(node: RawNode<F>, probe: &F::Key, inclusive: bool) -> Option<[usize; 3]> {
        let limit = || IntegerProbe::<F>::new(probe, inclusive);
        let portable = limit()?;
        // SAFETY: the node is complete, and the test owns it.
        let portable = unsafe { portable.rank(node, |group| portable.count_portably(group)) };
        Some([
            portable,
            limit()?.descend_on_any_processor(Rank, node, ()),
            limit()?.descend(Rank, node, ()),
        ])
    }

    fn agrees_with_binary_search<K: Copy + Ord + std::fmt::Debug, const WIDTH: usize>(
        from_bits: fn(u64) -> K,
    ) {
        let mut random = fastrand::Rng::with_seed(7);
        let edges = [0, 1, 1 << 31, (1 << 31) - 1, (1 << 32) - 1, 1 << 63, u64::MAX >> 1, u64::MAX];
        for (round, len) in (0..8).flat_map(|round| (0..WIDTH).map(move |len| (round, len))) {
            let mut draw =
                || from_bits(if random.bool() { edges[random.usize(..8)] } else { random.u64(..) });
            let mut keys: Vec<K> = (0..len).map(|_| draw()).collect();
            let (is_leaf, is_sorted) = (round % 2 == 0, round >= 2);
            if is_sorted {
                keys.sort();
            }
            let node = Owned::<K, WIDTH>::with_keys(is_leaf, &keys, None);
            let probes = keys.iter().copied().chain([draw(), draw()]);
            for (probe, inclusive) in probes.flat_map(|it| [(it, true), (it, false)]) {
                let is_below = |&key: &K| key < probe || inclusive && key == probe;
                let Some(ranks) = ranks(node.0, &probe, inclusive) else {
                    assert!(edges.iter().all(|&edge| is_below(&from_bits(edge)) == inclusive));
                    continue;
                };
                let expected = if is_sorted { keys.partition_point(is_below) } else { ranks[0] };
                assert_eq!(ranks, [expected.min(len); 3], "{probe:?} in {keys:?}");
            }
        }
    }

    #[test]
    fn every_path_agrees_with_binary_search() {
        assert!(has_pivots::<Plain<u64, 64>>() && !has_pivots::<Plain<u64, 70>>());
        agrees_with_binary_search::<_, 64>(|bits| bits);
        agrees_with_binary_search::<_, 64>(|bits| bits as i64);
        agrees_with_binary_search::<_, 64>(|bits| bits as u32);
        agrees_with_binary_search::<_, 64>(|bits| bits as i32);
        agrees_with_binary_search::<_, 30>(|bits| bits as usize);
        agrees_with_binary_search::<_, 70>(|bits| bits as isize);
        agrees_with_binary_search::<_, 9>(|bits| bits as u32);
    }

    #[test]
    fn other_types_are_not_taken_for_integers() {
        assert!(IntegerProbe::<Plain<u64>>::new(&1_i64, true).is_none());
        assert!(IntegerProbe::<Plain<char>>::new(&'a', true).is_none());
        assert!(IntegerProbe::<Plain<&u8>>::new(&&1_u8, true).is_none());
        assert!(IntegerProbe::<Plain<u16>>::new(&1_u16, true).is_none());
    }
}
