//! Makes a `Model` of a linear program.

use rustc_hash::FxHashMap;
use secateur_base::Stop;
use secateur_model::{BinaryOp, Domain, Expr, Kind, MAX_VALUE, Model, ModelError, NaryOp, UnaryOp, require};

use super::{Column, Limits, Number, Origin, Pace, Program, Row, Statement, quoted, ranges};
use crate::{Parsed, ReadError};

pub(super) fn build(program: Program, stop: &Stop) -> Result<(Model, Origin), ReadError> {
    let mut builder = Builder::new(stop);
    match builder.program(program) {
        Ok(origin) => Ok((builder.model, origin)),
        Err(cause) => Err(ReadError { line: builder.line, cause }),
    }
}

pub(super) struct Builder<'a> {
    pub model: Model,
    pub pace: Pace<'a>,
    floats: FxHashMap<u64, Expr>,
    line: u32,
}

impl<'a> Builder<'a> {
    pub fn new(stop: &'a Stop) -> Self {
        Self { model: Model::default(), pace: Pace::new(stop), floats: FxHashMap::default(), line: 1 }
    }

    pub fn program(&mut self, mut program: Program) -> Parsed<Origin> {
        for terms in program.rows.iter_mut().map(|row| &mut row.terms).chain([&mut program.objective]) {
            terms.retain(|term| term.1 != Number::ZERO);
        }
        let (ranges, open_bounds) = ranges::ranges(&program, &mut self.pace)?;
        let mut statements = Vec::with_capacity(program.rows.len());
        for (column, &range) in program.columns.iter().zip(&ranges) {
            self.line = column.line;
            self.declare(column, range)?;
        }
        for row in std::mem::take(&mut program.rows) {
            self.line = row.line;
            let constraint = self.row(&row, &program.columns)?;
            self.model.add(&[constraint])?;
            statements.push(Statement::Row(row.name));
        }
        for (index, (column, [lower, upper])) in (0..).zip(program.columns.iter().zip(ranges)) {
            self.line = column.line;
            let variable = self.variable(index);
            if column.is_semicontinuous {
                let limits = [0, 1].map(|side| {
                    let is_in_domain = column.limits[side] == column.hull()[side];
                    if is_in_domain { super::FREE[side] } else { column.limits[side] }
                });
                let (is_off, is_on) = (self.is_zero(index)?, self.within(variable, limits)?);
                let constraint = self.model.binary(BinaryOp::Or, is_off, is_on)?;
                self.model.add(&[constraint])?;
                statements.push(Statement::Semicontinuous(index, Box::new(column.limits)));
            } else if lower > upper {
                let constraint = self.within(variable, [Number::NEG_INFINITY, upper])?;
                self.model.add(&[constraint])?;
                statements.push(Statement::Row(column.name.clone()));
            }
        }
        for set in std::mem::take(&mut program.sets) {
            self.line = set.line;
            let constraint = self.ordered_set(&program.ordered_members(&set)?, set.width)?;
            self.model.add(&[constraint])?;
            statements.push(Statement::Set(Box::new(set)));
        }
        if !program.objective.is_empty() || program.constant != Number::ZERO {
            let objective = self.sum(&program.objective, program.constant)?;
            self.model.set_objective(program.sense, vec![objective]);
        }
        Ok(Origin { name: program.name, objective_name: program.objective_name, statements, open_bounds })
    }

    /// A domain cannot be empty, so an upper limit below the lower one is left to a constraint.
    fn declare(&mut self, column: &Column, [lower, upper]: Limits) -> Parsed<()> {
        self.pace.step()?;
        let name = &column.name;
        require!(
            column.limits[0] != Number::INFINITY,
            "the lower bound of {} is plus infinity",
            quoted(name)
        );
        require!(
            column.limits[1] != Number::NEG_INFINITY,
            "the upper bound of {} is minus infinity",
            quoted(name)
        );
        let domain = match [lower, upper.max(lower)] {
            limits if !column.is_integer => Domain::Real(limits[0].to_f64(), limits[1].to_f64()),
            [Number::Int(0), Number::Int(1)] => Domain::Bool,
            [Number::Int(lo), Number::Int(hi)] if -MAX_VALUE <= lo && hi <= MAX_VALUE => {
                Domain::Range(lo, hi)
            }
            _ => {
                return Err(ModelError::Limit(format!(
                    "the integer {} lies outside -2**60 to 2**60",
                    quoted(name)
                )));
            }
        };
        self.model.var(domain)?;
        self.model.name_latest(name, &[]);
        Ok(())
    }

    pub fn variable(&self, column: u32) -> Expr {
        self.model.variables()[column as usize].expr
    }

