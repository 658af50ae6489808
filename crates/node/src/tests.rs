//! Nodes that are built, changed and searched with no tree around them.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::ptr::NonNull;

use crate::{ByteProbe, Computed, DigestBuilder, Format, Hint, LeafChange, RawNode, Slots};

pub(crate) struct Plain<K, const WIDTH: usize = 9, const IS_EDITABLE: bool = false>(PhantomData<K>);

// SAFETY: it does not ask for inline values.
unsafe impl<K, const WIDTH: usize, const IS_EDITABLE: bool> Format
    for Plain<K, WIDTH, IS_EDITABLE>
{
    type Key = K;
    type Value = u32;
    type Meta = u8;
    type Version = u64;
    type Record = u128;
    const MAX_DEGREE: usize = WIDTH;
    const IS_EDITABLE: bool = IS_EDITABLE;
}

/// A node that is freed when it is dropped. Its slots point to the test's own keys.
pub(crate) struct Owned<K, const WIDTH: usize = 9>(pub(crate) RawNode<Plain<K, WIDTH>>);

impl<K, const WIDTH: usize> Drop for Owned<K, WIDTH> {
    fn drop(&mut self) {
        let (block, layout) = self.0.block();
        // SAFETY: the block is from `new`, and the node is not used again.
        unsafe { std::alloc::dealloc(block.as_ptr(), layout) }
    }
}

impl<K: Clone, const WIDTH: usize> Owned<K, WIDTH> {
    fn new(is_leaf: bool, is_hinted: bool, degree: usize) -> Self {
        // SAFETY: a node's size is not zero, and only `drop` frees the block.
        Self(unsafe {
            let allocate = |layout| NonNull::new(std::alloc::alloc(layout)).unwrap();
            RawNode::allocate(is_leaf, is_hinted, degree, 7, allocate)
        })
    }

    /// A node of `keys`. In a leaf, each has its index as its value. Children are left unwritten.
    pub(crate) fn with_keys(is_leaf: bool, keys: &[K], hint: Option<Hint<K>>) -> Self {
        let node = Self::new(is_leaf, hint.is_some(), keys.len() + usize::from(!is_leaf));
        // SAFETY: the node has a slot for each key, and the keys outlive it.
        unsafe {
            for (index, key) in keys.iter().enumerate() {
                node.0.keys().skip(index).clone_from(Slots::for_item(&key.into()), 1);
                if is_leaf {
                    let value = index as u32;
                    node.0.values().skip(index).copy_from(Slots::for_item(&(&value).into()), 1);
                }
            }
            DigestBuilder::new(node.0, node.0, [0..0, 0..0]).finish(hint);
        }
        node
    }

    fn entries(&self) -> Vec<(K, u32)> {
        // SAFETY: the node is a complete leaf, whose keys outlive it.
        let entry = |index| unsafe {
            (self.0.keys().item(index).as_ref().clone(), self.0.values().item(index).read())
        };
        (0..self.0.degree()).map(entry).collect()
    }
}

/// Makes every change to a leaf of all but the last of `keys`, and cuts every part out of
/// each result. `inspect` gets each part.
fn for_each_change<K: Clone + Debug + PartialEq>(
    keys: &[K],
    hint: Option<Hint<K>>,
    inspect: impl Fn(&Owned<K>),
) {
    let value = NonNull::from(&99);
    for index in 0..keys.len() {
        let mut others = keys.to_vec();
        let key = others.remove(index);
        let pointer = NonNull::from(&key);
        for (displaces, has_key, has_value) in
            [(false, true, true), (true, false, true), (true, true, true), (true, false, false)]
        {
            let old = Owned::<K>::with_keys(true, if displaces { keys } else { &others }, hint);
            let mut expected = old.entries();
            expected.splice(
                index..index + usize::from(displaces),
                has_value.then(|| (key.clone(), 99)),
            );
            let (key, value) = (
                has_key.then(|| Slots::for_item(&pointer)),
                has_value.then(|| Slots::for_item(&value)),
            );
            let change = LeafChange { leaf: old.0, index, displaces, key, value };
            assert_eq!(old.0.degree().wrapping_add_signed(change.added()), expected.len());
            assert_eq!(change.displaces_key(), displaces && (has_key || !has_value));
            for (start, end) in
                (0..=expected.len()).flat_map(|end| (0..=end).map(move |it| (it, end)))
            {
                let part = Owned::new(true, hint.is_some(), end - start);
                // SAFETY: the change is at an index of the leaf, and the part is of its result.
                unsafe { change.fill(part.0, start, hint) };
                assert_eq!(part.entries(), expected[start..end], "at {index}, from {start}");
                inspect(&part);
            }
        }
    }
}

