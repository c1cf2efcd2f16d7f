//! Evaluates the model as the user wrote it, on a box. This is the last check of an answer: it does not
//! go through the graph, the contractors or the kernel.

use secateur_interval::{Interval, Tight};
use secateur_model::{BinaryOp, Domain, Expr, Kind, Model, NaryOp, Node, Sense, UnaryOp, VarId, Variable};

use crate::Error;
use crate::expression::{Binary, Regularity, Unary, is_arithmetic};
use crate::system::real_domain;

/// The values that an expression takes on the box. A condition takes some of 0 and 1.
#[derive(Clone, Copy)]
struct Range {
    values: Interval,
    is_defined: bool,
    reads_reals: bool,
}

pub(crate) struct Audit<'a> {
    model: &'a Model,
    order: Vec<Expr>,
    ranges: Vec<Range>,
}

/// Encloses the values of expressions on a box over the model's variables.
pub fn enclose(model: &Model, exprs: &[Expr], variables: &[Interval]) -> Vec<Interval> {
    let side = |&expr: &Expr| {
        if let Node::Var(var) = model.node(expr) { variables.get(var.index()).copied() } else { None }
    };
    exprs.iter().map(side).collect::<Option<_>>().unwrap_or_else(|| {
        let mut audit = Audit::of(model, exprs.iter().copied());
        let integers = variables
            .iter()
            .zip(model.variables())
            .filter(|(_, variable)| model.kind(variable.expr) != Kind::Real);
        let assignment = integers
            .into_iter()
            .all(|(side, _)| side.is_point())
            .then(|| variables.iter().map(|side| side.lo() as i64).collect::<Vec<_>>());
        audit.evaluate(variables, assignment.as_deref());
        exprs.iter().map(|expr| audit.ranges[expr.index()].values).collect()
    })
}

/// The hint as a solution, if it gives each variable a value and the model is sure to hold at that very point.
/// Returns the point and the worst value of the objective there.
pub fn hinted_point(model: &Model, hint: &[(VarId, f64)]) -> Option<(Vec<Interval>, f64)> {
    let mut values = vec![f64::NAN; model.variables().len()];
    hint.iter().for_each(|&(var, value)| values[var.index()] = value);
    let side = |(index, (variable, value)): (usize, (&Variable, f64))| {
        let is_whole = value.fract() == 0.0 && value.abs() <= (1u64 << 53) as f64;
        let is_within = match &variable.domain {
            &Domain::Real(lo, hi) => {
                value.is_finite() && real_domain(model, VarId(index as u32), lo, hi).1.contains(value)
            }
            Domain::Set(set) => is_whole && set.contains(value as i64),
            domain => {
                is_whole && domain.int_bounds().is_some_and(|(lo, hi)| (lo..=hi).contains(&(value as i64)))
            }
        };
        is_within.then(|| Interval::point(value))
    };
    let point: Vec<_> = model.variables().iter().zip(values).enumerate().map(side).collect::<Option<_>>()?;
    let mut audit = Audit::new(model);
    audit.evaluate(&point, Some(&point.iter().map(|side| side.lo() as i64).collect::<Vec<_>>()));
    let at = |expr: &Expr| audit.ranges[expr.index()];
    if !model
        .definitions()
        .iter()
        .chain(model.constraints())
        .all(|constraint| at(constraint).values == Interval::ONE)
    {
        return None;
    }
    let Some(objective) = model.objective() else { return Some((point, 0.0)) };
    let Range { values, is_defined, .. } = at(&objective.terms[0]);
    let worst = if objective.sense == Sense::Minimize { values.hi() } else { values.lo() };
    (is_defined && worst.is_finite()).then_some((point, worst))
}

