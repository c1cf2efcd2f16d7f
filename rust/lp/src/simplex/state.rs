//! What the dual and the primal method share: fresh values, rows and columns of the tableau, and the change of basis.

use secateur_base::Pacer;

use super::{DUAL_TOLERANCE, PRIMAL_TOLERANCE, Place, Simplex, Status};
use crate::sparse::{Entry, Matrix, TINY, dot};

/// Appends a multiple of a variable's column.
#[inline]
pub(super) fn append_column(columns: &Matrix, variable: usize, factor: f64, entries: &mut Vec<Entry>) {
    match variable.checked_sub(columns.line_count()) {
        Some(row) => entries.push((row as u32, factor)),
        None => entries.extend(columns.line(variable).iter().map(|&(row, value)| (row, factor * value))),
    }
}

impl Simplex {
    /// Factorises the basis, and computes all values afresh.
    pub(super) fn refresh(&mut self, stop: &Pacer) -> Result<(), Status> {
        self.has_factor = false;
        let replaced =
            self.factor.build(&self.columns, &self.state.basis, stop).map_err(|_| Status::Unfinished)?;
        for &(position, row) in &replaced {
            let slack = self.column_count() + row as usize;
            let dependent = std::mem::replace(&mut self.state.basis[position as usize], slack as u32);
            (self.state.places[dependent as usize], self.state.places[slack]) = (Place::Lower, Place::Basic);
            self.state.weights[position as usize] = 1.0;
        }
        self.has_factor = true;
        self.changed.clear();
        self.compute_reduced_costs();
        self.compute_values();
        if replaced.is_empty() { Ok(()) } else { self.note_trouble() }
    }

    pub(super) fn is_worn(&self) -> bool {
        self.factor.is_worn((2 * self.rows.entry_count() + 8 * self.costs.len()) as u64)
    }

    #[inline]
    pub(super) fn cost(&self, variable: usize) -> f64 {
        self.costs[variable] + self.state.shifts.get(variable).unwrap_or(&0.0)
    }

    pub(super) fn compute_reduced_costs(&mut self) {
        let (count, mut duals) = (self.column_count(), std::mem::take(&mut self.spare));
        duals.clear();
        let costs = self.state.basis.iter().map(|&variable| self.cost(variable as usize));
        duals.extend((0..).zip(costs).filter(|entry| entry.1 != 0.0));
        self.factor.solve_transposed(&mut duals, false);
        let state = &mut self.state;
        state.reduced_costs.clone_from(&self.costs);
        state.reduced_costs.iter_mut().zip(&state.shifts).for_each(|(cost, shift)| *cost += shift);
        for &(row, dual) in &duals {
            let entries = self.rows.line(row as usize);
            entries.iter().for_each(|&(column, value)| state.reduced_costs[column as usize] -= dual * value);
            state.reduced_costs[count + row as usize] -= dual;
            self.effort += entries.len() as u64;
        }
        state.basis.iter().for_each(|&variable| state.reduced_costs[variable as usize] = 0.0);
        self.spare = duals;
        self.compute_objective();
    }

    fn compute_objective(&mut self) {
        let values = self.state.values.iter().enumerate();
        self.state.objective = values.map(|(variable, value)| self.cost(variable) * value).sum();
        self.effort += 2 * self.costs.len() as u64;
    }

    /// A place and a value that its bounds allow. Between two bounds, it keeps to its side unless it was fixed.
    #[inline]
    pub(super) fn resting_place(&self, variable: usize) -> (Place, f64) {
        let (lower, upper) = (self.lower[variable], self.upper[variable]);
        let prefers_upper = match self.state.places[variable] {
            Place::Lower => false,
            Place::Upper => true,
            _ => self.state.reduced_costs[variable] < 0.0,
        };
        match () {
            () if lower == upper => (Place::Fixed, lower),
            () if upper < f64::INFINITY && (prefers_upper || lower == f64::NEG_INFINITY) => {
                (Place::Upper, upper)
            }
            () if lower > f64::NEG_INFINITY => (Place::Lower, lower),
            () => (Place::Free, 0.0),
        }
    }

