//! Loom models of a helper that races the reuse of a descriptor.

#![cfg(loom)]

mod list;

use std::sync::Arc;

use list::{COUNT, FLAG, List};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;
use loom::thread::{JoinHandle, spawn};
use weakdesc::{Handle, Invalid, Mutables, Ref, Table};

fn helper<T: 'static>(
    table: &Arc<Table<List>>,
    handle: Handle,
    help: impl FnOnce(Ref<'_, List>) -> T + 'static,
) -> JoinHandle<T> {
    let table = Arc::clone(table);
    spawn(move || help(table.open(handle)))
}

#[test]
fn a_copy_is_whole_or_invalid() {
    llx_sync::model(|| {
        let table = Arc::new(Table::new(3));
        let handle = table.create(&[2, 2][..], Mutables::ZERO).handle();
        let helper = helper(&table, handle, |found| found.read());
        table.create(&[3, 3, 3], Mutables::ZERO);
        assert!([Ok(List(vec![2, 2])), Err(Invalid)].contains(&helper.join().unwrap()));
    });
}

#[test]
fn a_handle_guessed_in_advance_never_shows_a_half_written_descriptor() {
    llx_sync::model(|| {
        let table = Arc::new(Table::new(2));
        let first = table.create(&[1][..], Mutables::ZERO).handle();
        let next = Handle::from_bits(first.to_bits() + (1 << 16));
        let helper = helper(&table, next, |found| found.read());
        assert_eq!(table.create(&[2, 2], Mutables::ZERO).handle(), next);
        assert!([Ok(List(vec![2, 2])), Err(Invalid)].contains(&helper.join().unwrap()));
    });
}

#[test]
fn a_late_write_never_reaches_the_next_descriptor() {
    llx_sync::model(|| {
        let table = Arc::new(Table::new(0));
        let handle = table.create(&[][..], Mutables::ZERO).handle();
        let helper = helper(&table, handle, |found| {
            (found.set(COUNT, 9), found.compare_exchange(FLAG, false, true))
        });
        let next = table.create(&[], Mutables::ZERO);
        assert!(!matches!(helper.join().unwrap(), (Err(Invalid), Ok(_))));
        assert_eq!(next.mutables(), Ok(Mutables::ZERO));
    });
}

#[test]
fn fields_do_not_disturb_each_other_and_one_exchange_wins() {
    llx_sync::model(|| {
        let table = Arc::new(Table::new(0));
        let owned = table.create(&[][..], Mutables::ZERO);
        let helper = helper(&table, owned.handle(), |found| {
            found.set(FLAG, true).unwrap();
            found.compare_exchange(COUNT, 0, 1).unwrap()
        });
        let ours = owned.compare_exchange(COUNT, 0, 2).unwrap();
        let results = (ours, helper.join().unwrap(), owned.get(COUNT).unwrap());
        assert!(matches!(results, (0, 2, 2) | (1, 0, 1)), "{results:?}");
        assert_eq!(owned.get(FLAG), Ok(true));
    });
}

#[test]
fn whoever_sees_an_operation_end_sees_what_it_did() {
    for overwrite in [false, true] {
        llx_sync::model(move || {
            let (table, effect) = (Arc::new(Table::new(0)), Arc::new(AtomicU64::new(0)));
            let (owned, seen) = (table.create(&[][..], Mutables::ZERO), Arc::clone(&effect));
            let helper = helper(&table, owned.handle(), move |found| {
                assert!(!found.get_or(FLAG, true) || seen.load(Relaxed) == 1);
            });
            effect.store(1, Relaxed);
            if overwrite {
                owned.overwrite(Mutables::ZERO.with(FLAG, true)).unwrap();
            }
            table.create(&[], Mutables::ZERO);
            helper.join().unwrap();
        });
    }
}

#[test]
fn threads_never_share_a_handle_even_if_they_share_an_id() {
    llx_sync::model(|| {
        let table = Arc::new(Table::<List>::new(1));
        let threads = [(); 2].map(|()| {
            let table = Arc::clone(&table);
            spawn(move || table.create(&[1], Mutables::ZERO).handle())
        });
        let [first, second] = threads.map(|thread| thread.join().unwrap());
        assert_ne!(first, second);
    });
}
