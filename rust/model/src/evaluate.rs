//! What integer expressions mean. Nothing here is shared with the propagators.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::{BinaryOp, Expr, Kind, Model, ModelError, NaryOp, Node, UnaryOp, check, require};

/// The exact value of an integer or Boolean expression, or the lack of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(i128);

impl Value {
    pub const UNDEFINED: Value = Value(i128::MIN);

    #[inline]
    pub fn get(self) -> Option<i128> {
        (self != Self::UNDEFINED).then_some(self.0)
    }

    /// Of a number that came from one.
    pub(crate) fn of(whole: &crate::Rational) -> Self {
        i128::try_from(whole.numerator()).map_or(Self::UNDEFINED, Self)
    }

    pub fn is_true(self) -> bool {
        self.0 == 1
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self(value.into())
    }
}

pub(crate) enum NoValue {
    Undefined,
    Overflow,
}

fn exact(result: Option<i128>) -> Result<i128, NoValue> {
    result.filter(|&value| value != i128::MIN).ok_or(NoValue::Overflow)
}

fn arithmetic(op: BinaryOp, a: i128, b: i128) -> Result<i128, NoValue> {
    use BinaryOp::*;
    let rounds_up = || a % b != 0 && (a < 0) != (b < 0);
    Ok(match op {
        Add => exact(a.checked_add(b))?,
        Sub => exact(a.checked_sub(b))?,
        Mul => exact(a.checked_mul(b))?,
        FloorDiv | FloorMod | TruncDiv | TruncMod if b == 0 => return Err(NoValue::Undefined),
        FloorDiv => a / b - i128::from(rounds_up()),
        FloorMod => a % b + if rounds_up() { b } else { 0 },
        TruncDiv => a / b,
        TruncMod => a % b,
        Pow if b < 0 => return Err(NoValue::Undefined),
        Pow if a.abs() <= 1 && b > 2 => a.pow(2 - (b % 2) as u32),
        Pow => exact(u32::try_from(b).ok().and_then(|b| a.checked_pow(b)))?,
        Eq => (a == b).into(),
        Ne | Xor => (a != b).into(),
        Le | Implies => (a <= b).into(),
        Lt => (a < b).into(),
        And => a & b,
        Or => a | b,
        Div | Atan2 => unreachable!("real nodes are refused before"),
    })
}

fn aggregate(op: NaryOp, mut items: impl Iterator<Item = Result<i128, NoValue>>) -> Result<i128, NoValue> {
    match op {
        NaryOp::Sum => items.try_fold(0i128, |sum, item| exact(sum.checked_add(item?))),
        NaryOp::Min => items.try_fold(i128::MAX, |least, item| Ok(least.min(item?))),
        NaryOp::Max => items.try_fold(i128::MIN, |most, item| Ok(most.max(item?))),
        NaryOp::All => items.try_fold(1, |all, item| Ok(all & item?)),
        NaryOp::Any => items.try_fold(0, |any, item| Ok(any | item?)),
        NaryOp::Count => {
            let wanted = items.next().unwrap_or(Err(NoValue::Undefined))?;
            items.try_fold(0, |count, item| Ok(count + i128::from(item? == wanted)))
        }
        NaryOp::NValues => Ok(items.collect::<Result<BTreeSet<_>, _>>()?.len() as i128),
    }
}

impl Model {
    /// The value of one node, from the values of its operands.
    #[inline]
    pub fn evaluate_node(
        &self,
        expr: Expr,
        assignment: &[i64],
        known: impl Fn(Expr) -> Value,
    ) -> Result<Value, ModelError> {
        let kind = self.kind(expr);
        require!(kind != Kind::Real, "{} is real, where an integer is needed", self.display(expr));
        if let Node::Var(var) = self.node(expr) {
            require!(var.index() < assignment.len(), "{} is newer than this solution", self.display(expr));
            return Ok(Value(assignment[var.index()].into()));
        }
        match self.apply(expr, &|operand| known(operand).get().ok_or(NoValue::Undefined)) {
            Ok(value) => Ok(Value(value)),
            Err(NoValue::Undefined) if kind == Kind::Bool => Ok(Value(0)),
            Err(NoValue::Undefined) => Ok(Value::UNDEFINED),
            Err(NoValue::Overflow) => {
                Err(ModelError::Limit(format!("the value of {} exceeds 128 bits", self.display(expr))))
            }
        }
    }

    #[inline(always)]
    fn apply(&self, expr: Expr, value: &impl Fn(Expr) -> Result<i128, NoValue>) -> Result<i128, NoValue> {
        match self.node(expr) {
            Node::Bool(constant) => Ok(constant.into()),
            Node::Int(constant) => Ok(constant.into()),
            Node::Unary(UnaryOp::Neg, operand) => Ok(-value(operand)?),
            Node::Unary(UnaryOp::Abs, operand) => Ok(value(operand)?.abs()),
            Node::Unary(UnaryOp::Not, operand) => Ok(1 - value(operand)?),
            Node::Binary(op, left, right) => arithmetic(op, value(left)?, value(right)?),
            Node::Nary(op, span) => aggregate(op, self.operands(span).iter().map(|&item| value(item))),
            Node::IfThenElse { condition, then, otherwise } => {
                value(if value(condition)? == 1 { then } else { otherwise })
            }
            Node::Element { index, items } => {
                let items = self.operands(items);
                items.iter().try_for_each(|&item| value(item).map(drop))?;
                let chosen = usize::try_from(value(index)?).ok().and_then(|index| items.get(index));
                value(*chosen.ok_or(NoValue::Undefined)?)
            }
            Node::Position { row, column, columns } => {
                let (row, column, columns) = (value(row)?, value(column)?, i128::from(columns));
                if !(0..columns).contains(&column) {
                    return Err(NoValue::Undefined);
                }
                exact(row.checked_mul(columns).and_then(|first| first.checked_add(column)))
            }
            Node::Global(index) => {
                let global = self.global_at(index);
                let mut defined = true;
                global.for_each_operand(|operand| defined &= value(operand).is_ok());
                Ok((defined && check::holds(global, &|operand| value(operand).unwrap_or(0))).into())
            }
            Node::Var(_) | Node::Float(_) | Node::Interval(_) | Node::Unary(UnaryOp::Real(_), _) => {
                unreachable!("variables and real nodes are handled before")
            }
        }
    }

    /// The values of integer expressions, given one value for each variable.
    /// Takes time in proportion to those expressions, not to the model.
    pub fn evaluate(&self, exprs: &[Expr], assignment: &[i64]) -> Result<Vec<Value>, ModelError> {
        let is_leaf = |expr| matches!(self.node(expr), Node::Var(_) | Node::Int(_) | Node::Bool(_));
        let mut known = FxHashMap::default();
        let mut order: Vec<Expr> = exprs.iter().copied().filter(|&expr| !is_leaf(expr)).collect();
        let mut next = 0;
        while let Some(&expr) = order.get(next) {
            next += 1;
            self.for_each_operand(expr, |operand| {
                if known.insert(operand, Value::UNDEFINED).is_none() {
                    order.push(operand);
                }
            });
        }
        order.sort_unstable();
        for expr in order {
            let value = self.evaluate_node(expr, assignment, |operand| known[&operand])?;
            known.insert(expr, value);
        }
        let value = |expr: &Expr| match known.get(expr) {
            Some(&value) => Ok(value),
            None => self.evaluate_node(*expr, assignment, |_| Value::UNDEFINED),
        };
        exprs.iter().map(value).collect()
    }
}
