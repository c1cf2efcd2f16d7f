//! Sections, declarations, constraints and loops.

use rustc_hash::FxHashMap;
use secateur_interval::Interval;
use secateur_model::{BinaryOp, Domain, Expr, ModelError, NaryOp, RealFunction, Sense, UnaryOp};

use super::builder::{Builder, MOST_ENTRIES, Scalar, Value, check_size};
use super::lexer::{Kind, Token};
use super::{Parsed, invalid};

/// The deepest nesting of parentheses, loops and calls. The parser recurses, also on small stacks.
const MOST_DEPTH: u32 = 200;

#[derive(Clone)]
pub(super) struct Function<'a> {
    pub parameters: Vec<(&'a str, (usize, usize))>,
    /// The position of its first statement.
    pub body: usize,
    pub differentiates: bool,
}

pub(super) struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    pub position: usize,
    depth: u32,
    pub builder: Builder,
    /// Constants and variables.
    pub globals: FxHashMap<&'a str, Value>,
    /// Counters, shorthands and parameters, and the order in which they were defined.
    pub locals: FxHashMap<&'a str, Value>,
    pub defined: Vec<&'a str>,
    pub functions: FxHashMap<&'a str, Function<'a>>,
    /// Equal text is one constant, so that equal expressions are recognised.
    pub literals: FxHashMap<&'a str, Scalar>,
}

/// Moving through the tokens.
impl<'a> Parser<'a> {
    pub fn new(tokens: Vec<Token<'a>>) -> Self {
        let (builder, globals, locals, defined, functions, literals) = Default::default();
        Self { tokens, position: 0, depth: 0, builder, globals, locals, defined, functions, literals }
    }

    /// The line of the token that was read last.
    pub fn line(&self) -> u32 {
        self.tokens[self.position.saturating_sub(1).min(self.tokens.len() - 1)].line
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Parsed<Token<'a>> {
        let token = self.peek(0);
        self.position += 1;
        self.builder.spend(1).map(|()| token)
    }

    pub fn accept(&mut self, word: &str) -> bool {
        let is_next = self.peek(0).is(word);
        self.position += usize::from(is_next);
        is_next
    }

    pub fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        invalid(format!("expected {what}, but found {}", self.advance()?.quoted()))
    }

    pub fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.accept(word) { Ok(()) } else { self.expected(&format!("'{word}'")) }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MOST_DEPTH {
            return Err(ModelError::Limit(format!(
                "parentheses, loops and calls nest at most {MOST_DEPTH} deep"
            )));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Passes the `close` that matches an `open` before this position.
    pub fn skip_block(&mut self, open: &str, close: &str) -> Parsed<()> {
        let mut depth = 1;
        while depth > 0 {
            if self.peek(0).kind == Kind::EndOfFile {
                return self.expected(&format!("'{close}'"));
            }
            let token = self.advance()?;
            depth += i32::from(token.is(open)) - i32::from(token.is(close));
        }
        Ok(())
    }

    pub fn is_known(&self, name: &str) -> bool {
        self.locals.contains_key(name) || self.globals.contains_key(name)
    }

    fn identifier(&mut self) -> Parsed<&'a str> {
        if self.peek(0).is_identifier() { Ok(self.advance()?.text) } else { self.expected("a name") }
    }

    fn new_name(&mut self) -> Parsed<&'a str> {
        let name = self.identifier()?;
        if self.is_known(name) || self.functions.contains_key(name) {
            return invalid(format!("'{name}' is already defined"));
        }
        Ok(name)
    }

    /// Parses `NAME = FIRST : LAST` and a separator, and then the body once for each value of the counter.
    /// Returns false if there is none, and the body has yet to be skipped.
    pub fn repeat(&mut self, separator: &str, mut body: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<bool> {
        let name = self.new_name()?;
        self.expect("=")?;
        let first = self.expression()?.whole("the start of a range")?;
        self.expect(":")?;
        let last = self.expression()?.whole("the end of a range")?;
        self.expect(separator)?;
        self.builder.spend(usize::try_from(last - first).unwrap_or(0))?;
        let (start, outer_names) = (self.position, self.defined.len());
        for counter in first..=last {
            self.position = start;
            let counter = self.builder.number(counter as f64)?;
            self.locals.insert(name, counter.into());
            self.defined.push(name);
            self.nested(&mut body)?;
            self.defined.drain(outer_names..).for_each(|name| _ = self.locals.remove(name));
        }
        Ok(first <= last)
    }
}

