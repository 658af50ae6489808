//! Linux on x86-64.

mod action;
mod altstack;
mod checkpoint;
mod install;
mod lock;
mod threads;

pub(crate) use checkpoint::{checkpoint, die};
pub(crate) use install::{DEFAULT_SIGNAL, install};
pub(crate) use threads::{accepts_signal, current, interrupt};
