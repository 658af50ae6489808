//! An empty stand-in for `criterion` 0.8.
//!
//! `porcupine-rs` lists it as an ordinary dependency, but its library never uses
//! it. The real one would add dozens of crates to every test build. The root
//! manifest patches this in, so the benchmarks use `criterion` 0.7.
