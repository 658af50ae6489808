//! Asking for cache lines that are about to be written.

#![allow(unsafe_code)]

use llx_sync::atomic::AtomicU64;

/// Starts taking the cache lines of `words` from other cores, all at once. The
/// exchanges that follow would otherwise wait for them one by one. On targets
/// without the hint this does nothing.
#[inline]
pub(super) fn prefetch_for_write<'w>(words: impl Iterator<Item = &'w AtomicU64>) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    if std::is_x86_feature_detected!("ssse3") {
        for word in words {
            // SAFETY: the hint changes nothing and never faults. The only
            // processors that reject it are older than SSSE3.
            unsafe {
                std::arch::asm!("prefetchw [{}]", in(reg) word, options(nostack, readonly, preserves_flags));
            }
        }
    }
    #[cfg(not(all(target_arch = "x86_64", not(miri))))]
    let _ = words;
}
