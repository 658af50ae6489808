//! The cache prefetch hint.

/// Asks the processor to start loading the cache line at `address`.
///
/// Any address will do, since nothing is read. On targets without the hint
/// this does nothing.
#[inline]
pub fn prefetch(address: *const u8) {
    cfg_if::cfg_if! {
        if #[cfg(all(target_arch = "x86_64", target_feature = "sse", not(miri)))] {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            // SAFETY: SSE is enabled, and a prefetch never faults.
            unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
        } else {
            let _ = address;
        }
    }
}

/// Like [`prefetch`], but asks for the line in exclusive state, ready to be written. That
/// evicts it from other cores' caches.
#[inline]
pub fn prefetch_for_write(address: *const u8) {
    prefetch_all_for_write([address]);
}

/// As [`prefetch_for_write`] for each address, with one test of the processor's features.
#[doc(hidden)]
#[inline]
pub fn prefetch_all_for_write<const N: usize>(addresses: [*const u8; N]) {
    cfg_if::cfg_if! {
        if #[cfg(all(target_arch = "x86_64", not(miri)))] {
            if std::is_x86_feature_detected!("ssse3") {
                for address in addresses {
                    // SAFETY: the hint changes nothing and never faults. The only
                    // processors that reject it are older than SSSE3.
                    unsafe {
                        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
                    }
                }
            }
        } else {
            let _ = addresses;
        }
    }
}
