//! Misuse must not compile, and for the right reason.
//!
//! A `compile_fail` doctest would not do: on stable Rust, any error passes it. So
//! each file in `tests/misuse` has the compiler's expected output beside it. That output
//! quotes the libraries' bounds, and changes with the toolchain. To refresh it, run:
//!
//! ```sh
//! TRYBUILD=overwrite cargo test -p llx-integration --test suite each_misuse
//! ```
//!
//! Then read the diff: each line with a `//~` comment must still give the error that
//! the comment names.

use std::fs;

#[test]
fn each_misuse_fails_for_its_own_reason() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");

    // The compiler quotes the standard library only if `rust-src` is installed, so an
    // error that points into it would match on some machines and not on others.
    for entry in fs::read_dir("tests/misuse").unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "stderr") {
            let points_into_std = fs::read_to_string(&path).unwrap().contains("$RUST");
            assert!(!points_into_std, "{path:?} points into the standard library");
        }
    }
}
