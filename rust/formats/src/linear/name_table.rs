//! Numbers the names of a file in the order in which they come.

use rustc_hash::FxHashMap;

const SHORT: usize = 20;

/// A short name is kept in the table itself. Comparing it with its first place in a large file would miss the cache.
#[derive(Default)]
pub(crate) struct NameTable<'a> {
    short: FxHashMap<[u8; SHORT], u32>,
    long: FxHashMap<&'a str, u32>,
}

/// Filled up with a byte that UTF-8 never has.
fn padded(name: &str) -> Option<[u8; SHORT]> {
    let mut key = [u8::MAX; SHORT];
    key.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
    Some(key)
}

impl<'a> NameTable<'a> {
    pub fn get(&self, name: &str) -> Option<u32> {
        padded(name).map_or_else(|| self.long.get(name), |key| self.short.get(&key)).copied()
    }

    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Its number, which for a new name is the count of those before.
    pub fn enter(&mut self, name: &'a str) -> u32 {
        let next = (self.short.len() + self.long.len()) as u32;
        match padded(name) {
            Some(key) => *self.short.entry(key).or_insert(next),
            None => *self.long.entry(name).or_insert(next),
        }
    }
}
