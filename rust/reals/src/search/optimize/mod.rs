//! Global minimisation by branch and bound: dives from the cell with the least bound.
//! A model without an objective is searched in the same way, until its first solution.

mod diver;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use secateur_base::Stop;
use secateur_interval::Interval;
use secateur_model::{Model, Sense, VarId};

use super::threads::{OnExit, Shared, in_parallel};
use super::{Boxes, Budget, Ending, MOST_SIDES, Options, Tally, check_eps};
use crate::Error;
use crate::cells::{Arena, State};
use crate::system::System;
use diver::Diver;

/// Once an unproved solution is within the gap, a proved one is sought for so many more nodes.
const NODES_FOR_A_PROOF: u64 = 300;
/// So many cells may be too narrow to split and yet hold the bound back, before the search gives up on it.
const MOST_STUCK_CELLS: usize = 1000;

/// A hinted value stands for the values within this relative distance.
const HINT_REACH: f64 = 1e-3;

/// The best solution so far.
#[derive(Clone, Debug)]
pub struct Incumbent {
    /// A narrow box over the model's variables.
    pub sides: Vec<Interval>,
    /// The worst value of the objective on the box.
    pub objective: f64,
    /// Whether the box is proved to hold a solution. If not, rounding error hides whether it does.
    pub is_certified: bool,
}

/// Greater is sooner: a lower bound, then fewer splits of reals, then later.
struct Entry {
    bound: f64,
    depth: u32,
    serial: u64,
    place: u32,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then((other.depth, self.serial).cmp(&(self.depth, other.serial)))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

/// What the threads share. Objectives are minimised here.
struct Board {
    arena: Arena,
    heap: BinaryHeap<Entry>,
    serial: u64,
    /// The threads that hold a cell.
    busy: usize,
    proved: Option<Incumbent>,
    plausible: Option<Incumbent>,
    /// The least bound of the cells that were set aside unrefuted.
    set_aside: f64,
    stuck: Boxes,
    /// The node count at which the search settles for the plausible solution.
    last_chance: Option<u64>,
    tally: Tally,
    should_return: bool,
    is_finished: bool,
}

fn value_of(incumbent: &Option<Incumbent>) -> f64 {
    incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.objective)
}

pub struct Optimizer {
    system: System,
    options: Options,
    board: Shared<Board>,
}

impl Optimizer {
    /// `options.eps` is the gap between objective and bound that counts as closed, relative above 1.
    pub fn new(model: Arc<Model>, options: Options, stop: &Stop) -> Result<Self, Error> {
        check_eps(options.eps)?;
        let system = System::new(model, true, stop)?;
        let board = Board {
            arena: Arena::new(system.domain.len()),
            heap: BinaryHeap::new(),
            serial: 0,
            busy: 0,
            proved: None,
            plausible: None,
            set_aside: f64::INFINITY,
            stuck: Boxes::default(),
            last_chance: None,
            tally: Tally::default(),
            should_return: false,
            is_finished: false,
        };
        let optimizer = Self { system, options, board: Shared::new(board) };
        optimizer.shelve(&mut optimizer.board.lock(), &optimizer.system.domain, State::default());
        Ok(optimizer)
    }

    /// Has the search look first near these values. They come as an extra cell, so nothing is lost.
    pub fn suggest(&self, values: impl Iterator<Item = (VarId, f64)>) {
        let mut sides = self.system.domain.clone();
        for (var, value) in values.filter(|entry| entry.1.is_finite()) {
            let reach =
                if self.system.is_integer[var.index()] { 0.0 } else { HINT_REACH * value.abs().max(1.0) };
            let near = Interval::new(value - reach, value + reach);
            let near = if reach == 0.0 { near.integers() } else { near };
            if near.meets(sides[var.index()]) {
                sides[var.index()] = sides[var.index()].intersect(near);
            }
        }
        if sides != self.system.domain {
            self.shelve(&mut self.board.lock(), &sides, State::default());
        }
    }

    /// Boxes that cover every solution better than the best one.
    pub fn pending(&self) -> Boxes {
        let board = self.board.lock();
        let mut boxes = board.stuck.clone();
        for entry in board.heap.iter().filter(|entry| entry.bound < self.cutoff(&board)) {
            boxes.push(&board.arena.sides(entry.place)[..self.system.variable_count()]);
        }
        boxes
    }

