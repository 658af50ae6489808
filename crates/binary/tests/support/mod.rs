//! A minimal binary tree. An insertion marks its new internal node, a mark is a
//! violation, and the only rebalancing step takes a mark off.

use llx_binary::{Label, Side, Violation, rewrite};
use llx_map::Site;
use tree_template::{
    Attempt, Child, Cut, Debra, Natural, NewEntry, Node, Retry, Schema, Tree, View,
};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Mark {
    Clean,
    Marked,
}

impl Label for Mark {
    const LEAF: Self = Self::Clean;

    fn split(self) -> Self {
        Self::Marked
    }

    /// The sibling inherits its removed parent's mark.
    fn merged(self, sibling: Self) -> Self {
        if self == Self::Marked { self } else { sibling }
    }

    fn at_root(self) -> Self {
        Self::Clean
    }

    fn violations(self, _: Self) -> usize {
        usize::from(self == Self::Marked)
    }
}

/// The schema of a set of numbers.
pub struct Keys;

impl Schema for Keys {
    type Key = u32;
    type Value = ();
    type Meta = Mark;
    type Backend = Debra;
    const MAX_DEGREE: usize = 2;
    const MAX_OPENED: usize = 2;
}

/// A tree with the root that `make` builds.
pub fn plant(make: impl for<'a> FnOnce(&'a Attempt<'a, Keys>) -> Child<'a, Keys>) -> Tree<Keys> {
    let tree = Tree::new(Mark::Clean);
    let guard = tree.pin();
    let planted = guard.view().root_edge().replace(|attempt, empty| {
        drop(attempt.open_leaf(empty));
        Ok(make(attempt))
    });
    assert!(planted.is_ok());
    drop(guard);
    tree
}

/// Searches for `key`, and gives the number of keys in its leaf that are not above it.
pub fn find(view: View<'_, Keys>, key: u32) -> (Site<'_, Keys>, usize) {
    Site::find(view.root_edge(), &Cut::after(&key, &Natural))
}

/// A bulk load of `keys`, without marks.
pub fn load(keys: &[u32]) -> Tree<Keys> {
    let entries = keys.iter().map(|&key| (key, ()));
    plant(|attempt| llx_binary::build(attempt, attempt.entries(entries), |_| Mark::Clean))
}

/// Inserts an absent key, and tells whether a cleanup is needed.
pub fn insert(tree: &Tree<Keys>, key: u32) -> bool {
    let (guard, mut entry) = (tree.pin(), NewEntry::new(key, ()));
    loop {
        let (site, index) = find(guard.view(), key);
        if let Ok(placed) = llx_binary::insert(&site, index, &mut entry) {
            return llx_binary::needs_cleanup(&site, placed.top);
        }
    }
}

/// Removes a key that is present.
pub fn remove(tree: &Tree<Keys>, key: u32) {
    let guard = tree.pin();
    while llx_binary::remove(&find(guard.view(), key).0).is_err() {}
}

/// Takes the marks off the path to `key`, and tells how many steps that took.
pub fn clean(tree: &Tree<Keys>, key: u32) -> usize {
    llx_binary::cleanup(tree.pin().view(), &Cut::after(&key, &Natural), unmark)
}

fn unmark(violation: Violation<'_, Keys>) -> Result<Node<'_, Keys>, Retry> {
    rewrite(violation.to_parent, Side::of(violation.to_node), |at, parent| {
        let label = at.label(&parent);
        let (key, node, sibling) = at.open(parent)?;
        if !node.is(violation.to_node.child()) {
            return Err(Retry);
        }
        Ok(at.top(key, label, at.copy(node, Mark::Clean)?, sibling))
    })
}

/// The tree as text, with a star before each marked node: `(1 *(2 3))`. It asserts that
/// each degree is right, and that a search finds each key.
pub fn draw(tree: &Tree<Keys>) -> String {
    fn subtree(node: Node<'_, Keys>, is_root: bool) -> String {
        assert_eq!(llx_binary::check_degree(node, is_root), Ok(()));
        let star = if node.meta() == Mark::Marked { "*" } else { "" };
        match node.degree() {
            0 => String::new(),
            1 => {
                assert_eq!(find(node.view(), *node.key(0)).0.leaf().key(0), node.key(0));
                format!("{star}{}", node.key(0))
            }
            _ => format!(
                "{star}({} {})",
                subtree(node.child(0), false),
                subtree(node.child(1), false)
            ),
        }
    }
    subtree(tree.pin().view().root(), true)
}
