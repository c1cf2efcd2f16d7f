//! Global minimisation by branch and bound: dives from the cell with the least bound.
//! A model without an objective is searched in the same way, until its first solution.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use secateur_interval::{Interval, Quick, Tight};
use secateur_kernel::Stop;
use secateur_model::{Model, Sense, VarId};

use super::feasible::{Candidate, Finder};
use super::split::{Cut, Splitter};
use super::threads::{OnExit, Shared, in_parallel};
use super::{Boxes, Budget, Ending, MOST_SIDES, Options, Split, Tally, check_eps};
use crate::audit::Audit;
use crate::cells::{Arena, State};
use crate::contract::{Pruner, centre};
use crate::expression::Regularity;
use crate::proof::{Given, Prover};
use crate::system::System;
use crate::{Contractors, Error};

/// The narrowest side that is split, as a share of the gap that is asked for.
const NARROWEST: f64 = 1e-6;
/// Once an unproved solution is within the gap, a proved one is sought for so many more nodes.
const NODES_FOR_A_PROOF: u64 = 300;
/// So many cells may be too narrow to split and yet hold the bound back, before the search gives up on it.
const MOST_STUCK_CELLS: usize = 1000;
/// A dive ends after so many splits of reals, and the cell with the least bound takes its turn.
const LONGEST_DIVE: u32 = 12;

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

/// One thread's search.
struct Diver<'a> {
    optimizer: &'a Optimizer,
    pruner: Pruner<'a>,
    prover: Prover<'a>,
    splitter: Splitter,
    /// Counted since the board last heard.
    tally: Tally,
}

/// A contracted cell, and the point of it that looks best.
struct Cell {
    sides: Vec<Interval>,
    state: State,
    guess: Vec<f64>,
}

impl<'a> Diver<'a> {
    fn new(optimizer: &'a Optimizer, budget: &Budget) -> Result<Self, Error> {
        let (system, options) = (&optimizer.system, &optimizer.options);
        let contractors = Contractors { slope: true, shave: true, newton: true, linear: true, boxes: false };
        let narrowest = NARROWEST * options.eps.min(1e-6);
        Ok(Self {
            optimizer,
            pruner: Pruner::new(system, options.contractors.unwrap_or(contractors), narrowest, &budget.stop)?,
            prover: Prover::new(system),
            splitter: Splitter::new(system, options.split.unwrap_or(Split::Smear), narrowest, &system.reals),
            tally: Tally::default(),
        })
    }

    fn work(&mut self, budget: &Budget) -> Result<(), Error> {
        let optimizer = self.optimizer;
        let mut sides = optimizer.system.domain.clone();
        while let Some(state) = optimizer.next_cell(&mut sides, &budget.stop) {
            let outcome = self.dive(sides.clone(), state, budget);
            let mut board = optimizer.board.lock();
            board.busy -= 1;
            board.tally.add(std::mem::take(&mut self.tally));
            board.should_return |= self.pruner.clock.spend(100) || budget.is_paused();
            outcome?;
        }
        Ok(())
    }

