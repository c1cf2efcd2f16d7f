//! Interval arithmetic with outward rounding, computed in round-to-nearest.
//!
//! Operations follow the set-based flavour of IEEE 1788: the result encloses the image of the points
//! at which the operation is defined. The operators are quick and up to two ulp wider than needed at
//! each end; the methods that take `Tight` as their `Rounding` give the narrowest result.

mod arithmetic;
mod decimal;
mod elementary;
mod mode;
mod power;
mod reverse;
mod rounding;
mod trigonometry;

pub use mode::NearestMode;
pub use rounding::{Quick, Rounding, Tight};

/// A closed set of reals, possibly unbounded or empty. The empty set has NaN for both bounds.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    lo: f64,
    hi: f64,
}

/// One instruction, unlike `f64::min`. Returns `b` if either is NaN.
#[inline(always)]
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl PartialEq for Interval {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.lo == other.lo && self.hi == other.hi) || (self.is_empty() && other.is_empty())
    }
}

impl Interval {
    pub const EMPTY: Self = Self::raw(f64::NAN, f64::NAN);
    pub const ENTIRE: Self = Self::raw(f64::NEG_INFINITY, f64::INFINITY);
    pub const NON_NEGATIVE: Self = Self::raw(0.0, f64::INFINITY);
    pub const NON_POSITIVE: Self = Self::raw(f64::NEG_INFINITY, 0.0);
    pub const ZERO: Self = Self::raw(0.0, 0.0);
    pub const ONE: Self = Self::raw(1.0, 1.0);
    /// From -1 to 1.
    pub const UNIT: Self = Self::raw(-1.0, 1.0);
    pub const PI: Self = Self::raw(std::f64::consts::PI, std::f64::consts::PI.next_up());
    pub const HALF_PI: Self = Self::raw(Self::PI.lo / 2.0, Self::PI.hi / 2.0);

    #[inline(always)]
    const fn raw(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    /// Empty unless some real lies between the bounds.
    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY { Self::raw(lo, hi) } else { Self::EMPTY }
    }

    /// The value must be finite.
    #[inline]
    pub const fn point(value: f64) -> Self {
        debug_assert!(value.is_finite());
        Self::raw(value, value)
    }

    /// The narrowest enclosure of an integer.
    pub fn from_integer(value: i128) -> Self {
        let nearest = value as f64;
        match (nearest as i128).cmp(&value) {
            std::cmp::Ordering::Less => Self::raw(nearest, nearest.next_up()),
            std::cmp::Ordering::Equal if value != i128::MAX => Self::point(nearest),
            _ => Self::raw(nearest.next_down(), nearest),
        }
    }

    #[inline(always)]
    pub const fn lo(self) -> f64 {
        self.lo
    }

    #[inline(always)]
    pub const fn hi(self) -> f64 {
        self.hi
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.lo.is_nan()
    }

    #[inline]
    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    /// False for the empty set.
    #[inline]
    pub fn is_bounded(self) -> bool {
        self.lo > f64::NEG_INFINITY && self.hi < f64::INFINITY
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Whether this is not empty, and lies in `other`.
    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    /// Whether this is not empty, and lies in `other` without touching its ends.
    #[inline]
    pub fn is_strictly_within(self, other: Self) -> bool {
        other.lo < self.lo && self.hi < other.hi
    }

    #[inline]
    pub fn meets(self, other: Self) -> bool {
        self.lo <= other.hi && other.lo <= self.hi
    }

    #[inline]
    #[must_use]
    pub fn intersect(self, other: Self) -> Self {
        if self.meets(other) {
            Self::raw(max(self.lo, other.lo), min(self.hi, other.hi))
        } else {
            Self::EMPTY
        }
    }

    #[inline]
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        if other.is_empty() { self } else { Self::raw(min(self.lo, other.lo), max(self.hi, other.hi)) }
    }

    /// Rounded to nearest, so for heuristics only.
    #[inline]
    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// Never less than the true width.
    pub fn width_up(self) -> f64 {
        Tight::add_up(self.hi, -self.lo)
    }

    /// A finite member near the middle: 0 for the whole line, the largest float for half of it.
    #[inline]
    pub fn mid(self) -> f64 {
        let middle = 0.5 * (self.lo + self.hi);
        if middle.is_finite() || self.is_empty() {
            middle
        } else if self == Self::ENTIRE {
            0.0
        } else {
            (0.5 * self.lo + 0.5 * self.hi).clamp(f64::MIN, f64::MAX)
        }
    }

    /// The greatest absolute value.
    #[inline]
    pub fn magnitude(self) -> f64 {
        max(-self.lo, self.hi)
    }

    /// The least absolute value.
    #[inline]
    pub fn mignitude(self) -> f64 {
        max(0.0, max(self.lo, -self.hi))
    }

    /// One float wider at each end.
    #[must_use]
    pub fn widened(self) -> Self {
        Self::raw(self.lo.next_down(), self.hi.next_up())
    }

    /// The hull of the integers in it.
    #[inline]
    #[must_use]
    pub fn integers(self) -> Self {
        Self::new(self.lo.ceil(), self.hi.floor())
    }

    /// The member with the fewest binary digits, which is the likeliest to be an exact solution.
    pub fn simplest(self) -> f64 {
        if self.contains(0.0) {
            return 0.0;
        }
        let (near, far) = (self.mignitude().to_bits(), self.magnitude().min(f64::MAX).to_bits());
        let differing = u64::BITS - (near.saturating_sub(1) ^ far).leading_zeros();
        let shift = differing.saturating_sub(1);
        f64::from_bits(far >> shift << shift).copysign(self.lo)
    }
}
