//! Puts back together the logic that flattening took apart.
//!
//! FlatZinc names every condition with a Boolean variable. The compiler does better with `x = 3 | y <= 2` as one
//! clause, and recognises `a + 3 <= b | b + 2 <= a` as a choice of order, so such variables are replaced by what
//! they stand for. They stay in the model, fixed to false.

use rustc_hash::FxHashSet;
use secateur_base::Pacer;
use secateur_model::{BinaryOp, Expr, Kind, Model, ModelError, NaryOp, Node, UnaryOp};

use super::{Read, STEP};

/// Bounds the recursion here, and the depth of what the compiler gets.
const MAX_DEPTH: usize = 16;

#[derive(Clone, Copy, Default, PartialEq)]
enum Fate {
    #[default]
    Undecided,
    Kept,
    Replaced(Expr),
}

#[derive(Clone, Copy, Default)]
struct Flag {
    /// The first constraint `flag <-> condition` or `flag -> condition`.
    definition: Option<Expr>,
    /// As an operand of logic, the definition included. Any other use decides that it is kept.
    uses: u32,
    /// Of these, the uses in which true can do no harm.
    positive_uses: u32,
    fate: Fate,
}

struct Inliner<'a> {
    model: &'a mut Model,
    /// By variable.
    flags: Vec<Flag>,
}

/// The `kept` variables keep their meaning. Over them, the model has the same solutions as before.
pub fn inline_flags(model: &mut Model, kept: impl Iterator<Item = Expr>, pacer: &Pacer) -> Read<()> {
    let constraints = model.take_constraints();
    let mut inliner = Inliner { flags: vec![Flag::default(); model.variables().len()], model };
    kept.for_each(|expr| inliner.keep(expr));
    inliner.count_uses(pacer)?;
    constraints.iter().try_for_each(|&constraint| pacer.spend(STEP).map(|()| inliner.study(constraint)))?;
    let (definitions, others): (Vec<_>, Vec<_>) =
        constraints.into_iter().partition(|&each| inliner.defined_by(each).is_some());
    for constraint in others {
        pacer.spend(STEP)?;
        let rewritten = inliner.rewrite(constraint, 0)?;
        inliner.model.add(&[rewritten])?;
    }
    // MiniZinc defines a condition after its parts, so going backward meets each user first.
    let mut rewritten = Vec::new();
    for constraint in definitions.into_iter().rev() {
        pacer.spend(STEP)?;
        rewritten.push(inliner.settle(constraint)?);
    }
    rewritten.reverse();
    Ok(model.add(&rewritten)?)
}

