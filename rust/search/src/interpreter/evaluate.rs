//! The values of formulas, and the rows that loops choose.

use std::cmp::Ordering;

use rand::Rng;
use secateur_base::Stopped;
use secateur_kernel::{Atom, View};
use secateur_model::{Kind, rational};

use super::machine::Alternative;
use super::{Slot, Worker};
use crate::value_in;
use crate::{
    Aggregate, Binary, Comparison, Condition, Formula, Items, Number, Property, Reference, Statistic,
};

const ZERO: Number = Number::Int(0);

/// An error is noted in `fault` and reported after the instruction, which keeps results small.
impl Worker {
    #[cold]
    pub(super) fn fault(&mut self, message: impl Into<String>) -> Number {
        self.fault.get_or_insert_with(|| message.into());
        ZERO
    }

    /// Accounts for work within one instruction. After a stop its values are void, so that counts as a fault.
    #[inline]
    fn is_halted(&mut self, work: usize) -> bool {
        let is_halted = self.engine.stop.spend(work).is_err();
        if is_halted {
            self.fault("the search was stopped");
        }
        is_halted
    }

    #[inline(always)]
    pub(super) fn value(&mut self, formula: &Formula, goal: u32) -> Number {
        match *formula {
            Formula::Constant(number) => number,
            Formula::Register(register) => self.machine.memory.registers[register as usize],
            _ => self.compute(formula, goal),
        }
    }

    /// Nothing if the index is out of range.
    #[inline(always)]
    pub(super) fn index(&mut self, reference: &Reference, length: usize, goal: u32) -> Option<usize> {
        match self.value(&reference.index, goal) {
            Number::Int(index) if (index as u64) < length as u64 => Some(index as usize),
            index => self.unusual_index(index, length),
        }
    }

    #[cold]
    fn unusual_index(&mut self, index: Number, length: usize) -> Option<usize> {
        if index.floor() == index.ceil() && (0..length as i64).contains(&index.floor()) {
            return Some(index.floor() as usize);
        }
        self.fault(format!("the search used the index {} on an array of {length}", index.float()));
        None
    }

    #[inline(always)]
    pub(super) fn view(&mut self, reference: &Reference, goal: u32) -> View {
        let array = reference.array as usize;
        let index = self.index(reference, self.arrays.variables[array].len(), goal);
        index.map_or(View::constant(0), |index| self.arrays.variables[array][index])
    }

    pub(super) fn slot(&self, slot: Option<u32>, goal: u32) -> &Slot {
        &self.slots[slot.unwrap_or(goal) as usize]
    }

    /// A view's value in a slot's solution.
    pub(super) fn recorded(&mut self, slot: Option<u32>, view: View, goal: u32) -> Number {
        match self.slot(slot, goal).found.as_ref().and_then(|found| value_in(&found.values, view)) {
            Some(value) => Number::Int(value),
            None => self.fault(
                "the search read a solution before it had one; give it a start, or test S.incumbent.found first",
            ),
        }
    }

    fn compute(&mut self, formula: &Formula, goal: u32) -> Number {
        match formula {
            Formula::Constant(_) | Formula::Register(_) => self.value(formula, goal),
            Formula::Property(property, variable) => {
                let view = self.view(variable, goal);
                self.property(*property, view)
            }
            Formula::Lookup(reference) => {
                let array = reference.array as usize;
                let index = self.index(reference, self.arrays.numbers[array].len(), goal);
                index.map_or(ZERO, |index| self.arrays.numbers[array][index])
            }
            Formula::Cell(reference) => {
                let (first, cells) = self.arrays.cells[reference.array as usize];
                let index = self.index(reference, cells.size as usize, goal);
                index.map_or(ZERO, |index| self.machine.memory.cells[first as usize + index])
            }
            Formula::Unary(op, operand) => op.apply(self.value(operand, goal)),
            Formula::Binary(op, operands) => {
                let left = self.value(&operands[0], goal);
                if matches!(op, Binary::And | Binary::Or) && left.is_true() == (*op == Binary::Or) {
                    return left.is_true().into();
                }
                let right = self.value(&operands[1], goal);
                op.apply(left, right)
                    .unwrap_or_else(|| self.fault("the search divided by zero; guard it with S.if_"))
            }
            Formula::IfThenElse(parts) => {
                let holds = self.value(&parts[0], goal).is_true();
                self.value(&parts[if holds { 1 } else { 2 }], goal)
            }
            _ => self.compute_rare(formula, goal),
        }
    }

