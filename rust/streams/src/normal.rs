//! The normal form: a model of one step, which reads the registers of a state and writes the next.
//!
//! `next` and `@` are pushed down to the variables. What remains of time is held in registers: a guess of a
//! variable's coming values, the last value under an `fby`, a value from one fixed time, an open `until`.
//! A constraint that speaks only of fixed times is checked at the latest of them, and guesses nothing.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use secateur_model::{BinaryOp, Domain, Expr, Kind, Model, ModelError, Node, UnaryOp, require};

use crate::alphabet::Stream;
use crate::step::{Operation, StepBuilder};
use crate::temporal::{Temporal, as_temporal, declared_streams, placeholders, statements};
use crate::{Error, Limits, nested};

/// How far a constraint that holds at all times may look ahead.
const MAX_OFFSET: u64 = 10_000;

pub struct Register {
    /// The variable that holds its present value.
    pub present: Expr,
    pub next: Expr,
    pub lo: i64,
    pub hi: i64,
    /// A guess has none: the first step may choose it.
    pub initial: Option<i64>,
}

pub struct Normal {
    pub model: Model,
    pub streams: Vec<Stream>,
    /// The variable for the present value of each stream that is not free.
    pub letter: Vec<Option<Expr>>,
    /// The variables for values that this step is the first to guess.
    pub guesses: Vec<Expr>,
    pub registers: Vec<Register>,
    /// The registers that are 1 while an `until` is open.
    pub goals: Vec<usize>,
    /// The times that differ from the others, each with a variable that is true only then. The first is 0.
    pub ticks: Vec<(u64, Expr)>,
}

/// The time at which an expression is read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum When {
    /// This long after the present step.
    Later(u64),
    At(u64),
}

/// The steps in which a translated expression has the value of its original.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Validity {
    Constant,
    /// The original is a constant stream, whose value is that of the translation at this time.
    Only(u64),
    Always,
}

#[derive(Clone, Copy)]
struct Term {
    expr: Expr,
    validity: Validity,
}

/// Ways to carry a value from one step to others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Carry {
    /// To the following step.
    Delay,
    /// From one time to a later one.
    Remember { from: u64, to: u64 },
    /// From one time to all, by guessing it at the start.
    Hold { from: u64 },
}

struct Normaliser<'a> {
    source: &'a Model,
    placeholders: FxHashMap<Expr, (Temporal, &'a [Expr])>,
    limits: &'a Limits,
    step: StepBuilder,
    translated: FxHashMap<(Expr, When), Term>,
    carried: FxHashMap<(Expr, Carry), Expr>,
    /// For each variable of the source, its variables for now and for the times after.
    windows: FxHashMap<Expr, Vec<Expr>>,
    registers: Vec<Register>,
    ticks: BTreeMap<u64, Expr>,
}

pub fn normalise(source: &Model, limits: &Limits) -> Result<Normal, Error> {
    let mut normaliser = Normaliser {
        source,
        placeholders: placeholders(source),
        limits,
        step: StepBuilder::default(),
        translated: FxHashMap::default(),
        carried: FxHashMap::default(),
        windows: FxHashMap::default(),
        registers: Vec::new(),
        ticks: BTreeMap::new(),
    };
    normaliser.tick(0)?;
    let mut goals = Vec::new();
    for statement in statements(source) {
        match as_temporal(source, statement) {
            Some((Temporal::Until, &[left, right])) => goals.push(normaliser.until(left, right)?),
            _ => {
                let term = normaliser.translate(statement, When::Later(0))?;
                normaliser.require(term)?;
            }
        }
    }

    let (mut streams, mut letter, mut guesses) = (Vec::new(), Vec::new(), Vec::new());
    for variable in declared_streams(source) {
        let name = source.display(variable.expr);
        let Some((lo, hi)) = variable.domain.int_bounds() else {
            return Err(
                ModelError::Invalid(format!("the stream {name} is real, but must be an integer")).into()
            );
        };
        if matches!(variable.domain, Domain::Set(_)) {
            normaliser.read(variable.expr, &variable.domain, 0)?;
        }
        let window = normaliser.windows.remove(&variable.expr).unwrap_or_default();
        for pair in window.windows(2) {
            normaliser.register(pair[0], pair[1], None)?;
        }
        streams.push(Stream { name, lo, hi, is_free: window.is_empty() });
        letter.push(window.first().copied());
        guesses.extend(window.last().filter(|_| window.len() > 1));
    }
    let Normaliser { step, registers, ticks, .. } = normaliser;
    Ok(Normal {
        model: step.model,
        streams,
        letter,
        guesses,
        registers,
        goals,
        ticks: ticks.into_iter().collect(),
    })
}

