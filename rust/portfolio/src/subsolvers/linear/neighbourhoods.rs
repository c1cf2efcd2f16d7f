//! Neighbourhoods that are searched by branch and cut. Each grows while it is exhausted, and shrinks while it is not.

use secateur_relaxation::tree::{Host, Neighbourhood, Outcome, Tree};
use secateur_search::SolveError;

use super::workshop::Workshop;
use super::{Method, build};
use crate::assembly::Assembly;
use crate::parameters::LNS;
use crate::subsolvers::neighbourhoods::Size;
use crate::subsolvers::{Entry, Share, Standing, Subsolvers};

pub const RENS: Entry = Entry::new("rens", "searches the roundings of the relaxation's point", |assembly| {
    build_all(assembly, &[Neighbourhood::Rens])
});
pub const RINS: Entry = Entry::new(
    "rins",
    "frees the variables on which the best solution and the relaxation differ",
    |assembly| build_all(assembly, &[Neighbourhood::Rins]),
);
pub const ROWS: Entry =
    Entry::new("lns_rows", "frees the variables of some rows, and repairs by branch and cut", |assembly| {
        build_all(assembly, &[Neighbourhood::Rows, Neighbourhood::Support, Neighbourhood::Consecutive])
    });

/// The leaves of a tree at first. They grow with each search that finds nothing.
const FIRST_LEAVES: f64 = 100.0;
const LEAVES_GROWTH: f64 = 1.04;

fn build_all(assembly: &mut Assembly<'_>, kinds: &[Neighbourhood]) -> Subsolvers {
    let factor = assembly.options.tuning.get(&LNS);
    let search = |&kind| -> Box<dyn Method> {
        Box::new(Search { kind, factor, size: Size::new(0.1), leaves: FIRST_LEAVES, running: None })
    };
    build(assembly, kinds.iter().filter(|_| factor > 0.0).map(search).collect())
}

struct Search {
    kind: Neighbourhood,
    factor: f64,
    size: Size,
    leaves: f64,
    /// With whether it has found a solution.
    running: Option<(Tree, bool)>,
}

impl Method for Search {
    fn is_ready(&self, workshop: &Workshop, standing: &Standing) -> bool {
        self.running.is_some()
            || workshop.tree.has_point() && (standing.best.is_some() || self.kind == Neighbourhood::Rens)
    }

    fn share(&self, workshop: &Workshop, standing: &Standing) -> Share {
        let floor = match self.kind {
            Neighbourhood::Rins => 3.0,
            Neighbourhood::Rens if standing.best.is_none() => 4.0,
            _ => 0.7,
        };
        Share::new(
            self.factor * floor * workshop.strength(standing),
            self.factor * 10.0 * workshop.promise(standing),
        )
    }

    fn step(&mut self, workshop: &mut Workshop, budget: u64) -> Result<Option<bool>, SolveError> {
        let (mut tree, has_improved) = self.running.take().unwrap_or_else(|| {
            let Workshop { tree, host, common, other_work, .. } = workshop;
            let own = tree.neighbourhood(self.kind, self.size.share, self.leaves as u64, host.best(), common);
            *other_work += own.work();
            (own, false)
        });
        workshop.host.engine().stop.glance()?;
        let solutions = workshop.solutions();
        let outcome = workshop.run(&mut tree, budget)?;
        let has_improved = has_improved || workshop.solutions() > solutions;
        if outcome == Outcome::Paused {
            self.running = Some((tree, has_improved));
            return Ok(None);
        }
        self.size.adapt(outcome == Outcome::Exhausted);
        self.leaves *= if has_improved { 1.0 } else { LEAVES_GROWTH };
        Ok(Some(has_improved))
    }
}
