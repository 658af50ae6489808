//! Misuses of the maps, the multiset and k-CAS. A `//~` comment names each expected error.

#![allow(unused)]

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::spawn;

use llx_abtree::map::Iter;
use llx_abtree::{AbTree, AbTreeMap, AbTreeSet, BoundedAbTreeMap, Pinned};
use llx_kcas::{Typed, Words};
use llx_multiset::Multiset;

type Names = AbTreeMap<u8, String>;

/// `Send`, with a short error. That of `Send` itself lists every private field on the way
/// to the culprit, and quotes the standard library.
#[diagnostic::on_unimplemented(message = "this closure cannot be sent between threads")]
trait Sendable {}

#[diagnostic::do_not_recommend]
impl<T: Send> Sendable for T {}

/// Asks of a closure what a scoped thread does.
fn send<T>(_: impl FnOnce() -> T + Sendable) {}

/// As `send`, but the error names the culprit.
fn send_and_explain<T>(_: impl FnOnce() -> T + Send) {}

// This compiles, so the cases below fail because of the pin or the values.
fn a_snapshot_of_numbers_is_shared_and_sent(map: &AbTreeMap<u8, u8>) {
    let view = map.snapshot();
    send(|| view.len());
    send(move || drop(view));
}

fn a_pin_is_sent(map: &Names) {
    let view = map.pin();
    send(move || drop(view)); //~ cannot be sent between threads
}

fn a_pin_is_shared(map: &Names) {
    let view = map.pin();
    send(|| view.len()); //~ E0277
}

fn a_pin_is_held_across_an_await(map: &Names) -> impl Send { //~ future cannot be sent
    async { (map.pin(), async {}.await).1 }
}

fn a_snapshot_of_rcs_is_sent(map: &AbTreeMap<u8, Rc<u8>>) {
    let view = map.snapshot();
    send(move || drop(view)); //~ cannot be sent between threads
}

fn an_iterator_over_cells_is_sent(map: &AbTreeMap<u8, Cell<u8>>) {
    let view = map.pin_owned();
    let iter = view.iter();
    send_and_explain(move || iter.count()); //~ `Cell<u8>` cannot be shared
}

fn values_are_shortened<'m, 'a>(map: &'m AbTreeMap<u8, &'static str>) -> &'m AbTreeMap<u8, &'a str> {
    map //~ must outlive `'static`
}

fn keys_are_shortened<'m, 'a>(map: &'m AbTreeMap<&'static str, u8>) -> &'m AbTreeMap<&'a str, u8> {
    map //~ must outlive `'static`
}

fn values_are_lengthened<'a>(map: AbTreeMap<u8, &'a str>) -> AbTreeMap<u8, &'static str> {
    map //~ must outlive `'static`
}

fn a_set_is_shortened<'m, 'a>(set: &'m AbTreeSet<&'static str>) -> &'m AbTreeSet<&'a str> {
    set //~ must outlive `'static`
}

fn a_pin_is_shortened<'m, 'a>(view: Pinned<'m, u8, &'static str, AbTree>) -> Pinned<'m, u8, &'a str, AbTree> {
    view //~ must outlive `'static`
}

fn a_value_outlives_what_it_borrows() {
    let map = AbTreeMap::new();
    let name = String::new();
    map.pin().insert(1, name.as_str()); //~ E0597
}

fn a_reference_outlives_its_pin(map: &Names) {
    let view = map.pin();
    let name = view.get(&1);
    drop(view); //~ E0505
    drop(name);
}

fn a_removed_value_outlives_its_pin(map: &Names) -> Option<&String> {
    map.pin().remove(&1) //~ E0515
}

fn a_reference_outlives_its_snapshot(map: &Names) -> Vec<(&u8, &String)> {
    map.snapshot().atomic_range(..) //~ E0515
}

fn an_iterator_outlives_its_pin(map: &Names) -> Iter<'_, u8, String, AbTree> {
    map.pin_owned().iter() //~ E0515
}

