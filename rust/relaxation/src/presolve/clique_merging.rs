//! Rows that each keep two Booleans apart become fewer and stronger ones, of which at most one Boolean holds.

use rustc_hash::FxHashSet;
use secateur_kernel::Halt;

use super::{Pass, Presolve};
use crate::conflicts::{ConflictGraph, Literal};

pub(super) const PASS: Pass = Pass::new(
    "clique_merging",
    "presolve of the relaxation: exclusions in pairs become rows of which at most one Boolean holds",
    merge,
)
.slow();

const EFFORT_PER_ENTRY: u64 = 200;
const MAX_EFFORT: u64 = 50_000_000;

fn merge(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let limit = (EFFORT_PER_ENTRY * presolve.size() as u64).min(MAX_EFFORT);
    let program = &mut *presolve.program;
    let pairs: Vec<_> =
        (0..program.rows.len()).filter_map(|row| Some((row, program.exclusion(row)?))).collect();
    if pairs.len() < 2 {
        return Ok(false);
    }
    let sorted = |a: Literal, b: Literal| [a.min(b), a.max(b)];
    let mut uncovered: FxHashSet<_> = pairs.iter().map(|&(_, [a, b])| sorted(a, b)).collect();
    let (mut graph, mut is_kept, mut cliques) =
        (ConflictGraph::of(program), vec![true; program.rows.len()], Vec::new());
    for (row, [a, b]) in pairs {
        if !uncovered.contains(&sorted(a, b)) {
            is_kept[row] = false;
        } else if graph.effort < limit && !presolve.deadline.is_due() {
            presolve.engine.stop.glance()?;
            let mut clique = vec![a, b];
            graph.extend(&mut clique, |other| {
                [a, b].iter().filter(|&&own| uncovered.contains(&sorted(own, other))).count() as f64
            });
            let before = uncovered.len();
            let covered = clique
                .iter()
                .enumerate()
                .flat_map(|(place, &a)| clique[..place].iter().map(move |&b| sorted(a, b)));
            let covered: Vec<_> = covered.filter(|pair| uncovered.contains(pair)).collect();
            graph.effort += 4 * clique.len().pow(2) as u64;
            // A long row in the place of a few short ones would only slow the pivots.
            if clique.len() > 2 && 4 * covered.len() >= clique.len() {
                covered.iter().for_each(|pair| _ = uncovered.remove(pair));
                is_kept[row] = uncovered.len() == before;
                cliques.push(clique);
            }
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
