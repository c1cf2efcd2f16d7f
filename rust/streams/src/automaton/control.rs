//! Controllers. At each time the environment sets the inputs, and then the controller the other streams.
//!
//! A safety game finds the accepting states in which the controller can stay for ever, and a
//! reachability game those from which it can force its way there.

use std::collections::VecDeque;

use super::Automaton;
use crate::interner::Interner;
use crate::{Error, Limits};

/// A state and a value of the inputs, with the edges by which the controller can answer.
struct Demand {
    state: u32,
    answers: Vec<u32>,
}

impl Automaton {
    /// The part of this deterministic automaton that a winning strategy uses: one edge for each state and
    /// value of the inputs. `inputs` has the place and the number of values of each input.
    pub fn strategy(&self, inputs: &[(usize, u64)], limits: &Limits) -> Result<Option<Self>, Error> {
        let inputs: Vec<_> =
            inputs.iter().filter(|&&(place, _)| !self.alphabet.streams[place].is_free).collect();
        let demands_per_state = inputs.iter().fold(1u64, |count, &&(_, values)| count.saturating_mul(values));
        let (mut demands, mut demand_of) = (Vec::new(), vec![0; self.edges.len()]);
        let (mut is_answered, mut first_demands) = (Vec::new(), vec![0]);
        for (state, exits) in (0..).zip(&self.exits) {
            let (mut seen, first) = (Interner::default(), demands.len());
            for edge in exits.clone() {
                limits.tick(8 + inputs.len())?;
                let letter = self.edges[edge as usize].letter;
                let values: Vec<u64> =
                    inputs.iter().map(|&&(place, _)| self.alphabet.value(letter, place) as u64).collect();
                let demand = first + seen.intern(&values) as usize;
                demands.resize_with(first + seen.len(), || Demand { state, answers: Vec::new() });
                demands[demand].answers.push(edge);
                demand_of[edge as usize] = demand as u32;
            }
            is_answered.push(seen.len() as u64 == demands_per_state);
            first_demands.push(demands.len());
        }
        let entries = self.entries(|_, edge| demand_of[edge as usize], limits)?;

        let mut is_safe: Vec<bool> = is_answered.iter().zip(&self.accepting).map(|(a, b)| a & b).collect();
        let mut ways: Vec<usize> = demands.iter().map(|demand| demand.answers.len()).collect();
        let mut lost: Vec<u32> = self.states().filter(|&state| !is_safe[state as usize]).collect();
        while let Some(state) = lost.pop() {
            limits.tick(entries.of(state).len())?;
            for &demand in entries.of(state) {
                let source = demands[demand as usize].state;
                ways[demand as usize] -= 1;
                lost.extend(
                    (ways[demand as usize] == 0 && std::mem::take(&mut is_safe[source as usize]))
                        .then_some(source),
                );
            }
        }

        // The most steps that the environment can force before a safe state.
        let mut ranks: Vec<u32> = is_safe.iter().map(|&is_safe| if is_safe { 0 } else { u32::MAX }).collect();
        let (mut met, mut is_met) = (vec![0; self.state_count()], vec![false; demands.len()]);
        let mut won: VecDeque<u32> = self.states().filter(|&state| is_safe[state as usize]).collect();
        while let Some(state) = won.pop_front() {
            limits.tick(entries.of(state).len())?;
            for &demand in entries
                .of(state)
                .iter()
                .filter(|&&demand| !std::mem::replace(&mut is_met[demand as usize], true))
            {
                let source = demands[demand as usize].state as usize;
                met[source] += 1;
                if met[source] == demands_per_state && ranks[source] == u32::MAX {
                    ranks[source] = ranks[state as usize] + 1;
                    won.push_back(source as u32);
                }
            }
        }
        if ranks.first().is_none_or(|&rank| rank == u32::MAX) {
            return Ok(None);
        }

        let mut strategy = self.without_states();
        for (state, range) in first_demands.windows(2).enumerate() {
            limits.tick(self.exits[state].len())?;
            for demand in demands[range[0]..range[1]].iter().filter(|_| ranks[state] < u32::MAX) {
                let answers = demand.answers.iter().map(|&edge| self.edges[edge as usize]);
                strategy.edges.extend(answers.min_by_key(|edge| ranks[edge.target as usize]));
            }
            strategy.close_state(is_safe[state]);
        }
        strategy.prune(limits).map(Some)
    }

    /// The letter and the target of an edge of `state` that has these values at these places.
    pub fn answer(&self, state: u32, given: &[(usize, i64)]) -> Option<(crate::Letter, u32)> {
        let fits = |code: u64, &(place, value): &(usize, i64)| {
            let stream = &self.alphabet.streams[place];
            if stream.is_free {
                (stream.lo..=stream.hi).contains(&value)
            } else {
                self.alphabet.value(code, place) == value
            }
        };
        let edge =
            self.edges_of(state).iter().find(|edge| given.iter().all(|value| fits(edge.letter, value)))?;
        let mut letter = self.alphabet.decode(edge.letter);
        given.iter().for_each(|&(place, value)| letter[place] = value);
        Some((letter, edge.target))
    }
}
