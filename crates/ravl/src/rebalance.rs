//! Larsen's eleven rebalancing steps, and the choice between them.
//!
//! Each is written for a violation at `v`, the left child of `u`. In the
//! comments, `x[t, b](l, r)` is a node with tag `t` and balance factor `b`.
//! Lower-case nodes are replaced, and keep their keys; capitals are subtrees that
//! are reused. The walk stops at the first violation, so `u` has tag 0.
//!
//! The names of the steps, such as R3:5, are those of the thesis.
//!
//! A step reads the children again before it chooses its case, so it finds no case
//! only if the violation has gone since the walk saw it. Every node that it opens
//! is internal: either its tag is -1, or that is 0 and it is the taller sibling.

use std::cmp::Ordering::{Equal, Greater, Less};

use llx_binary::{Rewrite, Side, Top, Violation, rewrite};
use llx_map::SchemaWith;
use tree_template::{Child, Node, Retry, Separator};

use crate::tagged::{Tagged, neg, pos};

/// Tries one step against `violation`, and gives its new top node.
pub(crate) fn step<'g, S: SchemaWith<Tagged>>(
    violation: Violation<'g, S>,
) -> Result<Node<'g, S>, Retry> {
    rewrite(violation.to_parent, Side::of(violation.to_node), |at, u| {
        let Tagged(tu, bu) = at.label(&u);
        debug_assert_eq!(tu, 0);
        let (u, v, sibling) = at.open(u)?;
        match tag(&v).cmp(&0) {
            Less => negative(at, bu, u, [v, sibling]),
            Equal => Err(Retry),
            Greater => positive(at, bu, u, [v, sibling]),
        }
    })
}

/// The steps for `u[0, bu](v[-1, bv], D)`.
fn negative<'a, S: SchemaWith<Tagged>>(
    at: Rewrite<'a, S>,
    bu: i16,
    u: Separator<'a, S>,
    [v, d]: [Child<'a, S>; 2],
) -> Result<Top<'a, S>, Retry> {
    let Tagged(_, bv) = at.label(&v);
    if bu <= 0 {
        // R3: → u[neg(u)-1, bu+1](v[0, bv], D)
        return Ok(at.top(u, Tagged(neg(bu) - 1, bu + 1), at.copy(v, Tagged(0, bv))?, d));
    }
    let (v, a, w) = at.open(v)?;
    if bv >= 0 {
        // R3:5: v(A, W) → v[bv-1, bv-1](A, u[0, 1-bv](W, D))
        return Ok(at.top(v, Tagged(bv - 1, bv - 1), a, at.node(u, Tagged(0, 1 - bv), w, d)));
    }
    if tag(&w) > 0 {
        // R3:6: v(A, w[>0, _]) → u[0, 1](v[0, 0](A, w[tw-1, bw]), D)
        return Ok(at.top(u, Tagged(0, 1), at.node(v, Tagged(0, 0), a, lower(at, w)?), d));
    }
    // R3:7 and R3:8: v(A, w) → w[tw, _](v(A, B), u(C, D))
    double_rotation(at, tag(&w), [v, u], [a, w, d])
}

/// The steps for `u[0, bu](v[>0, _], w)`.
fn positive<'a, S: SchemaWith<Tagged>>(
    at: Rewrite<'a, S>,
    bu: i16,
    u: Separator<'a, S>,
    [v, w]: [Child<'a, S>; 2],
) -> Result<Top<'a, S>, Retry> {
    let Tagged(tw, bw) = at.label(&w);
    if bu < 0 && tw < 0 {
        return negative(at.mirrored(), -bu, u, [w, v]);
    }
    let v = lower(at, v)?;
    if bu >= 0 {
        // R4: → u[bu, bu-1](v[tv-1, bv], W)
        return Ok(at.top(u, Tagged(bu, bu - 1), v, w));
    }
    if tw > 0 {
        // R4:9: w[>0, _] → u[1, -1](v[tv-1, bv], w[tw-1, bw])
        return Ok(at.top(u, Tagged(1, -1), v, lower(at, w)?));
    }
    let (w, x, d) = at.open(w)?;
    if bw <= 0 {
        // R4:10: w(X, D) → w[-bw, bw+1](u[0, -1-bw](v[tv-1, bv], X), D)
        return Ok(at.top(w, Tagged(-bw, bw + 1), at.node(u, Tagged(0, -1 - bw), v, x), d));
    }
    if tag(&x) > 0 {
        // R4:11: w(x[>0, _], D) → u[1, -1](v[tv-1, bv], w[0, 0](x[tx-1, bx], D))
        return Ok(at.top(u, Tagged(1, -1), v, at.node(w, Tagged(0, 0), lower(at, x)?, d)));
    }
    // R4:12 and R4:13: w(x, D) → x[tx+1, _](u(v[tv-1, bv], B), w(C, D))
    double_rotation(at, tag(&x) + 1, [u, w], [v, x, d])
}

/// Lifts `m(B, C)` from between `A` and `D`, and gives it the tag `t`.
fn double_rotation<'a, S: SchemaWith<Tagged>>(
    at: Rewrite<'a, S>,
    t: i16,
    [l, r]: [Separator<'a, S>; 2],
    [a, m, d]: [Child<'a, S>; 3],
) -> Result<Top<'a, S>, Retry> {
    let Tagged(tm, bm) = at.label(&m);
    let (m, b, c) = at.open(m)?;
    let (top, left, right) = if tm == 0 {
        // R3:7 and R4:12: m[0, bm] → m[t, 0](l[0, neg(m)](A, B), r[0, -pos(m)](C, D))
        (0, neg(bm), -pos(bm))
    } else {
        // R3:8 and R4:13: m[-1, bm] → m[t, bm](l[0, neg(m)-1](A, B), r[0, 1-pos(m)](C, D))
        (bm, neg(bm) - 1, 1 - pos(bm))
    };
    let (l, r) = (at.node(l, Tagged(0, left), a, b), at.node(r, Tagged(0, right), c, d));
    Ok(at.top(m, Tagged(t, top), l, r))
}

/// A copy of a node with a positive tag, with that tag reduced by one.
fn lower<'a, S: SchemaWith<Tagged>>(
    at: Rewrite<'a, S>,
    node: Child<'a, S>,
) -> Result<Child<'a, S>, Retry> {
    let Tagged(tag, balance) = at.label(&node);
    at.copy(node, Tagged(tag - 1, balance))
}

fn tag<S: SchemaWith<Tagged>>(node: &Child<'_, S>) -> i16 {
    node.meta().0
}
