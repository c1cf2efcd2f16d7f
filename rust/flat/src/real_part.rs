//! The real variables of a model in which they occur only linearly. They are the columns of a linear program,
//! whose rows may also hold integer variables and may be switched on by atoms.

use secateur_kernel::{Atom, Var, View};
use secateur_model::Rational;

/// The least and the greatest value. `None` is infinite.
pub type Limits = [Option<Rational>; 2];

#[derive(Clone, Debug, Default)]
pub struct RealPart {
    pub columns: Vec<Limits>,
    pub rows: Vec<RealRow>,
    pub objective: Option<RealObjective>,
}

impl RealPart {
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && self.rows.is_empty() && self.objective.is_none()
    }
}

/// Each variable and each column occurs once, with a factor that is not 0. No variable is negated.
#[derive(Clone, Debug, Default)]
pub struct RealSum {
    pub integers: Vec<(Rational, Var)>,
    pub reals: Vec<(Rational, u32)>,
}

/// `guard -> the sum is within its limits`.
#[derive(Clone, Debug)]
pub struct RealRow {
    pub guard: Atom,
    pub sum: RealSum,
    pub limits: Limits,
}

/// Minimise `sum + constant`. The integer search minimises `cost` in its place.
///
/// A deduction may remove only points whose objective is above `grid.value(cost)`, and a leaf is accepted when its
/// objective is at most `grid.value(cost + 1)`. The step between the two absorbs rounding.
#[derive(Clone, Debug)]
pub struct RealObjective {
    pub sum: RealSum,
    pub constant: Rational,
    pub cost: View,
    pub grid: Grid,
}

/// Numbers the floats that have few bits, in their order. They are evenly spaced from -1 to 1, and beyond that
/// their spacing grows with their magnitude.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    bits: u32,
}

impl Grid {
    /// With more, the cells would not fit a variable's range.
    const MAX_BITS: u32 = 48;
    const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;

    /// The coarsest grid whose step, relative to the greater of 1 and the magnitude, is at most this.
    pub fn with_step(step: f64) -> Self {
        Self { bits: ((-step.log2()).ceil() as u32).min(Self::MAX_BITS) }
    }

    /// The cell of 1.
    fn unit(self) -> i64 {
        1 << self.bits
    }

    /// The cell of infinity. Its negation is the first cell.
    pub fn last(self) -> i64 {
        self.unit() * (i64::from(f64::MAX_EXP) + 1)
    }

    /// Exact, and infinite from either end on.
    pub fn value(self, cell: i64) -> f64 {
        let magnitude = match cell.saturating_abs().min(self.last()) {
            small if small <= self.unit() => small as f64 / self.unit() as f64,
            large => f64::from_bits(
                1f64.to_bits() + (((large - self.unit()) as u64) << (Self::MANTISSA_BITS - self.bits)),
            ),
        };
        if cell < 0 { -magnitude } else { magnitude }
    }

    /// The least cell whose value is at least this.
    pub fn cell(self, value: f64) -> i64 {
        debug_assert!(!value.is_nan());
        if value.abs() <= 1.0 {
            return (value * self.unit() as f64).ceil() as i64;
        }
        let (above_one, step) =
            (value.abs().to_bits() - 1f64.to_bits(), 1 << (Self::MANTISSA_BITS - self.bits));
        if value > 0.0 {
            self.unit() + above_one.div_ceil(step) as i64
        } else {
            -self.unit() - (above_one / step) as i64
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Grid;

    #[test]
    fn a_value_lies_between_its_cell_and_the_one_before() {
        for step in [0.0, 1e-12, 2.5e-7, 0.25, 3.0] {
            let grid = Grid::with_step(step);
            assert!(grid.last() < secateur_model::MAX_VALUE);
            assert_eq!(
                [grid.value(-grid.last()), grid.value(grid.last())],
                [f64::NEG_INFINITY, f64::INFINITY]
            );
            for magnitude in [0.0, 1e-300, 0.1, 1.0, 1.0 + f64::EPSILON, 2.0, 48471.3, 1e17, 1e300] {
                for value in [magnitude, -magnitude] {
                    let (below, above) = (grid.value(grid.cell(value) - 1), grid.value(grid.cell(value)));
                    assert!(below < value && value <= above);
                    assert!(above - below <= step.max(4e-15) * magnitude.max(1.0));
                    assert_eq!(grid.cell(above), grid.cell(value));
                }
            }
        }
    }
}
