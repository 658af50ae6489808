//! A till that takes deposits until it is closed.
//!
//! A deposit must change the total only if the `closed` flag is clear, and the
//! two are different words. So it puts a handle in place of the total, and then
//! looks at the flag. Whoever meets the handle finishes the deposit, so a slow
//! depositor holds up nobody.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

use weakdesc::{Descriptor, Field, Handle, Invalid, Mutables, Owned, Table, Writer};

/// The tag of a word that holds a handle. Any other word holds twice the total.
const BUSY: u64 = 1;

// The mutable fields. Helpers may see different values of the flag, so the
// first to get here decides for all.
const DECIDED: Field<bool> = Field::at(0);
const ACCEPTED: Field<bool> = Field::after(DECIDED);

/// The immutable fields: the till's word before and after.
pub struct Deposit {
    before: u64,
    after: u64,
}

impl Descriptor for Deposit {
    type View<'a> = (u64, u64);

    fn encode((before, after): (u64, u64), out: &mut Writer<'_>) {
        out.push(before);
        out.push(after);
    }

    fn decode(words: &[u64]) -> Self {
        Self { before: words[0], after: words[1] }
    }
}

pub struct Till {
    word: AtomicU64,
    closed: AtomicBool,
    deposits: Table<Deposit>,
}

impl Till {
    /// `deposits` needs a capacity of two words.
    pub fn new(deposits: Table<Deposit>) -> Self {
        Self { word: AtomicU64::new(0), closed: AtomicBool::new(false), deposits }
    }

    /// Adds `amount`, unless the till is closed.
    pub fn deposit(&self, amount: u64) -> bool {
        self.finish(self.announce(amount))
    }

    /// Refuses all further deposits, and returns the final total.
    pub fn close(&self) -> u64 {
        self.closed.store(true, SeqCst);
        self.settled_word() / 2
    }

    /// Puts a new deposit's handle in the word.
    pub fn announce(&self, amount: u64) -> Owned<'_, Deposit> {
        loop {
            let before = self.settled_word();
            let deposit = self.deposits.create((before, before + 2 * amount), Mutables::ZERO);
            let busy = deposit.handle().to_bits() | BUSY;
            if self.word.compare_exchange(before, busy, SeqCst, SeqCst).is_ok() {
                return deposit;
            }
        }
    }

    /// Gets our own handle out of the word. Only then may it be reused.
    pub fn finish(&self, deposit: Owned<'_, Deposit>) -> bool {
        self.help(deposit.handle());
        deposit.get(ACCEPTED).expect("only its owner reuses a descriptor")
    }

    fn settled_word(&self) -> u64 {
        loop {
            let word = self.word.load(SeqCst);
            if word & BUSY == 0 {
                return word;
            }
            self.help(Handle::from_bits(word));
        }
    }

    fn help(&self, handle: Handle) {
        // An invalid descriptor belongs to a deposit that is over.
        if let Ok(word) = self.decide(handle) {
            self.settle(handle, word);
        }
    }

    /// Works out the word that is to replace `handle`.
    pub fn decide(&self, handle: Handle) -> Result<u64, Invalid> {
        let deposit = self.deposits.open(handle);
        let Deposit { before, after } = deposit.read()?;
        let verdict = Mutables::ZERO.with(DECIDED, true).with(ACCEPTED, !self.closed.load(SeqCst));
        deposit.update(|found| (!found.get(DECIDED)).then_some(verdict))?;
        Ok(if deposit.get(ACCEPTED)? { after } else { before })
    }

    /// However late this comes, it is harmless: the handle does not come back.
    pub fn settle(&self, handle: Handle, word: u64) {
        let _ = self.word.compare_exchange(handle.to_bits() | BUSY, word, SeqCst, SeqCst);
    }
}
