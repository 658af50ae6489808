//! Extracts the tutorial's Rust. Other lines become blank, so that an error has
//! the page's line number.

use std::path::Path;
use std::{env, fs};

const PAGE: &str = "../../docs/write-a-tree.md";

fn main() {
    println!("cargo::rerun-if-changed={PAGE}");
    let (mut code, mut is_rust) = (String::new(), false);
    for line in fs::read_to_string(PAGE).expect("the tutorial is readable").lines() {
        if line.starts_with("```") {
            is_rust = line == "```rust";
        } else if is_rust {
            code += line;
        }
        code.push('\n');
    }
    assert!(code.contains("#[test]"), "found no test in {PAGE}");
    let folder = env::var_os("OUT_DIR").expect("cargo sets `OUT_DIR`");
    fs::write(Path::new(&folder).join("write-a-tree.rs"), code).expect("`OUT_DIR` is writable");
}
