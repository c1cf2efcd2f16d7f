//! What real expressions mean where their values are fractions. Nothing here is shared with the compiler.

use rustc_hash::FxHashMap;

use crate::rational::{self, Rational};
use crate::{BinaryOp, Expr, Kind, Model, ModelError, NaryOp, Node, RealFunction, UnaryOp, Value, require};

/// No power may have more bits.
const LONGEST_POWER: usize = 1 << 22;

/// A value for each variable. Both lists are by variable; that of the reals may be empty if there are none.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub integers: &'a [i64],
    pub reals: &'a [Rational],
}

/// Whether a condition may be taken as false, and as true, when comparisons have a tolerance.
pub(crate) type Readings = [bool; 2];

impl Model {
    /// Whether a node is a real number, or a comparison of one.
    #[inline]
    pub fn reads_reals(&self, expr: Expr) -> bool {
        let is_real = |expr| self.kind(expr) == Kind::Real;
        is_real(expr)
            || matches!(self.node(expr), Node::Binary(_, left, right) if is_real(left) || is_real(right))
    }

    /// The value of a node that `reads_reals`, from those of its operands. Nothing if it is undefined.
    pub(crate) fn evaluate_real_node(
        &self,
        expr: Expr,
        reals: &[Rational],
        known: impl Fn(Expr) -> Option<Rational>,
    ) -> Result<Option<Rational>, ModelError> {
        let irrational = || ModelError::Nonlinear(format!("{} has no exact value", self.display(expr)));
        Ok(match self.node(expr) {
            Node::Float(value) => Some(rational::decimal(value)),
            Node::Var(var) => {
                require!(var.index() < reals.len(), "{} has no value in this solution", self.display(expr));
                Some(reals[var.index()].clone())
            }
            Node::Unary(op, operand) => match (op, known(operand)) {
                (_, None) => None,
                (UnaryOp::Neg, Some(value)) => Some(-value),
                (UnaryOp::Abs, Some(value)) => Some(rational::magnitude(&value)),
                (UnaryOp::Real(RealFunction::Floor), Some(value)) => Some(value.floor().into()),
                (UnaryOp::Real(RealFunction::Ceil), Some(value)) => Some(value.ceil().into()),
                (UnaryOp::Real(RealFunction::Sign), Some(value)) => Some(value.signum()),
                _ => return Err(irrational()),
            },
            // Most terms of a large linear model are 0, and reading a decimal takes time.
            Node::Binary(BinaryOp::Mul, left, right) if let Node::Float(factor) = self.node(left) => {
                known(right)
                    .map(|value| if value.is_zero() { value } else { value * rational::decimal(factor) })
            }
            Node::Binary(op, left, right) => match (op, known(left).zip(known(right))) {
                (_, None) => op.is_comparison().then_some(Rational::ZERO),
                (BinaryOp::Add, Some((a, b))) => Some(a + b),
                (BinaryOp::Sub, Some((a, b))) => Some(a - b),
                (BinaryOp::Mul, Some((a, b))) => Some(a * b),
                (BinaryOp::Div, Some((a, b))) => (!b.is_zero()).then(|| a / b),
                (BinaryOp::Eq, Some((a, b))) => Some(u8::from(a == b).into()),
                (BinaryOp::Ne, Some((a, b))) => Some(u8::from(a != b).into()),
                (BinaryOp::Le, Some((a, b))) => Some(u8::from(a <= b).into()),
                (BinaryOp::Lt, Some((a, b))) => Some(u8::from(a < b).into()),
                (BinaryOp::Pow, Some((a, b))) if b.is_int() => {
                    let is_short =
                        |n: &isize| rational::length(&a).saturating_mul(n.unsigned_abs()) <= LONGEST_POWER;
                    let exponent =
                        isize::try_from(b.numerator()).ok().filter(is_short).ok_or_else(irrational)?;
                    (exponent >= 0 || !a.is_zero()).then(|| a.pow(exponent))
                }
                _ => return Err(irrational()),
            },
            Node::Nary(op, span) => {
                let mut items = self.operands(span).iter().map(|&item| known(item));
                items.next().flatten().and_then(|first| {
                    items.try_fold(first, |total, item| match (op, item?) {
                        (NaryOp::Min, item) => Some(total.min(item)),
                        (NaryOp::Max, item) => Some(total.max(item)),
                        (_, item) => Some(if item.is_zero() { total } else { total + item }),
                    })
                })
            }
            Node::IfThenElse { condition, then, otherwise } => {
                known(if known(condition) == Some(Rational::ONE) { then } else { otherwise })
            }
            Node::Element { index, items } => {
                let items = self.operands(items);
                let is_defined =
                    |&item: &Expr| matches!(self.node(item), Node::Float(_)) || known(item).is_some();
                let place = known(index).and_then(|index| usize::try_from(index.numerator()).ok());
                place
                    .and_then(|place| items.get(place))
                    .filter(|_| items.iter().all(is_defined))
                    .and_then(|&item| known(item))
            }
            _ => return Err(irrational()),
        })
    }

