//! The `Debug` implementation that the llx crates' guards and handles share.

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
