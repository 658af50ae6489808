//! The eleven rebalancing steps of Boyar, Fagerberg and Larsen, and the choice
//! between them.
//!
//! Each is written for a violation on the left. In the comments, `x[w](l, r)` is
//! a node of weight `w`. Lower-case nodes are replaced, and keep their keys;
//! capitals are subtrees that are reused.
//!
//! The names of the steps, such as BLK, RB1 and W1, are those of the thesis.
//!
//! A step reads the children again before it chooses its case, so it finds no case
//! only if the violation has gone since the walk saw it. Every node that it opens
//! is internal: either it is red, or it is black and its sibling is heavier.

use llx_binary::{Rewrite, Side, Top, Violation, rewrite};
use llx_map::SchemaWith;
use tree_template::{Child, Node, Retry, Separator};

use crate::weight::{BLACK, RED, Weight};

/// Tries one step against `violation`, and gives its new top node.
pub(crate) fn step<'g, S: SchemaWith<Weight>>(
    violation: Violation<'g, S>,
) -> Result<Node<'g, S>, Retry> {
    let Violation { to_grandparent, to_parent, to_node, .. } = violation;
    // The node is red under a red parent, or else it is overweight. The overweight steps do
    // not apply while its sibling is red under a red parent, so that is fixed first.
    if to_parent.child().meta() == RED
        && (to_node.child().meta() == RED || violation.sibling().meta() == RED)
    {
        let to_grandparent = to_grandparent.expect("the root is black");
        rewrite(to_grandparent, Side::of(to_parent), red_red)
    } else {
        rewrite(to_parent, Side::of(to_node), overweight)
    }
}

/// Fixes a red-red violation: the left child of `x` is red, and has a red child. `x` is not
/// red, or the walk would have stopped sooner.
fn red_red<'a, S: SchemaWith<Weight>>(
    at: Rewrite<'a, S>,
    x: Child<'a, S>,
) -> Result<Top<'a, S>, Retry> {
    let wx = x.meta();
    let (x, y, c) = at.open(x)?;
    if y.meta() != RED {
        return Err(Retry);
    }
    let (y, a, b) = at.open(y)?;
    match (a.meta(), b.meta(), c.meta()) {
        // BLK: x(y[0](A, B), c[0]) → x[wx-1](y[1](A, B), c[1])
        (RED, _, RED) | (_, RED, RED) => {
            Ok(at.top(x, wx.lighter(), at.node(y, BLACK, a, b), at.copy(c, BLACK)?))
        }
        // RB1: x(y[0](A[0], B), C) → y[wx](A, x[0](B, C))
        (RED, _, _) => Ok(at.top(y, wx, a, at.node(x, RED, b, c))),
        (_, RED, _) => rb2(at, wx, [x, y], [a, b, c]),
        _ => Err(Retry),
    }
}

/// RB2: `x(y[0](A, z[0](B, C)), D) → z[wx](y[0](A, B), x[0](C, D))`
fn rb2<'a, S: SchemaWith<Weight>>(
    at: Rewrite<'a, S>,
    wx: Weight,
    [x, y]: [Separator<'a, S>; 2],
    [a, z, d]: [Child<'a, S>; 3],
) -> Result<Top<'a, S>, Retry> {
    let (z, b, c) = at.open(z)?;
    Ok(at.top(z, wx, at.node(y, RED, a, b), at.node(x, RED, c, d)))
}

/// Fixes an overweight violation at the left child of `x`, or moves it up to `x`.
pub(crate) fn overweight<'a, S: SchemaWith<Weight>>(
    at: Rewrite<'a, S>,
    x: Child<'a, S>,
) -> Result<Top<'a, S>, Retry> {
    let wx = x.meta();
    let (x, a, y) = at.open(x)?;
    match y.meta() {
        _ if a.meta() <= BLACK => Err(Retry),
        RED if wx == RED => Err(Retry),
        RED => red_sibling(at, wx, x, [a, y]),
        BLACK => black_sibling(at, wx, x, [a, y]),
        // W7: x(a, y[>1]) → x[wx+1](a[wa-1], y[wy-1])
        _ => Ok(at.top(x, wx.heavier(), lighten(at, a)?, lighten(at, y)?)),
    }
}

/// The steps for `x[>0](a[>1], y[0](z, E))`.
fn red_sibling<'a, S: SchemaWith<Weight>>(
    at: Rewrite<'a, S>,
    wx: Weight,
    x: Separator<'a, S>,
    [a, y]: [Child<'a, S>; 2],
) -> Result<Top<'a, S>, Retry> {
    let (y, z, e) = at.open(y)?;
    if z.meta() == RED {
        return rb2(at.mirrored(), wx, [x, y], [e, z, a]);
    }
    let a = lighten(at, a)?;
    if z.meta() > BLACK {
        // W1: z[>1] → y[wx](x[1](a[wa-1], z[wz-1]), E)
        return Ok(at.top(y, wx, at.node(x, BLACK, a, lighten(at, z)?), e));
    }
    let (z, left, right) = at.open(z)?;
    Ok(if right.meta() == RED {
        // W4: z[1](B, q[0]) → z[wx](x[1](a[wa-1], B), y[0](q[1], E))
        let (b, q) = (left, at.copy(right, BLACK)?);
        at.top(z, wx, at.node(x, BLACK, a, b), at.node(y, RED, q, e))
    } else if left.meta() == RED {
        // W3: z[1](q[0](B, C), D) → y[wx](q[0](x[1](a[wa-1], B), z[1](C, D)), E)
        let ((q, b, c), d) = (at.open(left)?, right);
        at.top(y, wx, at.node(q, RED, at.node(x, BLACK, a, b), at.node(z, BLACK, c, d)), e)
    } else {
        // W2: z[1](B, C) → y[wx](x[1](a[wa-1], z[0](B, C)), E)
        at.top(y, wx, at.node(x, BLACK, a, at.node(z, RED, left, right)), e)
    })
}

/// The steps for `x(a[>1], y[1])`.
fn black_sibling<'a, S: SchemaWith<Weight>>(
    at: Rewrite<'a, S>,
    wx: Weight,
    x: Separator<'a, S>,
    [a, y]: [Child<'a, S>; 2],
) -> Result<Top<'a, S>, Retry> {
    let a = lighten(at, a)?;
    let (y, left, right) = at.open(y)?;
    Ok(if right.meta() == RED {
        // W5: y[1](B, z[0]) → y[wx](x[1](a[wa-1], B), z[1])
        at.top(y, wx, at.node(x, BLACK, a, left), at.copy(right, BLACK)?)
    } else if left.meta() == RED {
        // W6: y[1](z[0](B, C), D) → z[wx](x[1](a[wa-1], B), y[1](C, D))
        let ((z, b, c), d) = (at.open(left)?, right);
        at.top(z, wx, at.node(x, BLACK, a, b), at.node(y, BLACK, c, d))
    } else {
        // PUSH: y[1](B, C) → x[wx+1](a[wa-1], y[0](B, C))
        at.top(x, wx.heavier(), a, at.node(y, RED, left, right))
    })
}

/// A copy of an overweight node, with its weight reduced by one.
fn lighten<'a, S: SchemaWith<Weight>>(
    at: Rewrite<'a, S>,
    node: Child<'a, S>,
) -> Result<Child<'a, S>, Retry> {
    let weight = node.meta().lighter();
    at.copy(node, weight)
}
