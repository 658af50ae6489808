//! How much room the children of one node may leave unused.

/// The rule that tells the two trees apart.
///
/// The *slack* of a node with k children, whose degrees add up to c, is kb - c.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slack {
    b: usize,
    /// The slots that each child may leave unused for free: 0 or 1.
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

    /// How many nodes should share what those children hold. Empty leaves still
    /// need one, and children too full to spare a slot each get no new sibling,
    /// for which their parent might have no room.
    pub(crate) fn nodes_for(self, children: usize, total: usize) -> usize {
        total.div_ceil(self.b - self.spare).clamp(1, children)
    }
}
