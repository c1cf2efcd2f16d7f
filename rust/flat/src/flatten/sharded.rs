//! A hash map that never moves many entries at once, since moving millions takes longer than a stop may.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

const FIRST_ENTRIES: usize = 1 << 17;
const SHARDS: usize = 256;

pub struct ShardedMap<K, V> {
    first: FxHashMap<K, V>,
    /// For what comes once the first map is full.
    shards: Vec<FxHashMap<K, V>>,
}

impl<K, V> Default for ShardedMap<K, V> {
    fn default() -> Self {
        Self { first: FxHashMap::default(), shards: Vec::new() }
    }
}

/// The maps themselves use the lowest and the highest bits.
fn shard_of(key: &impl Hash) -> usize {
    (FxBuildHasher.hash_one(key) >> 32) as usize % SHARDS
}

impl<K: Hash + Eq, V> ShardedMap<K, V> {
    pub fn get(&self, key: &K) -> Option<&V> {
        match self.first.get(key) {
            None if !self.shards.is_empty() => self.shards[shard_of(key)].get(key),
            found => found,
        }
    }

    pub fn insert(&mut self, key: K, value: V) {
        if self.first.len() < FIRST_ENTRIES || self.first.contains_key(&key) {
            self.first.insert(key, value);
        } else {
            self.shards.resize_with(SHARDS, FxHashMap::default);
            self.shards[shard_of(&key)].insert(key, value);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.first.iter().chain(self.shards.iter().flatten())
    }
}

impl<K: Hash + Eq, V> Extend<(K, V)> for ShardedMap<K, V> {
    fn extend<T: IntoIterator<Item = (K, V)>>(&mut self, entries: T) {
        entries.into_iter().for_each(|(key, value)| self.insert(key, value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_found_and_replaced_on_either_side_of_the_split() {
        let (mut map, count) = (ShardedMap::default(), 2 * FIRST_ENTRIES);
        map.extend((0..count).map(|key| (key, 0)).chain((0..count).map(|key| (key, key))));
        assert!((0..count).all(|key| map.get(&key) == Some(&key)));
        assert_eq!((map.iter().count(), map.get(&count)), (count, None));
    }
}