    fn compute_values(&mut self) {
        let mut sums = std::mem::take(&mut self.spare);
        sums.clear();
        for variable in 0..self.costs.len() {
            self.state.values[variable] = 0.0;
            if self.state.places[variable] != Place::Basic {
                let (place, value) = self.resting_place(variable);
                (self.state.places[variable], self.state.values[variable]) = (place, value);
                if value != 0.0 {
                    append_column(&self.columns, variable, value, &mut sums);
                }
            }
        }
        self.effort += (3 * self.costs.len() + 2 * sums.len()) as u64;
        self.spare = sums;
        self.move_basics();
        (0..self.row_count()).for_each(|position| self.measure_violation(position));
        self.compute_objective();
    }

    /// Makes up for the changes of the nonbasic variables, whose columns times their steps are in `spare`.
    pub(super) fn move_basics(&mut self) {
        let mut steps = std::mem::take(&mut self.spare);
        self.factor.solve(&mut steps, false);
        self.step_along(&steps, 1.0);
        self.spare = steps;
    }

    /// Takes a multiple of a column of the tableau from the basic variables.
    #[inline]
    pub(super) fn step_along(&mut self, column: &[Entry], step: f64) {
        for &(position, value) in column {
            self.state.values[self.state.basis[position as usize] as usize] -= step * value;
            self.measure_violation(position as usize);
        }
        self.effort += 4 * column.len() as u64;
    }

    #[inline]
    pub(super) fn measure_violation(&mut self, position: usize) {
        let variable = self.state.basis[position] as usize;
        let value = self.state.values[variable];
        let excess = (self.lower[variable] - value).max(value - self.upper[variable]);
        let is_violated = excess > PRIMAL_TOLERANCE + 1e-13 * value.abs();
        self.state.violations[position] = if is_violated { excess * excess } else { 0.0 };
    }

    /// Moves a nonbasic variable, and appends what that does to the rows to `spare`.
    #[inline]
    pub(super) fn relocate(&mut self, variable: usize, (place, value): (Place, f64)) {
        self.state.places[variable] = place;
        let step = value - std::mem::replace(&mut self.state.values[variable], value);
        if step != 0.0 {
            self.state.objective += step * self.state.reduced_costs[variable];
            append_column(&self.columns, variable, step, &mut self.spare);
        }
    }

    #[inline]
    pub(super) fn opposite_bound(&self, variable: usize) -> (Place, f64) {
        match self.state.places[variable] {
            Place::Lower => (Place::Upper, self.upper[variable]),
            _ => (Place::Lower, self.lower[variable]),
        }
    }

    /// By how much moving it would lower the objective.
    #[inline]
    pub(super) fn dual_violation(&self, variable: usize) -> f64 {
        match self.state.places[variable] {
            Place::Free => self.state.reduced_costs[variable].abs(),
            place => -place.direction() * self.state.reduced_costs[variable],
        }
    }

    /// Flips a variable whose reduced cost has the wrong sign, or else shifts its cost.
    #[inline]
    pub(super) fn correct_sign(&mut self, variable: usize) {
        if self.dual_violation(variable) <= 2.0 * DUAL_TOLERANCE {
            return;
        }
        if (self.upper[variable] - self.lower[variable]).is_finite() {
            return self.relocate(variable, self.opposite_bound(variable));
        }
        let margin = self.state.places[variable].direction() * self.perturbation(variable);
        self.shift_cost(variable, margin - self.state.reduced_costs[variable]);
    }

