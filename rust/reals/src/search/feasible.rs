//! Turns a guess into a proved solution: Gauss-Newton steps onto the constraints, then interval Newton
//! on as many variables as there are equations.

use secateur_interval::{Interval, Quick, Tight};

use super::verdict::{assumptions_hold, is_surely_in_domain};
use crate::constraint::Relation;
use crate::contract::Pruner;
use crate::contract::matrix::{add_multiple, dot};
use crate::proof::{Given, Prover};
use crate::system::System;

const MOST_STEPS: usize = 12;
/// The linear algebra is dense.
const MOST_ENTRIES: usize = 1 << 22;
/// A row that keeps less than this share of its length beside the earlier ones depends on them.
const INDEPENDENCE: f64 = 1e-7;
/// A guess is tried at the edge of the domain, or else the simplest point, within this relative distance.
const SNAP: f64 = 1e-11;
/// An inequality is aimed this far inside, relative to its terms, to leave room for the proof.
const MARGIN: f64 = 2e-14;

pub(super) struct Candidate {
    pub sides: Vec<Interval>,
    /// Encloses the objective on the box.
    pub value: Interval,
    /// Otherwise the constraints only hold as far as rounding error lets one tell.
    pub is_proved: bool,
}

pub(super) struct Finder<'p, 'a> {
    pub pruner: &'p mut Pruner<'a>,
    pub prover: &'p mut Prover<'a>,
}

/// A constraint to first order, in the free reals.
struct Row {
    index: usize,
    gradient: Vec<f64>,
    /// The change that it needs.
    change: f64,
}

/// The box with each free real at its simplest value in the domain, if that is proved to be a solution.
fn exact_solution(prover: &mut Prover, system: &System, sides: &[Interval]) -> Option<Vec<Interval>> {
    let mut point = sides.to_vec();
    for &slot in &system.reals {
        let side = sides[slot].intersect(system.sure_domain[slot]);
        point[slot] = Interval::point(Some(side).filter(|side| !side.is_empty())?.simplest());
    }
    (prover.decide::<Tight>(&point, Given::Nothing) == Some(true)).then_some(point)
}

impl Finder<'_, '_> {
    /// Looks near the guess for a solution whose objective is below `cutoff`. The cell's integers are
    /// fixed, and its flags say which constraints to aim for.
    pub fn search(
        &mut self,
        cell: &[Interval],
        guess: impl Fn(usize) -> f64,
        cutoff: f64,
    ) -> Option<Candidate> {
        let system = self.pruner.system;
        let mut point = cell.to_vec();
        for &slot in &system.reals {
            let domain = system.sure_domain[slot];
            let value = guess(slot).clamp(domain.lo().max(f64::MIN), domain.hi().min(f64::MAX));
            let reach = SNAP * value.abs().max(cell[slot].width().min(1.0));
            let near = Interval::new(value - reach, value + reach).intersect(domain);
            let edge =
                [domain.lo(), domain.hi()].into_iter().find(|&edge| edge.is_finite() && near.contains(edge));
            point[slot] = Interval::point(edge.unwrap_or(near.simplest()));
        }
        if exact_solution(self.prover, system, &point).is_some() {
            return self.candidate(point, true, cutoff);
        }
        let equations = self.project(cell, &mut point)?;
        if let Some(objective) = &system.objective
            && self.pruner.at_point.evaluate::<Quick>(&objective.function, &point).lo() >= cutoff
        {
            return None;
        }
        if let Some(proved) = self.prove(cell, &point, equations) {
            return self.candidate(proved, true, cutoff);
        }
        for &slot in &system.reals {
            point[slot] = point[slot].widened().widened().intersect(system.domain[slot]);
        }
        (self.prover.decide::<Tight>(&point, Given::Rounding) == Some(true))
            .then(|| self.candidate(point, false, cutoff))?
    }

    /// For the box that the prover judged last.
    fn candidate(&mut self, sides: Vec<Interval>, is_proved: bool, cutoff: f64) -> Option<Candidate> {
        let value = self.prover.objective::<Tight>().filter(|value| value.hi() < cutoff)?;
        Some(Candidate { sides, value, is_proved })
    }

    /// How freely each real may move.
    fn weights(&self, cell: &[Interval], point: &[Interval]) -> Vec<f64> {
        let weight = |&slot: &usize| match cell[slot].width() {
            0.0 => 0.0,
            width => width.clamp(1e-6 * (1e-6 + point[slot].magnitude()), 1.0 + point[slot].magnitude()),
        };
        self.pruner.system.reals.iter().map(weight).collect()
    }

    /// The equations, and the inequalities that are or were broken, and whether they all hold well enough.
    fn linearise(
        &mut self,
        cell: &[Interval],
        point: &[Interval],
        is_active: &mut [bool],
    ) -> Option<(Vec<Row>, bool)> {
        let system = self.pruner.system;
        let (mut rows, mut is_met) = (Vec::new(), true);
        for (index, constraint) in
            system.constraints.iter().enumerate().filter(|entry| entry.1.source.is_some())
        {
            let Some(relation) = constraint.enforced(cell).filter(|&relation| relation != Relation::Ne)
            else {
                continue;
            };
            let function = &constraint.function;
            let Some(value) = self.pruner.smooth_range(function, point) else { continue };
            let (mut gradient, mut scale) = (Vec::new(), 0.0);
            for (&slot, slope) in function.slots.iter().zip(self.pruner.over_box.slopes(function, None)) {
                if let Ok(column) = system.reals.binary_search(&(slot as usize)) {
                    gradient.push((column, slope.mid()));
                    scale += slope.magnitude() * point[slot as usize].magnitude();
                }
            }
            let margin = MARGIN * scale + 2.0 * value.width() + 1e-100;
            let (target, holds) = match relation {
                Relation::Eq => (0.0, value.mid().abs() <= value.width() + f64::EPSILON * scale),
                Relation::Le | Relation::Lt => (-margin, value.mid() <= -0.5 * margin),
                _ => (margin, value.mid() >= 0.5 * margin),
            };
            if !margin.is_finite()
                || self.pruner.clock.spend(system.reals.len()).is_err()
                || rows.len() * system.reals.len() > MOST_ENTRIES
            {
                return None;
            }
            is_met &= holds || gradient.is_empty();
            is_active[index] |= !holds || relation == Relation::Eq;
            if is_active[index] && !gradient.is_empty() {
                let mut dense = vec![0.0; system.reals.len()];
                gradient.into_iter().for_each(|(column, slope)| dense[column] = slope);
                rows.push(Row { index, gradient: dense, change: target - value.mid() });
            }
        }
        rows.sort_by_key(|row| system.constraints[row.index].enforced(cell) != Some(Relation::Eq));
        Some((rows, is_met))
    }

