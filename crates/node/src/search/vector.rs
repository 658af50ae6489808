//! Counting how many of eight integer keys are at most a limit, with vector instructions.
//!
//! Each function takes the limit's bits, zero-extended, and requires that `K` is an integer of 32
//! or 64 bits. The limit is below that type's maximum.

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2 {
    use std::arch::x86_64::*;

    use llx_sync::atomic::Ordering::Relaxed;
    use llx_sync::atomic::unchecked::AtomicBool;

    use crate::format::GROUP;
    use crate::types::is_signed_word;

    #[inline]
    pub(crate) fn is_available() -> bool {
        // Set once AVX2 and POPCNT have both been detected, so that a search makes one test and not
        // two. Relaxed: it publishes nothing.
        static IS_AVAILABLE: AtomicBool = AtomicBool::new(false);

        #[cold]
        fn detect() -> bool {
            let has_both = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt");
            if has_both {
                IS_AVAILABLE.store(true, Relaxed);
            }
            has_both
        }

        IS_AVAILABLE.load(Relaxed) || detect()
    }

    /// # Safety
    ///
    /// `K` is an integer of 32 or 64 bits, and the processor has the features.
    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub(crate) unsafe fn count<K>(group: &[K; GROUP], limit: u64) -> usize {
        let is_wide = size_of::<K>() == 8;
        // The instructions compare signed lanes.
        let flip = u64::from(!is_signed_word::<K>()) << (8 * size_of::<K>() - 1);
        let splat = |bits: u64| {
            if is_wide { _mm256_set1_epi64x(bits as i64) } else { _mm256_set1_epi32(bits as i32) }
        };
        // The limit is below the maximum, so it has a successor.
        let (bound, flip) = (splat(limit.wrapping_add(1) ^ flip), splat(flip));
        // SAFETY: the group is two vectors of wide keys, or one of narrow keys, and `half` is 1
        // only for wide ones.
        let load = |half: usize| unsafe {
            _mm256_xor_si256(_mm256_loadu_si256(group.as_ptr().cast::<__m256i>().add(half)), flip)
        };
        let within = if is_wide {
            let half = |half: usize| _mm256_cmpgt_epi64(bound, load(half));
            _mm256_blend_epi32::<0b0101_0101>(half(0), half(1))
        } else {
            _mm256_cmpgt_epi32(bound, load(0))
        };
        _mm256_movemask_ps(_mm256_castsi256_ps(within)).count_ones() as usize
    }
}

/// NEON is part of every ordinary AArch64 target, so it needs no check at run time.
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(super) mod neon {
    use std::arch::aarch64::*;

    use crate::format::GROUP;
    use crate::types::is_signed_word;

    /// # Safety
    ///
    /// `K` is an integer of 32 or 64 bits.
    #[inline]
    pub(crate) unsafe fn count<K>(group: &[K; GROUP], limit: u64) -> usize {
        // The instructions used here compare unsigned lanes.
        let flip = u64::from(is_signed_word::<K>()) << (8 * size_of::<K>() - 1);
        // A lane that is within the limit becomes all ones, which is -1.
        // SAFETY: the target has NEON, and each load is of keys within the group.
        unsafe {
            if size_of::<K>() == 8 {
                let (limit, flip) = (vdupq_n_u64(limit ^ flip), vdupq_n_u64(flip));
                let load = |at: usize| vld1q_u64(group.as_ptr().add(at).cast());
                let within = |at: usize| vcleq_u64(veorq_u64(load(at), flip), limit);
                let four = |at: usize| vaddq_u64(within(at), within(at + 2));
                vaddvq_u64(vaddq_u64(four(0), four(4))).wrapping_neg() as usize
            } else {
                let (limit, flip) = (vdupq_n_u32((limit ^ flip) as u32), vdupq_n_u32(flip as u32));
                let load = |at: usize| vld1q_u32(group.as_ptr().add(at).cast());
                let within = |at: usize| vcleq_u32(veorq_u32(load(at), flip), limit);
                vaddvq_u32(vaddq_u32(within(0), within(4))).wrapping_neg() as usize
            }
        }
    }
}
