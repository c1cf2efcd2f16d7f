//! The passes over a function: values upward, and narrowing and slopes downward.

use secateur_interval::{Interval, Quick, Rounding};

use super::function::{Function, Scaling, Step, Term};
use super::operators::{Binary, Pair, Regularity, Unary, apply_function};

/// Registers for one function at a time. The other passes follow `evaluate` on the same function.
pub(crate) struct Evaluator {
    values: Vec<Interval>,
    grades: Vec<Regularity>,
    /// Registers whose operands have yet to be narrowed.
    is_pending: Vec<bool>,
    /// The partial sums of a backward step, or the slopes of the result with respect to each register.
    scratch: Vec<Interval>,
    /// Operand and result.
    memos: Vec<(Interval, Interval)>,
}

#[inline(always)]
fn scaled<R: Rounding>(term: &Term, value: Interval) -> Interval {
    match term.scaling {
        Scaling::Plus => value,
        Scaling::Minus => -value,
        _ => term.factor.times::<R>(value),
    }
}

/// The items that an index can choose, with their positions.
fn choices(items: &[Term], index: Interval) -> impl Iterator<Item = (Interval, usize)> {
    let range = index.intersect(Interval::new(0.0, items.len() as f64 - 1.0)).integers();
    let positions = if range.is_empty() { 0..0 } else { range.lo() as usize..range.hi() as usize + 1 };
    positions.map(|position| (Interval::point(position as f64), items[position].register as usize))
}

impl Evaluator {
    pub fn new(registers: usize, memos: usize) -> Self {
        Self {
            values: vec![Interval::ZERO; registers],
            grades: vec![Regularity::Smooth; registers],
            is_pending: vec![false; registers],
            scratch: vec![Interval::ZERO; registers],
            memos: vec![(Interval::EMPTY, Interval::EMPTY); memos],
        }
    }

    /// Encloses the values at the points of the box where the function is defined.
    pub fn evaluate<R: Rounding>(&mut self, function: &Function, sides: &[Interval]) -> Interval {
        let values = &mut self.values[..function.registers()];
        for (value, &slot) in values.iter_mut().zip(&function.slots) {
            *value = sides[slot as usize];
        }
        for (register, step) in (function.slots.len()..).zip(&function.steps) {
            let at = |register: u32| values[register as usize];
            values[register] = match *step {
                Step::Constant(value) => value,
                Step::Sum { constant, first, end } => {
                    let terms = function.terms(first, end).iter();
                    terms.fold(constant, |sum, term| sum.plus::<R>(scaled::<R>(term, at(term.register))))
                }
                Step::Square(operand) => at(operand).square::<R>(),
                Step::Mul(left, right) => at(left).times::<R>(at(right)),
                Step::Remembered { function, operand, memo } => {
                    let memo = &mut self.memos[memo as usize];
                    if memo.0 != at(operand) {
                        *memo = (at(operand), apply_function::<R>(function, at(operand)));
                    }
                    memo.1
                }
                Step::Unary(op, operand) => op.value::<R>(at(operand)),
                Step::Binary(op, left, right) => op.value::<R>(at(left), at(right)),
                Step::Select { index, first, end } => choices(function.terms(first, end), at(index))
                    .fold(Interval::EMPTY, |hull, (_, item)| hull.hull(values[item])),
            };
        }
        values[values.len() - 1]
    }

    #[inline]
    pub fn regularity(&mut self, function: &Function) -> Regularity {
        if function.is_always_smooth { Regularity::Smooth } else { self.grade(function) }
    }

