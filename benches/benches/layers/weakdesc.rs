//! Reused descriptors, as their owner and as a helper use them.

use std::hint::black_box;

use criterion::Criterion;
use weakdesc::{Descriptor, Field, Mutables, Table, Writer};

use crate::bench;

const DONE: Field<bool> = Field::at(0);

struct Words<const N: usize>([u64; N]);

impl<const N: usize> Descriptor for Words<N> {
    type View<'a> = &'a [u64; N];

    fn encode(words: &[u64; N], out: &mut Writer<'_>) {
        words.iter().for_each(|&word| out.push(word));
    }

    fn decode(words: &[u64]) -> Self {
        Self(words.try_into().expect("there are N words"))
    }
}

pub fn descriptors(criterion: &mut Criterion) {
    sized::<4>(criterion);
    sized::<48>(criterion);
}

fn sized<const N: usize>(criterion: &mut Criterion) {
    let table = || Table::<Words<N>>::new(N);
    let create =
        |table: &Table<Words<N>>| table.create(black_box(&[7; N]), Mutables::ZERO).handle();
    bench(criterion, ("weakdesc", &format!("create-{N}-words")), table, |table, _| {
        black_box(create(table));
    });
    bench(criterion, ("weakdesc", &format!("create-and-decide-{N}-words")), table, |table, _| {
        assert_eq!(table.open(create(table)).compare_exchange(DONE, false, true), Ok(false));
    });
    // All that one operation asks of its descriptor, if its owner runs the helping code.
    bench(criterion, ("weakdesc", &format!("create-read-decide-{N}-words")), table, |table, _| {
        let handle = create(table);
        black_box(table.open(handle).read().expect("it is still valid").0);
        assert_eq!(table.open(handle).compare_exchange(DONE, false, true), Ok(false));
    });
    // The thread that runs the benchmarks owns this one, and never reuses it.
    let published = || {
        let table = table();
        (create(&table), table)
    };
    bench(criterion, ("weakdesc", &format!("read-{N}-words")), published, |(handle, table), _| {
        black_box(table.open(*handle).read().expect("it is still valid").0);
    });
}
