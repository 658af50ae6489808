//! Two special ways to run a tree: `bounded` has no pins, and `htm` edits leaves in place in
//! hardware transactions. Each implements [`Mode`](crate::read::Mode), and the rest of the crate
//! knows of them only through that trait.

#[cfg(feature = "bounded")]
pub(crate) mod bounded;
#[cfg(feature = "htm")]
pub(crate) mod htm;
