//! Searching among 32-bit and 64-bit integer keys, without branches.
//!
//! A few scalar comparisons pick a window of eight keys, which are then counted
//! at once: by AVX2 where the processor has it, and portably elsewhere. The
//! choice is made once for each descent.

use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ptr;

use crate::format::Format;
use crate::types::{is_one_of, is_same_type};

const WINDOW: usize = 8;

/// Whether the keys could be 32-bit or 64-bit integers, in nodes that can hold a full window.
pub const fn may_have_integer_keys<F: Format>() -> bool {
    matches!(size_of::<F::Key>(), 4 | 8) && !needs_drop::<F::Key>() && F::MAX_DEGREE >= WINDOW
}

#[inline]
fn is_signed<K>() -> bool {
    is_one_of!(K: i64, i32, isize)
}

/// A search down a tree, which works with any way of ranking a probe in a node.
pub trait Descent<K> {
    /// The node to start from, and whatever else does not fit in `Self`. The two are passed
    /// separately so that both travel in registers.
    type Start;
    /// Where the search ends.
    type End;
    /// The most keys that a node has.
    const MAX_KEYS: usize;

    /// Runs the search. `rank` counts the keys of a node that are below the probe.
    /// Mark it `#[inline(always)]`, so that it is compiled with `rank`'s instructions.
    fn run(self, start: Self::Start, rank: impl Fn(&[K]) -> usize) -> Self::End;
}

/// The target of a search among integer keys, stored as a *limit*: a node's rank is the number of
/// its keys that are at most the limit. A value of this type exists only if `K` is an integer of
/// 32 or 64 bits, which the unsafe code here relies on.
#[derive(Debug)]
pub struct IntegerProbe<K> {
    /// The key's bits, zero-extended.
    bits: u64,
    key: PhantomData<K>,
}

impl<K> IntegerProbe<K> {
    const IS_WIDE: bool = size_of::<K>() == 8;
    const SIGN: u64 = if Self::IS_WIDE { 1 << 63 } else { 1 << 31 };

    /// The limit that counts the keys below `probe`, and if `inclusive` the one equal to it.
    /// `None` if `K` and `Q` are not the same 32-bit or 64-bit integer type, or if `probe` is
    /// that type's minimum and is not included.
    #[inline]
    pub fn new<Q: ?Sized>(probe: &Q, inclusive: bool) -> Option<Self> {
        let is_integer = is_signed::<K>() || is_one_of!(K: u64, u32, usize);
        if !is_integer || !matches!(size_of::<K>(), 4 | 8) || !is_same_type::<K, Q>() {
            return None;
        }
        // SAFETY: `Q` is `K`, an integer of 32 or 64 bits.
        let bits = unsafe { Self::bits(&*ptr::from_ref(probe).cast::<K>()) };
        let order = Self::unsigned_order(bits).checked_sub((!inclusive).into())?;
        Some(Self { bits: Self::unsigned_order(order), key: PhantomData })
    }

    /// # Safety
    ///
    /// `K` is an integer of 32 or 64 bits.
    #[inline]
    unsafe fn bits(key: &K) -> u64 {
        let key = ptr::from_ref(key);
        // SAFETY: the key is an integer of the width that is read.
        unsafe { if Self::IS_WIDE { *key.cast::<u64>() } else { (*key.cast::<u32>()).into() } }
    }

    /// Flips the sign bit of a signed key, so that comparing the results as unsigned numbers
    /// orders them like the keys. It is its own inverse.
    #[inline]
    fn unsigned_order(bits: u64) -> u64 {
        if is_signed::<K>() { bits ^ Self::SIGN } else { bits }
    }

    /// 1 if `key` is within the limit, and 0 if not.
    #[inline]
    fn is_within_limit(&self, key: &K) -> usize {
        // SAFETY: `new` has checked that `K` is such an integer.
        let bits = unsafe { Self::bits(key) };
        (Self::unsigned_order(bits) <= Self::unsigned_order(self.bits)).into()
    }

    #[inline]
    fn count_portably(&self, keys: &[K]) -> usize {
        keys.iter().map(|key| self.is_within_limit(key)).sum()
    }

    /// How many of the sorted `keys`, of which there are at most `max`, are
    /// within the limit. For unsorted keys, some number up to their count.
    // Inlined, so that it is compiled with the instructions that `count` uses.
    #[inline(always)]
    fn rank(&self, keys: &[K], max: usize, count: impl Fn(&[K; WINDOW]) -> usize) -> usize {
        let Some(last_start) = keys.len().checked_sub(WINDOW) else {
            return self.count_portably(keys);
        };
        // Count the windows whose last key is within the limit. The number of steps depends only
        // on `max`, so the loop's branch is never mispredicted.
        let mut passed = 0;
        for window in 1..(max - 1) / WINDOW + 1 {
            let last =
                if window == 1 { WINDOW - 1 } else { (window * WINDOW - 1).min(keys.len() - 1) };
            passed += self.is_within_limit(&keys[last]);
        }
        let start = (passed * WINDOW).min(last_start);
        start + count(keys[start..].first_chunk().expect("the window is within the keys"))
    }

