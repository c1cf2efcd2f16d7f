//! The shared graph. Equal nodes are stored once, and constants are folded.
//!
//! An inexact constant is identified by how it was derived, not by its enclosure, since two different
//! numbers can have the same one.

use rustc_hash::FxHashMap;
use secateur_interval::{Interval, Tight};

use super::operators::{Binary, Regularity, Unary, whole};

/// Operands have smaller ids than their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Literal {
    Exact(u64),
    Float(u64),
    Integer(i64),
    Unknown(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Literal(Literal),
    /// One side of the box.
    Slot(u32),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// Each term is a node and its constant factor.
    Sum {
        constant: Id,
        terms: Box<[(Id, Id)]>,
    },
    /// `items[index]`; the other items need not be defined.
    Select {
        index: Id,
        items: Box<[Id]>,
    },
}

impl Node {
    pub fn for_each_operand(&self, mut visit: impl FnMut(Id)) {
        match self {
            Self::Literal(_) | Self::Slot(_) => {}
            Self::Unary(_, operand) => visit(*operand),
            Self::Binary(_, first, second) => [*first, *second].into_iter().for_each(visit),
            Self::Sum { terms, .. } => terms.iter().for_each(|term| visit(term.0)),
            Self::Select { index, items } => items.iter().chain([index]).copied().for_each(visit),
        }
    }

    fn is_always_smooth(&self) -> bool {
        match self {
            Self::Unary(op, _) => op.is_always_smooth(),
            Self::Binary(op, ..) => op.is_always_smooth(),
            Self::Select { .. } => false,
            Self::Literal(_) | Self::Slot(_) | Self::Sum { .. } => true,
        }
    }
}

struct Entry {
    node: Node,
    /// Only if it is constant and certainly defined.
    value: Option<Interval>,
    is_always_smooth: bool,
}

pub(crate) struct Graph {
    entries: Vec<Entry>,
    ids: FxHashMap<Node, Id>,
}

impl Graph {
    pub const ZERO: Id = Id(0);
    pub const ONE: Id = Id(1);
    pub const MINUS_ONE: Id = Id(2);

    pub fn new() -> Self {
        let mut graph = Self { entries: Vec::new(), ids: FxHashMap::default() };
        for value in [0.0, 1.0, -1.0] {
            graph.exact(value);
        }
        graph
    }

    pub fn node(&self, id: Id) -> &Node {
        &self.entries[id.0 as usize].node
    }

    pub fn constant(&self, id: Id) -> Option<Interval> {
        self.entries[id.0 as usize].value
    }

    pub fn is_always_smooth(&self, id: Id) -> bool {
        self.entries[id.0 as usize].is_always_smooth
    }

    fn intern(&mut self, node: Node, value: Option<Interval>) -> Id {
        let node = match value {
            Some(value) if value.is_point() => Node::Literal(Literal::Exact((value.lo() + 0.0).to_bits())),
            _ => node,
        };
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let mut is_smooth = node.is_always_smooth();
        node.for_each_operand(|operand| is_smooth &= self.is_always_smooth(operand));
        let id = Id(self.entries.len() as u32);
        self.ids.insert(node.clone(), id);
        self.entries.push(Entry { node, value, is_always_smooth: is_smooth || value.is_some() });
        id
    }

    pub fn exact(&mut self, value: f64) -> Id {
        self.literal(Literal::Exact(value.to_bits()), || Interval::point(value))
    }

    pub fn literal(&mut self, literal: Literal, value: impl FnOnce() -> Interval) -> Id {
        let node = Node::Literal(literal);
        self.ids.get(&node).copied().unwrap_or_else(|| self.intern(node, Some(value())))
    }

    pub fn slot(&mut self, slot: usize) -> Id {
        self.intern(Node::Slot(slot as u32), None)
    }

    pub fn unary(&mut self, op: Unary, operand: Id) -> Id {
        let value = self.constant(operand).and_then(|x| {
            let value = op.value::<Tight>(x);
            (op.regularity(x, value) != Regularity::Partial).then_some(value)
        });
        self.intern(Node::Unary(op, operand), value)
    }

