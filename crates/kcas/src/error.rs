//! What can be wrong with a request.

use std::{error, fmt};

use crate::Words;

/// A request that was refused. It changed nothing.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The request names a word twice.
    #[non_exhaustive]
    RepeatedIndex {
        /// That word.
        index: usize,
    },
    /// The request names a word past the end.
    #[non_exhaustive]
    OutOfRange {
        /// That word.
        index: usize,
        /// How many words there are.
        len: usize,
    },
    /// An expected or new value is above [`Words::MAX_VALUE`].
    #[non_exhaustive]
    TooWide {
        /// The word that it was meant for.
        index: usize,
        /// The value.
        value: u64,
    },
    /// The request names more than [`Words::MAX_ENTRIES`] words.
    #[non_exhaustive]
    TooManyEntries {
        /// How many it names.
        count: usize,
    },
    /// A [`Typed`](crate::Typed) view read a word that holds no value of its type.
    #[non_exhaustive]
    WrongType {
        /// That word.
        index: usize,
        /// What it holds.
        value: u64,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RepeatedIndex { index } => write!(f, "index {index} appears more than once"),
            Self::OutOfRange { index, len } => {
                write!(f, "index {index} is out of range for {len} words")
            }
            Self::TooWide { index, value } => {
                write!(f, "the value {value:#x} for index {index} does not fit in 62 bits")
            }
            Self::TooManyEntries { count } => {
                write!(f, "{count} entries are more than the maximum of {}", Words::MAX_ENTRIES)
            }
            Self::WrongType { index, value } => {
                write!(f, "index {index} holds {value:#x}, which is no value of the view's type")
            }
        }
    }
}

impl error::Error for Error {}
