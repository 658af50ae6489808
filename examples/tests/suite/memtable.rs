//! `memtable` as a program, and its store alone.

#[path = "../../memtable/store.rs"]
mod store;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fs;

use self::store::Memtable;
use crate::{example, finish, scratch};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: by the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: by the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

fn write(table: &Memtable, key: &[u8], value: Option<&[u8]>) -> u64 {
    table.commit([(key, value)])
}

#[test]
fn the_flushed_file_passes_its_checks_and_is_never_overwritten() {
    let path = scratch("memtable").join("table.sst");
    let (code, stdout, stderr) = finish(example("memtable").arg(&path));
    assert_eq!((code, stderr.as_str()), (0, ""));
    let flushed: usize = stdout.split(' ').nth(1).unwrap().parse().unwrap();
    assert!(flushed >= 30_000 && stdout.contains("read back: in order"), "{stdout}");
    let bytes = fs::read(&path).unwrap();
    assert!(bytes.starts_with(b"\x0b\0\0\0\0\0\0\0user:0000/0"));

    let (code, _, stderr) = finish(example("memtable").arg(&path));
    assert!(code == 1 && stderr.contains("table.sst"), "{stderr}");
    assert!(fs::read(&path).unwrap() == bytes);
}

#[test]
fn a_read_sees_the_version_of_its_time() {
    let table = Memtable::default();
    let before = write(&table, b"pears", Some(b"other"));
    let first = write(&table, b"pear", Some(b"green"));
    let deleted = write(&table, b"pear", None);
    write(&table, b"pear", Some(b"ripe"));
    for (sequence, expected) in
        [(before, None), (first, Some("green")), (deleted, None), (u64::MAX, Some("ripe"))]
    {
        table.read(b"pear", sequence, |value| assert_eq!(value, expected.map(str::as_bytes)));
    }
}

#[test]
fn the_last_write_under_one_sequence_number_wins() {
    let table = Memtable::default();
    let ripe = Some(&b"ripe"[..]);
    for values in [[None, ripe], [ripe, None]] {
        let sequence = table.commit(values.map(|value| (&b"pear"[..], value)));
        table.read(b"pear", sequence, |found| assert_eq!(found, values[1]));
    }
}

#[test]
fn a_history_outlives_its_table() {
    let table = Memtable::default();
    for key in ["pear", "pea", "pear", "pears", "pear"] {
        write(&table, key.as_bytes(), Some(b"value"));
    }
    let history = table.history(b"pear");
    drop(table);
    assert!(history.map(|(version, _)| version.sequence).eq([4, 2, 0]));
}

#[test]
fn a_read_allocates_nothing() {
    let table = Memtable::default();
    for n in (0..4000u32).step_by(2) {
        write(&table, &n.to_be_bytes(), Some(b"value"));
    }
    let before = ALLOCATIONS.get();
    let present = |n: &u32| table.read(&n.to_be_bytes(), u64::MAX, |value| value.is_some());
    assert_eq!((0..4000).filter(present).count(), 2000);
    assert_eq!(ALLOCATIONS.get(), before);
}
