//! Pictures of trees.

use std::path::Path;
use std::{fmt, fs, thread};

use llx_chromatic::ChromaticSet;

use crate::{SmallSet, list, small};

/// A key whose `Debug` prints its text raw.
#[derive(Clone, Eq, Ord, PartialEq, PartialOrd)]
struct Raw(&'static str);

impl fmt::Debug for Raw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

/// The text of each cell that holds a key.
fn keys(picture: &str) -> Vec<&str> {
    let cells = picture.lines().filter_map(|line| line.trim().strip_prefix("<td>"));
    cells.map(|cell| cell.strip_suffix("</td>").unwrap()).collect()
}

#[test]
fn keys_are_escaped() {
    static LONG: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| "x".repeat(39) + "&&");
    for (key, expected) in [
        ("</td>>];", "&#60;/td&#62;&#62;&#93;;"),
        ("\"&amp;\"", "&#34;&#38;amp;&#34;"),
        (r"\N\", r"\\N\\"),
        ("a\n\0\u{ffff}", r"a\\n\\u{0}\\u{ffff}"),
        ("{é|梨🍐}", "{é|梨🍐}"),
        ("", ""),
        (LONG.as_str(), &*("x".repeat(39) + "&#38;<br/>&#38;")),
    ] {
        assert_eq!(keys(&SmallSet::from_iter([Raw(key)]).to_dot()), [expected]);
    }
}

#[test]
fn every_node_and_key_is_drawn() {
    for len in [0, 1, 5, 100] {
        let mut map = small(0..len);
        let (shape, picture) = (map.check().unwrap(), map.to_dot());
        assert_eq!(picture.matches("<table").count(), shape.nodes);
        assert_eq!(picture.matches(" -> ").count(), shape.nodes - 1);
        let keys = keys(&picture);
        let in_leaves = keys[shape.leaves - 1..].iter().map(|key| key.parse::<u32>().unwrap());
        assert!(in_leaves.eq(0..len));
    }
}

#[test]
fn a_trees_caption_is_drawn() {
    let picture = llx_ravl::RavlSet::from([1_u32, 2, 3]).to_dot();
    assert_eq!(picture.matches(r#"colspan="3">balance 1</td>"#).count(), 1, "{picture}");
}

#[test]
fn a_deep_tree_needs_no_deep_stack() {
    let map = list(3000);
    let draw = thread::Builder::new().stack_size(64 << 10).spawn(move || map.to_dot());
    assert_eq!(draw.unwrap().join().unwrap().matches("<table").count(), 5999);
}

#[test]
fn the_pictures_in_the_guide_are_current() {
    let mut red_black = ChromaticSet::new();
    red_black.extend(1..=6_u32);
    let pictures = [("abtree", small(1..=14).to_dot()), ("chromatic", red_black.to_dot())];
    for (name, picture) in pictures {
        let drawn = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name).with_extension("dot");
        fs::write(&drawn, &picture).unwrap();
        let shown = format!("{}/../../docs/pictures/{name}.dot", env!("CARGO_MANIFEST_DIR"));
        assert!(
            fs::read_to_string(&shown).is_ok_and(|text| text.lines().eq(picture.lines())),
            "copy {drawn:?} to {shown}, and redraw the SVG with `dot -Tsvg`"
        );
    }
}
