//! The sorted file that a memtable is flushed to.
//!
//! A record is a key, a sequence number and a value. Numbers are little-endian
//! `u64`s, and a byte string follows its length. A tombstone is a length of
//! `u64::MAX`.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::store::{Value, Version};

const TOMBSTONE: u64 = u64::MAX;

pub fn write<'a>(
    file: File,
    records: impl Iterator<Item = (&'a Version, &'a Value)>,
) -> io::Result<()> {
    let mut out = BufWriter::new(file);
    for (version, value) in records {
        write_bytes(&mut out, Some(&version.key))?;
        out.write_all(&version.sequence.0.to_le_bytes())?;
        write_bytes(&mut out, value.as_deref())?;
    }
    out.into_inner()?.sync_all()
}

fn write_bytes(out: &mut impl Write, bytes: Option<&[u8]>) -> io::Result<()> {
    out.write_all(&bytes.map_or(TOMBSTONE, |bytes| bytes.len() as u64).to_le_bytes())?;
    out.write_all(bytes.unwrap_or_default())
}

pub fn read(path: &Path) -> io::Result<Vec<(Version, Value)>> {
    let bytes = fs::read(path)?;
    let (mut rest, mut records) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        records.push(read_record(&mut rest).ok_or(io::ErrorKind::InvalidData)?);
    }
    Ok(records)
}

fn read_record(rest: &mut &[u8]) -> Option<(Version, Value)> {
    let version = Version { key: read_bytes(rest)??, sequence: Reverse(read_number(rest)?) };
    Some((version, read_bytes(rest)?))
}

fn read_bytes(rest: &mut &[u8]) -> Option<Value> {
    match read_number(rest)? {
        TOMBSTONE => Some(None),
        length => Some(Some(rest.split_off(..usize::try_from(length).ok()?)?.into())),
    }
}

fn read_number(rest: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(rest.split_off(..8)?.try_into().ok()?))
}
