//! A comparison of a function with zero, perhaps under a condition.

use secateur_interval::Interval;
use secateur_model::Expr;

use crate::expression::{Function, Regularity};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Eq,
    Ne,
    Le,
    Lt,
    Ge,
    Gt,
}

impl Relation {
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Le => Self::Gt,
            Self::Lt => Self::Ge,
            Self::Ge => Self::Lt,
            Self::Gt => Self::Le,
        }
    }

    /// The closed hull of the values that satisfy it.
    #[inline]
    pub fn range(self) -> Interval {
        match self {
            Self::Eq => Interval::ZERO,
            Self::Ne => Interval::ENTIRE,
            Self::Le | Self::Lt => Interval::NON_POSITIVE,
            Self::Ge | Self::Gt => Interval::NON_NEGATIVE,
        }
    }

    /// Whether some member satisfies it.
    #[inline]
    pub fn allows(self, value: Interval) -> bool {
        match self {
            Self::Eq => value.contains(0.0),
            Self::Ne => value.magnitude() > 0.0,
            Self::Le => value.lo() <= 0.0,
            Self::Lt => value.lo() < 0.0,
            Self::Ge => value.hi() >= 0.0,
            Self::Gt => value.hi() > 0.0,
        }
    }

    /// Whether it holds at every point of a box, or at none, given the function's behaviour there.
    #[inline]
    pub fn truth(self, value: Interval, regularity: Regularity) -> Option<bool> {
        if !self.allows(value) {
            Some(false)
        } else if regularity != Regularity::Partial && !self.negated().allows(value) {
            Some(true)
        } else {
            None
        }
    }
}

pub(crate) struct Constraint {
    pub function: Function,
    /// The same in Horner's form, where that differs. It can be bounded away from zero far out, where
    /// two powers would give infinity minus infinity.
    pub nested: Option<Function>,
    pub relation: Relation,
    /// The slot that says whether it holds. Without one it always must.
    pub flag: Option<u32>,
    /// The model's comparison; none for the equation that gives the objective's slot its value.
    pub source: Option<Expr>,
}

impl Constraint {
    /// Whether the solutions in a box satisfy it, if they all agree.
    #[inline]
    pub fn requirement(&self, sides: &[Interval]) -> Option<bool> {
        self.flag.map_or(Some(true), |flag| {
            let flag = sides[flag as usize];
            flag.is_point().then_some(flag.lo() > 0.0)
        })
    }

    /// What every solution in a box satisfies, provided that the function is defined on all of it.
    #[inline]
    pub fn enforced(&self, sides: &[Interval]) -> Option<Relation> {
        self.requirement(sides).map(|holds| if holds { self.relation } else { self.relation.negated() })
    }
}
