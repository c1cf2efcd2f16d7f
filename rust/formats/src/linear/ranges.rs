//! Finite ranges for integer columns that have none: implied by the rows where possible, or else artificial.
//!
//! The implied ones come from the rows' least activities (Savelsbergh 1994, "Preprocessing and probing techniques
//! for mixed integer programming problems"). A side of a row is visited only when one or none of its terms is
//! still unlimited, so a few times at most.

use secateur_model::MAX_VALUE;

use super::{Column, Limits, Number, OpenBound, Pace, Program};
use crate::Parsed;

/// An artificial range reaches this many times as far as any number of the file suggests, within the two limits.
const MARGIN: f64 = 1e3;
const LEAST_REACH: f64 = 1e6;
const GREATEST_REACH: f64 = 1e15;
/// So that the objective stays within the solver's integers.
const GREATEST_OBJECTIVE: f64 = 1e17;

/// The limits of each column in the model, which for an integer are whole and finite. They may cross.
pub(super) fn ranges(program: &Program, pace: &mut Pace) -> Parsed<(Vec<Limits>, Vec<OpenBound>)> {
    let mut limits: Vec<Limits> = program.columns.iter().map(rounded).collect();
    let mut open = Vec::new();
    for (index, column) in program.columns.iter().enumerate().filter(|(_, column)| column.is_integer) {
        for (side, outward) in [-limits[index][0], limits[index][1]].into_iter().enumerate() {
            if outward > Number::Int(MAX_VALUE) {
                let written = column.hull()[side];
                open.push(OpenBound { column: index as u32, side, written, is_artificial: true });
                limits[index][side] = super::FREE[side];
            }
        }
    }
    if open.is_empty() {
        return Ok((limits, open));
    }
    let implied = implied_bounds(program, &limits, pace)?;
    let reach = reach(program, &implied);
    for bound in &mut open {
        let value = implied[bound.column as usize][bound.side];
        if value.abs() <= GREATEST_REACH {
            limits[bound.column as usize][bound.side] = Number::from_f64(value);
            bound.is_artificial = false;
        }
    }
    for bound in &open {
        let [lower, upper] = &mut limits[bound.column as usize];
        match (bound.is_artificial, bound.side) {
            (true, 0) => *lower = (upper.min(Number::ZERO) - reach).max(Number::Int(-MAX_VALUE)),
            (true, _) => *upper = (lower.max(Number::ZERO) + reach).min(Number::Int(MAX_VALUE)),
            // Where implied bounds cross, the rows say so too.
            (false, 0) => *lower = lower.min(*upper),
            (false, _) => *upper = upper.max(*lower),
        }
    }
    Ok((limits, open))
}

fn rounded(column: &Column) -> Limits {
    let [lower, upper] = column.hull();
    if column.is_integer { [lower.ceil(), upper.floor()] } else { [lower, upper] }
}

fn reach(program: &Program, bounds: &[[f64; 2]]) -> Number {
    let magnitude =
        |ends: [f64; 2]| ends.into_iter().filter(|end| end.is_finite()).fold(1.0, |a, b| b.abs().max(a));
    let is_open = |column: u32| {
        program.columns[column as usize].is_integer
            && bounds[column as usize].iter().any(|end| end.is_infinite())
    };
    let mut scale: f64 = 0.0;
    for row in &program.rows {
        let terms = row.terms.iter().map(|&(column, factor)| (column, factor.to_f64().abs()));
        let sizes = terms.clone().map(|(column, factor)| factor * magnitude(bounds[column as usize]));
        let largest = sizes.fold(magnitude(row.limits.map(Number::to_f64)), f64::max);
        for (_, factor) in terms.filter(|&(column, _)| is_open(column)) {
            scale = scale.max(largest / factor);
        }
    }
    let costs = program.objective.iter().filter(|term| is_open(term.0)).map(|term| term.1.to_f64().abs());
    let reach = (MARGIN * scale).min(GREATEST_OBJECTIVE / costs.fold(1.0, |sum, cost| sum + cost));
    Number::Int(10i64.pow(reach.clamp(LEAST_REACH, GREATEST_REACH).log10().ceil() as u32))
}

/// `sign * sum <= limit`.
struct HalfRow {
    row: usize,
    sign: f64,
    limit: f64,
    /// Its terms that have no least value.
    unlimited: usize,
}

/// The side of a column at which a term with this factor is least.
fn least_side(factor: f64) -> usize {
    usize::from(factor < 0.0)
}

fn implied_bounds(program: &Program, limits: &[Limits], pace: &mut Pace) -> Parsed<Vec<[f64; 2]>> {
    let mut bounds: Vec<[f64; 2]> = limits.iter().map(|ends| ends.map(Number::to_f64)).collect();
    let mut waiting: Vec<[Vec<usize>; 2]> = vec![Default::default(); bounds.len()];
    let mut halves = Vec::new();
    for (index, row) in program.rows.iter().enumerate().filter(|(_, row)| row.indicator.is_none()) {
        for (sign, limit) in [-1.0, 1.0].into_iter().zip(row.limits).filter(|(_, limit)| limit.is_finite()) {
            let mut half = HalfRow { row: index, sign, limit: sign * limit.to_f64(), unlimited: 0 };
            for &(column, factor) in &row.terms {
                pace.step()?;
                let side = least_side(sign * factor.to_f64());
                if bounds[column as usize][side].is_infinite() {
                    waiting[column as usize][side].push(halves.len());
                    half.unlimited += 1;
                }
            }
            halves.push(half);
        }
    }
    // Each row is then visited again, forward and backward, so that a chain of rows shows its scale.
    let mut sweeps = (0..halves.len()).chain((0..halves.len()).rev());
    let mut pending: Vec<usize> = (0..halves.len()).filter(|&half| halves[half].unlimited <= 1).collect();
    while let Some(index) = pending.pop().or_else(|| sweeps.find(|&half| halves[half].unlimited <= 1)) {
        pace.step()?;
        let half = &halves[index];
        for (column, side, value) in implications(half, &program.rows[half.row].terms, &bounds) {
            pace.step()?;
            let value = match (program.columns[column].is_integer, side) {
                (false, _) => value,
                (true, 0) => value.ceil(),
                (true, _) => value.floor(),
            };
            let known = &mut bounds[column][side];
            *known = if side == 0 { known.max(value) } else { known.min(value) };
            for other in std::mem::take(&mut waiting[column][side]) {
                halves[other].unlimited -= 1;
                if halves[other].unlimited <= 1 {
                    pending.push(other);
                }
            }
        }
    }
    Ok(bounds)
}

/// Columns, sides and finite bounds, each moved outward by more than the rounding error.
fn implications(half: &HalfRow, terms: &[(u32, Number)], bounds: &[[f64; 2]]) -> Vec<(usize, usize, f64)> {
    let terms = terms.iter().map(|&(column, factor)| {
        let (column, factor) = (column as usize, half.sign * factor.to_f64());
        let bound = bounds[column][least_side(factor)];
        (column, factor, bound.is_finite().then_some(factor * bound))
    });
    let (mut slack, mut size) = (half.limit, half.limit.abs());
    for least in terms.clone().filter_map(|term| term.2) {
        slack -= least;
        size += least.abs();
    }
    slack += size * (terms.len() + 8) as f64 * f64::EPSILON + f64::MIN_POSITIVE;
    terms
        .filter(|term| half.unlimited == 0 || term.2.is_none())
        .map(|(column, factor, least)| {
            (column, 1 - least_side(factor), (slack + least.unwrap_or(0.0)) / factor)
        })
        .filter(|implied| implied.2.is_finite())
        .collect()
}