impl<'a> Audit<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self::of(model, model.roots())
    }

    fn of(model: &'a Model, roots: impl Iterator<Item = Expr>) -> Self {
        let unknown = Range { values: Interval::ENTIRE, is_defined: false, reads_reals: false };
        Self { model, order: model.reachable(roots), ranges: vec![unknown; model.node_count()] }
    }

    /// Fails if the box, which is claimed to hold a solution, plainly has none. Returns the objective there.
    /// The model's own checker has seen to the integer operations.
    pub fn check(&mut self, variables: &[Interval]) -> Result<Option<Interval>, Error> {
        self.evaluate(variables, None);
        let at = |expr: &Expr| self.ranges[expr.index()].values;
        let mut required = self.model.definitions().iter().chain(self.model.constraints());
        if let Some(&broken) = required.find(|constraint| !at(constraint).contains(1.0)) {
            return Err(Error::Internal(format!(
                "{} does not hold in {variables:?}",
                self.model.display(broken)
            )));
        }
        Ok(self.model.objective().map(|objective| at(&objective.terms[0])))
    }

    fn evaluate(&mut self, variables: &[Interval], assignment: Option<&[i64]>) {
        let model = self.model;
        for &expr in &self.order {
            let mut range = self.range(expr, variables);
            let exact = assignment
                .filter(|_| !range.reads_reals && !is_arithmetic(model, expr) && !range.values.is_point());
            if let Some(Ok(values)) = exact.map(|assignment| model.evaluate(&[expr], assignment)) {
                range.values = values[0].get().map_or(Interval::EMPTY, Interval::from_integer);
                range.is_defined = !range.values.is_empty();
            }
            if model.kind(expr) == Kind::Bool {
                let values = if range.is_defined { range.values } else { range.values.hull(Interval::ZERO) };
                (range.values, range.is_defined) = (values.intersect(Interval::new(0.0, 1.0)), true);
            }
            self.ranges[expr.index()] = range;
        }
    }

    fn range(&self, expr: Expr, variables: &[Interval]) -> Range {
        let model = self.model;
        let at = |operand: Expr| self.ranges[operand.index()].values;
        let (mut operands_defined, mut reads_reals) = (true, model.kind(expr) == Kind::Real);
        model.for_each_operand(expr, |operand| {
            operands_defined &= self.ranges[operand.index()].is_defined;
            reads_reals |= self.ranges[operand.index()].reads_reals;
        });
        let (values, is_defined) = match model.node(expr) {
            Node::Bool(value) => (Interval::from_integer(value.into()), true),
            Node::Int(value) => (Interval::from_integer(value.into()), true),
            Node::Float(value) => (Interval::from_float(value), true),
            Node::Interval(index) => (Interval::new(model.interval(index).0, model.interval(index).1), true),
            Node::Var(var) => (variables.get(var.index()).copied().unwrap_or(Interval::EMPTY), true),
            Node::Unary(UnaryOp::Neg, operand) => (-at(operand), true),
            Node::Unary(UnaryOp::Abs, operand) => (at(operand).abs(), true),
            Node::Unary(UnaryOp::Not, operand) => (Interval::ONE.minus::<Tight>(at(operand)), true),
            Node::Unary(UnaryOp::Real(function), operand) => {
                let values = Unary::Real(function).value::<Tight>(at(operand));
                (values, Unary::Real(function).regularity(at(operand), values) != Regularity::Partial)
            }
            Node::Binary(op, left, right) => {
                binary(op, at(left), at(right), model.kind(expr), model.kind(right))
            }
            Node::Nary(op, span) => {
                let items = model.operands(span).iter().map(|&item| at(item));
                let values = match op {
                    NaryOp::Sum => items.fold(Interval::ZERO, Interval::plus::<Tight>),
                    NaryOp::All => items.fold(Interval::ONE, Interval::min),
                    NaryOp::Any => items.fold(Interval::ZERO, Interval::max),
                    NaryOp::Min => items.reduce(Interval::min).unwrap_or(Interval::EMPTY),
                    NaryOp::Max => items.reduce(Interval::max).unwrap_or(Interval::EMPTY),
                    NaryOp::Count | NaryOp::NValues => Interval::NON_NEGATIVE,
                };
                (values, true)
            }
            Node::IfThenElse { condition, then, otherwise } => {
                let branches = [(1.0, then), (0.0, otherwise)]
                    .into_iter()
                    .filter(|branch| at(condition).contains(branch.0));
                let branches = branches.map(|branch| self.ranges[branch.1.index()]);
                operands_defined = true;
                branches.fold((Interval::EMPTY, true), |all, branch| {
                    (all.0.hull(branch.values), all.1 && branch.is_defined)
                })
            }
            Node::Element { index, items } => {
                let items = model.operands(items);
                let chosen =
                    (0..).zip(items).filter(|&(position, _)| at(index).contains(f64::from(position)));
                let values = chosen.fold(Interval::EMPTY, |hull, (_, &item)| hull.hull(at(item)));
                (values, at(index).is_within(Interval::new(0.0, items.len() as f64 - 1.0)))
            }
            Node::Position { .. } | Node::Global(_) => (Interval::ENTIRE, false),
        };
        Range { values, is_defined: is_defined && operands_defined, reads_reals }
    }
}

/// The values, and whether the operation is surely defined.
fn binary(op: BinaryOp, a: Interval, b: Interval, kind: Kind, right_kind: Kind) -> (Interval, bool) {
    let partial = |op: Binary| (op.value::<Tight>(a, b), op.regularity(a, b) != Regularity::Partial);
    let truth = |may_hold: bool, may_fail: bool| {
        Interval::new(f64::from(u8::from(!may_fail)), f64::from(u8::from(may_hold)))
    };
    let equality = truth(a.meets(b), !(a.is_point() && a == b));
    let values = match op {
        BinaryOp::Add => a.plus::<Tight>(b),
        BinaryOp::Sub => a.minus::<Tight>(b),
        BinaryOp::Mul => a.times::<Tight>(b),
        BinaryOp::Div => return partial(Binary::Div),
        BinaryOp::Atan2 => return partial(Binary::Atan2),
        BinaryOp::Pow if kind == Kind::Int && b.lo() < 0.0 => return (Interval::ENTIRE, false),
        BinaryOp::Pow if right_kind != Kind::Real || (b.is_point() && b == b.integers()) => {
            return partial(Binary::WholePow);
        }
        // Folding may have shown the exponent to be whole, which this evaluation cannot tell.
        BinaryOp::Pow if a.lo() <= 0.0 && !b.integers().is_empty() => return (Interval::ENTIRE, false),
        BinaryOp::Pow => return partial(Binary::Pow),
        BinaryOp::Eq => equality,
        BinaryOp::Ne | BinaryOp::Xor => Interval::ONE.minus::<Tight>(equality),
        BinaryOp::Le | BinaryOp::Implies => truth(a.lo() <= b.hi(), a.hi() > b.lo()),
        BinaryOp::Lt => truth(a.lo() < b.hi(), a.hi() >= b.lo()),
        BinaryOp::And => a.min(b),
        BinaryOp::Or => a.max(b),
        BinaryOp::FloorDiv | BinaryOp::FloorMod | BinaryOp::TruncDiv | BinaryOp::TruncMod => {
            return (Interval::ENTIRE, false);
        }
    };
    (values, true)
}
