//! Searches under a guessed bound on the cost: far below the best solution, or just above the lower bound.

use secateur_search::{Counter, Number, Term};

use super::{Entry, Share, Standing, Subsolver, Subsolvers, Turn, TurnResult};
use crate::assembly::Assembly;

pub const LOWER_BOUND_PROBING: Entry =
    Entry::new("lower_bound_probing", "refutes costs just above the lower bound, to raise it", |assembly| {
        Probing::build(assembly, End::LowerBound, Share::new(0.03, 0.1))
    });

pub const OBJECTIVE_PROBING: Entry = Entry::new(
    "objective_probing",
    "aims far below the best solution, where no local search does",
    |assembly| {
        if assembly.has_local_search {
            return Ok(Vec::new());
        }
        Probing::build(assembly, End::Best, Share::new(0.02, 4.0 * assembly.improving))
    },
);

/// The end of the gap from which the guess is measured.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    LowerBound,
    Best,
}

struct Probing {
    search: usize,
    end: End,
    share: Share,
    /// The guess lies this share of the gap away from that end.
    step: f64,
}

impl Probing {
    fn build(assembly: &mut Assembly<'_>, end: End, share: Share) -> Subsolvers {
        if assembly.lead.cost().is_none() {
            return Ok(Vec::new());
        }
        let tree = Term::Auto.stop_after(Counter::Work, assembly.budget()).stop_after(Counter::Solutions, 1);
        let search = assembly.add_search(Term::Chain(vec![Term::FreezeCost(assembly.setting()), tree]));
        Ok(vec![Box::new(Self { search, end, share, step: 0.25 })])
    }
}

impl Subsolver for Probing {
    fn is_ready(&self, standing: &Standing) -> bool {
        standing.best.is_some_and(|best| best - standing.bound > 1)
    }

    fn share(&self, _: &Standing) -> Share {
        self.share
    }

    /// What is refuted in one part would raise no bound.
    fn is_global(&self) -> bool {
        self.end == End::LowerBound
    }

    fn begin_turn(&mut self, standing: &Standing) -> Turn {
        let best = standing.best.unwrap_or(standing.bound);
        let step = ((best - standing.bound) as f64 * self.step) as i64;
        let cost = if self.end == End::Best { best - 1 - step } else { standing.bound + step };
        Turn::Lead { search: self.search, setting: Number::Int(cost), budget: standing.budget(1.0 / 64.0) }
    }

    fn end_turn(&mut self, result: &TurnResult) -> bool {
        let has_succeeded = if self.end == End::Best { result.has_improved } else { result.has_raised_bound };
        if has_succeeded {
            self.step = (self.step * 2.0).min(0.5);
        } else if !result.was_exhausted {
            self.step = (self.step / 4.0).max(1e-4);
        }
        has_succeeded
    }
}
