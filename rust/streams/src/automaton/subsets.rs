//! The subset construction. The only choice that a run has is a guess about the coming letters, and a
//! wrong guess dies within a bounded time. So a subset accepts when all of its members do.

use super::{Automaton, Edge};
use crate::interner::Interner;
use crate::{Error, Letter, Limits};

impl Automaton {
    pub fn determinise(&self, limits: &Limits) -> Result<Self, Error> {
        let (mut result, mut subsets) = (self.without_states(), Interner::default());
        self.states().take(1).for_each(|start| _ = subsets.intern(&[start]));
        let (mut edges, mut targets) = (Vec::new(), Vec::new());
        while result.state_count() < subsets.len() {
            let members = subsets.get(result.state_count() as u32);
            let is_accepting = members.iter().all(|&member| self.accepting[member as usize]);
            self.merge_edges(members, &mut edges);
            limits.tick(4 * edges.len())?;
            for run in edges.chunk_by(|first, second| first.letter == second.letter) {
                targets.clear();
                targets.extend(run.iter().map(|edge| edge.target));
                result.edges.push(Edge { letter: run[0].letter, target: subsets.intern(&targets) });
            }
            limits.allow(subsets.len(), result.edges.len() + subsets.item_count() / 4)?;
            result.close_state(is_accepting);
        }
        Ok(result)
    }

    fn merge_edges(&self, states: &[u32], edges: &mut Vec<Edge>) {
        edges.clear();
        states.iter().for_each(|&state| edges.extend(self.edges_of(state)));
        if states.len() > 1 {
            edges.sort();
            edges.dedup();
        }
    }

    /// The letters that leave any of the states, in increasing order.
    pub fn letters_from(&self, states: &[u32]) -> Vec<Letter> {
        let mut edges = Vec::new();
        self.merge_edges(states, &mut edges);
        edges.dedup_by_key(|edge| edge.letter);
        let mut letters: Vec<_> = edges.iter().map(|edge| self.alphabet.decode(edge.letter)).collect();
        letters.sort();
        letters
    }

    /// The states to which a letter leads from any of these.
    pub fn advance(&self, states: &[u32], letter: &[i64]) -> Vec<u32> {
        let Some(code) = self.alphabet.find(letter) else { return Vec::new() };
        let mut targets: Vec<_> = states.iter().flat_map(|&state| self.targets(state, code)).collect();
        targets.sort_unstable();
        targets.dedup();
        targets
    }
}
