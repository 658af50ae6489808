//! [`Subject`] for a real map: the only code that is compiled for each tree.

use std::borrow::Borrow;
use std::ops::Bound;
use std::sync::Arc;

use llx_map::map::{Cursor, View};
use llx_map::{
    Balance, Batch, CheckError, Garbage, Lending, Map, Operation, OwnedPinned, Pinned, Shape,
    Snapshot,
};

use crate::{
    Boxed, Change, Codec, Entries, Entry, Kept, Reader, Span, Subject, Transaction, Walker, Writer,
};

type MapOf<D, T, R> = Map<<D as Codec>::Key, <D as Codec>::Value, T, <D as Codec>::Order, R>;
type TransactionOf<'g, D, T, R> =
    llx_map::Transaction<'g, <D as Codec>::Key, <D as Codec>::Value, T, <D as Codec>::Order, R>;

/// A map, a view or an iterator, with its codec.
struct Coded<D, I>(D, I);

/// A map of `entries`, with `codec`'s types. It is bulk-loaded if it has the
/// default comparator.
pub fn subject<'a, D: Codec + 'a, T: Balance, R: Lending>(codec: D, entries: &[Entry]) -> Boxed<'a>
where
    MapOf<D, T, R>: Send + Sync,
{
    let entries = encode(codec, entries);
    let map: MapOf<D, T, R> = match codec.order() {
        None => Map::from_iter(entries),
        Some(order) => {
            let mut map = Map::configured(order);
            map.extend(entries);
            map
        }
    };
    Box::new(Coded(codec, Arc::new(map)))
}

fn encode<D: Codec>(codec: D, entries: &[Entry]) -> Vec<(D::Key, D::Value)> {
    entries.iter().map(|&(key, value)| (codec.key(key), codec.value(value))).collect()
}

fn decode<D: Codec>(codec: D, (key, value): (&D::Key, &D::Value)) -> Entry {
    (codec.key_number(key), codec.value_number(value))
}

fn probes<D: Codec>(codec: D, (start, end): Span) -> (Bound<D::Key>, Bound<D::Key>) {
    (start.map(|key| codec.probe(key)), end.map(|key| codec.probe(key)))
}

fn borrowed<D: Codec>(bound: &Bound<D::Key>) -> Bound<&D::Probe> {
    bound.as_ref().map(Borrow::borrow)
}

/// An iterator's item, owned or borrowed.
trait Item<D> {
    fn decode(self, codec: D) -> Entry;
}

impl<D: Codec, K: Borrow<D::Key>, V: Borrow<D::Value>> Item<D> for (K, V) {
    fn decode(self, codec: D) -> Entry {
        decode(codec, (self.0.borrow(), self.1.borrow()))
    }
}

impl<D: Codec, I: Iterator<Item: Item<D>>> Iterator for Coded<D, I> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        Some(self.1.next()?.decode(self.0))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.1.size_hint()
    }
}

impl<D: Codec, I: DoubleEndedIterator<Item: Item<D>>> DoubleEndedIterator for Coded<D, I> {
    fn next_back(&mut self) -> Option<Entry> {
        Some(self.1.next_back()?.decode(self.0))
    }
}