    /// Searches until the best solution changes, the search is finished or the budget ends.
    pub fn advance(&self, budget: &Budget) -> Result<(), Error> {
        let mut board = self.board.lock();
        (board.should_return, board.tally.ending) = (false, Ending::Complete);
        // Starting threads would cost more than the first improvements do.
        let workers = budget.workers.min(1 + board.heap.len() / 8);
        drop(board);
        let outcomes = in_parallel(workers, || {
            let _end_for_all = OnExit(|| {
                self.board.lock().should_return = true;
                self.board.announce();
            });
            Diver::new(self, budget)?.work(budget)
        });
        outcomes.into_iter().filter(|outcome| !matches!(outcome, Err(Error::Stopped))).collect()
    }

    pub fn is_finished(&self) -> bool {
        self.board.lock().is_finished
    }

    pub fn tally(&self) -> Tally {
        self.board.lock().tally
    }

    /// Whether the objective takes whole values only.
    pub fn is_integral(&self) -> bool {
        self.system.objective.as_ref().is_some_and(|objective| objective.is_integer)
    }

    fn sign(&self) -> f64 {
        if self.system.model.objective().is_some_and(|goal| goal.sense == Sense::Maximize) {
            -1.0
        } else {
            1.0
        }
    }

    /// A certified solution is preferred, unless an uncertified one is better by more than the gap.
    pub fn best(&self) -> Option<Incumbent> {
        let board = self.board.lock();
        let best = if value_of(&board.plausible) < self.goal(value_of(&board.proved)) {
            &board.plausible
        } else {
            &board.proved
        };
        best.clone().map(|best| Incumbent { objective: self.sign() * best.objective + 0.0, ..best })
    }

    fn least_bound(&self, board: &Board) -> f64 {
        board
            .heap
            .peek()
            .map_or(f64::INFINITY, |entry| entry.bound)
            .min(board.set_aside)
            .min(self.cutoff(board))
    }

    /// No solution is better than this.
    pub fn bound(&self) -> f64 {
        self.sign() * self.least_bound(&self.board.lock()) + 0.0
    }

    /// Whether a certified solution is proved to be within the gap of the optimum.
    pub fn is_optimal(&self) -> bool {
        let board = self.board.lock();
        board.proved.is_some() && self.least_bound(&board) >= self.goal(value_of(&board.proved))
    }

    pub fn is_infeasible(&self) -> bool {
        self.least_bound(&self.board.lock()) == f64::INFINITY
    }

    fn gap(&self, value: f64) -> f64 {
        if self.is_integral() { 0.5 } else { self.options.eps * value.abs().clamp(1.0, f64::MAX) }
    }

    /// The bound that would close the gap to a solution of this value.
    fn goal(&self, value: f64) -> f64 {
        (value - self.gap(value)).max(f64::MIN)
    }

    /// Only objectives below this are of interest. An unproved solution leaves room for a proved one.
    fn cutoff(&self, board: &Board) -> f64 {
        let plausible = value_of(&board.plausible);
        value_of(&board.proved).min(plausible + self.gap(plausible))
    }

    fn bound_of(&self, sides: &[Interval]) -> f64 {
        self.system.objective.as_ref().map_or(0.0, |objective| sides[objective.slot].lo() + 0.0)
    }

    fn shelve(&self, board: &mut Board, sides: &[Interval], state: State) {
        board.serial += 1;
        let place = board.arena.insert(sides, state);
        board.heap.push(Entry {
            bound: self.bound_of(sides),
            depth: state.depth,
            serial: board.serial,
            place,
        });
    }

    /// Waits for the most promising cell. `None` when this thread should return.
    fn next_cell(&self, sides: &mut [Interval], stop: &Stop) -> Option<State> {
        let mut board = self.board.lock();
        while !board.should_return && !board.is_finished {
            let least = board.heap.peek().map_or(f64::INFINITY, |entry| entry.bound);
            let plausible = value_of(&board.plausible);
            if least >= plausible - 0.25 * self.gap(plausible) && board.plausible.is_some() {
                board.last_chance = board.last_chance.or(Some(board.tally.nodes + NODES_FOR_A_PROOF));
            } else {
                board.last_chance = None;
            }
            let is_futile = board.last_chance.is_some_and(|nodes| board.tally.nodes >= nodes)
                || (board.stuck.len > MOST_STUCK_CELLS
                    && least >= self.goal(self.cutoff(&board)).min(board.set_aside));
            if least < self.goal(value_of(&board.proved)).min(self.cutoff(&board)) && !is_futile {
                if board.arena.len() * (sides.len() + 3) > MOST_SIDES {
                    (board.tally.ending, board.is_finished) = (Ending::Memory, true);
                    return None;
                }
                board.busy += 1;
                let entry = board.heap.pop()?;
                return Some(board.arena.remove(entry.place, sides));
            }
            board.is_finished = board.busy == 0;
            if !board.is_finished {
                board = self.board.nap(board);
                board.should_return |= stop.is_due();
            }
        }
        None
    }
}