    fn dive(&mut self, sides: Vec<Interval>, state: State, budget: &Budget) -> Result<(), Error> {
        let optimizer = self.optimizer;
        let mut next = if state.is_contracted {
            Some(Cell { sides, state, guess: Vec::new() })
        } else {
            self.examine(sides, state)?
        };
        while let Some(cell) = next.take() {
            let mut board = optimizer.board.lock();
            let is_over = board.should_return || self.pruner.clock.spend(100) || budget.is_paused();
            let is_promising = optimizer.bound_of(&cell.sides) < optimizer.goal(optimizer.cutoff(&board));
            if self.tally.nodes > 0
                && (is_over || !is_promising || cell.state.depth >= state.depth + LONGEST_DIVE)
            {
                optimizer.shelve(&mut board, &cell.sides, cell.state);
                break;
            }
            drop(board);
            let cut = self
                .cut_condition(&cell)
                .or_else(|| self.splitter.cut(&mut self.pruner, &cell.sides, cell.state));
            let Some(cut) = cut else {
                if self.prover.decide::<Tight>(&cell.sides, Given::Nothing) != Some(false) {
                    let mut board = optimizer.board.lock();
                    board.set_aside = board.set_aside.min(optimizer.bound_of(&cell.sides));
                    board.stuck.push(&cell.sides[..optimizer.system.variable_count()]);
                }
                break;
            };
            let mut halves = Vec::new();
            for half in cut.halves {
                let mut sides = cell.sides.clone();
                sides[cut.slot] = half;
                halves.extend(self.examine(sides, cut.state(&optimizer.system, cell.state))?);
            }
            halves.sort_by(|a, b| optimizer.bound_of(&a.sides).total_cmp(&optimizer.bound_of(&b.sides)));
            let mut halves = halves.into_iter();
            next = halves.next();
            if let Some(other) = halves.next() {
                optimizer.shelve(&mut optimizer.board.lock(), &other.sides, other.state);
                if budget.workers > 1 {
                    optimizer.board.announce();
                }
            }
        }
        Ok(())
    }

    /// Contracts a cell, and looks for a better solution in it.
    fn examine(&mut self, mut sides: Vec<Interval>, mut state: State) -> Result<Option<Cell>, Error> {
        let (optimizer, system) = (self.optimizer, self.pruner.system);
        let cutoff = optimizer.cutoff(&optimizer.board.lock());
        let mut is_alive = true;
        if let Some(objective) = &system.objective {
            let most = if objective.is_integer { cutoff.ceil() - 1.0 } else { cutoff };
            sides[objective.slot] = sides[objective.slot].intersect(Interval::new(f64::NEG_INFINITY, most));
            is_alive = !sides[objective.slot].is_empty();
        }
        is_alive = is_alive && self.pruner.contract(&mut sides, &mut state);
        let guess = std::mem::take(&mut self.pruner.relaxed_optimum);
        is_alive =
            is_alive && (!self.follow_monotony(&mut sides) || self.pruner.contract(&mut sides, &mut state));
        if !self.tally.count(is_alive) {
            return Ok(None);
        }
        let mut cell = Cell { sides, state, guess };
        if system.has_fixed_integers(&cell.sides) {
            let mut finder = Finder { pruner: &mut self.pruner, prover: &mut self.prover };
            let mut found = finder.search(&cell.sides, |slot| cell.guessed(slot), cutoff);
            if !cell.guess.is_empty() && found.as_ref().is_none_or(|found| !found.is_proved) {
                found = finder.search(&cell.sides, |slot| centre(cell.sides[slot]), cutoff).or(found);
            }
            if let Some(found) = found {
                self.offer(found)?;
                self.sharpen_bound(&mut cell.sides);
            }
        }
        Ok(Some(cell))
    }

    /// Takes the last rounding errors off a cell's bound, so that an exact optimum has no gap.
    fn sharpen_bound(&mut self, sides: &mut [Interval]) {
        if let Some(objective) = &self.pruner.system.objective {
            let range = self.pruner.over_box.evaluate::<Tight>(&objective.function, sides);
            if range.meets(sides[objective.slot]) && !objective.is_integer {
                sides[objective.slot] = sides[objective.slot].intersect(range);
            }
        }
    }

    fn offer(&mut self, candidate: Candidate) -> Result<(), Error> {
        let (optimizer, system) = (self.optimizer, self.pruner.system);
        let mut board = optimizer.board.lock();
        let best = if candidate.is_proved { &mut board.proved } else { &mut board.plausible };
        let objective =
            if optimizer.is_integral() { candidate.value.hi().floor() } else { candidate.value.hi() };
        if objective < value_of(best) {
            let audited = Audit::new(&system.model).check(&candidate.sides)?;
            if audited.is_some_and(|value| !(value * optimizer.sign()).meets(candidate.value)) {
                return Err(Error::Internal(format!("the objective is {audited:?}, not {objective}")));
            }
            let sides = candidate.sides[..system.variable_count()].to_vec();
            *best = Some(Incumbent { sides, objective, is_certified: candidate.is_proved });
            board.should_return = true;
        }
        Ok(())
    }

