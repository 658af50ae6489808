//! Counts the words of files and folders, from all cores into one map, and
//! prints `count<TAB>word` in order.
//!
//! ```text
//! cargo run --release --example word_index -- [--prefix P] PATH...
//! ```
//!
//! A word is a run of letters with their combining marks, lower-cased and
//! composed (NFC). Text may be UTF-8, UTF-16 or Windows-1252. Inside a folder,
//! links and binary files are skipped.

use std::error::Error;
use std::ffi::OsString;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use llx_abtree::AbTreeMap;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use walkdir::{DirEntry, WalkDir};

const USAGE: &str = "usage: word_index [--prefix P] PATH...";

/// The soft hyphen and the joiners, which change only how a word is drawn.
const INVISIBLE: [char; 4] = ['\u{ad}', '\u{200c}', '\u{200d}', '\u{2060}'];

type Index = AbTreeMap<String, AtomicU64>;

/// Any number of threads may do this at once, and none waits for another.
fn count_words(index: &Index, line: &str) {
    let pinned = index.pin();
    for word in words(line) {
        pinned.get_or_insert_with(normalize(word), AtomicU64::default).fetch_add(1, Relaxed);
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    let follows_a_letter = |c| is_combining_mark(c) || INVISIBLE.contains(&c);
    line.split(move |c: char| !c.is_alphabetic() && !follows_a_letter(c))
        .map(move |run| run.trim_start_matches(follows_a_letter))
        .filter(|word| !word.is_empty())
}

/// The one spelling of `word` that the index holds. Composing comes last, because
/// some letters have a composed form only in lower case.
fn normalize(word: &str) -> String {
    word.to_lowercase().chars().filter(|c| !INVISIBLE.contains(c)).nfc().collect()
}

/// How a word that starts with `prefix` may start in the index, in order. A Greek
/// sigma has one form at the end of a word, and another inside it.
fn beginnings(prefix: &str) -> Vec<String> {
    let prefix = normalize(prefix);
    match prefix.strip_suffix(['ς', 'σ']) {
        Some(stem) => vec![format!("{stem}ς"), format!("{stem}σ")],
        None => vec![prefix],
    }
}

/// The map is ordered, so the words with one prefix are next to each other.
fn print_words(index: &Index, prefix: &str) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    let pinned = index.pin();
    for start in beginnings(prefix) {
        let words = pinned.range(start.clone()..);
        for (word, count) in words.take_while(|(word, _)| word.starts_with(&start)) {
            writeln!(out, "{}\t{word}", count.load(Relaxed))?;
        }
    }
    out.flush()
}

fn main() -> ExitCode {
    let (prefix, paths) = match arguments() {
        Ok(arguments) => arguments,
        Err(error) => {
            eprintln!("word_index: {error}\n{USAGE}");
            return ExitCode::from(2);
        }
    };

    let index = Index::new();
    let entries: Vec<_> = paths.iter().flat_map(WalkDir::new).collect();
    let mut errors: Vec<_> =
        entries.into_par_iter().filter_map(|entry| count_file(&index, entry).err()).collect();

    // A closed pipe only means that the reader has seen enough.
    let printed = print_words(&index, &prefix).err();
    errors.extend(printed.filter(|e| e.kind() != io::ErrorKind::BrokenPipe).map(|e| e.to_string()));
    errors.iter().for_each(|error| eprintln!("word_index: {error}"));
    if errors.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn arguments() -> Result<(String, Vec<OsString>), Box<dyn Error>> {
    let mut args = pico_args::Arguments::from_env();
    if args.contains(["-h", "--help"]) {
        println!("{USAGE}");
        std::process::exit(0);
    }
    let prefix = args.opt_value_from_str("--prefix")?.unwrap_or_default();
    let paths = args.finish();
    match paths.iter().find(|path| path.as_encoded_bytes().starts_with(b"-")) {
        Some(option) => Err(format!("unexpected option {}", option.display()).into()),
        None if paths.is_empty() => Err("no path was given".into()),
        None => Ok((prefix, paths)),
    }
}

fn count_file(index: &Index, entry: walkdir::Result<DirEntry>) -> Result<(), String> {
    let entry = entry.map_err(|error| error.to_string())?;
    let (path, named) = (entry.path(), entry.depth() == 0);
    if entry.file_type().is_file() || (named && !path.is_dir()) {
        let bytes = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
        match decode(&bytes) {
            Some(text) => text.par_lines().for_each(|line| count_words(index, line)),
            None if named => {
                return Err(format!("{}: not text in a known encoding", path.display()));
            }
            None => {}
        }
    }
    Ok(())
}

/// The text in `bytes`, unless they are binary.
fn decode(bytes: &[u8]) -> Option<String> {
    let encoding = Encoding::for_bom(bytes).map_or_else(|| guess_encoding(bytes), |bom| bom.0);
    let text: String = if encoding == UTF_8 {
        // Stray bytes were most likely pasted in from Windows-1252.
        let chunks = bytes.utf8_chunks();
        chunks.flat_map(|c| [c.valid().into(), WINDOWS_1252.decode(c.invalid()).0]).collect()
    } else {
        encoding.decode(bytes).0.into()
    };
    (!text.contains('\0')).then_some(text)
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // UTF-16 pads ASCII, spaces included, with zeros that are all on one side.
    let zeros = |side| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let padded = |side| zeros(side) > bytes.len() / 64 + 4 * zeros(1 - side);
    // A stray byte does not spoil UTF-8, but Windows-1252 is mostly stray bytes.
    let stray = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    let sound = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().matches(|c| c > '\x7f'));
    match (padded(0), padded(1)) {
        (true, _) => UTF_16BE,
        (_, true) => UTF_16LE,
        _ if stray == 0 || sound.count() > stray => UTF_8,
        _ => WINDOWS_1252,
    }
}