    fn number(&mut self, number: Number) -> Parsed<Expr> {
        match number {
            Number::Int(value) => self.model.int(value),
            Number::Float(value) => {
                // Few decimals make up most files, and a table of them all would be slow.
                const MOST_SHARED: usize = 1 << 14;
                if let Some(&known) = self.floats.get(&value.to_bits()) {
                    return Ok(known);
                }
                let expr = self.model.float(value)?;
                if self.floats.len() < MOST_SHARED {
                    self.floats.insert(value.to_bits(), expr);
                }
                Ok(expr)
            }
        }
    }

    pub fn sum(&mut self, terms: &[(u32, Number)], constant: Number) -> Parsed<Expr> {
        let mut operands = Vec::with_capacity(terms.len() + 1);
        for &(column, factor) in terms {
            self.pace.step()?;
            let mut term = self.variable(column);
            if factor != Number::ONE {
                let factor = self.number(factor)?;
                term = self.model.binary(BinaryOp::Mul, factor, term)?;
            }
            operands.push(term);
        }
        if constant != Number::ZERO {
            operands.push(self.number(constant)?);
        }
        match operands[..] {
            [only] if self.model.kind(only) != Kind::Bool => Ok(only),
            _ => self.model.nary(NaryOp::Sum, &operands),
        }
    }

    pub fn within(&mut self, expr: Expr, [lower, upper]: Limits) -> Parsed<Expr> {
        if lower == Number::INFINITY || upper == Number::NEG_INFINITY {
            return Ok(Expr::FALSE);
        }
        if lower == upper {
            let value = self.number(lower)?;
            return self.model.binary(BinaryOp::Eq, expr, value);
        }
        let mut sides = [Expr::TRUE; 2];
        if lower.is_finite() {
            let lower = self.number(lower)?;
            sides[0] = self.model.binary(BinaryOp::Le, lower, expr)?;
        }
        if upper.is_finite() {
            let upper = self.number(upper)?;
            sides[1] = self.model.binary(BinaryOp::Le, expr, upper)?;
        }
        match sides {
            [Expr::TRUE, only] | [only, Expr::TRUE] => Ok(only),
            [first, second] => self.model.binary(BinaryOp::And, first, second),
        }
    }

    fn is_zero(&mut self, column: u32) -> Parsed<Expr> {
        let variable = self.variable(column);
        if self.model.kind(variable) == Kind::Bool {
            self.model.unary(UnaryOp::Not, variable)
        } else {
            self.within(variable, [Number::ZERO; 2])
        }
    }

    fn row(&mut self, row: &Row, columns: &[Column]) -> Parsed<Expr> {
        self.pace.step()?;
        let sum = self.sum(&row.terms, Number::ZERO)?;
        let holds = self.within(sum, row.limits)?;
        let Some((index, value)) = row.indicator else { return Ok(holds) };
        let column = &columns[index as usize];
        require!(
            column.is_integer && column.limits[0] >= Number::ZERO && column.limits[1] <= Number::ONE,
            "the indicator {} is not a binary variable",
            quoted(&column.name)
        );
        let variable = self.variable(index);
        let condition = match (value, self.model.kind(variable)) {
            (false, _) => self.is_zero(index)?,
            (true, Kind::Bool) => variable,
            (true, _) => self.within(variable, [Number::ONE; 2])?,
        };
        self.model.binary(BinaryOp::Implies, condition, holds)
    }

    /// The windows that may differ from 0 are numbered in a Gray code, and each bit is a choice between two sets of
    /// zeros (Vielma and Nemhauser 2011, "Modeling disjunctive constraints with a logarithmic number of binary
    /// variables and constraints"). The choices are disjunctions, so the model needs no further variable.
    fn ordered_set(&mut self, members: &[u32], width: usize) -> Parsed<Expr> {
        let zeros = members.iter().map(|&member| self.is_zero(member)).collect::<Parsed<Vec<_>>>()?;
        let last_window = members.len().saturating_sub(width);
        let mut choices = Vec::new();
        for bit in 0..usize::BITS - last_window.leading_zeros() {
            let mut halves = [Vec::new(), Vec::new()];
            for (place, &zero) in zeros.iter().enumerate() {
                self.pace.step()?;
                let windows = [(place + 1).saturating_sub(width), place.min(last_window)];
                let [first, last] = windows.map(|window| ((window ^ (window >> 1)) >> bit) & 1);
                if first == last {
                    halves[first].push(zero);
                }
            }
            let (low, high) =
                (self.model.nary(NaryOp::All, &halves[0])?, self.model.nary(NaryOp::All, &halves[1])?);
            choices.push(self.model.binary(BinaryOp::Or, low, high)?);
        }
        self.model.nary(NaryOp::All, &choices)
    }
}
