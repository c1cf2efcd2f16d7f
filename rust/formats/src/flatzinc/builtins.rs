//! The predicates that FlatZinc itself defines.

use secateur_model::BinaryOp::{self, *};
use secateur_model::{Expr, Global, IntSet, Kind, NaryOp, Node, RealFunction, Span, UnaryOp};

use super::builder::{Builder, unsupported};
use super::value::{Value, exactly};
use super::{Read, invalid};

fn comparison(name: &str) -> Option<(BinaryOp, bool)> {
    Some(match name {
        "eq" => (Eq, false),
        "ne" | "not" => (Ne, false),
        "le" => (Le, false),
        "lt" => (Lt, false),
        "ge" => (Le, true),
        "gt" => (Lt, true),
        _ => return None,
    })
}

fn real_function(name: &str) -> Option<RealFunction> {
    use RealFunction::*;
    Some(match name {
        "sqrt" => Sqrt,
        "exp" => Exp,
        "ln" => Log,
        "sin" => Sin,
        "cos" => Cos,
        "tan" => Tan,
        "asin" => Asin,
        "acos" => Acos,
        "atan" => Atan,
        "sinh" => Sinh,
        "cosh" => Cosh,
        "tanh" => Tanh,
        "asinh" => Asinh,
        "acosh" => Acosh,
        "atanh" => Atanh,
        "floor" => Floor,
        "ceil" => Ceil,
        _ => return None,
    })
}

