//! Parsers that `clap` calls for the values of flags. Their errors say what would
//! have been valid.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use crate::Result;

/// One of a few values that a user picks by name.
pub trait Named: Copy + 'static {
    /// Every value.
    const ALL: &[Self];

    /// What the user types.
    fn name(&self) -> &'static str;
}

/// The value of a flag that takes a list separated by commas.
///
/// A field of type `Vec` would make `clap` parse each item into exactly one value,
/// but a word such as `all` stands for several. Under this name, the whole list goes
/// to one parser.
pub type List<T> = Vec<T>;

/// Reads a list, with `item` for each of its values.
pub fn list<T>(text: &str, item: impl Fn(&str) -> Result<T>) -> Result<List<T>> {
    text.split(',').map(|text| item(text.trim())).collect()
}

/// Reads a list of names, or `all`.
pub fn names<T: Named>(text: &str) -> Result<List<T>> {
    choices(text, T::ALL, T::name)
}

/// Reads a list of the names of some `choices`, or `all`.
pub fn choices<T: Copy>(
    text: &str,
    choices: &[T],
    name: impl Fn(&T) -> &'static str,
) -> Result<List<T>> {
    grouped(text, choices, name, |_| "all")
}

/// As [`choices`], but the name of a `group` stands for all its members.
pub fn grouped<T: Copy>(
    text: &str,
    choices: &[T],
    name: impl Fn(&T) -> &'static str,
    group: impl Fn(&T) -> &'static str,
) -> Result<List<T>> {
    let mut groups: Vec<_> = choices.iter().map(&group).filter(|&name| name != "all").collect();
    groups.dedup();
    let lists = list(text, |text| {
        if text == "all" || groups.contains(&text) {
            let is_member = |choice: &T| text == "all" || group(choice) == text;
            return Ok(choices.iter().copied().filter(is_member).collect());
        }
        choice(text, choices, &name).map(|choice| vec![choice]).map_err(|error| {
            if groups.is_empty() { error } else { format!("{error}, or {}", groups.join(", ")) }
        })
    })?;
    Ok(lists.concat())
}

/// Reads the name of one of `choices`.
pub fn choice<T: Copy>(text: &str, choices: &[T], name: impl Fn(&T) -> &'static str) -> Result<T> {
    let found = choices.iter().find(|choice| name(choice) == text);
    found.copied().ok_or_else(|| unknown_name(text, choices.iter().map(&name)))
}

/// The error for a name that is none of the `valid` ones.
pub fn unknown_name<'a>(text: &str, valid: impl Iterator<Item = &'a str>) -> String {
    format!("there is no `{text}`; choose from {}", Vec::from_iter(valid).join(", "))
}

/// Reads a number within `valid`.
pub fn number(text: &str, valid: RangeInclusive<f64>) -> Result<f64> {
    let number = text.replace('_', "").parse().ok();
    within(text, number, valid, "number")
}

/// Reads a whole number within `valid`, such as `10000`, `10_000` or `1e4`.
pub fn whole(text: &str, valid: RangeInclusive<u64>) -> Result<u64> {
    let number = number(text, 0.0..=f64::MAX).ok().filter(|n| n.fract() == 0.0);
    within(text, number.map(|number| number as u64), valid, "whole number")
}

/// Reads a number of threads.
pub fn threads(text: &str) -> Result<usize> {
    whole(text, 1..=4096).map(|count| count as usize)
}

/// The flags in `line`, which are separated by single spaces. It is for tests, and
/// panics if they are not valid.
pub fn flags<F: clap::Args>(line: &str) -> F {
    let command = F::augment_args(clap::Command::new("test").no_binary_name(true));
    let matches = command.try_get_matches_from(line.split(' '));
    matches.and_then(|matches| F::from_arg_matches(&matches)).expect("the flags are valid")
}

fn within<T: PartialOrd + Debug>(
    text: &str,
    value: Option<T>,
    valid: RangeInclusive<T>,
    kind: &str,
) -> Result<T> {
    value.filter(|value| valid.contains(value)).ok_or_else(|| {
        format!("`{text}` is not a {kind} from {:?} to {:?}", valid.start(), valid.end())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maps::Mix;

    #[derive(clap::Args)]
    struct Flags {
        #[arg(long, value_parser = names::<Mix>)]
        m: Option<List<Mix>>,
        #[arg(long)]
        other: bool,
    }

    #[test]
    fn names_come_as_a_list_or_as_all() {
        assert_eq!(flags::<Flags>("--m scan,read").m, Some(vec![Mix::Scan, Mix::Read]));
        assert_eq!(flags::<Flags>("--m=all").m, Some(Mix::ALL.to_vec()));
        assert_eq!(flags::<Flags>("--other").m, None);
    }

    #[test]
    fn a_mistyped_name_lists_the_valid_ones() {
        assert_eq!(
            names::<Mix>("read,wirte").unwrap_err(),
            "there is no `wirte`; choose from read, mixed, write, scan, append"
        );
    }

    #[test]
    fn a_group_stands_for_its_members() {
        let group = |mix: &Mix| if *mix == Mix::Read { "still" } else { "busy" };
        let read = |text| grouped(text, &Mix::ALL[..3], Mix::name, group);
        assert_eq!(read("busy,read"), Ok(vec![Mix::Mixed, Mix::Write, Mix::Read]));
        assert!(read("idle").unwrap_err().ends_with("read, mixed, write, or still, busy"));
    }

    #[test]
    fn whole_numbers_are_checked() {
        for text in ["10000", "10_000", "1e4"] {
            assert_eq!(whole(text, 1..=10_000), Ok(10_000));
        }
        for text in ["0", "-1", "1.5", "1e5", "nan", "inf", "", "ten"] {
            assert!(whole(text, 1..=10_000).is_err(), "{text}");
        }
    }
}