/// The parts of a file.
impl<'a> Parser<'a> {
    /// Returns the number of variables declared.
    pub fn document(&mut self) -> Parsed<usize> {
        for (name, value) in [("pi", Interval::PI), ("oo", Interval::new(f64::MAX, f64::INFINITY))] {
            self.globals.insert(name, self.builder.constant(value)?.into());
        }
        if self.accept("constants") {
            self.declarations(true, Self::constant)?;
        }
        self.function_definitions()?;
        self.expect("variables")?;
        self.declarations(false, Self::variable)?;
        let declared = self.builder.model.variables().len();
        if declared == 0 {
            return self.expected("a variable");
        }
        self.function_definitions()?;
        let has_objective = self.accept("minimize");
        if has_objective {
            let objective = self.expression()?.scalar("the objective")?;
            let objective = self.builder.real(objective)?;
            self.builder.model.set_objective(Sense::Minimize, vec![objective]);
            self.accept(";");
        }
        if self.accept("constraints") {
            self.statements()?;
            self.accept(";");
        } else if has_objective {
            self.accept("end");
        } else {
            return self.expected("'constraints' or 'minimize'");
        }
        if self.peek(0).kind == Kind::EndOfFile { Ok(declared) } else { self.expected("the end of the file") }
    }

    fn declarations(
        &mut self,
        are_constants: bool,
        declare: fn(&mut Self, &'a str, (usize, usize)) -> Parsed<Value>,
    ) -> Parsed<()> {
        // A star marks a constant that Ibex lets a program change later.
        while are_constants && self.accept("*") || self.peek(0).is_identifier() {
            let (name, shape) = (self.new_name()?, self.shape()?);
            self.builder.spend(shape.0 * shape.1)?;
            let value = declare(self, name, shape)?;
            self.globals.insert(name, value);
            if !self.accept(",") {
                self.expect(";")?;
            }
        }
        Ok(())
    }

    fn shape(&mut self) -> Parsed<(usize, usize)> {
        let mut extents = [1; 2];
        for extent in &mut extents {
            if self.accept("[") {
                let size = self.expression()?.whole("a size")?;
                *extent = usize::try_from(size)
                    .ok()
                    .filter(|&size| size > 0)
                    .map_or_else(|| invalid(format!("a size must be at least 1, not {size}")), Ok)?;
                self.expect("]")?;
            }
        }
        check_size(extents[0], extents[1]).map(|_| extents.into())
    }

    fn constant(&mut self, name: &str, shape: (usize, usize)) -> Parsed<Value> {
        if !self.accept("in") {
            self.expect("=")?;
        }
        let value = self.expression()?;
        if shape == (1, 1) {
            return Ok(value);
        }
        // Entries that are given one interval need not be equal.
        let value = value.fitted(shape, name)?;
        self.builder
            .map(&value, |builder, item| item.constant.map_or(Ok(item), |value| builder.constant(value)))
    }

    fn variable(&mut self, name: &str, shape: (usize, usize)) -> Parsed<Value> {
        if self.builder.model.variables().len() + shape.0 * shape.1 > MOST_ENTRIES {
            return Err(ModelError::Limit(format!("a file declares at most {MOST_ENTRIES} variables")));
        }
        let domains = if self.accept("in") {
            self.expression()?
        } else {
            self.builder.constant(Interval::ENTIRE)?.into()
        };
        let value = self.builder.map(
            &domains.fitted(shape, &format!("the domain of {name}"))?,
            |builder, domain| {
                let domain = Value::from(domain).constant("a domain")?;
                Ok(builder.model.var(Domain::Real(domain.lo(), domain.hi()))?.into())
            },
        )?;
        let extents: Vec<usize> = [shape.0, shape.1].into_iter().filter(|&extent| extent > 1).collect();
        self.builder.model.name_latest(name, &extents);
        Ok(value)
    }

    fn function_definitions(&mut self) -> Parsed<()> {
        while self.accept("function") {
            let name = self.new_name()?;
            self.expect("(")?;
            let mut parameters = vec![(self.identifier()?, self.shape()?)];
            while self.accept(",") {
                parameters.push((self.identifier()?, self.shape()?));
            }
            self.expect(")")?;
            let body = self.position;
            self.skip_block("function", "end")?;
            let differentiates = self.tokens[body..self.position].iter().any(|token| token.text == "diff");
            self.functions.insert(name, Function { parameters, body, differentiates });
            self.accept(";");
        }
        Ok(())
    }

    /// The assignments of a function and the value that it returns.
    pub fn function_body(&mut self) -> Parsed<Value> {
        while !self.accept("return") {
            let name = self.identifier()?;
            self.expect("=")?;
            let value = self.expression()?;
            self.locals.insert(name, value);
            self.expect(";")?;
        }
        let value = self.expression()?;
        self.accept(";");
        self.expect("end").map(|()| value)
    }

    /// Up to and including their `end`.
    fn statements(&mut self) -> Parsed<()> {
        while !self.accept("end") {
            if self.accept("for") {
                if !self.repeat(";", Self::statements)? {
                    self.skip_block("for", "end")?;
                }
            } else if !self.accept(";") {
                self.statement()?;
                if !self.peek(0).is("end") {
                    self.expect(";")?;
                }
            }
        }
        Ok(())
    }

    /// Only a constraint can end with the parenthesis that it starts with, since any other needs its right side.
    fn is_constraint_in_parentheses(&mut self) -> Parsed<bool> {
        let start = self.position;
        let is_closed = self.accept("(") && self.skip_block("(", ")").is_ok();
        let is_whole = is_closed && [";", ")", "end"].iter().any(|word| self.peek(0).is(word));
        self.position = start;
        self.builder.spend(1).map(|()| is_whole)
    }

    fn statement(&mut self) -> Parsed<()> {
        let first = self.peek(0);
        if first.kind == Kind::EndOfFile {
            return self.expected("a constraint or 'end'");
        }
        if self.is_constraint_in_parentheses()? {
            self.position += 1;
            self.nested(Self::statement)?;
            return self.expect(")");
        }
        if first.is_identifier() && self.peek(1).is("=") && !self.is_known(first.text) {
            self.position += 2;
            let value = self.expression()?;
            self.locals.insert(first.text, value);
            self.defined.push(first.text);
            return Ok(());
        }
        if first.text == "integer" && self.peek(1).is("(") && !self.is_known(first.text) {
            self.position += 1;
            return self.expression()?.items.iter().try_for_each(|&item| self.require_integer(item));
        }
        let left = self.expression()?;
        let Some(relation) = ["=", "<=", ">=", "<", ">", "in"].into_iter().find(|word| self.accept(word))
        else {
            return self.expected("=, <=, >=, <, > or 'in'");
        };
        let right = self.expression()?.fitted(left.shape(), "the right side")?;
        self.builder.spend(left.items.len())?;
        left.items.iter().zip(right.items.iter()).try_for_each(|(&left, &right)| match relation {
            "=" => self.require(BinaryOp::Eq, left.expr, right.expr),
            "<=" => self.require(BinaryOp::Le, left.expr, right.expr),
            ">=" => self.require(BinaryOp::Le, right.expr, left.expr),
            "<" => self.require(BinaryOp::Lt, left.expr, right.expr),
            ">" => self.require(BinaryOp::Lt, right.expr, left.expr),
            _ => self.require_within(left.expr, Value::from(right).constant("what follows 'in'")?),
        })
    }

    fn require(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Parsed<()> {
        let constraint = self.builder.model.binary(op, left, right)?;
        self.builder.model.add(&[constraint])
    }

    fn require_within(&mut self, expr: Expr, range: Interval) -> Parsed<()> {
        if range.width() <= 4.0 * f64::EPSILON * range.mignitude() {
            let value = self.builder.constant(range)?;
            return self.require(BinaryOp::Eq, expr, value.expr);
        }
        if range == Interval::ENTIRE {
            // Even so, the expression has to be defined.
            return self.require(BinaryOp::Le, expr, expr);
        }
        for (bound, is_lower) in
            [(range.lo(), true), (range.hi(), false)].into_iter().filter(|end| end.0.is_finite())
        {
            let bound = self.builder.number(bound)?.expr;
            if is_lower {
                self.require(BinaryOp::Le, bound, expr)?
            } else {
                self.require(BinaryOp::Le, expr, bound)?
            }
        }
        Ok(())
    }

    /// Equality with a hidden integer variable lets roots be certified. Beyond its range, `floor` decides.
    fn require_integer(&mut self, scalar: Scalar) -> Parsed<()> {
        const RANGE: i64 = 1 << 52;
        self.builder.spend(16)?;
        let expr = self.builder.real(scalar)?;
        let model = &mut self.builder.model;
        let (hidden, range, zero) =
            (model.var(Domain::Range(-RANGE, RANGE))?, model.int(RANGE)?, model.int(0)?);
        let (size, floor) =
            (model.unary(UnaryOp::Abs, expr)?, model.unary(UnaryOp::Real(RealFunction::Floor), expr)?);
        let beyond = [
            model.binary(BinaryOp::Lt, range, size)?,
            model.binary(BinaryOp::Eq, floor, expr)?,
            model.binary(BinaryOp::Eq, hidden, zero)?,
        ];
        let (within, beyond) = (model.binary(BinaryOp::Eq, expr, hidden)?, model.nary(NaryOp::All, &beyond)?);
        self.require(BinaryOp::Or, within, beyond)
    }
}
