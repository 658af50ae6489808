//! A descriptor's immutable fields: encoding a user's type as words, and decoding it.

use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;

/// The immutable fields of a descriptor. The implementing type is the copy that a helper
/// makes of them.
pub trait Descriptor: Sized {
    /// The same fields in the form in which the owner supplies them, usually borrowed.
    type View<'a>
    where
        Self: 'a;

    /// Writes the fields as words, as many as this operation needs.
    fn encode(view: Self::View<'_>, out: &mut Writer<'_>);

    /// Rebuilds the fields. `words` is exactly what one completed call of
    /// [`encode`](Self::encode) wrote to this table, never a mixture of two.
    fn decode(words: &[u64]) -> Self;
}

/// Receives the encoded words of a descriptor that is being created.
#[derive(Debug)]
pub struct Writer<'t> {
    words: &'t [AtomicU64],
    len: usize,
}

impl<'t> Writer<'t> {
    #[inline]
    pub(crate) fn new(words: &'t [AtomicU64]) -> Self {
        Self { words, len: 0 }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Appends a word.
    ///
    /// # Panics
    ///
    /// If the descriptor already has the table's capacity in words.
    #[inline]
    pub fn push(&mut self, word: u64) {
        let Some(next) = self.words.get(self.len) else { overflow(self.words.len()) };
        // Relaxed: `Slot::rewrite` orders this store, with a fence before it and a Release
        // store after it.
        next.store(word, Relaxed);
        self.len += 1;
    }
}

#[cold]
fn overflow(capacity: usize) -> ! {
    panic!("the descriptor is longer than its table's capacity of {capacity} words")
}
