//! Trees written by hand, and checks of a tree's steps on them.
//!
//! A sketch is a label, followed by two sketches in parentheses unless it is a
//! leaf: `1(0(1 1) 1)`. Its leaves get the keys 0, 1, 2 and so on.

use std::fmt::Debug;
use std::marker::PhantomData;

use fastrand::Rng;
use llx_binary::{Label, Violation};
use llx_map::{Balance, Site};
use tree_template::{
    Attempt, Child, Cut, Debra, Natural, NewEntry, Node, Retry, Schema, Tree, View,
};

/// The label of a tree under test. Its *rank* is the quantity that steps
/// preserve: a path's weight, or a relaxed height.
pub trait Subject: Label + Debug + PartialEq + Send + Sync + 'static {
    /// The tree, with no violations tolerated.
    type Rules: Balance<Meta = Self>;

    /// The label that `text` stands for in a sketch.
    fn parse(text: &str) -> Self;

    /// The rank of a node, given its children's. Panics if the node breaks the
    /// relaxed invariant.
    fn rank(self, children: Option<[i32; 2]>) -> i32;

    /// The label of a leaf of this rank.
    fn leaf(rank: i32) -> Self;

    /// A label for an internal node of this rank, and its children's ranks.
    fn random(rank: i32, rng: &mut Rng) -> Option<(Self, [i32; 2])>;

    /// Tries once the rebalancing step for `violation`.
    fn step(violation: Violation<'_, Numbers<Self>>) -> Result<Node<'_, Numbers<Self>>, Retry>;
}

/// The schema of a set of numbers whose nodes carry the label `L`.
#[derive(Debug)]
pub struct Numbers<L>(PhantomData<L>);

impl<L: Subject> Schema for Numbers<L> {
    type Key = u32;
    type Value = ();
    type Meta = L;
    type Backend = Debra;
    const MAX_DEGREE: usize = 2;
    const MAX_OPENED: usize = L::Rules::MAX_OPENED;
}

/// A tree's shape and labels, without its keys.
#[derive(Clone, Debug, PartialEq)]
pub struct Sketch<L>(L, Option<Box<[Sketch<L>; 2]>>);

impl<L: Subject> Sketch<L> {
    /// Reads the notation that the module describes.
    pub fn parse(text: &str) -> Self {
        let Some((label, rest)) = text.split_once('(') else { return Self(L::parse(text), None) };
        let mut depth = 0;
        let is_the_gap = |c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ' ' && depth == 0
        };
        let (left, right) = rest.strip_suffix(')').unwrap().split_once(is_the_gap).unwrap();
        Self(L::parse(label), Some(Box::new([left, right].map(Self::parse))))
    }

    fn random(rank: i32, levels: u32, rng: &mut Rng) -> Self {
        match L::random(rank, rng).filter(|_| levels > 0 && rng.u8(..8) > 0) {
            Some((label, ranks)) => {
                Self(label, Some(Box::new(ranks.map(|rank| Self::random(rank, levels - 1, rng)))))
            }
            None => Self(L::leaf(rank), None),
        }
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        self.1.iter().flat_map(|pair| pair.iter())
    }

    fn mirrored(&self) -> Self {
        let children = self.1.as_deref().map(|[left, right]| [right.mirrored(), left.mirrored()]);
        Self(self.0.mirrored(), children.map(Box::new))
    }

    fn at_root(&self) -> Self {
        Self(self.0.at_root(), self.1.clone())
    }

    /// This as the left child of a root, beside a leaf.
    fn below_root(&self) -> Self {
        Self(L::LEAF, Some(Box::new([self.clone(), Self(L::leaf(self.rank()), None)])))
    }

    fn rank(&self) -> i32 {
        self.0.rank(self.1.as_deref().map(|pair| pair.each_ref().map(Self::rank)))
    }

    fn leaves(&self) -> u32 {
        self.children().map(Self::leaves).sum::<u32>().max(1)
    }

    fn violations(&self) -> usize {
        self.children().map(|child| child.0.violations(self.0) + child.violations()).sum()
    }

    /// Builds a real tree with this shape and these labels.
    pub fn plant(&self) -> Tree<Numbers<L>> {
        tree_of(|attempt| self.build(attempt, 0).1)
    }

    /// Gives the subtree's least key, which is `first`, and the subtree.
    fn build<'a>(
        &self,
        attempt: &'a Attempt<'a, Numbers<L>>,
        first: u32,
    ) -> (&'a u32, Child<'a, Numbers<L>>) {
        let Some([left, right]) = self.1.as_deref() else {
            let entry = attempt.entries([(first, ())]);
            return (entry.key(0), attempt.leaf(self.0, [entry]));
        };
        let (middle, right) = right.build(attempt, first + left.leaves());
        let (least, left) = left.build(attempt, first);
        (least, attempt.internal(self.0, [left, right], [attempt.separator(middle)]))
    }

    /// The tree's shape and labels.
    pub fn of(node: Node<'_, Numbers<L>>) -> Self {
        let children = (!node.is_leaf()).then(|| [0, 1].map(|index| Self::of(node.child(index))));
        Self(node.meta(), children.map(Box::new))
    }
}

