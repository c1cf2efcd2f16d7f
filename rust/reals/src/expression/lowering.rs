//! From a model's expressions to the graph, in one pass and without recursion.

use rustc_hash::FxHashMap;
use secateur_interval::Interval;
use secateur_model::{BinaryOp, Expr, Kind, Model, NaryOp, Node, UnaryOp};

use super::graph::{Graph, Id, Literal};
use super::operators::{Binary, Unary};

/// A longer sum becomes a node of its own where it would be copied or scaled, which keeps the pass linear.
const LONGEST_COPIED_SUM: usize = 32;

/// Whether a number is computed in the graph. The other integer operations are left to the kernel.
pub(crate) fn is_arithmetic(model: &Model, expr: Expr) -> bool {
    model.kind(expr) == Kind::Real
        || match model.node(expr) {
            Node::Bool(_) | Node::Int(_) | Node::Var(_) => true,
            Node::Unary(op, _) => op != UnaryOp::Not,
            Node::Binary(BinaryOp::Pow, _, exponent) => model.constant(exponent).is_some_and(|n| n >= 0),
            Node::Binary(op, ..) => matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul),
            Node::Nary(op, _) => matches!(op, NaryOp::Sum | NaryOp::Min | NaryOp::Max),
            _ => false,
        }
}

/// A sum that can still take more terms.
#[derive(Clone)]
struct Form {
    constant: Id,
    terms: Vec<(Id, Id)>,
}

pub(crate) struct Lowering<'a> {
    pub graph: Graph,
    model: &'a Model,
    forms: FxHashMap<Expr, Form>,
    /// How many times each form will still be asked for.
    uses: Vec<u32>,
}

impl<'a> Lowering<'a> {
    /// `uses` counts, for each expression, its arithmetic users and the later calls that name it.
    pub fn new(model: &'a Model, uses: Vec<u32>) -> Self {
        Self { graph: Graph::new(), model, forms: FxHashMap::default(), uses }
    }

    /// Lets an expression stand for a node.
    pub fn bind(&mut self, expr: Expr, id: Id) {
        let form = self.form_of(id);
        self.forms.insert(expr, form);
    }

    /// Lets an integer term stand for a slot. Dividing by the 0/1 slot `defined` makes it undefined with it.
    pub fn bind_leaf(&mut self, expr: Expr, slot: usize, defined: Option<usize>) {
        let mut id = self.graph.slot(slot);
        if let Some(defined) = defined {
            let defined = self.graph.slot(defined);
            id = self.graph.binary(Binary::Div, id, defined);
        }
        self.bind(expr, id);
    }

    /// `left - right`
    pub fn difference(&mut self, left: Expr, right: Expr) -> Id {
        let form = self.subtract(left, right);
        self.close(form)
    }

    /// `expr * sign`
    pub fn signed(&mut self, expr: Expr, sign: Id) -> Id {
        let form = self.take(expr);
        let form = self.scale(form, sign);
        self.close(form)
    }

    /// `id - slot`
    pub fn minus_slot(&mut self, id: Id, slot: usize) -> Id {
        let mut form = match self.graph.node(id) {
            super::graph::Node::Sum { constant, terms } if self.graph.constant(id).is_none() => {
                Form { constant: *constant, terms: terms.to_vec() }
            }
            _ => self.form_of(id),
        };
        form.terms.push((self.graph.slot(slot), Graph::MINUS_ONE));
        self.close(form)
    }

    fn form_of(&self, id: Id) -> Form {
        match self.graph.constant(id) {
            Some(_) => Form { constant: id, terms: Vec::new() },
            None => Form { constant: Graph::ZERO, terms: vec![(id, Graph::ONE)] },
        }
    }

    fn close(&mut self, form: Form) -> Id {
        self.graph.sum(form.constant, form.terms)
    }

    fn shorten(&mut self, form: Form) -> Form {
        if form.terms.len() <= LONGEST_COPIED_SUM {
            return form;
        }
        let id = self.close(form);
        self.form_of(id)
    }

    fn take(&mut self, expr: Expr) -> Form {
        let mut form = self.forms.remove(&expr).expect("operands are lowered first");
        self.uses[expr.index()] -= 1;
        if self.uses[expr.index()] > 0 {
            form = self.shorten(form);
            self.forms.insert(expr, form.clone());
        }
        form
    }

    fn node(&mut self, expr: Expr) -> Id {
        let form = self.take(expr);
        self.close(form)
    }

    fn add(&mut self, mut first: Form, mut second: Form) -> Form {
        if first.terms.len() < second.terms.len() {
            std::mem::swap(&mut first, &mut second);
        }
        first.terms.append(&mut second.terms);
        Form { constant: self.graph.add_constants(first.constant, second.constant), terms: first.terms }
    }

    fn subtract(&mut self, left: Expr, right: Expr) -> Form {
        let (left, right) = (self.take(left), self.take(right));
        let right = self.scale(right, Graph::MINUS_ONE);
        self.add(left, right)
    }

    fn scale(&mut self, form: Form, factor: Id) -> Form {
        if factor == Graph::ONE {
            return form;
        }
        let mut form = self.shorten(form);
        form.constant = self.graph.product(form.constant, factor);
        form.terms.iter_mut().for_each(|term| term.1 = self.graph.product(term.1, factor));
        form
    }

