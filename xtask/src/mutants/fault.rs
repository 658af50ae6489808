//! A seeded fault, and the test that must catch it.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use serde::Deserialize;

use crate::syntax;

/// A small change to the source that breaks a guarantee.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub name: String,
    /// The file, from `crates/`.
    pub file: String,
    /// Text that the file has once, on the first line of the item to change.
    pub item: String,
    /// Text that the item has once, and what replaces it.
    pub edit: [String; 2],
    pub check: Check,
}

/// Some tests of one target, built with all of their package's features.
#[derive(Default, Deserialize, Eq, Hash, PartialEq)]
pub struct Check {
    /// The package's folder in `crates/`.
    pub folder: String,
    /// An integration test, or `lib`. The names `loom` and `steps` choose the build.
    pub target: String,
    /// A part of the tests' names. Ignored tests count too.
    pub filter: String,
}

/// The folder with a TOML file of faults for each crate, from the workspace's root.
pub const FOLDER: &str = "xtask/faults";

/// Every seeded fault, in the order of the files' names.
pub fn all() -> Result<Vec<Fault>, String> {
    #[derive(Deserialize)]
    struct List {
        fault: Vec<Fault>,
    }

    let read =
        |path: &Path| -> crate::Result<List> { Ok(toml::from_str(&fs::read_to_string(path)?)?) };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(FOLDER);
    let entries = fs::read_dir(&folder).map_err(|error| format!("{FOLDER}: {error}"))?;
    let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    paths.sort();
    let mut faults = Vec::new();
    for path in paths {
        faults.extend(read(&path).map_err(|error| format!("{}: {error}", path.display()))?.fault);
    }
    Ok(faults)
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}: {}", self.folder, self.target, self.filter)
    }
}

impl Fault {
    /// The file, from the workspace's root.
    pub fn path(&self) -> PathBuf {
        Path::new("crates").join(&self.file)
    }

    /// `text` with the fault in it, or why that cannot be done.
    pub fn apply(&self, text: &str) -> Result<String, String> {
        let [old, new] = &self.edit;
        let place = only_place(text, &self.item, "the file")?;
        let end = syntax::end_of_item(text, place..place + self.item.len())?;
        // The docs and attributes above the named line are left out, as they may quote the code.
        let line = text[..place].rfind('\n').map_or(0, |newline| newline + 1);
        let start = line + only_place(&text[line..end], old, &format!("`{}`", self.item))?;
        Ok([&text[..start], new, &text[start + old.len()..]].concat())
    }
}

fn only_place(text: &str, wanted: &str, whole: &str) -> Result<usize, String> {
    match Vec::from_iter(text.match_indices(wanted))[..] {
        [(place, _)] => Ok(place),
        ref places => Err(format!("{whole} has `{wanted}` {} times, not once", places.len())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "const A: u8 = 1;\nimpl X {\n    fn one(\n        a: u8,\n    ) {\n        \
                        if a { f(1); }\n\n        g();\n    }\n\n    fn two() {\n        g();\n        \
                        h();\n        h();\n    }\n}\n";

    fn apply(item: &str, edit: [&str; 2]) -> Result<String, String> {
        Fault { item: item.into(), edit: edit.map(String::from), ..Fault::default() }.apply(TEXT)
    }

    #[test]
    fn only_the_named_item_changes() {
        assert_eq!(apply("fn one(", ["g();", ""]), Ok(TEXT.replacen("g();", "", 1)));
        assert_eq!(apply("const A", ["1", "2"]), Ok(TEXT.replacen("1", "2", 1)));
    }

    #[test]
    fn an_item_is_found_whatever_its_layout_and_inside_a_macro() {
        let edit = ["g()", "h()"].map(String::from);
        let fault = Fault { item: "fn one(".into(), edit, ..Fault::default() };
        for text in [
            "/// Calls g(), naïvely.\nfn one() {\nf();\nHERE; } fn two() { g() }",
            "cfg_if! { if #[cfg(a)] { fn one() { HERE } fn two() { g() } } }",
            "macro_rules! m { ($t:ty) => { impl $t { fn one() { HERE } fn two() { g() } } } }",
        ] {
            assert_eq!(fault.apply(&text.replace("HERE", "g()")), Ok(text.replace("HERE", "h()")));
        }
    }

    #[test]
    fn text_that_is_missing_or_ambiguous_does_not_apply() {
        let why = |item, old| apply(item, [old, ""]).unwrap_err();
        assert_eq!(why("fn one(", "h();"), "`fn one(` has `h();` 0 times, not once");
        assert_eq!(why("fn two(", "h();"), "`fn two(` has `h();` 2 times, not once");
        assert_eq!(why("fn ", "g();"), "the file has `fn ` 2 times, not once");
    }
}
