//! How much room the children of one node may leave unused.

/// The limit on slack, which is all that differs between the strict tree and the default one.
///
/// The *slack* of a node with k children, whose degrees add up to c, is kb - c: the
/// number of slots that its children leave unused.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slack {
    b: usize,
    /// The extra unused slots that are allowed for each child: 0 in the strict tree, or else 1.
    spare: usize,
}

impl Slack {
    pub(crate) const fn new(b: usize, strict: bool) -> Self {
        Self { b, spare: if strict { 0 } else { 1 } }
    }

    /// Whether so many `children`, whose degrees add up to `total`, are a slack
    /// violation at their parent.
    #[inline]
    pub(crate) fn is_excessive(self, children: usize, total: usize) -> bool {
        children * self.b - total >= self.b + children * self.spare
    }

    /// How many nodes should replace `children` nodes whose degrees add up to `total`.
    ///
    /// It is at least one, even if they are all empty leaves. It is at most `children`, even if
    /// they are too full to leave `spare` slots each, since the parent may have no room for more.
    pub(crate) fn nodes_for(self, children: usize, total: usize) -> usize {
        total.div_ceil(self.b - self.spare).clamp(1, children)
    }
}
