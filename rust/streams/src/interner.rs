use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// Numbers distinct slices in the order in which they are first seen.
#[derive(Clone, Default)]
pub struct Interner<T> {
    items: Vec<T>,
    ends: Vec<usize>,
    index: HashTable<u32>,
}

#[inline]
fn slice<'a, T>(items: &'a [T], ends: &[usize], number: u32) -> &'a [T] {
    &items[number.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[number as usize]]
}

/// Packed words often differ only in their high bits, which a plain multiplication would not spread.
#[inline]
fn hash<T: Copy + Into<u64>>(key: &[T]) -> u64 {
    key.iter().fold(0x243F_6A88_85A3_08D3, |hash, &word| {
        let product = u128::from(hash ^ word.into()) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    })
}

impl<T: Copy + Eq + Into<u64>> Interner<T> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn item_count(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[T] {
        slice(&self.items, &self.ends, number)
    }

    pub fn find(&self, key: &[T]) -> Option<u32> {
        self.index.find(hash(key), |&number| self.get(number) == key).copied()
    }

    #[inline]
    pub fn intern(&mut self, key: &[T]) -> u32 {
        let Self { items, ends, index } = self;
        let is_key = |&number: &u32| slice(items, ends, number).iter().eq(key);
        match index.entry(hash(key), is_key, |&number| hash(slice(items, ends, number))) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(place) => {
                items.extend_from_slice(key);
                ends.push(items.len());
                *place.insert(ends.len() as u32 - 1).get()
            }
        }
    }
}
