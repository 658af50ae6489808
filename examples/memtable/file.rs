//! The sorted file that a memtable is flushed to.
//!
//! A record is a key, a sequence number and a value. Numbers are little-endian
//! `u64`s, and a byte string follows its length. A tombstone is a length of
//! `u64::MAX`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::store::{Bytes, Version};

const TOMBSTONE: u64 = u64::MAX;

pub fn write<'a>(
    file: File,
    records: impl Iterator<Item = (&'a Version, &'a Bytes)>,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    for (version, value) in records {
        write_bytes(&mut out, Some(&version.key))?;
        out.write_all(&version.sequence.to_le_bytes())?;
        write_bytes(&mut out, (!version.is_tombstone).then_some(value))?;
    }
    out.into_inner()?.sync_all()
}

fn write_bytes(out: &mut impl Write, bytes: Option<&[u8]>) -> io::Result<()> {
    out.write_all(&bytes.map_or(TOMBSTONE, |bytes| bytes.len() as u64).to_le_bytes())?;
    out.write_all(bytes.unwrap_or_default())
}

pub fn read(path: &Path) -> io::Result<Vec<(Version, Bytes)>> {
    let bytes = fs::read(path)?;
    let (mut rest, mut records) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        records.push(read_record(&mut rest).ok_or(io::ErrorKind::InvalidData)?);
    }
    Ok(records)
}

fn read_record(rest: &mut &[u8]) -> Option<(Version, Bytes)> {
    let (key, sequence, value) = (read_bytes(rest)??, read_number(rest)?, read_bytes(rest)?);
    Some((Version { key, sequence, is_tombstone: value.is_none() }, value.unwrap_or_default()))
}

/// Gives `Some(None)` for a tombstone.
fn read_bytes(rest: &mut &[u8]) -> Option<Option<Bytes>> {
    match read_number(rest)? {
        TOMBSTONE => Some(None),
        length => Some(Some(rest.split_off(..usize::try_from(length).ok()?)?.into())),
    }
}

fn read_number(rest: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?))
}
