//! Powers and roots.

use std::cmp::Ordering;

use crate::rounding::compare_product;
use crate::{Interval, Quick, Rounding, max};

/// A bound on a power of a non-negative number, by repeated squaring.
#[inline]
fn power(mut base: f64, mut exponent: u32, multiply: impl Fn(f64, f64) -> f64) -> f64 {
    while exponent & 1 == 0 {
        base = multiply(base, base);
        exponent >>= 1;
    }
    let mut result = base;
    while exponent > 1 {
        base = multiply(base, base);
        exponent >>= 1;
        if exponent & 1 == 1 {
            result = multiply(result, base);
        }
    }
    result
}

/// Encloses `base ** exponent` for a base that is not negative, as a limit where an operand is 0 or infinite.
fn real_power(base: f64, exponent: f64) -> Interval {
    if base == 1.0 || exponent == 0.0 {
        Interval::ONE
    } else if base == 0.0 || base.is_infinite() || exponent.is_infinite() {
        if (base > 1.0) == (exponent > 0.0) { Interval::raw(f64::MAX, f64::INFINITY) } else { Interval::ZERO }
    } else {
        let nearest = pxfm::f_pow(base, exponent);
        Interval::raw(max(nearest.next_down(), 0.0), nearest.next_up())
    }
}

/// A bound on a root, from a guess that is moved in `direction` until powering it back proves it.
fn root_bound(value: f64, degree: u32, direction: f64) -> f64 {
    if value == 0.0 || value == 1.0 || value.is_infinite() {
        return value;
    }
    let guess = if degree == 3 { pxfm::f_cbrt(value) } else { pxfm::f_pow(value, 1.0 / f64::from(degree)) };
    let mut step = 2.0 * f64::EPSILON;
    loop {
        let bound = max(guess + direction * step * guess, 0.0);
        let is_proved = if direction > 0.0 {
            power(bound, degree, Quick::mul_down) >= value
        } else {
            power(bound, degree, Quick::mul_up) <= value
        };
        if is_proved {
            return bound;
        }
        step *= 2.0;
    }
}

impl Interval {
    #[inline(always)]
    #[must_use]
    pub fn square<R: Rounding>(self) -> Self {
        if self.is_empty() {
            return self;
        }
        let Self { lo, hi } = self.abs();
        Self::raw(if lo == 0.0 { 0.0 } else { R::mul_down(lo, lo) }, R::mul_up(hi, hi))
    }

    #[inline]
    #[must_use]
    pub fn sqrt<R: Rounding>(self) -> Self {
        let Self { lo, hi } = self.intersect(Self::NON_NEGATIVE);
        let (low, high) = (lo.sqrt(), hi.sqrt());
        if !R::IS_TIGHT {
            return Self::raw(low - low * f64::EPSILON, high + high * f64::EPSILON);
        }
        let errs = |root: f64, square, side| root.is_normal() && compare_product(root, root, square) == side;
        Self::raw(
            if errs(low, lo, Ordering::Greater) { low.next_down() } else { low },
            if errs(high, hi, Ordering::Less) { high.next_up() } else { high },
        )
    }

    /// A whole power. Anything to the power 0 is 1.
    #[inline]
    #[must_use]
    pub fn powi<R: Rounding>(self, exponent: i32) -> Self {
        if self.is_empty() {
            self
        } else if exponent == 0 {
            Self::ONE
        } else if exponent & 1 == 0 {
            self.abs().unsigned_powi::<R>(exponent)
        } else if self.lo >= 0.0 {
            self.unsigned_powi::<R>(exponent)
        } else if self.hi <= 0.0 {
            -(-self).unsigned_powi::<R>(exponent)
        } else {
            let side = |end: f64| Self::raw(0.0, end).unsigned_powi::<R>(exponent);
            side(self.hi).hull(-side(-self.lo))
        }
    }

