//! Minibex's values, and their operations. Constants are folded, since indices and bounds need them.

use std::ops::Range;
use std::rc::Rc;

use secateur_base::Stop;
use secateur_interval::{Interval, Tight};
use secateur_model::{BinaryOp, Expr, Model, ModelError, NaryOp, RealFunction, UnaryOp};

use super::{Parsed, invalid, stopped};
use secateur_reals::apply_function;

/// The most entries of one vector or matrix, and the most variables.
pub(super) const MOST_ENTRIES: usize = 1_000_000;
/// The most tokens read and entries computed, with loops and calls unrolled.
const MOST_STEPS: usize = 50_000_000;
pub(super) const STEPS_BETWEEN_POLLS: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Scalar {
    pub expr: Expr,
    pub constant: Option<Interval>,
}

impl From<Expr> for Scalar {
    fn from(expr: Expr) -> Self {
        Self { expr, constant: None }
    }
}

/// A matrix in row-major order. A scalar is 1 by 1, and a plain vector is a column.
#[derive(Clone)]
pub(super) struct Value {
    pub columns: usize,
    pub items: Rc<[Scalar]>,
}

impl From<Scalar> for Value {
    fn from(scalar: Scalar) -> Self {
        Self { columns: 1, items: Rc::new([scalar]) }
    }
}

pub(super) fn check_size(rows: usize, columns: usize) -> Parsed<usize> {
    let too_many = || ModelError::Limit(format!("a vector or matrix has at most {MOST_ENTRIES} entries"));
    rows.checked_mul(columns).filter(|&count| count <= MOST_ENTRIES).ok_or_else(too_many)
}

impl Value {
    pub fn shape(&self) -> (usize, usize) {
        (self.items.len() / self.columns, self.columns)
    }

    pub fn shape_text(&self) -> String {
        match self.shape() {
            (1, 1) => "a number".into(),
            (rows, 1) => format!("a column of {rows}"),
            (1, columns) => format!("a row of {columns}"),
            (rows, columns) => format!("a {rows} by {columns} matrix"),
        }
    }

    pub fn scalar(&self, role: &str) -> Parsed<Scalar> {
        match *self.items {
            [scalar] => Ok(scalar),
            _ => invalid(format!("{role} must be a number, not {}", self.shape_text())),
        }
    }

    pub fn constant(&self, role: &str) -> Parsed<Interval> {
        self.scalar(role)?.constant.map_or_else(|| invalid(format!("{role} must be a constant")), Ok)
    }

    pub fn whole(&self, role: &str) -> Parsed<i64> {
        let value = self.constant(role)?;
        as_whole(value)
            .map_or_else(|| invalid(format!("{role} must be a whole number, not {}", value.mid())), Ok)
    }

    pub fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let cells = rows.flat_map(|row| columns.clone().map(move |column| row * self.columns + column));
        Self { columns: columns.len(), items: cells.map(|cell| self.items[cell]).collect() }
    }

    pub fn transposed(&self) -> Self {
        let (rows, columns) = self.shape();
        Self {
            columns: rows,
            items: (0..rows * columns).map(|cell| self.items[cell % rows * columns + cell / rows]).collect(),
        }
    }

    /// One above the other.
    pub fn stacked(parts: &[Self]) -> Parsed<Self> {
        if let Some(other) = parts.iter().find(|part| part.columns != parts[0].columns) {
            return invalid(format!(
                "{} and {} do not fit together",
                parts[0].shape_text(),
                other.shape_text()
            ));
        }
        check_size(parts.iter().map(|part| part.items.len()).sum(), 1)?;
        Ok(Self {
            columns: parts[0].columns,
            items: parts.iter().flat_map(|part| part.items.iter().copied()).collect(),
        })
    }

    /// With the given shape. A number fills it, and a vector may lie either way.
    pub fn fitted(&self, (rows, columns): (usize, usize), role: &str) -> Parsed<Self> {
        let is_vector = rows.min(columns) == 1 && self.shape() == (columns, rows);
        match *self.items {
            _ if self.shape() == (rows, columns) || is_vector => {
                Ok(Self { columns, items: self.items.clone() })
            }
            [scalar] => Ok(Self { columns, items: vec![scalar; rows * columns].into() }),
            _ => invalid(format!("{role} must be {rows} by {columns}, not {}", self.shape_text())),
        }
    }
}

fn as_whole(value: Interval) -> Option<i64> {
    (value.is_point() && value.lo().fract() == 0.0 && value.magnitude() < 1e15).then(|| value.lo() as i64)
}

#[derive(Default)]
pub(super) struct Builder {
    pub model: Model,
    steps: usize,
    pub stop: Stop,
}

impl Builder {
    pub fn spend(&mut self, steps: usize) -> Parsed<()> {
        let polls = self.steps / STEPS_BETWEEN_POLLS;
        self.steps = self.steps.saturating_add(steps);
        if self.steps / STEPS_BETWEEN_POLLS > polls && self.stop.is_due() {
            return Err(stopped());
        }
        if self.steps > MOST_STEPS {
            return Err(ModelError::Limit(format!(
                "with its loops unrolled, a file has at most {MOST_STEPS} terms"
            )));
        }
        Ok(())
    }

    pub fn constant(&mut self, value: Interval) -> Parsed<Scalar> {
        let expr = match as_whole(value) {
            _ if value.is_empty() => return invalid("this constant is undefined"),
            Some(whole) => self.model.int(whole)?,
            None => self.model.interval_constant(value.lo(), value.hi())?,
        };
        Ok(Scalar { expr, constant: Some(value) })
    }

