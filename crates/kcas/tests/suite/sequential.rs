//! One thread: results and errors.

use llx_kcas::{Error, Words};

static_assertions::assert_impl_all!(Words: Send, Sync);
static_assertions::assert_impl_all!(Error: std::error::Error, Send, Sync);

fn contents(words: &Words) -> Vec<u64> {
    (0..words.len()).map(|index| words.load(index)).collect()
}

#[test]
fn random_operations_match_a_plain_array() {
    let mut random = fastrand::Rng::with_seed(1);
    let (words, mut plain) = (Words::new(100), vec![0; 100]);
    let mut indices: Vec<_> = (0..100).collect();
    for round in 0..4000 {
        random.shuffle(&mut indices);
        let chosen = &indices[..random.usize(..=Words::MAX_ENTRIES)];
        let mut entries: Vec<_> =
            chosen.iter().map(|&at| (at, plain[at], random.u64(..=Words::MAX_VALUE))).collect();
        let succeeds = entries.is_empty() || random.bool();
        if succeeds {
            entries.iter().for_each(|&(index, _, new)| plain[index] = new);
        } else {
            entries[random.usize(..chosen.len())].1 ^= 1 << random.u32(..62);
        }
        let result = match round % 2 {
            0 => words.compare_exchange(&entries),
            _ => words.raw().compare_exchange_helped(&entries),
        };
        assert_eq!(result, Ok(succeeds));
        assert_eq!(contents(&words), plain);

        let mut values = vec![0; chosen.len()];
        words.load_into(chosen, &mut values).unwrap();
        assert!(chosen.iter().map(|&index| plain[index]).eq(values));
    }
}

#[test]
fn the_widest_value_fits() {
    let words = Words::new(2);
    assert_eq!(Words::MAX_VALUE, (1 << 62) - 1);
    assert_eq!(words.compare_exchange(&[(1, 0, Words::MAX_VALUE), (0, 0, 1)]), Ok(true));
    assert_eq!(format!("{words:?}"), "[1, 4611686018427387903]");
}

#[test]
fn dcss_writes_only_if_both_words_match() {
    let words = Words::new(2);
    words.store(0, 4).unwrap();
    assert_eq!(words.dcss((0, 5), (1, 0, 7)), Ok(false));
    assert_eq!(words.dcss((0, 4), (1, 1, 7)), Ok(false));
    assert_eq!(contents(&words), [4, 0]);
    assert_eq!(words.dcss((0, 4), (1, 0, 7)), Ok(true));
    assert_eq!(contents(&words), [4, 7]);
}

#[test]
fn a_bad_request_is_an_error_and_changes_nothing() {
    let words = Words::new(100);
    let refuse = |entries: &[_]| words.compare_exchange(entries).unwrap_err().to_string();
    let too_many: Vec<_> = (0..65).map(|index| (index, 0, 1)).collect();
    let too_wide = "the value 0x4000000000000000 for index 1 does not fit in 62 bits";

    assert_eq!(refuse(&[(3, 0, 1), (4, 0, 1), (3, 0, 1)]), "index 3 appears more than once");
    assert_eq!(refuse(&[(0, 0, 1), (100, 0, 1)]), "index 100 is out of range for 100 words");
    assert_eq!(refuse(&[(0, 0, 1), (1, 0, 1 << 62)]), too_wide);
    assert_eq!(refuse(&[(0, 0, 1), (1, 1 << 62, 0)]), too_wide);
    assert_eq!(refuse(&too_many), "65 entries are more than the maximum of 64");
    // A mismatch in an earlier entry does not hide the error.
    assert_eq!(refuse(&[(0, 9, 1), (3, 0, 1), (3, 0, 1)]), "index 3 appears more than once");

    assert!(matches!(words.dcss((1, 0), (1, 0, 1)), Err(Error::RepeatedIndex { index: 1, .. })));
    assert!(matches!(words.store(0, u64::MAX), Err(Error::TooWide { index: 0, .. })));
    assert!(matches!(words.store(usize::MAX, 1), Err(Error::OutOfRange { len: 100, .. })));
    assert!(matches!(words.get(100), Err(Error::OutOfRange { index: 100, .. })));
    assert!(matches!(words.load_array([0; 65]), Err(Error::TooManyEntries { count: 65, .. })));
    assert_eq!(contents(&words), [0; 100]);

    let mut values = [7, 7];
    assert!(matches!(words.load_into(&[2, 2], &mut values), Err(Error::RepeatedIndex { .. })));
    assert!(matches!(words.load_into(&[2, 100], &mut values), Err(Error::OutOfRange { .. })));
    assert_eq!(values, [7, 7]);
}

#[test]
fn a_repeat_is_found_wherever_it_is() {
    let words = Words::new(1 << 16);
    for later in 1..Words::MAX_ENTRIES {
        for earlier in 0..later {
            let mut entries: Vec<_> = (0..Words::MAX_ENTRIES).map(|at| (at << 10, 0, 1)).collect();
            entries[later] = entries[earlier];
            let result = words.compare_exchange(&entries);
            assert!(
                matches!(result, Err(Error::RepeatedIndex { index, .. }) if index == earlier << 10)
            );
        }
    }
}

#[test]
fn an_empty_array_takes_only_the_empty_request() {
    let words = Words::new(0);
    assert!(words.is_empty());
    assert_eq!(words.compare_exchange(&[]), Ok(true));
    assert!(words.get(0).is_err());
}

#[test]
#[should_panic(expected = "the len is 2 but the index is 2")]
fn a_load_out_of_range_panics() {
    Words::new(2).load(2);
}

#[test]
#[should_panic(expected = "one value for each index")]
fn a_buffer_of_the_wrong_length_panics() {
    let _ = Words::new(2).load_into(&[0, 1], &mut [0]);
}
