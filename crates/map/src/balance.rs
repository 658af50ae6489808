//! What a tree supplies to become a map.

use std::fmt;
use std::mem::take;

use tree_template::{
    Attempt, Child, Comparator, Cut, Direction, Edge, Entries, NewEntry, Node, Placed, Put, Retry,
    Schema, Separator,
};

/// The rules of one kind of search tree: how it grows, shrinks and rebalances.
///
/// [`Map`](crate::Map) does the searching, retrying and overwriting. It relies on
/// these properties, which hold for the usual leaf-oriented trees:
///
/// - Keys are in order, and a key equal to a separator is to its right.
/// - No update narrows the range of keys that leads to a node it leaves in the
///   tree.
///
/// Rules that break them give wrong answers, but never undefined behaviour.
///
/// A map on a tree of your own has two limits that llx's own trees do not. A batch or transaction
/// panics if it would split a leaf or empty one, and a long-lived view holds back all garbage.
pub trait Balance: 'static {
    /// The balancing data in each node, such as a colour. See [`Schema::Meta`].
    type Meta: Copy + Send + Sync + 'static;

    /// The most children or entries in a node. See [`Schema::MAX_DEGREE`].
    const MAX_DEGREE: usize;

    /// A higher limit for internal nodes alone. See [`Schema::MAX_CHILDREN`].
    const MAX_CHILDREN: usize = Self::MAX_DEGREE;

    /// The most internal nodes that one update opens. See [`Schema::MAX_OPENED`].
    const MAX_OPENED: usize;

    /// The most entries that [`merge`](Self::merge) takes. With 0, `extend` inserts one by one.
    #[doc(hidden)]
    const MAX_MERGED: usize = 0;

    /// The balancing data of an empty tree's root leaf, and of the fixed node above the root.
    const EMPTY: Self::Meta;

    /// Whether the map may replace any internal node with a copy at any time. It does so to bound
    /// the garbage that a long-lived view holds back.
    #[doc(hidden)]
    const AGES_VIEWS: bool = false;

    /// Called after the map has replaced an internal node on `route` with `copy`, to bound garbage.
    /// Another thread may have been due to rebalance the original, so this must do whatever
    /// rebalancing `copy` needs. A tree needs it only if its repairs keep track of particular
    /// nodes, and do not just follow a search path.
    #[doc(hidden)]
    fn inherit<'g, S: SchemaWith<Self::Meta>, C: Comparator<S::Key>>(
        copy: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        let _ = (copy, route);
    }

    /// Tries once to add `entry`, which belongs at `index` in the site's leaf.
    ///
    /// # Errors
    ///
    /// If another update got in the way.
    fn insert<'g, S: SchemaWith<Self::Meta>>(
        site: &Site<'g, S>,
        index: usize,
        entry: &mut NewEntry<S::Key, S::Value>,
    ) -> Result<Placed<'g, S>, Retry>;

    /// Tries once to store all of `puts`, which belong in the site's leaf and are in order. Returns
    /// the highest new node, which must have a key. The map then repairs as after an insertion,
    /// along the route to that key.
    ///
    /// # Errors
    ///
    /// If another update got in the way, or the tree cannot take them all here. The map then
    /// inserts some of them one by one.
    #[doc(hidden)]
    fn merge<'g, S: SchemaWith<Self::Meta>>(
        site: &Site<'g, S>,
        puts: &mut [Put<S::Key, S::Value>],
    ) -> Result<Node<'g, S>, Retry> {
        let _ = (site, puts);
        Err(Retry)
    }

    /// Tries once to remove the entries at `indices` from the site's leaf, and
    /// returns the highest new node. The indices ascend, and there is at least one.
    ///
    /// # Errors
    ///
    /// If another update got in the way.
    fn remove<'g, S: SchemaWith<Self::Meta>>(
        site: &Site<'g, S>,
        indices: &[usize],
    ) -> Result<Node<'g, S>, Retry>;

    /// Offers the tree its own way to remove the entry that a scan in `direction` would yield first.
    /// The site's leaf has that entry. The result is as for [`remove`](Self::remove), which the map
    /// calls instead if this returns `None`.
    #[doc(hidden)]
    #[inline]
    fn pop<'g, S: SchemaWith<Self::Meta>>(
        site: &Site<'g, S>,
        direction: Direction,
    ) -> Option<Result<Node<'g, S>, Retry>> {
        let _ = (site, direction);
        None
    }

    /// Builds what takes the place of a leaf in a batch: a subtree over `entries`, of which there
    /// may be none or very many, that the tree's relaxed balance allows there. `meta` is the leaf's.
    ///
    /// The default builds one leaf with that same data.
    ///
    /// # Panics
    ///
    /// The default does if the entries do not fit in one leaf, or would leave a leaf other than the
    /// root empty.
    #[doc(hidden)]
    fn regrow<'a, S: SchemaWith<Self::Meta>>(
        attempt: &'a Attempt<'a, S>,
        (meta, is_root): (Self::Meta, bool),
        entries: Vec<Entries<'a, S>>,
    ) -> Child<'a, S> {
        let len = entries.iter().map(Entries::len).sum();
        let fits = len <= leaf_capacity::<Self>() && (len > 0 || is_root);
        assert!(fits, "on this kind of tree, a batch can neither split a leaf nor empty one");
        let mut leaf = attempt.begin_leaf(meta, len);
        entries.into_iter().for_each(|part| leaf.push(part));
        leaf.finish()
    }

    /// Rebalances after a batch has replaced the site's leaf with `top`. It is called once for each
    /// new leaf, with a `route` that leads to it.
    #[doc(hidden)]
    fn settle<'g, S: SchemaWith<Self::Meta>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        if !top.is_leaf() || Self::needs_repair(site, top) {
            Self::repair(site, top, route);
        }
    }

    /// Whether the insertion or removal at `site` whose highest new node is `top` may have
    /// upset the balance.
    fn needs_repair<S: SchemaWith<Self::Meta>>(site: &Site<'_, S>, top: Node<'_, S>) -> bool {
        let _ = (site, top);
        false
    }

    /// Rebalances until the violation that such an update caused is gone, or is
    /// another thread's to fix. `route` leads to the update's key.
    ///
    /// Other updates, this thread's among them, may have come in between.
    fn repair<'g, S: SchemaWith<Self::Meta>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        top: Node<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        let _ = (site, top, route);
    }

    /// Takes at least one step towards getting rid of the site's leaf, which is
    /// empty, is not the root, and is the first or last leaf. A pop calls this
    /// until that is no longer so. `route` leads to that end of the tree.
    ///
    /// The default suits trees in which an empty leaf is a violation, or
    /// cannot occur.
    fn dissolve<'g, S: SchemaWith<Self::Meta>, C: Comparator<S::Key>>(
        site: &Site<'g, S>,
        route: Cut<'g, S::Key, C>,
    ) {
        Self::repair(site, site.leaf(), route);
    }

    /// Builds a balanced tree over `entries` in linear time. They are in order,
    /// and there is at least one.
    fn build<'a, S: SchemaWith<Self::Meta>>(
        attempt: &'a Attempt<'a, S>,
        entries: Entries<'a, S>,
    ) -> Child<'a, S>;

    /// Checks one node of a tree at rest against the strict invariants, and
    /// gives a measure of its subtree, such as a height. `below` has the
    /// measures of its children.
    ///
    /// # Errors
    ///
    /// The invariant that the node breaks, in words.
    fn check<S: SchemaWith<Self::Meta>>(
        node: Node<'_, S>,
        is_root: bool,
        below: &[i64],
    ) -> Result<i64, &'static str>;

    /// What [`to_dot`](crate::Map::to_dot) writes above a node with this data.
    fn caption(meta: Self::Meta) -> Option<String> {
        let _ = meta;
        None
    }

    /// Whether [`to_dot`](crate::Map::to_dot) draws a node with this data in red.
    #[doc(hidden)]
    fn is_red(meta: Self::Meta) -> bool {
        let _ = meta;
        false
    }
}

