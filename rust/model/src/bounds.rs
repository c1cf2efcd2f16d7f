//! What can be said of integer expressions from the bounds of their variables alone, without a solver.

use rustc_hash::FxHashMap;

use crate::{BinaryOp, Expr, Global, Kind, Model, NaryOp, Node, UnaryOp, Value};

/// A lower bound this low, or an upper bound this high, stands for none.
const FAR: i128 = 1 << 100;

/// Every value that an expression takes lies in `lo..=hi`. A condition counts as 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub lo: i128,
    pub hi: i128,
    /// Whether it is known to be defined throughout.
    pub is_total: bool,
}

impl Bounds {
    const ANY: Self = Self { lo: -FAR, hi: FAR, is_total: false };

    pub fn new(lo: i128, hi: i128) -> Self {
        Self { lo: lo.clamp(-FAR, FAR), hi: hi.clamp(-FAR, FAR), is_total: true }
    }

    pub fn magnitude(self) -> i128 {
        self.lo.abs().max(self.hi.abs())
    }

    fn point(self) -> Option<i64> {
        i64::try_from(self.lo).ok().filter(|_| self.lo == self.hi && self.is_total)
    }

    fn defined_if(self, is_total: bool) -> Self {
        Self { is_total: self.is_total && is_total, ..self }
    }

    fn is_within(self, lo: i128, hi: i128) -> bool {
        lo <= self.lo && self.hi <= hi
    }

    fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    fn negated(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }

    fn plus(self, other: Self) -> Self {
        let lo = if self.lo.min(other.lo) == -FAR { -FAR } else { self.lo + other.lo };
        Self::new(lo, if self.hi.max(other.hi) == FAR { FAR } else { self.hi + other.hi })
    }

    fn times(self, other: Self) -> Self {
        let corners = [self.lo, self.hi].map(|a| [other.lo, other.hi].map(|b| a.saturating_mul(b)));
        corners
            .into_iter()
            .flatten()
            .map(|corner| Self::new(corner, corner))
            .fold(Self::new(FAR, -FAR), Self::hull)
    }

    fn least(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.min(other.hi))
    }

    fn greatest(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.max(other.hi))
    }

    /// Up to a magnitude, and negative only if allowed.
    fn up_to(size: i128, may_be_negative: bool) -> Self {
        Self::new(if may_be_negative { -size } else { 0 }, size)
    }

    fn truth(is_certain: bool, is_possible: bool) -> Self {
        Self::new(is_certain.into(), is_possible.into())
    }
}

fn binary(op: BinaryOp, a: Bounds, b: Bounds) -> Bounds {
    use BinaryOp::*;
    let (difference, divides) = (a.plus(b.negated()), b.lo > 0 || b.hi < 0);
    let (is_zero, may_be_zero) = (difference.is_within(0, 0), difference.lo <= 0 && 0 <= difference.hi);
    match op {
        Add => a.plus(b),
        Sub => difference,
        Mul => a.times(b),
        FloorDiv | TruncDiv if a.lo >= 0 && b.lo > 0 && a.hi < FAR && b.hi < FAR => {
            Bounds::new(a.lo / b.hi, a.hi / b.lo)
        }
        FloorDiv | TruncDiv => Bounds::up_to(a.magnitude(), a.lo < 0 || b.lo < 0).defined_if(divides),
        FloorMod | TruncMod => {
            let largest = if b.magnitude() < FAR { (b.magnitude() - 1).max(0) } else { FAR };
            Bounds::up_to(largest, if op == FloorMod { b.lo < 0 } else { a.lo < 0 }).defined_if(divides)
        }
        Pow => {
            let largest = a.magnitude().max(1).saturating_pow(b.hi.clamp(0, 128) as u32);
            Bounds::up_to(largest, a.lo < 0).defined_if(b.lo >= 0)
        }
        Eq => Bounds::truth(is_zero, may_be_zero),
        Ne | Xor => Bounds::truth(!may_be_zero, !is_zero),
        Le | Implies => Bounds::truth(difference.hi <= 0, difference.lo <= 0),
        Lt => Bounds::truth(difference.hi < 0, difference.lo < 0),
        And => a.least(b),
        Or => a.greatest(b),
        Div | Atan2 => Bounds::ANY,
    }
}

impl Model {
    /// The bounds of every node at or below the roots, where some nodes are `given` other bounds than their own.
    /// Takes time in proportion to those nodes, not to the model.
    pub fn bounds(&self, roots: &[Expr], given: &FxHashMap<Expr, Bounds>) -> FxHashMap<Expr, Bounds> {
        let (mut known, mut pending, mut order) = (FxHashMap::default(), roots.to_vec(), Vec::new());
        while let Some(expr) = pending.pop() {
            if let Some(&bounds) = given.get(&expr) {
                known.insert(expr, bounds);
            } else if known.insert(expr, Bounds::ANY).is_none() {
                order.push(expr);
                self.for_each_operand(expr, |operand| pending.push(operand));
            }
        }
        order.sort_unstable();
        for expr in order {
            known.insert(expr, self.bounds_of_node(expr, |operand| known[&operand]));
        }
        known
    }

