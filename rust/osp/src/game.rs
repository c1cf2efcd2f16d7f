//! Tiny zero-sum games, solved by the simplex method. Callers verify what they do with the answer.

const EPSILON: f64 = 1e-13;

/// One player mixes the columns to keep the worst row low.
#[derive(Default)]
pub struct Game {
    columns: usize,
    payoffs: Vec<f64>,
    tableau: Vec<f64>,
    basis: Vec<usize>,
    /// The columns in use and their weights, which are positive and add up to 1.
    pub mixture: Vec<(usize, f64)>,
}

impl Game {
    pub fn reset(&mut self, columns: usize) {
        self.columns = columns;
        self.payoffs.clear();
    }

    pub fn add_row(&mut self, payoffs: impl Iterator<Item = f64>) {
        self.payoffs.extend(payoffs);
    }

    /// Finds the best mixture and returns its worst payoff. Payoffs lie between -2 and 2.
    pub fn solve(&mut self) -> f64 {
        // With all payoffs raised above zero, the game is: maximise the sum of x, where no row exceeds 1.
        let Self { columns, payoffs, tableau, basis, mixture } = self;
        let (columns, rows) = (*columns, payoffs.len() / *columns);
        let scale =
            payoffs.iter().fold(f64::MIN_POSITIVE, |scale, payoff| crate::larger(scale, payoff.abs()));
        let width = columns + rows + 1;
        tableau.clear();
        for (row, payoffs) in payoffs.chunks(columns).enumerate() {
            tableau.extend(payoffs.iter().map(|payoff| payoff / scale + 2.0));
            tableau.extend((0..=rows).map(|slack| f64::from(slack == row || slack == rows)));
        }
        tableau.extend((0..width).map(|column| f64::from(column < columns)));
        basis.clear();
        basis.extend(columns..columns + rows);

        for _ in 0..4 * rows + 4 {
            let profits = tableau[rows * width..][..width - 1].iter().enumerate();
            let best = profits.fold(
                (0, 0.0),
                |best, (column, &profit)| if profit > best.1 { (column, profit) } else { best },
            );
            let (entering, profit) = best;
            let ratio = |row: usize| tableau[row * width + width - 1] / tableau[row * width + entering];
            let candidates =
                (0..rows).filter(|row| profit > EPSILON && tableau[row * width + entering] > EPSILON);
            let Some(leaving) = candidates.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b))) else { break };
            let (above, rest) = tableau.split_at_mut(leaving * width);
            let (pivot, below) = rest.split_at_mut(width);
            let inverse = 1.0 / pivot[entering];
            pivot.iter_mut().for_each(|value| *value *= inverse);
            for row in above.chunks_mut(width).chain(below.chunks_mut(width)) {
                let factor = row[entering];
                crate::motion::subtract(row, factor, pivot);
            }
            basis[leaving] = entering;
        }

        mixture.clear();
        let weights = basis.iter().zip(tableau.chunks(width)).map(|(&column, row)| (column, row[width - 1]));
        mixture.extend(weights.filter(|&(column, weight)| column < columns && weight > 0.0));
        let total: f64 = mixture.iter().map(|&(_, weight)| weight).sum();
        if !(total > 0.0 && total.is_finite()) {
            return f64::INFINITY;
        }
        mixture.iter_mut().for_each(|(_, weight)| *weight /= total);
        let payoff = |row: &[f64]| mixture.iter().map(|&(column, weight)| row[column] * weight).sum();
        payoffs.chunks(columns).map(payoff).fold(f64::NEG_INFINITY, crate::larger)
    }
}
