//! The thesis's wasteful baseline: a new descriptor for every k-CAS and every
//! DCSS, under the same algorithm as the shipped k-CAS.
//!
//! # Protocol
//!
//! 1. A descriptor's name is its address.
//! 2. A descriptor is retired only when no word leads to it, and none ever will.
//!    So it is safe to use after a mark that leads to it has been seen in a word
//!    while its address was protected.
//! 3. A late helper's DCSS can lead to an operation whose owner has returned. So
//!    a helper becomes a *holder* before it creates one, and the last holder
//!    retires the operation. Only an undecided operation gains holders.
//!
//! The safe methods here trust the names that the engine passes to them, so
//! these types must not leave this benchmark.

use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use llx_kcas::raw::{Dcss, Entries, Entry, Operation, Session, Sighting, State, Store};

use super::schemes::{Access, Scheme};

/// One holder, in a status word. The two bits below hold the state.
const HOLDER: u64 = 4;

/// Allocated descriptors of up to `K` entries, reclaimed by `S`.
#[derive(Default)]
pub struct Wasteful<S, const K: usize>(S);

impl<S: Scheme, const K: usize> Store for Wasteful<S, K> {
    type Session<'s>
        = Call<S::Access<'s>, K>
    where
        Self: 's;

    #[inline]
    fn enter(&self) -> Self::Session<'_> {
        Call(self.0.enter())
    }
}

struct Kcas<const K: usize> {
    status: AtomicU64,
    len: usize,
    entries: [Entry; K],
}

pub struct Call<A, const K: usize>(A);

impl<A: Access, const K: usize> Call<A, K> {
    #[inline]
    fn allocate<T: Send>(&self, value: T) -> Record<'_, A, T> {
        Record { access: &self.0, pointer: self.0.allocate(value), _shield: None, retires: true }
    }

    /// Rule 2.
    fn protect<T: Send>(&self, name: u64, sighting: Sighting<'_>) -> Option<Record<'_, A, T>> {
        let pointer = NonNull::new(ptr::with_exposed_provenance_mut(name as usize))?;
        let _shield = Some(self.0.protect(pointer));
        sighting.is_current().then(|| Record { access: &self.0, pointer, _shield, retires: false })
    }
}

impl<A: Access, const K: usize> Session for Call<A, K> {
    type Operation<'a>
        = Held<'a, A, K>
    where
        Self: 'a;
    type Hold<'a>
        = Record<'a, A, Dcss>
    where
        Self: 'a;

    #[inline]
    fn create(&self, entries: &[Entry]) -> Held<'_, A, K> {
        let status = AtomicU64::new(HOLDER | State::Undecided as u64);
        let mut kcas = Kcas { status, len: entries.len(), entries: [(0, 0, 0); K] };
        kcas.entries[..entries.len()].copy_from_slice(entries);
        Held { record: self.allocate(kcas), is_holder: true }
    }

    fn open(&self, name: u64, sighting: Sighting<'_>) -> Option<Held<'_, A, K>> {
        Some(Held { record: self.protect(name, sighting)?, is_holder: false })
    }

    #[inline]
    fn create_dcss(&self, dcss: Dcss) -> (u64, Self::Hold<'_>) {
        let record = self.allocate(dcss);
        (record.name(), record)
    }

    fn open_dcss(&self, name: u64, sighting: Sighting<'_>) -> Option<(Dcss, Self::Hold<'_>)> {
        self.protect(name, sighting).map(|record| (*record.get(), record))
    }
}

/// A descriptor that this thread created or has protected.
pub struct Record<'a, A: Access, T: Send + 'static> {
    access: &'a A,
    pointer: NonNull<T>,
    _shield: Option<A::Shield>,
    retires: bool,
}

impl<A: Access, T: Send> Record<'_, A, T> {
    #[inline]
    fn get(&self) -> &T {
        // SAFETY: either it is protected (rule 2), or we created it, and it is
        // not retired before we let go of it.
        unsafe { self.pointer.as_ref() }
    }

    #[inline]
    fn name(&self) -> u64 {
        self.pointer.as_ptr().expose_provenance() as u64
    }
}

impl<A: Access, T: Send> Drop for Record<'_, A, T> {
    #[inline]
    fn drop(&mut self) {
        if self.retires {
            // SAFETY: only a DCSS's creator or an operation's last holder gets
            // here, and the engine has by then removed every mark that leads here.
            unsafe { self.access.retire(self.pointer) }
        }
    }
}

/// An operation, of which this thread may be a holder (rule 3).
pub struct Held<'a, A: Access, const K: usize> {
    record: Record<'a, A, Kcas<K>>,
    is_holder: bool,
}

impl<A: Access, const K: usize> Held<'_, A, K> {
    /// Adds to the status if the operation is undecided. Otherwise gives its outcome.
    #[inline]
    fn add_if_undecided(&self, amount: u64) -> Result<u64, State> {
        let add = |old| (State::from_low_bits(old) == State::Undecided).then_some(old + amount);
        self.record.get().status.fetch_update(SeqCst, SeqCst, add).map_err(State::from_low_bits)
    }
}

impl<A: Access, const K: usize> Operation for Held<'_, A, K> {
    #[inline]
    fn name(&self) -> u64 {
        self.record.name()
    }

    fn entries(&self) -> Option<Entries> {
        let Kcas { len, entries, .. } = self.record.get();
        Some(Entries::from_slice(&entries[..*len]))
    }

    #[inline]
    fn state(&self) -> Option<State> {
        Some(State::from_low_bits(self.record.get().status.load(SeqCst)))
    }

    #[inline]
    fn decide(&self, outcome: State) -> Option<State> {
        Some(self.add_if_undecided(outcome as u64).err().unwrap_or(outcome))
    }

    fn join(&mut self) -> bool {
        self.is_holder = self.add_if_undecided(HOLDER).is_ok();
        self.is_holder
    }
}

impl<A: Access, const K: usize> Drop for Held<'_, A, K> {
    #[inline]
    fn drop(&mut self) {
        // A sole holder needs no exchange. It is the owner or has outlasted the
        // owner, so the operation is decided or has no locks, and nobody can join.
        let status = &self.record.get().status;
        let is_sole = |status| status / HOLDER == 1;
        self.record.retires = self.is_holder
            && (is_sole(status.load(SeqCst)) || is_sole(status.fetch_sub(HOLDER, SeqCst)));
    }
}
