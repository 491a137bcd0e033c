//! A hash map whose clones share all that they have not changed.
//!
//! It is a shallow tree of small hash tables, and a change copies one path and one table. A lookup
//! in a large class is mostly a wait for memory, so the tables are dense: a general-purpose
//! persistent map spreads the same entries over several times as many bytes.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::{array, fmt, iter, mem};

use foldhash::fast::RandomState;
use hashbrown::hash_table::{Entry, HashTable};

/// A table with this many entries is split before it takes another.
const FULL: usize = 112;
const BITS: u32 = 5;
const BRANCHES: usize = 1 << BITS;
/// Branches read the middle of a hash, since a table reads both of its ends.
const FIRST_BIT: u32 = 16;
const LAST_BIT: u32 = 56;

#[derive(Clone)]
pub(crate) struct Map<K, V> {
    root: Node<K, V>,
    len: usize,
    hasher: RandomState,
}

#[derive(Clone)]
enum Node<K, V> {
    Table(Arc<HashTable<(K, V)>>),
    Branches(Arc<[Node<K, V>; BRANCHES]>),
}

impl<K, V> Map<K, V> {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Every entry, in no fixed order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.root.iter()
    }

    /// The values in the tables that it does not share with `other`. All that differ are among them.
    pub(crate) fn unshared<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a V> {
        let mut ahead = vec![(&self.root, &other.root)];
        let tables = iter::from_fn(move || {
            loop {
                match ahead.pop()? {
                    (Node::Table(ours), Node::Table(theirs)) if Arc::ptr_eq(ours, theirs) => {}
                    (Node::Table(ours), _) => return Some(ours.iter()),
                    (Node::Branches(ours), Node::Branches(theirs)) => {
                        if !Arc::ptr_eq(ours, theirs) {
                            ahead.extend(ours.iter().zip(theirs.iter()));
                        }
                    }
                    (Node::Branches(ours), theirs) => {
                        ahead.extend(ours.iter().zip(iter::repeat(theirs)));
                    }
                }
            }
        });
        tables.flatten().map(|(_, value)| value)
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Map<K, V> {
    #[inline]
    pub(crate) fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(key);
        let found = self.table(hash)?.find(hash, |(stored, _)| stored.borrow() == key);
        found.map(|(_, value)| value)
    }

    /// The entry that [`get`](Self::get) would look at first, without reading it. It may be another
    /// key's, so it serves only to read ahead.
    #[inline]
    pub(crate) fn guess<Q: Hash + ?Sized>(&self, key: &Q) -> Option<&(K, V)>
    where
        K: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(key);
        self.table(hash)?.find(hash, |_| true)
    }

    #[inline]
    fn table(&self, hash: u64) -> Option<&HashTable<(K, V)>> {
        let (mut node, mut bit) = (&self.root, FIRST_BIT);
        loop {
            match node {
                Node::Branches(branches) => node = branches.get(branch(hash, bit))?,
                Node::Table(table) => return Some(table),
            }
            bit += BITS;
        }
    }

    pub(crate) fn contains_key(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    /// The keys that only one of the two maps has, or whose values are not the `same`. It skips the
    /// tables that the maps share, so comparing a map with an edited clone is cheap.
    pub(crate) fn differences(&self, other: &Self, same: impl Fn(&V, &V) -> bool) -> Vec<K> {
        let (mut keys, mut ahead) = (Vec::new(), vec![(&self.root, &other.root)]);
        while let Some(pair) = ahead.pop() {
            match pair {
                (Node::Table(ours), Node::Table(theirs)) if Arc::ptr_eq(ours, theirs) => {}
                (Node::Branches(ours), Node::Branches(theirs)) if Arc::ptr_eq(ours, theirs) => {}
                (Node::Branches(ours), Node::Branches(theirs)) => {
                    ahead.extend(ours.iter().zip(theirs.iter()));
                }
                (ours, theirs) => {
                    let changed = ours
                        .iter()
                        .filter(|(key, value)| !other.get(*key).is_some_and(|it| same(value, it)));
                    let added = theirs.iter().filter(|(key, _)| !self.contains_key(key));
                    keys.extend(changed.chain(added).map(|(key, _)| key.clone()));
                }
            }
        }
        keys
    }

    /// Stores `value` under `key` or, given `None`, removes the key. Returns what was there.
    pub(crate) fn set(&mut self, key: K, value: Option<V>) -> Option<V> {
        let (before, vacant) = match self.root.entry(&self.hasher, FIRST_BIT, &key) {
            Entry::Occupied(entry) => {
                let ((_, before), vacant) = entry.remove();
                (Some(before), vacant)
            }
            Entry::Vacant(vacant) => (None, vacant),
        };
        self.len = self.len + usize::from(value.is_some()) - usize::from(before.is_some());
        if let Some(value) = value {
            vacant.insert((key, value));
        }
        before
    }

    pub(crate) fn get_or_insert_with(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        let entry = self.root.entry(&self.hasher, FIRST_BIT, &key);
        self.len += usize::from(matches!(entry, Entry::Vacant(_)));
        &mut entry.or_insert_with(|| (key, make())).into_mut().1
    }
}

