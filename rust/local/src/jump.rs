//! Feasibility jump: moves one column at a time to its best value, under weights that rise on the rows that stay broken.
//!
//! After Luteberget and Sartor, "Feasibility Jump: an LP-free Lagrangian MIP heuristic", 2023. As in Davies, Didier and
//! Perron, "ViolationLS: Constraint-Based Local Search in CP-SAT", 2024, the objective is a row whose limit falls with
//! each solution, and a move may be followed by others that mend what it broke. Four such moves swap two items of an
//! assignment or a permutation. Moves are sampled from a broken row, so no scores are kept.

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_lp::{Entry, Matrix, typical_size};

const MAX_CHAIN: usize = 8;
/// So many moves of a row are valued, among at most so many of its entries.
const SAMPLED_MOVES: usize = 128;
const SCANNED_ENTRIES: usize = 4096;
/// The objective weighs this much even within its limit.
const PULL: f64 = 0.02;
/// Beside a typical cost of 1.
const LEAST_PRICE: f64 = 0.02;
const SMOOTHING: f64 = 0.2;
const TOLERANCE: f64 = 1e-7;
const ABSENT: u32 = u32::MAX;

pub struct LinearProblem<'a> {
    pub bounds: &'a [[f64; 2]],
    pub is_integer: Vec<bool>,
    pub costs: &'a [f64],
    pub rows: &'a Matrix,
    pub limits: Vec<[f64; 2]>,
}

#[derive(Clone, Copy)]
struct RowState {
    activity: f64,
    limits: [f64; 2],
    weight: f64,
}

impl RowState {
    #[inline]
    fn violation(&self, activity: f64) -> f64 {
        let excess = (self.limits[0] - activity).max(activity - self.limits[1]);
        if excess > TOLERANCE { excess } else { 0.0 }
    }

    /// What this change to its activity would gain.
    #[inline]
    fn gain(&self, change: f64) -> f64 {
        self.weight * (self.violation(self.activity) - self.violation(self.activity + change))
    }
}

#[derive(Clone, Copy)]
struct Move {
    column: usize,
    step: f64,
    gain: f64,
}

pub struct Jump {
    bounds: Vec<[f64; 2]>,
    is_integer: Vec<bool>,
    /// Scaled like the objective's row.
    costs: Vec<f64>,
    cost_scale: f64,
    /// Scaled so that a typical entry is 1. The last row is the objective.
    rows: Matrix,
    columns: Matrix,
    states: Vec<RowState>,
    values: Vec<f64>,
    broken: Vec<u32>,
    /// By row: its place in `broken`.
    places: Vec<u32>,
    /// The moves of the present chain, and the rows that they made worse, with their violations before.
    chain: Vec<Move>,
    worsened: Vec<(u32, f64)>,
    kinks: Vec<(f64, f64)>,
    best: Option<Vec<f64>>,
    /// Since the weights were last smoothed.
    raises: usize,
    effort: u64,
}

impl Jump {
    /// It starts with each column at its cheaper bound, or nearest to 0.
    pub fn new(problem: LinearProblem<'_>) -> Self {
        let objective: Vec<Entry> =
            (0..).zip(problem.costs.iter().copied()).filter(|entry| entry.1 != 0.0).collect();
        let lines = problem.rows.lines().chain([&objective[..]]);
        let (mut rows, mut states, mut cost_scale) = (Matrix::default(), Vec::new(), 1.0);
        for (line, limits) in
            lines.zip(problem.limits.into_iter().chain([[f64::NEG_INFINITY, f64::INFINITY]]))
        {
            cost_scale = 1.0 / typical_size(line.iter().map(|entry| entry.1));
            rows.push(line.iter().map(|&(column, value)| (column, value * cost_scale)));
            states.push(RowState {
                activity: 0.0,
                limits: limits.map(|limit| limit * cost_scale),
                weight: 1.0,
            });
        }
        let start = |(&[lower, upper], &cost): (&[f64; 2], &f64)| {
            let cheaper = if cost > 0.0 { lower } else { upper };
            if cost != 0.0 && cheaper.abs() < 1e6 { cheaper } else { 0f64.clamp(lower, upper) }
        };
        let values = problem.bounds.iter().zip(problem.costs).map(start).collect();
        let mut jump = Self {
            bounds: problem.bounds.to_vec(),
            is_integer: problem.is_integer,
            costs: problem.costs.iter().map(|cost| cost * cost_scale).collect(),
            cost_scale,
            columns: rows.transposed(problem.costs.len()),
            places: vec![ABSENT; states.len()],
            effort: 20 * rows.entry_count() as u64,
            rows,
            states,
            values,
            broken: Vec::new(),
            chain: Vec::new(),
            worsened: Vec::new(),
            kinks: Vec::new(),
            best: None,
            raises: 0,
        };
        jump.start_from(|_| None);
        jump
    }

