//! The template's sealed traits cannot be implemented outside it. A `//~` comment names
//! each expected error.
//!
//! The errors name private traits, so moving one changes the expected output. These
//! cases have a file of their own to keep such changes apart.

#![allow(unused)]

mod support;

use support::Plain;
use tree_template::{OwnedGuard, ReadGuard, Snapshot, View, WriteGuard};

type Other = Plain<u8, u8>;

impl ReadGuard<Other> for OwnedGuard<'_, Plain> { fn view(&self) -> View<'_, Other> { todo!() } } //~ Reads<

impl WriteGuard<Plain> for Snapshot<'_, Plain> { const IS_SHARED: bool = true; fn repin(&mut self) {} } //~ Writes`

struct Stranger;

impl tree_template::Backend for Stranger {} //~ Parts` is not satisfied

fn main() {}