impl<K, V> Node<K, V> {
    fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        let mut ahead = vec![self];
        let tables = iter::from_fn(move || {
            loop {
                match ahead.pop()? {
                    Node::Table(table) => return Some(table.iter()),
                    Node::Branches(branches) => ahead.extend(branches.iter()),
                }
            }
        });
        tables.flatten().map(|(key, value)| (key, value))
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Node<K, V> {
    /// The place of `key`, in a table that no clone shares and that has room.
    #[expect(clippy::indexing_slicing, reason = "`branch` gives a remainder of the length")]
    fn entry(&mut self, hasher: &RandomState, mut bit: u32, key: &K) -> Entry<'_, (K, V)> {
        let (mut node, hash) = (self, hasher.hash_one(key));
        let table = loop {
            node.split_if_full(hasher, bit);
            match node {
                Self::Table(table) => break Arc::make_mut(table),
                Self::Branches(branches) => node = &mut Arc::make_mut(branches)[branch(hash, bit)],
            }
            bit += BITS;
        };
        table.entry(hash, |(stored, _)| stored == key, |(stored, _)| hasher.hash_one(stored))
    }

    fn split_if_full(&mut self, hasher: &RandomState, bit: u32) {
        let Self::Table(table) = self else { return };
        if table.len() >= FULL && bit < LAST_BIT {
            let entries = mem::take(Arc::make_mut(table));
            *self = Self::Branches(Arc::new(array::from_fn(|_| Self::Table(Arc::default()))));
            for (key, value) in entries {
                self.entry(hasher, bit, &key).insert((key, value));
            }
        }
    }
}

fn branch(hash: u64, bit: u32) -> usize {
    (hash >> bit) as usize % BRANCHES
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self { root: Node::Table(Arc::default()), len: 0, hasher: RandomState::default() }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// A key whose hash is that of every other.
    #[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
    struct Colliding(u32);

    impl Hash for Colliding {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
    }

    /// Makes the same changes to a plain map, and keeps clones of both along the way.
    fn agrees_with_a_plain_map<K: Clone + fmt::Debug + Hash + Ord>(keys: u32, key: fn(u32) -> K) {
        let (mut map, mut plain, mut clones) = (Map::default(), BTreeMap::new(), Vec::new());
        let mut random = 1_u32;
        for turn in 1..=3 * keys {
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let (key, value) = (key((random >> 8) % keys), (turn % 4 != 0).then_some(turn));
            let before = match value {
                Some(value) => plain.insert(key.clone(), value),
                None => plain.remove(&key),
            };
            assert_eq!(map.set(key, value), before);
            if turn % (keys / 2) == 0 {
                clones.push((map.clone(), plain.clone()));
            }
        }
        for (map, plain) in clones {
            let mut entries: Vec<_> = map.iter().collect();
            entries.sort();
            assert_eq!((map.len(), entries), (plain.len(), plain.iter().collect()));
            (0..keys).map(key).for_each(|key| assert_eq!(map.get(&key), plain.get(&key)));
        }
    }

    #[test]
    fn a_clone_never_sees_a_later_change() {
        agrees_with_a_plain_map(8000, |number| number);
    }

    #[test]
    fn keys_with_one_hash_stay_apart() {
        agrees_with_a_plain_map(300, Colliding);
    }
}
