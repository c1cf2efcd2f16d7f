//! Finds the linear program in a `Model`. Sums are multiplied out exactly, on the decimals that floats print as.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use secateur_base::Stop;
use secateur_model::{
    BinaryOp, Domain, Expr, Kind, Model, ModelError, NaryOp, Node, Rational, UnaryOp, VarId, rational,
    require,
};

use super::{Column, Number, Origin, Pace, Program, Relation, Row, Statement, Terms};
use crate::{Parsed, invalid};

/// Exact numbers can double their length with each product.
const MAX_BITS: usize = 16_384;

impl Program {
    /// With `assumed` as further constraints. An error names what is not linear.
    pub fn of_model(model: &Model, origin: &Origin, assumed: &[Expr], stop: &Stop) -> Parsed<Self> {
        let mut extractor =
            Extractor { model, pace: Pace::new(stop), constants: FxHashMap::default(), rows: Vec::new() };
        extractor.fold_constants(assumed)?;
        let mut program = Self {
            name: origin.name.clone(),
            objective_name: origin.objective_name.clone(),
            ..Self::default()
        };
        for index in 0..model.variables().len() {
            extractor.pace.step()?;
            program.columns.push(column(model, VarId(index as u32))?);
        }
        for bound in &origin.open_bounds {
            program.columns[bound.column as usize].limits[bound.side] = bound.written;
        }
        let others = model.definitions().iter().chain(assumed);
        for (index, &constraint) in model.constraints().iter().chain(others).enumerate() {
            match origin.statements.get(index) {
                Some(Statement::Row(name)) => extractor.constraint(constraint, name)?,
                Some(Statement::Set(set)) => program.sets.push((**set).clone()),
                Some(Statement::Semicontinuous(column, limits)) => {
                    let column = &mut program.columns[*column as usize];
                    (column.limits, column.is_semicontinuous) = (**limits, true);
                }
                None => extractor.constraint(constraint, "")?,
            }
        }
        if let Some(objective) = model.objective() {
            require!(
                objective.terms.len() == 1,
                "the objective ranks several terms, but the format holds one"
            );
            let sum = extractor.sum(&[(objective.terms[0], 1)])?;
            (program.sense, program.objective, program.constant) =
                (objective.sense, sum.rounded()?, finite(&sum.constant)?);
        }
        program.rows = extractor.rows;
        Ok(program)
    }
}

fn column(model: &Model, var: VarId) -> Parsed<Column> {
    let (name, domain) = (model.display_name(var), &model.variables()[var.index()].domain);
    if let Domain::Set(set) = domain {
        require!(set.ranges().len() == 1, "the values of {name} have gaps, which is not linear");
    }
    let limits = match *domain {
        Domain::Real(lo, hi) => [lo, hi].map(Number::from_f64),
        _ => <[i64; 2]>::from(domain.int_bounds().unwrap_or_default()).map(Number::Int),
    };
    require!(
        limits.iter().all(|limit| !limit.is_finite() || !limit.is_large()),
        "a bound of {name} is 1e20 or more, which the format takes for infinite"
    );
    Ok(Column { name, limits, is_integer: domain.int_bounds().is_some(), is_semicontinuous: false, line: 0 })
}

fn finite(value: &Rational) -> Parsed<Number> {
    let number = Number::nearest(value);
    require!(
        !number.is_large(),
        "the model holds the number {number}, but from 1e20 on the format takes it for infinite"
    );
    require!(
        number != Number::ZERO || value.is_zero(),
        "the model holds a number that is too close to 0 for a float"
    );
    Ok(number)
}

fn bounded(value: Rational) -> Parsed<Rational> {
    if rational::length(&value) > MAX_BITS {
        return Err(ModelError::Limit("a product of constants has too many digits".into()));
    }
    Ok(value)
}

/// Each column once, in order, with a factor that is not 0.
#[derive(Clone, Default)]
struct Sum {
    terms: Vec<(u32, Rational)>,
    constant: Rational,
}

