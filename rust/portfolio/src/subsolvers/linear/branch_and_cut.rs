//! The complete search on the relaxation.

use secateur_search::SolveError;

use super::workshop::Workshop;
use super::{Method, build};
use crate::subsolvers::{Entry, Share, Standing};

pub const BRANCH_AND_CUT: Entry = Entry::new(
    "branch_and_cut",
    "the linear relaxation with cuts, and a best-first tree by pseudo-costs; it gives bounds and proofs",
    |assembly| build(assembly, vec![Box::new(BranchAndCut)]),
);

/// The work after which half of its first share is gone.
const PATIENCE: f64 = 2e7;

struct BranchAndCut;

impl Method for BranchAndCut {
    fn is_ready(&self, workshop: &Workshop, standing: &Standing) -> bool {
        !workshop.is_jump_building || standing.best.is_some()
    }

    fn share(&self, workshop: &Workshop, standing: &Standing) -> Share {
        let strength = workshop.strength(standing);
        // A tree that is far from its end after much work makes way for better solutions.
        let (tree, progress) = (&workshop.tree, workshop.tree.progress(&workshop.host.worker.engine.domains));
        let patience = if tree.has_begun_branching() && standing.best.is_some() {
            PATIENCE / (PATIENCE + tree.work() as f64)
        } else {
            1.0
        };
        let floor = 3.0 + 20.0 * patience + 60.0 * progress * progress;
        Share { proves: true, ..Share::new(floor * strength, 4.0 * strength) }
    }

    fn step(&mut self, workshop: &mut Workshop, budget: u64) -> Result<Option<bool>, SolveError> {
        let solutions = workshop.solutions();
        workshop.run_tree(budget)?;
        Ok(Some(workshop.solutions() > solutions))
    }

    fn opens(&self) -> bool {
        true
    }
}
