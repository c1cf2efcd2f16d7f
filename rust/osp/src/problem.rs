use std::sync::Arc;

use secateur_base::Stop;
use secateur_model::{ModelError, require};
use serde::{Deserialize, Serialize};

use crate::motion::Motion;
use crate::{Field, Matrix, Stopped, check};

/// The most vertices times steps. The solver keeps a few tables of that many numbers.
pub const MAX_CELLS: usize = 50_000_000;

/// How far above 1 a sum of probabilities may be, for rounding in the user's data.
const SUM_TOLERANCE: f64 = 1e-6;

/// For each searcher, the vertex of each look. The start is not part of it.
pub type Plan = Vec<Vec<u32>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Searcher {
    pub start: u32,
    /// Where the last look has to be.
    pub end: Option<u32>,
    /// The chance that a look from the row's vertex finds an object at the column's.
    pub sensor: Arc<Matrix>,
}

impl Searcher {
    /// Removes what a look from `vertex` finds, and returns it.
    #[inline]
    pub(crate) fn look(&self, vertex: u32, mass: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for (seen, chance) in self.sensor.row(vertex) {
            let found = mass[seen] * chance;
            mass[seen] -= found;
            total += found;
        }
        total
    }
}

/// Where one searcher can be at each step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reach {
    from_start: Vec<u32>,
    to_end: Vec<u32>,
    horizon: usize,
}

impl Reach {
    pub fn new(moves: &Matrix, reversed: &Matrix, searcher: &Searcher, horizon: usize) -> Self {
        let to_end = searcher.end.map_or_else(|| vec![0; moves.size()], |end| reversed.distances(end));
        Self { from_start: moves.distances(searcher.start), to_end, horizon }
    }

    #[inline]
    pub fn allows(&self, step: usize, vertex: u32) -> bool {
        self.from_start[vertex as usize] as usize <= step + 1
            && (self.to_end[vertex as usize] as usize) < self.horizon - step
    }

    pub fn ever_allows(&self, vertex: u32) -> bool {
        let step = self.from_start[vertex as usize].saturating_sub(1) as usize;
        step < self.horizon && self.allows(step, vertex)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    /// Has an entry for each step that a searcher may take, waiting included.
    pub(crate) moves: Matrix,
    pub(crate) reversed_moves: Matrix,
    pub(crate) prior: Vec<f64>,
    /// One for all steps, or one after each look.
    pub(crate) motions: Vec<Motion>,
    pub(crate) searchers: Vec<Searcher>,
    pub(crate) reaches: Vec<Reach>,
    pub(crate) horizon: usize,
}

impl Problem {
    /// Searchers may follow the entries of `edges`, or wait. `motions` holds one matrix for all steps,
    /// or at least one for each gap between two steps.
    pub fn new(
        edges: &Matrix,
        prior: Vec<f64>,
        motions: Vec<Matrix>,
        searchers: Vec<Searcher>,
        horizon: usize,
    ) -> Result<Self, ModelError> {
        let vertices = prior.len();
        require!(vertices > 0 && horizon > 0, "a search needs at least one vertex and one step");
        require!(!searchers.is_empty(), "a search needs at least one searcher");
        if vertices.max(searchers.len()).saturating_mul(horizon) > MAX_CELLS {
            return Err(ModelError::Limit(format!(
                "{vertices} vertices times {horizon} steps is more than the limit of {MAX_CELLS}"
            )));
        }
        require!(motions.len() == 1 || motions.len() + 1 >= horizon, "there are too few motion matrices");
        let is_square = |matrix: &Matrix| {
            matrix.size() == vertices && matrix.entries().all(|(_, column, _)| column < vertices)
        };
        let is_mass = |values: &[f64]| {
            values.iter().all(|&value| value >= 0.0) && values.iter().sum::<f64>() <= 1.0 + SUM_TOLERANCE
        };
        require!(is_square(edges), "the edges do not match the {vertices} vertices");
        require!(is_mass(&prior), "the prior is not a distribution");
        for motion in &motions {
            let has_rows = is_square(motion) && (0..vertices as u32).all(|row| is_mass(motion.values(row)));
            require!(has_rows, "a motion matrix does not have one distribution for each vertex");
        }
        for Searcher { start, end, sensor } in &searchers {
            require!((*start.max(&end.unwrap_or(0)) as usize) < vertices, "a searcher is off the graph");
            let has_chances = sensor.entries().all(|(_, _, chance)| (0.0..=1.0).contains(&chance));
            require!(is_square(sensor) && has_chances, "a sensor is not a square matrix of chances");
        }
        Ok(Self::trusting(edges, prior, motions, searchers, horizon))
    }

    pub(crate) fn trusting(
        edges: &Matrix,
        prior: Vec<f64>,
        motions: Vec<Matrix>,
        searchers: Vec<Searcher>,
        horizon: usize,
    ) -> Self {
        let moves = Matrix::from_rows((0..prior.len() as u32).map(|from| {
            let others = edges.columns(from).iter().copied().filter(move |&to| to != from);
            others.chain([from]).map(|to| (to, 1.0))
        }));
        let reversed_moves = moves.transposed();
        let reach = |searcher| Reach::new(&moves, &reversed_moves, searcher, horizon);
        let reaches = searchers.iter().map(reach).collect();
        let motions = motions.into_iter().map(Motion::new).collect();
        Self { moves, reversed_moves, prior, motions, searchers, reaches, horizon }
    }

