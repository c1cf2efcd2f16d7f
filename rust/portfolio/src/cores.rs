//! Finds a minimal set of constraints that cannot all hold, by deletion with clause-set refinement:
//! Marques-Silva and Lynce, "On Improving MUS Extraction Algorithms", 2011.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;
use secateur_base::Stop;
use secateur_kernel::Atom;
use secateur_model::{Expr, Model, ModelError, Sense};
use secateur_search::{Options, Pause, Search, SolveError, Term, Worker};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConflictSet {
    /// Positions among the constraints, ascending.
    pub constraints: Vec<usize>,
    /// False if the stop came before each one was shown to be needed.
    pub is_minimal: bool,
}

/// One engine on which each candidate holds only while its guard is assumed.
struct Oracle {
    worker: Worker,
    guards: Vec<Atom>,
}

impl Oracle {
    fn new(background: Model, candidates: &[Expr], given: &Options) -> Result<Self, SolveError> {
        let options = Options { stop: given.stop.clone(), tolerance: given.tolerance, ..Options::default() };
        let model = Arc::new(background);
        let mut worker = Worker::new(model.clone(), &options, Arc::default(), 0);
        worker.post_constraints(&options)?;
        let guards: Vec<Atom> = candidates.iter().map(|_| worker.engine.new_literal().atom()).collect();
        worker.compile(&model, |compiler| {
            guards.iter().zip(candidates).try_for_each(|(&guard, &expr)| compiler.post_if(guard, expr))
        })?;
        worker.post_reals();
        worker.order_variables(Vec::new());
        worker.set_searches(&Search::default(), &[Term::default()], true, false)?;
        Ok(Self { worker, guards })
    }

    /// Those of the chosen candidates that a refutation needs, or nothing if they can all hold.
    fn core(&mut self, chosen: &[usize]) -> Result<Option<Vec<usize>>, SolveError> {
        self.worker.start(0, chosen.iter().map(|&place| self.guards[place]).collect());
        loop {
            match self.worker.run(Instant::now() + Duration::from_secs(1))? {
                Pause::Stopped => return Err(SolveError::Stopped),
                Pause::Finished => break,
                Pause::Time | Pause::Solution => {}
            }
        }
        if self.worker.take_solution().is_some() {
            return Ok(None);
        }
        if self.worker.shared().caveats.doubt().is_some() {
            return Err(ModelError::Limit("the model's numbers are too hard for a proof".into()).into());
        }
        let core: FxHashSet<Atom> = self.worker.core.iter().copied().collect();
        Ok(Some(chosen.iter().copied().filter(|&place| core.contains(&self.guards[place])).collect()))
    }
}

/// The candidates that conflict with each other and the model, less those that are not needed if `minimise`.
pub(crate) fn conflict_among(
    mut background: Model,
    candidates: &[Expr],
    minimise: bool,
    options: &Options,
) -> Result<Option<ConflictSet>, SolveError> {
    background.set_objective(Sense::Minimize, Vec::new());
    let mut oracle = Oracle::new(background, candidates, options)?;
    let Some(mut constraints) = oracle.core(&(0..candidates.len()).collect::<Vec<_>>())? else {
        return Ok(None);
    };
    let mut needed = 0;
    while minimise && needed < constraints.len() {
        let others = [&constraints[..needed], &constraints[needed + 1..]].concat();
        match oracle.core(&others) {
            Ok(Some(smaller)) => constraints = smaller,
            Ok(None) => needed += 1,
            Err(SolveError::Stopped | SolveError::Model(ModelError::Limit(_))) => break,
            Err(error) => return Err(error),
        }
    }
    Ok(Some(ConflictSet { is_minimal: needed >= constraints.len(), constraints }))
}

/// Nothing if the model has a solution.
pub fn minimal_conflict(model: &Model, stop: Stop) -> Result<Option<ConflictSet>, SolveError> {
    let mut background = model.clone();
    let constraints = background.take_constraints();
    // A solution has to define the objective.
    for term in model.objective().iter().flat_map(|objective| &objective.terms) {
        let is_defined = background.binary(secateur_model::BinaryOp::Eq, *term, *term)?;
        background.define(is_defined)?;
    }
    conflict_among(background, &constraints, true, &Options { stop, ..Options::default() })
}
