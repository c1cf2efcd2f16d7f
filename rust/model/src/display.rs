//! Expressions as the Python that would build them. Long or deep ones are cut short with `...`.

use crate::{BinaryOp, Expr, Global, Model, NaryOp, Node, Task, UnaryOp, VarId};

const MAX_DEPTH: usize = 24;
const MAX_ITEMS: usize = 12;
const MAX_LENGTH: usize = 600;

const COMPARISON: u8 = 1;
const SIGN: u8 = 7;
const ATOM: u8 = 9;

impl BinaryOp {
    /// The Python operator, or the function's name where there is none.
    pub fn symbol(self) -> &'static str {
        self.notation().0
    }

    fn notation(self) -> (&'static str, u8) {
        match self {
            Self::Eq => ("==", COMPARISON),
            Self::Ne => ("!=", COMPARISON),
            Self::Le => ("<=", COMPARISON),
            Self::Lt => ("<", COMPARISON),
            Self::Or => ("|", 2),
            Self::Xor => ("^", 3),
            Self::And => ("&", 4),
            Self::Add => ("+", 5),
            Self::Sub => ("-", 5),
            Self::Mul => ("*", 6),
            Self::Div => ("/", 6),
            Self::FloorDiv => ("//", 6),
            Self::FloorMod => ("%", 6),
            Self::Pow => ("**", 8),
            Self::TruncDiv => ("trunc_div", ATOM),
            Self::TruncMod => ("trunc_mod", ATOM),
            Self::Atan2 => ("atan2", ATOM),
            Self::Implies => ("implies", ATOM),
        }
    }
}

impl NaryOp {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::All => "all",
            Self::Any => "any",
            Self::Count => "count",
            Self::NValues => "n_values",
        }
    }
}

impl Model {
    /// The user's name for a variable, or one made from its position.
    pub fn display_name(&self, var: VarId) -> String {
        self.name(var).unwrap_or_else(|| format!("_v{}", var.0))
    }

    pub fn display(&self, expr: Expr) -> String {
        let mut printer = Printer { model: self, text: String::new(), depth: 0 };
        printer.expr(expr, 0);
        printer.text
    }
}

