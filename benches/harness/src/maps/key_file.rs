//! A user's own keys: one a line, taken as they are, spaces included.

use std::fs;

use encoding_rs::{Encoding, UTF_8};

use crate::Result;

/// The distinct lines of a file, in order. There are at least two.
pub fn read(path: &str) -> Result<Vec<String>> {
    if !fs::metadata(path).map_err(|error| error.to_string())?.is_file() {
        return Err("not a regular file, which every trial must be able to read again".to_owned());
    }
    parse(&fs::read(path).map_err(|error| error.to_string())?)
}

fn parse(bytes: &[u8]) -> Result<Vec<String>> {
    let text = decode(bytes)?;
    // A carriage return ends a line only in a file that has no line feed.
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
    let mut lines: Vec<_> =
        text.trim_start_matches('\u{feff}').lines().map(str::to_owned).collect();
    lines.sort_unstable();
    lines.dedup();
    match lines.len() {
        0 => Err("the file is empty; it should have one key a line".to_owned()),
        1 => Err("there are fewer than two distinct lines; put one key on each".to_owned()),
        _ => Ok(lines),
    }
}

/// UTF-8, or what a byte-order mark says. Any guess could merge or reorder keys.
fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("the file is UTF-32; convert it with `iconv -f UTF-32 -t UTF-8`".to_owned());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    if mark == 0 && is_wide(bytes) {
        return Err("every other byte is zero, as in UTF-16 with no byte-order mark; \
                    convert it, for example with `iconv -f UTF-16LE -t UTF-8`"
            .to_owned());
    }
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if is_malformed {
        let before = match str::from_utf8(bytes) {
            Err(error) if encoding == UTF_8 => &bytes[..error.valid_up_to()],
            _ => text.split('\u{fffd}').next().unwrap_or_default().as_bytes(),
        };
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        return Err(format!(
            "line {line} is not {}; convert the file, for example with \
             `iconv -f WINDOWS-1252 -t UTF-8`, or write binary keys in hex",
            encoding.name()
        ));
    }
    Ok(text.into_owned())
}

/// Whether most of the even bytes, or of the odd ones, are zero.
fn is_wide(bytes: &[u8]) -> bool {
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    zeros(0).max(zeros(1)) * 8 > bytes.len() * 3
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn the_way_a_file_was_saved_does_not_change_its_keys() {
        for bytes in [
            "pear\nfig\nébène\n".into(),
            "pear\nfig\nébène".into(),
            "pear\nfig\npear\nébène\nfig\n".into(),
            "\u{feff}pear\r\nfig\r\nébène\r\n".into(),
            "pear\rfig\rébène\r".into(),
            utf16("\u{feff}pear\r\nfig\r\nébène\r\n", u16::to_le_bytes),
            utf16("\u{feff}pear\nfig\nébène\n", u16::to_be_bytes),
        ] {
            assert_eq!(parse(&bytes).unwrap(), ["fig", "pear", "ébène"], "{bytes:?}");
        }
    }

    #[test]
    fn a_key_keeps_its_spaces_and_may_be_empty() {
        assert_eq!(parse(b"a \n\na\na\0b\n").unwrap(), ["", "a", "a\0b", "a "]);
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        for (bytes, expected) in [
            (b"pear\nfig\n\xe9b\xe8ne\n".to_vec(), "line 3 is not UTF-8"),
            (b"\xff\xfea\0\n\0\0\xd8".to_vec(), "line 2 is not UTF-16LE"),
            (utf16("pear\nfig\n", u16::to_le_bytes), "no byte-order mark"),
            (b"\xff\xfe\0\0a\0\0\0".to_vec(), "UTF-32"),
            (b"fig\nfig\n".to_vec(), "fewer than two"),
            (b"\xef\xbb\xbf".to_vec(), "empty"),
            (Vec::new(), "empty"),
        ] {
            let error = parse(&bytes).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
        assert!(read(env!("CARGO_MANIFEST_DIR")).unwrap_err().contains("not a regular file"));
    }
}