impl Builder<'_> {
    pub(crate) fn builtin(&mut self, name: &str, arguments: &[Value]) -> Read<Expr> {
        match name.split_once('_').unwrap_or((name, "")) {
            ("int" | "bool" | "float", rest)
                if let Some(relation) = rest.strip_prefix("lin_").and_then(comparison) =>
            {
                let [coefficients, items, total] = exactly(arguments)?;
                let sides = [self.weighted_sum(coefficients, items)?, self.expr(total)?];
                self.compare(relation, sides)
            }
            ("int" | "bool" | "float", rest) if let Some(relation) = comparison(rest) => {
                self.scalars(arguments).and_then(|sides| self.compare(relation, sides))
            }
            ("bool2int" | "int2float", "") => self.builtin("int_eq", arguments),
            ("bool", rest) => self.logic(rest, arguments),
            ("array", rest) => self.on_array(rest, arguments),
            ("set", "in") => {
                let [item, set] = exactly(arguments)?;
                let item = self.expr(item)?;
                Ok(self.model.global(Global::Member { item, set: set.set()? })?)
            }
            ("float", rest @ ("in" | "dom" | "set_in")) => {
                let ranges = match (rest, arguments) {
                    ("in", [_, lo, hi]) => vec![(lo.float()?, hi.float()?)],
                    ("dom", [_, ends]) if ends.items()?.len() % 2 == 0 => {
                        let pairs = ends.items()?.chunks(2);
                        pairs.map(|pair| Ok((pair[0].float()?, pair[1].float()?))).collect::<Read<_>>()?
                    }
                    _ => exactly::<2>(arguments)?[1].float_ranges()?,
                };
                let item = self.expr(&arguments[0])?;
                self.within_ranges(item, &ranges)
            }
            (kind @ ("int" | "float"), rest) => {
                let Some((result, operands)) = arguments.split_last() else { return unsupported() };
                let value = self.function(kind, rest, operands)?;
                self.equals(value, result)
            }
            _ => unsupported(),
        }
    }

    fn scalars<const N: usize>(&mut self, arguments: &[Value]) -> Read<[Expr; N]> {
        let mut exprs = [Expr::FALSE; N];
        for (expr, argument) in exprs.iter_mut().zip(exactly::<N>(arguments)?) {
            *expr = self.expr(argument)?;
        }
        Ok(exprs)
    }

    fn compare(&mut self, (op, is_mirrored): (BinaryOp, bool), [a, b]: [Expr; 2]) -> Read<Expr> {
        Ok(if is_mirrored { self.model.binary(op, b, a)? } else { self.model.binary(op, a, b)? })
    }

    pub(crate) fn equals(&mut self, value: Expr, result: &Value) -> Read<Expr> {
        let result = self.expr(result)?;
        Ok(self.model.binary(Eq, value, result)?)
    }

    fn weighted_sum(&mut self, coefficients: &Value, items: &Value) -> Read<Expr> {
        let (coefficients, mut terms) = (coefficients.items()?, self.exprs(items)?);
        if coefficients.len() != terms.len() {
            return invalid(format!(
                "there are {} coefficients for {} terms",
                coefficients.len(),
                terms.len()
            ));
        }
        for (coefficient, term) in coefficients.iter().zip(&mut terms) {
            if !matches!(coefficient, Value::Int(1)) {
                let factor = self.expr(coefficient)?;
                *term = self.model.binary(Mul, factor, *term)?;
            }
        }
        Ok(self.model.nary(NaryOp::Sum, &terms)?)
    }

    fn function(&mut self, kind: &str, name: &str, operands: &[Value]) -> Read<Expr> {
        let op = match (kind, name) {
            (_, "plus") => Add,
            (_, "minus") => Sub,
            (_, "times") => Mul,
            ("int", "div") => TruncDiv,
            ("int", "mod") => TruncMod,
            ("int", "pow" | "pow_fixed") => {
                return self.scalars(operands).and_then(|pair| self.integer_power(pair));
            }
            ("float", "div") => Div,
            ("float", "pow") => {
                // Both may be written as integers, on which a negative power would be undefined.
                let ([base, exponent], one) = (self.scalars(operands)?, self.model.float(1.0)?);
                let base = if self.model.kind(base) == Kind::Real {
                    base
                } else {
                    self.model.binary(Mul, one, base)?
                };
                return Ok(self.model.binary(Pow, base, exponent)?);
            }
            (_, "min" | "max") => {
                let pair: [Expr; 2] = self.scalars(operands)?;
                return Ok(self.model.nary(if name == "min" { NaryOp::Min } else { NaryOp::Max }, &pair)?);
            }
            ("float", "log2" | "log10") => {
                let base = Value::Int(if name == "log2" { 2 } else { 10 });
                let logarithms = [self.function(kind, "ln", operands)?, self.function(kind, "ln", &[base])?];
                return Ok(self.model.binary(Div, logarithms[0], logarithms[1])?);
            }
            _ => {
                let op = match (kind, name) {
                    (_, "abs") => UnaryOp::Abs,
                    (_, "negate") => UnaryOp::Neg,
                    ("float", _) if let Some(function) = real_function(name) => UnaryOp::Real(function),
                    _ => return unsupported(),
                };
                let [operand] = self.scalars(operands)?;
                return Ok(self.model.unary(op, operand)?);
            }
        };
        let [left, right] = self.scalars(operands)?;
        Ok(self.model.binary(op, left, right)?)
    }

    /// A negative power is 1 div the positive one, which is also that power of 1 div the base.
    fn integer_power(&mut self, [base, exponent]: [Expr; 2]) -> Read<Expr> {
        let model = &mut self.model;
        let least = match model.node(exponent) {
            Node::Var(var) => model.variables()[var.index()].domain.int_bounds().map(|ends| ends.0),
            _ => model.constant(exponent),
        };
        if least.is_some_and(|least| least >= 0) {
            return Ok(model.binary(Pow, base, exponent)?);
        }
        let (zero, one) = (model.int(0)?, model.int(1)?);
        let (is_negative, inverse) = (model.binary(Lt, exponent, zero)?, model.binary(TruncDiv, one, base)?);
        let (base, size) =
            (model.if_then_else(is_negative, inverse, base)?, model.unary(UnaryOp::Abs, exponent)?);
        Ok(model.binary(Pow, base, size)?)
    }

    /// The last of three arguments is the result. With `_imp`, MiniZinc leaves it out.
    fn logic(&mut self, name: &str, arguments: &[Value]) -> Read<Expr> {
        let op = match name {
            "and" => And,
            "or" => Or,
            "xor" => Xor,
            "clause" => {
                let [positives, negatives] = exactly(arguments)?;
                let mut literals = self.exprs(positives)?;
                for negative in self.exprs(negatives)? {
                    literals.push(self.model.unary(UnaryOp::Not, negative)?);
                }
                return Ok(self.model.nary(NaryOp::Any, &literals)?);
            }
            _ => return unsupported(),
        };
        let (operands, result) = arguments.split_at(arguments.len().min(2));
        let [left, right] = self.scalars(operands)?;
        let condition = self.model.binary(op, left, right)?;
        self.with_result(condition, result)
    }

    /// A balanced tree, so that a long array nests only a little.
    fn parity(&mut self, items: &[Expr]) -> Read<Expr> {
        let (left, right) = match *items {
            [] => (Expr::FALSE, Expr::FALSE),
            [only] => (only, Expr::FALSE),
            [left, right] => (left, right),
            [first, second, third] => (self.parity(&[first, second])?, third),
            _ => (self.parity(&items[..items.len() / 2])?, self.parity(&items[items.len() / 2..])?),
        };
        Ok(self.model.binary(Xor, left, right)?)
    }

    fn with_result(&mut self, condition: Expr, result: &[Value]) -> Read<Expr> {
        match result {
            [] => Ok(condition),
            [result] => self.expr(result).and_then(|result| self.control(Eq, result, condition)),
            _ => invalid("there are too many arguments"),
        }
    }

    fn on_array(&mut self, name: &str, arguments: &[Value]) -> Read<Expr> {
        match name.strip_prefix("var_").unwrap_or(name) {
            "int_element" | "bool_element" | "float_element" => {
                let [index, items, result] = exactly(arguments)?;
                let index = self.expr(index).and_then(|index| self.rebased(index, 1))?;
                self.element(items, index, result)
            }
            "int_maximum" | "int_minimum" | "float_maximum" | "float_minimum" => {
                let [result, items] = exactly(arguments)?;
                let (op, items) =
                    (if name.ends_with("maximum") { NaryOp::Max } else { NaryOp::Min }, self.exprs(items)?);
                let extreme = self.model.nary(op, &items)?;
                self.equals(extreme, result)
            }
            "bool_and" | "bool_or" | "bool_xor" => {
                let Some((items, result)) = arguments.split_first() else {
                    return invalid("expected an array");
                };
                let items = self.exprs(items)?;
                let condition = match name {
                    "bool_and" => self.model.nary(NaryOp::All, &items)?,
                    "bool_or" => self.model.nary(NaryOp::Any, &items)?,
                    _ => self.parity(&items)?,
                };
                self.with_result(condition, result)
            }
            _ => unsupported(),
        }
    }

    pub(crate) fn element(&mut self, items: &Value, index: Expr, result: &Value) -> Read<Expr> {
        let span = self.shared_span(items)?;
        let chosen = self.model.element(span, index)?;
        if self.model.kind(chosen) != Kind::Bool {
            return self.equals(chosen, result);
        }
        // An undefined Boolean is false, whereas the predicate needs its index in range.
        let set = IntSet::from_ranges([(0, items.items()?.len() as i64 - 1)]);
        let parts = [self.model.global(Global::Member { item: index, set })?, self.equals(chosen, result)?];
        Ok(self.model.nary(NaryOp::All, &parts)?)
    }

    fn shared_span(&mut self, items: &Value) -> Read<Span> {
        let known = &items.array()?.span;
        if let Some(span) = known.get() {
            return Ok(span);
        }
        let exprs = self.exprs(items)?;
        let span = self.model.span(&exprs)?;
        known.set(Some(span));
        Ok(span)
    }
}
