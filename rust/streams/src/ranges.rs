//! The values that each integer expression can take, which size the states and show overflow early.

use secateur_model::{BinaryOp, Expr, Kind, MAX_VALUE, Model, NaryOp, Node, UnaryOp};

#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub lo: i64,
    pub hi: i64,
    /// The expression may have no value.
    pub is_partial: bool,
}

impl Range {
    pub fn contains(self, value: i64) -> bool {
        (self.lo..=self.hi).contains(&value)
    }

    pub fn hull(self, other: Self) -> Self {
        Self {
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
            is_partial: self.is_partial || other.is_partial,
        }
    }

    fn magnitude(self) -> i128 {
        self.lo.abs().max(self.hi.abs()).into()
    }

    fn wide(self) -> (i128, i128) {
        (self.lo.into(), self.hi.into())
    }
}

/// A value could exceed `MAX_VALUE` in magnitude.
pub struct Overflow;

#[derive(Default)]
pub struct Ranges(Vec<Range>);

impl Ranges {
    pub fn of(&self, expr: Expr) -> Range {
        self.0[expr.index()]
    }

    pub fn set(&mut self, expr: Expr, range: Range) {
        self.0[expr.index()] = range;
    }

    /// Takes in the nodes that the model has gained.
    pub fn update(&mut self, model: &Model) -> Result<(), Overflow> {
        for expr in (self.0.len() as u32..model.node_count() as u32).map(Expr) {
            let mut is_partial = false;
            let (lo, hi) = if model.kind(expr) == Kind::Bool {
                model.constant(expr).map_or((0, 1), |value| (value.into(), value.into()))
            } else {
                model.for_each_operand(expr, |operand| is_partial |= self.of(operand).is_partial);
                self.bounds(model, expr, &mut is_partial).ok_or(Overflow)?
            };
            if lo < (-MAX_VALUE).into() || hi > MAX_VALUE.into() {
                return Err(Overflow);
            }
            self.0.push(Range { lo: lo as i64, hi: hi as i64, is_partial });
        }
        Ok(())
    }

    fn bounds(&self, model: &Model, expr: Expr, is_partial: &mut bool) -> Option<(i128, i128)> {
        let each = |span| model.operands(span).iter().map(|&item| self.of(item));
        Some(match model.node(expr) {
            Node::Int(value) => (value.into(), value.into()),
            Node::Var(var) => {
                model.variables()[var.index()].domain.int_bounds().map(|(lo, hi)| (lo.into(), hi.into()))?
            }
            Node::Unary(UnaryOp::Neg, operand) => (-self.of(operand).wide().1, -self.of(operand).wide().0),
            Node::Unary(UnaryOp::Abs, operand) => {
                let (lo, hi) = self.of(operand).wide();
                (lo.max(-hi).max(0), hi.max(-lo))
            }
            Node::Binary(op, left, right) => arithmetic(op, self.of(left), self.of(right), is_partial)?,
            Node::Nary(NaryOp::Sum, span) => {
                each(span).map(Range::wide).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1))
            }
            Node::Nary(NaryOp::Min | NaryOp::Max, span) => each(span).reduce(Range::hull)?.wide(),
            Node::Nary(_, span) => (0, model.operands(span).len() as i128),
            Node::IfThenElse { then, otherwise, .. } => self.of(then).hull(self.of(otherwise)).wide(),
            Node::Element { index, items } => {
                *is_partial |=
                    self.of(index).lo < 0 || self.of(index).hi >= model.operands(items).len() as i64;
                each(items).reduce(Range::hull).map_or((0, 0), Range::wide)
            }
            Node::Position { row, columns, .. } => {
                let ((lo, hi), columns) = (self.of(row).wide(), i128::from(columns.max(1)));
                *is_partial = true;
                (lo * columns, (hi + 1) * columns - 1)
            }
            _ => return None,
        })
    }
}

fn arithmetic(op: BinaryOp, left: Range, right: Range, is_partial: &mut bool) -> Option<(i128, i128)> {
    use BinaryOp::*;
    let ((a, b), (c, d)) = (left.wide(), right.wide());
    let is_natural = a >= 0 && c >= 0;
    let symmetric = |magnitude: i128| (if is_natural { 0 } else { -magnitude }, magnitude);
    *is_partial |= match op {
        FloorDiv | FloorMod | TruncDiv | TruncMod => right.contains(0),
        Pow => c < 0,
        _ => false,
    };
    Some(match op {
        Add => (a + c, b + d),
        Sub => (a - d, b - c),
        Mul => {
            let corners = [a * c, a * d, b * c, b * d];
            (*corners.iter().min()?, *corners.iter().max()?)
        }
        FloorDiv | TruncDiv if is_natural => (0, b / c.max(1)),
        FloorDiv | TruncDiv => symmetric(left.magnitude()),
        FloorMod | TruncMod => symmetric((right.magnitude() - 1).max(0)),
        Pow if left.magnitude() <= 1 => symmetric(1),
        Pow => symmetric(left.magnitude().checked_pow(u32::try_from(d.max(0)).ok()?)?),
        _ => return None,
    })
}