    /// Where the objective only rises along a variable that no constraint holds back, the least value in
    /// the box is on one face. Shrinks the box to that face, and returns whether there was any.
    fn follow_monotony(&mut self, sides: &mut [Interval]) -> bool {
        let system = self.pruner.system;
        let Some(objective) = &system.objective else { return false };
        if self.pruner.smooth_range(&objective.function, sides).is_none() {
            return false;
        }
        let slopes = self.pruner.over_box.slopes(&objective.function, None).to_vec();
        let mut verdicts = vec![None; system.constraints.len()];
        let mut has_shrunk = false;
        for (slot, slope) in objective.function.slots.iter().map(|&slot| slot as usize).zip(slopes) {
            let (side, sure) = (sides[slot], system.sure_domain.get(slot));
            let Some(&sure) = sure.filter(|_| system.is_free_real(slot) && slope.mignitude() > 0.0) else {
                continue;
            };
            // The face is as thick as the doubt about the domain's bound.
            let face = if slope.lo() > 0.0 {
                Interval::new(side.lo(), side.lo().max(sure.lo()))
            } else {
                Interval::new(side.hi().min(sure.hi()), side.hi())
            };
            let mut is_slack = |&index: &u32| {
                *verdicts[index as usize].get_or_insert_with(|| {
                    let constraint = &system.constraints[index as usize];
                    let range = || self.pruner.smooth_range(&constraint.function, sides);
                    let is_settled = |range| constraint.relation.truth(range, Regularity::Smooth).is_some();
                    let reads_variables_only = constraint
                        .function
                        .slots
                        .iter()
                        .all(|&slot| (slot as usize) < system.variable_count());
                    constraint.source.is_none()
                        || (reads_variables_only && { range }().is_some_and(is_settled))
                })
            };
            if face.is_bounded()
                && face.is_within(side)
                && face != side
                && system.watchers[slot].iter().all(&mut is_slack)
            {
                sides[slot] = face;
                has_shrunk = true;
            }
        }
        has_shrunk
    }

    /// Once the integers are fixed, a flag worth deciding: one that a real expression reads, or one in
    /// a condition that the cell's best point breaks.
    fn cut_condition(&mut self, cell: &Cell) -> Option<Cut> {
        let system = self.pruner.system;
        let discrete = system
            .discrete
            .as_ref()
            .filter(|discrete| !discrete.effects.is_empty() && system.has_fixed_integers(&cell.sides))?;
        let flags = discrete.first_flag..discrete.first_flag + discrete.effects.len();
        let read = flags
            .filter(|&slot| system.watchers[slot].len() > 1)
            .chain(discrete.leaf_flags.iter().flatten().copied());
        Splitter::cut_integer(&cell.sides, read).or_else(|| {
            let mut point = cell.sides.clone();
            system.reals.iter().for_each(|&slot| point[slot] = Interval::point(cell.guessed(slot)));
            self.prover.derive::<Quick>(&point, Given::Nothing);
            let (assignment, _) = Prover::pessimistic(discrete, &self.prover.sides);
            let conditions = discrete.model.constraints();
            let values = discrete.model.evaluate(conditions, &assignment).ok()?;
            let mut broken = conditions.iter().zip(values).filter(|(_, value)| !value.is_true());
            let cut = broken.find_map(|(&condition, _)| {
                Splitter::cut_integer(&cell.sides, discrete.flags_below(condition).into_iter())
            })?;
            Some(Cut { halves: [cut.halves[1], cut.halves[0]], ..cut })
        })
    }
}

impl Cell {
    fn guessed(&self, slot: usize) -> f64 {
        let side = self.sides[slot];
        self.guess
            .get(slot)
            .filter(|guess| guess.is_finite())
            .map_or(centre(side), |guess| guess.clamp(side.lo(), side.hi()))
    }
}