    #[inline(never)]
    fn compute_rare(&mut self, formula: &Formula, goal: u32) -> Number {
        match formula {
            Formula::Contains(parts) => {
                let (view, value) = (self.view(&parts.0, goal), self.value(&parts.1, goal));
                (value.floor() == value.ceil() && self.engine.domains.contains(view, value.floor())).into()
            }
            Formula::NextValue(parts) => {
                let (view, value) = (self.view(&parts.0, goal), self.value(&parts.1, goal));
                self.engine
                    .domains
                    .next_value(view, value.ceil())
                    .map_or(Number::Float(f64::INFINITY), Number::Int)
            }
            Formula::Recorded(slot, variable) => {
                let view = self.view(variable, goal);
                self.recorded(*slot, view, goal)
            }
            Formula::Found(slot) => Number::Int(self.slot(*slot, goal).count as i64),
            Formula::Objective(slot) | Formula::Cost(slot) => {
                let Slot { cost, objective, ref found, .. } = *self.slot(*slot, goal);
                let is_real =
                    self.model.objective().is_some_and(|own| self.model.kind(own.terms[0]) == Kind::Real);
                if let (Formula::Objective(_), Some(found)) = (formula, found)
                    && is_real
                    && objective == self.slots[0].objective
                    && let Some(value) = found.solution.objective.first()
                {
                    return Number::Float(rational::nearest(value));
                }
                match if matches!(formula, Formula::Cost(_)) { cost } else { objective } {
                    Some(view) => self.recorded(*slot, view, goal),
                    None => {
                        self.fault("the search needs an objective; call minimize or maximize on the model")
                    }
                }
            }
            Formula::Statistic(statistic) => match statistic {
                Statistic::Nodes => Number::Int(self.record.stats.nodes as i64),
                Statistic::Backtracks => Number::Int(self.record.stats.backtracks as i64),
                Statistic::Failures => Number::Int(self.record.stats.failures as i64),
                Statistic::Seconds => Number::Float(self.sharing.pool.seconds()),
                Statistic::SecondsLeft => Number::Float(self.seconds_left()),
                Statistic::WasExhausted => matches!(
                    self.last_cut,
                    Some(crate::Truncation::Neighbourhood | crate::Truncation::Length)
                )
                .into(),
                Statistic::Random => Number::Float(self.rng.random()),
            },
            Formula::Aggregate { op, register, count, parts } => {
                self.aggregate(*op, *register, *count, parts, goal)
            }
            Formula::Score { heuristic, array, arguments } => {
                let arguments: Vec<f64> =
                    arguments.iter().map(|argument| self.value(argument, goal).float()).collect();
                let views = &self.arrays.variables[*array as usize];
                Number::Float(self.arrays.heuristics[*heuristic as usize].score(
                    &self.engine.domains,
                    views,
                    &arguments,
                ))
            }
            Formula::Ask(request) => self.ask(request, goal),
            _ => self.compute(formula, goal),
        }
    }

    fn aggregate(
        &mut self,
        op: Aggregate,
        register: u32,
        count: u32,
        parts: &[Formula; 3],
        goal: u32,
    ) -> Number {
        let [filter, value, default] = parts;
        let op = match op {
            Aggregate::Min => Binary::Min,
            Aggregate::Max => Binary::Max,
            Aggregate::Sum => Binary::Add,
        };
        let mut total = None;
        for row in 0..count {
            if self.is_halted(4) {
                break;
            }
            self.machine.memory.registers[register as usize] = Number::Int(row.into());
            if self.value(filter, goal).is_true() {
                let value = self.value(value, goal);
                total = total.map_or(Some(value), |total| op.apply(total, value));
            }
        }
        self.clock.effort += count / 16;
        total.unwrap_or_else(|| self.value(default, goal))
    }

