//! Finite bounds for columns that have none of their own. Without them, a rounding error in a reduced cost has no
//! bound either, and floats prove nothing.

use secateur_base::{Pacer, Stopped};

use crate::Program;

const MAX_PASSES: usize = 30;
/// Each bound is moved outward by this share of the numbers that gave it. That covers their rounding many times
/// over, and keeps the simplex method from ending on it.
const MARGIN: f64 = 1e-3;

pub fn add_implied_bounds(program: &mut Program, stop: &Pacer) -> Result<(), Stopped> {
    let Program { bounds, entries, rows, sources, .. } = program;
    for pass in 0..MAX_PASSES {
        let mut has_changed = false;
        for step in 0..rows.len() {
            let row = if pass % 2 == 0 { step } else { rows.len() - 1 - step };
            stop.spend(8 * entries.line(row).len())?;
            for (limit, sign) in rows[row].outer_limits().into_iter().zip([-1.0, 1.0]) {
                // `sign * row <= sign * limit`, and the least value of each of its terms.
                let least = |bounds: &[[f64; 2]], (column, entry): (u32, f64)| {
                    sign * entry * bounds[column as usize][usize::from(sign * entry < 0.0)]
                };
                let (mut room, mut size, mut unbounded) = (sign * limit, limit.abs(), 0);
                for term in entries.line(row).iter().map(|&entry| least(bounds, entry)) {
                    if term.is_finite() {
                        (room, size) = (room - term, size + term.abs());
                    } else {
                        unbounded += 1;
                    }
                }
                for &(column, entry) in
                    entries.line(row).iter().filter(|entry| entry.1.is_normal() && unbounded <= 1)
                {
                    let own = least(bounds, (column, entry));
                    let bound =
                        (room + if own.is_finite() { own } else { 0.0 } + MARGIN * (size + entry.abs()))
                            / (sign * entry);
                    let ends = &mut bounds[column as usize];
                    let side = usize::from(sign * entry > 0.0);
                    let is_new =
                        ends[side].is_infinite() && sources[column as usize] == crate::Source::Continuous;
                    if is_new && bound.is_finite() && own.is_finite() == (unbounded == 0) {
                        ends[side] = if side == 1 { bound.max(ends[0]) } else { bound.min(ends[1]) };
                        has_changed = true;
                    }
                }
            }
        }
        if !has_changed {
            break;
        }
    }
    Ok(())
}
