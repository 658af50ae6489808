//! Compiles and tests the code in the documentation pages.
//!
//! `build.rs` finds them: the README, `CONTRIBUTING.md` and all under `docs/`.
//! A page that needs another crate or feature needs a dev-dependency here.

include!(concat!(env!("OUT_DIR"), "/pages.rs"));
