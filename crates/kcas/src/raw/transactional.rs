//! k-CAS and reads inside a transaction, with no descriptor.
//!
//! A word holds a mark only while some thread is on the fallback path: the owner
//! sees to its claims and locks before it leaves (rule 6), and a helper to its DCSS.
//! So the fast path can take every word for a value.
//!
//! The middle path aborts at a mark, and leaves helping to the fallback. A late
//! helper can place a DCSS after the owner has left, so one that was not counted as
//! being on the fallback path could show a mark to the fast path.

use htm_x86::{Abort, Tx};

use super::mark::Content;
use super::{Engine, Entry, Reused, Sighting};

impl Engine<Reused> {
    /// `entries` has been checked.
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

    /// The caller is in a transaction.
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
