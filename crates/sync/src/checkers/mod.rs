//! The code that serves checkers. None of it is in a normal build.
//!
//! | Build flag | Modules |
//! |---|---|
//! | `--cfg loom` | `model` has the settings that every loom model shares. |
//! | `--cfg llx_steps` | `steps` freezes a thread before any access, and `tasks` simulates threads for a scheduler. Both act through `hooks`. |
//! | `--cfg llx_steps`, or `--cfg loom` with the `gate` feature | `atomics` has the instrumented atomics, and `gate` makes several accesses one step. |

#[cfg(any(llx_steps, feature = "gate"))]
pub(crate) mod atomics;
#[cfg(any(llx_steps, feature = "gate"))]
pub mod gate;
#[cfg(llx_steps)]
mod gate_lock;
#[cfg(all(loom, feature = "gate"))]
mod gate_model;
#[cfg(any(llx_steps, feature = "gate"))]
mod gate_state;
#[cfg(llx_steps)]
pub(crate) mod hooks;
#[cfg(loom)]
pub(crate) mod model;
#[cfg(llx_steps)]
pub mod steps;
#[cfg(llx_steps)]
#[doc(hidden)]
pub mod tasks;
