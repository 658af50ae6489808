//! The default descriptor store: each thread reuses one k-CAS descriptor and one DCSS
//! descriptor.

use weakdesc::{Descriptor, Field, FieldValue, Handle, Mutables, Owned, Ref, Table, Writer};

use super::{Dcss, Entries, Entry, Operation, Session, Sighting, State, Store};
use crate::Words;

const STATE: Field<State> = Field::at(0);

/// Loom tracks every word, so its models get short descriptors.
const MAX_ENTRIES: usize = if cfg!(loom) { 3 } else { Words::MAX_ENTRIES };

impl FieldValue for State {
    const BITS: u32 = 2;

    #[inline]
    fn to_bits(self) -> u16 {
        self as u16
    }

    #[inline]
    fn from_bits(bits: u16) -> Self {
        Self::from_low_bits(bits.into())
    }
}

#[derive(Debug)]
struct Kcas(Entries);

impl Descriptor for Kcas {
    type View<'a> = &'a [Entry];

    #[inline]
    fn encode(entries: &[Entry], out: &mut Writer<'_>) {
        for &(index, expected, new) in entries {
            out.push(index as u64);
            out.push(expected);
            out.push(new);
        }
    }

    fn decode(words: &[u64]) -> Self {
        let (entries, _) = words.as_chunks();
        Self(entries.iter().map(|&[index, old, new]| (index as usize, old, new)).collect())
    }
}

impl Descriptor for Dcss {
    type View<'a> = Self;

    #[inline]
    fn encode(dcss: Self, out: &mut Writer<'_>) {
        out.push(dcss.operation);
        out.push(dcss.expected);
    }

    fn decode(words: &[u64]) -> Self {
        Self { operation: words[0], expected: words[1] }
    }
}

/// Descriptors that are reused.
#[derive(Debug)]
pub struct Reused {
    operations: Table<Kcas>,
    dcss: Table<Dcss>,
}

impl Default for Reused {
    fn default() -> Self {
        Self { operations: Table::new(3 * MAX_ENTRIES), dcss: Table::new(2) }
    }
}

impl Store for Reused {
    type Session<'s> = &'s Self;

    #[inline]
    fn enter(&self) -> &Self {
        self
    }
}

impl<'s> Session for &'s Reused {
    type Operation<'a>
        = WeakOperation<'s>
    where
        Self: 'a;
    type Hold<'a>
        = Option<Owned<'s, Dcss>>
    where
        Self: 'a;

    #[inline]
    fn create(&self, entries: &[Entry]) -> WeakOperation<'s> {
        let owned = self.operations.create(entries, Mutables::ZERO.with(STATE, State::Undecided));
        WeakOperation { descriptor: *owned, _owned: Some(owned) }
    }

    fn open(&self, name: u64, _: Sighting<'_>) -> Option<WeakOperation<'s>> {
        Some(WeakOperation {
            descriptor: self.operations.open(Handle::from_bits(name)),
            _owned: None,
        })
    }

    #[inline]
    fn create_dcss(&self, dcss: Dcss) -> (u64, Self::Hold<'_>) {
        let owned = self.dcss.create(dcss, Mutables::ZERO);
        (owned.handle().to_bits(), Some(owned))
    }

    fn open_dcss(&self, name: u64, _: Sighting<'_>) -> Option<(Dcss, Self::Hold<'_>)> {
        Some((self.dcss.open(Handle::from_bits(name)).read().ok()?, None))
    }
}

/// A weak reference to a k-CAS descriptor. Unless the calling thread is its owner, it may
/// be reused at any time.
#[derive(Debug)]
pub struct WeakOperation<'s> {
    descriptor: Ref<'s, Kcas>,
    _owned: Option<Owned<'s, Kcas>>,
}

impl Operation for WeakOperation<'_> {
    #[inline]
    fn name(&self) -> u64 {
        self.descriptor.handle().to_bits()
    }

    fn entries(&self) -> Option<Entries> {
        self.descriptor.read().ok().map(|Kcas(entries)| entries)
    }

    #[inline]
    fn state(&self) -> Option<State> {
        self.descriptor.get(STATE).ok()
    }

    #[inline]
    fn decide(&self, outcome: State) -> Option<State> {
        let found = self.descriptor.compare_exchange(STATE, State::Undecided, outcome).ok()?;
        Some(if found == State::Undecided { outcome } else { found })
    }
}
