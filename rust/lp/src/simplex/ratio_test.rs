//! Chooses the variable that enters in the dual method, and flips the bounded ones that it passes.
//!
//! After Fourer, "Notes on the Dual Simplex Method", 1994, with the tolerances of Harris, "Pivot selection methods of
//! the Devex LP code", 1973.

use super::{DUAL_TOLERANCE, PRIMAL_TOLERANCE, Place, Simplex};

const LEAST_PIVOT: f64 = 1e-9;
/// A pivot below this share of one that was passed is not worth the longer step.
const PIVOT_SHARE: f64 = 0.02;

/// The length of the dual step at which a variable's reduced cost changes its sign.
#[derive(Clone, Copy, Default)]
pub(super) struct Breakpoint {
    pub variable: u32,
    pub ratio: f64,
    /// Its entry in the pivot row.
    pub signed_size: f64,
}

impl Breakpoint {
    /// The step at which the sign is wrong by the tolerance.
    #[inline]
    fn limit(&self) -> f64 {
        self.ratio + DUAL_TOLERANCE / self.signed_size.abs()
    }
}

/// Of those within the tolerance of the first, the one with the largest pivot.
fn steadiest(breakpoints: &[Breakpoint], limit: f64) -> Option<Breakpoint> {
    let near = breakpoints.iter().filter(|each| each.ratio <= limit);
    near.copied().reduce(|a, b| if b.signed_size.abs() > a.signed_size.abs() { b } else { a })
}

impl Simplex {
    /// `excess` is how far the leaving variable lies above its bound. Nothing if the problem is infeasible.
    pub(super) fn ratio_test(&mut self, excess: f64) -> Option<Breakpoint> {
        let Self { breakpoints, flips, state, lower, upper, .. } = self;
        let fall = |each: &Breakpoint| {
            each.signed_size.abs() * (upper[each.variable as usize] - lower[each.variable as usize])
        };
        let (sign, mut count) = (excess.signum(), 0);
        flips.clear();
        if breakpoints.len() <= self.pivot_row.len() {
            breakpoints.resize(self.pivot_row.len() + 1, Breakpoint::default());
        }
        for &(variable, signed_size) in &self.pivot_row {
            // No branch, since which of them count cannot be predicted.
            let place = state.places[variable as usize];
            let size =
                if place == Place::Free { signed_size.abs() } else { sign * signed_size * place.direction() };
            breakpoints[count] = Breakpoint { variable, ratio: 0.0, signed_size };
            count += usize::from(size > LEAST_PIVOT);
        }
        let (mut rest, mut limit) = (&mut breakpoints[..count], f64::INFINITY);
        for each in rest.iter_mut() {
            each.ratio = state.reduced_costs[each.variable as usize] / (sign * each.signed_size);
            limit = limit.min(each.limit());
        }
        self.effort += 4 * count as u64;
        let (mut slope, mut group) = (excess.abs(), 0);
        // Each round passes all breakpoints that lie within the tolerance, if the objective still rises beyond them.
        let chosen = loop {
            if rest.is_empty() {
                return None;
            }
            let (mut passed, mut total, mut next_limit) = (0, 0.0, f64::INFINITY);
            for place in 0..rest.len() {
                if rest[place].ratio <= limit {
                    total += fall(&rest[place]);
                    rest.swap(passed, place);
                    passed += 1;
                } else {
                    next_limit = next_limit.min(rest[place].limit());
                }
            }
            self.effort += rest.len() as u64;
            if slope - total <= PRIMAL_TOLERANCE || passed == 0 {
                break steadiest(&rest[..passed], limit)?;
            }
            slope -= total;
            flips.extend_from_slice(&rest[..passed]);
            (rest, limit, group) = (&mut rest[passed..], next_limit, group + 1);
            if group == 4 {
                // A long step: pass by halves all that can be passed.
                while rest.len() > 8 {
                    let half = rest.len() / 2;
                    rest.select_nth_unstable_by(half, |a, b| a.ratio.total_cmp(&b.ratio));
                    self.effort += 6 * rest.len() as u64;
                    let total: f64 = rest[..half].iter().map(fall).sum();
                    if slope - total > PRIMAL_TOLERANCE {
                        slope -= total;
                        flips.extend_from_slice(&rest[..half]);
                        rest = &mut rest[half..];
                    } else {
                        rest = &mut rest[..half];
                    }
                }
                limit = rest.iter().map(Breakpoint::limit).fold(f64::INFINITY, f64::min);
            }
        };
        let largest = flips.iter().fold(0.0, |most: f64, each| most.max(each.signed_size.abs()));
        let least = PIVOT_SHARE * largest.min(1.0);
        if chosen.signed_size.abs() >= least {
            return Some(chosen);
        }
        let steady = flips.iter().filter(|each| each.signed_size.abs() >= least);
        let chosen = *steady.max_by(|a, b| a.ratio.total_cmp(&b.ratio))?;
        flips.retain(|each| each.ratio < chosen.ratio);
        Some(chosen)
    }
}
