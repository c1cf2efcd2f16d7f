//! A weighted sum of rows, with a bound on the rounding error of each of its numbers.
//!
//! After Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming", 2004. The errors are
//! summed as they arise, so the rounding mode is never changed.

use secateur_lp::Entry;

use crate::Program;
use crate::rounding::Rounded;

/// `factors · x <= limit` holds in each solution, for the true numbers.
#[derive(Clone, Default)]
pub struct Combination {
    /// By column. One is in the `support` exactly if its error is positive.
    pub factors: Vec<Rounded>,
    pub support: Vec<u32>,
    pub limit: Rounded,
    /// Entries that were added.
    pub effort: u64,
}

impl Combination {
    pub fn reset(&mut self, columns: usize) {
        self.support.drain(..).for_each(|column| self.factors[column as usize] = Rounded::default());
        self.factors.resize(columns, Rounded::default());
        self.limit = Rounded::default();
    }

    /// The term is a product of numbers that were rounded once, and beyond that may be off by the error.
    #[inline]
    pub fn add(&mut self, column: u32, term: f64, error: f64) {
        let factor = &mut self.factors[column as usize];
        if factor.error == 0.0 {
            self.support.push(column);
            // It also covers products that underflow.
            factor.error = 1e-290;
        }
        factor.add(term);
        factor.error += error;
    }

    #[inline]
    pub fn add_entries(&mut self, weight: f64, entries: &[Entry]) {
        entries.iter().for_each(|&(column, value)| self.add(column, weight * value, 0.0));
        self.effort += entries.len() as u64;
    }

    /// A positive weight takes the upper limit. Nothing is added if the limit that it takes is infinite.
    #[inline]
    pub fn add_row(&mut self, weight: f64, row: usize, program: &Program) {
        let limit = program.rows[row].limits[usize::from(weight > 0.0)];
        if limit.is_finite() {
            self.add_entries(weight, program.entries.line(row));
            self.limit.add(weight * limit);
            self.limit.error += weight.abs() * program.rows[row].error;
        }
    }
}

/// Moves a term to the other side of an inequality, at its least. False if it has no least value.
#[inline]
pub fn eliminate(factor: Rounded, [lower, upper]: [f64; 2], limit: &mut Rounded) -> bool {
    let reach = match () {
        () if factor.value > factor.error => lower.abs(),
        () if factor.value < -factor.error => upper.abs(),
        () => lower.abs().max(upper.abs()),
    };
    if reach != 0.0 && reach < f64::INFINITY {
        limit.add(-factor.value * if factor.value > 0.0 { lower } else { upper });
        limit.error += 2.0 * factor.error * reach;
    }
    reach < f64::INFINITY
}

/// The same for a factor that has cancelled, if the user has set a tolerance: it is taken at whichever bound it has.
pub fn neglect(factor: Rounded, bounds: [f64; 2], limit: &mut Rounded) {
    limit.add(-factor.value * bounds.into_iter().find(|bound| bound.is_finite()).unwrap_or(0.0));
}

/// Drops the weights that are the rounding errors of a solve. Any weights give a valid sum.
pub fn drop_noise(weights: &mut Vec<Entry>) {
    let largest = weights.iter().fold(0.0, |most, weight| weight.1.abs().max(most));
    weights.retain(|weight| weight.1.abs() > 1e-13 * largest);
}
