//! Approximate dense linear algebra. Nothing rigorous rests on its accuracy.

use secateur_base::Pacer;

/// `target += factor * source`
#[inline]
pub(crate) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four sums, so that the additions can be vectorised.
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

/// Inverts a row-major matrix in place by Gauss-Jordan elimination. False if it is singular or time is up.
pub(crate) fn invert(matrix: &mut [f64], size: usize, clock: &Pacer) -> bool {
    let mut swaps = Vec::with_capacity(size);
    let mut pivot_row = vec![0.0; size];
    for column in 0..size {
        let magnitude = |row: &usize| matrix[row * size + column].abs();
        let best = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
        let scale = 1.0 / matrix[best * size + column];
        if !scale.is_finite() || clock.spend(size * size / 8).is_err() {
            return false;
        }
        swaps.push(best);
        (0..size).for_each(|index| matrix.swap(best * size + index, column * size + index));
        matrix[column * size + column] = 1.0;
        pivot_row
            .iter_mut()
            .zip(&matrix[column * size..])
            .for_each(|(scaled, entry)| *scaled = entry * scale);
        for (index, row) in matrix.chunks_exact_mut(size).enumerate() {
            if index == column {
                row.copy_from_slice(&pivot_row);
            } else if row[column] != 0.0 {
                let factor = -std::mem::take(&mut row[column]);
                add_multiple(row, factor, &pivot_row);
            }
        }
    }
    for (column, &other) in swaps.iter().enumerate().rev() {
        matrix.chunks_exact_mut(size).for_each(|row| row.swap(column, other));
    }
    matrix.iter().all(|entry| entry.is_finite())
}
