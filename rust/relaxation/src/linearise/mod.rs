//! Turns a flat model into a program. What has no good rows is left out, since the kernel enforces it anyway.
//!
//! The rows are those of Refalo, "Linear Formulation of Constraint Programming Models and Hybrid Solvers", 2000.

mod constraints;

use std::ops::Range;

use rustc_hash::FxHashMap;
use secateur_base::{Pacer, Stopped};
use secateur_flat::{Compiled, Flat};
use secateur_kernel::{Atom, Domains, Relation, Var, View};

use crate::presolve::activity::{Activity, imply_bounds};
use crate::program::FREE;
use crate::rounding::{EPSILON, MAX_WHOLE, Rounded, float_above, float_below};
use crate::{Cost, Program, Row, Source};

const NONE: u32 = u32::MAX;
/// No variable with more values gets a column for each.
pub const MAX_ENCODED_VALUES: u64 = 2000;
/// The entries that encodings and the rows of global constraints may add.
const ALLOWANCE: usize = 2_000_000;
/// A row under a guard is left out if it needs a greater factor on that.
const MAX_BIG_M: i128 = 1 << 27;

/// A sum over columns, which may repeat.
#[derive(Clone, Default)]
struct Sum {
    terms: Vec<(u32, i128)>,
    constant: i128,
}

/// What a sum is to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    NonPositive,
    Zero,
}

struct Linearisation<'a> {
    program: Program,
    domains: &'a Domains,
    stop: &'a Pacer,
    /// By variable.
    columns: Vec<u32>,
    /// The columns for the values of a variable, which rise.
    encodings: FxHashMap<Var, Range<u32>>,
    /// Those of other atoms, each in one of its two forms.
    atoms: FxHashMap<Atom, u32>,
    allowance: usize,
}

impl Program {
    /// The engine is at its root, and `flat` is all that was compiled onto it.
    pub fn of(
        flat: &Flat,
        compiled: &Compiled,
        cost: Option<View>,
        domains: &Domains,
        stop: &Pacer,
    ) -> Result<Self, Stopped> {
        let mut program = Self::of_reals(&compiled.reals, domains);
        (program.is_whole_model, program.tolerance) = (true, compiled.tolerance);
        let mut columns = vec![NONE; domains.var_count()];
        for (column, source) in (0..).zip(&program.sources) {
            if let Source::Variable(var) = source {
                columns[var.index()] = column;
            }
        }
        let (encodings, atoms) = Default::default();
        let mut this =
            Linearisation { program, domains, stop, columns, encodings, atoms, allowance: ALLOWANCE };
        this.add_flat(flat, &compiled.structure)?;
        this.bound_slacks()?;
        match (cost, this.program.cost) {
            (Some(view), None) => this.minimise(view),
            // The cost ranks several objectives, and the real one is but a part of it.
            (cost, Some(real)) if cost != Some(real.view()) => {
                this.program.costs.fill(0.0);
                (this.program.offset, this.program.cost) = (Rounded::default(), None);
                this.program.is_whole_model = false;
            }
            _ => {}
        }
        for var in (0..this.columns.len()).filter(|&index| this.columns[index] != NONE).map(Var::at) {
            let has_holes = domains.size(var) <= domains.ub(var).abs_diff(domains.lb(var));
            this.program.is_whole_model &=
                !has_holes || this.program.derived.contains(&this.columns[var.index()]);
        }
        Ok(this.program)
    }
}

