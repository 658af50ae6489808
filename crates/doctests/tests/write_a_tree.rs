//! The code of `docs/write-a-tree.md`, as a reader would paste it into one file.

#![forbid(unsafe_code)]

include!(concat!(env!("OUT_DIR"), "/write-a-tree.rs"));