    pub fn binary(&mut self, op: Binary, first: Id, second: Id) -> Id {
        let value = self
            .constant(first)
            .zip(self.constant(second))
            .and_then(|(a, b)| (op.regularity(a, b) != Regularity::Partial).then(|| op.value::<Tight>(a, b)));
        self.intern(Node::Binary(op, first, second), value)
    }

    pub fn power(&mut self, base: Id, exponent: i32) -> Id {
        match exponent {
            1 => base,
            2 => self.unary(Unary::Square, base),
            _ => self.unary(Unary::Power(exponent), base),
        }
    }

    /// The exponent that a node stands for, if it is a whole constant.
    pub fn whole_constant(&self, id: Id) -> Option<i32> {
        self.constant(id).and_then(whole)
    }

    fn as_power(&self, id: Id) -> (Id, i32) {
        match *self.node(id) {
            Node::Unary(Unary::Square, base) => (base, 2),
            Node::Unary(Unary::Power(exponent @ 1..=1_000_000), base) => (base, exponent),
            _ => (id, 1),
        }
    }

    /// Collects powers of one base, so that `x * x` is known not to be negative.
    pub fn product(&mut self, first: Id, second: Id) -> Id {
        match (self.as_power(first), self.as_power(second)) {
            _ if first == Self::ONE => second,
            _ if second == Self::ONE => first,
            ((base, left), (other, right)) if base == other => self.power(base, left + right),
            _ => self.binary(Binary::Mul, first.min(second), first.max(second)),
        }
    }

    /// The sum of two constants.
    pub fn add_constants(&mut self, first: Id, second: Id) -> Id {
        match self.constant(first).zip(self.constant(second)) {
            _ if first == Self::ZERO => second,
            _ if second == Self::ZERO => first,
            values => self.intern(
                Node::Sum { constant: first, terms: Box::new([(second, Self::ONE)]) },
                values.map(|(a, b)| a.plus::<Tight>(b)),
            ),
        }
    }

    /// Collects like terms. One that cancels is kept if it may be undefined.
    pub fn sum(&mut self, constant: Id, mut terms: Vec<(Id, Id)>) -> Id {
        terms.sort_unstable();
        terms.dedup_by(|next, kept| {
            let is_alike = next.0 == kept.0;
            if is_alike {
                kept.1 = self.add_constants(kept.1, next.1);
            }
            is_alike
        });
        terms.retain(|&(node, factor)| factor != Self::ZERO || !self.is_always_smooth(node));
        match (constant, terms.as_slice()) {
            (_, []) => constant,
            (Self::ZERO, &[(node, Self::ONE)]) => node,
            _ => self.intern(Node::Sum { constant, terms: terms.into() }, None),
        }
    }

    /// A sum with the powers of each base in Horner's form, or `None` if no base has several.
    pub fn nested(&mut self, sum: Id) -> Option<Id> {
        let Node::Sum { constant, terms } = self.node(sum).clone() else { return None };
        let mut powers: Vec<_> = terms.iter().map(|&(node, factor)| (self.as_power(node), factor)).collect();
        powers.sort_unstable();
        let mut nested = Vec::new();
        for group in powers.chunk_by(|a, b| a.0.0 == b.0.0) {
            let ((base, mut exponent), mut factor) = group[group.len() - 1];
            let mut tail = Self::ONE;
            for &((_, lower), addend) in group.iter().rev().skip(1) {
                let power = self.power(base, exponent - lower);
                let product = self.product(power, tail);
                (tail, exponent, factor) = (self.sum(addend, vec![(product, factor)]), lower, Self::ONE);
            }
            let power = self.power(base, exponent);
            nested.push((self.product(power, tail), factor));
        }
        (nested.len() < terms.len()).then(|| self.sum(constant, nested))
    }

    pub fn select(&mut self, index: Id, items: Vec<Id>) -> Id {
        self.intern(Node::Select { index, items: items.into() }, None)
    }
}
