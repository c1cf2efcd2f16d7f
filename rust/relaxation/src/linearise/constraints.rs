//! The rows for each kind of constraint.

use rustc_hash::FxHashSet;
use secateur_base::Stopped;
use secateur_flat::table::TableIndex;
use secateur_flat::{Activity, Constraint, Flat, Precedence, PrefixSums, Structure};
use secateur_kernel::{Atom, Relation, Var, View};
use secateur_model::IntSet;

use super::{Linearisation, Sign, Sum};
use crate::Source;
use crate::rounding::{float_above, float_below};

/// A variable with more values is not encoded merely for a disequality or a clause.
const FEW_VALUES: u64 = 256;
const MAX_TABLE_ROWS: usize = 1000;
/// An element with more items that are variables gets only the rows on their bounds.
const MAX_TIED_ITEMS: u64 = 200;
const TANGENTS: i64 = 8;

impl Linearisation<'_> {
    pub(super) fn add_flat(&mut self, flat: &Flat, structure: &Structure) -> Result<(), Stopped> {
        // Encodings come first, so that the bounds of their variables are written with them.
        for (_, constraint) in &flat.constraints {
            self.stop.spend(16)?;
            match constraint {
                Constraint::Lookup(_, views) | Constraint::Element(_, views) => _ = self.encode(&views[..1]),
                Constraint::Count { atoms, .. } => self.encode_for(atoms),
                _ => {}
            }
            self.stop.glance()?;
        }
        for clause in flat.clauses() {
            self.encode_for(clause);
            self.stop.spend(16 + clause.len())?;
        }
        // An order of two tasks makes a row so weak that it is not worth its pivots.
        let orders: FxHashSet<_> = structure.orders.iter().map(|order| (order.guard, order.before)).collect();
        for (guard, constraint) in flat.constraints.iter().filter(|entry| !self.domains.is_false(entry.0)) {
            let is_exact = match constraint {
                Constraint::Difference(order)
                    if !self.domains.holds(order.guard) && orders.contains(&(order.guard, order.before)) =>
                {
                    false
                }
                _ => self.add_constraint(*guard, constraint),
            };
            self.program.is_whole_model &= is_exact;
            self.stop.glance()?;
        }
        for clause in flat.clauses().filter(|clause| !clause.iter().any(|&atom| self.domains.is_true(atom))) {
            self.add_clause(clause);
            self.stop.spend(64 + 8 * clause.len())?;
        }
        Ok(())
    }

    fn encode_for(&mut self, atoms: &[Atom]) {
        for &atom in atoms.iter().filter(|atom| atom.relation != Relation::AtLeast) {
            if self.domains.truth(atom).is_none() && self.domains.size(atom.var) <= FEW_VALUES {
                self.encode(&[atom.var.into()]);
            }
        }
    }

    fn add_clause(&mut self, atoms: &[Atom]) {
        let is_plain = |atom: Atom| {
            let (lb, ub) = self.domains.bounds(atom.var);
            atom.relation != Relation::AtLeast
                || ub - lb <= 1
                || self.encodings.contains_key(&atom.var.positive())
        };
        // A Boolean that implies a bound needs no column for that bound.
        if let &[a, b] = atoms
            && let Some((guard, bound)) =
                [(a, b), (b, a)].into_iter().find(|&(a, b)| is_plain(a) && !is_plain(b))
        {
            let sum = self.sum([(1, -View::from(bound.var) + bound.value)]);
            return self.post_if(!guard, sum, Sign::NonPositive);
        }
        let mut sum = Sum { constant: 1, ..Sum::default() };
        atoms.iter().for_each(|&atom| self.add_atom(&mut sum, -1, atom));
        self.post(sum, Sign::NonPositive);
    }

    /// Returns whether the rows say all that it does, as far as nothing was left out on the way.
    fn add_constraint(&mut self, guard: Atom, constraint: &Constraint) -> bool {
        match constraint {
            Constraint::Difference(Precedence { guard, before, after }) => {
                let sum = self.sum([(1, *before), (-1, *after)]);
                self.post_if(guard.atom(), sum, Sign::NonPositive);
            }
            Constraint::Linear { terms, relation: Relation::NotEqual, bound } => {
                return self.add_disequality(guard, terms, *bound);
            }
            Constraint::Linear { terms, relation, bound } => {
                let mut sum = self.sum(terms.iter().map(|&(factor, var)| (factor.into(), var.into())));
                sum.constant -= bound;
                self.post_if(
                    guard,
                    sum,
                    if *relation == Relation::Equal { Sign::Zero } else { Sign::NonPositive },
                );
            }
            _ if !self.domains.is_true(guard) => return false,
            Constraint::PrefixSums(sums) => self.add_prefix_sums(sums),
            Constraint::Count { atoms, total } => {
                let mut sum = self.sum([(-1, *total)]);
                atoms.iter().for_each(|&atom| self.add_atom(&mut sum, 1, atom));
                self.post(sum, Sign::Zero);
            }
            Constraint::Maximum { items, result } => {
                let floor = items.iter().map(|&item| self.domains.lb(item)).max().unwrap_or(0);
                let domains = self.domains;
                let mut sum = self.sum(items.iter().map(|&item| (-1, item - domains.lb(item))));
                self.add_view(&mut sum, 1, *result - floor);
                self.post(sum, Sign::NonPositive);
                return items.iter().all(|&item| domains.lb(item) == floor && domains.ub(item) <= floor + 1);
            }
            Constraint::Product(views) => return self.add_product(**views),
            Constraint::Power(views) => {
                if self.domains.value(views[1]) == Some(2) {
                    self.add_square(views[0], views[2]);
                }
                return false;
            }
            Constraint::Element(items, views) => return self.add_element(items, **views),
            Constraint::Lookup(entries, views) => {
                let [index, result] = **views;
                if self.encode(&[index]) {
                    self.add_choice(index, entries.iter().copied(), result, Sign::Zero);
                    let domains = self.domains;
                    let fits = |&(value, place): &(i64, i64)| {
                        domains.contains(result, value) || !domains.contains(index, place)
                    };
                    if entries.iter().all(fits)
                        && !domains.is_fixed(result)
                        && result.var.index() != index.var.index()
                    {
                        self.program.derived.insert(self.columns[result.var.index()]);
                    }
                }
            }
            Constraint::Position { views, columns, .. } => {
                let sum = self.sum([i128::from(*columns), 1, -1].into_iter().zip(**views));
                self.post(sum, Sign::Zero);
            }
            Constraint::Table { items, index } => return self.add_table(items, index),
            Constraint::AllDifferent { items, except, .. } => self.add_all_different(items, except),
            Constraint::NoOverlap { tasks, is_redundant } => {
                self.add_energy(tasks.iter().map(|&task| (task, View::constant(1))), View::constant(1));
                return *is_redundant;
            }
            Constraint::Cumulative { uses, capacity } => {
                self.add_energy(uses.iter().copied(), *capacity);
                return false;
            }
            Constraint::Circuit { .. } | Constraint::Custom { .. } => return false,
        }
        true
    }

    fn add_disequality(&mut self, guard: Atom, terms: &[(i64, Var)], bound: i128) -> bool {
        let (&[(1, first), (1, second)], Ok(bound)) = (terms, i32::try_from(bound)) else { return false };
        let (views, domains) = ([View::from(first), -View::from(second) + bound.into()], self.domains);
        let size = domains.size(first).max(domains.size(second));
        if size > FEW_VALUES || !self.encode(&views) || !self.affords(8 * size as usize) {
            return false;
        }
        for value in domains.values(views[0]).filter(|&value| domains.contains(views[1], value)) {
            self.add_clause(&[!guard, views[0].differs(value), views[1].differs(value)]);
        }
        true
    }

    /// A column carries the total from each limit to the next.
    fn add_prefix_sums(&mut self, PrefixSums { terms, rows }: &PrefixSums) {
        let (mut rows, mut sum, mut next, mut least) = (rows.clone(), Sum::default(), 0, 0);
        rows.sort_unstable_by_key(|row| row.last);
        for row in rows {
            for &(factor, var) in terms.iter().take(row.last + 1).skip(next) {
                self.add_view(&mut sum, factor.into(), var.into());
                least += factor * self.domains.lb(var);
            }
            next = row.last + 1;
            let bounds = [float_below(least.min(row.bound)), float_above(row.bound)];
            let total = self.program.add_column(Source::Continuous, bounds);
            sum.terms.push((total, -1));
            self.post(std::mem::replace(&mut sum, Sum { terms: vec![(total, 1)], constant: 0 }), Sign::Zero);
        }
    }

    /// McCormick, "Computability of global solutions to factorable nonconvex programs", 1976.
    fn add_product(&mut self, [left, right, result]: [View; 3]) -> bool {
        let [(a, b), (c, d)] = [left, right].map(|view| self.domains.bounds(view));
        for (sign, x, y) in [(1, a, c), (1, b, d), (-1, a, d), (-1, b, c)] {
            let (x, y) = (i128::from(x), i128::from(y));
            let mut sum = self.sum([(sign * y, left), (sign * x, right), (-sign, result)]);
            sum.constant -= sign * x * y;
            self.post(sum, Sign::NonPositive);
        }
        b - a <= 1 || d - c <= 1
    }

    /// The secant over the whole range, and those between some neighbouring values.
    fn add_square(&mut self, base: View, result: View) {
        let (lb, ub) = self.domains.bounds(base);
        let points = (lb..ub).step_by(((ub - lb) / TANGENTS).max(1) as usize);
        for (sign, x, y) in points.map(|point| (1, point, point + 1)).chain([(-1, lb, ub)]) {
            let mut sum = self.sum([(sign * i128::from(x + y), base), (-sign, result)]);
            sum.constant -= sign * i128::from(x) * i128::from(y);
            self.post(sum, Sign::NonPositive);
        }
    }

    /// Compares the value that goes with the index's place with the result.
    fn add_choice(
        &mut self,
        index: View,
        entries: impl Iterator<Item = (i64, i64)>,
        result: View,
        sign: Sign,
    ) {
        let floor = self.domains.lb(result);
        let mut sum = self.sum([(-1, result - floor)]);
        entries
            .for_each(|(value, place)| self.add_atom(&mut sum, (value - floor).into(), index.equals(place)));
        self.post(sum, sign);
    }

    fn add_element(&mut self, items: &[View], [index, result]: [View; 2]) -> bool {
        let (domains, size) = (self.domains, self.domains.size(index));
        if !self.encode(&[index]) || !self.affords(2 * size as usize) {
            return false;
        }
        let choices = || domains.values(index).map(|place| (items[place as usize], place));
        self.add_choice(
            index,
            choices().map(|(item, place)| (domains.lb(item), place)),
            result,
            Sign::NonPositive,
        );
        self.add_choice(
            index,
            choices().map(|(item, place)| (domains.lb(-item), place)),
            -result,
            Sign::NonPositive,
        );
        if size > MAX_TIED_ITEMS || !self.affords(12 * size as usize) {
            return false;
        }
        for (item, place) in choices() {
            let sum = self.sum([(1, item), (-1, result)]);
            self.post_if(index.equals(place), sum, Sign::Zero);
        }
        true
    }

    /// A column for each row of the table that is still possible.
    fn add_table(&mut self, items: &[View], index: &TableIndex) -> bool {
        let (table, domains) = (&index.table, self.domains);
        if table.row_count > MAX_TABLE_ROWS || !self.affords(2 * table.cells.len()) || !self.encode(items) {
            return false;
        }
        let is_possible = |row: &&[Option<i64>]| {
            row.iter().zip(items).all(|(cell, &item)| cell.is_none_or(|value| domains.contains(item, value)))
        };
        let rows = table.rows().filter(is_possible);
        let rows: Vec<_> =
            rows.map(|row| (row, self.program.add_column(Source::Continuous, [0.0, 1.0]))).collect();
        self.post(Sum { terms: rows.iter().map(|row| (row.1, 1)).collect(), constant: -1 }, Sign::Zero);
        for (place, &item) in items.iter().enumerate().filter(|entry| !domains.is_fixed(*entry.1)) {
            let mut cells: Vec<_> = rows.iter().map(|(row, column)| (row[place], *column)).collect();
            cells.sort_unstable();
            let sign = if cells.first().is_some_and(|cell| cell.0.is_none()) {
                Sign::NonPositive
            } else {
                Sign::Zero
            };
            for run in cells.chunk_by(|a, b| a.0 == b.0) {
                let Some(value) = run[0].0 else { continue };
                let mut sum = Sum { terms: run.iter().map(|cell| (cell.1, 1)).collect(), constant: 0 };
                self.add_atom(&mut sum, -1, item.equals(value));
                self.post(sum, sign);
            }
        }
        true
    }

    fn add_all_different(&mut self, items: &[View], except: &IntSet) {
        let domains = self.domains;
        if !self.encode(items) || !self.affords(items.iter().map(|&item| domains.size(item) as usize).sum()) {
            return;
        }
        let uses = items.iter().flat_map(|&item| domains.values(item).map(move |value| (value, item)));
        let mut uses: Vec<_> = uses.filter(|&(value, _)| !except.contains(value)).collect();
        uses.sort_unstable();
        let runs = uses.chunk_by(|a, b| a.0 == b.0);
        let is_permutation = except.ranges().is_empty() && runs.clone().count() == items.len();
        for run in runs {
            let mut sum = Sum { constant: -1, ..Sum::default() };
            run.iter().for_each(|&(value, item)| self.add_atom(&mut sum, 1, item.equals(value)));
            self.post(sum, if is_permutation { Sign::Zero } else { Sign::NonPositive });
        }
    }

    /// The tasks that are present fit the area of the resource.
    fn add_energy(&mut self, uses: impl Iterator<Item = (Activity, View)> + Clone, capacity: View) {
        let domains = self.domains;
        let uses = uses.filter(|(task, _)| !domains.is_false(task.active));
        let first = uses.clone().map(|(task, _)| domains.lb(task.start)).min().unwrap_or(0);
        let last = uses.clone().map(|(task, _)| domains.ub(task.end)).max().unwrap_or(0);
        let (span, mut sum) = (i128::from(last - first).max(0), Sum::default());
        for (task, demand) in uses {
            let energy = i128::from(task.length(domains)) * i128::from(domains.lb(demand).max(0));
            self.add_atom(&mut sum, energy.min(1 << 64), task.active);
        }
        if domains.lb(capacity) >= 0 {
            self.add_view(&mut sum, -span, capacity);
            self.post(sum, Sign::NonPositive);
        }
    }
}
