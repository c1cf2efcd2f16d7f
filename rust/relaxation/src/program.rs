//! A linear program whose columns stand for things in the kernel.

use rustc_hash::FxHashSet;
use secateur_flat::Grid;
use secateur_kernel::{Atom, Domains, Var, View};
use secateur_lp::{Entry, Matrix};

use crate::conflicts::Literal;
use crate::rounding::{Rounded, float_above, float_below, gcd, is_whole};

pub const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// What a column stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// It is not negated.
    Variable(Var),
    /// 1 if it holds, and else 0.
    Atom(Atom),
    /// A real number of which the kernel knows nothing.
    Continuous,
    /// The same, but it is 0 while the atom holds. So it switches a row off where no big M would do.
    Slack(Atom),
}

impl Source {
    #[inline]
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Variable(_) | Self::Atom(_))
    }

    /// What the kernel knows of its values.
    #[inline]
    pub fn bounds(self, domains: &Domains) -> [f64; 2] {
        match self {
            Self::Variable(var) => [float_below(domains.lb(var)), float_above(domains.ub(var))],
            Self::Atom(atom) => domains.truth(atom).map_or([0.0, 1.0], |truth| [u8::from(truth).into(); 2]),
            Self::Slack(atom) if domains.is_true(atom) => [0.0; 2],
            Self::Continuous | Self::Slack(_) => FREE,
        }
    }

    /// For an integer column, and a whole value.
    pub fn at_least(self, value: f64) -> Atom {
        match self {
            Self::Variable(var) => Atom::at_least(var, secateur_kernel::saturate(value as i128)),
            Self::Atom(atom) if value == 1.0 => atom,
            _ => (value <= 0.0).into(),
        }
    }

    pub fn at_most(self, value: f64) -> Atom {
        match self {
            Self::Variable(var) => View::from(var).at_most(secateur_kernel::saturate(value as i128)),
            _ => !self.at_least(value + 1.0),
        }
    }

    /// That of an integer column, given those of the kernel's variables.
    pub fn value_in(self, values: &[i64]) -> Option<f64> {
        match self {
            Self::Variable(var) => Some(*values.get(var.index())? as f64),
            Self::Atom(atom) => Some(u8::from(atom.holds_for(*values.get(atom.var.index())?)).into()),
            Self::Continuous | Self::Slack(_) => None,
        }
    }
}

/// All of a row but its entries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub limits: [f64; 2],
    /// The true limits lie within this of those.
    pub error: f64,
    /// Unless it is set, each entry has been rounded once.
    pub has_exact_entries: bool,
    /// A cut follows from the other rows, and may go again.
    pub is_cut: bool,
}

impl Row {
    pub const fn exact(limits: [f64; 2]) -> Self {
        Self { limits, error: 0.0, has_exact_entries: true, is_cut: false }
    }

    pub fn is_equation(&self) -> bool {
        self.limits[0] == self.limits[1]
    }

    /// The limits that are certain.
    pub fn outer_limits(&self) -> [f64; 2] {
        let [least, most] = self.limits.map(|value| Rounded { value, error: self.error });
        [least.below(), most.above()]
    }

    /// The limits within which it holds for certain.
    pub fn inner_limits(&self) -> [f64; 2] {
        let inward = |value: f64| Rounded { value, error: if value.is_finite() { self.error } else { 0.0 } };
        [inward(self.limits[0]).above(), inward(self.limits[1]).below()]
    }
}

/// How the objective is tied to the kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cost {
    /// It is the view, whose values leave this remainder when divided by the step.
    Whole { view: View, step: i64, remainder: i64 },
    /// The view numbers its values.
    Real { view: View, grid: Grid },
}

impl Cost {
    pub fn view(self) -> View {
        let (Self::Whole { view, .. } | Self::Real { view, .. }) = self;
        view
    }

    /// The greatest objective that this bound on the view allows.
    pub fn greatest_value(self, most: i64) -> f64 {
        match self {
            Self::Whole { step, remainder, .. } => float_above(most - (most - remainder).rem_euclid(step)),
            Self::Real { grid, .. } => grid.value(most),
        }
    }

    /// The least value of the view, given that of the objective.
    pub fn least_cost(self, objective: f64) -> i64 {
        match self {
            Self::Whole { step, remainder, .. } => {
                let least = secateur_kernel::saturate(objective.ceil() as i128);
                least + (remainder - least).rem_euclid(step)
            }
            Self::Real { grid, .. } => grid.cell(objective),
        }
    }
}

/// Each solution that is still wanted gives a point of it, whose objective is `costs · x + offset`.
/// Costs may have been rounded once. Bounds are certain, and those of integer columns are whole and finite.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub sources: Vec<Source>,
    pub bounds: Vec<[f64; 2]>,
    pub costs: Vec<f64>,
    /// By column: its number before any were dropped.
    pub names: Vec<u32>,
    pub offset: Rounded,
    pub cost: Option<Cost>,
    /// By row. No row has a column twice.
    pub entries: Matrix,
    pub rows: Vec<Row>,
    /// The names of the columns whose whole domain follows from the rows, though not from any single one.
    pub(crate) derived: FxHashSet<u32>,
    /// Pairs that probing has found to exclude each other, by the names of their columns.
    pub(crate) conflicts: Vec<[Literal; 2]>,
    /// Whether each of its integer points is a solution too, so that presolve may drop all but the best.
    pub is_whole_model: bool,
    /// The user's. With one, a factor that has all but cancelled on an unbounded column is taken for 0.
    pub tolerance: Option<f64>,
}