impl Sum {
    fn numbers(&self) -> impl Iterator<Item = &Rational> {
        self.terms.iter().map(|term| &term.1).chain([&self.constant])
    }

    fn rounded(&self) -> Parsed<Terms> {
        self.terms.iter().map(|(column, factor)| Ok((*column, finite(factor)?))).collect()
    }

    fn times(&self, scale: &Rational) -> Self {
        let terms = self.terms.iter().map(|(column, factor)| (*column, factor * scale)).collect();
        Self { terms, constant: &self.constant * scale }
    }

    /// Whether its numbers can be written without rounding.
    fn is_exact(&self) -> bool {
        self.numbers().all(|value| finite(value).is_ok_and(|number| number.exact() == *value))
    }

    /// A positive multiple with whole numbers.
    fn whole(&self) -> Parsed<Self> {
        let mut scale = Rational::ONE;
        for value in self.numbers() {
            scale = bounded(Rational::from((value * &scale).denominator().clone()) * scale)?;
        }
        Ok(self.times(&scale))
    }
}

/// A binary column, and the value that makes it true.
type Literal = (u32, bool);
/// A condition, and whether it has to be true or false.
type Claim = (Expr, bool);

struct Extractor<'a> {
    model: &'a Model,
    pace: Pace<'a>,
    /// The values of the nodes, other than integers, that hold no variable.
    constants: FxHashMap<Expr, Rational>,
    rows: Vec<Row>,
}