impl<'a, D: Codec + 'a, T: Balance, R: Lending> Subject<'a> for Coded<D, Arc<MapOf<D, T, R>>>
where
    MapOf<D, T, R>: Send + Sync,
{
    fn pin(&self) -> Box<dyn Writer + '_> {
        Box::new(Coded(self.0, self.1.pin()))
    }

    fn pin_owned(&self) -> Box<dyn Writer + Send + Sync + '_> {
        Box::new(Coded(self.0, self.1.pin_owned()))
    }

    fn snapshot(&self) -> Box<dyn Reader + Send + Sync + '_> {
        Box::new(Coded(self.0, self.1.snapshot()))
    }

    fn range_owned(&self, span: Span) -> Entries<'a> {
        Box::new(Coded(self.0, self.1.range_owned(probes(self.0, span))))
    }

    fn stored_range(&self, view: Kept, span: Span) -> Entries<'a> {
        let (start, end) = probes(self.0, span);
        let range = (borrowed::<D>(&start), borrowed::<D>(&end));
        match view {
            Kept::Pin => Box::new(Coded(self.0, self.1.pin_arc().into_range::<D::Probe, _>(range))),
            Kept::Snapshot => {
                Box::new(Coded(self.0, self.1.snapshot_arc().into_range::<D::Probe, _>(range)))
            }
        }
    }

    fn cursor(&self, view: Kept) -> Box<dyn Walker + 'a> {
        match view {
            Kept::Pin => Box::new(Coded(self.0, self.1.pin_arc().into_cursor())),
            Kept::Snapshot => Box::new(Coded(self.0, self.1.snapshot_arc().into_cursor())),
        }
    }

    fn len(&self) -> usize {
        self.1.len()
    }

    fn is_empty(&self) -> bool {
        self.1.is_empty()
    }

    fn flush(&self) {
        self.1.flush();
    }

    fn garbage(&self) -> Garbage {
        self.1.garbage()
    }

    fn age_views(&self) {
        // The flush moves the epoch past the one in which the views began.
        self.1.flush();
        self.1.begin_generation();
    }

    fn extend(&self, entries: &[Entry]) {
        (&*self.1).extend(encode(self.0, entries));
    }

    fn check(&mut self) -> Result<Shape, CheckError> {
        Arc::get_mut(&mut self.1).expect("no iterator or cursor is left").check()
    }

    fn duplicate(&self) -> Boxed<'a> {
        Box::new(Coded(self.0, Arc::new(Map::clone(&self.1))))
    }

    fn into_entries(self: Box<Self>) -> Entries<'a> {
        let map = Arc::into_inner(self.1).expect("no iterator or cursor is left");
        Box::new(Coded(self.0, map.into_iter()))
    }
}

impl<D: Codec, T: Balance, R: Lending, G> Walker
    for Coded<D, Cursor<View<'_, D::Key, D::Value, T, D::Order, R, G>>>
{
    fn entry(&self) -> Option<Entry> {
        Some(decode(self.0, self.1.entry()?))
    }

    fn seek(&mut self, is_forward: bool, bound: Bound<u64>) -> Option<Entry> {
        let probe = bound.map(|key| self.0.probe(key));
        let bound = borrowed::<D>(&probe);
        Some(decode(self.0, if is_forward { self.1.seek(bound) } else { self.1.seek_back(bound) }?))
    }

    fn step(&mut self, is_forward: bool) -> Option<Entry> {
        Some(decode(self.0, if is_forward { self.1.move_next() } else { self.1.move_prev() }?))
    }
}

macro_rules! reader {
    ($($view:ident),*) => {$(
        impl<D: Codec, T: Balance, R: Lending> Reader
            for Coded<D, $view<'_, D::Key, D::Value, T, D::Order, R>>
        {
            fn get(&self, key: u64) -> Option<u64> {
                let value = self.1.get::<D::Probe>(self.0.probe(key).borrow())?;
                Some(self.0.value_number(value))
            }

            fn get_many(&self, keys: [u64; 3]) -> [Option<u64>; 3] {
                let probes = keys.map(|key| self.0.probe(key));
                let found = self.1.get_many::<D::Probe, 3>(probes.each_ref().map(Borrow::borrow));
                found.map(|value| Some(self.0.value_number(value?)))
            }

            fn hold(&self, key: u64) -> Option<Box<dyn Fn() -> u64 + '_>> {
                Some(held(self.0, self.1.get::<D::Probe>(self.0.probe(key).borrow())?))
            }

            fn lower_bound(&self, bound: Bound<u64>) -> Option<Entry> {
                let bound = bound.map(|key| self.0.probe(key));
                Some(decode(self.0, self.1.lower_bound(borrowed::<D>(&bound))?))
            }

            fn upper_bound(&self, bound: Bound<u64>) -> Option<Entry> {
                let bound = bound.map(|key| self.0.probe(key));
                Some(decode(self.0, self.1.upper_bound(borrowed::<D>(&bound))?))
            }

            fn range(&self, span: Span) -> Entries<'_> {
                let (start, end) = probes(self.0, span);
                let range = (borrowed::<D>(&start), borrowed::<D>(&end));
                Box::new(Coded(self.0, self.1.range::<D::Probe, _>(range)))
            }

            fn atomic_range(&self, span: Span) -> Vec<Entry> {
                let (start, end) = probes(self.0, span);
                let range = (borrowed::<D>(&start), borrowed::<D>(&end));
                decode_all(self.0, &self.1.atomic_range::<D::Probe, _>(range))
            }

            fn len(&self) -> usize {
                self.1.len()
            }

            fn is_empty(&self) -> bool {
                self.1.is_empty()
            }

            fn forget(self: Box<Self>) {
                std::mem::forget(self.1);
            }
        }
    )*};
}

