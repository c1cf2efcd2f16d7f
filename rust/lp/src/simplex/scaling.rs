//! Scales by powers of two, which lose nothing.
//!
//! Geometric means, as in Tomlin, "On scaling linear programming problems", 1975.

use crate::sparse::Matrix;

const ROUNDS: usize = 3;
/// No column is scaled by more, so that the tolerances keep a meaning.
const MAX_SCALE: f64 = 1024.0;

/// The nearest power of two; 1 for 0.
pub(super) fn rounded(scale: f64) -> f64 {
    if !scale.is_normal() {
        return 1.0;
    }
    f64::from_bits((scale * std::f64::consts::SQRT_2).to_bits() & 0x7ff << 52)
}

fn widened([least, most]: [f64; 2], size: f64) -> [f64; 2] {
    [if size < least { size } else { least }, if size > most { size } else { most }]
}

/// A power of two near the geometric mean of the nonzeros.
pub fn typical_size(values: impl Iterator<Item = f64>) -> f64 {
    let exponents = values.filter(|&value| value != 0.0).map(|value| value.abs().to_bits() >> 52);
    let (count, total) = exponents.fold((0, 0), |(count, total), exponent| (count + 1, total + exponent));
    (total + count / 2).checked_div(count).map_or(1.0, |mean| rounded(f64::from_bits(mean << 52)))
}

/// The factors for the entries of each column.
pub(super) fn column_scales(rows: &Matrix, count: usize) -> Vec<f64> {
    const EMPTY: [f64; 2] = [f64::INFINITY, 0.0];
    let mut scales = vec![1.0; count];
    for _ in 0..ROUNDS {
        let mut ranges = vec![EMPTY; count];
        for row in rows.lines() {
            let sizes = row.iter().map(|&(column, value)| value.abs() * scales[column as usize]);
            let [least, most] = sizes.fold(EMPTY, widened);
            let factor = 1.0 / (least * most).sqrt();
            for &(column, value) in row {
                ranges[column as usize] = widened(ranges[column as usize], value.abs() * factor);
            }
        }
        let scale =
            |[least, most]: [f64; 2]| rounded(1.0 / (least * most).sqrt()).clamp(1.0 / MAX_SCALE, MAX_SCALE);
        let before = std::mem::replace(&mut scales, ranges.into_iter().map(scale).collect());
        if before == scales {
            break;
        }
    }
    scales
}
