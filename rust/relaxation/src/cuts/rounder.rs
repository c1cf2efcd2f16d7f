//! Turns a weighted sum of rows into a cut: shifts each variable to a bound, rounds, and shifts back.
//!
//! After Marchand and Wolsey, "Aggregation and Mixed Integer Rounding to Solve MIPs", 2001.

use secateur_lp::Entry;

use super::selection::LEAST_EFFICACY;
use super::{AT_BOUND, Cut, Point, covers, mixed_integer_rounding};
use crate::combination::{Combination, eliminate, neglect};
use crate::rounding::{EPSILON, Rounded, floor, is_whole, nearest_whole};

/// A factor that is smaller than this share of the largest is moved to the limit.
const LEAST_SHARE: f64 = 1e-6;
/// A variable with a wider range is rounded as if it were unbounded.
const WIDE: f64 = 1e5;

/// A variable as its distance from one of its bounds, with its factor in a knapsack.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub factor: f64,
    pub distance: f64,
    pub range: f64,
    pub is_integer: bool,
    variable: u32,
    is_from_upper: bool,
}

/// `items <= limit`, exactly as the floats say.
#[derive(Clone, Default)]
pub(super) struct Knapsack {
    pub items: Vec<Item>,
    pub limit: f64,
}

impl Knapsack {
    /// Measures an item with a finite range from its other bound.
    pub fn complement(&mut self, place: usize) {
        let item = &mut self.items[place];
        let mut limit = Rounded::exact(self.limit);
        limit.add_product(-item.factor, item.range, true);
        self.limit = limit.above();
        (item.factor, item.distance, item.is_from_upper) =
            (-item.factor, item.range - item.distance, !item.is_from_upper);
    }

    pub fn efficacy(&self) -> f64 {
        let violation = self.items.iter().map(|item| item.factor * item.distance).sum::<f64>() - self.limit;
        violation
            / self
                .items
                .iter()
                .map(|item| item.weight() * item.factor * item.factor)
                .sum::<f64>()
                .sqrt()
                .max(1e-9)
    }
}

impl Item {
    /// In a norm. One that cannot move to help the cut hold counts for little.
    #[inline]
    pub fn weight(&self) -> f64 {
        if self.distance > AT_BOUND { 1.0 } else { 0.01 }
    }
}

pub(super) struct Rounder {
    /// Over columns and activities.
    sum: Combination,
    knapsack: Knapsack,
    tries_covers: bool,
    effort: u64,
}

impl Rounder {
    pub fn new(tries_covers: bool) -> Self {
        Self { sum: Combination::default(), knapsack: Knapsack::default(), tries_covers, effort: 0 }
    }

    pub fn effort(&self) -> u64 {
        self.effort + 3 * self.sum.effort
    }

    pub fn cut_from(&mut self, weights: &[Entry], point: &Point<'_>) -> Option<Cut> {
        self.sum.reset(point.values.len());
        weights.iter().for_each(|&(row, weight)| self.add_row(row, weight, point));
        self.substitute_variable_bounds(point);
        self.effort += 30 + 12 * self.sum.support.len() as u64;
        self.shift_to_bounds(point)?;
        let rounded = mixed_integer_rounding::round(&self.knapsack, &mut self.effort);
        let cover =
            self.tries_covers.then(|| covers::lifted_cover(&self.knapsack, &mut self.effort)).flatten();
        let measured = [cover, rounded].into_iter().flatten().map(|cut| (cut.efficacy(), cut));
        let (efficacy, best) = measured.reduce(|a, b| if b.0 > a.0 + 1e-6 { b } else { a })?;
        if efficacy < LEAST_EFFICACY {
            return None;
        }
        self.shift_back(&best, point);
        let mut cut = self.clean(point)?;
        cut.measure(point);
        (cut.efficacy >= LEAST_EFFICACY).then_some(cut)
    }

    /// A row's entries less its activity are 0.
    fn add_row(&mut self, row: u32, weight: f64, point: &Point<'_>) {
        self.sum.add_entries(weight, point.program.entries.line(row as usize));
        self.sum.add(point.program.column_count() as u32 + row, -weight, 0.0);
    }

    /// A continuous column that is nearer to a bound such as `x <= 9 y` than to its own is measured from that.
    fn substitute_variable_bounds(&mut self, point: &Point<'_>) {
        let program = point.program;
        for place in 0..self.sum.support.len() {
            let column = self.sum.support[place] as usize;
            let factor = self.sum.factors[column];
            if column >= program.column_count()
                || point.is_integer[column]
                || factor.value.abs() <= 1e3 * factor.error
            {
                continue;
            }
            // Among bounds that are as near, one is best that gives the distance a positive factor, which drops out.
            let ([lower, upper], value) = (point.bounds[column], point.values[column]);
            let rank = |distance: f64, is_upper: bool| {
                distance + if is_upper == (factor.value < 0.0) { 0.0 } else { AT_BOUND }
            };
            let (mut least, mut best) =
                (rank(value - lower, false).min(rank(upper - value, true)) + 0.1 * AT_BOUND, None);
            for &(row, entry) in point.columns.line(column).iter().take(50) {
                let (line, limits) = (program.entries.line(row as usize), program.rows[row as usize].limits);
                if line.len() == 2
                    && line.iter().any(|entry| point.is_integer[entry.0 as usize])
                    && limits[0] != limits[1]
                {
                    let own = rank(
                        point.row_slack(row as usize) / entry.abs(),
                        limits[1].is_finite() == (entry > 0.0),
                    );
                    if own < least {
                        (least, best) = (own, Some((row, entry)));
                    }
                }
                self.effort += 3;
            }
            if let Some((row, entry)) = best {
                self.add_row(row, -factor.value / entry, point);
            }
        }
    }

