//! The pending cells, in one of the four orders of Chenouard, Goldsztejn and Jermann.
//!
//! A cell's key is its distance from the nearest box found. Keys only fall, so instead of updating
//! them all after each find, a stale key is brought up to date when it reaches the top of the heap.
//!
//! See their "Search Strategies for an Anytime Usage of the Branch and Prune Algorithm", 2009.

use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use secateur_interval::Interval;

use super::nearest::Nearest;
use crate::Cells;
use crate::cells::{Arena, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    DepthFirst,
    BreadthFirst,
    /// Always the most distant cell (MDFS).
    MostDistant,
    /// Dives from the most distant cell after each find (DMDFS).
    DepthAndMostDistant,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The bits of a squared distance, which order as the number does.
    key: u64,
    place: u32,
    /// How many boxes the key takes account of.
    seen: u32,
}

pub(super) struct Frontier {
    order: Order,
    arena: Arena,
    /// Goes before the heap; the next cell is at the back.
    front: VecDeque<Entry>,
    heap: BinaryHeap<Entry>,
    found: Nearest,
    /// The key of the cell taken last, which bounds those of its halves.
    parent_key: f64,
}

impl Frontier {
    pub fn new(order: Order, slots: usize, counted: &[usize]) -> Self {
        Self {
            order,
            arena: Arena::new(slots),
            front: VecDeque::new(),
            heap: BinaryHeap::new(),
            found: Nearest::new(counted.to_vec()),
            parent_key: f64::INFINITY,
        }
    }

    pub fn len(&self) -> usize {
        self.front.len() + self.heap.len()
    }

    fn uses_keys(&self) -> bool {
        matches!(self.order, Order::MostDistant | Order::DepthAndMostDistant)
    }

    /// From now on the number of pending cells grows by one dive at most.
    pub fn go_depth_first(&mut self) {
        self.order = Order::DepthFirst;
    }

    /// Adds a cell that does not descend from the one taken last.
    pub fn adopt(&mut self, sides: &[Interval], state: State) {
        let place = self.arena.insert(sides, state);
        self.front.push_back(Entry { key: f64::INFINITY.to_bits(), place, seen: 0 });
    }

    /// Adds what is left of the halves of the cell taken last. On a tie the first comes out first.
    pub fn add_halves(&mut self, halves: [Option<(&[Interval], State)>; 2]) {
        let seen = if self.uses_keys() { self.found.len() } else { 0 };
        let mut entries = halves.map(|half| {
            half.map(|(sides, state)| {
                let key =
                    if seen > 0 { self.found.distance(sides, self.parent_key, 0) } else { f64::INFINITY };
                Entry { key: key.to_bits(), place: self.arena.insert(sides, state), seen }
            })
        });
        if entries[0].map(|entry| entry.key) >= entries[1].map(|entry| entry.key) {
            entries.reverse();
        }
        let entries = entries.into_iter().flatten();
        match self.order {
            Order::BreadthFirst => entries.rev().for_each(|entry| self.front.push_front(entry)),
            Order::MostDistant if seen > 0 => self.heap.extend(entries),
            _ => self.front.extend(entries),
        }
    }

    pub fn note_find(&mut self, sides: &[Interval]) {
        if self.uses_keys() {
            self.found.insert(sides);
            self.heap.extend(self.front.drain(..));
        }
    }

    pub fn take(&mut self, sides: &mut [Interval]) -> Option<State> {
        let entry = self.front.pop_back().or_else(|| self.most_distant())?;
        self.parent_key = f64::from_bits(entry.key);
        if self.order == Order::DepthAndMostDistant {
            self.found.focus_on(self.arena.sides(entry.place), self.parent_key);
        }
        Some(self.arena.remove(entry.place, sides))
    }

    fn most_distant(&mut self) -> Option<Entry> {
        let uses_keys = self.uses_keys();
        loop {
            let mut top = self.heap.peek_mut()?;
            if top.seen == self.found.len() || !uses_keys {
                return Some(PeekMut::pop(top));
            }
            top.key =
                self.found.distance(self.arena.sides(top.place), f64::from_bits(top.key), top.seen).to_bits();
            top.seen = self.found.len();
        }
    }

    /// Takes a cell that is likely to be large, for another thread.
    pub fn take_large(&mut self, sides: &mut [Interval]) -> Option<State> {
        let entry = self.most_distant().or_else(|| self.front.pop_front())?;
        Some(self.arena.remove(entry.place, sides))
    }

    pub fn into_cells(self) -> Cells {
        self.arena.into_cells()
    }
}
