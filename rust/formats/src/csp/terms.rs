//! The meaning of `.csp` expressions.
//!
//! In a file, the lack of a value spreads through comparisons and breaks the whole constraint. In a model
//! it only makes the nearest condition false. So each term carries the condition that it has a value.

use secateur_model::{BinaryOp, Expr, Model, ModelError, Span, UnaryOp};

use secateur_streams::ranges::{Overflow, Ranges};
use secateur_streams::temporal::{Temporal, apply, new_model, truth};

type Built<T = Term> = Result<T, ModelError>;

#[derive(Clone, Copy)]
pub struct Term {
    value: Expr,
    exists: Expr,
}

impl Term {
    pub fn total(value: Expr) -> Self {
        Self { value, exists: Expr::TRUE }
    }
}

pub struct Terms {
    pub model: Model,
    ranges: Ranges,
}

impl Terms {
    pub fn new() -> Built<Self> {
        Ok(Self { model: new_model()?, ranges: Ranges::default() })
    }

    fn checked(&mut self, value: Expr, exists: Expr) -> Built {
        let overflow =
            |Overflow| ModelError::Limit("this could leave the supported range of -2**60 to 2**60".into());
        self.ranges.update(&self.model).map_err(overflow)?;
        Ok(Term { value, exists })
    }

    fn both(&mut self, first: Expr, second: Expr) -> Built<Expr> {
        match (first, second) {
            (Expr::TRUE, other) | (other, Expr::TRUE) => Ok(other),
            _ => self.model.binary(BinaryOp::And, first, second),
        }
    }

    /// The condition that `then` holds if `condition` does, and else `otherwise`.
    fn by_case(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Built<Expr> {
        if then == otherwise { Ok(then) } else { self.model.if_then_else(condition, then, otherwise) }
    }

    pub fn int(&mut self, value: i64) -> Built {
        let value = self.model.int(value)?;
        self.checked(value, Expr::TRUE)
    }

    pub fn unary(&mut self, op: UnaryOp, Term { value, exists }: Term) -> Built {
        let operand = if op == UnaryOp::Not { truth(&mut self.model, value)? } else { value };
        let value = self.model.unary(op, operand)?;
        self.checked(value, exists)
    }

    pub fn binary(&mut self, op: BinaryOp, left: Term, right: Term) -> Built {
        if op.is_logical() {
            let (first, second) = (truth(&mut self.model, left.value)?, truth(&mut self.model, right.value)?);
            let (then, otherwise) =
                if op == BinaryOp::Or { (Expr::TRUE, right.exists) } else { (right.exists, Expr::TRUE) };
            let (value, rest_exists) =
                (self.model.binary(op, first, second)?, self.by_case(first, then, otherwise)?);
            let exists = self.both(left.exists, rest_exists)?;
            return self.checked(value, exists);
        }
        let (value, mut exists) =
            (self.model.binary(op, left.value, right.value)?, self.both(left.exists, right.exists)?);
        self.checked(value, exists)?;
        if matches!(op, BinaryOp::TruncDiv | BinaryOp::TruncMod) && self.ranges.of(right.value).contains(0) {
            let divides = truth(&mut self.model, right.value)?;
            exists = self.both(exists, divides)?;
        }
        self.checked(value, exists)
    }

    pub fn choose(&mut self, condition: Term, then: Term, otherwise: Term) -> Built {
        let holds = truth(&mut self.model, condition.value)?;
        let branch_exists = self.by_case(holds, then.exists, otherwise.exists)?;
        let exists = self.both(condition.exists, branch_exists)?;
        let value = self.model.if_then_else(holds, then.value, otherwise.value)?;
        self.checked(value, exists)
    }

    pub fn look_up(&mut self, table: Span, index: Term) -> Built {
        let value = self.model.element(table, index.value)?;
        let term = self.checked(value, index.exists)?;
        let range = self.ranges.of(value);
        if !range.is_partial {
            return Ok(term);
        }
        let least = self.model.int(range.lo)?;
        let is_inside = self.model.binary(BinaryOp::Le, least, value)?;
        let exists = self.both(index.exists, is_inside)?;
        self.checked(value, exists)
    }

    pub fn temporal(&mut self, operator: Temporal, operands: &[Term]) -> Built {
        let (values, conditions): (Vec<_>, Vec<_>) =
            operands.iter().map(|term| (term.value, term.exists)).unzip();
        let value = apply(&mut self.model, operator, &values)?;
        let is_total = conditions.iter().all(|&condition| condition == Expr::TRUE);
        let exists = if is_total { Expr::TRUE } else { apply(&mut self.model, operator, &conditions)? };
        let term = self.checked(value, exists)?;
        let range = values[1..]
            .iter()
            .fold(self.ranges.of(values[0]), |range, &other| range.hull(self.ranges.of(other)));
        self.ranges.set(value, range);
        Ok(term)
    }

    fn holds(&mut self, term: Term) -> Built<Expr> {
        let is_true = truth(&mut self.model, term.value)?;
        self.both(term.exists, is_true)
    }

    pub fn require(&mut self, term: Term) -> Built<()> {
        let holds = self.holds(term)?;
        self.model.add(&[holds])
    }

    pub fn require_until(&mut self, left: Term, right: Term) -> Built<()> {
        let sides = [self.holds(left)?, self.holds(right)?];
        let until = apply(&mut self.model, Temporal::Until, &sides)?;
        self.model.add(&[until])
    }
}
