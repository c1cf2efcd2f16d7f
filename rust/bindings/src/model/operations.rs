//! The operations that Python asks for by name.

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use secateur_model::{BinaryOp, Expr, Model, ModelError, NaryOp, Node, RealFunction, UnaryOp};

use super::operands::{Operands, Scalar};
use super::{PyExpr, build};
use crate::errors::internal;

#[derive(Clone, Copy)]
pub enum Operation {
    Unary(UnaryOp),
    Binary(BinaryOp),
    /// With its operands swapped.
    Mirrored(BinaryOp),
    Nary(NaryOp),
    IfThenElse,
}

impl Operation {
    #[inline]
    pub fn named(name: &str) -> PyResult<Self> {
        use {BinaryOp::*, Operation::*, RealFunction::*};
        let real = |function| Unary(UnaryOp::Real(function));
        Ok(match name {
            "neg" => Unary(UnaryOp::Neg),
            "abs" => Unary(UnaryOp::Abs),
            "not" => Unary(UnaryOp::Not),
            "add" => Binary(Add),
            "sub" => Binary(Sub),
            "mul" => Binary(Mul),
            "floordiv" => Binary(FloorDiv),
            "mod" => Binary(FloorMod),
            "trunc_div" => Binary(TruncDiv),
            "trunc_mod" => Binary(TruncMod),
            "pow" => Binary(Pow),
            "div" => Binary(Div),
            "atan2" => Binary(Atan2),
            "eq" => Binary(Eq),
            "ne" => Binary(Ne),
            "le" => Binary(Le),
            "lt" => Binary(Lt),
            "ge" => Mirrored(Le),
            "gt" => Mirrored(Lt),
            "and" => Binary(And),
            "or" => Binary(Or),
            "xor" => Binary(Xor),
            "implies" => Binary(Implies),
            "sum" => Nary(NaryOp::Sum),
            "min" => Nary(NaryOp::Min),
            "max" => Nary(NaryOp::Max),
            "all" => Nary(NaryOp::All),
            "any" => Nary(NaryOp::Any),
            "count" => Nary(NaryOp::Count),
            "n_values" => Nary(NaryOp::NValues),
            "if_then_else" => IfThenElse,
            "sqrt" => real(Sqrt),
            "exp" => real(Exp),
            "log" => real(Log),
            "sin" => real(Sin),
            "cos" => real(Cos),
            "tan" => real(Tan),
            "asin" => real(Asin),
            "acos" => real(Acos),
            "atan" => real(Atan),
            "sinh" => real(Sinh),
            "cosh" => real(Cosh),
            "tanh" => real(Tanh),
            "asinh" => real(Asinh),
            "acosh" => real(Acosh),
            "atanh" => real(Atanh),
            "sign" => real(Sign),
            "floor" => real(Floor),
            "ceil" => real(Ceil),
            _ => return Err(internal(format!("there is no operation {name}"))),
        })
    }

    #[inline]
    pub fn apply(self, model: &mut Model, operands: &[Expr]) -> Result<Expr, ModelError> {
        match self {
            Self::Unary(op) => model.unary(op, operands[0]),
            Self::Binary(op) => model.binary(op, operands[0], operands[1]),
            Self::Mirrored(op) => model.binary(op, operands[1], operands[0]),
            Self::Nary(op) => model.nary(op, operands),
            Self::IfThenElse => model.if_then_else(operands[0], operands[1], operands[2]),
        }
    }
}

/// A sum of products, in which a zero times a variable takes no room.
pub fn dot(model: &mut Model, pairs: impl Iterator<Item = (Expr, Expr)>) -> Result<Expr, ModelError> {
    let (mut terms, mut dropped) = (Vec::new(), Vec::new());
    for (left, right) in pairs {
        let (factor, other) = if model.constant(left).is_some() { (left, right) } else { (right, left) };
        if matches!(model.constant(factor), Some(0 | 1)) && !dropped.contains(&factor) {
            dropped.push(factor);
        }
        match model.constant(factor) {
            Some(0) if matches!(model.node(other), Node::Var(_)) => {}
            Some(1) => terms.push(other),
            _ => terms.push(model.binary(BinaryOp::Mul, left, right)?),
        }
    }
    let sum = model.nary(NaryOp::Sum, &terms)?;
    if model.stems_from_float(&dropped) {
        model.mark_as_float();
    }
    Ok(sum)
}

/// Applies an operation to scalars; None if an operand is something else.
#[pyfunction]
pub fn apply(name: &str, values: &Bound<'_, PyTuple>) -> PyResult<Option<PyExpr>> {
    let operation = Operation::named(name)?;
    let mut operands = Operands::new();
    let scalars = values.iter().map(|value| operands.scalar(&value)).collect::<PyResult<Option<Vec<_>>>>()?;
    let Some(scalars) = scalars else { return Ok(None) };
    let graph = operands.into_graph(values.py())?;
    let expr = graph.get().edit(|model| {
        let operands = Scalar::resolve_all(&scalars, model)?;
        operation.apply(model, &operands)
    })?;
    Ok(Some(PyExpr::new(&graph, expr)))
}

/// Applies an operation to all the scalars in a nested value.
#[pyfunction]
pub fn aggregate(name: &str, items: &Bound<'_, PyAny>) -> PyResult<PyExpr> {
    let operation = Operation::named(name)?;
    build([items], |model, [items]| operation.apply(model, &items))
}
