//! The range of a row's activity, and the bounds that follow from it.

use secateur_base::{Pacer, Stopped};
use secateur_lp::Entry;

use crate::rounding::{EPSILON, Rounded, floor, is_whole};
use crate::{Program, Row};

const MAX_SWEEPS: usize = 12;
/// A bound beyond this would do the simplex method more harm than good.
const MAX_IMPLIED: f64 = 1e12;

/// By side, the lower first: the sum of the finite terms, and the number of the others.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    pub sums: [Rounded; 2],
    pub infinite: [u32; 2],
    is_exact: bool,
}

impl Activity {
    pub fn of(entries: &[Entry], row: &Row, program: &Program) -> Self {
        let (mut activity, mut magnitude) = (Self::default(), 0.0);
        let mut is_exact = row.has_exact_entries;
        for &(column, value) in entries {
            let bounds = program.bounds[column as usize];
            is_exact &= is_whole(value);
            for side in 0..2 {
                let bound = bounds[side ^ usize::from(value < 0.0)];
                if bound.is_finite() {
                    activity.sums[side].value += value * bound;
                    magnitude += (value * bound).abs();
                    is_exact &= is_whole(bound);
                } else {
                    activity.infinite[side] += 1;
                }
            }
        }
        activity.is_exact = is_exact && is_whole(4.0 * magnitude);
        let error = if activity.is_exact { 0.0 } else { EPSILON * (entries.len() + 2) as f64 * magnitude };
        activity.sums.iter_mut().for_each(|sum| sum.error = error);
        activity
    }

    /// It holds the activity for certain.
    pub fn range(&self) -> [f64; 2] {
        [
            if self.infinite[0] > 0 { f64::NEG_INFINITY } else { self.sums[0].below() },
            if self.infinite[1] > 0 { f64::INFINITY } else { self.sums[1].above() },
        ]
    }

    /// The bounds that the row and its other columns give the column of one of its entries.
    pub fn implied(&self, value: f64, bounds: [f64; 2], row: &Row) -> [f64; 2] {
        let mut implied = [f64::NEG_INFINITY, f64::INFINITY];
        for side in 0..2 {
            // The others are least when the row's upper limit binds.
            let (own, limit) = (bounds[side ^ usize::from(value < 0.0)], row.limits[1 - side]);
            if limit.is_infinite() || self.infinite[side] > u32::from(own.is_infinite()) {
                continue;
            }
            let mut room = Rounded { value: limit, error: row.error + self.sums[side].error };
            room.add_product(-1.0, self.sums[side].value, true);
            room.add_product(value, if own.is_finite() { own } else { 0.0 }, self.is_exact);
            let quotient = room.value / value;
            let is_exact =
                room.error == 0.0 && self.is_exact && is_whole(quotient) && quotient * value == room.value;
            let error =
                if is_exact { 0.0 } else { 2.0 * (room.error / value.abs() + EPSILON * quotient.abs()) };
            let bound = Rounded { value: quotient, error };
            if (side == 0) == (value > 0.0) { implied[1] = bound.above() } else { implied[0] = bound.below() }
        }
        implied
    }
}

/// Narrows a column's bounds, which may then cross. A continuous one needs a gain, unless it `is_final`.
pub fn narrow(program: &mut Program, column: u32, [least, most]: [f64; 2], is_final: bool) -> bool {
    let is_integer = program.is_integer(column);
    let bounds = &mut program.bounds[column as usize];
    let old = *bounds;
    let gain = if is_final { 0.0 } else { 0.05 * (old[1] - old[0]).min(MAX_IMPLIED) + 1e-3 };
    let (least, most) = if is_integer { (0.0 - floor(-least), floor(most)) } else { (least, most) };
    if least > old[0] + gain && (is_final || least.abs() < MAX_IMPLIED) {
        bounds[0] = least;
    }
    if most < old[1] - gain && (is_final || most.abs() < MAX_IMPLIED) {
        bounds[1] = most;
    }
    *bounds != old
}

/// Propagates the rows that the kernel does not know. Returns the entries that it read.
pub fn imply_bounds(program: &mut Program, stop: &Pacer) -> Result<usize, Stopped> {
    let is_unknown =
        |row: &usize| program.entries.line(*row).iter().any(|entry| !program.is_integer(entry.0));
    let mut rows: Vec<usize> = (0..program.rows.len()).filter(is_unknown).collect();
    let (entries, mut effort) = (std::mem::take(&mut program.entries), 0);
    // By column: the latest sweep that narrowed it.
    let mut stamps = vec![0; program.column_count()];
    for sweep in 1..=MAX_SWEEPS {
        let mut has_changed = false;
        for &row in &rows {
            let (line, row) = (entries.line(row), program.rows[row]);
            if line.iter().all(|entry| stamps[entry.0 as usize] + 1 < sweep)
                || stop.spend(8 * line.len()).is_err()
            {
                continue;
            }
            let activity = Activity::of(line, &row, program);
            for &(column, value) in line {
                let implied = activity.implied(value, program.bounds[column as usize], &row);
                if narrow(program, column, implied, false) {
                    (stamps[column as usize], has_changed) = (sweep, true);
                }
            }
            effort += line.len();
        }
        if !has_changed || program.bounds.iter().any(|bounds| bounds[0] > bounds[1]) {
            break;
        }
        // A chain is then followed from either end.
        rows.reverse();
    }
    program.entries = entries;
    stop.spend(0).map(|()| effort)
}
