//! Random small models, with repeated variables, constants, empty arrays and undefined terms.

use std::sync::Arc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_model::BinaryOp::*;
use secateur_model::{
    Automaton, BinaryOp, Domain, Expr, Global, IntSet, MAX_VALUE, Model, NaryOp, Strength, Table, Task,
    UnaryOp,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Linear,
    Logic,
    Arithmetic,
    /// Arithmetic at the edge of the range, and across wide holes.
    Wide,
    Selection,
    Counting,
    AllDifferent,
    Table,
    Permutation,
    Sequence,
    NoOverlap,
    Cumulative,
    /// Machines and resources on the same tasks.
    SharedTasks,
    /// What the passes of presolve look for.
    RunningTotals,
    PairwiseMachine,
}

pub struct Generator {
    pub model: Model,
    pub rng: Xoshiro256PlusPlus,
    family: Family,
    numbers: Vec<Expr>,
    flags: Vec<Expr>,
    next: usize,
    shared: Vec<Task>,
}

impl Generator {
    pub fn new(family: Family, seed: u64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut this = Self {
            model: Model::default(),
            rng,
            family,
            numbers: Vec::new(),
            flags: Vec::new(),
            next: 0,
            shared: Vec::new(),
        };
        let is_scalar =
            matches!(family, Family::Logic | Family::Arithmetic | Family::Wide | Family::Selection);
        for _ in 0..if is_scalar { 3 } else { this.int(3, 5) } {
            let lo = if is_scalar || family == Family::Linear {
                this.int(-5, 1)
            } else {
                this.int(-1, 6) / 5 - this.int(0, 9) / 9
            };
            let hi = lo + this.int(0, 1) + this.int(1, if is_scalar { 7 } else { 3 });
            let domain = if family == Family::Wide {
                let centres =
                    [0, 0, 0, 100, 1 << 20, -(1 << 30), 1 << 31, 1 << 59, MAX_VALUE - 2, 2 - MAX_VALUE];
                let values = (0..this.int(1, 5)).map(|_| this.pick(&centres) + this.int(-2, 2));
                Domain::Set(Arc::new(values.collect()))
            } else if this.chance(0.3) {
                Domain::Set(Arc::new(
                    (lo..=hi + 1).filter(|&value| value == lo || this.chance(0.7)).collect(),
                ))
            } else {
                Domain::Range(lo, hi)
            };
            this.numbers.push(this.model.var(domain).unwrap());
        }
        this.flags = (0..2).map(|_| this.model.var(Domain::Bool).unwrap()).collect();
        this
    }

