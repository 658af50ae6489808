//! Asking the processor whether its transactions can commit.

use std::fmt;
use std::sync::LazyLock;

/// What the processor offers.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Support {
    /// It has RTM.
    Usable,
    /// It reports `RTM_ALWAYS_ABORT`: its microcode has turned transactions off.
    AlwaysAborts,
    /// It has no RTM, or hides it.
    Absent,
}

/// Whether this processor has usable transactions. The answer is cached after the first
/// call.
pub fn support() -> Support {
    static SUPPORT: LazyLock<Support> = LazyLock::new(|| decode(extended_features()));
    *SUPPORT
}

/// `ebx` and `edx` of CPUID leaf 7, if there is one.
fn extended_features() -> Option<(u32, u32)> {
    cfg_if::cfg_if! {
        if #[cfg(any(miri, target_env = "sgx"))] {
            None
        } else if #[cfg(any(target_arch = "x86", target_arch = "x86_64"))] {
            #[cfg(target_arch = "x86")]
            use std::arch::x86::__cpuid_count;
            #[cfg(target_arch = "x86_64")]
            use std::arch::x86_64::__cpuid_count;

            #[allow(unused_unsafe, reason = "the function is unsafe in Rust 1.88, and safe later")]
            // SAFETY: every x86 processor that Rust supports has `cpuid`, which accepts any leaf.
            let cpuid = |leaf: u32, subleaf: u32| unsafe { __cpuid_count(leaf, subleaf) };
            // Check that leaf 7 exists: asked for a leaf beyond its last, a processor
            // returns another leaf's contents.
            (cpuid(0, 0).eax >= 7).then(|| cpuid(7, 0)).map(|leaf| (leaf.ebx, leaf.edx))
        } else {
            None
        }
    }
}

fn decode(extended_features: Option<(u32, u32)>) -> Support {
    const RTM: u32 = 1 << 11;
    const RTM_ALWAYS_ABORT: u32 = 1 << 11;
    match extended_features {
        Some((_, edx)) if edx & RTM_ALWAYS_ABORT != 0 => Support::AlwaysAborts,
        Some((ebx, _)) if ebx & RTM != 0 => Support::Usable,
        _ => Support::Absent,
    }
}

impl fmt::Display for Support {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Usable => "this processor has RTM",
            Self::AlwaysAborts => "this processor's RTM is set to always abort",
            Self::Absent => "this processor has no RTM",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rtm_is_usable_only_with_its_bit_and_without_always_abort() {
        assert_eq!(decode(None), Support::Absent);
        assert_eq!(decode(Some((!0x800, !0x800))), Support::Absent);
        assert_eq!(decode(Some((0x800, !0x800))), Support::Usable);
        assert_eq!(decode(Some((0x800, 0x800))), Support::AlwaysAborts);
        assert_eq!(decode(Some((0, 0x800))), Support::AlwaysAborts);
    }
}
