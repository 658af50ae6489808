//! Boxed keys and values that borrow a ledger, and report to it.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use llx_map::Comparator;

use crate::Codec;

/// A call from the map to its user's code.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Event {
    Compare,
    CloneKey,
    CloneValue,
    DropKey,
    DropValue,
}

type Hook<'a> = NonNull<dyn FnMut(Event) + 'a>;

thread_local! {
    /// Set only within [`intercepting`], and empty while the hook runs.
    static HOOK: Cell<Option<Hook<'static>>> = const { Cell::new(None) };
}

/// Runs `body`, and calls `hook` at each event on this thread, other than those
/// that the hook itself causes. A hook that has panicked is not called again.
pub(super) fn intercepting<E>(hook: &mut dyn FnMut(Event), body: impl FnOnce() -> E) -> E {
    struct Unhook;

    impl Drop for Unhook {
        fn drop(&mut self) {
            HOOK.set(None);
        }
    }

    let _unhook = Unhook;
    // SAFETY: only the lifetime changes, and `_unhook` ends the pointer's use
    // before this call returns.
    HOOK.set(Some(unsafe { std::mem::transmute::<Hook<'_>, Hook<'static>>(NonNull::from(hook)) }));
    body()
}

/// Calls this thread's hook, if it has one.
pub(super) fn notify(event: Event) {
    if let Some(mut hook) = HOOK.take() {
        // SAFETY: `intercepting` is further up this stack, and holds the
        // borrow. Taking the pointer out keeps this call the only one.
        (unsafe { hook.as_mut() })(event);
        HOOK.set(Some(hook));
    }
}

/// How comparisons go wrong.
#[derive(Clone, Copy, Debug)]
pub(super) enum Lie {
    /// One in so many answers is random.
    Sometimes(u64),
    Always(Ordering),
    /// Keys are compared as 16-bit sequence numbers that wrap, so the order has cycles.
    Wrapping,
}

/// Counts events. When it is dropped, every key and value must have been
/// dropped once.
///
/// Its atomics are all relaxed, so that they hide no missing ordering in the map.
#[derive(Default)]
pub(super) struct Ledger {
    counts: [AtomicU64; 5],
    made: AtomicU64,
    /// The sum of the live objects' tags, in which a leak and a double drop do
    /// not cancel out.
    live_tags: AtomicU64,
    /// Makes the order inconsistent.
    pub(super) lie: Option<Lie>,
}

impl Ledger {
    pub(super) fn count(&self, event: Event) -> u64 {
        self.counts[event as usize].load(Relaxed)
    }

    /// How many keys and values have yet to be dropped.
    pub(super) fn live(&self) -> u64 {
        let dropped = self.count(Event::DropKey) + self.count(Event::DropValue);
        self.made.load(Relaxed).checked_sub(dropped).expect("nothing is dropped twice")
    }

    fn record(&self, event: Event) {
        self.counts[event as usize].fetch_add(1, Relaxed);
        notify(event);
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let left = (self.live(), self.live_tags.load(Relaxed));
            assert_eq!(left, (0, 0), "every key and value is dropped once");
        }
    }
}

fn scramble(seed: u64) -> u64 {
    fastrand::Rng::with_seed(seed).u64(..)
}

/// A key or a value.
pub(super) struct Object<'a> {
    number: u64,
    ledger: Option<&'a Ledger>,
    is_key: bool,
    /// Odd, until the object is dropped.
    tag: AtomicU64,
}

impl<'a> Object<'a> {
    fn new(number: u64, ledger: Option<&'a Ledger>, is_key: bool) -> Self {
        let tag = ledger.map_or(1, |ledger| {
            let tag = scramble(ledger.made.fetch_add(1, Relaxed)) | 1;
            ledger.live_tags.fetch_add(tag, Relaxed);
            tag
        });
        Self { number, ledger, is_key, tag: AtomicU64::new(tag) }
    }

    fn number(&self) -> u64 {
        assert!(self.tag.load(Relaxed) % 2 == 1, "a key or value is used after its drop");
        self.number
    }
}

impl Clone for Object<'_> {
    fn clone(&self) -> Self {
        if let Some(ledger) = self.ledger {
            ledger.record(if self.is_key { Event::CloneKey } else { Event::CloneValue });
        }
        Self::new(self.number(), self.ledger, self.is_key)
    }
}

impl Drop for Object<'_> {
    fn drop(&mut self) {
        let tag = self.tag.swap(0, Relaxed);
        assert!(tag % 2 == 1, "a key or value is dropped twice");
        if let Some(ledger) = self.ledger {
            ledger.live_tags.fetch_sub(tag, Relaxed);
            ledger.record(if self.is_key { Event::DropKey } else { Event::DropValue });
        }
    }
}

/// The codec of [`Object`]s, and their comparator.
#[derive(Clone, Copy, Default)]
pub(super) struct Tracked<'a> {
    pub(super) ledger: Option<&'a Ledger>,
    /// The bits that are flipped in a stored key. Only a comparator with the
    /// same mask puts the keys in the order of their numbers.
    pub(super) mask: u64,
}

impl<'a> Comparator<Object<'a>> for Tracked<'a> {
    fn compare(&self, key: &Object<'a>, probe: &Object<'a>) -> Ordering {
        if let Some(ledger) = key.ledger {
            ledger.record(Event::Compare);
            match ledger.lie {
                Some(Lie::Always(answer)) => return answer,
                Some(Lie::Sometimes(period)) => {
                    let random = scramble(ledger.count(Event::Compare));
                    if random.is_multiple_of(period) {
                        return (random / period % 3).cmp(&1);
                    }
                }
                Some(Lie::Wrapping) => {
                    return (key.number().wrapping_sub(probe.number()) as i16).cmp(&0);
                }
                None => {}
            }
        }
        self.key_number(key).cmp(&self.key_number(probe))
    }
}

impl<'a> Codec for Tracked<'a> {
    type Key = Object<'a>;
    type Probe = Object<'a>;
    type Value = Object<'a>;
    type Order = Self;

    fn key(self, number: u64) -> Object<'a> {
        Object::new(number ^ self.mask, self.ledger, true)
    }

    fn value(self, number: u64) -> Object<'a> {
        Object::new(number, self.ledger, false)
    }

    fn key_number(self, key: &Object<'a>) -> u64 {
        key.number() ^ self.mask
    }

    fn value_number(self, value: &Object<'a>) -> u64 {
        value.number()
    }

    fn probe(self, number: u64) -> Object<'a> {
        Object::new(number ^ self.mask, None, true)
    }

    fn order(self) -> Option<Self> {
        (self.mask != 0).then_some(self)
    }
}
