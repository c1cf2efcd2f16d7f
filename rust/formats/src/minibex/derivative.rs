//! Minibex's `diff`: symbolic derivatives, accumulated from the result down.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use secateur_interval::Interval;
use secateur_model::BinaryOp::{Add, Atan2, Div, Mul, Pow, Sub};
use secateur_model::RealFunction::{self, *};
use secateur_model::{BinaryOp, Expr, NaryOp, Node, UnaryOp};

use super::builder::{Builder, Scalar};
use super::{Parsed, invalid};

impl Builder {
    /// The derivatives of `result` with respect to each of the inputs.
    pub fn gradient(&mut self, result: Scalar, inputs: &[Scalar]) -> Parsed<Vec<Scalar>> {
        self.spend(inputs.len())?;
        let zero = self.number(0.0)?;
        let mut found: FxHashMap<Expr, Scalar> = inputs.iter().map(|input| (input.expr, zero)).collect();
        let mut open = BTreeMap::from([(result.expr, self.number(1.0)?)]);
        while let Some((expr, outer)) = open.pop_last() {
            self.spend(8)?;
            if let Some(derivative) = found.get_mut(&expr) {
                *derivative = outer;
                continue;
            }
            for (operand, inner) in self.partials(expr)? {
                let mut term = self.binary(Mul, outer, inner)?;
                if let Some(&earlier) = open.get(&operand) {
                    term = self.binary(Add, earlier, term)?;
                }
                open.insert(operand, term);
            }
        }
        Ok(inputs.iter().map(|input| found[&input.expr]).collect())
    }

    fn scalar(&self, expr: Expr) -> Scalar {
        let constant = match self.model.node(expr) {
            Node::Int(value) => Some(Interval::from_integer(value.into())),
            Node::Interval(index) => {
                Some(Interval::new(self.model.interval(index).0, self.model.interval(index).1))
            }
            _ => None,
        };
        Scalar { expr, constant }
    }

    /// Each operand, and the derivative with respect to it.
    fn partials(&mut self, expr: Expr) -> Parsed<Vec<(Expr, Scalar)>> {
        Ok(match self.model.node(expr) {
            Node::Int(_) | Node::Interval(_) | Node::Var(_) => Vec::new(),
            Node::Unary(UnaryOp::Neg, operand) => vec![(operand, self.number(-1.0)?)],
            Node::Unary(UnaryOp::Abs, operand) => vec![(operand, self.function(Sign, operand.into())?)],
            Node::Unary(UnaryOp::Real(function), operand) => {
                vec![(operand, self.derivative(function, operand.into(), expr.into())?)]
            }
            Node::Binary(op, left, right) => {
                let (a, b) = (self.scalar(left), self.scalar(right));
                let mut partials = Vec::new();
                for (operand, is_left) in
                    [(a, true), (b, false)].into_iter().filter(|side| side.0.constant.is_none())
                {
                    partials.push((operand.expr, self.partial(op, a, b, expr.into(), is_left)?));
                }
                partials
            }
            Node::Nary(NaryOp::Sum, span) => {
                let one = self.number(1.0)?;
                self.model.operands(span).iter().map(|&term| (term, one)).collect()
            }
            _ => return invalid("diff does not apply to min, max or chi"),
        })
    }

    fn partial(
        &mut self,
        op: BinaryOp,
        a: Scalar,
        b: Scalar,
        value: Scalar,
        is_left: bool,
    ) -> Parsed<Scalar> {
        let one = self.number(1.0)?;
        match (op, is_left) {
            (Sub, false) => self.number(-1.0),
            (Mul, _) => Ok(if is_left { b } else { a }),
            (Div, true) => self.binary(Div, one, b),
            (Div, false) => self.binary(Div, value, b).and_then(|ratio| self.unary(UnaryOp::Neg, ratio)),
            (Pow, true) if b.constant == Some(Interval::ZERO) => Ok(b),
            (Pow, true) => {
                let lowered = self.binary(Sub, b, one)?;
                self.binary(Pow, a, lowered).and_then(|power| self.binary(Mul, b, power))
            }
            (Pow, false) => self.function(Log, a).and_then(|log| self.binary(Mul, value, log)),
            (Atan2, _) => {
                let squares = (self.binary(Mul, a, a)?, self.binary(Mul, b, b)?);
                let (top, norm) = (
                    if is_left { b } else { self.unary(UnaryOp::Neg, a)? },
                    self.binary(Add, squares.0, squares.1)?,
                );
                self.binary(Div, top, norm)
            }
            _ => Ok(one),
        }
    }

    fn derivative(&mut self, function: RealFunction, x: Scalar, value: Scalar) -> Parsed<Scalar> {
        let (one, square) = (self.number(1.0)?, self.binary(Mul, x, x)?);
        let (top, bottom) = match function {
            Exp => return Ok(value),
            Sin => return self.function(Cos, x),
            Cos => return self.function(Sin, x).and_then(|sin| self.unary(UnaryOp::Neg, sin)),
            Sinh => return self.function(Cosh, x),
            Cosh => return self.function(Sinh, x),
            Tan => return self.binary(Mul, value, value).and_then(|square| self.binary(Add, one, square)),
            Tanh => return self.binary(Mul, value, value).and_then(|square| self.binary(Sub, one, square)),
            Sign | Floor | Ceil => return self.number(0.0),
            Sqrt => (self.number(0.5)?, value),
            Log => (one, x),
            Asin | Atanh => (one, self.binary(Sub, one, square)?),
            Acos => (self.number(-1.0)?, self.binary(Sub, one, square)?),
            Atan | Asinh => (one, self.binary(Add, one, square)?),
            Acosh => (one, self.binary(Sub, square, one)?),
        };
        let bottom = if matches!(function, Asin | Acos | Asinh | Acosh) {
            self.function(Sqrt, bottom)?
        } else {
            bottom
        };
        self.binary(Div, top, bottom)
    }
}