impl Inliner<'_> {
    fn position(&self, expr: Expr) -> Option<usize> {
        match self.model.node(expr) {
            Node::Var(var) if self.model.kind(expr) == Kind::Bool => Some(var.index()),
            _ => None,
        }
    }

    fn keep(&mut self, expr: Expr) {
        self.position(expr).into_iter().for_each(|position| self.flags[position].fate = Fate::Kept);
    }

    fn is_logic(&self, expr: Expr) -> bool {
        match self.model.node(expr) {
            Node::Unary(UnaryOp::Not, _) | Node::Nary(NaryOp::All | NaryOp::Any, _) => true,
            Node::Binary(_, left, right) => {
                [expr, left, right].iter().all(|&each| self.model.kind(each) == Kind::Bool)
            }
            _ => false,
        }
    }

    fn operands(&self, expr: Expr, into: &mut Vec<Expr>) {
        into.clear();
        self.model.for_each_operand(expr, |operand| into.push(operand));
    }

    fn count_uses(&mut self, pacer: &Pacer) -> Read<()> {
        let (mut operands, mut seen_arrays) = (Vec::new(), FxHashSet::default());
        for expr in (0..self.model.node_count() as u32).map(Expr) {
            pacer.spend(STEP)?;
            match self.model.node(expr) {
                Node::Element { index, items } if !seen_arrays.insert(items) => self.keep(index),
                _ => {
                    self.operands(expr, &mut operands);
                    for &operand in &operands {
                        match self.position(operand) {
                            Some(position) if self.is_logic(expr) => self.flags[position].uses += 1,
                            _ => self.keep(operand),
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn study(&mut self, constraint: Expr) {
        let mut required = constraint;
        if let Node::Binary(op @ (BinaryOp::Eq | BinaryOp::Implies), flag, condition) =
            self.model.node(constraint)
            && let Some(position) = self.position(flag)
            && self.model.kind(condition) == Kind::Bool
            && self.position(condition).is_none()
        {
            self.flags[position].definition.get_or_insert(constraint);
            required = if op == BinaryOp::Implies { condition } else { required };
        }
        if let Node::Nary(NaryOp::All | NaryOp::Any, span) = self.model.node(required) {
            for &operand in self.model.operands(span) {
                self.position(operand)
                    .into_iter()
                    .for_each(|position| self.flags[position].positive_uses += 1);
            }
        }
    }

    fn defined_by(&self, constraint: Expr) -> Option<(usize, BinaryOp, Expr, Expr)> {
        let Node::Binary(op, flag, condition) = self.model.node(constraint) else { return None };
        let position =
            self.position(flag).filter(|&position| self.flags[position].definition == Some(constraint))?;
        Some((position, op, flag, condition))
    }

    /// A comparison of a variable with a constant costs the solver nothing, however often it is used.
    fn is_atomic(&self, condition: Expr) -> bool {
        let Node::Binary(op, left, right) = self.model.node(condition) else { return false };
        let nodes = (self.model.node(left), self.model.node(right));
        op.is_comparison()
            && self.model.kind(left) == Kind::Int
            && self.model.kind(right) == Kind::Int
            && matches!(nodes, (Node::Var(_), Node::Int(_)) | (Node::Int(_), Node::Var(_)))
    }

    fn rewrite(&mut self, expr: Expr, depth: usize) -> Result<Expr, ModelError> {
        if let Some(position) = self.position(expr) {
            return self.replacement(expr, position, depth);
        }
        if !self.is_logic(expr) {
            return Ok(expr);
        }
        let mut operands = Vec::new();
        self.operands(expr, &mut operands);
        let mut is_changed = false;
        for operand in &mut operands {
            let rewritten = self.rewrite(*operand, depth + 1)?;
            is_changed |= std::mem::replace(operand, rewritten) != rewritten;
        }
        match self.model.node(expr) {
            Node::Unary(op, _) if is_changed => self.model.unary(op, operands[0]),
            Node::Binary(op, ..) if is_changed => self.model.binary(op, operands[0], operands[1]),
            Node::Nary(op, _) if is_changed => self.model.nary(op, &operands),
            _ => Ok(expr),
        }
    }

    fn replacement(&mut self, variable: Expr, position: usize, depth: usize) -> Result<Expr, ModelError> {
        let flag = self.flags[position];
        if flag.fate == Fate::Undecided {
            self.flags[position].fate = Fate::Kept;
            if let Some((_, op, _, condition)) = flag.definition.and_then(|definition| self.defined_by(definition))
                // A flag that only implies its condition can equal it, if being true never hurts.
                && (op == BinaryOp::Eq || flag.positive_uses + 1 == flag.uses)
                && (self.is_atomic(condition) || flag.uses == 2 && depth < MAX_DEPTH)
            {
                self.flags[position].fate = Fate::Replaced(self.rewrite(condition, depth)?);
            }
        }
        Ok(if let Fate::Replaced(condition) = self.flags[position].fate { condition } else { variable })
    }

    /// What becomes of a definition, once the constraints that need no definition are rewritten.
    fn settle(&mut self, definition: Expr) -> Result<Expr, ModelError> {
        let Some((position, op, flag, condition)) = self.defined_by(definition) else {
            return Ok(definition);
        };
        if let Fate::Replaced(_) = self.flags[position].fate {
            return self.model.unary(UnaryOp::Not, flag);
        }
        self.flags[position].fate = Fate::Kept;
        let rewritten = self.rewrite(condition, 0)?;
        if rewritten == condition { Ok(definition) } else { self.model.binary(op, flag, rewritten) }
    }
}
