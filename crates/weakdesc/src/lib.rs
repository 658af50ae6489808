//! Reusable descriptors for lock-free algorithms in which threads help each other.
//!
//! In such an algorithm a thread writes the arguments and state of its operation in a
//! *descriptor*. Another thread that finds the operation in its way reads the descriptor
//! and *helps*: it finishes the operation instead of waiting. Allocating a descriptor for
//! each operation is slow, and freeing it needs a memory reclamation scheme. Here each
//! thread has one descriptor in a [`Table`], and reuses it. A helper that comes late gets
//! [`Invalid`], which tells it that the operation is over.
//!
//! This is the *extended weak descriptor* abstract data type of Maya Arbel-Raviv and Trevor
//! Brown, from Brown's thesis "Techniques for Constructing Efficient Lock-free Data
//! Structures". The descriptors are *weak* as a weak reference is: holding a handle does
//! not keep one valid.
//!
//! ```
//! use weakdesc::{Descriptor, Field, Handle, Invalid, Mutables, Table, Writer};
//!
//! #[derive(Debug, PartialEq)]
//! struct Batch(Vec<u64>);
//!
//! impl Descriptor for Batch {
//!     type View<'a> = &'a [u64];
//!
//!     fn encode(items: &[u64], out: &mut Writer<'_>) {
//!         items.iter().for_each(|&item| out.push(item));
//!     }
//!
//!     fn decode(words: &[u64]) -> Self {
//!         Batch(words.to_vec())
//!     }
//! }
//!
//! const DONE: Field<bool> = Field::at(0);
//!
//! let table = Table::<Batch>::new(8);
//! let published = table.create(&[1, 2, 3], Mutables::ZERO).handle().to_bits();
//!
//! // A helper finds the word, copies the operation, and marks it done.
//! let found = table.open(Handle::from_bits(published));
//! assert_eq!(found.read(), Ok(Batch(vec![1, 2, 3])));
//! assert_eq!(found.compare_exchange(DONE, false, true), Ok(false));
//!
//! // The owner's next operation reuses the descriptor.
//! table.create(&[4], Mutables::ZERO);
//! assert_eq!(found.read(), Err(Invalid));
//! assert!(found.get_or(DONE, true));
//! ```
//!
//! The `till` example is a complete helping algorithm.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![forbid(unsafe_code)]

mod descriptor;
mod field;
mod handle;
mod reference;
mod slot;
mod table;
#[cfg(all(test, not(loom)))]
mod wraparound;

// The `wraparound` tests include the `till` example, which refers to this crate by name.
#[cfg(test)]
extern crate self as weakdesc;

pub use descriptor::{Descriptor, Writer};
pub use field::{Field, FieldValue, Mutables};
pub use handle::{Handle, Invalid};
pub use llx_sync::MAX_THREADS;
pub use reference::Ref;
pub use table::{Owned, Table};
