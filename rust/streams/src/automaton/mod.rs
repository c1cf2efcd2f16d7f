//! Weak Büchi automata: a word is accepted if a run on it stays among the accepting states from some
//! time on. All are pruned, so every path from the start begins an accepted word.

mod compare;
mod control;
mod minimise;
mod subsets;
mod witness;

use std::ops::Range;
use std::sync::Arc;

use num_bigint::BigUint;

pub use witness::Lasso;

use crate::{Alphabet, Error, Limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub letter: u64,
    pub target: u32,
}

/// State 0 is the start. An automaton that accepts nothing has no states.
#[derive(Clone)]
pub struct Automaton {
    alphabet: Arc<Alphabet>,
    /// The edges of each state, which are sorted by letter.
    exits: Vec<Range<u32>>,
    edges: Vec<Edge>,
    accepting: Vec<bool>,
}

/// For each state, the edges that enter it, as some number of the caller's choice.
struct Entries {
    starts: Vec<u32>,
    numbers: Vec<u32>,
}

impl Entries {
    fn of(&self, state: u32) -> &[u32] {
        &self.numbers[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }
}

impl Automaton {
    /// Keeps the states that lie on an accepting run, in breadth-first order.
    pub(crate) fn pruned(
        alphabet: Arc<Alphabet>,
        exits: Vec<Range<u32>>,
        edges: Vec<Edge>,
        accepting: Vec<bool>,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let whole = Self { alphabet, exits, edges, accepting };
        let sources = whole.entries(|source, _| source, limits)?;
        let accepting = whole.endless(whole.accepting.clone(), &sources, limits)?;
        let mut is_live = accepting.clone();
        let mut pending: Vec<u32> = whole.states().filter(|&state| is_live[state as usize]).collect();
        while let Some(state) = pending.pop() {
            limits.tick(sources.of(state).len())?;
            pending.extend(
                sources
                    .of(state)
                    .iter()
                    .filter(|&&source| !std::mem::replace(&mut is_live[source as usize], true)),
            );
        }
        drop(sources);

        let mut numbers = vec![u32::MAX; is_live.len()];
        let mut order = Vec::from_iter(is_live.first().filter(|&&is_live| is_live).map(|_| 0));
        numbers.iter_mut().take(1).for_each(|start| *start = 0);
        let mut kept = whole.without_states();
        kept.edges.reserve(whole.edges.len());
        while let Some(&state) = order.get(kept.state_count()) {
            limits.tick(whole.edges_of(state).len())?;
            for edge in whole.edges_of(state).iter().filter(|edge| is_live[edge.target as usize]) {
                if numbers[edge.target as usize] == u32::MAX {
                    numbers[edge.target as usize] = order.len() as u32;
                    order.push(edge.target);
                }
                kept.edges.push(Edge { target: numbers[edge.target as usize], ..*edge });
            }
            kept.close_state(accepting[state as usize]);
        }
        Ok(kept)
    }

    fn without_states(&self) -> Self {
        Self { alphabet: self.alphabet.clone(), exits: Vec::new(), edges: Vec::new(), accepting: Vec::new() }
    }

    /// Adds a state, whose edges are those pushed since the last.
    fn close_state(&mut self, is_accepting: bool) {
        let first = self.exits.last().map_or(0, |exits| exits.end);
        self.edges[first as usize..].sort_unstable();
        self.exits.push(first..self.edges.len() as u32);
        self.accepting.push(is_accepting);
    }

    fn prune(self, limits: &Limits) -> Result<Self, Error> {
        Self::pruned(self.alphabet, self.exits, self.edges, self.accepting, limits)
    }

    /// `number` gets the source and the place of each edge.
    fn entries(&self, number: impl Fn(u32, u32) -> u32, limits: &Limits) -> Result<Entries, Error> {
        let mut starts = vec![0; self.state_count() + 2];
        for edges in self.edges.chunks(4096) {
            limits.tick(edges.len())?;
            edges.iter().for_each(|edge| starts[edge.target as usize + 2] += 1);
        }
        (2..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut numbers = vec![0; self.edges.len()];
        for (source, exits) in (0..).zip(&self.exits) {
            limits.tick(exits.len())?;
            for place in exits.clone() {
                let next = &mut starts[self.edges[place as usize].target as usize + 1];
                numbers[*next as usize] = number(source, place);
                *next += 1;
            }
        }
        Ok(Entries { starts, numbers })
    }

    /// The members from which an infinite path runs among the members.
    fn endless(
        &self,
        mut is_member: Vec<bool>,
        sources: &Entries,
        limits: &Limits,
    ) -> Result<Vec<bool>, Error> {
        let mut ways = Vec::with_capacity(is_member.len());
        for state in self.states() {
            limits.tick(self.edges_of(state).len())?;
            ways.push(
                self.edges_of(state).iter().filter(|edge| is_member[edge.target as usize]).count() as u32
            );
        }
        let mut pending: Vec<u32> =
            self.states().filter(|&s| is_member[s as usize] && ways[s as usize] == 0).collect();
        while let Some(state) = pending.pop() {
            limits.tick(sources.of(state).len())?;
            is_member[state as usize] = false;
            for &source in sources.of(state) {
                ways[source as usize] -= 1;
                pending.extend((ways[source as usize] == 0 && is_member[source as usize]).then_some(source));
            }
        }
        Ok(is_member)
    }

    pub fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    pub fn state_count(&self) -> usize {
        self.exits.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub fn states(&self) -> Range<u32> {
        0..self.state_count() as u32
    }

    pub fn accepting(&self) -> &[bool] {
        &self.accepting
    }

    #[inline]
    pub fn edges_of(&self, state: u32) -> &[Edge] {
        let exits = &self.exits[state as usize];
        &self.edges[exits.start as usize..exits.end as usize]
    }

    fn targets(&self, state: u32, letter: u64) -> impl Iterator<Item = u32> {
        let edges = self.edges_of(state);
        let later = edges[edges.partition_point(|edge| edge.letter < letter)..].iter();
        later.take_while(move |edge| edge.letter == letter).map(|edge| edge.target)
    }

    pub fn is_deterministic(&self) -> bool {
        self.states()
            .all(|state| self.edges_of(state).windows(2).all(|pair| pair[0].letter != pair[1].letter))
    }

    /// Accepts the words all of whose beginnings begin an accepted word.
    pub fn safety_closure(&self) -> Self {
        Self { accepting: vec![true; self.state_count()], ..self.clone() }
    }

    /// The number of paths of this length from the start, times the choices for the free streams.
    pub fn count_paths(&self, length: u32, limits: &Limits) -> Result<BigUint, Error> {
        let free = self.alphabet.streams.iter().filter(|stream| stream.is_free);
        let choices: BigUint = free.map(|stream| stream.hi.abs_diff(stream.lo) + 1).product();
        let mut counts = vec![BigUint::ZERO; self.state_count()];
        let mut reached: Vec<(u32, BigUint)> =
            self.states().take(1).map(|start| (start, 1u8.into())).collect();
        for _ in 0..length {
            let mut targets = Vec::new();
            limits.tick(0)?;
            for (state, count) in reached {
                let count = count * &choices;
                for edge in self.edges_of(state) {
                    limits.tick(count.bits() as usize / 64)?;
                    targets.extend((counts[edge.target as usize] == BigUint::ZERO).then_some(edge.target));
                    counts[edge.target as usize] += &count;
                }
            }
            reached = targets
                .into_iter()
                .map(|state| (state, std::mem::take(&mut counts[state as usize])))
                .collect();
        }
        Ok(reached.into_iter().map(|(_, count)| count).sum())
    }
}
