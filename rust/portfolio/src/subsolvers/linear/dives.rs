//! Dives from the root of the relaxation, by one rule after another.

use secateur_relaxation::tree::{DiveRule, Outcome, Tree};
use secateur_search::SolveError;

use super::workshop::Workshop;
use super::{Method, build};
use crate::subsolvers::{Entry, Share, Standing};

pub const DIVES: Entry =
    Entry::new("lp_dives", "rounds the relaxation's point one column at a time", |assembly| {
        build(assembly, vec![Box::new(Dives::default())])
    });

#[derive(Default)]
struct Dives {
    count: usize,
    /// With whether it has found a solution.
    running: Option<(Tree, bool)>,
}

impl Method for Dives {
    fn is_ready(&self, workshop: &Workshop, _: &Standing) -> bool {
        self.running.is_some() || workshop.tree.has_point()
    }

    fn share(&self, workshop: &Workshop, standing: &Standing) -> Share {
        let strength = workshop.strength(standing);
        Share {
            memory: 0.6,
            ..Share::new(if standing.best.is_some() { 0.3 } else { 8.0 } * strength, 16.0 * strength)
        }
    }

    fn step(&mut self, workshop: &mut Workshop, budget: u64) -> Result<Option<bool>, SolveError> {
        let (mut tree, has_improved) = self.running.take().unwrap_or_else(|| {
            self.count += 1;
            (workshop.tree.dive(DiveRule::ALL[(self.count - 1) % DiveRule::ALL.len()]), false)
        });
        let solutions = workshop.solutions();
        let outcome = workshop.run(&mut tree, budget)?;
        let has_improved = has_improved || workshop.solutions() > solutions;
        self.running = (outcome == Outcome::Paused).then_some((tree, has_improved));
        Ok(self.running.is_none().then_some(has_improved))
    }
}
