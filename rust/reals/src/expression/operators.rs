//! What each operation does to intervals: forward, backward, and to slopes.

use secateur_interval::{Interval, Quick, Rounding};
use secateur_model::RealFunction::{self, *};

/// How an expression behaves on a whole box, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Regularity {
    /// Lipschitz, so that slopes bound its changes.
    Smooth,
    Defined,
    /// Perhaps undefined somewhere.
    Partial,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Abs,
    Square,
    Power(i32),
    Real(RealFunction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Mul,
    Div,
    Pow,
    /// The exponent is an integer expression, so the base may be negative.
    WholePow,
    Atan2,
    Min,
    Max,
}

/// The image of an interval under a function of the model.
pub fn apply_function<R: Rounding>(function: RealFunction, x: Interval) -> Interval {
    match function {
        Sqrt => x.sqrt::<R>(),
        Exp => x.exp(),
        Log => x.log(),
        Sin => x.sin(),
        Cos => x.cos(),
        Tan => x.tan(),
        Asin => x.asin(),
        Acos => x.acos(),
        Atan => x.atan(),
        Sinh => x.sinh(),
        Cosh => x.cosh(),
        Tanh => x.tanh(),
        Asinh => x.asinh(),
        Acosh => x.acosh(),
        Atanh => x.atanh(),
        Sign => x.sign(),
        Floor => x.floor(),
        Ceil => x.ceil(),
    }
}

fn at_least(bound: f64) -> Interval {
    Interval::new(bound, f64::INFINITY)
}

fn graded(is_smooth: bool, is_defined: bool) -> Regularity {
    match (is_smooth, is_defined) {
        (_, false) => Regularity::Partial,
        (true, true) => Regularity::Smooth,
        (false, true) => Regularity::Defined,
    }
}

/// The least number whose arctangent can be `angle` or more.
fn least_tangent(angle: f64) -> f64 {
    if angle < -Interval::HALF_PI.lo() {
        f64::NEG_INFINITY
    } else if angle > Interval::HALF_PI.lo() {
        f64::INFINITY
    } else {
        Interval::point(angle).tan().lo()
    }
}

/// An operand and the result, over the box and at the centre that slopes start from.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub range: Interval,
    pub centre: Interval,
}

/// Every slope up to that of the chord from the centre to the point `(end, value)`, if there is one.
fn up_to_chord(x: Pair, end: f64, value: f64, centre_value: Interval) -> Interval {
    if end.is_finite() && value.is_finite() && !x.centre.contains(end) {
        (Interval::point(value) - centre_value) / (Interval::point(end) - x.centre) + Interval::NON_POSITIVE
    } else {
        Interval::ENTIRE
    }
}

impl Unary {
    pub fn is_always_smooth(self) -> bool {
        self.regularity(Interval::ENTIRE, Interval::ENTIRE) == Regularity::Smooth
    }

    #[inline]
    pub fn value<R: Rounding>(self, x: Interval) -> Interval {
        match self {
            Self::Abs => x.abs(),
            Self::Square => x.square::<R>(),
            Self::Power(exponent) => x.powi::<R>(exponent),
            Self::Real(function) => apply_function::<R>(function, x),
        }
    }

    pub fn regularity(self, x: Interval, value: Interval) -> Regularity {
        match self {
            Self::Power(exponent) if exponent < 0 => graded(true, !x.contains(0.0)),
            Self::Real(Sqrt) => graded(x.lo() > 0.0 || value.is_point(), x.lo() >= 0.0),
            Self::Real(Log) => graded(true, x.lo() > 0.0),
            Self::Real(Tan) => graded(true, value.is_bounded()),
            Self::Real(Asin | Acos) => graded(x.magnitude() < 1.0, x.magnitude() <= 1.0),
            Self::Real(Acosh) => graded(x.lo() > 1.0, x.lo() >= 1.0),
            Self::Real(Atanh) => graded(true, x.magnitude() < 1.0),
            Self::Real(Sign | Floor | Ceil) => graded(value.is_point(), true),
            _ => Regularity::Smooth,
        }
    }

    /// Encloses the members of `x` that give `result`.
    #[inline]
    pub fn operand(self, x: Interval, result: Interval) -> Interval {
        match self {
            Self::Abs => x.abs_rev(result),
            Self::Square => x.square_rev(result),
            Self::Power(exponent) => x.powi_rev(exponent, result),
            Self::Real(function) => match function {
                Sqrt => result.square::<Quick>(),
                Exp => result.log(),
                Log => result.exp(),
                Sin => x.sin_rev(result),
                Cos => x.cos_rev(result),
                Tan => x.tan_rev(result),
                Asin => result.sin(),
                Acos => result.cos(),
                Atan => Interval::new(least_tangent(result.lo()), -least_tangent(-result.hi())),
                Sinh => result.asinh(),
                Cosh => x.cosh_rev(result),
                Tanh => result.atanh(),
                Asinh => result.sinh(),
                Acosh => result.cosh(),
                Atanh => result.tanh(),
                Sign => {
                    let side = |sign: f64, half| if result.contains(sign) { half } else { Interval::EMPTY };
                    let signed = side(-1.0, Interval::NON_POSITIVE).hull(side(1.0, Interval::NON_NEGATIVE));
                    signed.hull(side(0.0, Interval::ZERO))
                }
                Floor => result.integers() + Interval::new(0.0, 1.0),
                Ceil => result.integers() - Interval::new(0.0, 1.0),
            },
        }
    }

