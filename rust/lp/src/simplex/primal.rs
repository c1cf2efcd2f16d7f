//! The primal simplex method, which takes over where costs were shifted.
//!
//! Its pricing and its ratio test are those of Harris, "Pivot selection methods of the Devex LP code", 1973.

use super::{Allowance, DUAL_TOLERANCE, PRIMAL_TOLERANCE, Place, Simplex, Status};

const LEAST_PIVOT: f64 = 1e-9;
/// Weights start afresh once one has grown to this.
const MAX_WEIGHT: f64 = 1e6;

impl Simplex {
    /// From a feasible point, pivots until no reduced cost has the wrong sign.
    pub(super) fn run_primal(&mut self, allowance: &Allowance<'_>) -> Result<(), Status> {
        self.reference_weights.resize(self.costs.len(), 1.0);
        while let Some(entering) = self.most_attractive() {
            self.check(allowance)?;
            if self.is_worn() {
                self.refresh(allowance.stop)?;
            } else if !self.primal_pivot(entering)? {
                self.note_trouble()?;
                self.refresh(allowance.stop)?;
                self.reference_weights[entering] *= 1e3;
            }
        }
        self.reference_weights.clear();
        if self.factor.update_count() > 30 {
            self.refresh(allowance.stop)?;
            self.make_dual_feasible();
        }
        Ok(())
    }

    fn most_attractive(&mut self) -> Option<usize> {
        let (mut best, mut merit) = (None, 0.0);
        for (variable, &weight) in self.reference_weights.iter().enumerate() {
            let violation = self.dual_violation(variable);
            if violation > DUAL_TOLERANCE && violation * violation > merit * weight {
                (best, merit) = (Some(variable), violation * violation / weight);
            }
        }
        self.effort += self.costs.len() as u64;
        best
    }

    /// False if the numbers cannot be trusted, and nothing was done.
    fn primal_pivot(&mut self, entering: usize) -> Result<bool, Status> {
        let direction = -self.state.reduced_costs[entering].signum();
        self.compute_pivot_column(entering);
        // For each basic variable that moves: its position, its entry, and the room that it has.
        let rooms =
            self.pivot_column.iter().filter(|entry| entry.1.abs() > LEAST_PIVOT).map(|&(position, entry)| {
                let variable = self.state.basis[position as usize] as usize;
                let (value, falls) = (self.state.values[variable], direction * entry > 0.0);
                let room = if falls { value - self.lower[variable] } else { self.upper[variable] - value };
                (position as usize, entry, room.max(0.0))
            });
        let limits = rooms.clone().map(|(_, entry, room)| (room + 0.5 * PRIMAL_TOLERANCE) / entry.abs());
        let (limit, range) =
            (limits.fold(f64::INFINITY, f64::min), self.upper[entering] - self.lower[entering]);
        let near = rooms.filter(|&(_, entry, room)| room < f64::INFINITY && room <= limit * entry.abs());
        let leaving = near.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).filter(|_| limit < range);
        self.effort += 6 * self.pivot_column.len() as u64;
        let Some((position, pivot, room)) = leaving else {
            if range == f64::INFINITY {
                return if self.factor.update_count() == 0 { Err(Status::Unbounded) } else { Ok(false) };
            }
            self.spare.clear();
            self.relocate(entering, self.opposite_bound(entering));
            self.move_basics();
            return Ok(true);
        };
        self.compute_pivot_row(position);
        let by_row =
            self.pivot_row.iter().find(|entry| entry.0 as usize == entering).map_or(0.0, |entry| entry.1);
        if !self.is_accurate(by_row, pivot) {
            return Ok(false);
        }
        let weight = self.reference_weights[entering] / (pivot * pivot);
        if self.reference_weights[entering] > MAX_WEIGHT {
            self.reference_weights.fill(1.0);
        } else {
            for &(variable, entry) in
                self.pivot_row.iter().filter(|entry| self.state.places[entry.0 as usize] != Place::Basic)
            {
                let own = &mut self.reference_weights[variable as usize];
                *own = own.max(entry * entry * weight);
            }
            self.reference_weights[self.state.basis[position] as usize] = weight.max(1.0);
        }
        self.state.weights[position] = 1.0;
        self.exchange(position, entering, pivot, direction * room / pivot.abs());
        Ok(true)
    }
}