    #[inline(always)]
    fn property(&mut self, property: Property, view: View) -> Number {
        let domains = &self.engine.domains;
        Number::Int(match property {
            Property::Lower => domains.lb(view),
            Property::Upper => domains.ub(view),
            Property::Size => domains.size(view) as i64,
            Property::IsFixed => domains.is_fixed(view).into(),
            _ => return self.rare_property(property, view),
        })
    }

    #[inline(never)]
    fn rare_property(&mut self, property: Property, view: View) -> Number {
        // The next loop or node sees a stop.
        _ = self.engine.stop.glance();
        let domains = &self.engine.domains;
        let ((lb, ub), size) = (domains.bounds(view), domains.size(view));
        // Counting through a huge domain would take too long, so there the holes are not counted.
        let nth = |place: u64| match size > ub.abs_diff(lb) || size > 1 << 16 {
            true => domains.next_value(view, lb + place as i64).unwrap_or(ub),
            false => domains.values(view).nth(place as usize).unwrap_or(ub),
        };
        Number::Int(match property {
            Property::Median => nth((size - 1) / 2),
            Property::RandomValue => nth(self.rng.random_range(0..size)),
            Property::Regret => domains.next_value(view, lb + 1).map_or(0, |next| next - lb),
            Property::Degree => self.engine.degree(view.var).0 as i64,
            Property::WeightedDegree => self.engine.degree(view.var).1 as i64,
            _ if lb == ub => lb,
            _ => return self.fault("the search read .value of a variable that is not fixed; use .lb or .ub"),
        })
    }

    /// The condition's atom, its alternative, and an atom for whatever those two leave out.
    #[inline]
    pub(super) fn atoms(&mut self, condition: &Condition, goal: u32) -> [Atom; 3] {
        match condition {
            Condition::Compare(variable, comparison, value) => {
                let (view, value) = (self.view(variable, goal), self.value(value, goal));
                let atom = match comparison {
                    Comparison::Le => view.at_most(value.floor()),
                    Comparison::Gt => !view.at_most(value.floor()),
                    Comparison::Ge => view.at_least(value.ceil()),
                    Comparison::Lt => !view.at_least(value.ceil()),
                    _ if value.floor() != value.ceil() => (*comparison == Comparison::Ne).into(),
                    Comparison::Eq => view.equals(value.floor()),
                    Comparison::Ne => view.differs(value.floor()),
                };
                [atom, !atom, Atom::FALSE]
            }
            Condition::Side(disjunction, is_left) => {
                let array = disjunction.array as usize;
                let index = self.index(disjunction, self.arrays.disjunctions[array].len(), goal);
                let [left, right, neither] =
                    index.map_or([Atom::TRUE; 3], |index| self.arrays.disjunctions[array][index]);
                if self.value(is_left, goal).is_true() {
                    [left, right, neither]
                } else {
                    [right, left, neither]
                }
            }
        }
    }

    #[inline]
    fn is_open(&self, items: &Items, row: usize) -> bool {
        let domains = &self.engine.domains;
        let is_unsettled = |sides: [Atom; 3]| !sides.into_iter().any(|side| domains.is_true(side));
        items.variables.iter().any(|&array| !domains.is_fixed(self.arrays.variables[array as usize][row]))
            || items
                .disjunctions
                .iter()
                .any(|&array| is_unsettled(self.arrays.disjunctions[array as usize][row]))
            || items.variables.is_empty() && items.disjunctions.is_empty()
    }

