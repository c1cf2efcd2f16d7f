//! The graph of states, unfolded on demand. A state is a time, up to the last one that matters, and the
//! packed registers. Equal states are merged, which is the *dominance* that makes the graph finite.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_model::Model;

use crate::alphabet::{Alphabet, Packing};
use crate::automaton::{Automaton, Edge};
use crate::interner::Interner;
use crate::normal::{Normal, normalise};
use crate::program::Program;
use crate::successors::{Step, Successors};
use crate::{Error, Limits};

const NO_STATE: u32 = u32::MAX;

/// Looking ahead slows every step, so by default it begins only once a third of the states are dead ends.
const MIN_DEAD_ENDS: u64 = 4;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// For how many times, the present included, constraints propagate. It never changes an answer.
    /// Without it the solver chooses, and may evaluate steps instead of propagating.
    pub lookahead: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub nodes: u64,
    pub failures: u64,
}

/// Which of the steps from a state become edges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    AllLetters,
    /// At least one to each next state, but at most this many in all.
    Targets(usize),
}

pub struct Explorer<'a> {
    normal: &'a Normal,
    limits: &'a Limits,
    breadth: Breadth,
    successors: Successors,
    /// Takes over from the kernel after the first step, in which the guesses are still open.
    program: Option<Program>,
    may_look_further: bool,
    searches: u64,
    dead_ends: u64,
    alphabet: Alphabet,
    packing: Packing,
    /// Each distinct contents of the registers.
    contents: Interner<u64>,
    /// From this time on all times are alike.
    last_time: u64,
    early_states: FxHashMap<(u64, u32), u32>,
    late_states: Vec<u32>,
    /// Steps to other contents, which all early times without a tick share.
    shared_steps: FxHashMap<u32, Vec<Edge>>,
    shared_count: usize,
    /// The time and the contents of each state.
    states: Vec<(u64, u32)>,
    pub accepting: Vec<bool>,
    exits: Vec<Option<Range<u32>>>,
    edges: Vec<Edge>,
    /// The breadth has cut off some steps.
    pub is_partial: bool,
}