    pub fn vertex_count(&self) -> usize {
        self.prior.len()
    }

    pub fn horizon(&self) -> usize {
        self.horizon
    }

    pub fn searchers(&self) -> &[Searcher] {
        &self.searchers
    }

    pub(crate) fn motion_index(&self, step: usize) -> usize {
        if self.motions.len() == 1 { 0 } else { step }
    }

    /// The motion between `step` and the next.
    pub(crate) fn motion(&self, step: usize) -> &Motion {
        &self.motions[self.motion_index(step)]
    }

    /// Whether every searcher can reach its end in time.
    pub fn is_feasible(&self) -> bool {
        self.searchers.iter().zip(&self.reaches).all(|(searcher, reach)| {
            self.moves.columns(searcher.start).iter().any(|&vertex| reach.allows(0, vertex))
        })
    }

    /// Whether the plan is a full walk for each searcher, from its start to its end.
    pub fn admits(&self, plan: &[Vec<u32>]) -> bool {
        plan.len() == self.searchers.len()
            && self.searchers.iter().zip(plan).all(|(searcher, path)| {
                let follow = |from, to: &u32| self.moves.columns(from).contains(to).then_some(*to);
                let last = path.iter().try_fold(searcher.start, follow);
                path.len() == self.horizon
                    && last.is_some()
                    && searcher.end.is_none_or(|end| last == Some(end))
            })
    }

    /// The definition of a plan's value, which shares nothing with the bounds and the fast updates.
    /// `visit` sees the mass before each step's looks and what they find. Returns the mass left.
    pub fn simulate(
        &self,
        plan: &[Vec<u32>],
        stop: &Stop,
        mut visit: impl FnMut(&[f64], f64),
    ) -> Result<Vec<f64>, Stopped> {
        let (mut before, mut after) = (self.prior.clone(), self.prior.clone());
        for step in 0..plan[0].len() {
            check(stop)?;
            if step > 0 {
                self.motion(step - 1).matrix.spread(&after, &mut before);
                after.copy_from_slice(&before);
            }
            let looks = self.searchers.iter().zip(plan);
            visit(&before, looks.map(|(searcher, path)| searcher.look(path[step], &mut after)).sum());
        }
        Ok(after)
    }

    /// The chance of success of paths of equal length, up to the horizon, that stay on the graph.
    pub fn probability(&self, plan: &[Vec<u32>], stop: &Stop) -> Result<f64, Stopped> {
        let mut total = 0.0;
        self.simulate(plan, stop, |_, found| total += found)?;
        Ok(total)
    }

    /// Makes the looks of one step and returns what they find. A path that has ended makes none.
    pub(crate) fn look(&self, plan: &[Vec<u32>], step: usize, mass: &mut [f64]) -> f64 {
        let looks = self.searchers.iter().zip(plan);
        looks.filter_map(|(searcher, path)| Some(searcher.look(*path.get(step)?, mass))).sum()
    }

    /// The mass at each step just after the looks of `plan`, whose paths may be short or missing.
    pub(crate) fn masses(&self, plan: &[Vec<u32>], stop: &Stop) -> Result<Field, Stopped> {
        let mut masses = Field::zeros(self.horizon, self.vertex_count(), stop)?;
        masses[0].copy_from_slice(&self.prior);
        self.look(plan, 0, &mut masses[0]);
        for step in 1..self.horizon {
            check(stop)?;
            let (earlier, mass) = masses.adjacent(step - 1);
            self.motion(step - 1).drift(earlier, mass);
            self.look(plan, step, mass);
        }
        Ok(masses)
    }

    /// Turns the chance of being found after `step` into that of being found in or after it.
    pub(crate) fn expose(&self, plan: &[Vec<u32>], step: usize, risk: &mut [f64]) {
        for (searcher, path) in self.searchers.iter().zip(plan) {
            for (seen, chance) in path.get(step).into_iter().flat_map(|&vertex| searcher.sensor.row(vertex)) {
                risk[seen] += (1.0 - risk[seen]) * chance;
            }
        }
    }

    /// For an object at each step and vertex, the chance that `plan` finds it in a later step.
    pub(crate) fn risks(&self, plan: &[Vec<u32>], stop: &Stop) -> Result<Field, Stopped> {
        let mut risks = Field::zeros(self.horizon, self.vertex_count(), stop)?;
        let mut exposed = vec![0.0; self.vertex_count()];
        for step in (1..self.horizon).rev() {
            check(stop)?;
            exposed.copy_from_slice(&risks[step]);
            self.expose(plan, step, &mut exposed);
            self.motion(step - 1).expect(&exposed, &mut risks[step - 1]);
        }
        Ok(risks)
    }
}
