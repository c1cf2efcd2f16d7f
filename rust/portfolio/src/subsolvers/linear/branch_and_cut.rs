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

struct BranchAndCut;

impl Method for BranchAndCut {
    fn is_ready(&self, _: &Workshop, _: &Standing) -> bool {
        true
    }

    fn share(&self, workshop: &Workshop, standing: &Standing) -> Share {
        let strength = workshop.strength(standing);
        Share { proves: true, ..Share::new(20.0 * strength, 4.0 * strength) }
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
