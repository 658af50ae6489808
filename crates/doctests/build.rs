//! Turns the documentation pages into tests, so that a new one cannot be left out.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};

/// The one page whose blocks form a single program, and do not each stand alone.
const TUTORIAL: &str = "docs/write-a-tree.md";

fn main() {
    let folder = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let (root, out) = (folder("CARGO_MANIFEST_DIR").join("../.."), folder("OUT_DIR"));
    let mut pages = vec![PathBuf::from("README.md"), PathBuf::from("CONTRIBUTING.md")];
    println!("cargo::rerun-if-changed=../../docs");
    find_pages(&root, Path::new("docs"), &mut pages);
    pages.retain(|page| page != Path::new(TUTORIAL));
    pages.sort();

    let mut modules = String::new();
    for page in pages {
        let name = page.to_string_lossy().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let (name, path) = (name.to_lowercase(), Path::new("/../..").join(page));
        let text = format!("include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))");
        writeln!(modules, "#[cfg(doctest)] #[doc = {text}] mod {name} {{}}")
            .expect("it is a string");
    }
    let tutorial = fs::read_to_string(root.join(TUTORIAL)).expect("the tutorial is readable");
    for (file, text) in [("pages.rs", modules), ("write-a-tree.rs", program(&tutorial))] {
        fs::write(out.join(file), text).expect("`OUT_DIR` is writable");
    }
}

fn find_pages(root: &Path, folder: &Path, pages: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(root.join(folder)).expect("the docs are readable") {
        let path = folder.join(entry.expect("the docs are readable").file_name());
        if root.join(&path).is_dir() {
            find_pages(root, &path, pages);
        } else if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
}

/// The page's Rust. Other lines become blank, so that an error has the page's
/// line number.
fn program(page: &str) -> String {
    let (mut code, mut is_rust) = (String::new(), false);
    for (event, bytes) in Parser::new(page).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(mark))) => {
                is_rust = mark.starts_with("rust");
            }
            Event::End(TagEnd::CodeBlock) => is_rust = false,
            Event::Text(text) if is_rust => {
                let lines = |text: &str| text.matches('\n').count();
                code += &"\n".repeat(lines(&page[..bytes.start]).saturating_sub(lines(&code)));
                code += &text;
            }
            _ => {}
        }
    }
    assert!(code.contains("#[test]"), "found no test in {TUTORIAL}");
    code
}