    /// Encloses the difference quotients between the centre and any member. Needs `Smooth`.
    pub fn slope(self, x: Pair, value: Pair) -> Interval {
        const ONE: Interval = Interval::ONE;
        let square = || x.range.square::<Quick>();
        match self {
            Self::Abs if x.range.lo() >= 0.0 => ONE,
            Self::Abs if x.range.hi() <= 0.0 => -ONE,
            Self::Abs => Interval::UNIT,
            Self::Square => x.range + x.centre,
            Self::Power(0) => Interval::ZERO,
            Self::Power(exponent) => x.range.power_slopes(x.centre, exponent),
            Self::Real(function) => match function {
                Sqrt if value.range == Interval::ZERO => Interval::ZERO,
                Sqrt => ONE / (value.range + value.centre),
                // The steepest chord of these two runs to the end where they are steepest.
                Exp => value.range.intersect(up_to_chord(x, x.range.hi(), value.range.hi(), value.centre)),
                Log => {
                    (ONE / x.range).intersect(up_to_chord(x, x.range.lo(), value.range.lo(), value.centre))
                }
                Sin => x.range.cos(),
                Cos => -x.range.sin(),
                Tan => ONE + value.range.square::<Quick>(),
                Asin => ONE / (ONE - square()).sqrt::<Quick>(),
                Acos => -ONE / (ONE - square()).sqrt::<Quick>(),
                Atan => ONE / (ONE + square()),
                Sinh => x.range.cosh(),
                Cosh => x.range.sinh(),
                Tanh => ONE - value.range.square::<Quick>(),
                Asinh => ONE / (square() + ONE).sqrt::<Quick>(),
                Acosh => ONE / (square() - ONE).sqrt::<Quick>(),
                Atanh => ONE / (ONE - square()),
                Sign | Floor | Ceil => Interval::ZERO,
            },
        }
    }
}

/// The exponent, if it is known and small.
pub(crate) fn whole(exponent: Interval) -> Option<i32> {
    let is_whole = exponent.is_point() && exponent.lo().fract() == 0.0 && exponent.magnitude() < 1e9;
    is_whole.then(|| exponent.lo() as i32)
}

impl Binary {
    pub fn is_always_smooth(self) -> bool {
        matches!(self, Self::Mul | Self::Min | Self::Max)
    }

    #[inline]
    pub fn value<R: Rounding>(self, a: Interval, b: Interval) -> Interval {
        match self {
            Self::Mul => a.times::<R>(b),
            Self::Div => a.over::<R>(b),
            Self::Pow => a.pow(b),
            Self::WholePow => match whole(b.integers()) {
                Some(exponent) => a.powi::<R>(exponent),
                None if a.lo() > 0.0 || a.is_empty() => a.pow(b),
                None => {
                    let size = a.abs().pow(b).hull(Interval::ONE);
                    size.hull(-size)
                }
            },
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }

    pub fn regularity(self, a: Interval, b: Interval) -> Regularity {
        match self {
            Self::Mul | Self::Min | Self::Max => Regularity::Smooth,
            Self::Div => graded(true, !b.contains(0.0)),
            Self::Pow => graded(a.lo() > 0.0, a.lo() > 0.0 || (a.lo() == 0.0 && b.lo() > 0.0)),
            Self::WholePow => graded(whole(b.integers()).is_some(), b.lo() >= 0.0 || !a.contains(0.0)),
            Self::Atan2 => {
                let spans_cut = a.lo() < 0.0 && a.hi() >= 0.0 && b.lo() < 0.0;
                graded(!spans_cut, !(a.contains(0.0) && b.contains(0.0)))
            }
        }
    }

    #[inline]
    pub fn operands(self, a: Interval, b: Interval, result: Interval) -> (Interval, Interval) {
        match self {
            Self::Mul => {
                let a = a.mul_rev(b, result);
                (a, b.mul_rev(a, result))
            }
            Self::Div => {
                let a = a.intersect(result * b);
                (a, b.mul_rev(result, a))
            }
            Self::Pow => {
                let a = a.pow_base_rev(b, result);
                (a, if b.is_point() { b } else { b.pow_exponent_rev(a, result) })
            }
            Self::WholePow => match whole(b.integers()) {
                Some(exponent) => (a.powi_rev(exponent, result), b),
                None if a.lo() > 0.0 => Self::Pow.operands(a, b, result),
                None => (a, b),
            },
            Self::Atan2 => Interval::atan2_rev(a, b, result),
            Self::Min => {
                let given =
                    |other: Interval| if other.lo() > result.hi() { result } else { at_least(result.lo()) };
                (given(b), given(a))
            }
            Self::Max => {
                let (a, b) = Self::Min.operands(-a, -b, -result);
                (-a, -b)
            }
        }
    }

    /// The slopes with respect to both operands. Needs `Smooth`.
    #[inline]
    pub fn slopes(self, a: Pair, b: Pair, value: Pair) -> (Interval, Interval) {
        let choice = |first: bool, second: bool| match (first, second) {
            (true, _) => (Interval::ONE, Interval::ZERO),
            (_, true) => (Interval::ZERO, Interval::ONE),
            _ => (Interval::new(0.0, 1.0), Interval::new(0.0, 1.0)),
        };
        match self {
            Self::Mul => (b.range, a.centre),
            Self::Div => (Interval::ONE / b.range, -value.centre / b.range),
            Self::Pow => (b.range * a.range.pow(b.range - Interval::ONE), value.range * a.range.log()),
            Self::WholePow => (
                whole(b.range.integers()).map_or(Interval::ENTIRE, |n| Unary::Power(n).slope(a, value)),
                Interval::ZERO,
            ),
            Self::Atan2 => {
                let norm = a.range.square::<Quick>() + b.range.square::<Quick>();
                (b.range / norm, -a.range / norm)
            }
            Self::Min => choice(a.range.hi() <= b.range.lo(), b.range.hi() <= a.range.lo()),
            Self::Max => choice(a.range.lo() >= b.range.hi(), b.range.lo() >= a.range.hi()),
        }
    }
}
