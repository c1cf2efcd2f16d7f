//! The numbers of a linear program.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Neg, Sub};

use secateur_model::{Rational, rational, require};
use serde::{Deserialize, Serialize};

use super::quoted;
use crate::{Parsed, invalid};

/// A whole number is exact. A float stands for the decimal that it prints as, and may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    pub const ZERO: Self = Self::Int(0);
    pub const ONE: Self = Self::Int(1);
    pub const INFINITY: Self = Self::Float(f64::INFINITY);
    pub const NEG_INFINITY: Self = Self::Float(f64::NEG_INFINITY);
    /// From here on, a number in a file is infinite.
    const LARGE: f64 = 1e20;

    /// Also takes Fortran's exponents, as in `1.5D+2` and `1.5+2`.
    pub(crate) fn parse(text: &str) -> Parsed<Self> {
        let whole = match text.split_once('.') {
            Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
            _ => text,
        };
        if let Ok(value) = whole.parse::<i64>()
            && value != i64::MIN
        {
            return Ok(Self::Int(value));
        }
        let Some(value) = text.parse().ok().or_else(|| fortran(text)).filter(|value| !value.is_nan()) else {
            return invalid(format!("expected a number, but found {}", quoted(text)));
        };
        if value == 0.0 {
            let mut mantissa = text.bytes().skip(1).take_while(|&each| each == b'.' || each.is_ascii_digit());
            let is_zero =
                !text.starts_with(|first| ('1'..='9').contains(&first)) && mantissa.all(|each| each <= b'0');
            require!(is_zero, "the number {} is too close to 0", quoted(text));
        }
        Ok(Self::from_f64(if value.abs() >= Self::LARGE { value * f64::INFINITY } else { value }))
    }

    pub(crate) fn from_f64(value: f64) -> Self {
        if value.fract() != 0.0 || value.abs() >= 9e18 {
            Self::Float(value)
        } else if value.abs() <= 9e15 {
            Self::Int(value as i64)
        } else {
            Self::nearest(&Self::Float(value).exact())
        }
    }

    pub(crate) fn nearest(value: &Rational) -> Self {
        match i64::try_from(value.numerator()) {
            Ok(whole) if value.is_int() && whole != i64::MIN => Self::Int(whole),
            _ => {
                let float = rational::nearest(value);
                if float.fract() == 0.0 && float.abs() < 9e18 {
                    Self::Int(float as i64)
                } else {
                    Self::Float(float)
                }
            }
        }
    }

    /// Of a finite number.
    pub(crate) fn exact(self) -> Rational {
        match self {
            Self::Int(value) => value.into(),
            Self::Float(value) => rational::decimal(value),
        }
    }

    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    pub(crate) fn is_finite(self) -> bool {
        self.to_f64().is_finite()
    }

    /// Whether a file could not tell it from infinity.
    pub(crate) fn is_large(self) -> bool {
        self.to_f64().abs() >= Self::LARGE
    }

    pub(crate) fn abs(self) -> Self {
        self.max(-self)
    }

    pub(crate) fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    pub(crate) fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    pub(crate) fn floor(self) -> Self {
        match self {
            Self::Int(_) => self,
            Self::Float(value) => Self::from_f64(value.floor()),
        }
    }

    pub(crate) fn ceil(self) -> Self {
        -(-self).floor()
    }
}

fn fortran(text: &str) -> Option<f64> {
    let (mantissa, exponent) = match text.split_once(['d', 'D']) {
        Some(parts) => parts,
        None => text.split_at(text.rfind(['+', '-']).filter(|&sign| text[..sign].contains('.'))?),
    };
    format!("{mantissa}e{exponent}").parse().ok()
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.partial_cmp(b),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }
}

impl Neg for Number {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Int(value) => Self::Int(-value),
            Self::Float(value) => Self::Float(-value),
        }
    }
}

/// Adds the decimals, so that 0.1 + 0.2 is 0.3. Of two infinities, the second prevails.
impl Add for Number {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self == Self::ZERO || !other.is_finite() {
            other
        } else if other == Self::ZERO || !self.is_finite() {
            self
        } else {
            Self::nearest(&(self.exact() + other.exact()))
        }
    }
}

impl Sub for Number {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

/// The shortest text that is read as the same number.
impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) => fmt::Display::fmt(value, formatter),
            Self::Float(value) => fmt::Debug::fmt(value, formatter),
        }
    }
}
