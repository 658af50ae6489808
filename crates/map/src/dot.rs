//! Drawing a tree in Graphviz's language.

use std::collections::VecDeque;
use std::fmt::{self, Write};

use tree_template::{Node, Schema};

use crate::Balance;

/// A longer text is broken into lines, which also keeps it within the longest
/// token that `dot` reads.
const LINE_LENGTH: usize = 40;

/// Draws the tree under `root`, which must not change meanwhile: pass the root of a snapshot.
pub(crate) fn draw<T: Balance, S: Schema<Key: fmt::Debug, Meta = T::Meta>>(
    root: Node<'_, S>,
) -> String {
    let mut out = String::new();
    write_graph::<T, S>(&mut out, root).expect("a key's `Debug` returned an error");
    out
}

/// Nodes are numbered level by level. Nothing recurses, since a tree can be deep.
fn write_graph<T: Balance, S: Schema<Key: fmt::Debug, Meta = T::Meta>>(
    out: &mut String,
    root: Node<'_, S>,
) -> fmt::Result {
    out.push_str("digraph {\n  ordering=out\n  node [shape=plain]\n  edge [arrowsize=0.6]\n");
    let (mut waiting, mut numbered) = (VecDeque::from([(0_usize, root)]), 0);
    while let Some((number, node)) = waiting.pop_front() {
        writeln!(out, "  n{number} [label=<")?;
        write_table::<T, S>(out, node)?;
        out.push_str("  >]\n");
        for (index, child) in node.children().enumerate() {
            numbered += 1;
            writeln!(out, "  n{number}:c{index}:s -> n{numbered}:n")?;
            waiting.push_back((numbered, child));
        }
    }
    out.push_str("}\n");
    Ok(())
}

/// A leaf's keys, or an internal node's ports with its separators between, under
/// the caption if there is one.
fn write_table<T: Balance, S: Schema<Key: fmt::Debug, Meta = T::Meta>>(
    out: &mut String,
    node: Node<'_, S>,
) -> fmt::Result {
    let colour = if T::is_red(node.meta()) { "red" } else { "black" };
    let fill = if node.is_leaf() { "gray92" } else { "white" };
    write!(out, r#"    <table color="{colour}" bgcolor="{fill}""#)?;
    out.push_str(" border=\"0\" cellborder=\"1\" cellspacing=\"0\"><tr>\n");
    if let Some(caption) = T::caption(node.meta()) {
        let cells = node.key_count() + node.children().len();
        let attributes = format!(r#" border="0" bgcolor="white" colspan="{}""#, cells.max(1));
        write_cell(out, &attributes, format_args!("{caption}"))?;
        out.push_str("    </tr><tr>\n");
    }
    for index in 0..node.degree() {
        if !node.is_leaf() {
            writeln!(out, r#"      <td port="c{index}"></td>"#)?;
        }
        if index < node.key_count() {
            write_cell(out, "", format_args!("{:?}", node.key(index)))?;
        }
    }
    // Graphviz rejects a table with no cell.
    if node.degree() == 0 {
        write_cell(out, r#" width="20" height="20""#, format_args!(""))?;
    }
    out.push_str("    </tr></table>\n");
    Ok(())
}

fn write_cell(out: &mut String, attributes: &str, text: fmt::Arguments<'_>) -> fmt::Result {
    write!(out, "      <td{attributes}>")?;
    Escaped { out, column: 0 }.write_fmt(text)?;
    out.write_str("</td>\n")
}

/// Writes text so that Graphviz shows it as it is.
struct Escaped<'a> {
    out: &'a mut String,
    column: usize,
}

impl Write for Escaped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|character| self.write_char(character))
    }

    fn write_char(&mut self, character: char) -> fmt::Result {
        // XML has no way to spell these, so they appear as Rust spells them.
        if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') {
            return character.escape_default().try_for_each(|part| self.write_char(part));
        }
        if self.column == LINE_LENGTH {
            self.out.push_str("<br/>");
            self.column = 0;
        }
        self.column += 1;
        match character {
            '&' | '<' | '>' | '"' | ']' => write!(self.out, "&#{};", u32::from(character)),
            // Graphviz reads `\N` and the like as placeholders, such as the name of the node.
            '\\' => self.out.write_str(r"\\"),
            _ => self.out.write_char(character),
        }
    }
}