reader!(Pinned, OwnedPinned, Snapshot);

fn held<'g, D: Codec + 'g>(codec: D, value: &'g D::Value) -> Box<dyn Fn() -> u64 + 'g> {
    Box::new(move || codec.value_number(value))
}

fn decode_all<D: Codec>(codec: D, entries: &[(&D::Key, &D::Value)]) -> Vec<Entry> {
    entries.iter().map(|&entry| decode(codec, entry)).collect()
}

// These closures are made outside the impls, so that both kinds of pinned view
// share one instance of the code that calls them.

fn making<D: Codec>(codec: D, make: &mut dyn FnMut() -> u64) -> impl FnOnce() -> D::Value {
    move || codec.value(make())
}

fn judging<D: Codec>(
    codec: D,
    judge: &mut dyn FnMut(Entry) -> bool,
) -> impl FnMut(&D::Key, &D::Value) -> bool {
    move |key, value| judge(decode(codec, (key, value)))
}

fn judging_value<D: Codec>(
    codec: D,
    judge: &mut dyn FnMut(u64) -> bool,
) -> impl FnMut(&D::Value) -> bool {
    move |value| judge(codec.value_number(value))
}

fn deciding<D: Codec>(
    codec: D,
    decide: &mut dyn FnMut(Option<u64>) -> Operation<u64>,
) -> impl FnMut(Option<&D::Value>) -> Operation<D::Value> {
    move |value| match decide(value.map(|value| codec.value_number(value))) {
        Operation::Insert(value) => Operation::Insert(codec.value(value)),
        Operation::Remove => Operation::Remove,
        _ => Operation::Keep,
    }
}

fn transacting<D: Codec, T: Balance, R: Lending>(
    codec: D,
    body: &mut dyn FnMut(&mut dyn Transaction) -> bool,
) -> impl FnMut(&mut TransactionOf<'_, D, T, R>) -> Result<(), ()> {
    move |tx| body(&mut Coded(codec, tx)).then_some(()).ok_or(())
}

fn batch_of<D: Codec>(codec: D, changes: &[Change]) -> Batch<D::Key, D::Value> {
    let mut batch = Batch::new();
    for &change in changes {
        match change {
            Change::Insert(key, value) => batch.insert(codec.key(key), codec.value(value)),
            Change::Replace(key, value) => batch.replace(codec.key(key), codec.value(value)),
            Change::Remove(key) => batch.remove(codec.key(key)),
        }
    }
    batch
}

impl<D: Codec, T: Balance, R: Lending> Transaction for Coded<D, &mut TransactionOf<'_, D, T, R>> {
    fn get(&self, key: u64) -> Option<u64> {
        Some(self.0.value_number(self.1.get::<D::Probe>(self.0.probe(key).borrow())?))
    }

    fn get_key_value(&self, key: u64) -> Option<Entry> {
        Some(decode(self.0, self.1.get_key_value::<D::Probe>(self.0.probe(key).borrow())?))
    }

    fn range(&self, span: Span) -> Entries<'_> {
        Box::new(Coded(self.0, self.1.range::<D::Key, _>(probes(self.0, span))))
    }

    fn write(&mut self, change: Change) -> bool {
        match change {
            Change::Insert(key, value) => self.1.insert(self.0.key(key), self.0.value(value)),
            Change::Replace(key, value) => self.1.replace(self.0.key(key), self.0.value(value)),
            Change::Remove(key) => return self.1.remove::<D::Probe>(self.0.probe(key).borrow()),
        }
        false
    }
}

