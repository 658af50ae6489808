//! Evening out a node's children while copying as few of them as possible.
//!
//! Most children already have a degree that an even share allows. After an overflow,
//! for example, it is enough to shift one entry along to the nearest child with room.

use std::ops::Range;

use smallvec::SmallVec;

/// The shortest run of children whose contents can be redistributed so that there
/// are `count` children in all, with degrees that differ by at most one.
///
/// `count` is from 1 to the number of `degrees`.
pub(crate) fn shortest_run(degrees: impl Iterator<Item = usize>, count: usize) -> Range<usize> {
    // Item `i` is the total degree of the first `i` children.
    let mut sums = SmallVec::<[usize; 32]>::from_elem(0, 1);
    degrees.for_each(|degree| sums.push(sums[sums.len() - 1] + degree));
    let (children, total) = (sums.len() - 1, sums[sums.len() - 1]);
    let (least, most, removed) = (total / count, total.div_ceil(count), children - count);

    let fits = |run: &Range<usize>, nodes: usize| {
        (least * nodes..=most * nodes).contains(&(sums[run.end] - sums[run.start]))
    };
    let is_uneven = |&child: &usize| !fits(&(child..child + 1), 1);
    // The run must include every child whose degree is out of range. So it must
    // start no later than `first`, and end no earlier than `end`.
    let first = (0..children).find(is_uneven).unwrap_or(children);
    let end = (0..children).rfind(is_uneven).map_or(0, |last| last + 1);
    let runs_of = |len: usize| {
        (end.saturating_sub(len)..=first.min(children - len)).map(move |start| start..start + len)
    };
    (removed + 1..children)
        .flat_map(runs_of)
        .find(|run| fits(run, run.len() - removed))
        .unwrap_or(0..children)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overflow_reaches_only_to_the_nearest_child_with_room() {
        assert_eq!(shortest_run([4, 5, 5, 5, 3, 3, 5, 4, 5].into_iter(), 8), 4..8);
        assert_eq!(shortest_run([5, 4, 3, 3, 5, 5, 4].into_iter(), 6), 1..4);
    }

    #[test]
    fn any_children_end_up_as_even_as_if_all_were_dealt() {
        for (children, code) in
            (1..=5).flat_map(|len| (0..6_usize.pow(len)).map(move |it| (len, it)))
        {
            let degrees = Vec::from_iter((0..children).map(|index| code / 6_usize.pow(index) % 6));
            for count in 1..=degrees.len() {
                let run = shortest_run(degrees.iter().copied(), count);
                let dealt: usize = degrees[run.clone()].iter().sum();
                let nodes = count + run.len() - degrees.len();
                let mut after = degrees.clone();
                after.splice(run, (0..nodes).map(|node| (dealt + node) / nodes));
                let spread = after.iter().max().unwrap() - after.iter().min().unwrap();
                assert!(nodes > 0 && spread <= 1, "{degrees:?} in {count} gave {after:?}");
            }
        }
    }
}