    /// A form as a node times a constant.
    fn factor(&mut self, form: Form) -> (Id, Id) {
        match (form.constant, form.terms.as_slice()) {
            (Graph::ZERO, &[term]) => term,
            _ => (self.close(form), Graph::ONE),
        }
    }

    fn multiply(&mut self, first: Form, second: Form) -> Form {
        if first.terms.is_empty() {
            return self.scale(second, first.constant);
        }
        if second.terms.is_empty() {
            return self.scale(first, second.constant);
        }
        let (first, second) = (self.factor(first), self.factor(second));
        let (product, factor) =
            (self.graph.product(first.0, second.0), self.graph.product(first.1, second.1));
        self.scale(self.form_of(product), factor)
    }

    /// Only an exact reciprocal becomes a factor, so that `n / 3 <= 1` can be proved for 3.
    fn divide(&mut self, dividend: Form, divisor: Id) -> Form {
        if self.graph.constant(divisor).is_some() {
            let reciprocal = self.graph.binary(Binary::Div, Graph::ONE, divisor);
            if self.graph.constant(reciprocal).is_some_and(Interval::is_point) {
                return self.scale(dividend, reciprocal);
            }
        }
        let dividend = self.close(dividend);
        let quotient = self.graph.binary(Binary::Div, dividend, divisor);
        self.form_of(quotient)
    }

    /// Lowers an arithmetic expression whose operands are lowered or bound.
    pub fn lower(&mut self, expr: Expr) {
        let form = match self.model.node(expr) {
            Node::Unary(UnaryOp::Neg, operand) => {
                let operand = self.take(operand);
                self.scale(operand, Graph::MINUS_ONE)
            }
            Node::Binary(BinaryOp::Add, left, right) => {
                let (left, right) = (self.take(left), self.take(right));
                self.add(left, right)
            }
            Node::Binary(BinaryOp::Sub, left, right) => self.subtract(left, right),
            Node::Binary(BinaryOp::Mul, left, right) => {
                let (left, right) = (self.take(left), self.take(right));
                self.multiply(left, right)
            }
            Node::Binary(BinaryOp::Div, left, right) => {
                let (left, right) = (self.take(left), self.node(right));
                self.divide(left, right)
            }
            Node::Nary(NaryOp::Sum, span) => {
                self.model.operands(span).iter().fold(self.form_of(Graph::ZERO), |sum, &term| {
                    let term = self.take(term);
                    self.add(sum, term)
                })
            }
            node => {
                let id = self.nonlinear(node);
                self.form_of(id)
            }
        };
        self.forms.insert(expr, form);
    }

    fn nonlinear(&mut self, node: Node) -> Id {
        let model = self.model;
        match node {
            Node::Bool(value) => self.graph.exact(f64::from(u8::from(value))),
            Node::Int(value) => {
                self.graph.literal(Literal::Integer(value), || Interval::from_integer(value.into()))
            }
            Node::Float(value) => {
                self.graph.literal(Literal::Float(value.to_bits()), || Interval::from_float(value))
            }
            Node::Interval(index) => {
                let (lo, hi) = model.interval(index);
                self.graph.literal(Literal::Unknown(index), || Interval::new(lo, hi))
            }
            Node::Var(var) => self.graph.slot(var.index()),
            Node::Unary(op, operand) => {
                let operand = self.node(operand);
                let op = if let UnaryOp::Real(function) = op { Unary::Real(function) } else { Unary::Abs };
                self.graph.unary(op, operand)
            }
            Node::Binary(op, left, right) => {
                let (first, second) = (self.node(left), self.node(right));
                match self.graph.whole_constant(second) {
                    _ if op == BinaryOp::Atan2 => self.graph.binary(Binary::Atan2, first, second),
                    Some(exponent) => self.graph.power(first, exponent),
                    None if model.kind(right) == Kind::Real => self.graph.binary(Binary::Pow, first, second),
                    None => self.graph.binary(Binary::WholePow, first, second),
                }
            }
            Node::Nary(op, span) => {
                let op = if op == NaryOp::Min { Binary::Min } else { Binary::Max };
                let items: Vec<Id> = model.operands(span).iter().map(|&item| self.node(item)).collect();
                items[1..].iter().fold(items[0], |best, &item| self.graph.binary(op, best, item))
            }
            Node::IfThenElse { condition, then, otherwise } => {
                let (index, items) = (self.node(condition), vec![self.node(otherwise), self.node(then)]);
                self.graph.select(index, items)
            }
            Node::Element { index, items } => {
                let items: Vec<Id> = model.operands(items).iter().map(|&item| self.node(item)).collect();
                // A term with factor 0 still has to be defined, as every item does.
                let mut terms: Vec<_> = items.iter().map(|&item| (item, Graph::ZERO)).collect();
                let index = self.node(index);
                terms.push((self.graph.select(index, items), Graph::ONE));
                self.graph.sum(Graph::ZERO, terms)
            }
            Node::Position { .. } | Node::Global(_) => unreachable!("these are not arithmetic"),
        }
    }
}
