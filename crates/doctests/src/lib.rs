//! Compiles and tests the code in the documentation pages.
//!
//! To test a page whose code blocks each stand alone, add
//! `#[cfg(doctest)] #[doc = include_str!("../../../PAGE.md")] mod page {}` here.
//! The tutorial's blocks form one program, which `build.rs` puts together.

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/guide.md")]
mod guide {}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/reclamation.md")]
mod reclamation {}