impl Normaliser<'_> {
    fn tick(&mut self, time: u64) -> Result<Expr, ModelError> {
        if !self.ticks.contains_key(&time) {
            self.ticks.insert(time, self.step.model.var(Domain::Bool)?);
        }
        Ok(self.ticks[&time])
    }

    fn register(&mut self, present: Expr, next: Expr, initial: Option<i64>) -> Result<(), ModelError> {
        let range = self.step.range(present)?;
        self.registers.push(Register { present, next, lo: range.lo, hi: range.hi, initial });
        Ok(())
    }

    fn require(&mut self, Term { expr, validity }: Term) -> Result<(), ModelError> {
        let Validity::Only(time) = validity else { return self.step.model.add(&[expr]) };
        let tick = self.tick(time)?;
        let timed = self.step.binary(BinaryOp::Implies, tick, expr)?;
        self.step.model.add(&[timed])
    }

    /// Returns the register that is 1 while the goal is open.
    fn until(&mut self, left: Expr, right: Expr) -> Result<usize, Error> {
        let (left, right) = (self.translate_always(left, 0)?, self.translate_always(right, 0)?);
        let open = self.step.model.var(Domain::Bool)?;
        let unmet = self.step.apply(Operation::Unary(UnaryOp::Not), &[right])?;
        let stays_open = self.step.binary(BinaryOp::And, open, unmet)?;
        let waits = self.step.binary(BinaryOp::Implies, stays_open, left)?;
        self.step.model.add(&[waits])?;
        self.register(open, stays_open, Some(1))?;
        Ok(self.registers.len() - 1)
    }

    fn read(&mut self, variable: Expr, domain: &Domain, offset: u64) -> Result<Expr, ModelError> {
        if offset > MAX_OFFSET {
            return Err(ModelError::Limit(format!("looks more than {MAX_OFFSET} times ahead")));
        }
        let window = self.windows.entry(variable).or_default();
        while window.len() <= offset as usize {
            window.push(self.step.model.var(domain.clone())?);
        }
        Ok(window[offset as usize])
    }

    fn translate_always(&mut self, expr: Expr, offset: u64) -> Result<Expr, Error> {
        let term = self.translate(expr, When::Later(offset))?;
        Ok(self.extend(term, Validity::Always)?)
    }

    fn translate(&mut self, expr: Expr, when: When) -> Result<Term, Error> {
        if let Some(&known) = self.translated.get(&(expr, when)) {
            return Ok(known);
        }
        self.limits.tick(16)?;
        let term = nested(|| self.translate_anew(expr, when))?;
        self.step.range(term.expr).map_err(|error| self.blame(expr, error))?;
        self.translated.insert((expr, when), term);
        Ok(term)
    }

    fn blame(&self, expr: Expr, error: ModelError) -> ModelError {
        ModelError::Limit(format!("{} {error}", self.source.display(expr)))
    }

    fn translate_anew(&mut self, expr: Expr, when: When) -> Result<Term, Error> {
        let source = self.source;
        require!(
            source.kind(expr) != Kind::Real,
            "{} is real, but streams are integers",
            source.display(expr)
        );
        require!(
            as_temporal(source, expr).is_none(),
            "until and eventually are constraints of their own, and cannot be part of an expression"
        );
        if let Some(&(operator, operands)) = self.placeholders.get(&expr) {
            return self.translate_temporal(operator, operands, when);
        }
        match (source.node(expr), when) {
            (Node::Bool(_), _) => Ok(Term { expr, validity: Validity::Constant }),
            (Node::Var(var), _) => {
                let (offset, validity) = match when {
                    When::Later(offset) => (offset, Validity::Always),
                    When::At(time) => (0, Validity::Only(time)),
                };
                let read = self.read(expr, &source.variables()[var.index()].domain, offset);
                Ok(Term { expr: read.map_err(|error| self.blame(expr, error))?, validity })
            }
            (node, _) => {
                let mut operands = Vec::new();
                source.for_each_operand(expr, |operand| operands.push(operand));
                let terms: Vec<Term> =
                    operands.iter().map(|&own| self.translate(own, when)).collect::<Result<_, _>>()?;
                let validity = terms.iter().map(|term| term.validity).max().unwrap_or(Validity::Constant);
                let items: Vec<Expr> =
                    terms.iter().map(|&term| self.extend(term, validity)).collect::<Result<_, _>>()?;
                let expr = match (Operation::of(node), node) {
                    (Some(operation), _) => self.step.apply(operation, &items)?,
                    (None, Node::Global(index)) => self
                        .step
                        .global(source.global_at(index), &operands.into_iter().zip(items).collect())?,
                    _ => unreachable!("leaves and reals are handled above"),
                };
                Ok(Term { expr, validity })
            }
        }
    }

    fn translate_temporal(
        &mut self,
        operator: Temporal,
        operands: &[Expr],
        when: When,
    ) -> Result<Term, Error> {
        use When::*;
        match (operator, when) {
            (Temporal::At(time), _) => self.translate(operands[0], At(time)),
            (Temporal::Next(steps), Later(offset)) => {
                self.translate(operands[0], Later(offset.saturating_add(steps)))
            }
            (Temporal::Next(steps), At(time)) => self.translate(operands[0], At(time.saturating_add(steps))),
            (_, At(0)) => self.translate(operands[0], At(0)),
            (_, At(time)) => self.translate(operands[1], At(time - 1)),
            (_, Later(0)) => {
                let (head, tail) =
                    (self.translate_always(operands[0], 0)?, self.translate_always(operands[1], 0)?);
                let (start, delayed) = (self.tick(0)?, self.carry(tail, Carry::Delay)?);
                Ok(Term { expr: self.step.choose(start, head, delayed)?, validity: Validity::Always })
            }
            (_, Later(offset)) => self.translate(operands[1], Later(offset - 1)),
        }
    }

    /// An expression that has the term's value in the steps that `wanted` names.
    fn extend(&mut self, Term { expr, validity }: Term, wanted: Validity) -> Result<Expr, ModelError> {
        match (validity, wanted) {
            (Validity::Only(from), Validity::Only(to)) if from < to => {
                self.carry(expr, Carry::Remember { from, to })
            }
            (Validity::Only(from), Validity::Always) => self.carry(expr, Carry::Hold { from }),
            _ => Ok(expr),
        }
    }

    fn carry(&mut self, expr: Expr, how: Carry) -> Result<Expr, ModelError> {
        if let Some(&known) = self.carried.get(&(expr, how)) {
            return Ok(known);
        }
        let range = self.step.range(expr)?;
        let carried = if range.is_partial {
            // Storing a value must not force it to exist, so its lack is stored beside it.
            let (least, zero) = (self.step.int(range.lo)?, self.step.int(0)?);
            let exists = self.step.binary(BinaryOp::Le, least, expr)?;
            let total = self.step.choose(exists, expr, least)?;
            let (exists, total) = (self.store(exists, how)?, self.store(total, how)?);
            let nothing = self.step.binary(BinaryOp::TruncDiv, zero, zero)?;
            self.step.choose(exists, total, nothing)?
        } else if range.lo == range.hi && self.step.model.constant(expr).is_some() {
            expr
        } else {
            self.store(expr, how)?
        };
        self.carried.insert((expr, how), carried);
        Ok(carried)
    }

    /// A register that carries an expression which always has a value.
    fn store(&mut self, expr: Expr, how: Carry) -> Result<Expr, ModelError> {
        let present = self.step.variable_like(expr)?;
        let initial = Some(self.step.range(present)?.lo);
        match how {
            Carry::Delay => self.register(present, expr, initial)?,
            Carry::Remember { from, to } => {
                // It is cleared after use, so that states do not differ in it for ever.
                let (from, to, cleared) = (self.tick(from)?, self.tick(to)?, self.step.least(present)?);
                let kept = self.step.choose(to, cleared, present)?;
                let next = self.step.choose(from, expr, kept)?;
                self.register(present, next, initial)?;
            }
            Carry::Hold { from } => {
                let is_right = self.step.binary(BinaryOp::Eq, present, expr)?;
                self.require(Term { expr: is_right, validity: Validity::Only(from) })?;
                self.register(present, present, None)?;
            }
        }
        Ok(present)
    }
}