/// The most entries that a leaf of `T` is taken to hold. In a binary tree that is one.
pub(crate) const fn leaf_capacity<T: Balance + ?Sized>() -> usize {
    if T::MAX_DEGREE == 2 { 1 } else { T::MAX_DEGREE }
}

/// Joins `nodes`, which have `separators` between them, into a binary tree of the least height.
/// Its top node carries `top`, and the other new nodes `inner`. That is the shape that splitting one
/// leaf again and again would leave, with no rebalancing.
#[doc(hidden)]
pub fn pair_up<'a, S: Schema<Key: Clone>>(
    attempt: &'a Attempt<'a, S>,
    (mut nodes, mut separators): (Vec<Child<'a, S>>, Vec<Separator<'a, S>>),
    [top, inner]: [S::Meta; 2],
) -> Child<'a, S> {
    while nodes.len() > 1 {
        let meta = if nodes.len() == 2 { top } else { inner };
        let (mut level, mut between) =
            (take(&mut nodes).into_iter(), take(&mut separators).into_iter());
        while let Some(left) = level.next() {
            nodes.push(match level.next() {
                Some(right) => attempt.internal(meta, [left, right], &mut between),
                None => left,
            });
            separators.extend(between.next());
        }
    }
    nodes.pop().expect("there is a node to join")
}

