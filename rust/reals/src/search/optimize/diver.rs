//! One thread's work on an optimum: contracting and splitting cells, and looking for solutions in them.

use secateur_interval::{Interval, Quick, Tight};

use super::{Incumbent, Optimizer, value_of};
use crate::audit::Audit;
use crate::cells::State;
use crate::contract::{Pruner, centre};
use crate::expression::Regularity;
use crate::proof::{Given, Prover};
use crate::search::feasible::{Candidate, Finder};
use crate::search::split::{Cut, Splitter};
use crate::search::{Budget, Split, Tally};
use crate::{Contractors, Error};

/// The narrowest side that is split, as a share of the gap that is asked for.
const NARROWEST: f64 = 1e-6;
/// A dive ends after so many splits of reals, and the cell with the least bound takes its turn.
const LONGEST_DIVE: u32 = 12;

pub(super) struct Diver<'a> {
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
    pub fn new(optimizer: &'a Optimizer, budget: &Budget) -> Result<Self, Error> {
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

    pub fn work(&mut self, budget: &Budget) -> Result<(), Error> {
        let optimizer = self.optimizer;
        let mut sides = optimizer.system.domain.clone();
        while let Some(state) = optimizer.next_cell(&mut sides, &budget.stop) {
            let outcome = self.dive(sides.clone(), state, budget);
            let mut board = optimizer.board.lock();
            board.busy -= 1;
            board.tally.add(std::mem::take(&mut self.tally));
            board.should_return |= self.pruner.clock.spend(100).is_err() || budget.is_paused();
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
            let is_over = board.should_return || self.pruner.clock.spend(100).is_err() || budget.is_paused();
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
