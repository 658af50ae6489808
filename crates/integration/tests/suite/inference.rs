//! Calls that must compile without annotations.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use llx_abtree::{AbTreeMap, AbTreeSet};

#[test]
fn new_and_ranges_infer_as_for_a_btreemap() {
    let map = AbTreeMap::new();
    let view = map.pin();
    view.insert(1, 'a');
    view.insert(5, 'b');
    let (low, high) = (0, 3);
    assert_eq!(view.range(..).count(), 2);
    assert_eq!(view.range(low..high).count(), 1);
    assert_eq!(view.range(&low..&high).count(), 1);
    assert_eq!(view.range(..=&high).count(), 1);
    assert_eq!(view.range((Excluded(1), Unbounded)).count(), 1);
    assert_eq!(view.atomic_range(..).len(), 2);
    assert_eq!(map.snapshot().atomic_range(&low..&high).len(), 1);
}

/// These need only compile. Running them would test nothing new.
#[expect(dead_code)]
fn owned_keys_are_probed_by_what_they_borrow_as(a: String, b: String) {
    let map = AbTreeMap::new();
    let view = map.pin();
    view.insert(a.clone(), 1);
    let _ = (view.get("pear"), view.get(&a), view.lower_bound(Included("p")));
    // A `BTreeMap` of strings needs the same two annotations.
    let _ = (
        view.range::<String, _>(&a..&b),
        view.range(a.clone()..),
        view.range_by(Included("a"), Unbounded),
    );
    let _ = view.range::<str, _>((Included("a"), Excluded("b")));
    let _ = (view.remove("pear"), view.remove_range(a..b));

    let set = AbTreeSet::new();
    set.pin().insert(vec![1_u8]);
    let _ = set.pin().contains([1].as_slice());
    let _ = AbTreeSet::from([1, 2]).pin().range(..).count();
    let _: AbTreeMap<_, _> = [(1, 'a')].into_iter().collect();
}

#[test]
fn an_owned_pin_is_held_across_an_await_in_a_send_future() {
    let map = AbTreeMap::new();
    let mut future = pin!(async {
        let (view, snapshot) = (map.pin_owned(), map.snapshot());
        view.insert(1, 'a');
        let (value, mut rest) = (view.get(&1), view.iter());
        let mut is_ready = false;
        let yield_once = |_: &mut Context<'_>| {
            if std::mem::replace(&mut is_ready, true) { Poll::Ready(()) } else { Poll::Pending }
        };
        std::future::poll_fn(yield_once).await;
        view.insert(1, 'c');
        (value.copied(), rest.next().map(|(&key, _)| key), snapshot.len())
    });
    let mut poll = || future.as_mut().poll(&mut Context::from_waker(Waker::noop()));
    assert_eq!(poll(), Poll::Pending);
    map.pin().insert(1, 'b');
    map.flush();
    let resumed = std::thread::scope(|scope| scope.spawn(poll).join().unwrap());
    assert_eq!(resumed, Poll::Ready((Some('a'), Some(1), 0)));
}
