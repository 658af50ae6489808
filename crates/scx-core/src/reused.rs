//! One descriptor for each thread, rewritten for each SCX.

use std::ptr::with_exposed_provenance_mut;

use debra::{Cooperative, Local};
use smallvec::SmallVec;
use weakdesc::{Descriptor, Field, FieldValue, Handle, Mutables, Ref, Table, Writer};

use crate::Link;
use crate::flavour::{Descriptors, Flavour};
use crate::operation::{Ballot, Operation, Outcome, Swing};

/// The default [`Flavour`]: each thread reuses one weak descriptor.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reused;

const OUTCOME: Field<Outcome> = Field::at(0);
const SWING_WORDS: usize = 3;
const LINK_WORDS: usize = 2;

impl FieldValue for Outcome {
    const BITS: u32 = 2;

    fn to_bits(self) -> u16 {
        self as u16
    }

    fn from_bits(bits: u16) -> Self {
        Outcome::from_bits(bits)
    }
}

/// A helper's copy of an operation.
#[derive(Debug)]
pub struct Copied {
    links: SmallVec<[Link<'static>; 8]>,
    swing: Swing,
}

impl Descriptor for Copied {
    type View<'a> = Operation<'a>;

    #[inline]
    fn encode(Operation { links, swing }: Operation<'_>, out: &mut Writer<'_>) {
        out.push(swing.field.expose_provenance() as u64);
        out.push(swing.old.expose_provenance() as u64);
        out.push(swing.new.expose_provenance() as u64);
        for link in links {
            link.to_words().into_iter().for_each(|word| out.push(word));
        }
    }

    fn decode(words: &[u64]) -> Self {
        let pointer = |index: usize| with_exposed_provenance_mut::<()>(words[index] as usize);
        let swing = Swing { field: pointer(0).cast(), old: pointer(1), new: pointer(2) };
        let (links, _) = words[SWING_WORDS..].as_chunks::<LINK_WORDS>();
        // SAFETY: `encode` wrote these words, and `Pinned::help` follows the
        // links only once it knows that they are protected.
        let links = links.iter().map(|&words| unsafe { Link::from_words(words) }).collect();
        Self { links, swing }
    }
}

impl Ballot for Ref<'_, Copied> {
    #[inline]
    fn name(&self) -> u64 {
        self.handle().to_bits()
    }

    #[inline]
    fn propose(&self, proposal: Outcome) -> Outcome {
        match self.compare_exchange(OUTCOME, Outcome::Undecided, proposal) {
            Ok(Outcome::Undecided) => proposal,
            Ok(decided) => decided,
            Err(_) => Outcome::Undecided,
        }
    }
}

impl Flavour for Reused {}

impl Descriptors for Reused {
    type Table = Table<Copied>;
    type Ballot<'t> = Ref<'t, Copied>;

    #[inline]
    fn table(max_links: usize) -> Self::Table {
        Table::new(max_links.saturating_mul(LINK_WORDS).saturating_add(SWING_WORDS))
    }

    #[inline]
    fn with_new<R: Cooperative>(
        table: &Self::Table,
        _: &mut Local<'_, R>,
        operation: Operation<'_>,
        run: impl FnOnce(&Self::Ballot<'_>) -> bool,
    ) -> bool {
        run(&table.create(operation, Mutables::ZERO))
    }

    unsafe fn with_found(
        table: &Self::Table,
        name: u64,
        help: impl FnOnce(Operation<'_>, &Self::Ballot<'_>),
    ) {
        let descriptor = table.open(Handle::from_bits(name));
        if let Ok(Copied { links, swing }) = descriptor.read() {
            help(Operation { links: &links, swing }, &descriptor);
        }
    }
}
