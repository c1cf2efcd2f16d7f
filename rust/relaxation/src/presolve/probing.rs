//! Tries both values of each Boolean on the kernel. One that fails is ruled out, what follows from both holds, and
//! what follows from one joins the conflict graph.
//!
//! After Savelsbergh, "Preprocessing and Probing Techniques for Mixed Integer Programming Problems", 1994.

use rustc_hash::FxHashMap;
use secateur_kernel::{Atom, Halt, Relation, Var};

use super::{Pass, Presolve};
use crate::Source;
use crate::conflicts::Literal;

pub(super) const PASS: Pass = Pass::new(
    "probing",
    "presolve of the relaxation: tries both values of each Boolean, and keeps what follows",
    probe,
)
.slow();

/// Its work, for each entry of the program and for each Boolean that it fixes.
const WORK_PER_ENTRY: u64 = 80;
const WORK_PER_SUCCESS: u64 = 10_000;
const MAX_PROBED: usize = 50_000;
const MAX_CONFLICTS: usize = 200_000;

fn probe(presolve: &mut Presolve<'_>) -> Result<bool, Halt> {
    let (program, level) = (&*presolve.program, presolve.engine.level());
    let mut binaries: Vec<u32> =
        (0..program.column_count() as u32).filter(|&column| program.is_binary(column)).collect();
    let locks = program.locks();
    binaries.sort_by_key(|&column| std::cmp::Reverse(locks[column as usize][0] + locks[column as usize][1]));
    binaries.truncate(MAX_PROBED);
    presolve.engine.stop.glance()?;
    let literal_of = |column: u32, is_upper: bool| {
        let (source, [lower, upper]) = (program.sources[column as usize], program.bounds[column as usize]);
        (
            if is_upper { source.at_least(upper) } else { source.at_most(lower) },
            Literal::new(program.names[column as usize], is_upper),
        )
    };
    let variables =
        binaries.iter().filter(|&&column| matches!(program.sources[column as usize], Source::Variable(_)));
    let literals: FxHashMap<Atom, Literal> =
        variables.flat_map(|&column| [false, true].map(|is_upper| literal_of(column, is_upper))).collect();
    let sides: Vec<_> =
        binaries.iter().map(|&column| [false, true].map(|is_upper| literal_of(column, is_upper))).collect();
    let mut limit =
        presolve.engine.work() + 20_000 + (WORK_PER_ENTRY * presolve.size() as u64).min(5_000_000);
    let (imposed, mut first_bounds) = (presolve.imposed.len(), FxHashMap::<Var, i64>::default());
    presolve.program.conflicts.clear();
    for pair in sides {
        if presolve.engine.work() > limit || presolve.deadline.is_due() {
            break;
        }
        let mut certain = Vec::new();
        first_bounds.clear();
        for (side, (atom, literal)) in pair.into_iter().enumerate() {
            let engine = &mut *presolve.engine;
            if engine.domains.truth(atom).is_some() {
                break;
            }
            let start = engine.domains.change_count();
            engine.decide(atom);
            let outcome = engine.propagate();
            for change in
                engine.domains.changes_since(start).filter(|change| change.relation == Relation::AtLeast)
            {
                if side == 0 {
                    first_bounds.insert(change.var, change.value);
                } else if let Some(&other) = first_bounds.get(&change.var) {
                    certain.push(Atom::at_least(change.var, change.value.min(other)));
                }
                let conflicts = &mut presolve.program.conflicts;
                if let Some(&implied) =
                    literals.get(&change).filter(|_| change != atom && conflicts.len() < MAX_CONFLICTS)
                {
                    conflicts.push([literal, !implied]);
                }
            }
            limit = limit.saturating_sub((engine.domains.change_count() - start) as u64);
            engine.backtrack(level);
            match outcome {
                Err(Halt::Conflict) => certain = vec![!atom],
                outcome => outcome?,
            }
            engine.propagate()?;
            if outcome.is_err() {
                limit += WORK_PER_SUCCESS;
                break;
            }
        }
        certain.into_iter().for_each(|atom| presolve.impose(atom));
        presolve.engine.propagate()?;
    }
    Ok(presolve.imposed.len() > imposed)
}
