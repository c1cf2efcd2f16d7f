//! Rows or columns by their number of entries.

const NONE: u32 = u32::MAX;

/// Doubly linked lists. The head of the list for a count is the node `items + count`.
#[derive(Clone, Default)]
pub(super) struct Buckets {
    items: usize,
    next: Vec<u32>,
    previous: Vec<u32>,
}

impl Buckets {
    pub fn reset(&mut self, items: usize, greatest_count: usize) {
        self.items = items;
        for links in [&mut self.next, &mut self.previous] {
            links.clear();
            links.resize(items + greatest_count + 1, NONE);
        }
    }

    pub fn insert(&mut self, item: u32, count: usize) {
        let head = self.items + count;
        let first = std::mem::replace(&mut self.next[head], item);
        (self.next[item as usize], self.previous[item as usize]) = (first, head as u32);
        if first != NONE {
            self.previous[first as usize] = item;
        }
    }

    pub fn remove(&mut self, item: u32) {
        let (before, after) = (self.previous[item as usize], self.next[item as usize]);
        self.next[before as usize] = after;
        if after != NONE {
            self.previous[after as usize] = before;
        }
    }

    pub fn with_count(&self, count: usize) -> impl Iterator<Item = u32> + '_ {
        let after = |node: usize| Some(self.next[node]).filter(|&item| item != NONE);
        std::iter::successors(after(self.items + count), move |&item| after(item as usize))
    }
}
