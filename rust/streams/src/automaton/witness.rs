//! Accepted words that loop.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Automaton;
use crate::{Error, Letter, Limits};

/// The prefix, and then the cycle for ever.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lasso {
    pub prefix: Vec<Letter>,
    pub cycle: Vec<Letter>,
}

impl Lasso {
    pub fn at(&self, time: usize) -> &Letter {
        self.prefix.get(time).unwrap_or_else(|| &self.cycle[(time - self.prefix.len()) % self.cycle.len()])
    }

    /// The shortest way to write the same word.
    fn tightened(Self { mut prefix, mut cycle }: Self) -> Self {
        let length = cycle.len();
        let period = (1..length)
            .find(|&period| length.is_multiple_of(period) && cycle[period..] == cycle[..length - period]);
        cycle.truncate(period.unwrap_or(length));
        let shared = prefix.iter().rev().zip(cycle.iter().rev().cycle()).take_while(|(a, b)| a == b).count();
        prefix.truncate(prefix.len() - shared);
        let turn = shared % cycle.len();
        cycle.rotate_right(turn);
        Self { prefix, cycle }
    }
}

/// How a breadth-first search first reached each state: the state before it, and the letter.
struct Trail(Vec<Option<(u32, u64)>>);

impl Trail {
    /// The letters from one of the search's origins to `state`, and that origin.
    fn path_to(&self, mut state: u32, is_origin: impl Fn(u32) -> bool) -> (Vec<u64>, u32) {
        let mut letters = Vec::new();
        while let Some((before, letter)) = self.0[state as usize].filter(|_| !is_origin(state)) {
            letters.push(letter);
            state = before;
        }
        letters.reverse();
        (letters, state)
    }
}

impl Automaton {
    /// An accepted word that reaches the accepting states soonest, and from there a cycle soonest.
    pub fn witness(&self, limits: &Limits) -> Result<Option<Lasso>, Error> {
        self.states().next().map(|start| self.complete(start, limits).map(Lasso::tightened)).transpose()
    }

    /// An accepted word whose first `steps` letters follow random edges.
    pub fn random_word(&self, steps: usize, seed: u64, limits: &Limits) -> Result<Option<Lasso>, Error> {
        let Some(mut state) = self.states().next() else { return Ok(None) };
        let (mut random, mut prefix) = (Xoshiro256PlusPlus::seed_from_u64(seed), Vec::new());
        limits.allow(steps, 0)?;
        for _ in 0..steps {
            limits.tick(self.alphabet.streams.len())?;
            let edge = self.edges_of(state)[random.random_range(0..self.edges_of(state).len())];
            let mut letter = self.alphabet.decode(edge.letter);
            for (value, stream) in
                letter.iter_mut().zip(&self.alphabet.streams).filter(|(_, stream)| stream.is_free)
            {
                *value = random.random_range(stream.lo..=stream.hi);
            }
            prefix.push(letter);
            state = edge.target;
        }
        // Wandering on could put the goals off for ever.
        let rest = self.complete(state, limits)?;
        prefix.extend(rest.prefix);
        Ok(Some(Lasso::tightened(Lasso { prefix, cycle: rest.cycle })))
    }

    fn complete(&self, from: u32, limits: &Limits) -> Result<Lasso, Error> {
        let is_accepting = |state: u32| self.accepting[state as usize];
        let is_cyclic = self.on_accepting_cycles(limits)?;
        let (goals, to_goal) = self.nearest(vec![from], true, &|_| true, &is_accepting, limits)?;
        let (entries, to_cycle) =
            self.nearest(goals.clone(), true, &is_accepting, &|s| is_cyclic[s as usize], limits)?;
        let stays = |state: &u32| self.edges_of(*state).iter().any(|edge| edge.target == *state);
        let entry = entries.iter().copied().find(stays).unwrap_or(entries[0]);
        let (_, around) = self.nearest(vec![entry], false, &is_accepting, &|state| state == entry, limits)?;

        let (middle, goal) = to_cycle.path_to(entry, |state| goals.binary_search(&state).is_ok());
        let (last, closing) =
            around.0[entry as usize].ok_or_else(|| Error::Internal("a cycle is lost".into()))?;
        let cycle = around.path_to(last, |state| state == entry).0.into_iter().chain([closing]);
        let prefix = to_goal.path_to(goal, |state| state == from).0.into_iter().chain(middle);
        let decode = |code| self.alphabet.decode(code);
        Ok(Lasso { prefix: prefix.map(decode).collect(), cycle: cycle.map(decode).collect() })
    }

    /// The wanted states that are nearest to `level`, in increasing order.
    fn nearest(
        &self,
        mut level: Vec<u32>,
        may_stay: bool,
        is_allowed: &dyn Fn(u32) -> bool,
        is_wanted: &dyn Fn(u32) -> bool,
        limits: &Limits,
    ) -> Result<(Vec<u32>, Trail), Error> {
        let (mut trail, mut has_moved) = (Trail(vec![None; self.state_count()]), false);
        while !level.is_empty() {
            let mut wanted: Vec<u32> = level.iter().copied().filter(|&state| is_wanted(state)).collect();
            if !wanted.is_empty() && (may_stay || has_moved) {
                wanted.sort_unstable();
                return Ok((wanted, trail));
            }
            for state in std::mem::take(&mut level) {
                limits.tick(self.edges_of(state).len())?;
                for edge in self.edges_of(state).iter().filter(|edge| is_allowed(edge.target)) {
                    if trail.0[edge.target as usize].is_none() {
                        trail.0[edge.target as usize] = Some((state, edge.letter));
                        level.push(edge.target);
                    }
                }
            }
            has_moved = true;
        }
        Err(Error::Internal("a pruned automaton has a state without a future".into()))
    }

    /// Kosaraju's two passes over the accepting states.
    fn on_accepting_cycles(&self, limits: &Limits) -> Result<Vec<bool>, Error> {
        let (mut is_new, mut finished, mut path) = (self.accepting.clone(), Vec::new(), Vec::new());
        for root in self.states() {
            path.extend(
                std::mem::take(&mut is_new[root as usize]).then(|| (root, self.edges_of(root).iter())),
            );
            while let Some((state, edges)) = path.last_mut() {
                limits.tick(8)?;
                match edges.find(|edge| std::mem::take(&mut is_new[edge.target as usize])) {
                    Some(edge) => path.push((edge.target, self.edges_of(edge.target).iter())),
                    None => {
                        finished.push(*state);
                        path.pop();
                    }
                }
            }
        }
        let sources = self.entries(|source, _| source, limits)?;
        let (mut is_new, mut is_cyclic) = (self.accepting.clone(), vec![false; self.state_count()]);
        for root in finished.into_iter().rev() {
            let mut component = Vec::from_iter(std::mem::take(&mut is_new[root as usize]).then_some(root));
            let mut done = 0;
            while let Some(&state) = component.get(done) {
                limits.tick(sources.of(state).len())?;
                component.extend(
                    sources.of(state).iter().filter(|&&source| std::mem::take(&mut is_new[source as usize])),
                );
                done += 1;
            }
            for &state in &component {
                is_cyclic[state as usize] = component.len() > 1 || sources.of(state).contains(&state);
            }
        }
        Ok(is_cyclic)
    }
}
