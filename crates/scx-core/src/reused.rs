//! One descriptor for each thread, rewritten for each SCX.

use std::ptr::with_exposed_provenance_mut;

use debra::{Cooperative, Local};
use smallvec::SmallVec;
use weakdesc::{Descriptor, Field, Handle, Mutables, Ref, Table, Writer};

use crate::Link;
use crate::flavour::{Descriptors, Flavour};
use crate::operation::{DescriptorRef, FieldChange, Outcome, ScxArgs};

/// The default [`Flavour`]: each thread reuses one weak descriptor.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reused;

const OUTCOME: Field<Outcome> = Field::at(0);
const CHANGE_WORDS: usize = 3;
const LINK_WORDS: usize = 2;

/// A helper's copy of an SCX's arguments.
#[derive(Debug)]
pub struct CopiedArgs {
    links: SmallVec<[Link<'static>; 8]>,
    change: FieldChange,
}

impl Descriptor for CopiedArgs {
    type View<'a> = ScxArgs<'a>;

    #[inline(always)]
    fn encode(ScxArgs { links, change }: ScxArgs<'_>, out: &mut Writer<'_>) {
        out.push(change.field.expose_provenance() as u64);
        out.push(change.old.expose_provenance() as u64);
        out.push(change.new.expose_provenance() as u64);
        for link in links {
            link.to_words().into_iter().for_each(|word| out.push(word));
        }
    }

    fn decode(words: &[u64]) -> Self {
        let pointer = |index: usize| with_exposed_provenance_mut::<()>(words[index] as usize);
        let change = FieldChange { field: pointer(0).cast(), old: pointer(1), new: pointer(2) };
        let (links, _) = words[CHANGE_WORDS..].as_chunks::<LINK_WORDS>();
        // SAFETY: `encode` wrote these words with `to_words`, and `Pinned::help` follows
        // the links only once it knows that their records are protected.
        let links = links.iter().map(|&words| unsafe { Link::from_words(words) }).collect();
        Self { links, change }
    }
}

impl DescriptorRef for Ref<'_, CopiedArgs> {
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
    type Table = Table<CopiedArgs>;
    type DescriptorRef<'t> = Ref<'t, CopiedArgs>;

    #[inline]
    fn table(max_links: usize) -> Self::Table {
        Table::new(max_links.saturating_mul(LINK_WORDS).saturating_add(CHANGE_WORDS))
    }

    #[inline(always)]
    fn with_new<R: Cooperative>(
        table: &Self::Table,
        _: &mut Local<'_, R>,
        args: ScxArgs<'_>,
        run: impl FnOnce(&Self::DescriptorRef<'_>) -> bool,
    ) -> bool {
        run(&table.create(args, Mutables::ZERO))
    }

    unsafe fn with_found(
        table: &Self::Table,
        name: u64,
        help: impl FnOnce(ScxArgs<'_>, &Self::DescriptorRef<'_>),
    ) {
        let descriptor = table.open(Handle::from_bits(name));
        if let Ok(CopiedArgs { links, change }) = descriptor.read() {
            help(ScxArgs { links: &links, change }, &descriptor);
        }
    }
}
