//! k-CAS and reads inside a transaction, with no descriptor.
//!
//! A word holds a mark only while some thread is on the fallback path: an owner removes its
//! claims and locks before it leaves (k-CAS rule 6), and a helper removes its DCSS. So the
//! fast path can treat every word as a value.
//!
//! The middle path aborts when it finds a mark, and does not help. A late helper can place
//! a DCSS after the operation's owner has left, so a helper that was not counted as being
//! on the fallback path could expose a mark to the fast path.

use htm_x86::{Abort, Tx};

use super::mark::Content;
use super::{Engine, Entry, Reused, Sighting};

impl Engine<Reused> {
    /// Performs a k-CAS inside `tx`. `entries` must have passed `request::check`.
    #[inline]
    pub(crate) fn compare_exchange_in<'t, const MIDDLE: bool>(
        &'t self,
        tx: &Tx<'t>,
        entries: &[Entry],
    ) -> Result<bool, Abort> {
        for &(index, expected, _) in entries {
            if self.load_in::<MIDDLE>(index)? != expected {
                return Ok(false);
            }
        }
        // Writing to a word that is only compared would abort others that compare it.
        for &(index, _, new) in entries.iter().filter(|(_, expected, new)| expected != new) {
            tx.store(&self.words[index], Content::Value(new).bits());
        }
        Ok(true)
    }

    /// Reads a word inside a transaction. On the `MIDDLE` path, a mark aborts it.
    #[inline]
    pub(crate) fn load_in<const MIDDLE: bool>(&self, index: usize) -> Result<u64, Abort> {
        let bits = Sighting::of(&self.words[index]).bits;
        match Content::of(bits) {
            _ if !MIDDLE => Ok(Content::unmarked(bits)),
            Content::Value(value) => Ok(value),
            _ => Err(Abort::Retry),
        }
    }
}