struct Printer<'a> {
    model: &'a Model,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    fn put(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    fn list<T>(&mut self, items: &[T], mut print: impl FnMut(&mut Self, &T)) -> &mut Self {
        self.put("[");
        for (position, item) in items.iter().enumerate() {
            self.put(if position > 0 { ", " } else { "" });
            if position == MAX_ITEMS || self.text.len() > MAX_LENGTH {
                self.put("...");
                break;
            }
            print(self, item);
        }
        self.put("]")
    }

    fn exprs(&mut self, items: &[Expr]) -> &mut Self {
        self.list(items, |printer, &item| _ = printer.expr(item, 0))
    }

    fn numbers(&mut self, items: &[i64]) -> &mut Self {
        self.list(items, |printer, item| _ = printer.put(&item.to_string()))
    }

    fn tasks(&mut self, tasks: &[Task]) -> &mut Self {
        self.list(tasks, |printer, task| {
            printer.put("task(").expr(task.start, 0).put(", ").expr(task.duration, 0).put(")");
        })
    }

    /// Prints with parentheses unless the expression binds at least as tightly as `context`.
    fn expr(&mut self, expr: Expr, context: u8) -> &mut Self {
        if self.depth > MAX_DEPTH || self.text.len() > MAX_LENGTH {
            return self.put("...");
        }
        let node = self.model.node(expr);
        let binding = match node {
            Node::Binary(op, ..) => op.notation().1,
            Node::Unary(UnaryOp::Neg | UnaryOp::Not, _) | Node::Int(..0) | Node::Float(..0.0) => SIGN,
            _ => ATOM,
        };
        self.depth += 1;
        self.put(if binding < context { "(" } else { "" }).node(node);
        self.depth -= 1;
        self.put(if binding < context { ")" } else { "" })
    }

    fn node(&mut self, node: Node) -> &mut Self {
        let model = self.model;
        match node {
            Node::Bool(value) => self.put(if value { "True" } else { "False" }),
            Node::Int(value) => self.put(&value.to_string()),
            Node::Float(value) => self.put(&format!("{value:?}")),
            Node::Interval(index) => self.put(&format!("Interval{:?}", model.interval(index))),
            Node::Var(var) => self.put(&model.display_name(var)),
            Node::Unary(UnaryOp::Neg, operand) => self.put("-").expr(operand, SIGN),
            Node::Unary(UnaryOp::Not, operand) => self.put("~").expr(operand, SIGN),
            Node::Unary(UnaryOp::Abs, operand) => self.put("abs(").expr(operand, 0).put(")"),
            Node::Unary(UnaryOp::Real(function), operand) => {
                self.put(&format!("{function:?}(").to_lowercase()).expr(operand, 0).put(")")
            }
            Node::Binary(op, left, right) => self.binary(op, left, right),
            Node::Nary(NaryOp::Count, span) => {
                let operands = model.operands(span);
                self.put("count(").exprs(&operands[1..]).put(", ").expr(operands[0], 0).put(")")
            }
            Node::Nary(op, span) => self.put(op.name()).put("(").exprs(model.operands(span)).put(")"),
            Node::IfThenElse { condition, then, otherwise } => {
                self.put("if_then_else(").expr(condition, 0).put(", ");
                self.expr(then, 0).put(", ").expr(otherwise, 0).put(")")
            }
            Node::Element { index, items } => {
                self.exprs(model.operands(items)).put("[").expr(index, 0).put("]")
            }
            Node::Position { row, column, .. } => self.expr(row, 0).put(", ").expr(column, 0),
            Node::Global(index) => {
                let global = model.global_at(index);
                let name = match global {
                    Global::Custom { rule, .. } => rule.0.name(),
                    _ => global.name().into(),
                };
                self.put(&name).put("(").arguments(global).put(")")
            }
        }
    }

    fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr) -> &mut Self {
        let (symbol, binding) = op.notation();
        match op {
            BinaryOp::Implies => self.expr(left, ATOM).put(".implies(").expr(right, 0).put(")"),
            _ if binding == ATOM => self.put(symbol).put("(").expr(left, 0).put(", ").expr(right, 0).put(")"),
            // `x >= 3` is stored as `3 <= x`.
            BinaryOp::Le | BinaryOp::Lt if self.model.constant(left).is_some() => {
                let mirrored = symbol.replace('<', ">");
                self.expr(right, binding + 1).put(&format!(" {mirrored} ")).expr(left, binding + 1)
            }
            _ => {
                let groups_left = binding != COMPARISON && op != BinaryOp::Pow;
                self.expr(left, binding + u8::from(!groups_left));
                self.put(&format!(" {symbol} ")).expr(right, binding + 1)
            }
        }
    }

    fn arguments(&mut self, global: &Global) -> &mut Self {
        match global {
            Global::AllDifferent { items, .. }
            | Global::Custom { items, .. }
            | Global::Circuit { successors: items, .. } => self.exprs(items),
            Global::Member { item, set } => {
                self.expr(*item, 0).put(", ").list(set.ranges(), |printer, &(lo, hi)| {
                    printer.put(&if lo == hi { lo.to_string() } else { format!("{lo}..{hi}") });
                })
            }
            Global::Table { items, table } => self.exprs(items).put(&format!(", <{} rows>", table.row_count)),
            Global::Regular { items, automaton } => {
                self.exprs(items).put(&format!(", <{} states>", automaton.states))
            }
            Global::Cardinality { items, values: numbers, counts: results, .. }
            | Global::BinPacking { bins: items, sizes: numbers, loads: results } => {
                self.exprs(items).put(", ").numbers(numbers).put(", ").exprs(results)
            }
            Global::Inverse { forward: left, backward: right } | Global::Lex { left, right, .. } => {
                self.exprs(left).put(", ").exprs(right)
            }
            Global::NoOverlap { tasks, .. } => self.tasks(tasks),
            Global::NoOverlap2d { xs, ys } => self.tasks(xs).put(", ").tasks(ys),
            Global::Cumulative { tasks, demands, capacity } => {
                self.tasks(tasks).put(", ").exprs(demands).put(", ").expr(*capacity, 0)
            }
        }
    }
}