fn site<L: Subject>(view: View<'_, Numbers<L>>, key: u32) -> (Site<'_, Numbers<L>>, usize) {
    Site::find(view.root_edge(), &Cut::after(&key, &Natural))
}

fn first_violation<L: Subject>(
    view: View<'_, Numbers<L>>,
    key: u32,
) -> Option<Violation<'_, Numbers<L>>> {
    Violation::first_on(view, &Cut::after(&key, &Natural))
}

/// Asserts that a search finds each key below `count`.
fn assert_keys<L: Subject>(view: View<'_, Numbers<L>>, count: u32) {
    (0..count).for_each(|key| assert_eq!(*site(view, key).0.leaf().key(0), key));
}

/// What `T::check` says of a whole subtree.
fn check<T: Balance<Meta: Subject>>(
    node: Node<'_, Numbers<T::Meta>>,
    is_root: bool,
) -> Result<i64, &'static str> {
    let below: Result<Vec<_>, _> = node.children().map(|child| check::<T>(child, false)).collect();
    T::check(node, is_root, &below?)
}

/// The invariant that `T::check` finds broken in a sketch.
pub fn fault<T: Balance<Meta: Subject>>(sketch: &str) -> Option<&'static str> {
    check::<T>(Sketch::parse(sketch).plant().pin().view().root(), true).err()
}

/// Asserts that one step on the way to leaf `key` turns `before` into `after`:
/// in both mirror images, below the root and, if it can be there, at the root.
pub fn assert_step<L: Subject>(before: &str, key: u32, after: &str) {
    let (before, after) = (Sketch::<L>::parse(before), Sketch::<L>::parse(after));
    assert_eq!(before.rank(), after.rank(), "the test is wrong");
    let mut cases = vec![(before.below_root(), after.below_root())];
    if before == before.at_root() {
        cases.push((before, after.at_root()));
    }
    for (before, after) in cases {
        let mirrored = (before.mirrored(), before.leaves() - 1 - key, after.mirrored());
        for (before, key, after) in [(before, key, after), mirrored] {
            let tree = before.plant();
            let guard = tree.pin();
            L::step(first_violation(guard.view(), key).unwrap()).unwrap();
            assert_eq!(Sketch::of(guard.view().root()), after);
            assert_keys(guard.view(), before.leaves());
        }
    }
}

/// A tree with the root that `make` gives.
fn tree_of<L: Subject>(
    make: impl for<'a> FnOnce(&'a Attempt<'a, Numbers<L>>) -> Child<'a, Numbers<L>>,
) -> Tree<Numbers<L>> {
    let tree = Tree::new(L::LEAF);
    let guard = tree.pin();
    let planted = guard.view().root_edge().replace(|attempt, empty| {
        drop(attempt.open_leaf(empty));
        Ok(make(attempt))
    });
    assert!(planted.is_ok());
    drop(guard);
    tree
}

/// Tries each update of each small bulk load. It must ask for a repair just if it
/// leaves a violation, and the tree must be strict before and after, with
/// each key in its place.
pub fn assert_updates_repair_what_they_break<L: Subject>() {
    for (len, key) in (1..=12_u32).flat_map(|len| (0..=2 * len).map(move |key| (len, key))) {
        let odd = (0..len).map(|index| (2 * index + 1, ()));
        let tree = tree_of::<L>(|attempt| L::Rules::build(attempt, attempt.entries(odd)));
        let guard = tree.pin();
        let view = guard.view();
        check::<L::Rules>(view.root(), true).unwrap();
        let (site, rank) = site(view, key);
        let top = if key % 2 == 1 {
            L::Rules::remove(&site, &[0]).unwrap()
        } else {
            L::Rules::insert(&site, rank, &mut NewEntry::new(key, ())).unwrap().top
        };
        let sketch = Sketch::of(view.root());
        assert_eq!(L::Rules::needs_repair(&site, top), sketch.violations() > 0, "{sketch:?}");
        L::Rules::repair(&site, top, Cut::after(&key, &Natural));
        check::<L::Rules>(view.root(), true).unwrap();
        for probe in 0..=2 * len {
            let (found, rank) = self::site(view, probe);
            let is_present = rank == 1 && *found.leaf().key(0) == probe;
            assert_eq!(is_present, (probe % 2 == 1) != (probe == key), "{probe} in {sketch:?}");
        }
    }
}

/// Asserts that `check` refuses nodes that no sketch can describe.
pub fn assert_wrong_degrees_are_found<L: Subject>() {
    let fault = |tree: Tree<Numbers<L>>, is_root| {
        let guard = tree.pin();
        check::<L::Rules>(guard.view().root(), is_root).err()
    };
    let pair = tree_of::<L>(|at| at.leaf(L::LEAF, [at.entries([(0, ()), (1, ())])]));
    let lone =
        tree_of::<L>(|at| at.internal(L::LEAF, [at.leaf(L::LEAF, [at.entries([(0, ())])])], []));
    assert_eq!(fault(pair, true), Some("a leaf does not have one entry"));
    assert_eq!(fault(lone, true), Some("an internal node does not have two children"));
    assert_eq!(fault(Tree::new(L::LEAF), false), Some("a leaf does not have one entry"));
    assert_eq!(fault(Tree::new(L::LEAF), true), None);
}