    /// The first open row from a given one on, and the one to take.
    #[inline]
    pub(super) fn pick(&mut self, items: &Items, from: usize, goal: u32) -> (usize, Option<usize>) {
        let count = items.count as usize;
        let first = (from..count).find(|&row| self.is_open(items, row)).unwrap_or(count);
        if let ([array], [], None, [Formula::Property(property @ (Property::Size | Property::Lower), key)]) =
            (&items.variables[..], &items.disjunctions[..], &items.filter, &items.keys[..])
            && key.array == *array
            && matches!(key.index, Formula::Register(register) if register == items.register)
        {
            // The two commonest keys need no interpretation for each row.
            let domains = &self.engine.domains;
            let rows = self.arrays.variables[*array as usize].iter().enumerate().skip(first);
            let open = rows.filter(|(_, view)| !domains.is_fixed(**view));
            let best = match property {
                Property::Size => open.min_by_key(|(_, view)| domains.size(**view)),
                _ => open.min_by_key(|(_, view)| domains.lb(**view)),
            };
            self.clock.effort += (count - first) as u32 / 64;
            self.clock.outside_work += (count - first) as u64 / 8;
            return (first, best.map(|(row, _)| row));
        }
        let (mut best, mut keys) = (None, std::mem::take(&mut self.keys));
        keys.resize(items.keys.len(), ZERO);
        let outer = self.machine.memory.registers[items.register as usize];
        for row in first..count {
            if self.is_halted(4) {
                break;
            }
            if !self.is_open(items, row) || !self.passes(items, row, goal) {
                continue;
            }
            let mut order = if best.is_none() { Ordering::Less } else { Ordering::Equal };
            for (formula, least) in items.keys.iter().zip(&mut keys) {
                let key = self.value(formula, goal);
                order = order.then_with(|| key.compare(*least));
                match order {
                    Ordering::Less => *least = key,
                    Ordering::Equal => {}
                    Ordering::Greater => break,
                }
            }
            if order.is_lt() {
                best = Some(row);
            }
            if items.keys.is_empty() {
                break;
            }
        }
        self.machine.memory.registers[items.register as usize] = outer;
        self.clock.effort += if items.keys.is_empty() { 0 } else { (count - first) as u32 / 16 };
        self.clock.outside_work += (items.keys.len() * (count - first)) as u64 / 2;
        self.keys = keys;
        (first, best)
    }

    /// Puts the row into the register, with no record for backtracking, and tests the filter.
    #[inline]
    fn passes(&mut self, items: &Items, row: usize, goal: u32) -> bool {
        self.machine.memory.registers[items.register as usize] = Number::Int(row as i64);
        items.filter.as_ref().is_none_or(|filter| self.value(filter, goal).is_true())
    }

    pub(super) fn sorted_rows(&mut self, items: &Items, goal: u32) -> Result<Vec<i64>, Stopped> {
        self.machine.bind(items.register, ZERO);
        self.engine.stop.reserve::<Alternative>(2 * items.count as usize)?;
        let rows = (0..items.count as usize)
            .filter(|&row| !self.is_halted(4) && self.passes(items, row, goal))
            .map(|row| row as i64)
            .collect();
        self.sorted(rows, items.register, &items.keys, goal)
    }

    /// Sorts values by the keys that they give in a register, which the caller has bound.
    pub(super) fn sorted(
        &mut self,
        values: Vec<i64>,
        register: u32,
        formulas: &[Formula],
        goal: u32,
    ) -> Result<Vec<i64>, Stopped> {
        self.clock.effort += values.len() as u32 / 16;
        self.engine.stop.spend(values.len())?;
        if formulas.is_empty() {
            return Ok(values);
        }
        self.engine.stop.reserve::<Number>(values.len() * (formulas.len() + 2))?;
        let mut keys = Vec::with_capacity(values.len() * formulas.len());
        let mut order = Vec::with_capacity(values.len());
        for &value in &values {
            self.engine.stop.spend(4 * formulas.len())?;
            self.machine.memory.registers[register as usize] = Number::Int(value);
            order.push((keys.len(), value));
            keys.extend(formulas.iter().map(|formula| self.value(formula, goal)));
        }
        self.engine.stop.sort_by(&mut order, &|a, b| {
            let pairs = keys[a.0..][..formulas.len()].iter().zip(&keys[b.0..]);
            pairs.fold(Ordering::Equal, |order, (a, b)| order.then(a.compare(*b)))
        })?;
        Ok(order.into_iter().map(|entry| entry.1).collect())
    }
}