#[test]
fn any_part_of_a_changed_leaf_has_the_right_entries() {
    for_each_change(&[1_u8, 2, 3, 4, 5], None, |_| ());
    for_each_change(&[1, 2, 3, 4].map(|n| (n, n as u64)), None, |_| ());
    for_each_change(&[1, 2, 3, 4].map(|n| [n; 40]), None, |_| ());
}

/// Sorted strings with common prefixes of many lengths.
fn strings() -> [Vec<Vec<u8>>; 3] {
    let with = |stem: &str| {
        let long = "a".repeat(20);
        let ends = ["", "a", &long, &format!("{long}b"), "ab", "b", "ba", "z"];
        Vec::from_iter(ends.map(|end| format!("{stem}{end}").into_bytes()))
    };
    ["", "stem", &"s".repeat(40)].map(with)
}

/// The digest's ties must include the probe's place, and must not call unequal keys equal.
fn assert_ties<K: Clone + Ord>(node: &Owned<K>, probes: &[K], hint: Option<Hint<K>>) {
    let keys = Vec::from_iter(node.entries().into_iter().map(|(key, _)| key));
    for probe in probes {
        let bytes = ByteProbe::new::<Plain<K>, K>(probe, true, hint).expect("it has bytes");
        // SAFETY: the node is complete, and its keys outlive it.
        let ties = unsafe { bytes.ties(node.0, || hint) };
        assert!(keys[..ties.indices.start].iter().all(|key| key < probe));
        assert!(keys[ties.indices.end..].iter().all(|key| key > probe));
        assert!(ties.indices.len() <= 2, "only the two longest keys share a head");
        assert!(!ties.are_equal || keys[ties.indices].iter().all(|key| key == probe));
    }
}

#[test]
fn a_copied_digest_finds_every_key() {
    let all = strings().concat();
    let hinted = |strings: &[Vec<u8>]| Vec::from_iter(strings.iter().map(|it| (it.clone(), 0_u8)));
    let hints: [Hint<(Vec<u8>, u8)>; 2] =
        [Hint::Borrowed(|key| &key.0), Hint::Computed(|key| Computed::new(key.0.iter().copied()))];
    let probes = hinted(&all);
    for keys in strings() {
        for_each_change(&keys, None, |part| assert_ties(part, &all, None));
        for hint in hints.map(Some) {
            for_each_change(&hinted(&keys), hint, |part| assert_ties(part, &probes, hint));
        }
    }
}

#[test]
fn the_parts_of_an_internal_node_are_aligned_and_do_not_overlap() {
    for degree in 1..=9 {
        let node = Owned::<u8>::new(false, false, degree);
        let (block, layout) = node.0.block();
        // SAFETY: the node is internal, and has this many children.
        let (children, record) = unsafe { (node.0.child_slot(0), NonNull::from(node.0.record())) };
        let [keys, children_at, record_at] =
            [node.0.keys().start(), children.cast(), record.cast()]
                .map(|part| part.addr().get() - block.addr().get());
        assert!(children.is_aligned() && record.is_aligned());
        assert!(
            keys + degree - 1 <= children_at
                && children_at + degree * size_of::<usize>() <= record_at
        );
        assert_eq!((record_at + 16, node.0.degree(), node.0.meta()), (layout.size(), degree, 7));
    }
}

/// As a `u64` is on a 32-bit target, so that a digest might be made for it.
#[test]
fn editable_leaves_have_one_layout_even_for_keys_as_wide_as_a_slice() {
    let layout = |degree| RawNode::<Plain<u128, 9, true>>::layout_for(true, false, degree);
    assert_eq!([0, 1, 2, 8].map(layout), [layout(9); 4]);
}
