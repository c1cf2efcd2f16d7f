use std::fmt;
use std::ops::{Add, Neg, Not, Sub};

/// A variable or its negation. An upper bound of `x` is a lower bound of `-x`, so there is one kind of bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub(crate) u32);

impl Var {
    /// Fixed at 0 in every engine; constants are views of it.
    pub const ZERO: Var = Var(0);

    /// The variable that was created `index`-th.
    pub fn at(index: usize) -> Var {
        Var(index as u32 * 2)
    }

    /// The same for a variable and its negation.
    #[inline]
    pub fn index(self) -> usize {
        self.slot() / 2
    }

    #[inline]
    pub(crate) fn slot(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline]
    pub fn positive(self) -> Var {
        Var(self.0 & !1)
    }

    /// Converts between a value of this variable and the same state of the positive one.
    #[inline]
    pub(crate) fn orient(self, value: i64) -> i64 {
        if self.is_negated() { -value } else { value }
    }
}

impl Neg for Var {
    type Output = Var;

    #[inline]
    fn neg(self) -> Var {
        Var(self.0 ^ 1)
    }
}

/// Brings a computed bound into a range that lies beyond every domain, yet is safe to offset and negate.
#[inline]
pub fn saturate(value: i128) -> i64 {
    value.clamp(-(1 << 62), 1 << 62) as i64
}

/// `var + offset`. Propagators work on views, so that `x + 3`, `-x` and constants need no variable.
/// Its values, and those of its variable, lie within ±2^60.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct View {
    pub var: Var,
    pub offset: i64,
}

impl View {
    pub const fn constant(value: i64) -> View {
        View { var: Var::ZERO, offset: value }
    }

    #[inline]
    pub fn at_least(self, value: i64) -> Atom {
        Atom::new(self.var, Relation::AtLeast, value - self.offset)
    }

    #[inline]
    pub fn at_most(self, value: i64) -> Atom {
        (-self).at_least(-value)
    }

    #[inline]
    pub fn equals(self, value: i64) -> Atom {
        Atom::new(self.var.positive(), Relation::Equal, self.var.orient(value - self.offset))
    }

    #[inline]
    pub fn differs(self, value: i64) -> Atom {
        Atom::new(self.var.positive(), Relation::NotEqual, self.var.orient(value - self.offset))
    }

    /// The value of this view that an `Equal` or `NotEqual` atom on its variable speaks of.
    #[inline]
    pub fn value_in(self, atom: Atom) -> i64 {
        self.var.orient(atom.value) + self.offset
    }
}

impl From<Var> for View {
    #[inline]
    fn from(var: Var) -> View {
        View { var, offset: 0 }
    }
}

impl Neg for View {
    type Output = View;

    #[inline]
    fn neg(self) -> View {
        View { var: -self.var, offset: -self.offset }
    }
}

impl Add<i64> for View {
    type Output = View;

    #[inline]
    fn add(self, shift: i64) -> View {
        View { var: self.var, offset: self.offset + shift }
    }
}

impl Sub<i64> for View {
    type Output = View;

    #[inline]
    fn sub(self, shift: i64) -> View {
        View { var: self.var, offset: self.offset - shift }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Relation {
    AtLeast,
    Equal,
    NotEqual,
}

/// A fact about one variable. The variable of an equality or disequality is never negated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom {
    pub var: Var,
    pub relation: Relation,
    pub value: i64,
}

impl Atom {
    pub const TRUE: Atom = Atom::new(Var(1), Relation::AtLeast, 0);
    pub const FALSE: Atom = Atom::new(Var(0), Relation::AtLeast, 1);

    #[inline]
    pub(crate) const fn new(var: Var, relation: Relation, value: i64) -> Atom {
        Atom { var, relation, value }
    }

    #[inline]
    pub const fn at_least(var: Var, value: i64) -> Atom {
        Atom::new(var, Relation::AtLeast, value)
    }

    /// Whether it holds when the positive variable takes this value.
    pub fn holds_for(self, value: i64) -> bool {
        match self.relation {
            Relation::AtLeast => self.var.orient(value) >= self.value,
            Relation::Equal => value == self.value,
            Relation::NotEqual => value != self.value,
        }
    }
}

impl From<bool> for Atom {
    fn from(truth: bool) -> Atom {
        if truth { Atom::TRUE } else { Atom::FALSE }
    }
}

impl Not for Atom {
    type Output = Atom;

    #[inline]
    fn not(self) -> Atom {
        match self.relation {
            Relation::AtLeast => Atom::at_least(-self.var, 1 - self.value),
            Relation::Equal => Atom { relation: Relation::NotEqual, ..self },
            Relation::NotEqual => Atom { relation: Relation::Equal, ..self },
        }
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbol = match self.relation {
            Relation::AtLeast if self.var.is_negated() => "<=",
            Relation::AtLeast => ">=",
            Relation::Equal => "==",
            Relation::NotEqual => "!=",
        };
        write!(formatter, "x{} {symbol} {}", self.var.index(), self.var.orient(self.value))
    }
}

/// "This 0/1 variable is 1", or the negation of that, in four bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BoolLiteral(pub(crate) Var);

impl BoolLiteral {
    pub const TRUE: BoolLiteral = BoolLiteral(Var(1));

    /// The atom as a flag. The caller vouches that its variable lies within 0..=1.
    pub fn of(atom: Atom) -> Option<BoolLiteral> {
        (BoolLiteral(atom.var).atom() == atom).then_some(BoolLiteral(atom.var))
    }

    #[inline]
    pub fn atom(self) -> Atom {
        Atom::at_least(self.0, i64::from(!self.0.is_negated()))
    }

    /// 1 when the flag holds and 0 otherwise.
    #[inline]
    pub fn view(self) -> View {
        View { var: self.0, offset: self.0.is_negated().into() }
    }
}

impl Not for BoolLiteral {
    type Output = BoolLiteral;

    #[inline]
    fn not(self) -> BoolLiteral {
        BoolLiteral(-self.0)
    }
}