impl Linearisation<'_> {
    fn minimise(&mut self, view: View) {
        let mut sum = Sum::default();
        self.add_view(&mut sum, 1, view);
        sum.terms.iter().for_each(|&(column, factor)| self.program.costs[column as usize] = factor as f64);
        let (value, above) = (float_below(sum.constant as i64), float_above(sum.constant as i64));
        self.program.offset = Rounded { value, error: above - value };
        self.program.cost = Some(Cost::Whole { view, step: 1, remainder: 0 });
    }

    /// Ties the slack of each guarded real row to its guard, where the other columns bound it.
    fn bound_slacks(&mut self) -> Result<(), Stopped> {
        if !self.program.sources.iter().any(|source| matches!(source, Source::Slack(_))) {
            return Ok(());
        }
        imply_bounds(&mut self.program, self.stop)?;
        for row in 0..self.program.rows.len() {
            let program = &self.program;
            let is_slack = |column: u32| matches!(program.sources[column as usize], Source::Slack(_));
            let (slacks, others): (Vec<_>, Vec<_>) =
                program.entries.line(row).iter().partition(|entry| is_slack(entry.0));
            let ([least, most], [lower, upper]) = (
                Activity::of(&others, &program.rows[row], program).range(),
                program.rows[row].outer_limits(),
            );
            for (slack, sign) in slacks {
                let Source::Slack(guard) = self.program.sources[slack as usize] else { continue };
                let big_m =
                    (if sign > 0.0 { lower - least } else { most - upper }.max(0.0) * (1.0 + EPSILON)).ceil();
                let mut sum = Sum::default();
                self.add_atom(&mut sum, 1, guard);
                if big_m > MAX_BIG_M as f64 {
                    self.program.is_whole_model = false;
                    continue;
                }
                self.program.sources[slack as usize] = Source::Continuous;
                self.program.bounds[slack as usize] = [0.0, big_m];
                sum.constant -= 1;
                sum.scale(big_m as i128);
                sum.terms.push((slack, 1));
                self.post(sum, Sign::NonPositive);
            }
        }
        Ok(())
    }

    fn column(&mut self, var: Var) -> u32 {
        if self.columns[var.index()] == NONE {
            let source = Source::Variable(var.positive());
            self.columns[var.index()] = self.program.add_column(source, source.bounds(self.domains));
        }
        self.columns[var.index()]
    }

    fn add_view(&mut self, sum: &mut Sum, factor: i128, view: View) {
        sum.constant += factor * i128::from(self.domains.value(view).unwrap_or(view.offset));
        if !self.domains.is_fixed(view) {
            sum.terms.push((self.column(view.var), if view.var.is_negated() { -factor } else { factor }));
        }
    }

    fn sum(&mut self, views: impl IntoIterator<Item = (i128, View)>) -> Sum {
        let mut sum = Sum::default();
        views.into_iter().for_each(|(factor, view)| self.add_view(&mut sum, factor, view));
        sum
    }

    /// Whether so many more entries may be added. If not, something is left out.
    fn affords(&mut self, entries: usize) -> bool {
        let left = self.allowance.checked_sub(entries);
        self.allowance = left.unwrap_or(self.allowance);
        self.program.is_whole_model &= left.is_some();
        left.is_some()
    }

    /// Gives each value of the variables a column, if there is room for all.
    fn encode(&mut self, views: &[View]) -> bool {
        let domains = self.domains;
        let is_new = |var: Var| domains.ub(var) - domains.lb(var) > 1 && !self.encodings.contains_key(&var);
        let new: Vec<Var> = views.iter().map(|view| view.var.positive()).filter(|&var| is_new(var)).collect();
        let sizes = new.iter().map(|&var| domains.size(var));
        if sizes.clone().any(|size| size > MAX_ENCODED_VALUES)
            || !self.affords(4 * sizes.sum::<u64>() as usize)
        {
            self.program.is_whole_model = false;
            return false;
        }
        for var in new {
            if self.encodings.contains_key(&var) {
                continue;
            }
            let (view, first) = (View::from(var), self.program.column_count() as u32);
            let (mut choice, mut value) = (Sum { constant: -1, ..Sum::default() }, Sum::default());
            for each in domains.values(view) {
                let column = self.program.add_column(Source::Atom(view.equals(each)), [0.0, 1.0]);
                choice.terms.push((column, 1));
                value.terms.push((column, (each - domains.lb(var)).into()));
            }
            self.encodings.insert(var, first..self.program.column_count() as u32);
            self.add_view(&mut value, -1, view - domains.lb(var));
            self.program.derived.insert(self.columns[var.index()]);
            self.post(choice, Sign::Zero);
            self.post(value, Sign::Zero);
        }
        true
    }

    /// Adds a multiple of its truth.
    fn add_atom(&mut self, sum: &mut Sum, factor: i128, atom: Atom) {
        let (view, domains) = (View::from(atom.var.positive()), self.domains);
        let (lb, ub) = domains.bounds(view);
        if let Some(truth) = domains.truth(atom) {
            sum.constant += factor * i128::from(truth);
        } else if ub - lb == 1 {
            self.add_view(sum, factor, if atom.holds_for(ub) { view - lb } else { -view + ub });
        } else if atom.relation == Relation::NotEqual || atom.var.is_negated() {
            sum.constant += factor;
            self.add_atom(sum, -factor, !atom);
        } else if let Some(Range { start, end }) = self.encodings.get(&atom.var).cloned() {
            let sources = &self.program.sources[start as usize..end as usize];
            let is_below = |source: &Source| matches!(source, Source::Atom(each) if each.value < atom.value);
            let first = start + sources.partition_point(is_below) as u32;
            if atom.relation == Relation::Equal {
                sum.terms.push((first, factor));
            } else if first - start < end - first {
                sum.constant += factor;
                sum.terms.extend((start..first).map(|column| (column, -factor)));
            } else {
                sum.terms.extend((first..end).map(|column| (column, factor)));
            }
        } else {
            let column = self.atoms.get(&atom).copied().unwrap_or_else(|| self.define_atom(atom));
            sum.terms.push((column, factor));
        }
    }

    /// For `x >= v` or `x == v`, where the values of `x` have no columns.
    fn define_atom(&mut self, atom: Atom) -> u32 {
        let (column, view) = (self.program.add_column(Source::Atom(atom), [0.0, 1.0]), View::from(atom.var));
        self.atoms.insert(atom, column);
        let is_bound = atom.relation == Relation::AtLeast;
        self.program.is_whole_model &= is_bound;
        let upper = if is_bound { (!atom, view - (atom.value - 1)) } else { (atom, view - atom.value) };
        for (guard, excess) in [(atom, -view + atom.value), upper] {
            let sum = self.sum([(1, excess)]);
            self.post_if(guard, sum, Sign::NonPositive);
        }
        column
    }

    fn post_if(&mut self, guard: Atom, mut sum: Sum, sign: Sign) {
        match self.domains.truth(guard) {
            Some(true) => return self.post(sum, sign),
            Some(false) => return,
            None if sign == Sign::Zero => {
                self.post_if(guard, sum.clone(), Sign::NonPositive);
                sum.scale(-1);
            }
            None => {}
        }
        let greatest = |&(column, factor): &(u32, i128)| {
            factor.saturating_mul(self.program.bounds[column as usize][usize::from(factor > 0)] as i128)
        };
        match sum.terms.iter().map(greatest).fold(sum.constant, i128::saturating_add) {
            ..=0 => {}
            big_m @ ..=MAX_BIG_M => {
                self.add_atom(&mut sum, -big_m, !guard);
                self.post(sum, Sign::NonPositive);
            }
            _ => self.program.is_whole_model = false,
        }
    }

    fn post(&mut self, Sum { mut terms, constant }: Sum, sign: Sign) {
        terms.sort_unstable_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        let (limit, is_exact) = (-constant as f64, |number: i128| number.abs() < MAX_WHOLE as i128);
        let row = Row {
            error: if is_exact(constant) { 0.0 } else { EPSILON * limit.abs() },
            has_exact_entries: terms.iter().all(|term| is_exact(term.1)),
            ..Row::exact([if sign == Sign::Zero { limit } else { FREE[0] }, limit])
        };
        let entries = terms.into_iter().filter(|term| term.1 != 0);
        self.program.add_row(
            entries.map(|(column, factor)| {
                (column, i64::try_from(factor).map_or(factor as f64, |factor| factor as f64))
            }),
            row,
        );
    }
}

impl Sum {
    fn scale(&mut self, factor: i128) {
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self.constant *= factor;
    }
}
