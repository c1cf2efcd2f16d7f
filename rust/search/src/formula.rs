//! The expressions of the search language, which read the state of the search when they are reached.

use std::cmp::Ordering;

use serde::Deserialize;

/// Conditions are 0 and 1. An integer that overflows becomes a float.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(untagged)]
pub enum Number {
    Int(i64),
    Float(f64),
}

impl Number {
    #[inline]
    pub fn float(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    /// Rounds down, and saturates beyond every domain.
    #[inline]
    pub fn floor(self) -> i64 {
        match self {
            Self::Int(value) => value,
            Self::Float(value) => value.floor() as i64,
        }
        .clamp(-(1 << 62), 1 << 62)
    }

    #[inline]
    pub fn ceil(self) -> i64 {
        match self {
            Self::Int(_) => self.floor(),
            Self::Float(value) => Self::Float(value.ceil()).floor(),
        }
    }

    #[inline]
    pub fn is_true(self) -> bool {
        match self {
            Self::Int(value) => value != 0,
            Self::Float(value) => value != 0.0,
        }
    }

    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.cmp(&b),
            // Adding 0 makes the two zeros equal.
            _ => (self.float() + 0.0).total_cmp(&(other.float() + 0.0)),
        }
    }
}

impl From<bool> for Number {
    #[inline]
    fn from(truth: bool) -> Self {
        Self::Int(truth.into())
    }
}

/// A member of one of the arrays in `Tables`.
#[derive(Clone, Debug, Deserialize)]
pub struct Reference {
    pub array: u32,
    pub index: Formula,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Property {
    Lower,
    Upper,
    Size,
    IsFixed,
    /// An error unless the variable is fixed.
    Value,
    /// The lower of the two middle values, if their number is even.
    Median,
    /// The gap between the two smallest values.
    Regret,
    Degree,
    /// The degree plus the failures of the variable's propagators.
    WeightedDegree,
    RandomValue,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Statistic {
    Nodes,
    Backtracks,
    Failures,
    Seconds,
    SecondsLeft,
    /// Whether the latest round that ended was cut by nothing but what it froze.
    WasExhausted,
    /// Uniform in `0..1`.
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Unary {
    Neg,
    Abs,
    Not,
    Floor,
    Exp,
    Log,
    /// 1, 1, 2, 1, 1, 2, 4, ... counted from 0.
    Luby,
}

/// With Python's meaning. `And` and `Or` read their right side only if they need it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    FloorDiv,
    Mod,
    Pow,
    Min,
    Max,
    Eq,
    Ne,
    Lt,
    Le,
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Aggregate {
    Min,
    Max,
    Sum,
}

#[derive(Clone, Debug, Deserialize)]
pub enum Formula {
    Constant(Number),
    Register(u32),
    /// A member of an array of numbers.
    Lookup(Box<Reference>),
    Cell(Box<Reference>),
    Property(Property, Box<Reference>),
    Contains(Box<(Reference, Formula)>),
    /// The least value of a variable that is at least the given one, or infinity.
    NextValue(Box<(Reference, Formula)>),
    /// A variable's value in a slot's solution. Without a slot, it is the best of the enclosing goal.
    Recorded(Option<u32>, Box<Reference>),
    /// How many solutions a slot has received since it was last empty.
    Found(Option<u32>),
    /// The objective's value in a slot's solution, and the same with the sign that makes less better.
    Objective(Option<u32>),
    Cost(Option<u32>),
    Statistic(Statistic),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<[Formula; 2]>),
    IfThenElse(Box<[Formula; 3]>),
    /// Binds the register to each of `0..count`. The parts are a filter, the value, and the default.
    Aggregate {
        op: Aggregate,
        register: u32,
        count: u32,
        parts: Box<[Formula; 3]>,
    },
    /// One of `Search::heuristics`, on an array of variables.
    Score {
        heuristic: u32,
        array: u32,
        arguments: Vec<Formula>,
    },
    /// Asks the problem's `DynamicModel`.
    Ask(Box<crate::Request>),
}

impl From<i64> for Formula {
    fn from(value: i64) -> Self {
        Self::Constant(Number::Int(value))
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self::Constant(Number::Float(value))
    }
}

impl Formula {
    #[must_use]
    pub fn with(self, op: Binary, right: impl Into<Formula>) -> Self {
        Self::Binary(op, Box::new([self, right.into()]))
    }

    #[must_use]
    pub fn apply(self, op: Unary) -> Self {
        Self::Unary(op, Box::new(self))
    }
}

impl Reference {
    pub fn read(&self, property: Property) -> Formula {
        Formula::Property(property, Box::new(self.clone()))
    }
}

pub(crate) fn luby(index: u64) -> u64 {
    let mut place = index + 1;
    while !(place + 1).is_power_of_two() {
        place -= (1 << place.ilog2()) - 1;
    }
    place.div_ceil(2)
}

impl Unary {
    pub(crate) fn apply(self, operand: Number) -> Number {
        match (self, operand) {
            (Self::Not, _) => (!operand.is_true()).into(),
            (Self::Neg, Number::Int(value)) => Number::Int(value.saturating_neg()),
            (Self::Abs, Number::Int(value)) => Number::Int(value.saturating_abs()),
            (Self::Neg, _) => Number::Float(-operand.float()),
            (Self::Abs, _) => Number::Float(operand.float().abs()),
            (Self::Floor, _) => Number::Int(operand.floor()),
            (Self::Exp, _) => Number::Float(operand.float().exp()),
            (Self::Log, _) => Number::Float(operand.float().ln()),
            (Self::Luby, _) => Number::Int(luby(operand.floor().max(0) as u64) as i64),
        }
    }
}

impl Binary {
    /// Nothing for a division by zero.
    #[inline]
    pub(crate) fn apply(self, left: Number, right: Number) -> Option<Number> {
        Some(match self {
            Self::Eq => left.compare(right).is_eq().into(),
            Self::Ne => left.compare(right).is_ne().into(),
            Self::Lt => left.compare(right).is_lt().into(),
            Self::Le => left.compare(right).is_le().into(),
            Self::Min | Self::Max if left.compare(right).is_le() == (self == Self::Min) => left,
            Self::Min | Self::Max => right,
            Self::And | Self::Or => right.is_true().into(),
            Self::Div | Self::FloorDiv | Self::Mod if !right.is_true() => return None,
            _ => match self.on_integers(left, right) {
                Some(value) => Number::Int(value),
                None => Number::Float(self.on_floats(left.float(), right.float())),
            },
        })
    }

    #[inline]
    fn on_integers(self, left: Number, right: Number) -> Option<i64> {
        let (Number::Int(a), Number::Int(b)) = (left, right) else { return None };
        let rounds_up = |remainder: i64| remainder != 0 && (a < 0) != (b < 0);
        match self {
            Self::Add => a.checked_add(b),
            Self::Sub => a.checked_sub(b),
            Self::Mul => a.checked_mul(b),
            Self::FloorDiv => Some(a.checked_div(b)? - i64::from(rounds_up(a % b))),
            Self::Mod => {
                a.checked_rem(b).map(|remainder| remainder + if rounds_up(remainder) { b } else { 0 })
            }
            Self::Pow => a.checked_pow(b.try_into().ok()?),
            _ => None,
        }
    }

    #[inline]
    fn on_floats(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::FloorDiv => (a / b).floor(),
            Self::Mod => a - b * (a / b).floor(),
            Self::Pow => a.powf(b),
            _ => a / b,
        }
    }
}
