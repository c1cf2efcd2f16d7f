//! Changes between two solves: bounds, rows that come and go, and going back to an earlier basis.

use super::{Place, Simplex, State, scaling};
use crate::sparse::Entry;

/// The basic variables. It is small, and going back to it takes a factorisation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Basis {
    /// Each with the bits of its steepest-edge weight, in single precision.
    variables: Box<[(u32, u32)]>,
}

/// The whole state, to go back to after a few pivots. Bounds are not part of it.
#[derive(Default)]
pub struct Checkpoint {
    state: State,
    generation: u64,
    updates: usize,
}

impl State {
    /// As `clone_from`, which a derived `Clone` does not spare its allocations.
    fn copy_from(&mut self, other: &Self) -> u64 {
        self.places.clone_from(&other.places);
        self.values.clone_from(&other.values);
        self.reduced_costs.clone_from(&other.reduced_costs);
        self.basis.clone_from(&other.basis);
        self.violations.clone_from(&other.violations);
        self.weights.clone_from(&other.weights);
        self.shifts.clone_from(&other.shifts);
        self.objective = other.objective;
        (self.values.len() + self.basis.len()) as u64 / 2
    }
}

impl Simplex {
    #[inline]
    pub fn set_bounds(&mut self, column: usize, [lower, upper]: [f64; 2]) {
        (self.lower[column], self.upper[column]) = (lower / self.scales[column], upper / self.scales[column]);
        self.changed.push(column as u32);
    }

    pub(super) fn apply_bound_changes(&mut self) {
        let (mut changed, mut has_basic) = (std::mem::take(&mut self.changed), false);
        self.spare.clear();
        for variable in changed.drain(..).map(|variable| variable as usize) {
            if self.state.places[variable] == Place::Basic {
                has_basic = true;
            } else {
                self.relocate(variable, self.resting_place(variable));
                self.correct_sign(variable);
            }
            self.effort += 6;
        }
        self.changed = changed;
        self.move_basics();
        if has_basic {
            (0..self.row_count()).for_each(|position| self.measure_violation(position));
            self.effort += 2 * self.row_count() as u64;
        }
        if !self.reference_weights.is_empty() {
            self.reference_weights.clear();
            self.make_dual_feasible();
        }
    }

    /// Their slacks join the basis.
    pub fn add_rows<'a>(&mut self, rows: impl IntoIterator<Item = (&'a [Entry], [f64; 2])>) {
        for (entries, [least, most]) in rows {
            let scaled =
                entries.iter().map(|&(column, value)| (column, value * self.scales[column as usize]));
            let scale = scaling::rounded(scaled.clone().fold(0.0, |most, entry| entry.1.abs().max(most)));
            self.rows.push(scaled.map(|(column, value)| (column, value / scale)));
            self.state.basis.push(self.costs.len() as u32);
            self.state.places.push(Place::Basic);
            self.state.weights.push(1.0);
            self.scales.push(scale);
            self.lower.push(-most / scale);
            self.upper.push(-least / scale);
            self.costs.push(0.0);
        }
        self.reshape();
    }

    /// Only rows whose slacks are basic may go.
    pub fn retain_rows(&mut self, is_kept: &[bool]) {
        fn retain<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) {
            let mut places = 0..;
            items.retain(|_| places.next().is_some_and(&is_kept));
        }
        let count = self.column_count();
        let stays = |variable: usize| variable < count || is_kept[variable - count];
        let state = &mut self.state;
        assert!(
            (0..state.places.len()).all(|variable| stays(variable) || state.places[variable] == Place::Basic)
        );
        let mut numbers = Vec::with_capacity(self.costs.len());
        (0..self.costs.len()).fold(0, |next, variable| {
            numbers.push(next);
            next + u32::from(stays(variable))
        });
        retain(&mut state.weights, |position| stays(state.basis[position] as usize));
        state.basis.retain(|&variable| stays(variable as usize));
        state.basis.iter_mut().for_each(|variable| *variable = numbers[*variable as usize]);
        retain(&mut state.places, stays);
        for list in [&mut self.scales, &mut self.lower, &mut self.upper, &mut self.costs, &mut state.values] {
            retain(list, stays);
        }
        self.rows.retain_lines(|row| is_kept[row]);
        self.reshape();
    }

    fn reshape(&mut self) {
        self.rows.transpose_into(self.column_count(), &mut self.columns);
        self.state.values.resize(self.costs.len(), 0.0);
        self.state.reduced_costs.resize(self.costs.len(), 0.0);
        self.state.violations.resize(self.row_count(), 0.0);
        self.state.shifts.clear();
        self.by_row.resize(self.row_count(), 0.0);
        self.has_factor = false;
        self.effort += 4 * self.rows.entry_count() as u64;
    }

    pub fn basis(&self) -> Basis {
        let weights = self.state.weights.iter().map(|&weight| (weight as f32).to_bits());
        Basis { variables: self.state.basis.iter().copied().zip(weights).collect() }
    }

    /// The rows must be those that it was taken with.
    pub fn set_basis(&mut self, basis: &Basis) {
        let state = &mut self.state;
        assert_eq!(basis.variables.len(), state.basis.len(), "a basis is for one set of rows");
        // Each finds its side by its reduced cost.
        state.basis.iter().for_each(|&variable| state.places[variable as usize] = Place::Fixed);
        for (position, &(variable, weight)) in basis.variables.iter().enumerate() {
            (state.basis[position], state.weights[position]) = (variable, f32::from_bits(weight).into());
            state.places[variable as usize] = Place::Basic;
        }
        state.shifts.clear();
        self.has_factor = false;
    }

    pub(super) fn reset_basis(&mut self) {
        let slacks = self.column_count() as u32..self.costs.len() as u32;
        self.set_basis(&Basis { variables: slacks.map(|slack| (slack, 1f32.to_bits())).collect() });
    }

    /// Has the next solve factorise afresh, unless little has changed since the last time.
    pub fn refresh_if_updated(&mut self) {
        self.has_factor &= self.factor.update_count() < 10;
    }

    /// Only straight after a solve.
    pub fn save(&mut self, checkpoint: &mut Checkpoint) {
        self.effort += checkpoint.state.copy_from(&self.state);
        (checkpoint.generation, checkpoint.updates) = (self.factor.generation, self.factor.update_count());
    }

    /// The caller has set the bounds back, and the rows are the same. False if it takes a solve to be as it was.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> bool {
        self.effort += self.state.copy_from(&checkpoint.state);
        self.reference_weights.clear();
        self.changed.clear();
        if self.has_factor && self.factor.generation == checkpoint.generation {
            self.factor.rewind(checkpoint.updates);
        } else {
            self.has_factor = false;
        }
        self.has_factor
    }
}
