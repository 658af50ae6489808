//! Drawing the tree in Graphviz's DOT language.

use std::collections::VecDeque;
use std::fmt;

/// A longer label is broken into lines. That also keeps each piece within the longest token
/// that `dot` accepts.
const LINE_LENGTH: usize = 40;

/// The picture of the tree under `root`. `open` gives a node's key and children.
/// Nodes are numbered level by level. Nothing recurses, since a tree can be deep.
pub(crate) fn draw<N, K: fmt::Debug>(
    root: Option<N>,
    open: impl Fn(N) -> (K, [Option<N>; 2]),
) -> String {
    let mut out = String::from("digraph {\n  ordering=out\n  edge [arrowsize=0.6]\n");
    let (mut waiting, mut numbered) = (VecDeque::from_iter(root.map(|root| (0_usize, root))), 0);
    while let Some((number, node)) = waiting.pop_front() {
        let (key, children) = open(node);
        out += &format!("  n{number} [label={}]\n", quoted(&format!("{key:?}")));
        if children.iter().all(Option::is_none) {
            continue;
        }
        for child in children {
            numbered += 1;
            out += &format!("  n{number} -> n{numbered}\n");
            match child {
                Some(child) => waiting.push_back((numbered, child)),
                // Draw a dot for the missing child, to show which side the other is on.
                None => out += &format!("  n{numbered} [shape=point]\n"),
            }
        }
    }
    out + "}\n"
}

/// A quoted DOT string that Graphviz displays as `text`.
fn quoted(text: &str) -> String {
    let mut shown = Vec::new();
    for character in text.chars() {
        // SVG cannot represent these characters, so show them as Rust escapes.
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    let lines = shown.chunks(LINE_LENGTH).map(|line| {
        String::from_iter(line).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
    });
    format!("\"{}\"", Vec::from_iter(lines).join(r#"\n" + ""#))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_escaped() {
        assert_eq!(quoted("\"] &lt; \\N\n"), r#""\"] &amp;lt; \\N\\n""#);
        let line = "x".repeat(LINE_LENGTH);
        assert_eq!(quoted(&format!("{line}é")), format!(r#""{line}\n" + "é""#));
        assert_eq!(quoted(""), r#""""#);
    }

    #[test]
    fn an_only_child_keeps_its_side() {
        let picture = draw(Some(1), |key| (key, [None, (key == 1).then_some(2)]));
        let body = Vec::from_iter(picture.lines().skip(3).map(str::trim)).join("; ");
        let expected = r#"n0 [label="1"]; n0 -> n1; n1 [shape=point]; n0 -> n2; n2 [label="2"]; }"#;
        assert_eq!(body, expected);
    }
}
