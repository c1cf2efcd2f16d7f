//! Brings the program and the kernel to the same bounds, and drops what is settled.

use secateur_kernel::Halt;
use secateur_lp::{Entry, Matrix};

use super::Presolve;
use super::activity::{Activity, imply_bounds, narrow};
use crate::program::FREE;
use crate::rounding::{EPSILON, Rounded};
use crate::{Row, Source};

const MAX_ROUNDS: usize = 4;

impl Presolve<'_> {
    pub(super) fn compact(&mut self) -> Result<(), Halt> {
        for _ in 0..MAX_ROUNDS {
            self.exchange_bounds()?;
            self.work += imply_bounds(self.program, &self.engine.stop)? as u64;
            self.exchange_bounds()?;
            if !self.drop_settled()? {
                break;
            }
        }
        self.exchange_bounds()?;
        self.drop_columns();
        Ok(self.engine.stop.glance()?)
    }

    fn exchange_bounds(&mut self) -> Result<(), Halt> {
        for column in 0..self.program.column_count() {
            self.engine.stop.spend(8)?;
            let (source, [lower, upper]) = (self.program.sources[column], self.program.bounds[column]);
            if source.is_integer() {
                self.impose(source.at_least(lower));
                self.impose(source.at_most(upper));
            }
        }
        self.engine.propagate()?;
        for column in 0..self.program.column_count() {
            let known = self.program.sources[column].bounds(&self.engine.domains);
            narrow(self.program, column as u32, known, true);
            let [lower, upper] = self.program.bounds[column];
            // Within a tolerance, bounds that cross by a hair are still met.
            if lower - upper > self.program.tolerance.unwrap_or(0.0) {
                return Err(self.infeasible());
            }
            self.program.bounds[column] = [lower.min(upper), lower.max(upper)];
        }
        Ok(())
    }

    /// Takes fixed columns out of the rows, and drops the rows that hold or are bounds. Returns whether one narrowed.
    fn drop_settled(&mut self) -> Result<bool, Halt> {
        self.spend_sweep()?;
        let (entries, rows) =
            (std::mem::take(&mut self.program.entries), std::mem::take(&mut self.program.rows));
        let (mut open, mut has_narrowed) = (Vec::<Entry>::new(), false);
        for (line, mut row) in entries.lines().zip(rows) {
            self.engine.stop.spend(4 * line.len())?;
            let mut fixed = Rounded::default();
            open.clear();
            for &(column, value) in line {
                match self.fixed_value(column) {
                    Some(own) => {
                        fixed.add_product(value, own.value, row.has_exact_entries);
                        fixed.error += 2.0 * value.abs() * own.error;
                    }
                    None => open.push((column, value)),
                }
            }
            row.subtract(fixed);
            let activity = Activity::of(&open, &row, self.program);
            let ([least, most], [lower, upper]) = (activity.range(), row.outer_limits());
            if (least - upper).max(lower - most) > self.program.tolerance.unwrap_or(0.0) {
                return Err(self.infeasible());
            }
            // Only what holds for certain may go, or the rows would no longer be the whole model.
            let [lower, upper] = row.inner_limits();
            let is_met = [least >= lower, most <= upper];
            if let [(column, value)] = open[..] {
                let implied = activity.implied(value, self.program.bounds[column as usize], &row);
                has_narrowed |= narrow(self.program, column, implied, true);
            }
            if is_met != [true; 2]
                && (open.len() > 1 || open.iter().any(|entry| self.program.is_integer(entry.0)))
            {
                // The simplex method is better off with an equation than with what is left of it.
                if !row.is_equation() {
                    row.limits = [0, 1].map(|side| if is_met[side] { FREE[side] } else { row.limits[side] });
                }
                self.program.add_row(open.iter().copied(), row);
            }
        }
        Ok(has_narrowed)
    }

    /// A decimal lies between two neighbouring floats, and counts as fixed too.
    fn fixed_value(&self, column: u32) -> Option<Rounded> {
        let [lower, upper] = self.program.bounds[column as usize];
        let is_narrow =
            !self.program.is_integer(column) && upper - lower <= 8.0 * EPSILON * lower.abs().min(upper.abs());
        (lower == upper || is_narrow).then_some(Rounded { value: lower, error: upper - lower })
    }

    /// Those that are in no row, if they are fixed or cost nothing.
    fn drop_columns(&mut self) {
        let count = self.program.column_count();
        let mut is_kept = vec![false; count];
        self.program.entries.lines().flatten().for_each(|entry| is_kept[entry.0 as usize] = true);
        for (column, is_kept) in is_kept.iter_mut().enumerate().filter(|entry| !*entry.1) {
            let cost = self.program.costs[column];
            match self.fixed_value(column as u32) {
                _ if cost == 0.0 => {}
                Some(own) => {
                    let is_exact = self.program.has_exact_costs();
                    self.program.offset.add_product(cost, own.value, is_exact);
                    self.program.offset.error += 2.0 * cost.abs() * own.error;
                }
                None => *is_kept = true,
            }
        }
        if is_kept.iter().all(|&is_kept| is_kept) {
            return;
        }
        let (program, mut numbers) = (&mut *self.program, vec![0; count]);
        let kept: Vec<usize> = (0..count).filter(|&column| is_kept[column]).collect();
        (0..).zip(&kept).for_each(|(number, &column)| numbers[column] = number);
        program.sources = kept.iter().map(|&column| program.sources[column]).collect::<Vec<Source>>();
        program.bounds = kept.iter().map(|&column| program.bounds[column]).collect();
        program.costs = kept.iter().map(|&column| program.costs[column]).collect();
        program.names = kept.iter().map(|&column| program.names[column]).collect();
        let mut entries = Matrix::default();
        for line in program.entries.lines() {
            entries.push(line.iter().map(|&(column, value)| (numbers[column as usize], value)));
        }
        program.entries = entries;
    }
}

impl Row {
    /// Takes a number from both limits.
    pub(super) fn subtract(&mut self, number: Rounded) {
        let mut error: f64 = 0.0;
        for limit in self.limits.iter_mut().filter(|limit| limit.is_finite()) {
            let mut rest = Rounded::exact(*limit);
            rest.add_product(-1.0, number.value, true);
            (*limit, error) = (rest.value, error.max(rest.error));
        }
        self.error += error + number.error;
    }
}
