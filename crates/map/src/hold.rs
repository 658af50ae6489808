//! The three kinds of guard behind a view.

use tree_template::{Guard, Lending, OwnedGuard, Schema, Snapshot, View};

/// A guard that can be read through.
pub trait Hold<S: Schema> {
    fn view(&self) -> View<'_, S>;
}

/// A guard that can be written through too.
pub trait Live<S: Schema>: Hold<S> {
    /// Whether a thread may write through it and never drop it.
    const IS_SHARED: bool;

    fn repin(&mut self);
}

impl<S: Schema<Backend: Lending>> Hold<S> for Guard<'_, S> {
    #[inline]
    fn view(&self) -> View<'_, S> {
        self.view()
    }
}

impl<S: Schema<Backend: Lending>> Hold<S> for OwnedGuard<'_, S> {
    #[inline]
    fn view(&self) -> View<'_, S> {
        self.view()
    }
}

impl<S: Schema<Backend: Lending>> Hold<S> for Snapshot<'_, S> {
    #[inline]
    fn view(&self) -> View<'_, S> {
        self.view()
    }
}

impl<S: Schema<Backend: Lending>> Live<S> for Guard<'_, S> {
    const IS_SHARED: bool = false;

    fn repin(&mut self) {
        self.repin();
    }
}

impl<S: Schema<Backend: Lending>> Live<S> for OwnedGuard<'_, S> {
    const IS_SHARED: bool = true;

    fn repin(&mut self) {
        self.repin();
    }
}