    pub fn number(&mut self, value: f64) -> Parsed<Scalar> {
        self.constant(Interval::point(value))
    }

    /// The expression, of real kind even if it is a whole constant.
    pub fn real(&mut self, scalar: Scalar) -> Parsed<Expr> {
        scalar.constant.map_or(Ok(scalar.expr), |value| self.model.interval_constant(value.lo(), value.hi()))
    }

    pub fn unary(&mut self, op: UnaryOp, operand: Scalar) -> Parsed<Scalar> {
        match (op, operand.constant) {
            (UnaryOp::Neg, Some(value)) => self.constant(-value),
            (UnaryOp::Abs, Some(value)) => self.constant(value.abs()),
            (UnaryOp::Real(function), Some(value)) => self.constant(apply_function::<Tight>(function, value)),
            _ => Ok(self.model.unary(op, operand.expr)?.into()),
        }
    }

    pub fn function(&mut self, function: RealFunction, operand: Scalar) -> Parsed<Scalar> {
        self.unary(UnaryOp::Real(function), operand)
    }

    pub fn binary(&mut self, op: BinaryOp, left: Scalar, right: Scalar) -> Parsed<Scalar> {
        let Some((a, b)) = left.constant.zip(right.constant) else {
            return Ok(self.model.binary(op, left.expr, right.expr)?.into());
        };
        self.constant(match op {
            BinaryOp::Add => a.plus::<Tight>(b),
            BinaryOp::Sub => a.minus::<Tight>(b),
            BinaryOp::Mul => a.times::<Tight>(b),
            BinaryOp::Div => a.over::<Tight>(b),
            BinaryOp::Atan2 => a.atan2(b),
            _ => as_whole(b)
                .and_then(|n| i32::try_from(n).ok())
                .map_or_else(|| a.pow(b), |n| a.powi::<Tight>(n)),
        })
    }

    /// The least or the greatest.
    pub fn extreme(&mut self, op: NaryOp, items: &[Scalar]) -> Parsed<Scalar> {
        let pick = if op == NaryOp::Min { Interval::min } else { Interval::max };
        match items.iter().map(|item| item.constant).reduce(|a, b| Some(pick(a?, b?))).flatten() {
            Some(value) => self.constant(value),
            None => Ok(self.model.nary(op, &items.iter().map(|item| item.expr).collect::<Vec<_>>())?.into()),
        }
    }

    /// `then` where `test <= 0`, else `otherwise`.
    pub fn chi(&mut self, test: Scalar, then: Scalar, otherwise: Scalar) -> Parsed<Scalar> {
        match test.constant {
            Some(value) if value.hi() <= 0.0 => Ok(then),
            Some(value) if value.lo() > 0.0 => Ok(otherwise),
            _ => {
                let zero = self.model.int(0)?;
                let condition = self.model.binary(BinaryOp::Le, test.expr, zero)?;
                let (then, otherwise) = (self.real(then)?, self.real(otherwise)?);
                Ok(self.model.if_then_else(condition, then, otherwise)?.into())
            }
        }
    }

    pub fn map(
        &mut self,
        value: &Value,
        mut apply: impl FnMut(&mut Self, Scalar) -> Parsed<Scalar>,
    ) -> Parsed<Value> {
        self.spend(value.items.len())?;
        let items = value.items.iter().map(|&item| apply(self, item)).collect::<Parsed<_>>()?;
        Ok(Value { columns: value.columns, items })
    }

    /// Minibex's `+`, `-`, `*`, `/` or `^`.
    pub fn operate(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Parsed<Value> {
        match (op, &*left.items, &*right.items) {
            (_, &[a], &[b]) => Ok(self.binary(op, a, b)?.into()),
            (BinaryOp::Mul, &[factor], _) => self.map(right, |this, item| this.binary(op, factor, item)),
            (BinaryOp::Mul | BinaryOp::Div, _, &[factor]) => {
                self.map(left, |this, item| this.binary(op, item, factor))
            }
            (BinaryOp::Add | BinaryOp::Sub, ..) if left.shape() == right.shape() => {
                let mut others = right.items.iter();
                self.map(left, |this, item| this.binary(op, item, others.next().copied().unwrap_or(item)))
            }
            (BinaryOp::Mul, ..) if left.columns == right.shape().0 => self.matrix_product(left, right),
            (BinaryOp::Mul, ..) if left.columns == 1 && left.shape() == right.shape() => {
                self.matrix_product(&left.transposed(), right)
            }
            _ => invalid(format!(
                "this operation does not apply to {} and {}",
                left.shape_text(),
                right.shape_text()
            )),
        }
    }

    fn matrix_product(&mut self, left: &Value, right: &Value) -> Parsed<Value> {
        let count = check_size(left.shape().0, right.columns)?;
        self.spend(count.saturating_mul(2 * left.columns))?;
        let entry = |cell: usize| {
            let (row, column) = (cell / right.columns, cell % right.columns);
            (0..left.columns).try_fold(self.number(0.0)?, |sum, inner| {
                let (a, b) =
                    (left.items[row * left.columns + inner], right.items[inner * right.columns + column]);
                let product = self.binary(BinaryOp::Mul, a, b)?;
                self.binary(BinaryOp::Add, sum, product)
            })
        };
        Ok(Value { columns: right.columns, items: (0..count).map(entry).collect::<Parsed<_>>()? })
    }
}