impl<'a> Explorer<'a> {
    pub fn new(
        normal: &'a Normal,
        options: Options,
        breadth: Breadth,
        limits: &'a Limits,
    ) -> Result<Self, Error> {
        let lookahead = options.lookahead.unwrap_or(1);
        let program = if options.lookahead.is_none() { Program::new(normal, limits)? } else { None };
        Ok(Self {
            normal,
            limits,
            breadth,
            successors: Successors::new(normal, lookahead, breadth == Breadth::AllLetters, limits)?,
            may_look_further: options.lookahead.is_none() && program.is_none(),
            program,
            searches: 0,
            dead_ends: 0,
            alphabet: Alphabet::new(normal.streams.clone()),
            packing: Packing::new(normal.registers.iter().map(|register| (register.lo, register.hi))),
            contents: Interner::default(),
            last_time: normal.ticks.last().map_or(0, |&(time, _)| time).saturating_add(1),
            early_states: FxHashMap::default(),
            late_states: Vec::new(),
            shared_steps: FxHashMap::default(),
            shared_count: 0,
            states: vec![(0, NO_STATE)],
            accepting: vec![normal.goals.is_empty()],
            exits: vec![None],
            edges: Vec::new(),
            is_partial: false,
        })
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    pub fn effort(&self) -> Effort {
        Effort {
            nodes: self.successors.nodes + self.program.as_ref().map_or(0, |program| program.nodes),
            failures: self.successors.failures,
        }
    }

    /// The edges that leave a state. Their targets may be new states.
    pub fn expand(&mut self, state: u32) -> Result<&[Edge], Error> {
        let exits = match self.exits[state as usize].clone() {
            Some(known) => known,
            None => {
                let ((time, contents), first) = (self.states[state as usize], self.edges.len());
                self.append_steps(time, contents)?;
                for place in first..self.edges.len() {
                    self.edges[place].target =
                        self.state_at((time + 1).min(self.last_time), self.edges[place].target);
                }
                self.limits.tick(self.edges.len() - first)?;
                self.limits.allow(self.states.len(), self.edges.len() + self.shared_count)?;
                self.exits[state as usize].insert(first as u32..self.edges.len() as u32).clone()
            }
        };
        Ok(&self.edges[exits.start as usize..exits.end as usize])
    }

    #[inline]
    fn state_at(&mut self, time: u64, contents: u32) -> u32 {
        let state = if time == self.last_time {
            self.late_states.resize(self.contents.len(), NO_STATE);
            &mut self.late_states[contents as usize]
        } else {
            self.early_states.entry((time, contents)).or_insert(NO_STATE)
        };
        if *state == NO_STATE {
            *state = self.states.len() as u32;
            let words = self.contents.get(contents);
            self.accepting.push(self.normal.goals.iter().all(|&goal| self.packing.value(words, goal) == 0));
            self.states.push((time, contents));
            self.exits.push(None);
        }
        *state
    }

    /// Appends edges whose targets are, for now, contents.
    fn append_steps(&mut self, time: u64, contents: u32) -> Result<(), Error> {
        let tick = self.normal.ticks.binary_search_by_key(&time, |&(time, _)| time).ok();
        if let Some(steps) = self.shared_steps.get(&contents).filter(|_| tick.is_none()) {
            self.edges.extend(steps);
            return Ok(());
        }
        let first = self.edges.len();
        self.search(tick, contents)?;
        if tick.is_none() && time < self.last_time {
            self.shared_count += self.edges.len() - first;
            self.shared_steps.insert(contents, self.edges[first..].to_vec());
        }

        self.searches += 1;
        self.dead_ends += u64::from(self.edges.len() == first);
        if self.may_look_further && self.dead_ends >= MIN_DEAD_ENDS && 3 * self.dead_ends > self.searches {
            let mut further =
                Successors::new(self.normal, 2, self.breadth == Breadth::AllLetters, self.limits)?;
            (further.nodes, further.failures) = (self.successors.nodes, self.successors.failures);
            (self.successors, self.may_look_further) = (further, false);
        }
        Ok(())
    }

    fn search(&mut self, tick: Option<usize>, from: u32) -> Result<(), Error> {
        let Self {
            normal, limits, successors, program, alphabet, packing, contents, edges, is_partial, ..
        } = self;
        let present = (from != NO_STATE).then(|| contents.get(from).to_vec());
        let (mut words, first) = (Vec::new(), edges.len());
        let visit = |step: &Step| {
            if self.breadth == Breadth::Targets(edges.len() - first) {
                *is_partial = true;
                return Ok(false);
            }
            packing.pack(step.next.iter().copied(), &mut words);
            edges.push(Edge {
                letter: alphabet.encode(step.letter.iter().copied()),
                target: contents.intern(&words),
            });
            let long_words = contents.item_count() - contents.len() + alphabet.word_count();
            limits.allow(contents.len(), edges.len() + long_words).map(|()| true)
        };
        let Some(present) = present else {
            return successors.for_each(
                normal.registers.iter().map(|register| register.initial),
                tick,
                limits,
                visit,
            );
        };
        let registers = (0..normal.registers.len()).map(|place| packing.value(&present, place));
        match program {
            Some(program) => program.for_each(normal, registers, tick, limits, visit),
            None => successors.for_each(registers.map(Some), tick, limits, visit),
        }
    }

    /// The solutions that stay within the expanded states.
    pub fn into_automaton(self) -> Result<Automaton, Error> {
        let Self { alphabet, exits, edges, accepting, limits, .. } = self;
        let exits = exits.into_iter().map(Option::unwrap_or_default).collect();
        Automaton::pruned(Arc::new(alphabet), exits, edges, accepting, limits)
    }
}

/// The automaton of all solutions.
pub fn build(model: &Model, options: Options, limits: &Limits) -> Result<(Automaton, Effort), Error> {
    let normal = normalise(model, limits)?;
    let mut explorer = Explorer::new(&normal, options, Breadth::AllLetters, limits)?;
    let mut state = 0;
    while state < explorer.state_count() {
        explorer.expand(state as u32)?;
        state += 1;
    }
    let effort = explorer.effort();
    Ok((explorer.into_automaton()?, effort))
}
