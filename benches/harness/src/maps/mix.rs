//! Mixes of operations.

use std::fmt;

use crate::{Named, Result, parse};

/// A mix of operations. What a mix does not name is `get`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mix {
    /// Only gets.
    Read,
    /// 20% inserts and 10% removals.
    Mixed,
    /// 50% inserts and 50% removals.
    Write,
    /// 5% inserts, 5% removals, and 40% scans over 100 keys of the key range.
    Scan,
    /// Only inserts, of ascending keys above all others.
    Append,
    /// Any shares, on a map filled to the size at which they would hold it.
    Custom(Shares),
}

/// Percentages of the operations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shares {
    insert: u32,
    remove: u32,
    scan: u32,
}

impl Named for Mix {
    const ALL: &[Self] = &[Self::Read, Self::Mixed, Self::Write, Self::Scan, Self::Append];

    fn name(&self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Mixed => "mixed",
            Self::Write => "write",
            Self::Scan => "scan",
            Self::Append => "append",
            Self::Custom(_) => "custom",
        }
    }
}

impl Mix {
    /// These percentages of inserts, removals and scans. Panics if they pass 100.
    pub const fn custom(insert: u32, remove: u32, scan: u32) -> Self {
        assert!(insert + remove + scan <= 100);
        Self::Custom(Shares { insert, remove, scan })
    }

    /// Reads a name, `all`, or shares as the thesis writes them: `5i-5d-10rq`.
    pub fn parse(text: &str) -> Result<Vec<Self>> {
        if text == "all" {
            return Ok(Self::ALL.to_vec());
        }
        let mix = parse::choice(text, Self::ALL, Self::name).or_else(|error| {
            Self::parse_shares(text).ok_or_else(|| {
                format!("{error}, or percentages such as 5i-5d or 5i-5d-10rq, up to 100 in all")
            })
        })?;
        Ok(vec![mix])
    }

    fn parse_shares(text: &str) -> Option<Self> {
        let (insert, rest) = text.split_once("i-")?;
        let (remove, rest) = rest.split_once('d')?;
        let scan =
            if rest.is_empty() { "0" } else { rest.strip_prefix('-')?.strip_suffix("rq")? };
        let percent = |text: &str| text.parse::<u8>().ok().map(u32::from);
        let (insert, remove, scan) = (percent(insert)?, percent(remove)?, percent(scan)?);
        (insert + remove + scan <= 100).then(|| Self::custom(insert, remove, scan))
    }

    /// How many keys of `range` the map starts with.
    pub(super) fn prefill(self, range: u64) -> u64 {
        match self {
            Self::Custom(Shares { insert, remove, .. }) if insert + remove > 0 => {
                range * u64::from(insert) / u64::from(insert + remove)
            }
            _ => range / 2,
        }
    }

    /// A roll of 16 bits below the first is an insert, else below the second a
    /// removal, else below the third a scan.
    pub(super) fn thresholds(self) -> [u32; 3] {
        let [insert, remove, scan] = match self {
            Self::Read => [0, 0, 0],
            Self::Mixed => [20, 10, 0],
            Self::Write => [50, 50, 0],
            Self::Scan => [5, 5, 40],
            Self::Append => [100, 0, 0],
            Self::Custom(Shares { insert, remove, scan }) => [insert, remove, scan],
        };
        [insert, insert + remove, insert + remove + scan].map(|percent| (percent << 16) / 100)
    }
}

impl fmt::Display for Mix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Custom(Shares { insert, remove, scan: 0 }) => write!(f, "{insert}i-{remove}d"),
            Self::Custom(Shares { insert, remove, scan }) => {
                write!(f, "{insert}i-{remove}d-{scan}rq")
            }
            _ => f.write_str(self.name()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_read_as_they_print() {
        for text in ["0i-0d", "20i-10d", "5i-5d-90rq", "scan"] {
            assert_eq!(Mix::parse(text).unwrap()[0].to_string(), text);
        }
        for text in ["60i-50d", "5i", "5i-5d-", "5i-5d-10", "-5i-5d", "i-d", "custom", ""] {
            assert!(Mix::parse(text).unwrap_err().contains("read, mixed"), "{text}");
        }
    }

    #[test]
    fn only_custom_shares_start_at_their_steady_size() {
        let mixes = [Mix::Mixed, Mix::custom(20, 10, 0), Mix::custom(0, 0, 10)];
        assert_eq!(mixes.map(|mix| mix.prefill(300)), [150, 200, 150]);
    }
}
