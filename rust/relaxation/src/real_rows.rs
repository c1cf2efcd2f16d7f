//! The real part of a model, as rows of floats.

use rustc_hash::FxHashMap;
use secateur_flat::{RealPart, RealSum};
use secateur_kernel::{Atom, Domains, Var};
use secateur_lp::Entry;
use secateur_model::Rational;

use crate::program::FREE;
use crate::rounding::{EPSILON, Rounded};
use crate::{Cost, Program, Row, Source};

fn rounded(number: &Rational) -> Rounded {
    let nearest = number.to_f64();
    let is_exact = nearest.error_ref().is_none();
    let value = nearest.value();
    Rounded { value, error: if is_exact { 0.0 } else { (EPSILON * value.abs()).max(f64::MIN_POSITIVE) } }
}

fn rounded_limits(limits: &[Option<Rational>; 2]) -> [Rounded; 2] {
    [0, 1].map(|side| limits[side].as_ref().map_or(Rounded::exact(FREE[side]), rounded))
}

impl Program {
    /// Its first columns and its rows are those of the real part, in their order. The other columns are the integer
    /// variables, and a `Source::Slack` for each finite limit of a guarded row.
    pub fn of_reals(reals: &RealPart, domains: &Domains) -> Self {
        let (mut program, mut columns) = (Self::default(), FxHashMap::<Var, u32>::default());
        for limits in &reals.columns {
            let [least, most] = rounded_limits(limits);
            program.add_column(Source::Continuous, [least.below(), most.above()]);
        }
        let mut entries_of = |sum: &RealSum, program: &mut Self| {
            let mut column_of = |var: Var| {
                let source = Source::Variable(var);
                *columns.entry(var).or_insert_with(|| program.add_column(source, source.bounds(domains)))
            };
            let integers = sum.integers.iter().map(|(factor, var)| (factor, column_of(*var)));
            let mut are_exact = true;
            let terms = sum.reals.iter().map(|(factor, column)| (factor, *column)).chain(integers);
            let entries = terms.map(|(factor, column)| {
                let Rounded { value, error } = rounded(factor);
                are_exact &= error == 0.0;
                (column, value)
            });
            (entries.collect::<Vec<Entry>>(), are_exact)
        };
        for row in &reals.rows {
            let ((mut entries, has_exact_entries), [least, most]) =
                (entries_of(&row.sum, &mut program), rounded_limits(&row.limits));
            for (limit, sign) in [(least, 1.0), (most, -1.0)] {
                if row.guard != Atom::TRUE && limit.value.is_finite() {
                    entries.push((program.add_column(Source::Slack(row.guard), [0.0, f64::INFINITY]), sign));
                }
            }
            let (limits, error) = ([least.value, most.value], least.error.max(most.error));
            program.add_row(entries, Row { limits, error, has_exact_entries, is_cut: false });
        }
        if let Some(objective) = &reals.objective {
            for (column, cost) in entries_of(&objective.sum, &mut program).0 {
                program.costs[column as usize] = cost;
            }
            program.offset = rounded(&objective.constant);
            program.cost = Some(Cost::Real { view: objective.cost, grid: objective.grid });
        }
        program
    }
}
