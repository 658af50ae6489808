//! Trait implementations that the llx crates' guards and handles share.

/// Implements `Debug` for a type that has no fields worth showing, as `Name { .. }`.
///
/// The generic parameters of the `impl` come first, in brackets:
/// `opaque_debug!([R: Manager] Guard<'_, R>)`.
#[doc(hidden)]
#[macro_export]
macro_rules! opaque_debug {
    ([$($parameters:tt)*] $name:ident $($arguments:tt)*) => {
        impl<$($parameters)*> ::std::fmt::Debug for $name $($arguments)* {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// Implements `Clone` and `Copy` for a handle. A derive would require them of every type
/// parameter. It is called as [`opaque_debug`] is.
#[doc(hidden)]
#[macro_export]
macro_rules! always_copy {
    ([$($parameters:tt)*] $type:ty) => {
        impl<$($parameters)*> Clone for $type {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($parameters)*> Copy for $type {}
    };
}
