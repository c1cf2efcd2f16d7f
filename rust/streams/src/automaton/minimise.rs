//! The smallest deterministic automaton.
//!
//! States on no cycle may accept or not without changing the language. Once a state accepts exactly when
//! no rejecting cycle lies ahead, acceptance depends on its language alone, and partition refinement
//! gives the unique minimum. Edges are refined beside the states, so missing edges cost nothing.
//!
//! After Löding, "Efficient minimization of deterministic weak ω-automata", 2001.

use std::ops::Range;

use super::{Automaton, Edge};
use crate::interner::Interner;
use crate::{Error, Limits};

/// Blocks of items, which split into their marked and unmarked parts.
struct Partition {
    /// Block after block, with the marked items of each first.
    items: Vec<u32>,
    places: Vec<u32>,
    block_of: Vec<u32>,
    blocks: Vec<Range<u32>>,
    marked: Vec<u32>,
    touched: Vec<u32>,
}

impl Partition {
    /// One block for each key.
    fn by_key(count: usize, key: impl Fn(u32) -> u64, limits: &Limits) -> Result<Self, Error> {
        let (mut numbers, mut sizes) = (Interner::default(), Vec::new());
        let mut block_of = Vec::with_capacity(count);
        for item in 0..count as u32 {
            limits.tick(4)?;
            let block = numbers.intern(&[key(item)]);
            sizes.resize(numbers.len(), 0);
            sizes[block as usize] += 1;
            block_of.push(block);
        }
        let empty_block =
            |end: &mut u32, size: &u32| Some(std::mem::replace(end, *end + size)).map(|start| start..start);
        let mut blocks: Vec<_> = sizes.iter().scan(0, empty_block).collect();
        let (mut items, mut places) = (vec![0; count], vec![0; count]);
        for (item, &block) in (0..).zip(&block_of) {
            limits.tick(0)?;
            let place = blocks[block as usize].end;
            (items[place as usize], places[item as usize], blocks[block as usize].end) =
                (item, place, place + 1);
        }
        Ok(Self { items, places, block_of, marked: vec![0; blocks.len()], blocks, touched: Vec::new() })
    }

    fn members(&self, block: usize) -> &[u32] {
        &self.items[self.blocks[block].start as usize..self.blocks[block].end as usize]
    }

    /// An item is marked at most once between splits.
    fn mark(&mut self, item: u32) {
        let (block, place) = (self.block_of[item as usize] as usize, self.places[item as usize]);
        let front = self.blocks[block].start + self.marked[block];
        self.items.swap(place as usize, front as usize);
        self.places[self.items[place as usize] as usize] = place;
        self.places[item as usize] = front;
        self.touched.extend((self.marked[block] == 0).then_some(block as u32));
        self.marked[block] += 1;
    }

    /// The smaller part of each block becomes the new one, which bounds the total work by n log n.
    fn split(&mut self) {
        while let Some(block) = self.touched.pop() {
            let Range { start, end } = self.blocks[block as usize];
            let middle = start + std::mem::take(&mut self.marked[block as usize]);
            if middle < end {
                let (front, back) = (start..middle, middle..end);
                let (smaller, larger) = if front.len() <= back.len() { (front, back) } else { (back, front) };
                for place in smaller.clone() {
                    self.block_of[self.items[place as usize] as usize] = self.blocks.len() as u32;
                }
                self.blocks[block as usize] = larger;
                self.blocks.push(smaller);
                self.marked.push(0);
            }
        }
    }
}

impl Automaton {
    /// The automaton must be deterministic.
    pub fn minimise(&self, limits: &Limits) -> Result<Self, Error> {
        let is_rejecting = self.accepting.iter().map(|is_accepting| !is_accepting).collect();
        let may_fail = self.endless(is_rejecting, &self.entries(|source, _| source, limits)?, limits)?;
        let entries = self.entries(|_, place| place, limits)?;
        let sources: Vec<u32> =
            (0..).zip(&self.exits).flat_map(|(state, exits)| exits.clone().map(move |_| state)).collect();

        let mut states =
            Partition::by_key(self.state_count(), |state| may_fail[state as usize].into(), limits)?;
        let mut edges = Partition::by_key(self.edges.len(), |edge| self.edges[edge as usize].letter, limits)?;
        let (mut state_block, mut edge_block) = (1, 0);
        while edge_block < edges.blocks.len() {
            for &edge in edges.members(edge_block) {
                limits.tick(2)?;
                states.mark(sources[edge as usize]);
            }
            states.split();
            edge_block += 1;
            while state_block < states.blocks.len() {
                for &state in states.members(state_block) {
                    limits.tick(2 * entries.of(state).len())?;
                    entries.of(state).iter().for_each(|&edge| edges.mark(edge));
                }
                edges.split();
                state_block += 1;
            }
        }

        let start = states.block_of.first().copied().unwrap_or(0);
        let swap_with_start = |block: u32| {
            if block == start {
                0
            } else if block == 0 {
                start
            } else {
                block
            }
        };
        let mut result = self.without_states();
        for number in 0..states.blocks.len() as u32 {
            let member = states.members(swap_with_start(number) as usize)[0];
            let merged = |edge: &Edge| Edge {
                target: swap_with_start(states.block_of[edge.target as usize]),
                ..*edge
            };
            limits.tick(self.edges_of(member).len())?;
            result.edges.extend(self.edges_of(member).iter().map(merged));
            result.close_state(!may_fail[member as usize]);
        }
        result.prune(limits)
    }
}
