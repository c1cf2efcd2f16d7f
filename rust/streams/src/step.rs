//! Builds the model of one step, in which equal subexpressions are one node.

use rustc_hash::FxHashMap;
use secateur_model::{BinaryOp, Domain, Expr, Global, Kind, Model, ModelError, NaryOp, Node, Task, UnaryOp};

use crate::ranges::{Overflow, Range, Ranges};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Int(i64),
    Unary(UnaryOp),
    Binary(BinaryOp),
    Nary(NaryOp),
    IfThenElse,
    Element,
    Position(u32),
}

impl Operation {
    /// Its operands are in the order of `Model::for_each_operand`.
    pub fn of(node: Node) -> Option<Self> {
        Some(match node {
            Node::Int(value) => Self::Int(value),
            Node::Unary(op, _) => Self::Unary(op),
            Node::Binary(op, ..) => Self::Binary(op),
            Node::Nary(op, _) => Self::Nary(op),
            Node::IfThenElse { .. } => Self::IfThenElse,
            Node::Element { .. } => Self::Element,
            Node::Position { columns, .. } => Self::Position(columns),
            Node::Bool(_) | Node::Float(_) | Node::Interval(_) | Node::Var(_) | Node::Global(_) => {
                return None;
            }
        })
    }
}

#[derive(Default)]
pub struct StepBuilder {
    pub model: Model,
    ranges: Ranges,
    known: FxHashMap<(Operation, Vec<Expr>), Expr>,
}

impl StepBuilder {
    pub fn range(&mut self, expr: Expr) -> Result<Range, ModelError> {
        let overflow =
            |Overflow| ModelError::Limit("could leave the supported range of -2**60 to 2**60".into());
        self.ranges.update(&self.model).map_err(overflow)?;
        Ok(self.ranges.of(expr))
    }

    pub fn apply(&mut self, operation: Operation, operands: &[Expr]) -> Result<Expr, ModelError> {
        let key = (operation, operands.to_vec());
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let model = &mut self.model;
        let expr = match operation {
            Operation::Int(value) => model.int(value),
            Operation::Unary(op) => model.unary(op, operands[0]),
            Operation::Binary(op) => model.binary(op, operands[0], operands[1]),
            Operation::Nary(op) => model.nary(op, operands),
            Operation::IfThenElse => model.if_then_else(operands[0], operands[1], operands[2]),
            Operation::Element => {
                model.span(&operands[1..]).and_then(|items| model.element(items, operands[0]))
            }
            Operation::Position(columns) => model.position(operands[0], operands[1], columns),
        }?;
        self.known.insert(key, expr);
        Ok(expr)
    }

    pub fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Result<Expr, ModelError> {
        self.apply(Operation::Binary(op), &[left, right])
    }

    pub fn choose(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Result<Expr, ModelError> {
        self.apply(Operation::IfThenElse, &[condition, then, otherwise])
    }

    pub fn int(&mut self, value: i64) -> Result<Expr, ModelError> {
        self.apply(Operation::Int(value), &[])
    }

    /// A new variable that can hold any value of `expr`.
    pub fn variable_like(&mut self, expr: Expr) -> Result<Expr, ModelError> {
        let Range { lo, hi, .. } = self.range(expr)?;
        self.model.var(if self.model.kind(expr) == Kind::Bool { Domain::Bool } else { Domain::Range(lo, hi) })
    }

    /// The least value of an expression's range, as a constant of its kind.
    pub fn least(&mut self, expr: Expr) -> Result<Expr, ModelError> {
        let lo = self.range(expr)?.lo;
        if self.model.kind(expr) == Kind::Bool { Ok(Expr::FALSE) } else { self.int(lo) }
    }

    /// The same constraint on other operands.
    pub fn global(&mut self, global: &Global, replaced: &FxHashMap<Expr, Expr>) -> Result<Expr, ModelError> {
        let mut global = global.clone();
        let (lists, tasks): ([&mut [Expr]; 2], [&mut [Task]; 2]) = match &mut global {
            Global::AllDifferent { items, .. }
            | Global::Table { items, .. }
            | Global::Regular { items, .. }
            | Global::Custom { items, .. }
            | Global::Circuit { successors: items, .. } => ([items, &mut []], [&mut [], &mut []]),
            Global::Member { item, .. } => ([std::slice::from_mut(item), &mut []], [&mut [], &mut []]),
            Global::Cardinality { items: first, counts: second, .. }
            | Global::Inverse { forward: first, backward: second }
            | Global::Lex { left: first, right: second, .. }
            | Global::BinPacking { bins: first, loads: second, .. } => ([first, second], [&mut [], &mut []]),
            Global::NoOverlap { tasks, .. } => ([&mut [], &mut []], [tasks, &mut []]),
            Global::NoOverlap2d { xs, ys } => ([&mut [], &mut []], [xs, ys]),
            Global::Cumulative { tasks, demands, capacity } => {
                ([demands, std::slice::from_mut(capacity)], [tasks, &mut []])
            }
        };
        let fields = tasks
            .into_iter()
            .flatten()
            .flat_map(|task| [&mut task.start, &mut task.duration, &mut task.end, &mut task.present]);
        lists.into_iter().flatten().chain(fields).for_each(|operand| *operand = replaced[operand]);
        self.model.global(global)
    }
}
