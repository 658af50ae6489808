//! What the unbalanced, chromatic and relaxed AVL trees have in common: leaf
//! edits, bulk loading, the search for violations, and a way to write a
//! rebalancing step once for both its mirror images.
//!
//! All three are leaf-oriented. An internal node has two children and a leaf
//! has one entry, except that an empty tree is an empty root leaf, and that a batch may leave an
//! empty leaf for a moment. They differ
//! in the [`Label`] on their nodes, and in their steps.
//!
//! This crate is a part of those trees. To use one, depend on `llx-bst`,
//! `llx-chromatic` or `llx-ravl`.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod batch;
mod cleanup;
mod edit;
mod label;
mod rewrite;

#[doc(hidden)]
pub use batch::{dissolve, regrow, settle};
pub use cleanup::{Violation, cleanup, needs_cleanup, violations_on};
pub use edit::{Fork, build, check_degree, insert, remove};
pub use label::{BinarySchema, Label};
pub use rewrite::{Rewrite, Side, Top, rewrite};
