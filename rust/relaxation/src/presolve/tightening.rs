//! Divides a row on integers by its greatest common divisor, and lowers factors that are larger than they need to be.
//!
//! After Savelsbergh, "Preprocessing and Probing Techniques for Mixed Integer Programming Problems", 1994.

use secateur_kernel::Halt;
use secateur_lp::Entry;

use super::activity::Activity;
use super::{Pass, Presolve};
use crate::rounding::{EPSILON, Rounded, floor, gcd, is_whole};
use crate::{Program, Row};

pub(super) const PASS: Pass = Pass::new(
    "tightening",
    "presolve of the relaxation: rows lose their common divisors, and big Ms shrink to what is needed",
    tighten_rows,
);

fn tighten_rows(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let (program, mut has_changed) = (&mut *presolve.program, false);
    let mut entries = std::mem::take(&mut program.entries);
    for number in 0..program.rows.len() {
        presolve.engine.stop.spend(8 * entries.line(number).len())?;
        let (line, mut row) = (entries.line_mut(number), program.rows[number]);
        has_changed |= lower_factors(line, &mut row, program);
        has_changed |= divide(line, &mut row, program);
        program.rows[number] = row;
    }
    program.entries = entries;
    if program.rows.iter().any(|row| row.limits[0] > row.limits[1]) {
        return Err(presolve.infeasible());
    }
    Ok(has_changed)
}

fn divide(line: &mut [Entry], row: &mut Row, program: &Program) -> bool {
    if !row.has_exact_entries
        || !line.iter().all(|&(column, value)| program.is_integer(column) && is_whole(value))
    {
        return false;
    }
    let (limits, divisor) =
        (row.outer_limits(), line.iter().fold(0, |divisor, entry| gcd(divisor, entry.1.abs() as u64)));
    if divisor == 0 || !limits.iter().all(|&limit| limit.is_infinite() || is_whole(floor(limit))) {
        return false;
    }
    let below = |limit: f64| {
        if limit.is_finite() { (floor(limit) as i64).div_euclid(divisor as i64) as f64 } else { limit }
    };
    let (old, divided) = (*row, |[lower, upper]: [f64; 2]| [0.0 - below(-lower), below(upper)]);
    if program.tolerance.is_none() && divided(limits) != divided(row.inner_limits()) {
        return false;
    }
    (row.limits, row.error) = (divided(limits), 0.0);
    if divisor > 1 {
        line.iter_mut().for_each(|entry| entry.1 /= divisor as f64);
    }
    *row != old || divisor > 1
}

/// If one step of an integer from its worst bound makes the row hold, a smaller factor does so too.
fn lower_factors(line: &mut [Entry], row: &mut Row, program: &Program) -> bool {
    let (side, sign) = match row.limits.map(f64::is_finite) {
        [false, true] => (1, 1.0),
        [true, false] => (0, -1.0),
        _ => return false,
    };
    let activity = Activity::of(line, row, program);
    let mut excess =
        Rounded { value: sign * activity.sums[side].value, error: activity.sums[side].error + row.error };
    excess.add_product(-sign, row.limits[side], true);
    let (enough, mut has_changed) = (excess.above(), false);
    if activity.infinite[side] > 0 || enough <= 1e-6 {
        return false;
    }
    for (column, value) in
        line.iter_mut().filter(|entry| entry.1.abs() > 1.001 * enough && program.is_integer(entry.0))
    {
        let worst = program.bounds[*column as usize][usize::from(sign * *value > 0.0)];
        let (lowered, mut change) = (enough.copysign(*value), Rounded::default());
        change.add_product(*value, worst, row.has_exact_entries);
        change.add_product(-lowered, worst, true);
        if change.error <= 1e-9 * enough + EPSILON {
            row.subtract(change);
            (*value, has_changed) = (lowered, true);
        }
    }
    has_changed
}
