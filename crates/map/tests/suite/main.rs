//! What the front end's types allow and forbid at compile time. The trees' crates
//! test how it behaves.

mod inference;
mod misuse;
mod traits;
