//! Rounds single rows, and sums of a few in which the continuous columns between their bounds cancel.
//!
//! After Marchand and Wolsey, "Aggregation and Mixed Integer Rounding to Solve MIPs", 2001. These give the flow covers
//! of fixed charges and the inequalities of lot sizing.

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;
use secateur_base::Stopped;
use secateur_lp::Entry;

use super::{AT_BOUND, Point, Round, Separator};

pub(super) const SINGLE_ROWS: Separator =
    Separator::new("row_cuts", "cuts: mixed-integer rounding of single rows", |round| with_flows(round, 0));
pub(super) const PATHS: Separator =
    Separator::new("path_cuts", "cuts: mixed-integer rounding of sums of rows, along flows", |round| {
        with_flows(round, MAX_STEPS)
    });

const MAX_STEPS: usize = 6;
const MAX_LENGTH: usize = 300;

impl Point<'_> {
    fn is_variable_bound(&self, row: usize) -> bool {
        let (line, is_equation) = (self.program.entries.line(row), self.program.rows[row].is_equation());
        line.len() == 2 && !is_equation && line.iter().any(|entry| self.is_integer[entry.0 as usize])
    }

    /// How far a continuous column is from its own bounds and its variable ones.
    fn looseness(&self, column: usize) -> f64 {
        if self.is_integer[column] {
            return 0.0;
        }
        let bounds =
            self.columns.line(column).iter().filter(|entry| self.is_variable_bound(entry.0 as usize));
        bounds
            .map(|&(row, entry)| self.row_slack(row as usize) / entry.abs())
            .fold(self.slack(column), f64::min)
    }
}

/// An integer with many values acts as a flow. Rounding it gains little, and would hide its variable bound.
fn with_flows(round: &mut Round<'_>, steps: usize) -> Result<(), Stopped> {
    let (program, integers) = (round.point.program, round.point.is_integer.clone());
    let is_flow = |column: usize| program.is_quantity(column) && round.point.columns.line(column).len() > 1;
    let flows: Vec<usize> = (0..program.column_count()).filter(|&column| is_flow(column)).collect();
    for &column in &flows {
        round.point.is_integer[column] = false;
        for &(row, _) in round.point.columns.line(column) {
            round.point.is_integer[program.column_count() + row as usize] = false;
        }
    }
    let outcome = separate(round, steps);
    round.point.is_integer = integers;
    outcome?;
    if steps == 0 && !flows.is_empty() { separate(round, 0) } else { Ok(()) }
}

fn separate(round: &mut Round<'_>, steps: usize) -> Result<(), Stopped> {
    let (point, program) = (&round.point, round.point.program);
    let looseness: Vec<f64> = (0..program.column_count())
        .map(|column| if steps > 0 { point.looseness(column) } else { 0.0 })
        .collect();
    let is_start = |&row: &usize| {
        let line = program.entries.line(row);
        let has_use = match steps {
            // Rounding gains nothing on a row of ones.
            0 => line.iter().any(|&(column, value)| value.abs() != 1.0 || !program.is_binary(column)),
            _ => line.len() <= MAX_LENGTH && line.iter().any(|entry| looseness[entry.0 as usize] > AT_BOUND),
        };
        let is_near =
            point.row_slack(row) <= AT_BOUND || steps == 0 && point.row_slack(row) < 0.1 * line[0].1.abs();
        !program.rows[row].is_cut && is_near && has_use && !(steps > 0 && point.is_variable_bound(row))
    };
    let mut starts: Vec<usize> = (0..program.rows.len())
        .filter(|&row| !program.entries.line(row).is_empty())
        .filter(is_start)
        .collect();
    starts.shuffle(round.rng);
    round.effort += 3 * program.entries.entry_count() as u64;
    for start in starts {
        if !round.has_effort_left()? {
            break;
        }
        let (mut weights, mut sum) = (vec![(start as u32, 1.0)], FxHashMap::default());
        if steps == 0 {
            try_both_ways(round, &mut weights);
            continue;
        }
        for _ in 0..steps {
            let (row, weight) = weights[weights.len() - 1];
            let line = program.entries.line(row as usize);
            for &(column, value) in line.iter().filter(|entry| looseness[entry.0 as usize] > AT_BOUND) {
                *sum.entry(column).or_insert(0.0) += weight * value;
            }
            sum.retain(|_, factor| factor.abs() > 1e-9);
            round.effort += (line.len() + 20 * sum.len()) as u64;
            let Some(next) = next_row(round, &sum, &weights, &looseness) else { break };
            weights.push(next);
            if try_both_ways(round, &mut weights) {
                break;
            }
        }
    }
    Ok(())
}

/// A row that cancels the loosest flow that any can cancel, with its weight.
fn next_row(
    round: &mut Round<'_>,
    sum: &FxHashMap<u32, f64>,
    used: &[Entry],
    looseness: &[f64],
) -> Option<Entry> {
    let (point, mut best) = (&round.point, None);
    for (&column, &factor) in sum {
        for &(row, entry) in point.columns.line(column as usize).iter().take(20) {
            let (length, weight) = (point.program.entries.line(row as usize).len(), -factor / entry);
            let is_usable = point.row_slack(row as usize) <= AT_BOUND
                && length <= MAX_LENGTH
                && (1e-4..1e4).contains(&weight.abs())
                && !point.is_variable_bound(row as usize)
                && used.iter().all(|other| other.0 != row);
            let merit =
                (looseness[column as usize] * factor.abs(), round.rng.random_range(0.5..1.0) / length as f64);
            if is_usable && best.is_none_or(|(most, _)| merit > most) {
                best = Some((merit, (row, weight)));
            }
        }
    }
    best.map(|(_, next)| next)
}

/// Of one inequality, only the side that binds is tried.
fn try_both_ways(round: &mut Round<'_>, weights: &mut [Entry]) -> bool {
    let mut has_cut = false;
    for _ in 0..2 {
        let limits = round.point.program.rows[weights[0].0 as usize].limits;
        if weights.len() > 1 || limits[usize::from(weights[0].1 > 0.0)].is_finite() {
            has_cut |= round.try_sum(weights);
        }
        weights.iter_mut().for_each(|weight| weight.1 = -weight.1);
    }
    has_cut
}
