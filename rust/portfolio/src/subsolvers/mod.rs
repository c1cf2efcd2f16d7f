//! The members of the default search. A new one is a file here, and a line in `SUBSOLVERS`.
//!
//! The idea is that of CP-SAT: Perron, Didier and Gay, "The CP-SAT-LP Solver", 2023. Ours take turns by counted work,
//! and most search on one engine, the *lead*, so that each has the clauses of all.

mod annotated;
pub mod dive;
pub mod given;
pub mod hint;
mod learning;
pub mod linear;
mod local_search;
mod neighbourhoods;
pub mod own_engine;
mod probing;

use secateur_base::Parameter;
use secateur_search::{Number, SolveError, Stats, Worker};

use crate::assembly::Assembly;
pub(crate) use local_search::LOCAL_SEARCH;

/// Ties go to the earlier.
pub(crate) const SUBSOLVERS: &[Entry] = &[
    own_engine::FIXED_SEARCH,
    LOCAL_SEARCH,
    annotated::ANNOTATED_SEARCH,
    dive::GREEDY_DIVE,
    learning::LEARNING_SEARCH,
    linear::feasibility_jump::FEASIBILITY_JUMP,
    linear::branch_and_cut::BRANCH_AND_CUT,
    linear::dives::DIVES,
    linear::neighbourhoods::RENS,
    linear::neighbourhoods::RINS,
    linear::neighbourhoods::ROWS,
    neighbourhoods::RANDOM,
    neighbourhoods::CONSECUTIVE,
    neighbourhoods::GRAPH,
    neighbourhoods::VALUES,
    neighbourhoods::TIME_WINDOW,
    neighbourhoods::RESOURCES,
    neighbourhoods::TASKS,
    probing::LOWER_BOUND_PROBING,
    probing::OBJECTIVE_PROBING,
];

pub fn subsolver_names() -> impl Iterator<Item = &'static str> {
    SUBSOLVERS.iter().map(|entry| entry.share.name)
}

pub(crate) type Subsolvers = Result<Vec<Box<dyn Subsolver>>, SolveError>;

pub(crate) struct Entry {
    /// The name, under which the user can set a factor on its share.
    pub share: Parameter,
    /// Makes none where the model gives it nothing to do.
    pub build: fn(&mut Assembly<'_>) -> Subsolvers,
}

impl Entry {
    const fn new(
        name: &'static str,
        meaning: &'static str,
        build: fn(&mut Assembly<'_>) -> Subsolvers,
    ) -> Self {
        Self { share: Parameter { name, default: 1.0, meaning }, build }
    }
}

pub(crate) trait Subsolver: Send {
    fn is_ready(&self, standing: &Standing) -> bool;

    fn share(&self, standing: &Standing) -> Share;

    fn begin_turn(&mut self, standing: &Standing) -> Turn;

    /// Returns whether the turn counts as a success.
    fn end_turn(&mut self, result: &TurnResult) -> bool {
        result.has_improved
    }

    /// Takes a `Turn::Native`. Its solutions bear the name.
    fn step(&mut self, _name: &'static str, _budget: u64, _standing: &Standing) -> Result<Step, SolveError> {
        unreachable!("a subsolver that asks for native turns implements step");
    }

    /// The effort of its turns, if those are native.
    fn own_stats(&self) -> Option<Stats> {
        None
    }

    /// Whether its searches cover the whole tree, even on a thread that has only a part of it.
    fn is_global(&self) -> bool {
        false
    }

    /// Whether the rest can rely on it for good solutions, and need little work for those.
    fn is_specialist(&self) -> bool {
        false
    }

    /// The worker that takes its turns, unless that is the lead.
    fn own_worker(&self) -> Option<&Worker> {
        None
    }

    fn own_worker_mut(&mut self) -> Option<&mut Worker> {
        None
    }
}

/// The state of the search between two turns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Standing {
    /// The cost of the best solution, and the least that is still possible.
    pub best: Option<i64>,
    pub bound: i64,
    /// The lead's work so far.
    pub work: f64,
    /// The shortest turn that is of use: about a millisecond, or one dive through a large model.
    pub least_work: f64,
    /// Those that all members have had.
    pub turns: u64,
    pub has_specialist: bool,
    /// The sum of the present shares of those that are ready to search on the lead.
    pub lead_share: f64,
    /// Whether no other subsolver is ready, so that waiting for the lead's work would be in vain.
    pub is_lead_idle: bool,
}

impl Standing {
    /// Turns grow with the run, so that their number does not.
    pub fn budget(&self, part_of_the_past: f64) -> f64 {
        self.least_work.max(self.work * part_of_the_past)
    }
}

/// A claim on the work, relative to those of the others.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    /// While it finds nothing, and what is added while each of its turns succeeds.
    pub floor: f64,
    pub bonus: f64,
    /// The weight that its earlier turns keep after one more.
    pub memory: f64,
    /// Whether it is a claim for proofs, and not for solutions.
    pub proves: bool,
}

impl Share {
    pub fn new(floor: f64, bonus: f64) -> Self {
        Self { floor, bonus, memory: 0.8, proves: false }
    }
}

pub(crate) enum Turn {
    /// Runs one of the lead's searches from the root to its end, with these values of `Assembly::setting` and
    /// `Assembly::budget`.
    Lead { search: usize, setting: Number, budget: f64 },
    /// The same, but whatever its end, that is the end of all.
    Last { search: usize },
    /// Its own worker goes on for this much work.
    Own { work: u64 },
    /// It runs code of its own in `Subsolver::step`, for about this much work.
    Native { work: u64 },
}

/// What a native turn came to.
pub(crate) struct Step {
    pub work: u64,
    pub solutions: u64,
    /// Nothing while what it has begun is not over.
    pub success: Option<bool>,
    /// Whether no solution is left that is still wanted.
    pub is_proof: bool,
    /// None of those costs less.
    pub cost_bound: Option<i64>,
}

pub(crate) struct TurnResult {
    pub has_improved: bool,
    pub has_raised_bound: bool,
    /// Whether its search came to an end, and whether that was with no budget spent.
    pub has_ended: bool,
    pub was_exhausted: bool,
}
