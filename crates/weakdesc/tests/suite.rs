//! Tests of the public API.

#![cfg(not(loom))]

mod list;

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread;

use list::{COUNT, FLAG, List};
use static_assertions::{assert_impl_all, assert_not_impl_any};
use weakdesc::{Descriptor, Field, Handle, Invalid, Mutables, Owned, Ref, Table, Writer};

// A table holds words, never a `D`.
assert_impl_all!(Table<Rc<u8>>: Send, Sync);
assert_impl_all!(Ref<'static, List>: Copy, Send, Sync);
assert_not_impl_any!(Owned<'static, List>: Send, Sync);

fn list(len: usize) -> Vec<u64> {
    vec![len as u64; len]
}

fn assert_invalid(found: Ref<'_, List>) {
    assert_eq!(found.read(), Err(Invalid));
    assert_eq!(found.get(COUNT), Err(Invalid));
    assert_eq!(found.get_or(COUNT, 42), 42);
    assert_eq!(found.set(COUNT, 1), Err(Invalid));
    assert_eq!(found.compare_exchange(COUNT, 0, 1), Err(Invalid));
}

fn panic_message(action: impl FnOnce()) -> String {
    let payload = catch_unwind(AssertUnwindSafe(action)).unwrap_err();
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    literal.unwrap_or_else(|| *payload.downcast().unwrap())
}

#[test]
fn descriptors_of_any_length_up_to_the_capacity_come_back() {
    let table = Table::<List>::new(300);
    for len in [300, 0, 257, 1, 256, 6] {
        let handle = table.create(&list(len), Mutables::ZERO).handle();
        assert_eq!(table.open(handle).read(), Ok(List(list(len))));
    }
}

#[test]
fn an_exchange_returns_what_it_found() {
    let table = Table::<List>::new(0);
    let owned = table.create(&[], Mutables::ZERO.with(COUNT, 7));
    assert_eq!(owned.compare_exchange(COUNT, 6, 9), Ok(7));
    assert_eq!(owned.set(FLAG, true), Ok(()));
    assert_eq!(owned.compare_exchange(COUNT, 7, 255), Ok(7));
    assert_eq!((owned.get(FLAG), owned.get_or(COUNT, 0)), (Ok(true), 255));
    assert_eq!(owned.overwrite(Mutables::ZERO.with(COUNT, 3)), Ok(()));
    assert_eq!((owned.get(FLAG), owned.get(COUNT)), (Ok(false), Ok(3)));
}

#[test]
fn a_field_of_sixteen_bits_leaves_the_sequence_number_alone() {
    const ALL: Field<u16> = Field::at(0);
    let table = Table::<List>::new(0);
    let owned = table.create(&[], Mutables::ZERO);
    owned.set(ALL, u16::MAX).unwrap();
    assert_eq!(owned.get(ALL), Ok(u16::MAX));
    assert!(panic_message(|| _ = Field::<bool>::after(ALL)).contains("within 16"));
}

#[test]
fn reuse_invalidates_the_previous_descriptor_of_that_table_only() {
    let (table, other) = (Table::<List>::new(2), Table::<List>::new(2));
    let elsewhere = other.create(&[1], Mutables::ZERO);
    let old = table.create(&[1], Mutables::ZERO);
    let new = table.create(&[2, 2], Mutables::ZERO);
    assert_invalid(*old);
    assert_eq!(old.overwrite(Mutables::ZERO.with(FLAG, true)), Err(Invalid));
    assert_eq!((new.read(), new.mutables()), (Ok(List(list(2))), Ok(Mutables::ZERO)));
    assert_eq!(elsewhere.read(), Ok(List(list(1))));
}

#[test]
fn tags_are_ignored_and_forged_handles_are_invalid() {
    let table = Table::<List>::new(1);
    assert_invalid(table.open(Handle::from_bits(0)));
    let owned = table.create(&[1], Mutables::ZERO);
    let bits = owned.handle().to_bits();
    assert_eq!(bits % 4, 0);
    assert!((0..4).all(|tag| Handle::from_bits(bits | tag) == owned.handle()));

    let mut random = fastrand::Rng::with_seed(1);
    let near = (2..64).map(|bit| bits ^ 1 << bit);
    for forged in near.chain([0, u64::MAX]).chain((0..1000).map(|_| random.u64(..))) {
        assert_invalid(table.open(Handle::from_bits(forged)));
    }
}

#[test]
fn threads_that_inherit_a_descriptor_repeat_no_handle() {
    let table = Table::<List>::new(0);
    let create = || table.create(&[], Mutables::ZERO).handle().to_bits();
    let handles: HashSet<_> =
        (0..300).map(|_| thread::scope(|scope| scope.spawn(create).join().unwrap())).collect();
    let ids: HashSet<_> = handles.iter().map(|&bits| bits as u16).collect();
    assert_eq!(handles.len(), 300);
    assert!(ids.len() < 100, "ids were not reused");
}

#[test]
fn too_many_words_are_a_clear_panic_and_the_table_still_works() {
    let table = Table::<List>::new(2);
    let old = table.create(&[1], Mutables::ZERO).handle();
    let message = panic_message(|| _ = table.create(&list(3), Mutables::ZERO));
    assert!(message.contains("capacity of 2 words"), "{message}");
    assert_invalid(table.open(old));
    // The header is clear now, and so is this handle's sequence number.
    assert_invalid(table.open(Handle::from_bits(old.to_bits() & 0xffff)));
    assert_eq!(table.create(&list(2), Mutables::ZERO).read(), Ok(List(list(2))));
    assert!(panic_message(|| _ = Table::<List>::new(usize::MAX)).contains("at most"));
}

/// Its view is code to run in the middle of `create`.
struct Hook;

impl Descriptor for Hook {
    type View<'a> = &'a dyn Fn();

    fn encode(hook: &dyn Fn(), out: &mut Writer<'_>) {
        out.push(1);
        hook();
    }

    fn decode(_: &[u64]) -> Self {
        Self
    }
}

#[test]
fn creating_from_inside_encode_is_a_clear_panic() {
    let table = Table::<Hook>::new(1);
    let nested = || _ = table.create(&|| (), Mutables::ZERO);
    assert!(panic_message(|| _ = table.create(&nested, Mutables::ZERO)).contains("its own table"));
    assert!(table.create(&|| (), Mutables::ZERO).read().is_ok());
}

#[test]
fn only_a_thread_s_first_descriptor_allocates() {
    let allocations = |action: &dyn Fn()| allocation_counter::measure(action).count_total;
    assert_eq!(size_of::<Table<Hook>>(), 3 * size_of::<usize>());
    assert_eq!(allocations(&|| _ = Table::<Hook>::new(140)), 0);

    let table = Table::<Hook>::new(140);
    let cycle = || _ = table.open(table.create(&|| (), Mutables::ZERO).handle()).read().unwrap();
    assert_ne!(allocations(&cycle), 0);
    assert_eq!(allocations(&cycle), 0);
}

#[test]
fn readers_never_decode_torn_words() {
    let (table, latest) = (Table::<List>::new(40), AtomicU64::new(0));
    let lists: Vec<_> = (0..=40).map(list).collect();
    thread::scope(|scope| {
        for seed in 0..4 {
            let (table, latest, lists) = (&table, &latest, &lists);
            scope.spawn(move || {
                let mut random = fastrand::Rng::with_seed(seed);
                for _ in 0..200_000 {
                    let len = random.u8(..=40);
                    let mutables = Mutables::ZERO.with(COUNT, len);
                    let found = table.open(Handle::from_bits(latest.load(Acquire)));
                    if let (Ok(List(words)), Ok(count)) = (found.read(), found.get(COUNT)) {
                        assert_eq!(words.len(), count.into());
                    }
                    let owned = table.create(&lists[usize::from(len)], mutables);
                    latest.store(owned.handle().to_bits(), Release);
                }
            });
        }
    });
}
