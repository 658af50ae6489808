//! A descriptor that is just its words, and some fields for it.

use weakdesc::{Descriptor, Field, Writer};

pub const FLAG: Field<bool> = Field::at(0);
pub const COUNT: Field<u8> = Field::after(FLAG);

#[derive(Debug, PartialEq)]
pub struct List(pub Vec<u64>);

impl Descriptor for List {
    type View<'a> = &'a [u64];

    fn encode(words: &[u64], out: &mut Writer<'_>) {
        words.iter().for_each(|&word| out.push(word));
    }

    /// Every test writes n copies of the number n, so torn words show.
    fn decode(words: &[u64]) -> Self {
        assert!(words.iter().all(|&word| word == words.len() as u64), "torn: {words:?}");
        Self(words.to_vec())
    }
}
