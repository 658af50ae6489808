//! Gathers a map's type parameters into the one `Schema` that `tree-template` takes.

use std::marker::PhantomData;

use tree_template::{Backend, Schema};

use crate::Balance;

/// The [`Schema`] of a map with keys `K`, values `V`, tree `T` and reclaimer `R`.
#[derive(Debug)]
pub struct Layout<K, V, T, R>(PhantomData<(K, V, T, R)>);

impl<K, V, T: Balance, R: Backend> Schema for Layout<K, V, T, R> {
    type Key = K;
    type Value = V;
    type Meta = T::Meta;
    type Backend = R;
    const MAX_DEGREE: usize = T::MAX_DEGREE;
    const MAX_CHILDREN: usize = T::MAX_CHILDREN;
    const MAX_OPENED: usize = T::MAX_OPENED;
    const AGES_VIEWS: bool = T::AGES_VIEWS;
}
