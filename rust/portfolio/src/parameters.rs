//! What `tuning=` can set, beside the share of each subsolver.

use secateur_base::{Parameter, Tuning};
use secateur_flat::presolve;
use secateur_kernel::FIRST_CLAUSE_CAPACITY;
use secateur_propagators::{LONG_LINEAR, LONG_TIMETABLE};
use secateur_relaxation::cuts;
use secateur_search::Worker;
use secateur_search::branchers::Vsids;

use crate::subsolvers::SUBSOLVERS;
use crate::subsolvers::dive::DIVE_SIZE;
use crate::subsolvers::linear::LP;

pub(crate) const LNS: Parameter =
    Parameter { name: "lns", default: 1.0, meaning: "a factor on the shares of all neighbourhoods" };
pub(crate) const REPAIR_CONFLICTS: Parameter = Parameter {
    name: "repair_conflicts",
    default: 100.0,
    meaning: "the conflicts that repairing a neighbourhood, or completing a proposal, may take",
};
const RESTART_CONFLICTS: Parameter = Parameter {
    name: "restart_conflicts",
    default: Vsids::RESTART_UNIT as f64,
    meaning: "the conflicts in the shortest run between two Luby restarts",
};
const LEARNED_CLAUSES: Parameter = Parameter {
    name: "learned_clauses",
    default: FIRST_CLAUSE_CAPACITY as f64,
    meaning: "how many learned clauses are kept at first; the number grows from there",
};

pub fn parameters() -> impl Iterator<Item = &'static Parameter> {
    let passes = presolve::PASSES.iter().map(|pass| &pass.switch);
    let others =
        [&REPAIR_CONFLICTS, &RESTART_CONFLICTS, &LEARNED_CLAUSES, &LONG_LINEAR, &LONG_TIMETABLE, &DIVE_SIZE];
    let row_passes = secateur_relaxation::presolve::PASSES.iter().map(|pass| &pass.switch);
    let cuts = [&cuts::ALL]
        .into_iter()
        .chain(cuts::SEPARATORS.iter().map(|each| &each.switch))
        .chain([&cuts::COVERS]);
    let shares = SUBSOLVERS.iter().map(|entry| &entry.share).chain([&LNS, &LP]);
    shares.chain([&presolve::ALL]).chain(passes).chain(row_passes).chain(cuts).chain(others)
}

/// For a worker that has compiled nothing yet.
pub(crate) fn tune(worker: &mut Worker, tuning: &Tuning) {
    worker.compiled.tuning = tuning.clone();
    worker.engine.set_learned_clause_capacity(tuning.get(&LEARNED_CLAUSES) as usize);
    worker.brancher = Box::new(Vsids::new(tuning.get(&RESTART_CONFLICTS) as u64));
}