    /// As `bounds`, but in time that is in proportion to the model, and much less for each node.
    /// Returns the largest magnitude that the model forces or spells out, and the largest that an integer can reach.
    pub fn magnitudes(&self, roots: &[Expr], given: &FxHashMap<Expr, Bounds>) -> (i128, i128) {
        let (mut known, mut scale, mut reach) = (vec![Bounds::ANY; self.node_count()], 0, 0);
        for expr in self.reachable(roots.iter().copied()) {
            let own = || self.bounds_of_node(expr, |operand| known[operand.index()]);
            let bounds = given.get(&expr).copied().unwrap_or_else(own);
            known[expr.index()] = bounds;
            reach = reach.max(if self.kind(expr) == Kind::Int { bounds.magnitude() } else { 0 });
            scale = scale.max(match self.node(expr) {
                Node::Float(value) => value.abs().min(FAR as f64).ceil() as i128,
                _ if self.kind(expr) == Kind::Real => 0,
                Node::Binary(BinaryOp::Mul | BinaryOp::Pow, ..) => bounds.magnitude(),
                Node::Global(index) => self.global_at(index).largest_constant().into(),
                _ => bounds.lo.max(-bounds.hi),
            });
        }
        (scale, reach)
    }

    fn bounds_of_node(&self, expr: Expr, of: impl Fn(Expr) -> Bounds) -> Bounds {
        let bounds = self.bounds_from(expr, of);
        // What is undefined makes its condition false.
        if self.kind(expr) == Kind::Bool {
            Bounds::truth(bounds.lo > 0 && bounds.is_total, bounds.hi > 0)
        } else {
            bounds
        }
    }

    fn bounds_from(&self, expr: Expr, of: impl Fn(Expr) -> Bounds) -> Bounds {
        let (mut are_points, mut are_total) = (true, true);
        self.for_each_operand(expr, |operand| {
            are_points &= of(operand).point().is_some();
            are_total &= of(operand).is_total;
        });
        let bounds = match self.node(expr) {
            _ if self.kind(expr) == Kind::Real => Bounds::ANY,
            Node::Var(var) => {
                let ends = self.variables()[var.index()].domain.int_bounds();
                ends.map_or(Bounds::ANY, |(lo, hi)| Bounds::new(lo.into(), hi.into()))
            }
            // A rule is the user's code, which is not to be called for this.
            Node::Global(index) if matches!(self.global_at(index), Global::Custom { .. }) => Bounds::ANY,
            _ if are_points => {
                let value = self.evaluate_node(expr, &[], |operand| Value::from(of(operand).lo as i64));
                value.ok().and_then(Value::get).map_or(Bounds::ANY, |value| Bounds::new(value, value))
            }
            Node::Unary(UnaryOp::Neg, operand) => of(operand).negated(),
            Node::Unary(UnaryOp::Not, operand) => Bounds::new(1 - of(operand).hi, 1 - of(operand).lo),
            Node::Unary(_, operand) => {
                of(operand).greatest(of(operand).negated()).greatest(Bounds::new(0, 0))
            }
            Node::Binary(op, left, right) => binary(op, of(left), of(right)),
            Node::Nary(op, span) => {
                let items = self.operands(span).iter().map(|&item| of(item));
                match op {
                    NaryOp::Sum => items.fold(Bounds::new(0, 0), Bounds::plus),
                    NaryOp::Min | NaryOp::All => items.fold(Bounds::new(FAR, FAR), Bounds::least),
                    NaryOp::Max | NaryOp::Any => items.fold(Bounds::new(-FAR, -FAR), Bounds::greatest),
                    NaryOp::Count | NaryOp::NValues => Bounds::new(0, items.len() as i128),
                }
            }
            Node::IfThenElse { condition, then, otherwise } => {
                return match of(condition).point() {
                    Some(truth) => of(if truth == 1 { then } else { otherwise }),
                    None => of(then).hull(of(otherwise)).defined_if(are_total),
                };
            }
            Node::Element { index, items } => {
                let (index, items) = (of(index), self.operands(items));
                let chosen = (0..).zip(items).filter(|(place, _)| (index.lo..=index.hi).contains(place));
                let hull = chosen.map(|(_, &item)| of(item)).reduce(Bounds::hull);
                hull.unwrap_or(Bounds::new(0, 0)).defined_if(index.is_within(0, items.len() as i128 - 1))
            }
            Node::Position { row, column, columns } => {
                let (first, last) =
                    (of(row).times(Bounds::new(columns.into(), columns.into())), i128::from(columns) - 1);
                first.plus(Bounds::new(0, last.max(0))).defined_if(of(column).is_within(0, last))
            }
            _ => Bounds::ANY,
        };
        bounds.defined_if(are_total)
    }
}

impl Global {
    fn largest_constant(&self) -> u64 {
        let largest =
            |values: &mut dyn Iterator<Item = i64>| values.map(i64::unsigned_abs).max().unwrap_or(0);
        match self {
            Self::Member { set, .. } => largest(&mut set.ranges().iter().flat_map(|&(lo, hi)| [lo, hi])),
            Self::Table { table, .. } => largest(&mut table.cells.iter().flatten().copied()),
            Self::Cardinality { values, .. } => largest(&mut values.iter().copied()),
            Self::NoOverlap { transitions, .. } => largest(&mut transitions.iter().flatten().copied()),
            _ => 0,
        }
    }
}
