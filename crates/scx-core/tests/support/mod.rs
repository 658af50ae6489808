//! Registers that count up by SCX, shared by the tests, models and freeze tests.

#![allow(dead_code, reason = "each test binary uses a part")]

use std::ptr::without_provenance_mut;

use debra::Debra;
use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Domain, Flavour, Link, Llx, OnInstall, Pinned, Record, Swing, Update};

/// Runs each of the named generic functions as a test under every flavour.
macro_rules! under_each_flavour {
    ($($test:ident),* $(,)?) => {
        mod reused {
            $(#[test] fn $test() { super::$test::<scx_core::Reused>() })*
        }
        #[cfg(feature = "wasteful")]
        mod wasteful {
            $(#[test] fn $test() { super::$test::<scx_core::Wasteful>() })*
        }
    };
}

/// A record whose field holds a number that only grows, so no value comes back.
#[derive(Default)]
pub struct Register {
    pub record: Record,
    field: AtomicPtr<()>,
}

/// A successful LLX of a register.
#[derive(Clone, Copy)]
pub struct Seen<'r> {
    register: &'r Register,
    pub link: Link<'r>,
    pub value: usize,
}

impl Register {
    pub fn value(&self) -> usize {
        self.field.load(Acquire).addr()
    }
}

impl Seen<'_> {
    pub fn finalizing(self) -> Self {
        Self { link: self.link.finalizing(), ..self }
    }
}

/// A domain and its registers, which are never freed before it.
pub struct Bank<F: Flavour, H = ()> {
    pub domain: Domain<Debra, F, H>,
    pub registers: Vec<Register>,
}

impl<F: Flavour> Bank<F> {
    pub fn new(len: usize) -> Self {
        Self::with_hook(len, ())
    }
}

impl<F: Flavour, H: OnInstall> Bank<F, H> {
    pub fn with_hook(len: usize, hook: H) -> Self {
        let registers = (0..len).map(|_| Register::default()).collect();
        Self { domain: Domain::with_hook(len, hook), registers }
    }

    pub fn llx(&self, pinned: &Pinned<'_, Debra, F, H>, index: usize) -> Llx<'_, usize> {
        let register = &self.registers[index];
        pinned.llx(&register.record, || register.value())
    }

    pub fn see(&self, pinned: &Pinned<'_, Debra, F, H>, index: usize) -> Option<Seen<'_>> {
        let (link, value) = self.llx(pinned, index).snapshot()?;
        Some(Seen { register: &self.registers[index], link, value })
    }

    /// An SCX that depends on all of `seen`, and writes `new` to `seen[target]`.
    pub fn scx(
        &self,
        pinned: &Pinned<'_, Debra, F, H>,
        seen: &[Seen<'_>],
        target: usize,
        new: usize,
    ) -> bool {
        let links: Vec<_> = seen.iter().map(|seen| seen.link).collect();
        let Seen { register, value, .. } = seen[target];
        assert!(new > value);
        let (old, new) = (without_provenance_mut(value), without_provenance_mut(new));
        let update = Update { links: &links, field: &register.field, old, new };
        // SAFETY: the registers live as long as their one domain, each is linked
        // once, values only grow, and no hook here follows them as pointers.
        unsafe { pinned.scx(&mut self.domain.garbage().local(), update) }
    }

    /// One attempt to set register `indices[target]` to one more than the
    /// largest of `indices`. Gives the value that it wrote.
    pub fn raise(&self, indices: &[usize], target: usize) -> Option<usize> {
        let guard = self.domain.pin();
        let seen: Vec<_> =
            indices.iter().map(|&index| self.see(&guard, index)).collect::<Option<_>>()?;
        let new = seen.iter().map(|seen| seen.value + 1).max()?;
        self.scx(&guard, &seen, target, new).then_some(new)
    }

    /// An SCX that depends on all of `seen`, and writes `new` to each of the first `count`.
    pub fn scx_many(
        &self,
        pinned: &Pinned<'_, Debra, F, H>,
        seen: &[Seen<'_>],
        count: usize,
        new: usize,
    ) -> bool {
        let links: Vec<_> = seen.iter().map(|seen| seen.link).collect();
        let swings =
            Vec::from_iter(seen[..count].iter().map(|&Seen { register, value, .. }| {
                assert!(new > value);
                let (old, new) = (without_provenance_mut(value), without_provenance_mut(new));
                Swing { field: &register.field, old, new }
            }));
        // SAFETY: as in `scx`. The tests repeat a register only after the first `count`, in the
        // order of its LLXs, and do not finalize it.
        unsafe { pinned.scx_many(&mut self.domain.garbage().local(), &links, &swings) }
    }

    /// As [`raise`](Self::raise), for the first `count` of `indices` at once.
    pub fn raise_many(&self, indices: &[usize], count: usize) -> Option<usize> {
        let guard = self.domain.pin();
        let seen: Vec<_> =
            indices.iter().map(|&index| self.see(&guard, index)).collect::<Option<_>>()?;
        let new = seen.iter().map(|seen| seen.value + 1).max()?;
        self.scx_many(&guard, &seen, count, new).then_some(new)
    }

    /// The registers' values, `None` if finalized. No SCX may be in progress,
    /// so a register that is still frozen is a failure.
    pub fn at_rest(&self) -> Vec<Option<usize>> {
        let guard = self.domain.pin();
        let value = |(index, register): (usize, &Register)| {
            let finalized = register.record.is_finalized();
            (!finalized).then(|| self.see(&guard, index).expect("a record was left frozen").value)
        };
        self.registers.iter().enumerate().map(value).collect()
    }
}