    /// Small, positive, and different for each variable.
    pub(super) fn perturbation(&self, variable: usize) -> f64 {
        let noise = (variable as u64 + 1 + self.pivots).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let noise = (noise ^ noise >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40;
        5e-7 * (1.0 + self.costs[variable].abs().min(100.0)) * (1.0 + noise as f64 / f64::from(1 << 24))
    }

    /// For a nonbasic variable.
    pub(super) fn shift_cost(&mut self, variable: usize, shift: f64) {
        self.state.shifts.resize(self.costs.len(), 0.0);
        self.state.shifts[variable] += shift;
        self.state.reduced_costs[variable] += shift;
        self.state.objective += shift * self.state.values[variable];
    }

    pub(super) fn make_dual_feasible(&mut self) {
        self.spare.clear();
        (0..self.costs.len()).for_each(|variable| self.correct_sign(variable));
        self.effort += self.costs.len() as u64;
        self.move_basics();
    }

    pub(super) fn compute_pivot_row(&mut self, position: usize) {
        self.inverse_row.clear();
        self.inverse_row.push((position as u32, 1.0));
        self.factor.solve_transposed(&mut self.inverse_row, true);
        self.pivot_row.clear();
        let count = self.column_count();
        let entries: usize =
            self.inverse_row.iter().map(|entry| self.rows.line(entry.0 as usize).len()).sum();
        let (places, sums) = (&self.state.places, &mut self.by_column);
        if 3 * entries > 2 * self.rows.entry_count() && entries > 2 * count {
            self.inverse_row.iter().for_each(|&(row, weight)| self.by_row[row as usize] = weight);
            for (column, entries) in (0..).zip(self.columns.lines()) {
                if places[column as usize] != Place::Basic {
                    self.pivot_row.push((column, dot(entries, &self.by_row)));
                }
            }
            self.inverse_row.iter().for_each(|&(row, _)| self.by_row[row as usize] = 0.0);
        } else if 2 * entries > count {
            for &(row, weight) in &self.inverse_row {
                let entries = self.rows.line(row as usize);
                entries.iter().for_each(|&(column, value)| sums.values[column as usize] += weight * value);
            }
            // No branch, since which of them are 0 cannot be predicted.
            self.pivot_row.resize(count + 1, (0, 0.0));
            let mut length = 0;
            for (column, sum) in (0..).zip(&mut sums.values) {
                self.pivot_row[length] = (column, *sum);
                length += usize::from(std::mem::take(sum).abs() > TINY);
            }
            self.pivot_row.truncate(length);
        } else {
            self.inverse_row
                .iter()
                .for_each(|&(row, weight)| sums.add_multiple(weight, self.rows.line(row as usize)));
            sums.drain_to(&mut self.pivot_row);
        }
        self.pivot_row.extend(self.inverse_row.iter().map(|&(row, weight)| (count as u32 + row, weight)));
        self.effort += (entries + 5 * self.pivot_row.len() + count / 32) as u64;
    }

    pub(super) fn compute_pivot_column(&mut self, variable: usize) {
        self.pivot_column.clear();
        append_column(&self.columns, variable, 1.0, &mut self.pivot_column);
        self.factor.solve(&mut self.pivot_column, true);
    }

    /// Whether the row and the column of the tableau agree on the entry where they meet.
    pub(super) fn is_accurate(&self, by_row: f64, by_column: f64) -> bool {
        let tolerance = if self.factor.update_count() == 0 { 1e-3 } else { 1e-7 };
        (by_row - by_column).abs() <= tolerance * by_row.abs().min(by_column.abs())
    }

    /// The variable enters with this step, and the one in the position leaves for the nearer of its bounds.
    pub(super) fn exchange(&mut self, position: usize, entering: usize, pivot: f64, step: f64) {
        let (leaving, column) = (self.state.basis[position] as usize, std::mem::take(&mut self.pivot_column));
        self.step_along(&column, step);
        self.pivot_column = column;
        let state = &mut self.state;
        state.values[entering] += step;
        state.objective += step * state.reduced_costs[entering];
        let dual_step = state.reduced_costs[entering] / pivot;
        if dual_step != 0.0 {
            for &(variable, value) in &self.pivot_row {
                state.reduced_costs[variable as usize] -= dual_step * value;
            }
        }
        (state.reduced_costs[entering], state.reduced_costs[leaving]) = (0.0, -dual_step);
        let is_upper =
            self.upper[leaving] - state.values[leaving] < state.values[leaving] - self.lower[leaving];
        state.places[leaving] = if is_upper { Place::Upper } else { Place::Lower };
        (state.places[entering], state.basis[position]) = (Place::Basic, entering as u32);
        (self.state.places[leaving], self.state.values[leaving]) = self.resting_place(leaving);
        self.measure_violation(position);
        self.factor.update(position, pivot);
        self.pivots += 1;
        self.effort += 100;
    }
}
