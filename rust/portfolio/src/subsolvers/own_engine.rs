//! Searches with an engine of their own, which go on in each turn where they left off. They pay for no one else's
//! learning, and take only solutions from the others.

use secateur_search::{Learning, Search, SolveError, Term, Worker};

use super::{Entry, Share, Standing, Subsolver, Turn, TurnResult};
use crate::assembly::Assembly;

/// Turns take about two milliseconds.
const TURN_WORK: u64 = 100_000;
/// The fixed search's work before the others begin: many small models need nothing more.
const HEAD_START: u64 = 10 * TURN_WORK;
/// A larger model is not compiled a second time for a fixed search.
const MAX_NODES: usize = 2_000_000;

pub const FIXED_SEARCH: Entry = Entry::new(
    "fixed_search",
    "for FlatZinc: plain backtracking along the annotations, or by first-fail",
    |assembly| {
        let is_worthwhile = assembly.lead.number == 0
            && assembly.lead.model.node_count() <= MAX_NODES
            && !assembly.has_local_search
            && assembly.options.hint.is_empty()
            && !assembly.lead.engine.is_infeasible();
        let Some(advice) = assembly.options.advice.as_deref().filter(|_| is_worthwhile) else {
            return Ok(Vec::new());
        };
        let term = assembly.advice.clone().unwrap_or(Term::Auto).learning(Learning::Off);
        let own = OwnEngine::new(assembly, advice, term)?;
        Ok(vec![Box::new(OwnEngine { is_fixed_search: true, next_work: HEAD_START, ..own })])
    },
);

pub struct OwnEngine {
    worker: Worker,
    is_fixed_search: bool,
    next_work: u64,
    has_ended: bool,
}

impl OwnEngine {
    /// The term refers to the tables of the search.
    pub fn new(assembly: &Assembly<'_>, search: &Search, term: Term) -> Result<Self, SolveError> {
        let (mut worker, _) = assembly.recipe.worker(|_| {})?;
        worker.set_searches(search, &[term], search.callbacks.is_empty(), false)?;
        worker.start(0, Vec::new());
        Ok(Self { worker, is_fixed_search: false, next_work: TURN_WORK, has_ended: false })
    }
}

impl Subsolver for OwnEngine {
    fn is_ready(&self, _: &Standing) -> bool {
        !self.has_ended
    }

    fn share(&self, standing: &Standing) -> Share {
        if self.is_fixed_search && standing.lead_share > 0.0 {
            Share { memory: 0.9, ..Share::new(0.2 * standing.lead_share, standing.lead_share) }
        } else {
            Share::new(1.0, 1.0)
        }
    }

    fn begin_turn(&mut self, _: &Standing) -> Turn {
        Turn::Own { work: std::mem::replace(&mut self.next_work, TURN_WORK) }
    }

    fn end_turn(&mut self, result: &TurnResult) -> bool {
        self.has_ended = result.has_ended;
        result.has_improved
    }

    fn own_worker(&self) -> Option<&Worker> {
        Some(&self.worker)
    }

    fn own_worker_mut(&mut self) -> Option<&mut Worker> {
        Some(&mut self.worker)
    }
}
