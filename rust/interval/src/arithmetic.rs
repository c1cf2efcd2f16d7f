//! The four operations, and the piecewise ones.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use crate::{Interval, Quick, Rounding, max, min};

impl Interval {
    #[inline(always)]
    #[must_use]
    pub fn plus<R: Rounding>(self, other: Self) -> Self {
        Self::raw(R::add_down(self.lo, other.lo), R::add_up(self.hi, other.hi))
    }

    #[inline(always)]
    #[must_use]
    pub fn minus<R: Rounding>(self, other: Self) -> Self {
        self.plus::<R>(-other)
    }

    #[inline(always)]
    #[must_use]
    pub fn times<R: Rounding>(self, other: Self) -> Self {
        let (Self { lo: a, hi: b }, Self { lo: c, hi: d }) = (self, other);
        if a.is_nan() || c.is_nan() {
            return Self::EMPTY;
        }
        let (low, high) = if a >= 0.0 {
            ((if c >= 0.0 { a } else { b }, c), (if d >= 0.0 { b } else { a }, d))
        } else if b <= 0.0 {
            ((if d >= 0.0 { a } else { b }, d), (if c >= 0.0 { b } else { a }, c))
        } else if c >= 0.0 {
            ((a, d), (b, d))
        } else if d <= 0.0 {
            ((b, c), (a, c))
        } else {
            let lo = min(R::mul_down(a, d), R::mul_down(b, c));
            return Self::raw(lo, max(R::mul_up(a, c), R::mul_up(b, d)));
        };
        Self::raw(R::mul_down(low.0, low.1), R::mul_up(high.0, high.1))
    }

    #[inline]
    #[must_use]
    pub fn over<R: Rounding>(self, divisor: Self) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let (Self { lo: a, hi: b }, Self { lo: c, hi: d }) =
            if divisor.hi <= 0.0 { (-self, -divisor) } else { (self, divisor) };
        if c > 0.0 {
            Self::raw(
                R::div_down(a, if a >= 0.0 { d } else { c }),
                R::div_up(b, if b >= 0.0 { c } else { d }),
            )
        } else if divisor.is_empty() || d == 0.0 {
            Self::EMPTY
        } else if self == Self::ZERO {
            Self::ZERO
        } else if c == 0.0 && a >= 0.0 {
            Self::raw(R::div_down(a, d), f64::INFINITY)
        } else if c == 0.0 && b <= 0.0 {
            Self::raw(f64::NEG_INFINITY, R::div_up(b, d))
        } else {
            Self::ENTIRE
        }
    }

    #[inline]
    #[must_use]
    pub fn abs(self) -> Self {
        Self::raw(self.mignitude(), self.magnitude())
    }

    #[must_use]
    pub fn min(self, other: Self) -> Self {
        if self.is_empty() { self } else { Self::raw(min(self.lo, other.lo), min(self.hi, other.hi)) }
    }

    #[must_use]
    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }

    #[must_use]
    pub fn sign(self) -> Self {
        let sign = |value: f64| if value == 0.0 { 0.0 } else { value.signum() };
        Self::raw(sign(self.lo), sign(self.hi))
    }

    #[must_use]
    pub fn floor(self) -> Self {
        Self::raw(self.lo.floor(), self.hi.floor())
    }

    #[must_use]
    pub fn ceil(self) -> Self {
        Self::raw(self.lo.ceil(), self.hi.ceil())
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self::raw(-self.hi, -self.lo)
    }
}

macro_rules! quick_operator {
    ($operator:ident, $name:ident, $method:ident) => {
        impl $operator for Interval {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: Self) -> Self {
                self.$method::<Quick>(other)
            }
        }
    };
}

quick_operator!(Add, add, plus);
quick_operator!(Sub, sub, minus);
quick_operator!(Mul, mul, times);
quick_operator!(Div, div, over);

impl AddAssign for Interval {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// The factor must be finite.
impl Mul<f64> for Interval {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        if self.is_empty() {
            return self;
        }
        let (low, high) = if factor >= 0.0 { (self.lo, self.hi) } else { (self.hi, self.lo) };
        Self::raw(Quick::mul_down(low, factor), Quick::mul_up(high, factor))
    }
}