    fn grade(&mut self, function: &Function) -> Regularity {
        let (values, grades) = (&self.values, &mut self.grades[..function.registers()]);
        grades.fill(Regularity::Smooth);
        for (register, step) in (function.slots.len()..).zip(&function.steps) {
            let (at, of) =
                (|register: u32| values[register as usize], |register: u32| grades[register as usize]);
            let unary = |op: Unary, operand| of(operand).max(op.regularity(at(operand), values[register]));
            grades[register] = match *step {
                Step::Constant(_) => Regularity::Smooth,
                Step::Sum { first, end, .. } => function
                    .terms(first, end)
                    .iter()
                    .fold(Regularity::Smooth, |worst, term| worst.max(of(term.register))),
                Step::Square(operand) => of(operand),
                Step::Mul(left, right) => of(left).max(of(right)),
                Step::Remembered { function, operand, .. } => unary(Unary::Real(function), operand),
                Step::Unary(op, operand) => unary(op, operand),
                Step::Binary(op, left, right) => {
                    of(left).max(of(right)).max(op.regularity(at(left), at(right)))
                }
                Step::Select { index, first, end } => {
                    let own = match at(index).integers() {
                        range if !range.is_within(Interval::new(0.0, f64::from(end - first) - 1.0)) => {
                            Regularity::Partial
                        }
                        range if range.is_point() => Regularity::Smooth,
                        _ => Regularity::Defined,
                    };
                    let items = choices(function.terms(first, end), at(index));
                    items.fold(own.max(of(index)), |worst, (_, item)| worst.max(grades[item]))
                }
            };
        }
        grades[grades.len() - 1]
    }

    /// Whether some sum has lost all meaning, between terms of both signs at the end of the floats.
    pub fn has_overflowed(&self, function: &Function) -> bool {
        const HUGE: f64 = 1e300;
        function.steps.iter().zip(&self.values[function.slots.len()..]).any(|(step, total)| {
            let &Step::Sum { first, end, .. } = step else { return false };
            let shares = || {
                function
                    .terms(first, end)
                    .iter()
                    .map(|term| scaled::<Quick>(term, self.values[term.register as usize]))
            };
            !total.is_bounded()
                && shares().any(|share| share.lo() > HUGE)
                && shares().any(|share| share.hi() < -HUGE)
        })
    }

    /// What `narrow` left of each of the function's slots.
    pub fn narrowed(&self) -> &[Interval] {
        &self.values
    }

    /// Narrows the registers to the points where the function is defined and within `target`.
    /// Returns false if there is none. Follows `regularity`.
    pub fn narrow(&mut self, function: &Function, target: Interval) -> bool {
        let count = function.registers();
        let mut pass = Backward {
            values: &mut self.values[..count],
            is_pending: &mut self.is_pending[..count],
            grades: if function.is_always_smooth { &[] } else { &self.grades },
        };
        pass.is_pending.fill(false);
        let mut run = || {
            pass.narrow(count as u32 - 1, target)?;
            for (register, step) in (function.slots.len()..count).zip(&function.steps).rev() {
                if pass.is_pending[register] {
                    pass.step(function, step, pass.values[register], &mut self.scratch)?;
                }
            }
            Some(())
        };
        run().is_some()
    }

    /// For each of the function's slots, an `s` such that `f(x) - f(c)` lies in the sum of `s * (x - c)`,
    /// for `x` in this box and `c` in the box of `centre`, which lies within it. Without a centre
    /// that is any two points, as with derivatives. The function must be smooth on the box.
    pub fn slopes(&mut self, function: &Function, centre: Option<&Evaluator>) -> &[Interval] {
        let count = function.registers();
        let (values, centres) = (&self.values, centre.map_or(&self.values, |centre| &centre.values));
        let slopes = &mut self.scratch[..count];
        slopes.fill(Interval::ZERO);
        slopes[count - 1] = Interval::ONE;
        let pair =
            |register: u32| Pair { range: values[register as usize], centre: centres[register as usize] };
        for (register, step) in (function.slots.len()..count).zip(&function.steps).rev() {
            let outer = slopes[register];
            if outer.lo() == 0.0 && outer.hi() == 0.0 {
                continue;
            }
            let mut add = |operand: u32, inner: Interval| slopes[operand as usize] += outer * inner;
            let unary = |op: Unary, operand| op.slope(pair(operand), pair(register as u32));
            match *step {
                Step::Constant(_) => {}
                Step::Sum { first, end, .. } => {
                    for term in function.terms(first, end) {
                        slopes[term.register as usize] += scaled::<Quick>(term, outer);
                    }
                }
                Step::Square(operand) => add(operand, pair(operand).range + pair(operand).centre),
                Step::Mul(left, right) => {
                    add(left, pair(right).range);
                    add(right, pair(left).centre);
                }
                Step::Remembered { function, operand, .. } => {
                    add(operand, unary(Unary::Real(function), operand))
                }
                Step::Unary(op, operand) => add(operand, unary(op, operand)),
                Step::Binary(op, left, right) => {
                    let (first, second) = op.slopes(pair(left), pair(right), pair(register as u32));
                    add(left, first);
                    add(right, second);
                }
                Step::Select { index, first, end } => {
                    choices(function.terms(first, end), pair(index).range)
                        .for_each(|(_, item)| add(item as u32, Interval::ONE));
                }
            }
        }
        &slopes[..function.slots.len()]
    }
}

