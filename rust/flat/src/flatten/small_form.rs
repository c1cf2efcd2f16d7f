//! Comparisons of one or two variables, read straight off the model.

use secateur_model::{BinaryOp, Expr, Model, NaryOp, Node, UnaryOp, VarId};

/// `left - right` of a comparison with at most two variables, read without compiling anything.
#[derive(Default)]
pub(crate) struct SmallForm {
    pub terms: Vec<(i128, VarId)>,
    pub constant: i128,
    visits: u32,
}

impl SmallForm {
    pub fn of(model: &Model, expr: Expr) -> Option<(BinaryOp, Self)> {
        let Node::Binary(op, left, right) = model.node(expr) else { return None };
        let mut form = Self::default();
        if !op.is_comparison() {
            return None;
        }
        form.add(model, left, 1)?;
        form.add(model, right, -1)?;
        Some((op, form))
    }

    fn add(&mut self, model: &Model, expr: Expr, factor: i128) -> Option<()> {
        self.visits += 1;
        if self.visits >= 16 || factor.abs() >= 1 << 32 {
            return None;
        }
        match model.node(expr) {
            Node::Int(_) | Node::Bool(_) => self.constant += factor * i128::from(model.constant(expr)?),
            Node::Var(var) if self.terms.len() < 2 => {
                model.variables()[var.index()].domain.int_bounds()?;
                self.terms.push((factor, var));
            }
            Node::Unary(UnaryOp::Neg, operand) => self.add(model, operand, -factor)?,
            Node::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right) => {
                self.add(model, left, factor)?;
                self.add(model, right, if op == BinaryOp::Add { factor } else { -factor })?;
            }
            Node::Binary(BinaryOp::Mul, left, right) => {
                let (scale, operand) = super::linear::scaling(model, left, right)?;
                self.add(model, operand, factor * i128::from(scale))?;
            }
            Node::Nary(NaryOp::Sum, span) => {
                model.operands(span).iter().try_for_each(|&item| self.add(model, item, factor))?;
            }
            _ => return None,
        }
        Some(())
    }
}

/// Whether a condition is a variable, or compares one with a constant.
pub(super) fn is_unary(model: &Model, expr: Expr) -> bool {
    matches!(model.node(expr), Node::Var(_) | Node::Bool(_))
        || SmallForm::of(model, expr).is_some_and(|(_, form)| form.terms.len() < 2)
}
