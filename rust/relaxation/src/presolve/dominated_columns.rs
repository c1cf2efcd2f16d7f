//! Fixes columns that some best solution does without. This holds only if the rows are the whole model.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use secateur_base::{Pacer, Stopped};
use secateur_kernel::Halt;
use secateur_lp::Entry;

use super::activity::Activity;
use super::{Pass, Presolve};
use crate::Program;

pub(super) const PASS: Pass = Pass::new(
    "dominated_columns",
    "presolve of the relaxation: fixes a column that gains by one direction alone, or has a cheaper twin",
    fix_columns,
);

fn fix_columns(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let program = &mut *presolve.program;
    if !program.is_whole_model {
        return Ok(false);
    }
    let mut has_changed = false;
    for (column, locks) in program.locks().into_iter().enumerate() {
        let (cost, bounds) = (program.costs[column], &mut program.bounds[column]);
        let is_free = [locks[0] == 0 && cost >= 0.0, locks[1] == 0 && cost <= 0.0];
        if let Some(side) =
            (0..2).find(|&side| is_free[side] && bounds[side].abs() < 1e15 && bounds[0] < bounds[1])
        {
            (bounds[1 - side], has_changed) = (bounds[side], true);
        }
    }
    Ok(has_changed || fix_twins(program, &presolve.engine.stop)?)
}

/// Of two Booleans with the same entries, the dearer is not needed if the two are never needed together.
fn fix_twins(program: &mut Program, stop: &Pacer) -> Result<bool, Stopped> {
    stop.glance()?;
    let rows = program.entries.lines().zip(&program.rows);
    let least: Vec<f64> = rows.map(|(line, row)| Activity::of(line, row, program).range()[0]).collect();
    stop.glance()?;
    let forbids_both = |&(row, value): &Entry| {
        value > 0.0
            && least[row as usize] + 2.0 * value > program.rows[row as usize].outer_limits()[1] + 0.5 * value
    };
    let is_enough = |&(row, value): &Entry| {
        let own = &program.rows[row as usize];
        value > 0.0
            && own.limits[1].is_infinite()
            && own.error == 0.0
            && least[row as usize] + value >= own.limits[0]
    };
    let (columns, mut cheapest) = (program.entries.transposed(program.column_count()), FxHashMap::default());
    let mut dominated = Vec::new();
    for (column, line) in columns.lines().enumerate() {
        stop.spend(32 + 4 * line.len())?;
        let is_lone =
            line.iter().any(forbids_both) || program.costs[column] >= 0.0 && line.iter().all(is_enough);
        let is_exact = line.iter().all(|entry| program.rows[entry.0 as usize].has_exact_entries);
        if !(program.is_integer(column as u32) && program.bounds[column] == [0.0, 1.0] && is_lone && is_exact)
        {
            continue;
        }
        let mut hasher = FxHasher::default();
        line.iter().for_each(|&(row, value)| (row, value.to_bits()).hash(&mut hasher));
        let twin: &mut usize = cheapest.entry(hasher.finish()).or_insert(column);
        if *twin != column && columns.line(*twin) == line {
            let is_cheaper = program.costs[column] < program.costs[*twin];
            dominated.push(if is_cheaper { std::mem::replace(twin, column) } else { column });
        }
    }
    dominated.iter().for_each(|&column| program.bounds[column][1] = 0.0);
    Ok(!dominated.is_empty())
}
