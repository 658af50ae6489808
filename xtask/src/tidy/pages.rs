//! No Rust block in a page escapes the tests.

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};

/// What a block may be marked as, if it is not Rust. A list, so that a mistyped
/// `rust` is caught.
const OTHER_LANGUAGES: [&str; 7] = ["console", "csv", "dot", "json", "sh", "text", "toml"];

/// What may follow `rust,`. The compiler still sees such a block.
const COMPILED: [&str; 3] = ["compile_fail", "no_run", "should_panic"];

/// The line and the mark of each fence that opens a block.
pub fn openings(page: &str) -> impl Iterator<Item = (usize, String)> {
    Parser::new(page).into_offset_iter().filter_map(|(event, bytes)| match event {
        Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(mark))) => {
            Some((1 + page[..bytes.start].matches('\n').count(), mark.into_string()))
        }
        _ => None,
    })
}

/// The blocks that are neither compiled nor marked as another language.
pub fn unchecked(page: &str) -> impl Iterator<Item = (usize, String)> {
    openings(page).filter(|(_, mark)| match mark.split_once(',') {
        Some((language, option)) => language != "rust" || !COMPILED.contains(&option),
        None => mark != "rust" && !OTHER_LANGUAGES.contains(&mark.as_str()),
    })
}

pub fn has_rust(page: &str) -> bool {
    openings(page).any(|(_, mark)| mark.starts_with("rust"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ignored_unmarked_or_mistyped_block_is_found() {
        let marks = ["rust", "rust,ignore", "sh", "rs", "rust,no_run", "", "rust,no_run,ignore"];
        let page = marks.map(|mark| format!("  ```{mark}\n  code\n  ```\n")).concat();
        assert_eq!(
            Vec::from_iter(unchecked(&page)),
            [(4, "rust,ignore"), (10, "rs"), (16, ""), (19, "rust,no_run,ignore")]
                .map(|(line, mark)| (line, mark.to_owned()))
        );
        assert!(has_rust(&page) && !has_rust("```sh\nrustc\n```"));
    }

    #[test]
    fn a_fence_inside_a_block_opens_nothing() {
        let page = "````text\n```\n````\n\n> ~~~rs\n> ~~~\n";
        assert_eq!(Vec::from_iter(unchecked(page)), [(5, "rs".to_owned())]);
    }
}