    /// How a condition may be read if each comparison of reals may miss by the tolerance. Nothing where only its
    /// exact value counts.
    pub(crate) fn readings(
        &self,
        expr: Expr,
        tolerance: &Rational,
        known: impl Fn(Expr) -> Option<Rational>,
        of: impl Fn(Expr) -> Readings,
    ) -> Option<Readings> {
        let is_condition = |expr| self.kind(expr) == Kind::Bool;
        match self.node(expr) {
            Node::Binary(op, left, right) if self.reads_reals(expr) => {
                let excess = known(left)? - known(right)?;
                let (is_near, is_zero) = (rational::magnitude(&excess) <= *tolerance, excess.is_zero());
                let (is_below, is_above) = (rational::is_negative(&excess), rational::is_positive(&excess));
                Some(match op {
                    BinaryOp::Eq => [!is_zero, is_near],
                    BinaryOp::Ne => [is_near, !is_zero],
                    BinaryOp::Le => [is_above, is_below || is_near],
                    _ => [is_above || is_near, is_below],
                })
            }
            Node::Unary(UnaryOp::Not, operand) => Some([of(operand)[1], of(operand)[0]]),
            Node::Binary(_, left, right) if is_condition(left) && is_condition(right) => {
                let mut readings = [false; 2];
                for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    if of(left)[a] && of(right)[b] {
                        let value = |operand| Value::from(if operand == left { a } else { b } as i64);
                        readings[usize::from(self.evaluate_node(expr, &[], value).ok()?.is_true())] = true;
                    }
                }
                Some(readings)
            }
            Node::Nary(op @ (NaryOp::All | NaryOp::Any), span) => {
                let (items, decisive) = (self.operands(span), usize::from(op == NaryOp::Any));
                let mut readings = [items.iter().all(|&item| of(item)[1 - decisive]); 2];
                readings[decisive] = items.iter().any(|&item| of(item)[decisive]);
                Some(readings)
            }
            _ => None,
        }
    }

    /// As `evaluate`, for expressions of any kind. A condition counts as true if it holds within the tolerance.
    pub fn evaluate_exactly(
        &self,
        exprs: &[Expr],
        point: Point<'_>,
        tolerance: &Rational,
    ) -> Result<Vec<Option<Rational>>, ModelError> {
        let mut known: FxHashMap<Expr, Option<Rational>> = FxHashMap::default();
        let mut pending = exprs.to_vec();
        while let Some(expr) = pending.pop() {
            if known.insert(expr, None).is_none() {
                self.for_each_operand(expr, |operand| pending.push(operand));
            }
        }
        let mut order: Vec<Expr> = known.keys().copied().collect();
        order.sort_unstable();
        let mut readings: FxHashMap<Expr, Readings> = FxHashMap::default();
        for expr in order {
            let number = |operand| known[&operand].clone();
            let value = if self.reads_reals(expr) {
                self.evaluate_real_node(expr, point.reals, number)?
            } else {
                let integer = |operand| number(operand).map_or(Value::UNDEFINED, |value| Value::of(&value));
                self.evaluate_node(expr, point.integers, integer)?.get().map(Rational::from)
            };
            if self.kind(expr) == Kind::Bool && !tolerance.is_zero() {
                let is_true = value == Some(Rational::ONE);
                let lenient = self.readings(expr, tolerance, number, |operand| readings[&operand]);
                readings.insert(expr, lenient.unwrap_or([!is_true, is_true]));
            }
            known.insert(expr, value);
        }
        let value = |expr| {
            readings.get(expr).map_or_else(|| known[expr].clone(), |read| Some(u8::from(read[1]).into()))
        };
        Ok(exprs.iter().map(value).collect())
    }
}
