//! Maps whose keys opt in to the fast search, rightly and wrongly.

use std::borrow::Borrow;

use llx_abtree::{AbTreeSet, ByPrefix, OrderPrefix, Prefix};

/// It is ordered by its name. Its prefix is too, unless the name starts with a minus sign.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
struct Name(String);

impl OrderPrefix for Name {
    fn order_prefix(&self) -> impl Prefix<'_> {
        self.0.trim_start_matches('-')
    }
}

impl Borrow<str> for Name {
    fn borrow(&self) -> &str {
        &self.0
    }
}

fn names() -> impl Iterator<Item = Name> {
    (0..3_000).map(|n| Name((n * 7_919 % 3_000).to_string()))
}

#[test]
fn a_right_prefix_finds_every_key_by_a_borrowed_probe() {
    let mut set = AbTreeSet::with_comparator(ByPrefix);
    names().for_each(|name| assert!(set.pin().insert(name)));
    assert!(names().all(|name| set.pin().contains(name.0.as_str())));
    assert!(!set.pin().contains("3000"));
    assert_eq!(set.check().map(|shape| shape.len), Ok(3_000));
}

#[test]
fn check_reports_a_wrong_prefix_however_the_key_got_in() {
    let wrong = || Name("-55x".to_owned());
    let mut loaded: AbTreeSet<Name, ByPrefix> = names().chain([wrong()]).collect();
    let mut inserted: AbTreeSet<Name, ByPrefix> = names().collect();
    inserted.pin().insert(wrong());
    for set in [&mut loaded, &mut inserted] {
        let error = set.check().unwrap_err().to_string();
        assert!(error.contains("`order_prefix`"), "{error}");
    }
}
