//! Command-line flags, with errors that say what would have been valid.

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

/// The flags that have not been read yet. A getter returns `None` if its flag
/// is absent, and a list is separated by commas.
#[derive(Debug)]
pub struct Args(pico_args::Arguments);

impl Args {
    /// This process's arguments.
    pub fn from_env() -> Self {
        Self(pico_args::Arguments::from_env())
    }

    /// The arguments in `line`, which are separated by single spaces.
    pub fn from_line(line: &str) -> Self {
        Self(pico_args::Arguments::from_vec(line.split(' ').map(Into::into).collect()))
    }

    /// The first argument, unless it is a flag.
    pub fn subcommand(&mut self) -> Result<Option<String>> {
        self.0.subcommand().map_err(|error| error.to_string())
    }

    /// Whether a flag without a value is present.
    pub fn flag(&mut self, flag: &'static str) -> bool {
        self.0.contains(flag)
    }

    /// A flag's value as it was typed.
    pub fn text(&mut self, flag: &'static str) -> Result<Option<String>> {
        self.0.opt_value_from_str(flag).map_err(|error| error.to_string())
    }

    /// One value, read by `parse`.
    pub fn one<T>(
        &mut self,
        flag: &'static str,
        parse: impl Fn(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        let parse = |text: String| parse(&text).map_err(|error| format!("{flag}: {error}"));
        self.text(flag)?.map(parse).transpose()
    }

    /// A list of values, each read by `parse`.
    pub fn list<T>(
        &mut self,
        flag: &'static str,
        parse: impl Fn(&str) -> Result<T>,
    ) -> Result<Option<Vec<T>>> {
        self.one(flag, |text| text.split(',').map(|item| parse(item.trim())).collect())
    }

    /// A list of names, or `all`.
    pub fn names<T: Named>(&mut self, flag: &'static str) -> Result<Option<Vec<T>>> {
        self.choices(flag, T::ALL, T::name)
    }

    /// A list of the names of some `choices`, or `all`.
    pub fn choices<T: Copy>(
        &mut self,
        flag: &'static str,
        choices: &[T],
        name: impl Fn(&T) -> &'static str,
    ) -> Result<Option<Vec<T>>> {
        self.grouped(flag, choices, name, |_| "all")
    }

    /// As [`choices`](Self::choices), but a `group` names all its members.
    pub fn grouped<T: Copy>(
        &mut self,
        flag: &'static str,
        choices: &[T],
        name: impl Fn(&T) -> &'static str,
        group: impl Fn(&T) -> &'static str,
    ) -> Result<Option<Vec<T>>> {
        let mut groups: Vec<_> = choices.iter().map(&group).filter(|&name| name != "all").collect();
        groups.dedup();
        let lists = self.list(flag, |text| {
            if text == "all" || groups.contains(&text) {
                let is_member = |choice: &T| text == "all" || group(choice) == text;
                return Ok(choices.iter().copied().filter(is_member).collect());
            }
            Self::choice(text, choices, &name).map(|choice| vec![choice]).map_err(|error| {
                if groups.is_empty() { error } else { format!("{error}, or {}", groups.join(", ")) }
            })
        })?;
        Ok(lists.map(|lists| lists.concat()))
    }

    /// Fails if an argument is left over. Call it after reading every flag.
    pub fn finish(self) -> Result {
        match self.0.finish().first() {
            Some(extra) => Err(format!("unexpected or repeated argument {extra:?}; try --help")),
            None => Ok(()),
        }
    }

    /// Reads the name of one of `choices`.
    pub fn choice<T: Copy>(
        text: &str,
        choices: &[T],
        name: impl Fn(&T) -> &'static str,
    ) -> Result<T> {
        choices.iter().find(|choice| name(choice) == text).copied().ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(&name).collect();
            format!("there is no `{text}`; choose from {}", names.join(", "))
        })
    }

    /// Reads a number within `valid`.
    pub fn number(text: &str, valid: RangeInclusive<f64>) -> Result<f64> {
        let number = text.replace('_', "").parse().ok();
        within(text, number, valid, "number")
    }

    /// Reads a whole number within `valid`, such as `10000`, `10_000` or `1e4`.
    pub fn whole(text: &str, valid: RangeInclusive<u64>) -> Result<u64> {
        let number = Self::number(text, 0.0..=f64::MAX).ok().filter(|n| n.fract() == 0.0);
        within(text, number.map(|number| number as u64), valid, "whole number")
    }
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

    fn args(line: &str) -> Args {
        Args::from_line(line)
    }

    #[test]
    fn names_come_as_a_list_or_as_all() {
        assert_eq!(args("--m scan,read").names("--m"), Ok(Some(vec![Mix::Scan, Mix::Read])));
        assert_eq!(args("--m=all").names("--m"), Ok(Some(Mix::ALL.to_vec())));
        assert_eq!(args("--other").names::<Mix>("--m"), Ok(None));
    }

    #[test]
    fn a_mistyped_name_lists_the_valid_ones() {
        assert_eq!(
            args("--m read,wirte").names::<Mix>("--m").unwrap_err(),
            "--m: there is no `wirte`; choose from read, mixed, write, scan, append"
        );
    }

    #[test]
    fn a_group_stands_for_its_members() {
        let group = |mix: &Mix| if *mix == Mix::Read { "still" } else { "busy" };
        let read = |line| args(line).grouped("--m", &Mix::ALL[..3], Mix::name, group);
        assert_eq!(read("--m busy,read"), Ok(Some(vec![Mix::Mixed, Mix::Write, Mix::Read])));
        assert!(read("--m idle").unwrap_err().ends_with("read, mixed, write, or still, busy"));
    }

    #[test]
    fn whole_numbers_are_checked() {
        for text in ["10000", "10_000", "1e4"] {
            assert_eq!(Args::whole(text, 1..=10_000), Ok(10_000));
        }
        for text in ["0", "-1", "1.5", "1e5", "nan", "inf", "", "ten"] {
            assert!(Args::whole(text, 1..=10_000).is_err(), "{text}");
        }
    }

    #[test]
    fn an_unread_argument_is_an_error() {
        assert!(args("--trails 3").finish().unwrap_err().contains("--trails"));
    }
}