impl Program {
    pub fn column_count(&self) -> usize {
        self.sources.len()
    }

    pub fn add_column(&mut self, source: Source, bounds: [f64; 2]) -> u32 {
        self.sources.push(source);
        self.bounds.push(bounds);
        self.costs.push(0.0);
        self.names.push(self.names.len() as u32);
        self.sources.len() as u32 - 1
    }

    pub fn add_row(&mut self, entries: impl IntoIterator<Item = Entry>, row: Row) {
        self.entries.push(entries);
        self.rows.push(row);
    }

    /// Keeps the first rows, up to so many entries.
    pub fn truncate(&mut self, entries: usize) {
        let totals = self.entries.lines().scan(0, |total, line| {
            *total += line.len();
            Some(*total)
        });
        let count = totals.take_while(|&total| total <= entries).count();
        self.is_whole_model &= count == self.rows.len();
        self.entries.truncate(count);
        self.rows.truncate(count);
    }

    pub fn retain_rows(&mut self, is_kept: &[bool]) {
        self.entries.retain_lines(|row| is_kept[row]);
        let mut is_kept = is_kept.iter();
        self.rows.retain(|_| is_kept.next() == Some(&true));
    }

    #[inline]
    pub fn is_integer(&self, column: u32) -> bool {
        self.sources[column as usize].is_integer()
    }

    #[inline]
    pub fn is_binary(&self, column: u32) -> bool {
        let [lower, upper] = self.bounds[column as usize];
        self.is_integer(column) && upper - lower == 1.0
    }

    /// Whether it is an integer with so many values that the relaxation will get it nearly right.
    pub fn is_quantity(&self, column: usize) -> bool {
        let [lower, upper] = self.bounds[column];
        self.is_integer(column as u32) && upper - lower > 20.0
    }

    /// Whether its activity is a whole number in each solution.
    pub fn is_whole_row(&self, row: usize) -> bool {
        self.rows[row].has_exact_entries
            && self
                .entries
                .line(row)
                .iter()
                .all(|&(column, value)| self.is_integer(column) && is_whole(value))
    }

    /// If so, they are whole.
    pub(crate) fn has_exact_costs(&self) -> bool {
        matches!(self.cost, Some(Cost::Whole { .. }))
    }

    /// Notes the common divisor of the costs, by which the objective moves.
    pub(crate) fn find_cost_step(&mut self) {
        let is_exact = self.offset.error == 0.0 && is_whole(self.offset.value);
        let terms = (0..).zip(&self.costs).filter(|term| *term.1 != 0.0);
        let is_discrete =
            is_exact && terms.clone().all(|(column, &cost)| self.is_integer(column) && is_whole(cost));
        let divisor = terms.fold(0, |divisor, term| gcd(divisor, term.1.abs() as u64)) as i64;
        if let Some(Cost::Whole { step, remainder, .. }) = &mut self.cost
            && is_discrete
            && divisor > 1
        {
            (*step, *remainder) = (divisor, (self.offset.value as i64).rem_euclid(divisor));
        }
    }

    /// By column: how many rows could break if it fell, and if it rose.
    pub fn locks(&self) -> Vec<[u32; 2]> {
        let mut locks = vec![[0; 2]; self.column_count()];
        for (line, row) in self.entries.lines().zip(&self.rows).filter(|(_, row)| !row.is_cut) {
            for &(column, value) in line {
                let [below, above] = row.limits.map(|limit| u32::from(limit.is_finite()));
                let [falling, rising] = &mut locks[column as usize];
                (*falling, *rising) = if value > 0.0 {
                    (*falling + below, *rising + above)
                } else {
                    (*falling + above, *rising + below)
                };
            }
        }
        locks
    }

    pub(crate) fn columns_by_name(&self) -> Vec<Option<u32>> {
        let mut columns = vec![None; self.names.last().map_or(0, |&name| name as usize + 1)];
        (0..).zip(&self.names).for_each(|(column, &name)| columns[name as usize] = Some(column));
        columns
    }

    /// A column's own bounds, narrowed to those in the kernel. They never cross.
    #[inline]
    pub fn current_bounds(&self, column: usize, domains: &Domains) -> [f64; 2] {
        let ([lower, upper], [least, most]) = (self.bounds[column], self.sources[column].bounds(domains));
        [least.max(lower).min(upper), most.min(upper).max(lower)]
    }

    /// The greatest value of `costs · x` that is still wanted.
    pub fn cutoff(&self, domains: &Domains) -> f64 {
        self.cost
            .map_or(f64::INFINITY, |cost| cost.greatest_value(domains.ub(cost.view())) - self.offset.value)
    }
}
