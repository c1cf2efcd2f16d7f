//! Replaces a column by what an equation says of it: the cost by its sum, a flag by its twin, a total by its terms.
//!
//! Only whole numbers are multiplied, so nothing is rounded.

use secateur_kernel::Halt;
use secateur_lp::{Entry, Matrix};

use super::activity::Activity;
use super::{Pass, Presolve};
use crate::program::FREE;
use crate::rounding::{Rounded, is_whole};
use crate::{Program, Source};

pub(super) const PASS: Pass = Pass::new(
    "substitution",
    "presolve of the relaxation: a column that an equation defines is replaced by its definition",
    substitute,
);

/// Products of two such numbers, and some thousands of those, add up exactly.
const MAX_FACTOR: f64 = (1u64 << 20) as f64;
const MAX_COST: f64 = (1u64 << 50) as f64;

/// A column with the factor 1 or -1 in an equation.
#[derive(Clone, Copy)]
struct Pivot {
    row: usize,
    column: u32,
    sign: f64,
    /// Whether its bounds follow from the equation, which can then go. Else they become its limits.
    is_free: bool,
}

fn is_modest(line: &[Entry], most: f64) -> bool {
    line.iter().all(|entry| is_whole(entry.1) && entry.1.abs() <= most)
}

/// If the column is the cost, the side on which its bound is the cutoff, which needs no row.
fn cost_side(program: &Program, column: u32) -> Option<usize> {
    let var = program.cost?.view().var;
    (program.sources[column as usize] == Source::Variable(var.positive()))
        .then_some(usize::from(!var.is_negated()))
}

fn pivot_in(row: usize, program: &Program, columns: &Matrix, is_taken: &[bool]) -> Option<Pivot> {
    let (line, own) = (program.entries.line(row), &program.rows[row]);
    if !own.is_equation() || !own.has_exact_entries || own.error > 0.0 || !is_whole(own.limits[0]) {
        return None;
    }
    let (activity, is_whole_row) = (Activity::of(line, own, program), program.is_whole_row(row));
    let is_small = is_modest(line, MAX_FACTOR);
    let candidate = |&(column, sign): &Entry| {
        let (others, bounds) = (columns.line(column as usize), program.bounds[column as usize]);
        let source = program.sources[column as usize];
        let adds_entries = (others.len() - 1) * (line.len() - 1) > others.len() + line.len() - 1;
        let is_plain = if source.is_integer() { is_whole_row } else { source == Source::Continuous };
        if sign.abs() != 1.0 || is_taken[column as usize] || adds_entries || !is_plain {
            return None;
        }
        let implied = activity.implied(sign, bounds, own);
        let mut is_implied = [implied[0] >= bounds[0], implied[1] <= bounds[1]];
        let cost_side = cost_side(program, column);
        cost_side.into_iter().for_each(|side| is_implied[side] = true);
        let is_free = is_implied == [true; 2] || program.derived.contains(&program.names[column as usize]);
        let is_exact = |&(other, factor): &Entry| {
            other as usize == row
                || is_small
                    && program.rows[other as usize].has_exact_entries
                    && is_modest(&[(other, factor)], MAX_FACTOR)
        };
        // A slack that is a Boolean or costs something is a decision, and is better kept.
        let is_cheap = cost_side.is_some() || program.costs[column as usize] == 0.0;
        let is_slack = others.len() == 1 && !program.is_binary(column) && is_cheap;
        let is_choice = program.is_binary(column) && line.len() > 2;
        ((is_free || is_slack) && !is_choice && others.iter().all(is_exact)).then_some(Pivot {
            row,
            column,
            sign,
            is_free,
        })
    };
    let pivots = line.iter().filter_map(candidate);
    // Of twins, the earlier is kept.
    let rank = |pivot: &Pivot| {
        (pivot.is_free, !program.is_integer(pivot.column), !program.is_binary(pivot.column), pivot.column)
    };
    pivots.max_by_key(rank).filter(|pivot| can_move_cost(pivot, program))
}

