//! What a tree runs on: a way to free removed nodes, and an implementation of SCX.

use std::any::type_name;
use std::marker::PhantomData;

use debra::{Cooperative, Debra, NoReclamation, Reclaimer, RecordManager};
use llx_node::is_same_type;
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

    /// Whether everything that this backend retires is marked with the generation in which it was
    /// born. Views can age only if it is (see `store::aging`).
    type DatesRecords: Flag
    where
        Self: Sized;

    /// Whether values of type `V` are to be stored in the leaves. It is true only of a `Copy` type.
    #[inline]
    fn wants_in_leaf<V>() -> bool
    where
        Self: Sized,
    {
        false
    }

    /// Panics if the backend is meant for values of another type than `V`.
    #[inline]
    fn assert_suits<V>()
    where
        Self: Sized,
    {
    }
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
    ($backend:ty: $reclaimer:ty, $flavour:ty, $dates_records:literal) => {
        impl Parts for $backend {
            type Reclaimer = $reclaimer;
            type Flavour = $flavour;
            type HasEditableLeaves = Bool<false>;
            type DatesRecords = Bool<$dates_records>;
        }
        impl Backend for $backend {}
        impl Lending for $backend {}
    };
}

lending_backend!(Debra: Debra, Reused, true);
lending_backend!(NoReclamation: NoReclamation, Reused, true);

impl<R, P, A> Parts for RecordManager<R, P, A>
where
    Self: Cooperative,
{
    type Reclaimer = Self;
    type Flavour = Reused;
    type HasEditableLeaves = Bool<false>;
    type DatesRecords = Bool<true>;
}
impl<R, P, A> Backend for RecordManager<R, P, A> where Self: Cooperative {}
impl<R, P, A> Lending for RecordManager<R, P, A> where Self: Reclaimer {}

/// Stores values of the `Copy` type `V` in the leaves, and not in a box each. In all else it is
/// the backend `R`.
///
/// Put it in place of a map's reclaimer, as in `AbTreeMap<u64, Point, Natural, InLeaf<Point>>`,
/// or make it a [`Schema::Backend`](crate::Schema::Backend).
///
/// An insertion then allocates no box, and a read follows no pointer. But every update copies all
/// the values of a leaf, so it suits values of up to about 64 bytes. A value has a new address in
/// each copy of its leaf; references to the old copy stay valid. Numbers, `bool` and `char` are
/// in the leaves without it.
///
/// It takes effect on x86, x86-64, ARM and AArch64. On other processors the values stay in boxes,
/// because a conditional update compares a value's bytes with those of its copy, and needs assembly
/// code to read padding.
///
/// # Panics
///
/// Creating a tree or a map panics if its values are not of type `V`.
///
/// The type must be `Copy`, which rules out destructors and interior mutability:
///
/// ```compile_fail,E0277
/// fn backend<B: tree_template::Backend>() {}
/// backend::<tree_template::InLeaf<std::cell::Cell<u8>>>();
/// ```
pub struct InLeaf<V, R = Debra>(PhantomData<fn() -> V>, PhantomData<fn() -> R>);

llx_sync::always_copy!([V, R] InLeaf<V, R>);
llx_sync::opaque_debug!([V, R] InLeaf<V, R>);

/// Whether `read::identity` has an instruction that reads padding. Miri has none, but is listed so
/// that it checks the same code as other builds run.
const CAN_COMPARE_COPIES: bool = cfg!(any(
    miri,
    target_arch = "x86",
    target_arch = "arm",
    all(any(target_arch = "x86_64", target_arch = "aarch64"), target_pointer_width = "64"),
));

impl<V: Copy + 'static, R: Lending> Parts for InLeaf<V, R> {
    type Reclaimer = R::Reclaimer;
    type Flavour = R::Flavour;
    type HasEditableLeaves = R::HasEditableLeaves;
    type DatesRecords = R::DatesRecords;

    #[inline]
    fn wants_in_leaf<Value>() -> bool {
        CAN_COMPARE_COPIES && is_same_type::<V, Value>()
    }

    fn assert_suits<Value>() {
        let (named, actual) = (type_name::<V>(), type_name::<Value>());
        assert!(
            is_same_type::<V, Value>(),
            "`InLeaf<{named}>` was given to a tree whose values are `{actual}`"
        );
        R::assert_suits::<Value>();
    }
}
impl<V: Copy + 'static, R: Lending> Backend for InLeaf<V, R> {}
impl<V: Copy + 'static, R: Lending> Lending for InLeaf<V, R> {}

#[cfg(feature = "crossbeam-epoch")]
lending_backend!(debra::CrossbeamEpoch: debra::CrossbeamEpoch, Reused, true);

/// DEBRA, with a descriptor allocated for each SCX: a baseline for benchmarks.
/// Needs the `wasteful` feature.
#[cfg(feature = "wasteful")]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Wasteful;

#[cfg(feature = "wasteful")]
lending_backend!(Wasteful: Debra, scx_core::Wasteful, false);
