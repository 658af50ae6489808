//! The error of an update that did not take effect.

use std::{error, fmt};

/// The update changed nothing, because another got in its way or because it
/// gave up. Search again.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Retry;

impl fmt::Display for Retry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the update met a conflict and changed nothing")
    }
}

impl error::Error for Retry {}
