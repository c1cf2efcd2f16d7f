//! Operators, indexing and calls.

use std::ops::Range;

use secateur_interval::{Interval, Tight};
use secateur_model::RealFunction::{self, *};
use secateur_model::{BinaryOp, NaryOp, Node, UnaryOp};

use super::builder::{Scalar, Value, check_size};
use super::lexer::Kind;
use super::statements::Parser;
use super::{Parsed, invalid};

/// What a call counts towards the limit on terms, since its frame takes as long to make.
const STEPS_OF_A_CALL: usize = 40;

#[rustfmt::skip]
const FUNCTIONS: [(&str, RealFunction); 18] = [
    ("sqrt", Sqrt), ("exp", Exp), ("ln", Log), ("sign", Sign), ("floor", Floor), ("ceil", Ceil),
    ("sin", Sin), ("cos", Cos), ("tan", Tan), ("asin", Asin), ("acos", Acos), ("atan", Atan),
    ("sinh", Sinh), ("cosh", Cosh), ("tanh", Tanh), ("asinh", Asinh), ("acosh", Acosh), ("atanh", Atanh),
];

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Value> {
        self.nested(|this| {
            let mut sum = this.term()?;
            while let Some(op) = this.operator([("+", BinaryOp::Add), ("-", BinaryOp::Sub)]) {
                let term = this.term()?;
                sum = this.builder.operate(op, &sum, &term)?;
            }
            Ok(sum)
        })
    }

    fn operator(&mut self, choices: [(&str, BinaryOp); 2]) -> Option<BinaryOp> {
        choices.into_iter().find(|choice| self.accept(choice.0)).map(|choice| choice.1)
    }

    fn term(&mut self) -> Parsed<Value> {
        let mut product = self.signed(Self::power, &[])?;
        while let Some(op) = self.operator([("*", BinaryOp::Mul), ("/", BinaryOp::Div)]) {
            let factor = self.signed(Self::power, if op == BinaryOp::Div { &["*", "/"] } else { &[] })?;
            product = self.builder.operate(op, &product, &factor)?;
        }
        Ok(product)
    }

    /// In Ibex a sign takes in all the factors after it, so that `8/-2*2` is -2. Where that differs from
    /// what people mean, because one of the `ambiguous` operators follows, the text is refused.
    fn signed(&mut self, operand: fn(&mut Self) -> Parsed<Value>, ambiguous: &[&str]) -> Parsed<Value> {
        let (start, mut is_negated) = (self.position, false);
        while let Some(op) = self.operator([("+", BinaryOp::Add), ("-", BinaryOp::Sub)]) {
            is_negated ^= op == BinaryOp::Sub;
        }
        let has_sign = self.position > start;
        let value = operand(self)?;
        if has_sign && ambiguous.iter().any(|symbol| self.peek(0).is(symbol)) {
            return invalid(
                "a signed divisor or exponent before another operator is ambiguous; put it in parentheses, as in 2^(-1)*4",
            );
        }
        if is_negated {
            self.builder.map(&value, |builder, item| builder.unary(UnaryOp::Neg, item))
        } else {
            Ok(value)
        }
    }

    fn power(&mut self) -> Parsed<Value> {
        let mut value = self.indexed()?;
        loop {
            if self.accept("'") {
                self.builder.spend(value.items.len())?;
                value = value.transposed();
            } else if self.accept("^") {
                let exponent = self.signed(Self::indexed, &["*", "/", "^"])?;
                value = self.builder.operate(BinaryOp::Pow, &value, &exponent)?;
            } else {
                return Ok(value);
            }
        }
    }

    fn indexed(&mut self) -> Parsed<Value> {
        let is_number = matches!(self.peek(0).kind, Kind::Number(_));
        let mut value = self.primary()?;
        while !is_number
            && let Some((_, close, base)) =
                [("(", ")", 1), ("[", "]", 0)].into_iter().find(|style| self.accept(style.0))
        {
            let (rows, columns) = value.shape();
            let first = self.range(base)?;
            let second = if self.accept(",") { Some(self.range(base)?) } else { None };
            self.expect(close)?;
            value = match second {
                Some(second) => value.part(within(first, rows, base)?, within(second, columns, base)?),
                None if rows == 1 => value.part(0..1, within(first, columns, base)?),
                None => value.part(within(first, rows, base)?, 0..columns),
            };
            self.builder.spend(value.items.len())?;
        }
        Ok(value)
    }

    /// The first and the last position, counted from 0, or nothing for all of them.
    fn range(&mut self, base: i64) -> Parsed<Option<(i64, i64)>> {
        if self.accept(":") {
            return Ok(None);
        }
        let first = self.expression()?.whole("an index")?;
        let last = if self.accept(":") { self.expression()?.whole("an index")? } else { first };
        Ok(Some((first - base, last - base)))
    }

    fn primary(&mut self) -> Parsed<Value> {
        let token = self.peek(0);
        if let Kind::Number(value) = token.kind {
            self.advance()?;
            let scalar =
                self.literals.get(token.text).copied().map_or_else(|| self.builder.constant(value), Ok)?;
            self.literals.insert(token.text, scalar);
            Ok(scalar.into())
        } else if self.accept("(") {
            self.parenthesised()
        } else if self.accept("[") {
            self.interval()
        } else if self.accept("<") {
            self.ball()
        } else if token.is_identifier() {
            self.advance()?;
            match self.locals.get(token.text).or_else(|| self.globals.get(token.text)).cloned() {
                Some(value) => Ok(value),
                None if self.accept("(") => self.call(token.text),
                None => invalid(format!("{} is not defined", token.quoted())),
            }
        } else {
            self.expected("a number, a name or '('")
        }
    }

    fn list(&mut self, first: Value, separator: &str) -> Parsed<Vec<Value>> {
        let mut parts = vec![first];
        while self.accept(separator) {
            let part = self.expression()?;
            self.builder.spend(part.items.len())?;
            parts.push(part);
        }
        self.expect(")").map(|()| parts)
    }

    fn parenthesised(&mut self) -> Parsed<Value> {
        let first = self.expression()?;
        if self.accept(")") {
            return Ok(first);
        }
        self.builder.spend(first.items.len())?;
        if self.peek(0).is(",") {
            let columns: Vec<Value> = self.list(first, ",")?.iter().map(Value::transposed).collect();
            Ok(Value::stacked(&columns)?.transposed())
        } else {
            Value::stacked(&self.list(first, ";")?)
        }
    }

    fn interval(&mut self) -> Parsed<Value> {
        let lo = self.expression()?.constant("a bound")?;
        self.expect(",")?;
        let hi = self.expression()?.constant("a bound")?;
        self.expect("]")?;
        let interval = Interval::new(lo.lo(), hi.hi());
        if interval.is_empty() {
            return invalid(format!("the lower bound {} is above the upper bound {}", lo.mid(), hi.mid()));
        }
        Ok(self.builder.constant(interval)?.into())
    }

    /// `<centre, radius>`, where the centre may be a vector or a matrix.
    fn ball(&mut self) -> Parsed<Value> {
        let centre = self.expression()?;
        self.expect(",")?;
        let radius = self.expression()?.constant("a radius")?.hi();
        self.expect(">")?;
        if radius < 0.0 {
            return invalid(format!("a radius cannot be negative, but one is {radius}"));
        }
        self.builder.map(&centre, |builder, item| {
            let middle = Value::from(item).constant("a centre")?;
            builder.constant(middle.plus::<Tight>(Interval::new(-radius, radius)))
        })
    }

    /// After the opening parenthesis.
    fn call(&mut self, name: &str) -> Parsed<Value> {
        if name == "sum" && !self.functions.contains_key(name) {
            return self.sum();
        }
        let first = self.expression()?;
        let arguments = self.list(first, ",")?;
        if self.functions.contains_key(name) {
            self.call_defined(name, &arguments)
        } else {
            self.call_built_in(name, &arguments)
        }
    }

    fn sum(&mut self) -> Parsed<Value> {
        let mut total: Option<Value> = None;
        let add_term = |this: &mut Self| {
            let term = this.expression()?;
            total = Some(match &total {
                Some(sum) => this.builder.operate(BinaryOp::Add, sum, &term)?,
                None => term,
            });
            this.expect(")")
        };
        if !self.repeat(",", add_term)? {
            self.skip_block("(", ")")?;
        }
        total.map_or_else(|| Ok(self.builder.number(0.0)?.into()), Ok)
    }

    fn call_defined(&mut self, name: &str, arguments: &[Value]) -> Parsed<Value> {
        self.builder.spend(STEPS_OF_A_CALL)?;
        let function = self.functions[name].clone();
        if arguments.len() != function.parameters.len() {
            return invalid(format!(
                "{name} takes {} arguments, not {}",
                function.parameters.len(),
                arguments.len()
            ));
        }
        let mut frame = rustc_hash::FxHashMap::default();
        for (&(parameter, shape), argument) in function.parameters.iter().zip(arguments) {
            if argument.items.len() != shape.0 * shape.1 {
                return invalid(format!(
                    "{parameter} in {name} is {} by {}, not {}",
                    shape.0,
                    shape.1,
                    argument.shape_text()
                ));
            }
            let mut argument = argument.fitted(shape, parameter)?;
            if function.differentiates {
                // Each parameter needs a node of its own to be differentiated by.
                argument = self.builder.map(&argument, |builder, item| {
                    let item = builder.real(item)?;
                    Ok(builder.model.nary(NaryOp::Sum, &[item])?.into())
                })?;
            }
            frame.insert(parameter, argument);
        }
        let caller = (
            std::mem::replace(&mut self.locals, frame),
            std::mem::replace(&mut self.position, function.body),
        );
        let value = self.nested(Self::function_body)?;
        (self.locals, self.position) = caller;
        Ok(value)
    }

    fn call_built_in(&mut self, name: &str, arguments: &[Value]) -> Parsed<Value> {
        let builder = &mut self.builder;
        let function = FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| UnaryOp::Real(entry.1));
        let function = function.or((name == "abs").then_some(UnaryOp::Abs));
        let scalars = || {
            arguments
                .iter()
                .map(|argument| argument.scalar(&format!("an argument of {name}")))
                .collect::<Parsed<Vec<Scalar>>>()
        };
        match (name, arguments, function) {
            (_, [value], Some(op)) => builder.map(value, |builder, item| builder.unary(op, item)),
            ("sqr", [value], _) => builder.map(value, |builder, item| {
                builder.number(2.0).and_then(|two| builder.binary(BinaryOp::Pow, item, two))
            }),
            ("inf" | "mid" | "sup", [value], _) => builder.map(value, |builder, item| {
                let value = Value::from(item).constant(&format!("the argument of {name}"))?;
                let end = if name == "inf" {
                    value.lo()
                } else if name == "mid" {
                    value.mid()
                } else {
                    value.hi()
                };
                builder.constant(Interval::new(end, end))
            }),
            ("pow", [base, exponent], _) => builder.operate(BinaryOp::Pow, base, exponent),
            ("atan2", [y, x], _) => builder.operate(BinaryOp::Atan2, y, x),
            ("min", [_, _, ..], _) => Ok(builder.extreme(NaryOp::Min, &scalars()?)?.into()),
            ("max", [_, _, ..], _) => Ok(builder.extreme(NaryOp::Max, &scalars()?)?.into()),
            ("chi", [_, _, _], _) => {
                scalars().and_then(|items| Ok(builder.chi(items[0], items[1], items[2])?.into()))
            }
            ("diff", [value, inputs @ ..], _) if !inputs.is_empty() => self.jacobian(value, inputs),
            ("sqr" | "inf" | "mid" | "sup" | "pow" | "atan2" | "min" | "max" | "chi" | "diff", ..)
            | (_, _, Some(_)) => invalid(format!("{name} does not take {} arguments", arguments.len())),
            ("log", ..) => invalid("'log' is not defined; the natural logarithm is 'ln'"),
            _ => invalid(format!("'{name:.40}' is not defined")),
        }
    }

    /// One row for each entry of the value.
    fn jacobian(&mut self, value: &Value, inputs: &[Value]) -> Parsed<Value> {
        let inputs: Vec<Scalar> = inputs.iter().flat_map(|input| input.items.iter().copied()).collect();
        check_size(value.items.len(), inputs.len())?;
        if !inputs.iter().all(|input| {
            matches!(self.builder.model.node(input.expr), Node::Var(_) | Node::Nary(NaryOp::Sum, _))
        }) {
            return invalid("diff is taken with respect to variables or parameters");
        }
        let rows = value
            .items
            .iter()
            .map(|&item| self.builder.gradient(item, &inputs))
            .collect::<Parsed<Vec<_>>>()?;
        Ok(Value { columns: inputs.len(), items: rows.concat().into() })
    }
}

fn within(range: Option<(i64, i64)>, extent: usize, base: i64) -> Parsed<Range<usize>> {
    let (first, last) = range.unwrap_or((0, extent as i64 - 1));
    match [first, last].into_iter().find(|index| !(0..extent as i64).contains(index)) {
        Some(index) => {
            invalid(format!("the index {} is outside {base} to {}", index + base, extent as i64 - 1 + base))
        }
        None if first > last => invalid(format!("the range {}:{} is empty", first + base, last + base)),
        None => Ok(first as usize..last as usize + 1),
    }
}