    #[inline]
    fn unsigned_powi<R: Rounding>(self, exponent: i32) -> Self {
        let count = exponent.unsigned_abs();
        if !R::IS_TIGHT && (1..1000).contains(&exponent) {
            let plain = |base| power(base, count, |a, b| a * b);
            if let Some(result) = Self::from_rounded(plain(self.lo), plain(self.hi), count, self.lo == 0.0) {
                return result;
            }
        }
        let product = Self::raw(power(self.lo, count, R::mul_down), power(self.hi, count, R::mul_up));
        let result = if exponent > 0 { product } else { Self::ONE.over::<R>(product) };
        // Each multiplication adds to the error, which a single call of pow does not.
        if R::IS_TIGHT && !result.is_point() {
            result.intersect(self.pow(Self::point(exponent.into())))
        } else {
            result
        }
    }

    /// From positive bounds that went through so many roundings to nearest, unless one is near the end of
    /// the floats, where errors are not relative. A lower bound of 0 is accepted if it is exact.
    #[inline]
    fn from_rounded(lo: f64, hi: f64, roundings: u32, is_zero_exact: bool) -> Option<Self> {
        let error = f64::from(roundings + 1) * f64::EPSILON;
        ((lo > 1e-200 || is_zero_exact) && hi > 1e-200 && hi < 1e300)
            .then(|| Self::raw(lo - lo * error, hi + hi * error))
    }

    /// Encloses `(x**n - c**n) / (x - c)` for `x` in this and `c` in `centre`, which lies within it, and
    /// the derivative where they meet. The exponent is not zero.
    #[must_use]
    pub fn power_slopes(self, centre: Self, exponent: i32) -> Self {
        if !(2..=32).contains(&exponent) {
            return self.powi::<Quick>(exponent - 1) * f64::from(exponent);
        }
        if self.hi <= 0.0 && self.lo < 0.0 {
            let mirrored = (-self).power_slopes(-centre, exponent);
            return if exponent & 1 == 0 { -mirrored } else { mirrored };
        }
        // The quotient is the sum of all products of n - 1 factors, which rises with both if neither is negative.
        let sum = |x: f64, c: f64| {
            (2..exponent).fold((x + c, c), |(sum, power), _| (sum * x + power * c, power * c)).0
        };
        let quick = (self.lo >= 0.0).then(|| {
            Self::from_rounded(
                sum(self.lo, centre.lo),
                sum(self.hi, centre.hi),
                2 * exponent as u32,
                centre.lo == 0.0,
            )
        });
        quick.flatten().unwrap_or_else(|| {
            let horner = |(sum, power), _| (sum * self + power * centre, power * centre);
            let derivative = self.powi::<Quick>(exponent - 1) * f64::from(exponent);
            derivative.intersect((2..exponent).fold((self + centre, centre), horner).0)
        })
    }

    /// A real power: defined for a positive base, and for 0 with a positive exponent.
    #[must_use]
    pub fn pow(self, exponent: Self) -> Self {
        let base = self.intersect(Self::NON_NEGATIVE);
        if base.is_empty() || exponent.is_empty() {
            return Self::EMPTY;
        }
        if base.hi == 0.0 {
            return if exponent.hi > 0.0 { Self::ZERO } else { Self::EMPTY };
        }
        let along = |exponent| real_power(base.lo, exponent).hull(real_power(base.hi, exponent));
        if exponent.is_point() { along(exponent.lo) } else { along(exponent.lo).hull(along(exponent.hi)) }
    }

    /// The non-negative roots of the non-negative members. The degree is at least 1.
    #[must_use]
    pub fn root(self, degree: u32) -> Self {
        let radicand = self.intersect(Self::NON_NEGATIVE);
        match degree {
            _ if radicand.is_empty() => radicand,
            1 => radicand,
            _ if degree & 1 == 0 => radicand.sqrt::<Quick>().root(degree / 2),
            _ => Self::raw(root_bound(radicand.lo, degree, -1.0), root_bound(radicand.hi, degree, 1.0)),
        }
    }
}