/// Marks a tree with its default parameters, such as `AbTree` with its default node size.
///
/// [`Map::new`](crate::Map::new) exists only for such a tree, which lets the compiler infer
/// those parameters in `AbTreeMap::new()`. With other parameters, use `default` or
/// [`Map::configured`](crate::Map::configured).
pub trait Standard: Balance {}

/// Marks a tree that can serve a `BoundedMap`, whose rebalancing may be cut short and resumed.
///
/// A bounded map cuts an update short if it reaches a removed node, or visits too many. From then
/// on, every child reads as an empty leaf and every attempt fails. The tree's methods must still
/// return, without a panic. The map then searches for the key again, and calls
/// [`repair`](Balance::repair) with the new site and its leaf as `top`. That call must finish the
/// rebalancing.
pub trait Resumable: Balance {}

/// Shorthand for a [`Schema`] that can be updated and whose nodes carry `M`.
pub trait SchemaWith<M>: Schema<Key: Clone, Meta = M> {}

impl<S: Schema<Key: Clone>> SchemaWith<S::Meta> for S {}

/// Where a search ended: a leaf, and the last two edges on the path to it.
#[non_exhaustive]
pub struct Site<'g, S: Schema> {
    /// The edge to the leaf's parent. `None` if the leaf is the root.
    pub above: Option<Edge<'g, S>>,
    /// The edge to the leaf.
    pub edge: Edge<'g, S>,
}

impl<'g, S: Schema> Site<'g, S> {
    /// Searches from `root_edge`, and also returns how many of the leaf's keys are before `cut`.
    #[inline]
    pub fn find<Q: ?Sized, C: Comparator<S::Key, Q>>(
        root_edge: Edge<'g, S>,
        cut: &Cut<'_, Q, C>,
    ) -> (Self, usize) {
        let (above, edge, rank) = cut.find_leaf(root_edge);
        (Self { above, edge }, rank)
    }

    /// The leaf.
    #[inline]
    pub fn leaf(&self) -> Node<'g, S> {
        self.edge.child()
    }
}

llx_sync::always_copy!([S: Schema] Site<'_, S>);

impl<S: Schema> fmt::Debug for Site<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Site").field("above", &self.above).field("edge", &self.edge).finish()
    }
}
