//! What a tree runs on: a way to free removed nodes, and an implementation of SCX.

use debra::{Cooperative, Debra, NoReclamation, Reclaimer, RecordManager};
use scx_core::{Flavour, Reused};

/// A tree's memory reclaimer and its implementation of SCX. The trait is sealed.
///
/// Any [`RecordManager`] is one, whatever its pool and allocator:
///
/// ```
/// # use debra::{Bump, Debra, NoPool, RecordManager};
/// fn backend<B: tree_template::Backend>() {}
/// backend::<RecordManager<Debra, NoPool, Bump>>();
/// ```
///
/// The exception is hazard pointers, since a search passes through removed nodes:
///
/// ```compile_fail,E0277
/// # use debra::{Bump, HazardPointers, NoPool, RecordManager};
/// fn backend<B: tree_template::Backend>() {}
/// backend::<RecordManager<HazardPointers, NoPool, Bump>>();
/// ```
///
/// ```compile_fail,E0277
/// fn backend<B: tree_template::Backend>() {}
/// backend::<debra::HazardPointers>();
/// ```
pub trait Backend: Parts {}

/// A [`Backend`] under which everything that a thread reads stays allocated until it unpins. A
/// tree can therefore return references into its nodes, and run any closure on them. Every
/// reclaimer qualifies except DEBRA+ and hazard pointers.
pub trait Lending: Backend<Reclaimer: Reclaimer> {}

/// The sealed part of [`Backend`].
pub trait Parts: 'static {
    /// When removed nodes are freed.
    type Reclaimer: Cooperative;
    /// How an SCX stores its descriptor: the copy of its arguments from which other threads can
    /// finish it.
    type Flavour: Flavour;
    /// Whether leaves have room to be edited in place. A constant here would stop
    /// [`Backend`] from being dyn compatible.
    type HasEditableLeaves: Flag
    where
        Self: Sized;
}

/// A `bool` as a type.
pub trait Flag {
    /// Its value.
    const IS_SET: bool;
}

/// The one [`Flag`] for each value.
#[derive(Debug)]
pub enum Bool<const VALUE: bool> {}

impl<const VALUE: bool> Flag for Bool<VALUE> {
    const IS_SET: bool = VALUE;
}

// `Backend` and `Lending` are dyn compatible, which is part of the public API.
const _: Option<&dyn Lending<Reclaimer = Debra, Flavour = Reused>> = None;

macro_rules! lending_backend {
    ($backend:ty: $reclaimer:ty, $flavour:ty) => {
        impl Parts for $backend {
            type Reclaimer = $reclaimer;
            type Flavour = $flavour;
            type HasEditableLeaves = Bool<false>;
        }
        impl Backend for $backend {}
        impl Lending for $backend {}
    };
}

lending_backend!(Debra: Debra, Reused);
lending_backend!(NoReclamation: NoReclamation, Reused);

impl<R, P, A> Parts for RecordManager<R, P, A>
where
    Self: Cooperative,
{
    type Reclaimer = Self;
    type Flavour = Reused;
    type HasEditableLeaves = Bool<false>;
}
impl<R, P, A> Backend for RecordManager<R, P, A> where Self: Cooperative {}
impl<R, P, A> Lending for RecordManager<R, P, A> where Self: Reclaimer {}

#[cfg(feature = "crossbeam-epoch")]
lending_backend!(debra::CrossbeamEpoch: debra::CrossbeamEpoch, Reused);

/// DEBRA, with a descriptor allocated for each SCX: a baseline for benchmarks.
/// Needs the `wasteful` feature.
#[cfg(feature = "wasteful")]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Wasteful;

#[cfg(feature = "wasteful")]
lending_backend!(Wasteful: Debra, scx_core::Wasteful);