struct Backward<'a> {
    values: &'a mut [Interval],
    is_pending: &'a mut [bool],
    /// Empty for a function that is always defined.
    grades: &'a [Regularity],
}

impl Backward<'_> {
    /// Requires a register to be defined and within `allowed`.
    #[inline(always)]
    fn narrow(&mut self, register: u32, allowed: Interval) -> Option<()> {
        let register = register as usize;
        let value = &mut self.values[register];
        if !value.is_within(allowed) {
            *value = value.intersect(allowed);
            self.is_pending[register] = true;
            return (!value.is_empty()).then_some(());
        }
        if self.grades.get(register) == Some(&Regularity::Partial) {
            self.is_pending[register] = true;
        }
        Some(())
    }

    #[inline(always)]
    fn at(&self, register: u32) -> Interval {
        self.values[register as usize]
    }

    #[inline(always)]
    fn step(
        &mut self,
        function: &Function,
        step: &Step,
        result: Interval,
        scratch: &mut [Interval],
    ) -> Option<()> {
        match *step {
            Step::Constant(_) => Some(()),
            Step::Sum { constant, first, end } => {
                self.sum(function.terms(first, end), result - constant, scratch)
            }
            Step::Square(operand) => self.narrow(operand, self.at(operand).square_rev(result)),
            Step::Mul(left, right) => self.binary(Binary::Mul, left, right, result),
            Step::Remembered { function, operand, .. } => {
                self.narrow(operand, Unary::Real(function).operand(self.at(operand), result))
            }
            Step::Unary(op, operand) => self.narrow(operand, op.operand(self.at(operand), result)),
            Step::Binary(op, left, right) => self.binary(op, left, right, result),
            Step::Select { index, first, end } => {
                let items = function.terms(first, end);
                let possible =
                    choices(items, self.at(index)).filter(|&(_, item)| self.values[item].meets(result));
                let positions = possible.fold(Interval::EMPTY, |hull, (position, _)| hull.hull(position));
                self.narrow(index, positions)?;
                if positions.is_point() {
                    self.narrow(items[positions.lo() as usize].register, result)
                } else {
                    Some(())
                }
            }
        }
    }

    #[inline(always)]
    fn binary(&mut self, op: Binary, left: u32, right: u32, result: Interval) -> Option<()> {
        let (first, second) = op.operands(self.at(left), self.at(right), result);
        self.narrow(left, first)?;
        self.narrow(right, second)
    }

    /// Subtracting a term from the total would lose the small terms beside a huge one, so the terms
    /// before and after it are summed apart.
    #[inline(always)]
    fn sum(&mut self, terms: &[Term], total: Interval, scratch: &mut [Interval]) -> Option<()> {
        if let [Term { register, scaling: Scaling::Plus, .. }] = *terms {
            return self.narrow(register, total);
        }
        let (shares, rests) = scratch[..2 * terms.len()].split_at_mut(terms.len());
        let mut rest = total;
        for ((term, share), before) in terms.iter().zip(shares.iter_mut()).zip(rests.iter_mut()) {
            *share = scaled::<Quick>(term, self.at(term.register));
            *before = rest;
            rest = rest - *share;
        }
        let mut after = Interval::ZERO;
        for ((term, &share), &before) in terms.iter().zip(shares.iter()).zip(rests.iter()).rev() {
            let allowed = before - after;
            let allowed = match term.scaling {
                Scaling::Plus => allowed,
                Scaling::Minus => -allowed,
                _ if share.is_within(allowed) => Interval::ENTIRE,
                Scaling::Invertible => allowed * term.inverse,
                Scaling::Other => self.at(term.register).mul_rev(term.factor, allowed),
            };
            self.narrow(term.register, allowed)?;
            after += share;
        }
        Some(())
    }
}