/// Rebalances random trees that are full of violations. Every step starts from a
/// walk that other steps may have overtaken since.
pub fn assert_any_tree_is_repaired<L: Subject>() {
    let mut rng = Rng::with_seed(1);
    let (mut applied, mut refused) = (0, 0);
    for _ in 0..1500 {
        let mut sketch = Sketch::<L>::random(rng.i32(2..7), 6, &mut rng).at_root();
        let (tree, count) = (sketch.plant(), sketch.leaves());
        let guard = tree.pin();
        let view = guard.view();
        while sketch.violations() > 0 {
            let walks = [(); 4].map(|()| first_violation(view, rng.u32(..count)));
            for (index, violation) in walks.into_iter().flatten().enumerate() {
                let succeeded = L::step(violation).is_ok();
                assert!(succeeded || index > 0, "a step failed with nothing in its way");
                let next = Sketch::of(view.root());
                next.rank();
                assert_eq!(next.0, next.0.at_root());
                assert_eq!(succeeded, next != sketch);
                assert!(next.violations() <= sketch.violations(), "{sketch:?} to {next:?}");
                *(if succeeded { &mut applied } else { &mut refused }) += 1;
                sketch = next;
            }
        }
        assert_keys(view, count);
        check::<L::Rules>(view.root(), true).unwrap();
    }
    assert!(applied > 5000 && refused > 1000, "{applied} applied, {refused} refused");
}

/// How many updates and rebalancing steps succeeded.
#[derive(Debug, Default)]
pub struct Tally {
    /// Insertions of absent keys.
    pub inserts: usize,
    /// Removals of present keys.
    pub removals: usize,
    /// Rebalancing steps.
    pub steps: usize,
}

/// From an empty tree, has one thread for each script insert each of its keys
/// that is absent and remove each that is present. A thread puts off up to
/// `delay` cleanups. Asserts that the tree ends up strictly balanced.
pub fn toggle<L: Subject>(scripts: &[Vec<u32>], delay: usize) -> Tally {
    let tree = Tree::<Numbers<L>>::new(L::LEAF);
    let total = std::sync::Mutex::new(Tally::default());
    std::thread::scope(|scope| {
        for script in scripts {
            scope.spawn(|| {
                let own = run(&tree, script, delay);
                let mut total = total.lock().unwrap();
                total.inserts += own.inserts;
                total.removals += own.removals;
                total.steps += own.steps;
            });
        }
    });
    check::<L::Rules>(tree.pin().view().root(), true).unwrap();
    let total = total.into_inner().unwrap();
    assert_eq!(tree.len(), total.inserts - total.removals);
    total
}

fn run<L: Subject>(tree: &Tree<Numbers<L>>, script: &[u32], delay: usize) -> Tally {
    let (mut tally, mut pending, mut rng) = (Tally::default(), Vec::new(), Rng::with_seed(2));
    let clean = |key| llx_binary::cleanup(tree.pin().view(), &Cut::after(&key, &Natural), L::step);
    for &key in script {
        let guard = tree.pin();
        let (site, top, count) = loop {
            let (site, rank) = site(guard.view(), key);
            let (top, count) = if rank == 1 && *site.leaf().key(0) == key {
                (L::Rules::remove(&site, &[0]), &mut tally.removals)
            } else {
                let placed = L::Rules::insert(&site, rank, &mut NewEntry::new(key, ()));
                (placed.map(|placed| placed.top), &mut tally.inserts)
            };
            if let Ok(top) = top {
                break (site, top, count);
            }
        };
        *count += 1;
        if L::Rules::needs_repair(&site, top) {
            pending.push(key);
        }
        if pending.len() > delay {
            tally.steps += clean(pending.swap_remove(rng.usize(..pending.len())));
        }
    }
    tally.steps += pending.into_iter().map(clean).sum::<usize>();
    tally
}

/// Sets of scripts for [`toggle`]: sorted and random, on one thread and on four.
pub fn workloads() -> Vec<Vec<Vec<u32>>> {
    let mut rng = Rng::with_seed(3);
    let mut random = |range| (0..4000).map(|_| rng.u32(..range)).collect::<Vec<_>>();
    let (up, down): (Vec<_>, Vec<_>) = ((0..2000).collect(), (0..2000).rev().collect());
    vec![
        vec![up.clone()],
        vec![down.clone()],
        vec![[&up[..], &up[..1900]].concat()],
        vec![[&up[..], &down[..1900]].concat()],
        vec![random(u32::MAX)],
        vec![random(300)],
        vec![up.clone(), down, up, random(2000)],
        (0..4).map(|_| random(64)).collect(),
        (0..4).map(|_| random(u32::MAX)).collect(),
    ]
}