    /// The shortest weighted move that makes the changes, leaving out rows that depend on earlier ones.
    fn shortest_move(&mut self, rows: &[Row], weights: &[f64]) -> Option<Vec<f64>> {
        let mut step = vec![0.0; weights.len()];
        let mut directions: Vec<Vec<f64>> = Vec::new();
        for row in rows {
            let scaled: Vec<f64> =
                row.gradient.iter().zip(weights).map(|(slope, weight)| slope * weight).collect();
            let mut direction = scaled.clone();
            for earlier in &directions {
                let overlap = dot(earlier, &direction);
                add_multiple(&mut direction, -overlap, earlier);
            }
            if self.pruner.clock.spend(directions.len() * weights.len() / 4).is_err() {
                return None;
            }
            let length = dot(&direction, &direction).sqrt();
            if length > INDEPENDENCE * dot(&scaled, &scaled).sqrt() {
                direction.iter_mut().for_each(|entry| *entry /= length);
                let amount = (row.change - dot(&scaled, &step)) / length;
                add_multiple(&mut step, amount, &direction);
                directions.push(direction);
            }
        }
        step.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight);
        step.iter().all(|entry| entry.is_finite()).then_some(step)
    }

    /// Moves the point towards the constraints, and returns the rows of the equations where it ends.
    fn project(&mut self, cell: &[Interval], point: &mut [Interval]) -> Option<Vec<Row>> {
        let system = self.pruner.system;
        let mut weights = self.weights(cell, point);
        let mut is_active = vec![false; system.constraints.len()];
        for steps in 0.. {
            let (mut rows, is_met) = self.linearise(cell, point, &mut is_active)?;
            if is_met || steps == MOST_STEPS {
                rows.retain(|row| system.constraints[row.index].enforced(cell) == Some(Relation::Eq));
                return Some(rows);
            }
            let step = self.shortest_move(&rows, &weights)?;
            for ((&slot, step), weight) in system.reals.iter().zip(step).zip(&mut weights) {
                let (domain, moved) =
                    (system.sure_domain[slot], (point[slot].lo() + step).clamp(f64::MIN, f64::MAX));
                point[slot] = Interval::point(moved.clamp(domain.lo(), domain.hi()));
                if !domain.contains(moved) {
                    *weight = 0.0;
                }
            }
        }
        None
    }

    /// A box around the point that is proved to hold a solution.
    fn prove(&mut self, cell: &[Interval], point: &[Interval], mut rows: Vec<Row>) -> Option<Vec<Interval>> {
        let system = self.pruner.system;
        let mut near = point.to_vec();
        for &slot in &system.reals {
            let reach = 4.0 * f64::EPSILON * point[slot].magnitude() + 1e-15 * cell[slot].width().min(1.0);
            near[slot] = point[slot] + Interval::new(-reach, reach);
        }
        if let Some(exact) =
            exact_solution(self.prover, system, &near).or_else(|| exact_solution(self.prover, system, point))
        {
            return Some(exact);
        }
        // Elimination picks one unknown for each independent equation. One on the edge of its domain has no room.
        let mut weights = self.weights(cell, point);
        for (weight, &slot) in weights.iter_mut().zip(&system.reals) {
            *weight *= f64::from(u8::from(near[slot].is_strictly_within(system.sure_domain[slot])));
        }
        let size = |row: &Row, column: usize| (row.gradient[column] * weights[column]).abs();
        let lengths: Vec<f64> =
            rows.iter().map(|row| (0..weights.len()).map(|column| size(row, column)).sum()).collect();
        let (mut equations, mut unknowns) = (Vec::new(), Vec::new());
        for (position, length) in lengths.into_iter().enumerate() {
            let (row, later) = rows[position..].split_first_mut()?;
            let column = (0..weights.len()).max_by(|&a, &b| size(row, a).total_cmp(&size(row, b)))?;
            if self.pruner.clock.spend(later.len() * weights.len() / 8).is_err() {
                return None;
            }
            if size(row, column) > INDEPENDENCE * length {
                for other in later {
                    let factor = other.gradient[column] / row.gradient[column];
                    add_multiple(&mut other.gradient, -factor, &row.gradient);
                    other.gradient[column] = 0.0;
                }
                equations.push(row.index);
                unknowns.push(system.reals[column]);
            }
        }
        unknowns.sort_unstable();
        let root = self.pruner.isolate(
            &equations,
            Some(&unknowns).filter(|unknowns| !unknowns.is_empty())?,
            point,
        )?;
        let is_proved = is_surely_in_domain(system, &root)
            && self.prover.decide::<Tight>(&root, Given::Equations(&equations)) == Some(true)
            && assumptions_hold(self.prover, system, &equations, &root);
        is_proved.then_some(root)
    }
}