fn can_move_cost(pivot: &Pivot, program: &Program) -> bool {
    let (cost, line) = (program.costs[pivot.column as usize], program.entries.line(pivot.row));
    let stays_small = |&(column, value): &Entry| {
        is_whole(value) && program.costs[column as usize].abs() + (cost * value).abs() <= MAX_COST
    };
    cost == 0.0 || program.has_exact_costs() && line.iter().all(stays_small)
}

fn substitute(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let program = &mut *presolve.program;
    if !program.rows.iter().any(|row| row.is_equation()) {
        return Ok(false);
    }
    let (count, columns) = (program.column_count(), program.entries.transposed(program.column_count()));
    // No definition may hold a column that is replaced in the same sweep.
    let (mut is_taken, mut pivots, mut is_kept) =
        (vec![false; count], vec![None; count], vec![true; program.rows.len()]);
    for (row, is_kept) in is_kept.iter_mut().enumerate() {
        let line = program.entries.line(row);
        presolve.engine.stop.spend(16 * line.len())?;
        if line.iter().all(|entry| pivots[entry.0 as usize].is_none())
            && let Some(pivot) = pivot_in(row, program, &columns, &is_taken)
        {
            line.iter().for_each(|entry| is_taken[entry.0 as usize] = true);
            (pivots[pivot.column as usize], *is_kept) = (Some(pivot), !pivot.is_free);
            let factor = program.costs[pivot.column as usize] * pivot.sign;
            line.iter().for_each(|&(column, value)| program.costs[column as usize] -= factor * value);
            program.offset.add_product(factor, program.rows[row].limits[0], true);
        }
    }
    if pivots.iter().all(Option::is_none) {
        return Ok(false);
    }
    let (entries, rows) = (std::mem::take(&mut program.entries), std::mem::take(&mut program.rows));
    for (number, line) in entries.lines().enumerate().filter(|line| is_kept[line.0]) {
        presolve.engine.stop.spend(16 * line.len())?;
        let (mut row, mut terms) = (rows[number], Vec::with_capacity(line.len()));
        for &(column, value) in line {
            let mut constant = Rounded::default();
            match pivots[column as usize] {
                None => terms.push((column, value)),
                Some(Pivot { row: own, sign, .. }) if own == number => {
                    let mut bounds = program.bounds[column as usize];
                    cost_side(program, column).into_iter().for_each(|side| bounds[side] = FREE[side]);
                    let [lower, upper] = bounds;
                    let ends = if sign > 0.0 { [-upper, -lower] } else { [lower, upper] };
                    constant.value = -row.limits[0];
                    row.limits = ends;
                }
                Some(Pivot { row: own, sign, .. }) => {
                    let definition = entries.line(own).iter().filter(|entry| entry.0 != column);
                    terms.extend(definition.map(|&(other, factor)| (other, -value * sign * factor)));
                    constant.add_product(value * sign, rows[own].limits[0], true);
                }
            }
            row.subtract(constant);
        }
        terms.sort_unstable_by_key(|term| term.0);
        let mut merged = Vec::with_capacity(terms.len());
        for run in terms.chunk_by(|a, b| a.0 == b.0) {
            let mut sum = Rounded::exact(run[0].1);
            run[1..].iter().for_each(|term| sum.add_product(1.0, term.1, true));
            let [lower, upper] = program.bounds[run[0].0 as usize];
            row.error += if sum.error > 0.0 { 2.0 * sum.error * lower.abs().max(upper.abs()) } else { 0.0 };
            merged.extend(Some((run[0].0, sum.value)).filter(|entry| entry.1 != 0.0));
        }
        if row.error < 1e-6 || row.error == rows[number].error {
            program.add_row(merged, row);
        } else {
            program.is_whole_model = false;
        }
    }
    Ok(true)
}
