//! Linux on x86-64.

mod altstack;
mod checkpoint;
mod install;
mod threads;
mod turn;

pub(crate) use checkpoint::{checkpoint, die};
pub(crate) use install::{DEFAULT_SIGNAL, install};
pub(crate) use threads::{admits, current, interrupt};
