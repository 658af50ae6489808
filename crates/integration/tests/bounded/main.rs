//! The bounded maps, under real signals. Each goes only to a thread of this process.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod hold;
mod model;
mod stall;
mod storm;
mod subject;
