//! Reads `.csp` files, with the precedence of the solver of Lee, Lee and Zhong.

mod lexer;
mod terms;

use lexer::{Lexer, Token};
use rustc_hash::FxHashMap;
use secateur_model::{BinaryOp, Domain, Expr, MAX_VALUE, Model, ModelError, Span, UnaryOp};
use terms::{Term, Terms};

use secateur_streams::{Limits, Temporal, nested};

const MAX_NESTING: usize = 100_000;

const RESERVED: [&str; 20] = [
    "var", "arr", "obj", "until", "not", "or", "and", "eq", "ne", "lt", "le", "gt", "ge", "fby", "first",
    "next", "abs", "if", "then", "else",
];

#[derive(Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub line: usize,
    pub cause: String,
    /// The text is well formed, but beyond a stated limit.
    pub is_limit: bool,
}

impl SyntaxError {
    fn new(line: usize, cause: impl ToString) -> Self {
        Self { line, cause: cause.to_string(), is_limit: false }
    }

    fn limit(line: usize, cause: impl ToString) -> Self {
        Self { is_limit: true, ..Self::new(line, cause) }
    }
}

type Parsed<T = Term> = Result<T, SyntaxError>;

/// An operator, and whether its operands change places.
type Operator = (BinaryOp, bool);

/// With its precedence; a higher one binds tighter.
fn infix(text: &str) -> Option<(u8, Operator)> {
    use BinaryOp::*;
    Some(match text {
        "or" => (0, (Or, false)),
        "and" => (1, (And, false)),
        "eq" => (2, (Eq, false)),
        "ne" => (2, (Ne, false)),
        "lt" | "gt" => (3, (Lt, text == "gt")),
        "le" | "ge" => (3, (Le, text == "ge")),
        "+" => (4, (Add, false)),
        "-" => (4, (Sub, false)),
        "*" => (5, (Mul, false)),
        "/" => (5, (TruncDiv, false)),
        "%" => (5, (TruncMod, false)),
        _ => return None,
    })
}

fn relation(text: &str) -> Option<Operator> {
    Some(match text {
        "==" => (BinaryOp::Eq, false),
        "!=" => (BinaryOp::Ne, false),
        "<" | ">" => (BinaryOp::Lt, text == ">"),
        "<=" | ">=" => (BinaryOp::Le, text == ">="),
        "->" => (BinaryOp::Implies, false),
        _ => return None,
    })
}

#[derive(Clone, Copy)]
enum Meaning {
    Stream(Expr),
    Table(Span),
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    token: Token<'a>,
    /// The line of the token before the present one.
    line: usize,
    names: FxHashMap<&'a str, (Meaning, usize)>,
    terms: Terms,
    depth: usize,
    limits: &'a Limits,
}

