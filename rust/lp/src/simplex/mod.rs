//! Minimises `c x` subject to limits on each row `a x` and on each column.
//!
//! Each row has a *slack* `s = -a x`, which is numbered after the columns; both are *variables*. Inside, all is
//! scaled. The methods are those of Koberstein, "The Dual Simplex Method", 2005, but there is no first phase: costs
//! are shifted until the basis is dual feasible, and the primal method then removes the shifts.

mod dual;
mod editing;
mod primal;
mod ratio_test;
mod scaling;
mod state;

use secateur_base::Pacer;

use crate::factor::Factor;
use crate::sparse::{Entry, Matrix, Scratch};
pub use editing::{Basis, Checkpoint};
use ratio_test::Breakpoint;
pub use scaling::typical_size;

const PRIMAL_TOLERANCE: f64 = 1e-8;
const DUAL_TOLERANCE: f64 = 1e-8;
/// So many entries are read in one unit of work, which takes some tens of nanoseconds.
const EFFORT_PER_WORK: u64 = 12;
/// After so many numerical troubles in one call it gives up.
const MAX_TROUBLES: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Optimal,
    /// `Simplex::ray` shows why.
    Infeasible,
    /// The point is feasible, and the objective has no bound.
    Unbounded,
    /// The objective has passed the cutoff, as `Simplex::duals` show.
    CutOff,
    /// A limit or the stop came first. Calling again goes on.
    Unfinished,
    /// Rounding errors defeated it.
    Failed,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub pivots: u64,
    pub work: u64,
    pub cutoff: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { pivots: u64::MAX, work: u64::MAX, cutoff: f64::INFINITY }
    }
}

/// Where a variable is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Basic,
    Lower,
    Upper,
    Fixed,
    /// It has no bounds, and is 0.
    Free,
}

impl Place {
    /// The way in which it can move, unless it is free.
    #[inline]
    fn direction(self) -> f64 {
        [0.0, 1.0, -1.0, 0.0, 0.0][self as usize]
    }
}

/// All that a pivot changes, but for the factor.
#[derive(Clone, Default)]
struct State {
    /// By variable.
    places: Vec<Place>,
    values: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// By position: the variable, the square of its distance from its bounds, and its steepest-edge weight.
    basis: Vec<u32>,
    violations: Vec<f64>,
    weights: Vec<f64>,
    /// By variable: what has been added to its cost. Empty if nothing has.
    shifts: Vec<f64>,
    objective: f64,
}

#[derive(Clone, Default)]
pub struct Simplex {
    rows: Matrix,
    columns: Matrix,
    /// By variable. Its true value is its scale times that in here.
    scales: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    costs: Vec<f64>,
    cost_scale: f64,
    state: State,
    factor: Factor,
    has_factor: bool,
    /// The variables whose bounds have changed since the last solve.
    changed: Vec<u32>,
    /// The weights of the primal method, while that is under way.
    reference_weights: Vec<f64>,
    /// The latest row of `B⁻¹`, that row of the tableau by variable, and the latest column of it.
    inverse_row: Vec<Entry>,
    pivot_row: Vec<Entry>,
    pivot_column: Vec<Entry>,
    /// The sign that turns `inverse_row` into a ray.
    ray_sign: f64,
    spare: Vec<Entry>,
    breakpoints: Vec<Breakpoint>,
    flips: Vec<Breakpoint>,
    by_column: Scratch,
    by_row: Vec<f64>,
    troubles: u32,
    pivots: u64,
    effort: u64,
}

/// When a call ends, in the counts of the simplex itself.
struct Allowance<'a> {
    limits: Limits,
    stop: &'a Pacer,
}

impl Simplex {
    /// Limits are a least and a greatest value, and may be infinite. No row has a column twice.
    pub fn new(costs: &[f64], column_limits: &[[f64; 2]], rows: &Matrix, row_limits: &[[f64; 2]]) -> Self {
        let scales = scaling::column_scales(rows, costs.len());
        let costs: Vec<f64> = costs.iter().zip(&scales).map(|(cost, scale)| cost * scale).collect();
        let cost_scale = typical_size(costs.iter().copied());
        let bounds =
            |side: usize| column_limits.iter().zip(&scales).map(|(ends, scale)| ends[side] / scale).collect();
        let mut simplex = Self {
            lower: bounds(0),
            upper: bounds(1),
            costs: costs.iter().map(|cost| cost / cost_scale).collect(),
            columns: Matrix::default().transposed(costs.len()),
            scales,
            cost_scale,
            ..Self::default()
        };
        simplex.by_column.reset(costs.len());
        simplex.state.places = vec![Place::Lower; costs.len()];
        simplex.add_rows(rows.lines().zip(row_limits.iter().copied()));
        simplex
    }

    pub fn column_count(&self) -> usize {
        self.columns.line_count()
    }

