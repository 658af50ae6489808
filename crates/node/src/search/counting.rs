//! Searching a sorted array by counting, so that no branch depends on a key.

/// Counts the indices in `0..len` for which `is_below` is true. As with `partition_point`, they
/// must come before all the others. `len` is at most `max`, which should be a constant. Whatever
/// `is_below` answers, it is only asked about indices below `len`, and the result is at most `len`.
///
/// The steps depend only on `max`, so none mispredicts. Each makes up to three comparisons that
/// do not wait for one another. That suits comparisons that take an instruction or two.
// Inlined, so that the loops unroll for `max`.
#[inline(always)]
pub fn count_below(len: usize, max: usize, is_below: impl Fn(usize) -> bool) -> usize {
    let Some(last) = len.checked_sub(1) else { return 0 };
    let (mut below, mut width) = (0, (max + 1).next_power_of_two());
    while width > 1 {
        let ways = width.min(4);
        width /= ways;
        let mut passed = 0;
        for way in 1..ways {
            passed += usize::from(is_below((below + way * width - 1).min(last)));
        }
        below += width * passed;
    }
    below.min(len)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_every_boundary_at_every_length() {
        for (max, len) in (0..=70).flat_map(|max| (0..=max).map(move |len| (max, len))) {
            for boundary in 0..=len {
                let is_below = |index: usize| {
                    assert!(index < len);
                    index < boundary
                };
                assert_eq!(count_below(len, max, is_below), boundary, "{len} of {max}");
            }
        }
    }
}
