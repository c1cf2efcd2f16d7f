//! A linear relaxation. Each constraint is bounded by planes through two opposite corners of the box,
//! and each side is then minimised and maximised over the polytope.
//!
//! After Araya, Trombettoni and Neveu, "A Contractor Based on Convex Interval Taylor", 2012.

use secateur_interval::{Interval, Quick, Rounding};

use super::Pruner;
use crate::constraint::Constraint;

/// The simplex is dense, and runs twice for each side.
const MOST_NARROWED_COLUMNS: usize = 50;
/// With more sides than that, only the objective is bounded.
const MOST_COLUMNS: usize = 400;
const MOST_ROWS: usize = 4000;
/// A side is left alone if a feasible vertex has come this near to its end.
const NEAR_THE_END: f64 = 0.02;

/// A bit that varies with both arguments as if at random.
fn coin(seed: u32, slot: u32) -> bool {
    let mixed = (u64::from(seed) << 32 | u64::from(slot)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 63 == 1
}

impl Pruner<'_> {
    /// The seed varies the corners from one call to the next.
    pub(super) fn relax(&mut self, sides: &mut [Interval], seed: u32) -> bool {
        let system = self.system;
        let is_column = |&slot: &usize| {
            let side = sides[slot];
            !system.watchers[slot].is_empty()
                && side.width() < f64::MAX
                && side.width() > 16.0 * f64::EPSILON * side.magnitude()
                && (slot < system.variable_count()
                    || system.watchers[slot]
                        .iter()
                        .any(|&index| system.constraints[index as usize].flag != Some(slot as u32)))
        };
        let columns: Vec<usize> = (0..sides.len()).filter(is_column).collect();
        let goal =
            system.objective.as_ref().and_then(|objective| columns.binary_search(&objective.slot).ok());
        if columns.is_empty()
            || columns.len() > if goal.is_some() { MOST_COLUMNS } else { MOST_NARROWED_COLUMNS }
        {
            return true;
        }
        self.simplex.reset(columns.len());
        let mut row = vec![0.0; columns.len()];
        // The objective is the last constraint, and must not be crowded out.
        for (index, constraint) in (0..system.constraints.len() as u32).zip(&system.constraints).rev() {
            if self.simplex.row_count() < MOST_ROWS && self.clock.spend(columns.len()).is_ok() {
                self.add_planes(
                    constraint,
                    sides,
                    &columns,
                    &mut row,
                    seed.wrapping_mul(1021).wrapping_add(index),
                );
            }
        }
        let whole = self.copy(sides);
        let is_alive = self.narrow_by_simplex(&whole, sides, &columns, goal);
        self.recycle(whole);
        is_alive
    }

    /// In the simplex, a side is `lo + width * t` with `t` from 0 to 1.
    fn add_planes(
        &mut self,
        constraint: &Constraint,
        sides: &[Interval],
        columns: &[usize],
        row: &mut [f64],
        seed: u32,
    ) {
        let function = &constraint.function;
        let Some(allowed) = constraint.enforced(sides).map(|relation| relation.range()) else { return };
        let Some(range) = self.smooth_range(function, sides) else { return };
        // The objective's slot only has to be bounded from below.
        let (needs_cap, needs_floor) =
            (range.hi() > allowed.hi(), range.lo() < allowed.lo() && constraint.source.is_some());
        let corners = if !needs_cap && !needs_floor {
            0
        } else if function.is_linear {
            1
        } else {
            2
        };
        for is_opposite in [false, true].into_iter().take(corners) {
            let is_upper = |slot: u32| coin(seed, slot) != is_opposite;
            let column_of = |slot: u32| columns.binary_search(&(slot as usize)).ok();
            for &slot in &function.slots {
                let side = sides[slot as usize];
                let corner = || Interval::point(if is_upper(slot) { side.hi() } else { side.lo() });
                self.point[slot as usize] = column_of(slot).map_or(side, |_| corner());
            }
            let value = self.at_point.evaluate::<Quick>(function, &self.point);
            let slopes = self.over_box.slopes(function, Some(&self.at_point));
            if slopes.iter().any(|slope| !slope.is_bounded()) {
                continue;
            }
            for (_, is_cap) in [(needs_cap, true), (needs_floor, false)].into_iter().filter(|side| side.0) {
                let signed = |interval: Interval| if is_cap { interval } else { -interval };
                let mut limit = -signed(value).lo();
                row.fill(0.0);
                for (&slot, &slope) in function.slots.iter().zip(slopes) {
                    let Some(column) = column_of(slot) else { continue };
                    let side = sides[slot as usize];
                    let steepness = if is_upper(slot) { signed(slope).hi() } else { signed(slope).lo() };
                    row[column] = Quick::mul_down(steepness, side.width_up());
                    if is_upper(slot) {
                        let span = Interval::point(side.hi()) - Interval::point(side.lo());
                        limit = Quick::add_up(limit, (span * steepness).hi());
                    }
                }
                self.simplex.add_row(row, limit);
            }
        }
    }

    fn narrow_by_simplex(
        &mut self,
        whole: &[Interval],
        sides: &mut [Interval],
        columns: &[usize],
        goal: Option<usize>,
    ) -> bool {
        // For each column, whether its lower and its upper end are settled.
        let mut is_settled = vec![[columns.len() > MOST_NARROWED_COLUMNS; 2]; columns.len()];
        let mut next = goal.map(|column| (column, 0));
        goal.into_iter().for_each(|column| is_settled[column][1] = true);
        while let Some((column, end)) = next.take().or_else(|| self.nearest_open_end(&is_settled)) {
            is_settled[column][end] = true;
            let (bound, is_optimal) =
                self.simplex.minimise(column, if end == 0 { 1.0 } else { -1.0 }, &self.clock);
            let shares = if end == 0 {
                Interval::new(bound, f64::INFINITY)
            } else {
                Interval::new(f64::NEG_INFINITY, -bound)
            };
            let side = whole[columns[column]];
            if !Self::restrict(
                self.system,
                sides,
                columns[column],
                Interval::point(side.lo()) + shares * side.width_up(),
            ) {
                return false;
            }
            if self.clock.spend(columns.len()).is_err() {
                break;
            }
            if is_optimal {
                for (settled, &share) in is_settled.iter_mut().zip(&self.simplex.vertex) {
                    *settled = [settled[0] || share < NEAR_THE_END, settled[1] || share > 1.0 - NEAR_THE_END];
                }
            }
            if is_optimal && goal == Some(column) {
                self.relaxed_optimum.clear();
                self.relaxed_optimum.extend(whole.iter().map(|&side| super::centre(side)));
                for (&slot, &share) in columns.iter().zip(&self.simplex.vertex) {
                    self.relaxed_optimum[slot] = whole[slot].lo() + share * whole[slot].width();
                }
            }
        }
        true
    }

    fn nearest_open_end(&self, is_settled: &[[bool; 2]]) -> Option<(usize, usize)> {
        let ends = (0..is_settled.len()).flat_map(|column| [(column, 0), (column, 1)]);
        let distance = |&(column, end): &(usize, usize)| (self.simplex.vertex[column] - end as f64).abs();
        ends.filter(|&(column, end)| !is_settled[column][end])
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}
