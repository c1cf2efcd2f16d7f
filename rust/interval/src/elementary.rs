//! Monotone elementary functions. Each bound is `pxfm`'s value, taken to be within one ulp, stepped outward.

use crate::Interval;

impl Interval {
    /// The image under an increasing function, whose value at `exact.0` is exactly `exact.1`.
    #[inline]
    fn increasing(self, function: impl Fn(f64) -> f64, exact: (f64, f64)) -> Self {
        if self.is_empty() {
            return self;
        }
        let low = function(self.lo);
        let high = if self.is_point() { low } else { function(self.hi) };
        let (mut lo, mut hi) = (low.next_down(), high.next_up());
        if self.lo >= exact.0 {
            lo = lo.max(exact.1);
        }
        if self.hi <= exact.0 {
            hi = hi.min(exact.1);
        }
        Self::raw(lo, hi)
    }

    #[must_use]
    pub fn exp(self) -> Self {
        self.increasing(pxfm::f_exp, (0.0, 1.0)).intersect(Self::NON_NEGATIVE)
    }

    #[must_use]
    pub fn log(self) -> Self {
        if self.hi > 0.0 {
            self.intersect(Self::NON_NEGATIVE).increasing(pxfm::f_log, (1.0, 0.0))
        } else {
            Self::EMPTY
        }
    }

    #[must_use]
    pub fn asin(self) -> Self {
        self.intersect(Self::UNIT).increasing(pxfm::f_asin, (0.0, 0.0))
    }

    #[must_use]
    pub fn acos(self) -> Self {
        (-self).intersect(Self::UNIT).increasing(|value| pxfm::f_acos(-value), (-1.0, 0.0))
    }

    #[must_use]
    pub fn atan(self) -> Self {
        self.increasing(pxfm::f_atan, (0.0, 0.0))
    }

    #[must_use]
    pub fn sinh(self) -> Self {
        self.increasing(pxfm::f_sinh, (0.0, 0.0))
    }

    #[must_use]
    pub fn cosh(self) -> Self {
        self.abs().increasing(pxfm::f_cosh, (0.0, 1.0))
    }

    #[must_use]
    pub fn tanh(self) -> Self {
        self.increasing(pxfm::f_tanh, (0.0, 0.0)).intersect(Self::UNIT)
    }

    #[must_use]
    pub fn asinh(self) -> Self {
        self.increasing(pxfm::f_asinh, (0.0, 0.0))
    }

    #[must_use]
    pub fn acosh(self) -> Self {
        self.intersect(Self::raw(1.0, f64::INFINITY)).increasing(pxfm::f_acosh, (1.0, 0.0))
    }

    #[must_use]
    pub fn atanh(self) -> Self {
        if self.lo < 1.0 && self.hi > -1.0 {
            self.intersect(Self::UNIT).increasing(pxfm::f_atanh, (0.0, 0.0))
        } else {
            Self::EMPTY
        }
    }
}
