//! Every public method of a map or set has an example.

/// The line and the name of each that has none. A type counts if its name ends in
/// `Map` or `Set`, or is one of `views`.
pub fn missing<'t>(text: &'t str, views: &[&str]) -> Vec<(usize, &'t str)> {
    let lines = Vec::from_iter(text.lines());
    let (mut is_map, mut found) = (false, Vec::new());
    for (index, line) in lines.iter().enumerate() {
        if line.starts_with("impl<") || line.starts_with("impl ") {
            let name = implemented(&lines[index..]);
            is_map = name.ends_with("Map") || name.ends_with("Set") || views.contains(&&*name);
        } else if line.starts_with('}') {
            is_map = false;
        } else if let Some(name) = public_method(line)
            && is_map
            && needs_example(&lines[..index])
        {
            found.push((index + 1, name));
        }
    }
    found
}

/// The first name after the generics of the `impl` that `lines` start with.
fn implemented(lines: &[&str]) -> String {
    let header = lines[..lines.len().min(12)].join(" ").replace("->", "");
    let mut depth = 0;
    let mut rest = header["impl".len()..].chars().skip_while(|&c| {
        let is_inside = depth > 0 || c == '<' || c == ' ';
        depth += i32::from(c == '<') - i32::from(c == '>');
        is_inside
    });
    let path = String::from_iter(rest.by_ref().take_while(|&c| c != '<' && c != ' '));
    path.rsplit("::").next().unwrap_or_default().to_owned()
}

fn public_method(line: &str) -> Option<&str> {
    let (_, rest) = line.strip_prefix("    pub")?.split_once(" fn ")?;
    rest.split(['<', '(']).next().filter(|_| line.starts_with("    pub "))
}

/// Whether the item below `lines` is in the docs, with no block that must compile.
fn needs_example(lines: &[&str]) -> bool {
    let above = lines.iter().rev().map(|line| line.trim());
    let above = Vec::from_iter(above.take_while(|l| l.starts_with("///") || l.starts_with("#[")));
    let mut openings = above.iter().rev().filter_map(|l| l.strip_prefix("/// ```")).step_by(2);
    !above.contains(&"#[doc(hidden)]")
        && !openings.any(|kind| ["", "rust", "no_run"].contains(&kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(header: &str, body: &str) -> Vec<String> {
        let text = format!("{header} {{\n{body}\n}}");
        missing(&text, &["View"]).iter().map(|(_, name)| name.to_string()).collect()
    }

    #[test]
    fn maps_sets_and_their_views_are_covered() {
        let bare = "    /// Docs.\n    pub fn get<Q>(&self) {}";
        for header in [
            "impl HtmMap",
            "impl<K: Fn(u8) -> u8, C: Comparator<K>> Set<K, C>",
            "impl<K, G: Hold<Layout<K>>>\n    set::View<'_, K>",
        ] {
            assert_eq!(names(header, bare), ["get"], "{header}");
        }
        assert!(names("impl<M: Into<Map>> Site<Map<M>>", bare).is_empty());
    }

    #[test]
    fn only_its_own_compiled_block_serves_a_method() {
        let block = |kind: &str| format!("    /// ```{kind}\n    /// f();\n    /// ```\n");
        let body = format!(
            "{}    #[inline]\n    pub fn a() {{}}\n\n    pub const fn b() {{}}\n\n{}    pub fn c() {{}}\n\n\
             {}    pub fn d() {{}}\n\n    #[doc(hidden)]\n    pub fn e() {{}}\n\n    pub(crate) fn f() {{}}",
            block(""),
            block("ignore"),
            block("text"),
        );
        assert_eq!(names("impl Map", &body), ["b", "c", "d"]);
    }
}