    /// Nothing if a variable has no bound, or no integer is between its bounds.
    fn shift_to_bounds(&mut self, point: &Point<'_>) -> Option<()> {
        let (mut limit, items) = (Rounded::default(), &mut self.knapsack.items);
        let largest = self
            .sum
            .support
            .iter()
            .fold(0.0, |most: f64, &each| most.max(self.sum.factors[each as usize].value.abs()));
        items.clear();
        for &variable in &self.sum.support {
            let (factor, bounds @ [lower, upper]) =
                (self.sum.factors[variable as usize], point.bounds[variable as usize]);
            let (value, range) = (point.values[variable as usize], upper - lower);
            let is_noise = factor.value.abs() <= (1e3 * factor.error).max(1e-12 * largest);
            if range <= 1e-9 || is_noise && range < WIDE * WIDE {
                eliminate(factor, bounds, &mut limit);
                continue;
            }
            if is_noise && factor.has_cancelled() && point.program.tolerance.is_some() {
                neglect(factor, bounds, &mut limit);
                continue;
            }
            let is_from_upper = match (upper - value) - (value - lower) {
                lead if lead.abs() < AT_BOUND => factor.value < 0.0,
                lead => lead < 0.0 || lower == f64::NEG_INFINITY,
            };
            let (bound, sign) = if is_from_upper { (upper, -1.0) } else { (lower, 1.0) };
            if bound.is_infinite() {
                return None;
            }
            limit.add(-factor.value * bound);
            limit.error += factor.error * (bound.abs() + if range < WIDE { range } else { 0.0 });
            let own =
                Rounded { value: sign * factor.value, error: if range < WIDE { 0.0 } else { factor.error } };
            let is_integer = point.is_integer[variable as usize] && bound.abs() < 1e15;
            if is_integer || own.below() < 0.0 {
                let distance = (sign * (value - bound)).max(0.0);
                let range = if is_integer && range < WIDE { range } else { f64::INFINITY };
                items.push(Item {
                    factor: own.below(),
                    distance,
                    range,
                    is_integer,
                    variable,
                    is_from_upper,
                });
            }
        }
        self.knapsack.limit = limit.above();
        (items.iter().any(|item| item.is_integer && item.distance > AT_BOUND) && limit.above().is_finite())
            .then_some(())
    }

    /// Leaves the cut in `sum`, over columns alone. Each factor is taken to be rounded by a few units of the largest.
    fn shift_back(&mut self, cut: &Knapsack, point: &Point<'_>) {
        let (sum, program) = (&mut self.sum, point.program);
        sum.reset(point.values.len());
        sum.limit = Rounded::exact(cut.limit);
        for item in cut.items.iter().filter(|item| item.factor != 0.0) {
            let factor = if item.is_from_upper { -item.factor } else { item.factor };
            sum.limit.add(factor * point.bounds[item.variable as usize][usize::from(item.is_from_upper)]);
            match (item.variable as usize).checked_sub(program.column_count()) {
                Some(row) => sum.add_entries(factor, program.entries.line(row)),
                None => sum.add(item.variable, factor, 0.0),
            }
        }
    }

    /// Makes the factors exact, and drops the tiny ones.
    fn clean(&mut self, point: &Point<'_>) -> Option<Cut> {
        let (sum, program) = (&mut self.sum, point.program);
        self.effort += 12 * sum.support.len() as u64;
        let largest =
            sum.support.iter().fold(0.0, |most: f64, &each| most.max(sum.factors[each as usize].value.abs()));
        let (mut limit, mut entries, mut is_whole_cut) =
            (sum.limit, Vec::with_capacity(sum.support.len()), true);
        for &column in &sum.support {
            let (factor, bounds) = (sum.factors[column as usize], point.bounds[column as usize]);
            let whole = nearest_whole(factor.value);
            let target = match () {
                () if factor.value.abs() < LEAST_SHARE * largest => 0.0,
                () if (factor.value - whole).abs() < 1e-9 * whole.abs() => whole,
                () => factor.value,
            };
            // What is left of the factor goes to the limit. Where a bound is missing, the factor errs on the safe side.
            let rest = |target: f64| Rounded {
                value: factor.value - target,
                error: factor.error + 2.0 * EPSILON * target.abs(),
            };
            let margin = 4.0 * rest(target).error;
            let tries = [target, target - margin, target + margin];
            let tries = &tries[..if target == 0.0 { 1 } else { 3 }];
            let target = match tries.iter().find(|&&target| eliminate(rest(target), bounds, &mut limit)) {
                Some(&target) => target,
                None if program.tolerance.is_some() && rest(target).value.abs() < 1e3 * factor.error => {
                    neglect(rest(target), bounds, &mut limit);
                    target
                }
                None => return None,
            };
            if target != 0.0 {
                is_whole_cut &= point.is_integer[column as usize] && is_whole(target);
                entries.push((column, target));
            }
        }
        entries.sort_unstable_by_key(|entry| entry.0);
        let limit = if is_whole_cut { floor(limit.above()) } else { limit.above() };
        let is_short = entries.len() <= 200 + program.column_count() / 4;
        (is_short && limit.abs() < 1e9 * largest).then_some(Cut { entries, limit, efficacy: 0.0 })
    }
}
