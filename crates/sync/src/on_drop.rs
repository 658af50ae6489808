//! A scope guard, for work that must be done even if the code before it panics.

/// Calls its function when it is dropped. [`std::mem::forget`] cancels the call.
#[doc(hidden)]
#[derive(Debug)]
#[must_use = "the function runs as soon as this is dropped"]
pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    #[inline]
    fn drop(&mut self) {
        (self.0)();
    }
}