fn a_reference_outlives_its_cursor(map: &Arc<Names>) -> Option<(&u8, &String)> {
    map.pin_arc().into_cursor().move_next() //~ E0515
}

fn a_cursor_outlives_its_map() {
    let map = Names::new();
    let cursor = map.pin_owned().into_cursor();
    drop(map); //~ E0505
}

fn a_cursors_view_is_repinned(map: &Names) {
    map.pin().into_cursor().view().repin(); //~ E0596
}

fn a_projection_smuggles_a_reference_out(map: &Names) {
    map.pin().into_range_with(.., |_, name| name); //~ lifetime may not live long enough
}

fn a_kept_view_outlives_what_its_values_borrow<'a>(map: &Arc<AbTreeMap<u8, &'a str>>) {
    let view = map.pin_arc();
    spawn(move || drop(view)); //~ E0521
}

fn a_closure_smuggles_a_reference_out(map: &Names) {
    let mut kept = None;
    map.pin().retain(|_, name| kept.replace(name).is_some()); //~ E0716
    drop(kept);
}

fn a_reference_outlives_a_repin(map: &Names) {
    let mut view = map.pin();
    let name = view.get(&1);
    view.repin(); //~ E0502
    drop(name);
}

fn an_iterator_outlives_a_repin(map: &Names) {
    let mut view = map.pin_owned();
    let mut iter = view.iter();
    view.repin(); //~ E0502
    iter.next();
}

fn a_pin_outlives_its_map(map: Names) {
    let view = map.pin();
    drop(map); //~ E0505
}

fn a_snapshot_outlives_its_map(map: Names) {
    let view = map.snapshot();
    map.into_iter(); //~ E0505
}

fn a_pinned_map_is_checked(mut map: Names) {
    let view = map.pin();
    map.check(); //~ E0502
}

// No method takes a guard, and a view's own cannot be swapped for another map's.
fn the_guard_of_another_map_is_used(ours: &Names, theirs: &Names) {
    ours.pin().guard = theirs.pin().guard; //~ E0616
}

fn a_snapshot_is_written(map: &Names, set: &AbTreeSet<u8>) {
    map.snapshot().insert(1, String::new()); //~ trait bounds were not satisfied
    map.snapshot().pop_first(); //~ trait bounds were not satisfied
    map.snapshot().clear(); //~ trait bounds were not satisfied
    map.snapshot().repin(); //~ trait bounds were not satisfied
    set.snapshot().remove(&1); //~ trait bounds were not satisfied
}

fn a_value_is_changed_in_place(map: &Names) {
    map.pin().get(&1).unwrap().clear(); //~ E0596
}

fn an_owned_range_of_borrowed_values_is_static(name: &str) {
    let range = Arc::new(AbTreeMap::from([(1, name)])).range_owned(..);
    spawn(|| range.count()); //~ E0521
}

fn a_bounded_map_compares_keys_that_may_allocate(map: &BoundedAbTreeMap<&str, u8>) {
    map.get(&""); //~ trait bounds were not satisfied
}

fn a_bounded_map_holds_values_with_destructors(map: &BoundedAbTreeMap<u8, String>) {
    map.insert(1, String::new()); //~ trait bounds were not satisfied
}

fn a_bounded_map_is_shortened<'m, 'a>(map: &'m BoundedAbTreeMap<u8, &'static str>) -> &'m BoundedAbTreeMap<u8, &'a str> {
    map //~ must outlive `'static`
}

fn a_multiset_is_shortened<'m, 'a>(set: &'m Multiset<&'static str>) -> &'m Multiset<&'a str> {
    set //~ must outlive `'static`
}

fn a_multisets_key_outlives_what_it_borrows() {
    let set = Multiset::new();
    let name = String::new();
    set.insert(name.as_str(), 1); //~ E0597
}

fn a_multisets_key_outlives_its_pin(set: &Multiset<String>) -> Option<(&String, u64)> {
    set.pin().iter().next() //~ E0515
}

fn a_typed_view_outlives_its_words() -> Typed<'static, u8> {
    Words::new(1).typed() //~ E0515
}

fn main() {}
