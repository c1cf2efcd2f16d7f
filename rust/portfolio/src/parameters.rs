//! What `tuning=` can set, beside the share of each subsolver.

use secateur_base::{Parameter, Tuning};
use secateur_propagators::Settings;
use secateur_search::Worker;
use secateur_search::branchers::Vsids;

use crate::subsolvers::SUBSOLVERS;

const PRESOLVE: Parameter =
    Parameter { name: "presolve", default: 1.0, meaning: "switches all presolve passes" };
const ALIASES: Parameter = Parameter {
    name: "aliases",
    default: 1.0,
    meaning: "presolve: variables that are equal up to sign and offset become one",
};
const CLIQUES: Parameter = Parameter {
    name: "cliques",
    default: 1.0,
    meaning: "presolve: tasks that exclude each other in pairs become a machine",
};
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
    default: 4000.0,
    meaning: "how many learned clauses are kept at first; the number grows from there",
};
const LONG_LINEAR: Parameter = Parameter {
    name: "long_linear",
    default: Settings::LONG_LINEAR as f64,
    meaning: "the number of terms from which a sum is propagated incrementally",
};

pub fn parameters() -> impl Iterator<Item = &'static Parameter> {
    let others = [
        &LNS,
        &PRESOLVE,
        &ALIASES,
        &CLIQUES,
        &REPAIR_CONFLICTS,
        &RESTART_CONFLICTS,
        &LEARNED_CLAUSES,
        &LONG_LINEAR,
    ];
    SUBSOLVERS.iter().map(|entry| &entry.share).chain(others)
}

/// For a worker that has compiled nothing yet.
pub(crate) fn tune(worker: &mut Worker, tuning: &Tuning) {
    let runs = |pass| tuning.is_on(&PRESOLVE) && tuning.is_on(pass);
    worker.compiled.settings = Settings {
        long_linear: tuning.get(&LONG_LINEAR) as usize,
        finds_aliases: runs(&ALIASES),
        finds_cliques: runs(&CLIQUES),
    };
    worker.engine.set_learned_clause_capacity(tuning.get(&LEARNED_CLAUSES) as usize);
    worker.brancher = Box::new(Vsids::new(tuning.get(&RESTART_CONFLICTS) as u64));
}
