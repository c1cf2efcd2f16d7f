//! The part of the graph below one root, as a flat program over registers.

use rustc_hash::FxHashMap;
use secateur_interval::{Interval, Tight};
use secateur_model::RealFunction;

use super::graph::{Graph, Id, Node};
use super::operators::{Binary, Unary};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scaling {
    Plus,
    Minus,
    /// By a factor that is not zero.
    Invertible,
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Term {
    pub register: u32,
    pub scaling: Scaling,
    pub factor: Interval,
    pub inverse: Interval,
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Constant(Interval),
    Sum {
        constant: Interval,
        first: u32,
        end: u32,
    },
    Square(u32),
    Mul(u32, u32),
    /// A costly function, whose last result is remembered for all the constraints that share it.
    Remembered {
        function: RealFunction,
        operand: u32,
        memo: u32,
    },
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    Select {
        index: u32,
        first: u32,
        end: u32,
    },
}

/// The first registers hold the slots, each step fills the next one, and the last holds the result.
pub(crate) struct Function {
    /// The sides of the box that it reads, ascending.
    pub slots: Vec<u32>,
    pub(super) steps: Vec<Step>,
    /// The terms of sums and the items of selections.
    pub(super) terms: Vec<Term>,
    pub is_always_smooth: bool,
    pub is_linear: bool,
    /// Whether some slot reaches the result by two paths, so that evaluation overestimates.
    pub has_repeats: bool,
}

impl Function {
    pub fn registers(&self) -> usize {
        self.slots.len() + self.steps.len()
    }

    /// Roughly the cost of one evaluation.
    pub fn size(&self) -> usize {
        self.registers() + self.terms.len()
    }

    #[inline]
    pub(super) fn terms(&self, first: u32, end: u32) -> &[Term] {
        &self.terms[first as usize..end as usize]
    }

    /// The slots that occur only as a term of the outermost sum, so that an equation gives their value.
    pub fn explicit_slots(&self) -> Vec<u32> {
        let Some(&Step::Sum { first, end, .. }) = self.steps.last() else { return Vec::new() };
        let uses = self.uses();
        let explicit = self.terms(first, end).iter().filter(|term| uses[term.register as usize] == 1);
        explicit.filter_map(|term| self.slots.get(term.register as usize).copied()).collect()
    }

    fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.registers()];
        let mut count = |register: u32| uses[register as usize] += 1;
        self.terms.iter().for_each(|term| count(term.register));
        for step in &self.steps {
            match *step {
                Step::Constant(_) | Step::Sum { .. } => {}
                Step::Square(operand)
                | Step::Remembered { operand, .. }
                | Step::Unary(_, operand)
                | Step::Select { index: operand, .. } => count(operand),
                Step::Mul(first, second) | Step::Binary(_, first, second) => {
                    [first, second].into_iter().for_each(&mut count)
                }
            }
        }
        uses
    }
}

/// Makes functions, and notes how much room their evaluation takes.
#[derive(Default)]
pub(crate) struct Linker {
    memos: FxHashMap<Id, u32>,
    pub most_registers: usize,
    pub total_size: usize,
}

impl Linker {
    pub fn memo_count(&self) -> usize {
        self.memos.len()
    }

    pub fn link(&mut self, graph: &Graph, root: Id) -> Function {
        let mut registers = FxHashMap::from_iter([(root, 0)]);
        let mut order = vec![root];
        let mut next = 0;
        while let Some(&id) = order.get(next) {
            next += 1;
            if graph.constant(id).is_none() {
                graph.node(id).for_each_operand(|operand| {
                    if registers.insert(operand, 0).is_none() {
                        order.push(operand);
                    }
                });
            }
        }
        let slot_of = |id: Id| if let Node::Slot(slot) = *graph.node(id) { Some(slot) } else { None };
        order.sort_unstable_by_key(|&id| (slot_of(id).unwrap_or(u32::MAX), id));
        registers.extend(order.iter().copied().zip(0..));

        let slots: Vec<u32> = order.iter().map_while(|&id| slot_of(id)).collect();
        let mut terms = Vec::new();
        let steps = order[slots.len()..].iter().map(|&id| self.step(graph, id, &registers, &mut terms));
        let steps: Vec<Step> = steps.collect();
        let is_constant = |register: u32| graph.constant(order[register as usize]).is_some();
        let is_linear = steps.iter().all(|step| match *step {
            Step::Binary(Binary::Div, _, divisor) => is_constant(divisor),
            _ => matches!(step, Step::Constant(_) | Step::Sum { .. }),
        });
        let is_always_smooth = graph.is_always_smooth(root);
        let mut function = Function { slots, steps, terms, is_always_smooth, is_linear, has_repeats: false };
        function.has_repeats =
            (0..).zip(function.uses()).any(|(register, uses)| uses > 1 && !is_constant(register));
        self.most_registers = self.most_registers.max(function.size());
        self.total_size += function.size();
        function
    }

    fn step(&mut self, graph: &Graph, id: Id, registers: &FxHashMap<Id, u32>, terms: &mut Vec<Term>) -> Step {
        if let Some(value) = graph.constant(id) {
            return Step::Constant(value);
        }
        let constant = |id| graph.constant(id).expect("factors are constant");
        let term = |node: Id, factor: Id| {
            let scaling = match factor {
                Graph::ONE => Scaling::Plus,
                Graph::MINUS_ONE => Scaling::Minus,
                _ if constant(factor).contains(0.0) => Scaling::Other,
                _ => Scaling::Invertible,
            };
            let factor = constant(factor);
            Term { register: registers[&node], scaling, factor, inverse: Interval::ONE.over::<Tight>(factor) }
        };
        let first = terms.len() as u32;
        match graph.node(id) {
            Node::Unary(Unary::Square, operand) => Step::Square(registers[operand]),
            &Node::Unary(Unary::Real(function), operand) if function != RealFunction::Sqrt => {
                let unused = self.memos.len() as u32;
                let memo = *self.memos.entry(id).or_insert(unused);
                Step::Remembered { function, operand: registers[&operand], memo }
            }
            Node::Unary(op, operand) => Step::Unary(*op, registers[operand]),
            Node::Binary(Binary::Mul, left, right) => Step::Mul(registers[left], registers[right]),
            Node::Binary(op, left, right) => Step::Binary(*op, registers[left], registers[right]),
            Node::Sum { constant: offset, terms: addends } => {
                terms.extend(addends.iter().map(|&(node, factor)| term(node, factor)));
                Step::Sum { constant: constant(*offset), first, end: terms.len() as u32 }
            }
            Node::Select { index, items } => {
                terms.extend(items.iter().map(|&item| term(item, Graph::ONE)));
                Step::Select { index: registers[index], first, end: terms.len() as u32 }
            }
            Node::Literal(_) | Node::Slot(_) => unreachable!("these have registers of their own"),
        }
    }
}