    /// In the units of the kernel's.
    pub fn work(&self) -> u64 {
        self.effort / 10
    }

    /// Takes the values that are given, and forgets the weights.
    pub fn start_from(&mut self, value_of: impl Fn(usize) -> Option<f64>) {
        for (column, value) in self.values.iter_mut().enumerate() {
            *value = value_of(column).unwrap_or(*value).clamp(self.bounds[column][0], self.bounds[column][1]);
        }
        for row in 0..self.states.len() {
            let activity =
                self.rows.line(row).iter().map(|&(column, value)| value * self.values[column as usize]).sum();
            self.states[row] = RowState { activity, weight: 1.0, ..self.states[row] };
            self.file(row as u32);
        }
        self.effort += 2 * self.rows.entry_count() as u64;
    }

    /// Only points whose `costs · x` is at most this are wanted.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        let objective = self.states.len() - 1;
        self.states[objective].limits[1] = cutoff * self.cost_scale;
        self.file(objective as u32);
    }

    /// Searches for about so much work. Returns the best point that it found within the cutoff; each one that it finds
    /// lowers the cutoff to its own objective less `improvement` of that.
    pub fn run(&mut self, work: u64, improvement: &dyn Fn(f64) -> f64, rng: &mut Random) -> Option<Vec<f64>> {
        let (limit, objective) = (self.effort + 10 * work, self.states.len() - 1);
        while self.effort < limit {
            if self.broken.is_empty() {
                self.descend(limit, rng);
                self.best = Some(self.values.clone());
                self.effort += self.values.len() as u64;
                if self.rows.line(objective).is_empty() {
                    // There is no better point, so all that it can offer next is another one.
                    self.scatter(rng);
                    self.effort = self.effort.max(limit);
                    break;
                }
                let value = self.states[objective].activity / self.cost_scale;
                self.set_cutoff(value - improvement(value));
                continue;
            }
            let row = self.broken[rng.random_range(0..self.broken.len())] as usize;
            if !self.mend(row, rng) {
                self.raise_weight(row);
            }
        }
        self.best.take()
    }

    /// Now and then all weights move towards their mean. Else a row that was never broken would stay cheap to break, and
    /// those that were hard once would stay dear. That is the smoothing of Hutter, Tompkins and Hoos, "Scaling and
    /// Probabilistic Smoothing", 2002.
    fn raise_weight(&mut self, row: usize) {
        self.states[row].weight += 1.0;
        self.raises += 1;
        if 2 * self.raises >= self.states.len() {
            let mean = self.states.iter().map(|state| state.weight).sum::<f64>() / self.states.len() as f64;
            self.states.iter_mut().for_each(|state| state.weight += SMOOTHING * (mean - state.weight));
            (self.raises, self.effort) = (0, self.effort + 2 * self.states.len() as u64);
        }
    }

    /// Moves a tenth of the columns to one of their bounds.
    fn scatter(&mut self, rng: &mut Random) {
        for column in 0..self.values.len() {
            let step = self.bounds[column][usize::from(rng.random::<bool>())] - self.values[column];
            if rng.random_bool(0.1) && step.abs() < 1e6 {
                self.shift(column, step);
                self.file_rows_of(column);
            }
        }
    }

    /// From a feasible point, makes each single move that lowers the cost and breaks nothing.
    fn descend(&mut self, limit: u64, rng: &mut Random) {
        let objective = self.states.len() - 1;
        let count = self.rows.line(objective).len();
        let first = rng.random_range(0..count.max(1));
        for place in (first..count).chain(0..first) {
            let (column, cost) = self.rows.line(objective)[place];
            let (column, direction) = (column as usize, -cost.signum());
            let mut room = self.room(column, direction);
            for &(row, value) in self.columns.line(column).iter().take_while(|_| self.effort < 2 * limit) {
                let RowState { activity, limits, .. } = self.states[row as usize];
                room = room.min(
                    (limits[usize::from(direction * value > 0.0)] - activity) / (direction * value) + 1e-9,
                );
                if room < 1e-6 {
                    break;
                }
            }
            let step = if self.is_integer[column] { room.floor() } else { room - 1e-9 };
            self.effort += 6;
            if step > 1e-6 && step < 1e15 && self.effort < 2 * limit {
                self.shift(column, direction * step);
                self.file_rows_of(column);
            }
        }
    }

    /// Keeps `broken` up to date for a row.
    fn file(&mut self, row: u32) {
        let (state, place) = (&self.states[row as usize], self.places[row as usize]);
        match (state.violation(state.activity) > 0.0, place) {
            (true, ABSENT) => {
                self.places[row as usize] = self.broken.len() as u32;
                self.broken.push(row);
            }
            (false, _) if place != ABSENT => {
                self.places[self.broken[self.broken.len() - 1] as usize] = place;
                self.places[row as usize] = ABSENT;
                self.broken.swap_remove(place as usize);
            }
            _ => {}
        }
    }

    fn file_rows_of(&mut self, column: usize) {
        (0..self.columns.line(column).len()).for_each(|place| self.file(self.columns.line(column)[place].0));
    }

    fn shift(&mut self, column: usize, step: f64) {
        self.values[column] += step;
        let line = self.columns.line(column);
        line.iter().for_each(|&(row, value)| self.states[row as usize].activity += value * step);
        self.effort += 4 + 2 * line.len() as u64;
    }

    #[inline]
    fn room(&self, column: usize, direction: f64) -> f64 {
        direction * (self.bounds[column][usize::from(direction > 0.0)] - self.values[column])
    }

    /// Tries a chain of moves that begins on a broken row, and keeps its best part. Returns whether that gained.
    fn mend(&mut self, mut row: usize, rng: &mut Random) -> bool {
        let (mut total, mut best) = (0.0, (-1e-9, 0));
        self.chain.clear();
        self.worsened.clear();
        let is_greedy = rng.random_bool(0.4);
        while let Some(next) = self.best_move(row, is_greedy || !self.chain.is_empty(), rng) {
            for &(other, value) in self.columns.line(next.column) {
                let state = &self.states[other as usize];
                if state.gain(value * next.step) < 0.0 {
                    self.worsened.push((other, state.violation(state.activity)));
                }
            }
            self.shift(next.column, next.step);
            self.chain.push(next);
            total += next.gain;
            if total > best.0 {
                best = (total, self.chain.len());
            }
            let loss = |&(other, before): &(u32, f64)| {
                let state = &self.states[other as usize];
                (state.weight * (state.violation(state.activity) - before), other)
            };
            self.effort += 3 * self.worsened.len() as u64;
            let worst =
                self.worsened.iter().map(loss).filter(|loss| loss.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
            match worst {
                Some((_, other)) if self.chain.len() < MAX_CHAIN && best.0 <= 1e-9 => row = other as usize,
                _ => break,
            }
        }
        while self.chain.len() > best.1 {
            self.chain.pop().into_iter().for_each(|undone| self.shift(undone.column, -undone.step));
        }
        (0..self.chain.len()).for_each(|place| self.file_rows_of(self.chain[place].column));
        self.effort += 20;
        best.0 > 1e-9
    }

    /// Of some moves that help a broken row, the best; or unless it `is_greedy`, the best of very few.
    fn best_move(&mut self, row: usize, is_greedy: bool, rng: &mut Random) -> Option<Move> {
        let (length, state) = (self.rows.line(row).len(), self.states[row]);
        let (first, wish) =
            (rng.random_range(0..length.max(1)), if state.activity > state.limits[1] { -1.0 } else { 1.0 });
        let (mut best, mut left) = (None::<Move>, if is_greedy { SAMPLED_MOVES } else { 2 });
        for place in (first..length).chain(0..first).take(SCANNED_ENTRIES) {
            let (column, value) = self.rows.line(row)[place];
            let (column, direction) = (column as usize, wish * value.signum());
            self.effort += 2;
            let room = self.room(column, direction);
            if room < 1e-9 || self.chain.iter().any(|made| made.column == column) {
                continue;
            }
            let step = direction
                * if self.is_integer[column] && room <= 1.0 {
                    1.0
                } else {
                    self.jump_length(column, direction, room)
                };
            let own = self.valued(column, step);
            if best.is_none_or(|best| self.merit(own) > self.merit(best)) {
                best = Some(own);
            }
            left -= 1;
            if left == 0 {
                break;
            }
        }
        best
    }

    /// Until the objective has a limit, a gain is set against its price, as in the greedy method for covers.
    #[inline]
    fn merit(&self, Move { column, step, gain }: Move) -> f64 {
        let has_limit = self.states[self.states.len() - 1].limits[1] < f64::INFINITY;
        if has_limit || gain <= 0.0 {
            gain
        } else {
            gain / (LEAST_PRICE + (self.costs[column] * step).max(0.0))
        }
    }

    #[inline]
    fn valued(&mut self, column: usize, step: f64) -> Move {
        let line = self.columns.line(column);
        self.effort += 6 + 3 * line.len() as u64;
        let gain: f64 = line.iter().map(|&(row, value)| self.states[row as usize].gain(value * step)).sum();
        Move { column, step, gain: gain - PULL * self.costs[column] * step }
    }

    /// How far to go in a direction: to the least weighted violation, and at least until one broken row holds.
    fn jump_length(&mut self, column: usize, direction: f64, room: f64) -> f64 {
        let (mut slope, mut shortest) = (PULL * self.costs[column] * direction, room);
        self.kinks.clear();
        for &(row, value) in self.columns.line(column) {
            let (state, rate) = (&self.states[row as usize], direction * value);
            let [lower, upper] = state.limits.map(|limit| (limit - state.activity) / rate);
            let (entry, exit, steepness) = (lower.min(upper), lower.max(upper), state.weight * rate.abs());
            if entry > 1e-9 {
                slope -= steepness;
                shortest = shortest.min(entry);
                self.kinks.push((entry, steepness));
            }
            if exit <= 0.0 {
                slope += steepness;
            } else if exit < room {
                self.kinks.push((exit, steepness));
            }
        }
        self.effort += 12 * self.columns.line(column).len() as u64;
        self.kinks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut length = 0.0;
        for &(distance, steepness) in &self.kinks {
            if slope >= 0.0 {
                break;
            }
            (length, slope) = (distance, slope + steepness);
        }
        let length = if length > 1e-9 { length } else { shortest }.min(room).min(1e15);
        if !self.is_integer[column] {
            return length;
        }
        let [short, long] = [(length + 1e-9).floor().max(1.0), (length - 1e-9).ceil().clamp(1.0, room)];
        let is_short = short == long
            || self.valued(column, direction * short).gain > self.valued(column, direction * long).gain;
        if is_short { short } else { long }
    }
}
