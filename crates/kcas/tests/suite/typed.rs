//! The typed view.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use llx_kcas::{Error, Typed, Value, Words};

// It holds words, and never a value.
static_assertions::assert_impl_all!(Typed<'static, *const u8>: Send, Sync, Copy);

fn round_trip<T: Value + Debug + Default + PartialEq>(low: T, high: T) {
    let words = Words::new(2);
    let (view, zero) = (words.typed::<T>(), T::default());
    assert_eq!(view.compare_exchange(&[(1, zero, high), (0, zero, low)]), Ok(true));
    assert_eq!(view.load_array([0, 1]), Ok([low, high]));
    assert_eq!(view.dcss((0, high), (1, high, low)), Ok(false));
    assert_eq!(view.dcss((0, low), (1, high, low)), Ok(true));
    assert_eq!(view.store(0, high), Ok(()));
    assert_eq!((view.load(0), view.load(1)), (Ok(high), Ok(low)));
}

#[test]
fn the_extremes_of_every_provided_type_survive() {
    round_trip(u8::MIN, u8::MAX);
    round_trip(u16::MIN, u16::MAX);
    round_trip(u32::MIN, u32::MAX);
    round_trip(i8::MIN, i8::MAX);
    round_trip(i16::MIN, i16::MAX);
    round_trip(i32::MIN, i32::MAX);
    round_trip(f32::MIN, f32::INFINITY);
    round_trip(char::MIN, char::MAX);
    round_trip(false, true);
}

#[test]
fn a_nan_can_be_replaced() {
    let words = Words::new(1);
    words.typed().store(0, f32::NAN).unwrap();
    assert_eq!(words.typed().compare_exchange(&[(0, f32::NAN, 1.5)]), Ok(true));
}

#[test]
fn a_word_of_another_type_is_an_error() {
    let words = Words::new(2);
    let wrong = |error| matches!(error, Error::WrongType { index: 1, .. });
    words.store(1, 0xd800).unwrap();
    assert!(words.typed::<char>().load(1).is_err_and(wrong));
    assert!(words.typed::<i8>().load_array([0, 1]).is_err_and(wrong));
    words.store(1, 2).unwrap();
    assert!(words.typed::<bool>().load(1).is_err_and(wrong));
}

#[test]
fn a_type_that_is_too_wide_is_an_error() {
    #[derive(Clone, Copy)]
    struct Wide(u64);

    impl Value for Wide {
        fn to_word(self) -> u64 {
            self.0
        }

        fn from_word(word: u64) -> Option<Self> {
            Some(Self(word))
        }
    }

    let words = Words::new(1);
    assert!(matches!(words.typed().store(0, Wide(1 << 63)), Err(Error::TooWide { .. })));
    assert_eq!(words.load(0), 0);
}

#[test]
fn a_panic_in_any_conversion_changes_nothing() {
    #[derive(Clone, Copy)]
    struct Fragile(Option<u64>);

    impl Value for Fragile {
        fn to_word(self) -> u64 {
            self.0.unwrap_or_else(|| resume_unwind(Box::new("a planned fault")))
        }

        fn from_word(word: u64) -> Option<Self> {
            Some(Self(Some(word)))
        }
    }

    let words = Words::new(3);
    for broken in 0..=6 {
        let value = |place: usize| Fragile((place != broken).then_some(place as u64 % 2));
        let entries = [0, 1, 2].map(|index| (index, value(2 * index), value(2 * index + 1)));
        let result = catch_unwind(AssertUnwindSafe(|| words.typed().compare_exchange(&entries)));
        let expected = if broken < 6 { (None, [0; 3]) } else { (Some(Ok(true)), [1; 3]) };
        assert_eq!((result.ok(), words.load_array([0, 1, 2]).unwrap()), expected);
    }
}
