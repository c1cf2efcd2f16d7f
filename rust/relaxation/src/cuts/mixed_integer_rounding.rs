//! Complemented mixed-integer rounding.
//!
//! After Marchand and Wolsey, "Aggregation and Mixed Integer Rounding to Solve MIPs", 2001.

use super::AT_BOUND;
use super::rounder::{Item, Knapsack};
use crate::rounding::{EPSILON, Rounded, floor};

const MAX_DIVISORS: usize = 8;
/// The fraction of the limit keeps this far from 0 and 1.
const LEAST_FRACTION: f64 = 0.01;
const MAX_COMPLEMENTED: usize = 16;

/// Rounding after a multiplication.
#[derive(Clone, Copy)]
struct Rounding {
    multiplier: f64,
    limit: f64,
    fraction: f64,
    /// The inverse of 1 less that.
    slope: f64,
}

impl Rounding {
    fn new(limit: f64, multiplier: f64) -> Option<Self> {
        let scaled = limit * multiplier;
        let raised = scaled + 4.0 * EPSILON * (1.0 + scaled.abs());
        let (limit, fraction) = (floor(raised), raised - floor(raised));
        let is_steady = (LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction) && scaled.abs() < 1e9;
        is_steady.then_some(Self { multiplier, limit, fraction, slope: 1.0 / (1.0 - fraction) })
    }

    #[inline]
    fn factor(self, item: &Item) -> f64 {
        let scaled = item.factor * self.multiplier;
        if item.is_integer {
            floor(scaled) + (scaled - floor(scaled) - self.fraction).max(0.0) * self.slope
        } else {
            scaled * self.slope
        }
    }

    /// A bound on the rounding error of that.
    fn error(self, item: &Item) -> f64 {
        let size = (item.factor * self.multiplier).abs() + f64::from(u8::from(item.is_integer));
        8.0 * EPSILON * self.slope * self.slope * size
    }
}

/// Of the rounding after this multiplication, judged by the items that are away from their bounds.
fn efficacy(active: &Knapsack, multiplier: f64) -> f64 {
    let Some(rounding) = Rounding::new(active.limit, multiplier) else { return 0.0 };
    let (mut violation, mut norm) = (-rounding.limit, 0.0);
    for item in &active.items {
        let factor = rounding.factor(item);
        violation += factor * item.distance;
        norm += factor * factor;
    }
    violation / norm.sqrt().max(1e-9)
}

pub(super) fn round(knapsack: &Knapsack, effort: &mut u64) -> Option<Knapsack> {
    let places: Vec<usize> =
        (0..knapsack.items.len()).filter(|&place| knapsack.items[place].distance > AT_BOUND).collect();
    let mut active = Knapsack {
        items: places.iter().map(|&place| knapsack.items[place]).collect(),
        limit: knapsack.limit,
    };
    // What the items at their bounds would add to the norm is taken to be that of one of them.
    let idle = knapsack.items.iter().filter(|item| item.distance <= AT_BOUND && !item.is_integer);
    if let Some(first) = idle.clone().next() {
        let mut stand_in = *first;
        (stand_in.factor, stand_in.distance) =
            (-0.1 * idle.map(|item| item.factor * item.factor).sum::<f64>().sqrt(), 0.0);
        active.items.push(stand_in);
    }
    let mut inner: Vec<usize> = (0..places.len()).filter(|&place| active.items[place].is_integer).collect();
    let centrality = |item: &Item| item.distance.min(item.range - item.distance);
    inner.sort_by(|&a, &b| centrality(&active.items[b]).total_cmp(&centrality(&active.items[a])));
    let mut multipliers = vec![1.0];
    for size in
        inner.iter().map(|&place| active.items[place].factor.abs()).filter(|size| (1e-6..1e9).contains(size))
    {
        if multipliers.len() <= MAX_DIVISORS
            && multipliers.iter().all(|known| (known * size - 1.0).abs() > 1e-6)
        {
            multipliers.push(1.0 / size);
        }
    }
    let largest = knapsack
        .items
        .iter()
        .filter(|item| item.is_integer)
        .fold(0.0, |most: f64, item| most.max(item.factor.abs()));
    multipliers.extend([1.0 / largest, 1.0 / (largest + 1.0)]);
    *effort += (8 * multipliers.len() * active.items.len() + 4 * knapsack.items.len()) as u64;
    let measured = |multiplier: f64| (efficacy(&active, multiplier), multiplier);
    let deeper = |a: (f64, f64), b: (f64, f64)| if b.0 > a.0 + 1e-9 { b } else { a };
    let first = multipliers.into_iter().map(measured).reduce(deeper).filter(|best| best.0 > 1e-6)?;
    let (mut best, multiplier) =
        [2.0, 4.0, 8.0].map(|times| measured(times * first.1)).into_iter().fold(first, deeper);
    let mut knapsack = knapsack.clone();
    for &place in inner.iter().take(MAX_COMPLEMENTED) {
        let (item, limit) = (active.items[place], active.limit);
        if item.range.is_finite() {
            active.complement(place);
            let own = efficacy(&active, multiplier);
            if own > best + 1e-9 {
                best = own;
                knapsack.complement(places[place]);
            } else {
                (active.items[place], active.limit) = (item, limit);
            }
            *effort += 8 * active.items.len() as u64;
        }
    }
    let rounding = Rounding::new(knapsack.limit, multiplier)?;
    let mut limit = Rounded::exact(rounding.limit);
    for item in &mut knapsack.items {
        let (factor, error) = (rounding.factor(item), rounding.error(item));
        if item.range.is_finite() {
            (item.factor, limit.error) = (factor, limit.error + error * item.range);
        } else {
            item.factor = factor - error;
        }
    }
    *effort += 12 * knapsack.items.len() as u64;
    knapsack.limit = limit.above();
    Some(knapsack)
}
