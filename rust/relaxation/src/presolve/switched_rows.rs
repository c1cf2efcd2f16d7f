//! A capacity is there only while its facility is open: if each Boolean of a knapsack implies another, the limit is
//! multiplied by that one. It is the lifting of Savelsbergh, "Preprocessing and Probing Techniques for Mixed Integer
//! Programming Problems", 1994.

use secateur_kernel::Halt;

use super::{Pass, Presolve};
use crate::Program;
use crate::conflicts::{ConflictGraph, Literal};
use crate::rounding::is_whole;

pub(super) const PASS: Pass = Pass::new(
    "switched_rows",
    "presolve of the relaxation: a capacity is multiplied by the Boolean that all its users imply",
    switch_rows,
)
.slow();

const EFFORT_PER_ENTRY: u64 = 100;

/// The finite side of an inequality on Booleans from 0 to 1 with whole numbers, and the literals that take its room.
fn users(program: &Program, row: usize) -> Option<(usize, Vec<Literal>)> {
    let (line, own) = (program.entries.line(row), &program.rows[row]);
    let side = 1 - own.limits.iter().position(|limit| limit.is_infinite())?;
    let is_plain =
        line.iter().all(|entry| program.bounds[entry.0 as usize] == [0.0, 1.0]) && program.is_whole_row(row);
    let literals = line.iter().map(|&(column, value)| Literal::new(column, (value > 0.0) == (side == 1)));
    (is_plain && line.len() > 2 && !own.is_cut && own.error == 0.0).then(|| (side, literals.collect()))
}

fn switch_rows(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let (limit, program) = (EFFORT_PER_ENTRY * presolve.size() as u64, &mut *presolve.program);
    let (mut graph, mut is_kept, mut added) =
        (ConflictGraph::of(program, &presolve.engine.stop)?, vec![true; program.rows.len()], Vec::new());
    for (row, is_kept) in is_kept.iter_mut().enumerate() {
        presolve.engine.stop.glance()?;
        let Some((side, literals)) = users(program, row).filter(|_| graph.effort < limit) else { continue };
        let (line, mut own) = (program.entries.line(row), program.rows[row]);
        let idle: f64 = line
            .iter()
            .zip(&literals)
            .filter(|(_, literal)| !literal.is_upper())
            .map(|(entry, _)| entry.1)
            .sum();
        // With its sign, this is what the row leaves while none of the literals holds.
        let room = own.limits[side] - idle;
        let is_useful =
            room.abs() > 1.0 && is_whole(room) && is_whole(line.iter().map(|entry| entry.1.abs()).sum());
        let is_plain = |closed: &Literal| program.bounds[closed.column() as usize] == [0.0, 1.0];
        let Some(closed) =
            is_useful.then(|| graph.common_neighbours(&literals).into_iter().find(is_plain)).flatten()
        else {
            continue;
        };
        let mut entries = line.to_vec();
        entries.push((closed.column(), if closed.is_upper() { room } else { -room }));
        entries.sort_unstable_by_key(|entry| entry.0);
        own.limits[side] -= if closed.is_upper() { 0.0 } else { room };
        added.push((entries, own));
        *is_kept = false;
    }
    presolve.work += graph.effort / 8;
    program.retain_rows(&is_kept);
    let has_changed = !added.is_empty();
    added.into_iter().for_each(|(entries, row)| program.add_row(entries, row));
    Ok(has_changed)
}