impl Extractor<'_> {
    fn refuse<T>(&self, expr: Expr) -> Parsed<T> {
        invalid(format!("{} is not linear", self.model.display(expr)))
    }

    fn constant(&self, expr: Expr) -> Option<Rational> {
        self.model.constant(expr).map(Rational::from).or_else(|| self.constants.get(&expr).cloned())
    }

    fn fold_constants(&mut self, assumed: &[Expr]) -> Parsed<()> {
        for expr in self.model.reachable(self.model.roots().chain(assumed.iter().copied())) {
            self.pace.step()?;
            if let Some(value) = self.folded(expr) {
                self.constants.insert(expr, bounded(value)?);
            }
        }
        Ok(())
    }

    fn folded(&self, expr: Expr) -> Option<Rational> {
        match self.model.node(expr) {
            Node::Float(value) => Some(Number::Float(value).exact()),
            Node::Unary(UnaryOp::Neg, operand) => Some(-self.constant(operand)?),
            Node::Nary(NaryOp::Sum, span) => self
                .model
                .operands(span)
                .iter()
                .try_fold(Rational::ZERO, |sum, &item| Some(sum + self.constant(item)?)),
            Node::Binary(op, left, right) => {
                let (right, left) = (self.constant(right)?, self.constant(left)?);
                match op {
                    BinaryOp::Add => Some(left + right),
                    BinaryOp::Sub => Some(left - right),
                    BinaryOp::Mul => Some(left * right),
                    BinaryOp::Div if !right.is_zero() => Some(left / right),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Takes the nodes from the last to the first, so that one that is shared is opened once, with its whole factor.
    fn sum(&mut self, parts: &[(Expr, i64)]) -> Parsed<Sum> {
        let (mut pending, mut sum) = (BTreeMap::<Expr, Rational>::new(), Sum::default());
        for &(expr, factor) in parts {
            *pending.entry(expr).or_default() += Rational::from(factor);
        }
        while let Some((expr, factor)) = pending.pop_last() {
            self.pace.step()?;
            let factor = bounded(factor)?;
            let mut add = |expr, factor: Rational| *pending.entry(expr).or_default() += factor;
            if let Some(value) = self.constant(expr) {
                sum.constant = bounded(sum.constant + value * factor)?;
                continue;
            }
            match self.model.node(expr) {
                Node::Var(_) if factor.is_zero() => {}
                Node::Var(var) => sum.terms.push((var.0, factor)),
                Node::Unary(UnaryOp::Neg, operand) => add(operand, -factor),
                Node::Unary(UnaryOp::Not, operand) => {
                    add(operand, -factor.clone());
                    sum.constant += factor;
                }
                Node::Nary(NaryOp::Sum, span) => {
                    self.model.operands(span).iter().for_each(|&item| add(item, factor.clone()));
                }
                Node::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                    add(left, factor.clone());
                    add(right, if op == BinaryOp::Add { factor } else { -factor });
                }
                Node::Binary(op, left, right) => match (op, self.constant(left), self.constant(right)) {
                    (BinaryOp::Mul, Some(value), _) => add(right, factor * value),
                    (BinaryOp::Mul, _, Some(value)) => add(left, factor * value),
                    (BinaryOp::Div, _, Some(value)) if !value.is_zero() => add(left, factor / value),
                    _ => return self.refuse(expr),
                },
                _ => return self.refuse(expr),
            }
        }
        sum.terms.reverse();
        Ok(sum)
    }

    fn literal(&self, mut expr: Expr, mut value: bool) -> Option<Literal> {
        while let Node::Unary(UnaryOp::Not, operand) = self.model.node(expr) {
            (expr, value) = (operand, !value);
        }
        if let Node::Binary(BinaryOp::Eq, left, right) = self.model.node(expr) {
            let side = self.model.constant(right).filter(|side| (0..=1).contains(side))?;
            (expr, value) = (left, value == (side == 1));
        }
        let Node::Var(var) = self.model.node(expr) else { return None };
        let (lo, hi) = self.model.variables()[var.index()].domain.int_bounds()?;
        (0 <= lo && hi <= 1).then_some((var.0, value))
    }

    /// The operands of a conjunction or a disjunction, each with its wanted truth, and whether all are needed.
    fn junction(&self, expr: Expr, truth: bool) -> Option<(Vec<Claim>, bool)> {
        Some(match self.model.node(expr) {
            Node::Unary(UnaryOp::Not, operand) => (vec![(operand, !truth)], true),
            Node::Binary(BinaryOp::And, a, b) => (vec![(a, truth), (b, truth)], truth),
            Node::Binary(BinaryOp::Or, a, b) => (vec![(a, truth), (b, truth)], !truth),
            Node::Binary(BinaryOp::Implies, a, b) => (vec![(a, !truth), (b, truth)], !truth),
            Node::Nary(op @ (NaryOp::All | NaryOp::Any), span) => {
                let items = self.model.operands(span).iter().map(|&item| (item, truth));
                (items.collect(), truth == (op == NaryOp::All))
            }
            _ => return None,
        })
    }

    /// Splits a disjunction into its literals and the rest.
    fn alternatives(&mut self, mut pending: Vec<Claim>) -> Parsed<(Vec<Literal>, Vec<Claim>)> {
        let (mut literals, mut others, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        while let Some((expr, truth)) = pending.pop() {
            self.pace.step()?;
            if !seen.insert((expr, truth)) || self.model.node(expr) == Node::Bool(!truth) {
                continue;
            }
            if let Some(literal) = self.literal(expr, truth) {
                literals.push(literal);
                continue;
            }
            match self.junction(expr, truth) {
                Some((items, needs_all)) if !needs_all || items.len() == 1 => pending.extend(items),
                _ => others.push((expr, truth)),
            }
        }
        Ok((literals, others))
    }

    /// Adds its rows: comparisons, clauses, and either of them under an indicator.
    fn constraint(&mut self, root: Expr, name: &str) -> Parsed<()> {
        let (first, mut seen) = (self.rows.len(), FxHashSet::default());
        let mut pending: Vec<(Expr, bool, Option<Literal>)> = vec![(root, true, None)];
        while let Some((expr, truth, indicator)) = pending.pop() {
            self.pace.step()?;
            if !seen.insert((expr, truth, indicator)) || self.model.node(expr) == Node::Bool(truth) {
                continue;
            }
            let (sum, relation) = match self.junction(expr, truth) {
                Some((items, true)) => {
                    pending.extend(items.into_iter().rev().map(|(item, truth)| (item, truth, indicator)));
                    continue;
                }
                Some((items, false)) => {
                    let (literals, others) = self.alternatives(items)?;
                    let ((item, truth), indicator) = match (&literals[..], &others[..], indicator) {
                        (_, [], _) => {
                            let sum = self.clause(&literals)?;
                            self.add_row(sum, Relation::AtLeast, indicator, name, first)?;
                            continue;
                        }
                        ([], &[only], _) => (only, indicator),
                        (&[(column, value)], &[only], None) => (only, Some((column, !value))),
                        _ => return self.refuse(expr),
                    };
                    pending.push((item, truth, indicator));
                    continue;
                }
                None => self.comparison(expr, truth)?,
            };
            self.add_row(sum, relation, indicator, name, first)?;
        }
        Ok(())
    }

    /// A sum that is at least 0 if one of the literals holds.
    fn clause(&mut self, literals: &[Literal]) -> Parsed<Sum> {
        let part = |&(column, value): &Literal| {
            (self.model.variables()[column as usize].expr, if value { 1 } else { -1 })
        };
        let mut sum = self.sum(&literals.iter().map(part).collect::<Vec<_>>())?;
        sum.constant = Rational::from(literals.iter().filter(|literal| !literal.1).count() as i64 - 1);
        Ok(sum)
    }

    /// A sum, and how it has to compare with 0.
    fn comparison(&mut self, expr: Expr, truth: bool) -> Parsed<(Sum, Relation)> {
        let (op, left, right) = match self.model.node(expr) {
            Node::Binary(op, left, right) if op.is_comparison() || op == BinaryOp::Xor => (op, left, right),
            Node::Bool(_) | Node::Var(_) => (BinaryOp::Eq, expr, Expr::TRUE),
            _ => return self.refuse(expr),
        };
        if !matches!(op, BinaryOp::Le | BinaryOp::Lt) {
            let are_conditions = self.model.kind(left).max(self.model.kind(right)) == Kind::Bool;
            return match (truth == (op == BinaryOp::Eq), are_conditions) {
                (true, _) => Ok((self.sum(&[(left, 1), (right, -1)])?, Relation::Equal)),
                (false, true) => Ok((self.sum(&[(left, 1), (right, 1), (Expr::TRUE, -1)])?, Relation::Equal)),
                (false, false) => self.refuse(expr),
            };
        }
        // `x >= 2` is stored as `2 <= x`, but should be written as it was.
        let is_mirrored = self.constant(left).is_some() && !matches!(self.model.node(left), Node::Nary(..));
        let (left, right) = if is_mirrored { (right, left) } else { (left, right) };
        let is_at_most = truth != is_mirrored;
        let mut sum = self.sum(&[(left, 1), (right, -1)])?;
        if truth == (op == BinaryOp::Lt) {
            let is_integer =
                |column: u32| self.model.variables()[column as usize].domain.int_bounds().is_some();
            require!(
                sum.terms.iter().all(|term| is_integer(term.0)),
                "{} needs a strict comparison of reals, which is not linear",
                self.model.display(expr)
            );
            sum = sum.whole()?;
            sum.constant += Rational::from(if is_at_most { 1 } else { -1 });
        }
        Ok((sum, if is_at_most { Relation::AtMost } else { Relation::AtLeast }))
    }

    /// The two sides of a range become one row, if they come from one constraint, whose rows start at `first`.
    fn add_row(
        &mut self,
        mut sum: Sum,
        relation: Relation,
        indicator: Option<Literal>,
        name: &str,
        first: usize,
    ) -> Parsed<()> {
        if !sum.is_exact()
            && let Ok(whole) = sum.whole()
            && whole.is_exact()
        {
            sum = whole;
        }
        let (terms, limits) = (sum.rounded()?, relation.limits(-finite(&sum.constant)?));
        if let Some(last) = self.rows[first..].last_mut()
            && (&last.terms, last.indicator) == (&terms, indicator)
        {
            last.limits = [last.limits[0].max(limits[0]), last.limits[1].min(limits[1])];
        } else {
            self.rows.push(Row { name: name.into(), terms, limits, indicator, line: 0 });
        }
        Ok(())
    }
}
