//! A schema, and the signatures of a tree's operations. Nothing here is ever run.

use std::marker::PhantomData;

use tree_template::{Attempt, Child, Debra, Retry, Schema, View};

pub struct Plain<K = u32, V = u32>(PhantomData<(K, V)>);

impl<K, V> Schema for Plain<K, V> {
    type Key = K;
    type Value = V;
    type Meta = ();
    type Backend = Debra;
    const MAX_DEGREE: usize = 3;
    const MAX_OPENED: usize = 2;
}

pub fn get<'g, S: Schema>(view: View<'g, S>, key: &S::Key) -> Option<&'g S::Value> {
    unimplemented!()
}

pub fn insert<S: Schema>(view: View<'_, S>, key: S::Key, value: S::Value) -> Option<&S::Value> {
    unimplemented!()
}

/// Replaces a node with an exact copy.
pub fn same<'a>(
    attempt: &'a Attempt<'a, Plain>,
    child: Child<'a, Plain>,
) -> Result<Child<'a, Plain>, Retry> {
    attempt.copy((), child)
}
