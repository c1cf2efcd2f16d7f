//! A row of which at most one Boolean holds gains those that exclude all of its own. The rows that it then covers go.

use rustc_hash::FxHashMap;
use secateur_kernel::Halt;
use secateur_lp::Matrix;

use super::{Pass, Presolve};
use crate::conflicts::{ConflictGraph, Literal};

pub(super) const PASS: Pass = Pass::new(
    "clique_merging",
    "presolve of the relaxation: exclusions become fewer and longer rows, of which at most one Boolean holds",
    merge,
)
.slow();

const EFFORT_PER_ENTRY: u64 = 200;
const MAX_EFFORT: u64 = 50_000_000;
const MAX_LENGTH: usize = 64;
/// A row may grow to this many times the entries that it replaces. A longer one would only slow the pivots.
const MAX_GROWTH: usize = 3;

fn merge(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let limit = (EFFORT_PER_ENTRY * presolve.size() as u64).min(MAX_EFFORT);
    let program = &mut *presolve.program;
    let mut members = Matrix::default();
    for row in 0..program.rows.len() {
        presolve.engine.stop.spend(64)?;
        let clique = (program.entries.line(row).len() <= MAX_LENGTH).then(|| program.clique(row)).flatten();
        members.push(clique.into_iter().flatten().map(|literal| (literal.0, 0.0)));
    }
    if members.entry_count() == 0 {
        return Ok(false);
    }
    let (rows_of, mut graph) =
        (members.transposed(2 * program.column_count()), ConflictGraph::of(program, &presolve.engine.stop)?);
    let (mut is_kept, mut cliques) = (vec![true; program.rows.len()], Vec::new());
    // By row: how many of a clique's literals it has.
    let mut overlaps = FxHashMap::<usize, usize>::default();
    for (row, line) in members.lines().enumerate().filter(|line| !line.1.is_empty()) {
        presolve.engine.stop.glance()?;
        if !is_kept[row] || graph.effort > limit || presolve.deadline.is_due() {
            continue;
        }
        let rows_with =
            |literal: Literal| rows_of.line(literal.0 as usize).iter().map(|entry| entry.0 as usize);
        let count = |literals: &[Literal], overlaps: &mut FxHashMap<usize, usize>| {
            let rows =
                literals.iter().flat_map(|&literal| rows_with(literal)).filter(|&other| is_kept[other]);
            rows.map(|other| *overlaps.entry(other).or_insert(0) += 1).count() as u64
        };
        let mut clique: Vec<Literal> = line.iter().map(|entry| Literal(entry.0)).collect();
        overlaps.clear();
        graph.effort += 10 * count(&clique, &mut overlaps);
        graph.extend(&mut clique, |other| {
            rows_with(other).filter(|row| overlaps.contains_key(row)).count() as f64
        });
        graph.effort += 10 * count(&clique[line.len()..], &mut overlaps);
        overlaps.retain(|&other, overlap| *overlap == members.line(other).len());
        let is_gain = clique.len() > line.len() || overlaps.len() > 1;
        if is_gain && clique.len() <= MAX_GROWTH * overlaps.values().sum::<usize>() {
            overlaps.keys().for_each(|&covered| is_kept[covered] = false);
            cliques.push(clique);
        }
    }
    presolve.work += graph.effort / 8;
    program.retain_rows(&is_kept);
    for clique in &cliques {
        let (entries, row) = program.at_most_one(clique);
        program.add_row(entries, row);
    }
    Ok(!cliques.is_empty())
}
