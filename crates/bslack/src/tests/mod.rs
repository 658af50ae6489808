//! The steps and the cleanup, on trees of chosen shapes with b = 5.

mod cleanup;
mod sketch;
mod steps;