    pub fn int(&mut self, lo: i64, hi: i64) -> i64 {
        self.rng.random_range(lo..=hi)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.rng).unwrap()
    }

    fn constant(&mut self, lo: i64, hi: i64) -> Expr {
        let value = self.int(lo, hi);
        self.model.int(value).unwrap()
    }

    fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        self.model.binary(op, left, right).unwrap()
    }

    fn variable(&mut self) -> Expr {
        self.next += if self.chance(0.1) { self.int(0, 4) as usize } else { 1 };
        self.numbers[self.next % self.numbers.len()]
    }

    fn flag(&mut self) -> Expr {
        self.pick(&self.flags.clone())
    }

    fn item(&mut self) -> Expr {
        match self.int(0, 39) {
            0..=2 => self.constant(0, 3),
            3..=4 => self.flag(),
            5..=9 => {
                let (op, left, right) = (self.pick(&[Add, Sub]), self.constant(-1, 3), self.variable());
                self.binary(op, left, right)
            }
            10 => {
                let (op, left, right) = (self.pick(&[Add, FloorDiv]), self.variable(), self.variable());
                self.binary(op, left, right)
            }
            _ => self.variable(),
        }
    }

    fn items(&mut self, count: usize) -> Vec<Expr> {
        (0..count).map(|_| self.item()).collect()
    }

    fn length(&mut self) -> usize {
        if self.chance(0.15) { self.int(0, 2) as usize } else { self.int(3, 5) as usize }
    }

    fn some_items(&mut self) -> Vec<Expr> {
        let count = self.length();
        self.items(count)
    }

    fn set(&mut self) -> IntSet {
        let reach = self.pick(&[0, 0, 1, 3, if self.family == Family::Wide { 1 << 40 } else { 0 }]);
        let starts: Vec<i64> = (0..self.int(0, 3)).map(|_| self.int(-3, 4)).collect();
        IntSet::from_ranges(starts.into_iter().map(|start| (start, start + reach)))
    }

    fn sum(&mut self) -> Expr {
        let count = self.pick(&[0, 1, 2, 2, 3, 3, 5, 12]);
        let term = |this: &mut Self| {
            let item = if count > 5 { this.comparison(0) } else { this.item() };
            let factor = if this.chance(0.6) { this.constant(-1, 1) } else { this.constant(-4, 4) };
            if this.chance(0.4) { item } else { this.binary(Mul, factor, item) }
        };
        let terms: Vec<Expr> = (0..count).map(|_| term(self)).collect();
        self.model.nary(NaryOp::Sum, &terms).unwrap()
    }

    pub fn number(&mut self, depth: u32) -> Expr {
        if depth == 0 || self.chance(0.15) {
            return self.item();
        }
        let (left, right) = (self.number(depth - 1), self.number(depth - 1));
        match (self.family, self.int(0, 11)) {
            (Family::Linear, _) => self.sum(),
            (Family::Counting, choice) => {
                let items = [vec![left; usize::from(choice < 6)], self.some_items()].concat();
                self.model.nary(if choice < 6 { NaryOp::Count } else { NaryOp::NValues }, &items).unwrap()
            }
            (Family::Selection, 0..=2) | (_, 0) => {
                let condition = self.comparison(depth - 1);
                self.model.if_then_else(condition, left, right).unwrap()
            }
            (Family::Selection, choice) => {
                let columns = self.int(0, 3) as u32;
                let index =
                    if choice > 8 { self.model.position(left, right, columns).unwrap() } else { left };
                let is_constant = self.chance(0.5);
                let items: Vec<_> = (0..self.int(0, 8))
                    .map(|_| if is_constant { self.constant(-3, 3) } else { self.item() })
                    .collect();
                let span = self.model.span(&items).unwrap();
                self.model.element(span, index).unwrap()
            }
            (_, 1) => {
                let op = self.pick(&[UnaryOp::Abs, UnaryOp::Abs, UnaryOp::Neg]);
                self.model.unary(op, left).unwrap()
            }
            (_, 2) => {
                let (op, items) =
                    (self.pick(&[NaryOp::Min, NaryOp::Max]), [vec![left], self.some_items()].concat());
                self.model.nary(op, &items).unwrap()
            }
            (_, 3) => {
                let exponent = if self.chance(0.5) { self.constant(-1, 4) } else { self.item() };
                let base = self.item();
                self.binary(Pow, base, exponent)
            }
            _ => {
                let op = self.pick(&[Add, Sub, Mul, Mul, FloorDiv, FloorMod, TruncDiv, TruncMod]);
                self.binary(op, left, right)
            }
        }
    }

    fn comparison(&mut self, depth: u32) -> Expr {
        let (op, left) = (self.pick(&[Eq, Eq, Ne, Le, Lt]), self.number(depth));
        let right = if self.chance(0.3) { self.constant(-2, 4) } else { self.item() };
        if self.chance(0.5) { self.binary(op, left, right) } else { self.binary(op, right, left) }
    }

    fn logic(&mut self, depth: u32) -> Expr {
        if depth == 0 {
            return if self.chance(0.3) { self.flag() } else { self.comparison(0) };
        }
        let parts: Vec<Expr> = (0..3)
            .map(|_| {
                let depth = self.int(0, i64::from(depth) - 1);
                self.logic(depth as u32)
            })
            .collect();
        match self.int(0, 11) {
            0 => self.model.unary(UnaryOp::Not, parts[0]).unwrap(),
            1 => self.model.if_then_else(parts[0], parts[1], parts[2]).unwrap(),
            2 => {
                let (index, span) = (self.item(), self.model.span(&parts).unwrap());
                self.model.element(span, index).unwrap()
            }
            3 | 4 => {
                let (op, count) = (self.pick(&[NaryOp::All, NaryOp::Any]), self.int(0, 3) as usize);
                self.model.nary(op, &parts[..count]).unwrap()
            }
            _ => {
                let (op, second) =
                    (self.pick(&[And, Or, Or, Xor, Implies, Eq, Ne, Le, Lt]), self.pick(&[0, 1, 1, 1, 1]));
                self.binary(op, parts[0], parts[second])
            }
        }
    }

    fn tasks(&mut self, count: usize) -> Vec<Task> {
        let task = |this: &mut Self| {
            let mut start = this.item();
            if this.chance(0.3) {
                let factor = this.constant(2, 3);
                start = this.binary(Mul, factor, start);
            }
            let duration = if this.chance(0.2) {
                this.item()
            } else {
                let least = this.int(0, 7).min(1);
                this.constant(least, 2)
            };
            let present = if this.chance(0.25) { this.flag() } else { Expr::TRUE };
            this.model.task(start, duration, present).unwrap()
        };
        if self.family != Family::SharedTasks {
            return (0..count).map(|_| task(self)).collect();
        }
        while self.shared.len() < count {
            let new = task(self);
            self.shared.push(new);
        }
        self.shared.shuffle(&mut self.rng);
        self.shared[..count].to_vec()
    }

    fn global(&mut self) -> Global {
        let count = self.length();
        let items = self.items(count);
        match (self.family, self.int(0, 2)) {
            (Family::Wide, _) | (Family::Table, 0) => Global::Member { item: self.item(), set: self.set() },
            (Family::AllDifferent, _) => {
                let except = if self.chance(0.2) { self.set() } else { IntSet::default() };
                let strength =
                    self.pick(&[Strength::Auto, Strength::Value, Strength::Bounds, Strength::Domain]);
                Global::AllDifferent { items, except, strength }
            }
            (Family::Table, _) => {
                let (row_count, wildcards) = (self.pick(&[0, 1, 5, 20, 150]), self.pick(&[0.0, 0.2]));
                let cells = (0..count * row_count)
                    .map(|_| (!self.chance(wildcards)).then(|| self.int(-1, 3)))
                    .collect();
                Global::Table { items, table: Arc::new(Table { arity: count, row_count, cells }) }
            }
            (Family::Counting, 0) => {
                let (sizes, bins) = ((0..count).map(|_| self.int(0, 2)).collect(), self.int(0, 3));
                Global::BinPacking { bins: items, sizes, loads: self.items(bins as usize) }
            }
            (Family::Counting, _) => {
                let values: Vec<i64> = (0..self.int(0, 4)).map(|_| self.int(0, 3)).collect();
                Global::Cardinality {
                    counts: self.items(values.len()),
                    items,
                    values,
                    closed: self.chance(0.3),
                }
            }
            (Family::Permutation, 0) => {
                let count = count.min(3);
                Global::Inverse { forward: self.items(count), backward: self.items(count) }
            }
            (Family::Permutation, _) => Global::Circuit { successors: items, partial: self.chance(0.5) },
            (Family::Sequence, 0) => {
                Global::Lex { left: items, right: self.some_items(), strict: self.chance(0.5) }
            }
            (Family::Sequence, _) => {
                let last = self.int(0, 2);
                let transitions = (0..self.int(0, 10))
                    .map(|_| (self.int(0, last) as u32, self.int(0, 3), self.int(0, last) as u32))
                    .collect();
                let accepting = (0..=last as u32).filter(|_| self.chance(0.6)).collect();
                Global::Regular {
                    items,
                    automaton: Arc::new(Automaton {
                        states: last as u32 + 1,
                        start: 0,
                        accepting,
                        transitions,
                    }),
                }
            }
            (Family::NoOverlap, 0) => {
                Global::NoOverlap2d { xs: self.tasks(count.min(4)), ys: self.tasks(count.min(4)) }
            }
            (Family::NoOverlap, _) | (Family::SharedTasks, 1 | 2) => {
                let transitions =
                    self.chance(0.5).then(|| (0..count * count).map(|_| self.int(0, 3) / 2).collect());
                Global::NoOverlap { tasks: self.tasks(count), transitions }
            }
            _ => {
                let amount = |this: &mut Self, most| {
                    if this.chance(0.25) { this.item() } else { this.constant(most - 2, most) }
                };
                let demands = (0..count).map(|_| amount(self, 2)).collect();
                Global::Cumulative { tasks: self.tasks(count), demands, capacity: amount(self, 4) }
            }
        }
    }

    fn running_totals(&mut self) -> Expr {
        let (mut total, mut limits) = (self.item(), Vec::new());
        for _ in 0..self.int(1, 4) {
            let (factor, item) = (self.constant(-2, 3), self.item());
            let addend = if self.chance(0.4) { self.binary(Mul, factor, item) } else { item };
            let (op, left, right) =
                self.pick(&[(Add, total, addend), (Add, addend, total), (Sub, total, addend)]);
            total = self.binary(op, left, right);
            for _ in 0..self.pick(&[0, 1, 1, 2]) {
                let [low, middle, high] = [(-6, 2), (0, 3), (1, 8)].map(|(lo, hi)| self.constant(lo, hi));
                let (op, left, right) = self.pick(&[
                    (Le, low, total),
                    (Lt, low, total),
                    (Le, total, high),
                    (Lt, total, high),
                    (Eq, total, middle),
                ]);
                limits.push(self.binary(op, left, right));
            }
        }
        self.model.nary(NaryOp::All, &limits).unwrap()
    }

    /// Three tasks, with one pair perhaps on flags of its own, and perhaps with no need to be apart at all.
    fn pairwise_machine(&mut self) -> Expr {
        let (starts, mut parts) = ([(); 3].map(|()| self.variable()), Vec::new());
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            let mut sides = [(a, b), (b, a)].map(|(first, second)| {
                let lag = self.pick(&[0, 1, 1, 1, 1, 1, 1, 2]);
                let lag = self.model.int(lag).unwrap();
                let end = self.binary(Add, starts[first], lag);
                self.binary(Le, end, starts[second])
            });
            if (a, b) == (0, 1) && self.chance(0.6) {
                for (side, flag) in sides.iter_mut().zip(self.flags.clone()) {
                    parts.push(self.binary(Implies, flag, *side));
                    *side = flag;
                }
            }
            let op = self.pick(&[Or, Or, Or, Or, Xor, Implies]);
            parts.push(self.binary(op, sides[0], sides[1]));
        }
        parts.shuffle(&mut self.rng);
        self.model.nary(NaryOp::All, &parts).unwrap()
    }

    /// A constraint of the family: plain, negated, under a condition, or equivalent to one.
    pub fn constraint(&mut self) -> Expr {
        let family = self.family;
        let plain = match family {
            Family::Logic => self.logic(3),
            Family::Linear => self.comparison(1),
            Family::RunningTotals => self.running_totals(),
            Family::PairwiseMachine => self.pairwise_machine(),
            Family::Arithmetic | Family::Selection => self.comparison(2),
            Family::Counting | Family::Wide if self.chance(0.7) => self.comparison(1),
            _ => {
                let global = self.global();
                self.model.global(global).unwrap()
            }
        };
        let condition = if self.chance(0.7) { self.flag() } else { self.comparison(0) };
        match self.int(0, 6) {
            0 => self.model.unary(UnaryOp::Not, plain).unwrap(),
            1 => self.binary(Implies, condition, plain),
            2 => self.binary(Implies, plain, condition),
            3 => self.binary(Eq, condition, plain),
            _ => plain,
        }
    }

    /// An equation that makes one variable a view of another.
    pub fn link(&mut self) -> Expr {
        let (op, shift, left, right) =
            (self.pick(&[Add, Sub]), self.constant(-1, 2), self.variable(), self.variable());
        let shifted = self.binary(op, shift, right);
        self.binary(Eq, left, shifted)
    }
}