    pub fn row_count(&self) -> usize {
        self.rows.line_count()
    }

    pub fn pivots(&self) -> u64 {
        self.pivots
    }

    /// The same in every run. A unit takes some tens of nanoseconds.
    pub fn work(&self) -> u64 {
        (self.effort + self.factor.effort) / EFFORT_PER_WORK
    }

    /// Goes on from the present basis.
    pub fn solve(&mut self, limits: Limits, stop: &Pacer) -> Status {
        let limits = Limits {
            pivots: self.pivots.saturating_add(limits.pivots),
            work: self.work().saturating_add(limits.work),
            cutoff: limits.cutoff / self.cost_scale,
        };
        self.troubles = 0;
        let (Ok(status) | Err(status)) = self.run(&Allowance { limits, stop });
        if status == Status::Failed {
            self.reset_basis();
        }
        status
    }

    /// Each step that ends the call does so by an error.
    fn run(&mut self, allowance: &Allowance<'_>) -> Result<Status, Status> {
        if !self.has_factor {
            self.reference_weights.clear();
            self.refresh(allowance.stop)?;
            self.make_dual_feasible();
        } else if !self.changed.is_empty() {
            self.apply_bound_changes();
        }
        loop {
            if self.reference_weights.is_empty() {
                self.run_dual(allowance)?;
                if self.state.shifts.is_empty() {
                    return Ok(Status::Optimal);
                }
                self.state.shifts.clear();
                self.compute_reduced_costs();
            }
            self.run_primal(allowance)?;
            self.note_trouble()?;
        }
    }

    fn check(&self, allowance: &Allowance<'_>) -> Result<(), Status> {
        let Allowance { limits, stop } = allowance;
        if self.pivots >= limits.pivots || self.work() >= limits.work || stop.glance().is_err() {
            return Err(Status::Unfinished);
        }
        Ok(())
    }

    fn note_trouble(&mut self) -> Result<(), Status> {
        self.troubles += 1;
        if self.troubles > MAX_TROUBLES { Err(Status::Failed) } else { Ok(()) }
    }
}

/// What the latest solve has left. Rows and columns must not have been added or removed since.
impl Simplex {
    /// Before the optimum, it is near a lower bound unless the primal method has begun.
    pub fn objective(&self) -> f64 {
        self.state.objective * self.cost_scale
    }

    #[inline]
    pub fn value(&self, column: usize) -> f64 {
        self.state.values[column] * self.scales[column]
    }

    #[inline]
    pub fn activity(&self, row: usize) -> f64 {
        -self.value(self.column_count() + row)
    }

    #[inline]
    pub fn reduced_cost(&self, column: usize) -> f64 {
        self.state.reduced_costs[column] * self.cost_scale / self.scales[column]
    }

    #[inline]
    pub fn place(&self, column: usize) -> Place {
        self.state.places[column]
    }

    /// That of the row's activity.
    pub fn row_place(&self, row: usize) -> Place {
        match self.place(self.column_count() + row) {
            Place::Lower => Place::Upper,
            Place::Upper => Place::Lower,
            place => place,
        }
    }

    /// By position: a column, or `column_count()` plus a row.
    pub fn basic_variables(&self) -> &[u32] {
        &self.state.basis
    }

    /// Weights on rows that, taken from the costs, leave the reduced costs. A positive one is on a lower limit.
    pub fn duals(&mut self, weights: &mut Vec<Entry>) {
        weights.clear();
        if self.has_factor {
            let costs = (0..).zip(self.state.basis.iter().map(|&variable| self.costs[variable as usize]));
            weights.extend(costs.filter(|entry| entry.1 != 0.0));
            self.factor.solve_transposed(weights, false);
            self.unscale_weights(weights, self.cost_scale);
        }
    }

    /// After `Status::Infeasible`: as `duals` for costs of 0, with a positive bound.
    pub fn ray(&self, weights: &mut Vec<Entry>) {
        weights.clone_from(&self.inverse_row);
        self.unscale_weights(weights, self.ray_sign);
    }

    /// Weights on rows whose sum has the coefficient 1 for the variable in this position, and 0 for the other basic ones.
    pub fn tableau_weights(&mut self, position: usize, weights: &mut Vec<Entry>) {
        weights.clear();
        if self.has_factor {
            weights.push((position as u32, 1.0));
            self.factor.solve_transposed(weights, false);
            self.unscale_weights(weights, self.scales[self.state.basis[position] as usize]);
        }
    }

    /// An estimate of the squared norm of those weights, in the scaled problem.
    pub fn edge_weight(&self, position: usize) -> f64 {
        self.state.weights[position]
    }

    fn unscale_weights(&self, weights: &mut [Entry], factor: f64) {
        let scales = &self.scales[self.column_count()..];
        weights.iter_mut().for_each(|(row, weight)| *weight *= factor / scales[*row as usize]);
    }
}