macro_rules! writer {
    ($($view:ident),*) => {$(
        impl<D: Codec, T: Balance, R: Lending> Writer
            for Coded<D, $view<'_, D::Key, D::Value, T, D::Order, R>>
        {
            fn insert(&self, key: u64, value: u64) -> Option<u64> {
                Some(self.0.value_number(self.1.insert(self.0.key(key), self.0.value(value))?))
            }

            fn replace(&self, key: u64, value: u64) -> Option<Entry> {
                Some(decode(self.0, self.1.replace(self.0.key(key), self.0.value(value))?))
            }

            fn replace_if(
                &self,
                key: u64,
                value: u64,
                agrees: &mut dyn FnMut(Entry) -> bool,
            ) -> Result<Option<Entry>, u64> {
                let (key, value) = (self.0.key(key), self.0.value(value));
                match self.1.replace_if(key, value, judging(self.0, agrees)) {
                    Ok(old) => Ok(old.map(|old| decode(self.0, old))),
                    Err(error) => Err(self.0.value_number(error.current)),
                }
            }

            fn insert_if(
                &self,
                key: u64,
                value: u64,
                agrees: &mut dyn FnMut(u64) -> bool,
            ) -> Result<u64, u64> {
                let (key, value) = (self.0.key(key), self.0.value(value));
                match self.1.insert_if(key, value, judging_value(self.0, agrees)) {
                    Ok(value) => Ok(self.0.value_number(value)),
                    Err(error) => Err(self.0.value_number(error.current)),
                }
            }

            fn try_insert(&self, key: u64, value: u64) -> Result<u64, (u64, u64)> {
                let number = |value: &D::Value| self.0.value_number(value);
                match self.1.try_insert(self.0.key(key), self.0.value(value)) {
                    Ok(value) => Ok(number(value)),
                    Err(error) => Err((number(error.current), number(&error.rejected))),
                }
            }

            fn get_or_insert_with(&self, key: u64, make: &mut dyn FnMut() -> u64) -> u64 {
                let value = self.1.get_or_insert_with(self.0.key(key), making(self.0, make));
                self.0.value_number(value)
            }

            fn compute(
                &self,
                key: u64,
                decide: &mut dyn FnMut(Option<u64>) -> Operation<u64>,
            ) -> [Option<u64>; 2] {
                let computed = self.1.compute(self.0.key(key), deciding(self.0, decide));
                let number = |value| self.0.value_number(value);
                [computed.before.map(number), computed.after.map(number)]
            }

            fn remove(&self, key: u64) -> Option<u64> {
                Some(self.0.value_number(self.1.remove::<D::Probe>(self.0.probe(key).borrow())?))
            }

            fn remove_if(&self, key: u64, condemn: &mut dyn FnMut(Entry) -> bool) -> Option<u64> {
                let probe = self.0.probe(key);
                let value = self.1.remove_if::<D::Probe>(probe.borrow(), judging(self.0, condemn))?;
                Some(self.0.value_number(value))
            }

            fn pop_first(&self) -> Option<Entry> {
                Some(decode(self.0, self.1.pop_first()?))
            }

            fn pop_last(&self) -> Option<Entry> {
                Some(decode(self.0, self.1.pop_last()?))
            }

            fn remove_range(&self, span: Span) -> usize {
                let (start, end) = probes(self.0, span);
                self.1.remove_range::<D::Probe, _>((borrowed::<D>(&start), borrowed::<D>(&end)))
            }

            fn extract_if(&self, span: Span, condemn: &mut dyn FnMut(Entry) -> bool) -> Vec<Entry> {
                let (start, end) = probes(self.0, span);
                let range = (borrowed::<D>(&start), borrowed::<D>(&end));
                let taken = self.1.extract_if::<D::Probe, _>(range, judging(self.0, condemn));
                taken.map(|entry| decode(self.0, entry)).collect()
            }

            fn retain(&self, keep: &mut dyn FnMut(Entry) -> bool) {
                self.1.retain(judging(self.0, keep));
            }

            fn clear(&self) {
                self.1.clear();
            }

            fn apply(&self, batch: &[Change]) {
                self.1.apply(batch_of(self.0, batch));
            }

            fn transact(&self, body: &mut dyn FnMut(&mut dyn Transaction) -> bool) -> bool {
                self.1.transact(transacting::<D, T, R>(self.0, body)).is_ok()
            }

            fn repin(&mut self) {
                self.1.repin();
            }
        }
    )*};
}

writer!(Pinned, OwnedPinned);