    /// Runs `descent` with the fastest ranking that the processor has.
    #[inline]
    pub fn descend<D: Descent<K>>(self, descent: D, start: D::Start) -> D::End {
        #[cfg(target_arch = "x86_64")]
        if avx2::is_available() {
            // SAFETY: the processor has the features.
            return unsafe { self.descend_avx2(descent, start) };
        }
        self.descend_portably(descent, start)
    }

    #[cfg_attr(target_arch = "x86_64", inline(never))]
    fn descend_portably<D: Descent<K>>(self, descent: D, start: D::Start) -> D::End {
        descent
            .run(start, |keys| self.rank(keys, D::MAX_KEYS, |window| self.count_portably(window)))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Descent, IntegerProbe, WINDOW, is_signed};

    #[inline]
    pub(super) fn is_available() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")
    }

    impl<K> IntegerProbe<K> {
        #[target_feature(enable = "avx2,popcnt")]
        pub(super) fn descend_avx2<D: Descent<K>>(self, descent: D, start: D::Start) -> D::End {
            descent
                .run(start, |keys| self.rank(keys, D::MAX_KEYS, |window| self.count_avx2(window)))
        }

        #[inline]
        #[target_feature(enable = "avx2,popcnt")]
        pub(super) fn count_avx2(&self, window: &[K; WINDOW]) -> usize {
            // The instructions compare signed lanes.
            let flip = if is_signed::<K>() { 0 } else { Self::SIGN };
            let splat = |bits: u64| {
                if Self::IS_WIDE {
                    _mm256_set1_epi64x(bits as i64)
                } else {
                    _mm256_set1_epi32(bits as i32)
                }
            };
            let (limit, flip) = (splat(self.bits ^ flip), splat(flip));
            // SAFETY: the window is two vectors of wide keys, or one of narrow
            // keys, and `half` is 1 only for wide ones.
            let load = |half: usize| unsafe {
                _mm256_xor_si256(
                    _mm256_loadu_si256(window.as_ptr().cast::<__m256i>().add(half)),
                    flip,
                )
            };
            let above = if Self::IS_WIDE {
                let half = |half: usize| _mm256_cmpgt_epi64(load(half), limit);
                _mm256_blend_epi32::<0b0101_0101>(half(0), half(1))
            } else {
                _mm256_cmpgt_epi32(load(0), limit)
            };
            WINDOW - _mm256_movemask_ps(_mm256_castsi256_ps(above)).count_ones() as usize
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agrees_with_binary_search<K: Copy + Ord + std::fmt::Debug>(from_bits: fn(u64) -> K) {
        let mut random = fastrand::Rng::with_seed(7);
        let edges = [0, 1, 1 << 31, (1 << 31) - 1, (1 << 32) - 1, 1 << 63, u64::MAX >> 1, u64::MAX];
        for len in (0..=70).cycle().take(700) {
            let mut draw =
                || from_bits(if random.bool() { edges[random.usize(..8)] } else { random.u64(..) });
            let mut keys: Vec<K> = (0..len).map(|_| draw()).collect();
            keys.sort();
            for probe in keys.iter().copied().chain([draw(), draw()]) {
                for (inclusive, max) in [(true, len.max(1)), (false, len.max(1)), (true, 70)] {
                    let expected =
                        keys.partition_point(|&key| key < probe || inclusive && key == probe);
                    let Some(limit) = IntegerProbe::<K>::new(&probe, inclusive) else {
                        assert!(!inclusive && edges.iter().all(|&edge| probe <= from_bits(edge)));
                        continue;
                    };
                    let portable = limit.rank(&keys, max, |window| limit.count_portably(window));
                    assert_eq!(portable, expected, "{probe:?} in {keys:?}");
                    #[cfg(target_arch = "x86_64")]
                    if avx2::is_available() {
                        // SAFETY: the processor has the features.
                        let vector =
                            limit.rank(&keys, max, |window| unsafe { limit.count_avx2(window) });
                        assert_eq!(vector, expected, "{probe:?} in {keys:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn every_path_agrees_with_binary_search() {
        agrees_with_binary_search(|bits| bits);
        agrees_with_binary_search(|bits| bits as i64);
        agrees_with_binary_search(|bits| bits as u32);
        agrees_with_binary_search(|bits| bits as i32);
        agrees_with_binary_search(|bits| bits as usize);
        agrees_with_binary_search(|bits| bits as isize);
    }

    #[test]
    fn other_types_are_not_taken_for_integers() {
        assert!(IntegerProbe::<u64>::new(&1_i64, true).is_none());
        assert!(IntegerProbe::<char>::new(&'a', true).is_none());
        assert!(IntegerProbe::<&u8>::new(&&1_u8, true).is_none());
        assert!(IntegerProbe::<u16>::new(&1_u16, true).is_none());
    }
}
