//! What the (a,b)-tree and the B-slack tree have in common: leaf edits, the
//! cutting and joining of nodes, and bulk loading.
//!
//! Both are B+trees whose nodes have a [`Weight`], and whose leaves are all at
//! the same weighted depth: the sum of the weights on the path from the root. The range of
//! keys that leads to a node never changes. Throughout, b is the schema's `MAX_DEGREE` for a
//! leaf, and its `MAX_CHILDREN` for an internal node.
//!
//! This crate is a part of those two trees. To use one, depend on `llx-abtree`
//! or `llx-bslack`.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod edit;
mod merge;
mod run;
mod step;
mod weight;

pub use edit::{build, insert, regrow, remove};
#[doc(hidden)]
pub use merge::{leaves_after, merge, merge_into_parent};
pub use run::Run;
pub use step::{absorb_or_split, enclose, redeal, splice};
pub use weight::{Weight, common_depth};