/// A stop ends it with an error.
pub fn parse(text: &str, limits: &Limits) -> Result<Model, SyntaxError> {
    let mut lexer = Lexer::new(text);
    let (token, terms) = (lexer.next_token()?, Terms::new().map_err(|error| SyntaxError::new(1, error))?);
    if token.text.is_empty() {
        return Err(SyntaxError::new(1, "the file has only comments"));
    }
    let mut parser = Parser { lexer, token, line: 1, names: FxHashMap::default(), terms, depth: 0, limits };
    while !parser.token.text.is_empty() {
        parser.statement()?;
        parser.expect(";")?;
    }
    Ok(parser.terms.model)
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Parsed<Token<'a>> {
        self.line = self.token.line;
        self.limits.tick(16).map_err(|stopped| SyntaxError::limit(self.line, stopped))?;
        Ok(std::mem::replace(&mut self.token, self.lexer.next_token()?))
    }

    fn accept(&mut self, text: &str) -> Parsed<bool> {
        if self.token.text == text { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn unexpected(&self, wanted: &str) -> SyntaxError {
        SyntaxError::new(self.token.line, format!("expected {wanted}, but found {}", self.token.quoted()))
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.accept(text)? {
            return Ok(());
        }
        let mut error = SyntaxError { line: self.line, ..self.unexpected(&format!("`{text}`")) };
        if relation(self.token.text).is_some() || self.token.text == "until" {
            error.cause +=
                "; constraints do not nest, so inside an expression write eq, ne, lt, le, gt or ge";
        }
        Err(error)
    }

    fn build<T>(&mut self, make: impl FnOnce(&mut Terms) -> Result<T, ModelError>) -> Parsed<T> {
        make(&mut self.terms).map_err(|error| match error {
            ModelError::Limit(cause) => SyntaxError::limit(self.line, cause),
            ModelError::Invalid(cause) | ModelError::Nonlinear(cause) => SyntaxError::new(self.line, cause),
        })
    }

    fn integer(&mut self) -> Parsed<i64> {
        let sign = if self.accept("-")? { -1 } else { 1 };
        if !self.token.is_number() {
            return Err(self.unexpected("a whole number"));
        }
        let token = self.advance()?;
        let value = token.text.parse::<i64>().ok().filter(|&value| value <= MAX_VALUE);
        let cause = || format!("{} is outside the supported range of -2**60 to 2**60", token.quoted());
        value.map(|value| sign * value).ok_or_else(|| SyntaxError::limit(token.line, cause()))
    }

    fn statement(&mut self) -> Parsed<()> {
        match self.token.text {
            "var" | "arr" => return self.declaration(),
            "obj" => {
                return Err(SyntaxError::new(self.token.line, "a stream problem cannot have an objective"));
            }
            "eventually" if self.is_eventually()? => {
                self.advance()?;
                let goal = self.expression(0)?;
                return self.build(|terms| terms.require_until(Term::total(Expr::TRUE), goal));
            }
            _ => {}
        }
        let left = self.expression(0)?;
        if self.accept("until")? {
            let right = self.expression(0)?;
            return self.build(|terms| terms.require_until(left, right));
        }
        let Some(operator) = relation(self.token.text) else {
            return Err(SyntaxError {
                line: self.line,
                ..self.unexpected("one of == != < <= > >= -> until")
            });
        };
        self.advance()?;
        let right = self.expression(0)?;
        let condition = self.combine(operator, left, right)?;
        self.build(|terms| terms.require(condition))
    }

    /// The word stays usable as a name, and is then the keyword only where an operand follows it.
    fn is_eventually(&self) -> Parsed<bool> {
        let next = self.lexer.clone().next_token()?;
        let is_operator = infix(next.text).is_some() || matches!(next.text, "until" | "fby");
        Ok(!self.names.contains_key("eventually")
            || next.is_number()
            || next.text == "("
            || next.is_word() && !is_operator)
    }

    fn declaration(&mut self) -> Parsed<()> {
        let is_stream = self.advance()?.text == "var";
        if !self.token.is_word() || RESERVED.contains(&self.token.text) {
            return Err(self.unexpected("a name that is not a keyword"));
        }
        let name = self.advance()?;
        if let Some((_, line)) = self.names.get(name.text) {
            return Err(SyntaxError::new(
                name.line,
                format!("{} is already declared on line {line}", name.quoted()),
            ));
        }
        self.expect(":")?;
        self.expect(if is_stream { "[" } else { "{" })?;
        let mut numbers = vec![self.integer()?];
        let meaning = if is_stream {
            self.expect(",")?;
            let domain = Domain::Range(numbers[0], self.integer()?);
            let stream = self.build(|terms| terms.model.var(domain))?;
            self.terms.model.name_latest(name.text, &[]);
            Meaning::Stream(stream)
        } else {
            while self.accept(",")? {
                numbers.push(self.integer()?);
            }
            Meaning::Table(self.build(|Terms { model, .. }| {
                let items =
                    numbers.into_iter().map(|number| model.int(number)).collect::<Result<Vec<_>, _>>()?;
                model.span(&items)
            })?)
        };
        self.names.insert(name.text, (meaning, name.line));
        self.expect(if is_stream { "]" } else { "}" })
    }

    fn combine(&mut self, (op, is_swapped): Operator, left: Term, right: Term) -> Parsed {
        self.build(
            |terms| if is_swapped { terms.binary(op, right, left) } else { terms.binary(op, left, right) },
        )
    }

    /// Operators that bind at least as tightly as `precedence`.
    fn expression(&mut self, precedence: u8) -> Parsed {
        let mut left = self.timed()?;
        while let Some((own, operator)) = infix(self.token.text).filter(|&(own, _)| own >= precedence) {
            self.advance()?;
            let right = self.expression(own + 1)?;
            left = self.combine(operator, left, right)?;
        }
        Ok(left)
    }

    fn timed(&mut self) -> Parsed {
        let (mut heads, mut chain) = (Vec::new(), self.unary()?);
        while self.accept("fby")? {
            heads.push(std::mem::replace(&mut chain, self.unary()?));
        }
        for head in heads.into_iter().rev() {
            chain = self.build(|terms| terms.temporal(Temporal::Fby, &[head, chain]))?;
        }
        if !self.accept("@")? {
            return Ok(chain);
        }
        let time = u64::try_from(self.integer()?)
            .map_err(|_| SyntaxError::new(self.line, "a time cannot be negative"))?;
        self.build(|terms| terms.temporal(Temporal::At(time), &[chain]))
    }

    fn unary(&mut self) -> Parsed {
        if self.depth == MAX_NESTING {
            return Err(SyntaxError::limit(
                self.token.line,
                format!("an expression nests at most {MAX_NESTING} deep"),
            ));
        }
        self.depth += 1;
        let term = nested(|| self.operand());
        self.depth -= 1;
        term
    }

    fn operand(&mut self) -> Parsed {
        let token = self.token;
        if token.is_number() || token.text == "-" && self.lexer.clone().next_token()?.is_number() {
            let value = self.integer()?;
            return self.build(|terms| terms.int(value));
        }
        match token.text {
            "first" | "next" | "abs" | "-" | "not" => {
                self.advance()?;
                let operand = if token.text == "not" { self.expression(0)? } else { self.unary()? };
                self.build(|terms| match token.text {
                    "first" => terms.temporal(Temporal::At(0), &[operand]),
                    "next" => terms.temporal(Temporal::Next(1), &[operand]),
                    "abs" => terms.unary(UnaryOp::Abs, operand),
                    "-" => terms.unary(UnaryOp::Neg, operand),
                    _ => terms.unary(UnaryOp::Not, operand),
                })
            }
            "if" => {
                let condition = self.enclosed("if", "then")?;
                let then = self.expression(0)?;
                self.expect("else")?;
                let otherwise = self.unary()?;
                self.build(|terms| terms.choose(condition, then, otherwise))
            }
            "(" => self.enclosed("(", ")"),
            _ if !token.is_word() || RESERVED.contains(&token.text) => Err(self.unexpected("an expression")),
            name => match self.names.get(name) {
                Some(&(Meaning::Stream(stream), _)) => self.advance().map(|_| Term::total(stream)),
                Some(&(Meaning::Table(table), _)) => {
                    self.advance()?;
                    let index = self.enclosed("[", "]")?;
                    self.build(|terms| terms.look_up(table, index))
                }
                None => Err(SyntaxError::new(token.line, format!("{} is not declared", token.quoted()))),
            },
        }
    }

    fn enclosed(&mut self, opening: &str, closing: &str) -> Parsed {
        self.expect(opening)?;
        let inside = self.expression(0)?;
        self.expect(closing).map(|()| inside)
    }
}
