//! The dual simplex method, with the steepest-edge rule of Forrest and Goldfarb, "Steepest-edge simplex algorithms for
//! linear programming", 1992.

use super::{Allowance, Place, Simplex, Status};

/// After so many pivots in a row that leave the objective as it is, the costs are perturbed.
const STALL: u32 = 40;
const LEAST_WEIGHT: f64 = 1e-4;

impl Simplex {
    /// Pivots until the point is feasible.
    pub(super) fn run_dual(&mut self, allowance: &Allowance<'_>) -> Result<(), Status> {
        let (mut stall, mut is_perturbed) = (0, false);
        loop {
            if self.is_worn() {
                self.refresh(allowance.stop)?;
                self.make_dual_feasible();
            }
            if !self.state.objective.is_finite() {
                return Err(Status::Failed);
            }
            let Some(position) = self.most_violated() else { return Ok(()) };
            if self.state.objective > allowance.limits.cutoff
                && self.unshifted_bound() > allowance.limits.cutoff
            {
                return Err(Status::CutOff);
            }
            self.check(allowance)?;
            if stall >= STALL && !std::mem::replace(&mut is_perturbed, true) {
                self.perturb_costs();
            }
            let before = self.state.objective;
            if !self.dual_pivot(position)? {
                self.note_trouble()?;
                self.refresh(allowance.stop)?;
                self.make_dual_feasible();
                // Another row may do better.
                self.state.weights[position] *= 1e3;
            }
            stall = if self.state.objective > before + 1e-11 { 0 } else { stall + 1 };
        }
    }

    /// The objective, less all that the shifts can account for.
    fn unshifted_bound(&mut self) -> f64 {
        let shifts = self.state.shifts.iter().enumerate().filter(|shift| *shift.1 != 0.0);
        let most =
            shifts.map(|(variable, shift)| (shift * self.lower[variable]).max(shift * self.upper[variable]));
        self.effort += self.state.shifts.len() as u64;
        self.state.objective - most.sum::<f64>()
    }

    fn perturb_costs(&mut self) {
        for variable in 0..self.costs.len() {
            let scale = if variable < self.column_count() { 1.0 } else { 0.1 };
            let shift = scale * self.state.places[variable].direction() * self.perturbation(variable);
            self.shift_cost(variable, shift);
        }
        self.effort += 4 * self.costs.len() as u64;
    }

    fn most_violated(&mut self) -> Option<usize> {
        let (mut best, mut merit) = (None, 0.0);
        for (position, (&violation, &weight)) in
            self.state.violations.iter().zip(&self.state.weights).enumerate()
        {
            if violation > merit * weight {
                (best, merit) = (Some(position), violation / weight);
            }
        }
        self.effort += self.row_count() as u64 / 2;
        best
    }

    /// False if the numbers cannot be trusted, and nothing was done.
    fn dual_pivot(&mut self, position: usize) -> Result<bool, Status> {
        let leaving = self.state.basis[position] as usize;
        let value = self.state.values[leaving];
        let target = if value > self.upper[leaving] { self.upper[leaving] } else { self.lower[leaving] };
        self.compute_pivot_row(position);
        self.ray_sign = (value - target).signum();
        let Some(entering) = self.ratio_test(value - target) else {
            return if self.is_ray(position) { Err(Status::Infeasible) } else { Ok(false) };
        };
        let variable = entering.variable as usize;
        self.compute_pivot_column(variable);
        let pivot =
            self.pivot_column.iter().find(|entry| entry.0 as usize == position).map_or(0.0, |entry| entry.1);
        if !self.is_accurate(entering.signed_size, pivot) {
            return Ok(false);
        }
        self.update_weights(position, pivot);
        if !self.flips.is_empty() {
            self.spare.clear();
            for place in 0..self.flips.len() {
                let flipped = self.flips[place].variable as usize;
                self.relocate(flipped, self.opposite_bound(flipped));
            }
            self.move_basics();
        }
        if entering.ratio <= 0.0 {
            // Within the tolerance it has the wrong sign, and would make the objective fall.
            self.state.reduced_costs[variable] = 0.0;
        }
        self.exchange(position, variable, pivot, (self.state.values[leaving] - target) / pivot);
        Ok(true)
    }

    /// Whether the pivot row, which nothing can mend, agrees with the value that was carried along.
    fn is_ray(&self, position: usize) -> bool {
        let nonbasic =
            self.pivot_row.iter().filter(|entry| self.state.places[entry.0 as usize] != Place::Basic);
        let value =
            -nonbasic.map(|&(variable, entry)| entry * self.state.values[variable as usize]).sum::<f64>();
        let error = value - self.state.values[self.state.basis[position] as usize];
        self.factor.update_count() == 0 || 100.0 * error * error < self.state.violations[position]
    }

    fn update_weights(&mut self, position: usize, pivot: f64) {
        let norm: f64 = self.inverse_row.iter().map(|entry| entry.1 * entry.1).sum();
        self.spare.clone_from(&self.inverse_row);
        self.factor.solve(&mut self.spare, false);
        self.spare.iter().for_each(|&(other, value)| self.by_row[other as usize] = value);
        for &(other, value) in &self.pivot_column {
            let (ratio, weight) = (value / pivot, &mut self.state.weights[other as usize]);
            *weight =
                (*weight + ratio * (ratio * norm - 2.0 * self.by_row[other as usize])).max(LEAST_WEIGHT);
        }
        self.spare.iter().for_each(|&(other, _)| self.by_row[other as usize] = 0.0);
        self.state.weights[position] = (norm / (pivot * pivot)).max(LEAST_WEIGHT);
        self.effort += 2 * (self.spare.len() + self.pivot_column.len()) as u64;
    }
}
