//! The order of an attempt's links, which lock-freedom depends on.

use crate::{Attempt, Child, Debra, Retry, Schema, Tree};

/// A complete ternary tree, whose nodes carry their number in breadth-first order.
struct Numbered;

const INTERNAL: usize = 1 + 3 + 9 + 27;

impl Schema for Numbered {
    type Key = ();
    type Value = ();
    type Meta = usize;
    type Backend = Debra;
    const MAX_DEGREE: usize = 3;
    const MAX_OPENED: usize = INTERNAL;
}

fn grow<'a>(attempt: &'a Attempt<'a, Numbered>, number: usize) -> Child<'a, Numbered> {
    if number >= INTERNAL {
        return attempt.leaf(number, []);
    }
    let children = [1, 2, 3].map(|offset| grow(attempt, 3 * number + offset));
    attempt.internal(number, children, [&(); 2].map(|key| attempt.separator(key)))
}

#[test]
fn links_are_breadth_first_whatever_the_order_of_opening() {
    let tree = Tree::<Numbered>::new(0);
    let guard = tree.pin();
    let grown = guard.view().root_edge().replace(|attempt, empty| {
        attempt.open_leaf(empty);
        Ok(grow(attempt, 0))
    });
    assert!(grown.is_ok());

    let mut random = fastrand::Rng::with_seed(5);
    for count in (1..=INTERNAL).cycle().take(80) {
        let abandoned = guard.view().root_edge().replace(|attempt, root| {
            let (mut closed, mut opened) = (vec![root], Vec::new());
            for _ in 0..count {
                let node = closed.swap_remove(random.usize(..closed.len()));
                opened.push((node.meta(), node.raw));
                let (children, _) = attempt.open_internal(node)?;
                closed.extend(children.into_iter().filter(|child| !child.is_leaf()));
            }
            opened.sort_by_key(|&(number, _)| number);
            let links = &attempt.ledger.borrow().links;
            assert_eq!(links.len(), count);
            for (link, (number, node)) in links.iter().zip(opened) {
                // A link shows its record only through `Debug`.
                // SAFETY: the node is internal, and pinned.
                let address = format!("{:p},", unsafe { node.record() });
                assert!(format!("{link:?}").contains(&address), "node {number} is out of place");
            }
            Err(Retry)
        });
        assert!(abandoned.is_err());
    }
}
