//! `word_index` on real files.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{example, finish, scratch};

const TEXT: &str = "The café’s “Œuvre”: the CAFÉ, the\nend2end – naïve\n";
const COUNTS: &str = "2\tcafé\n2\tend\n1\tnaïve\n1\ts\n3\tthe\n1\tœuvre\n";

fn folder_with(test: &str, files: &[(&str, &[u8])]) -> PathBuf {
    let folder = scratch(test);
    for (name, bytes) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

fn run(folder: &Path, args: &[&str]) -> (i32, String, String) {
    finish(example("word_index").current_dir(folder).args(args))
}

fn success(stdout: &str) -> (i32, String, String) {
    (0, stdout.to_owned(), String::new())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_encoding_gives_the_same_counts() {
    let marked = format!("\u{feff}{TEXT}");
    let crlf = TEXT.replace('\n', "\r\n");
    let files: [(&str, &[u8]); 9] = [
        ("clean", TEXT.as_bytes()),
        ("bom", marked.as_bytes()),
        ("crlf", crlf.as_bytes()),
        ("stray-byte", &[TEXT.strip_suffix("ïve\n").unwrap().as_bytes(), b"\xefve"].concat()),
        ("le-bom", &utf16(&marked, u16::to_le_bytes)),
        ("be-bom", &utf16(&marked, u16::to_be_bytes)),
        ("le", &utf16(&crlf, u16::to_le_bytes)),
        ("be", &utf16(TEXT, u16::to_be_bytes)),
        ("1252", b"The caf\xe9\x92s \x93\x8cuvre\x94: the CAF\xc9, the\nend2end \x96 na\xefve\n"),
    ];
    let folder = folder_with("encodings", &files);
    for (name, _) in files {
        assert_eq!(run(&folder, &[name]), success(COUNTS), "{name}");
    }
}

#[test]
fn unmarked_utf16_need_not_be_latin() {
    let folder = folder_with("cyrillic", &[("a", &utf16("Привет мир\n", u16::to_le_bytes))]);
    assert_eq!(run(&folder, &["a"]), success("1\tмир\n1\tпривет\n"));
}

#[test]
fn the_prefix_is_lower_cased_and_selects_a_range() {
    let folder = folder_with("prefix", &[("a", "éa éb ébène Éboulis éc zèbre".as_bytes())]);
    assert_eq!(run(&folder, &["--prefix", "ÉB", "a"]), success("1\téb\n1\téboulis\n1\tébène\n"));
    assert_eq!(run(&folder, &["a", "--prefix=q"]), success(""));
}

/// Counts `text`, and checks the words that start with `prefix`.
fn check(test: &str, text: &str, prefix: &str, counts: &str) {
    let folder = folder_with(test, &[("a", text.as_bytes())]);
    assert_eq!(run(&folder, &["--prefix", prefix, "a"]), success(counts), "{text}, {prefix}");
}

#[test]
fn every_spelling_of_a_word_with_marks_is_one_word() {
    for (text, word) in [
        ("nai\u{308}ve na\u{ef}ve", "na\u{ef}ve"),
        ("हिन्दी हिन्दी", "हिन्दी"),
        // A nukta, whose composed letter is not the normal form.
        ("\u{95b}रा \u{91c}\u{93c}रा", "\u{91c}\u{93c}रा"),
        // Two marks, in either order.
        ("vie\u{302}\u{323}t vie\u{323}\u{302}t", "vi\u{1ec7}t"),
        ("\u{1112}\u{1161}\u{11ab} \u{d55c}", "\u{d55c}"),
        ("\u{304b}\u{3099}き \u{304c}き", "\u{304c}き"),
        // Lower-casing makes a mark, and makes a pair that composes.
        ("\u{130}z I\u{307}z", "i\u{307}z"),
        ("J\u{30c}a \u{1f0}a", "\u{1f0}a"),
        // A soft hyphen and the joiners change only how a word is drawn.
        ("hy\u{ad}phen hyphen", "hyphen"),
        ("क्\u{200d}षमा क्\u{200c}षमा", "क्षमा"),
    ] {
        check("marks", text, "", &format!("2\t{word}\n"));
    }
}

#[test]
fn a_mark_without_a_letter_is_no_part_of_a_word() {
    check(
        "bare",
        "\u{308} a=\u{338}a\n\u{301}a \u{2764}\u{fe0f}a \u{ad}\u{301}a \u{ad}",
        "",
        "5\ta\n",
    );
}

#[test]
fn the_prefix_may_be_composed_or_not() {
    let text = "nai\u{308}ve na\u{ef}f nail";
    for prefix in ["na\u{ef}", "nai\u{308}", "NAI\u{308}"] {
        check("composed", text, prefix, "1\tna\u{ef}f\n1\tna\u{ef}ve\n");
    }
    check("composed", text, "nai", "1\tnail\n");
}

#[test]
fn a_sigma_that_ends_the_prefix_need_not_end_the_word() {
    for prefix in ["ΠΡΟΣ", "προς", "προσ"] {
        check("sigma", "ΠΡΟΣ προς προσοχή προτού", prefix, "2\tπρος\n1\tπροσοχή\n");
    }
}

#[test]
fn marks_stay_with_their_letters_when_threads_share_a_file() {
    let text = "nai\u{308}ve cafe\u{301}\r\n".repeat(5000);
    let folder =
        folder_with("shared", &[("a", text.as_bytes()), ("b", &utf16(&text, u16::to_le_bytes))]);
    assert_eq!(run(&folder, &["."]), success("10000\tcaf\u{e9}\n10000\tna\u{ef}ve\n"));
}

#[test]
fn no_count_is_lost_between_threads() {
    let word = |n: u8| String::from_utf8(vec![b'a' + n / 26, b'a' + n % 26]).unwrap();
    let text = (0..=255).map(|n| word(n) + "\n").collect::<String>().repeat(100);
    let files = ["a", "b", "c/d", "c/e/f"].map(|name| (name, text.as_bytes()));
    let expected: String = (0..=255).map(|n| format!("400\t{}\n", word(n))).collect();
    assert_eq!(run(&folder_with("threads", &files), &["."]), success(&expected));
}

#[test]
fn an_unreadable_path_is_named_and_the_rest_is_counted() {
    let folder = folder_with("unreadable", &[("a", TEXT.as_bytes())]);
    let (code, stdout, stderr) = run(&folder, &["missing.txt", "a"]);
    assert_eq!((code, stdout.as_str()), (1, COUNTS));
    assert!(stderr.contains("missing.txt"), "{stderr}");
}

#[test]
fn a_binary_file_is_skipped_in_a_folder_and_an_error_when_named() {
    let png = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01";
    let folder = folder_with("binary", &[("a", b"word"), ("empty", b""), ("image.png", png)]);
    assert_eq!(run(&folder, &["."]), success("1\tword\n"));
    assert_eq!(run(&folder, &["empty"]), success(""));
    let (code, stdout, stderr) = run(&folder, &["image.png"]);
    assert_eq!((code, stdout.as_str()), (1, ""));
    assert!(stderr.contains("image.png: not text"), "{stderr}");
}

#[cfg(unix)]
#[test]
fn links_are_followed_only_when_named() {
    let folder = folder_with("links", &[("dir/a", b"word")]);
    for (target, link) in [(".", "dir/loop"), ("a", "dir/b"), ("knot", "dir/knot")] {
        std::os::unix::fs::symlink(target, folder.join(link)).unwrap();
    }
    for path in ["dir", "dir/loop", "dir/b"] {
        assert_eq!(run(&folder, &[path]), success("1\tword\n"), "{path}");
    }
    let (code, _, stderr) = run(&folder, &["dir/knot"]);
    assert!(code == 1 && stderr.contains("dir/knot"), "{stderr}");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = folder_with("pipe", &[("a", TEXT.as_bytes())]);
    let (_, writer) = io::pipe().unwrap();
    assert_eq!(finish(example("word_index").arg(folder).stdout(writer)), success(""));
}

#[test]
fn bad_arguments_get_the_usage() {
    let folder = scratch("usage");
    for args in [&[][..], &["--prefix"], &["--prefx", "a", "."]] {
        let (code, _, stderr) = run(&folder, args);
        assert!(code == 2 && stderr.contains("usage:"), "{args:?}: {stderr}");
    }
}
