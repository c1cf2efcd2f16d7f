//! Reverse operations. Each narrows `self`, an operand, to the members that can give `result`.

use crate::{Interval, Quick};

/// Beyond this, floats are too sparse for periods to be told apart.
const LARGEST_ANGLE: f64 = 1e15;

impl Interval {
    /// For `self * other = result`.
    #[inline]
    #[must_use]
    pub fn mul_rev(self, other: Self, result: Self) -> Self {
        if !other.contains(0.0) {
            self.intersect(result / other)
        } else if result.contains(0.0) {
            self
        } else {
            let piece = |half| self.intersect(result / other.intersect(half));
            piece(Self::NON_POSITIVE).hull(piece(Self::NON_NEGATIVE))
        }
    }

    #[inline]
    #[must_use]
    pub fn abs_rev(self, result: Self) -> Self {
        let size = result.intersect(Self::NON_NEGATIVE);
        self.intersect(size).hull(self.intersect(-size))
    }

    #[inline]
    #[must_use]
    pub fn square_rev(self, result: Self) -> Self {
        self.abs_rev(result.sqrt::<Quick>())
    }

    #[must_use]
    pub fn powi_rev(self, exponent: i32, result: Self) -> Self {
        if exponent == 0 {
            return if result.contains(1.0) { self } else { Self::EMPTY };
        }
        let size = |power: Self| {
            let root = power.root(exponent.unsigned_abs());
            if exponent > 0 { root } else { Self::ONE / root }
        };
        if exponent & 1 == 0 {
            self.abs_rev(size(result))
        } else {
            self.intersect(size(result)).hull(self.intersect(-size(-result)))
        }
    }

    /// For `self ** exponent = result`.
    #[must_use]
    pub fn pow_base_rev(self, exponent: Self, result: Self) -> Self {
        let positive = self.intersect(self.log().mul_rev(exponent, result.log()).exp());
        let has_zero = self.contains(0.0) && result.contains(0.0) && exponent.hi > 0.0;
        if has_zero { positive.hull(Self::ZERO) } else { positive }
    }

    /// For `base ** self = result`.
    #[must_use]
    pub fn pow_exponent_rev(self, base: Self, result: Self) -> Self {
        let positive = self.mul_rev(base.log(), result.log());
        let has_zero = base.contains(0.0) && result.contains(0.0) && self.hi > 0.0;
        if has_zero { positive.hull(self.intersect(Self::NON_NEGATIVE)) } else { positive }
    }

    #[must_use]
    pub fn cosh_rev(self, result: Self) -> Self {
        self.abs_rev(result.acosh())
    }

    #[must_use]
    pub fn sin_rev(self, result: Self) -> Self {
        let rising = result.asin();
        self.periodic_rev(&[rising, Self::PI - rising], Self::PI * 2.0)
    }

    #[must_use]
    pub fn cos_rev(self, result: Self) -> Self {
        let falling = result.acos();
        self.periodic_rev(&[-falling, falling], Self::PI * 2.0)
    }

    #[must_use]
    pub fn tan_rev(self, result: Self) -> Self {
        self.periodic_rev(&[result.atan()], Self::PI)
    }

    /// The hull of the members in any branch shifted by whole periods. Branches lie within a period of 0.
    fn periodic_rev(self, branches: &[Self], period: Self) -> Self {
        if self.is_empty() || branches[0].is_empty() {
            return Self::EMPTY;
        }
        // The least member of a shifted branch that is at least `start`.
        let first_from = |start: f64, sign: f64| {
            if start.abs() > LARGEST_ANGLE {
                return start;
            }
            let first_of = |&branch: &Self| {
                let branch = if sign > 0.0 { branch } else { -branch };
                let mut turns = ((start - branch.hi) / period.lo).floor() - 1.0;
                loop {
                    let shifted = if turns == 0.0 { branch } else { branch + period * turns };
                    if shifted.hi >= start {
                        return shifted.lo.max(start);
                    }
                    turns += 1.0;
                }
            };
            branches.iter().map(first_of).fold(f64::INFINITY, f64::min)
        };
        Self::new(first_from(self.lo, 1.0), -first_from(-self.hi, -1.0))
    }

    /// Narrows `(y, x)` for `atan2(y, x) = result`, through `y = r sin(result)` and `x = r cos(result)`.
    pub fn atan2_rev(y: Self, x: Self, result: Self) -> (Self, Self) {
        let (sin, cos) = (result.sin(), result.cos());
        let radius =
            (x.square::<Quick>() + y.square::<Quick>()).sqrt::<Quick>().mul_rev(sin, y).mul_rev(cos, x);
        if radius.hi > 0.0 {
            (y.intersect(radius * sin), x.intersect(radius * cos))
        } else {
            (Self::EMPTY, Self::EMPTY)
        }
    }
}
