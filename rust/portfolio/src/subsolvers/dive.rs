//! One greedy dive, on a model where the first descent of the learning search would take much memory.

use secateur_base::Parameter;
use secateur_model::Global;
use secateur_search::{Learning, Number, Term};

use super::{Entry, Share, Standing, Subsolver, Turn};

pub const DIVE_SIZE: Parameter = Parameter {
    name: "dive_size",
    default: 100_000.0,
    meaning: "the number of variables from which a greedy dive comes first; ten pairs of distinct items count as one",
};

pub const GREEDY_DIVE: Entry =
    Entry::new("greedy_dive", "a first solution of a large model, in little memory", |assembly| {
        let (lead, globals) = (&assembly.lead, assembly.lead.model.globals());
        let size = lead.engine.domains.var_count() + globals.iter().map(distinct_pairs).sum::<usize>() / 10;
        // A user's rule may add constraints, or keep state by level.
        let has_rules = globals.iter().any(|global| matches!(global, Global::Custom { .. }));
        if has_rules || (size as f64) < assembly.options.tuning.get(&DIVE_SIZE) {
            return Ok(Vec::new());
        }
        let search = assembly.add_search(Term::Dive.learning(Learning::Off));
        Ok(vec![Box::new(GreedyDive { search, has_run: false })])
    });

/// Each is a removal on the way to a solution.
fn distinct_pairs(global: &Global) -> usize {
    match global {
        Global::AllDifferent { items, .. }
        | Global::Circuit { successors: items, .. }
        | Global::Inverse { forward: items, .. } => items.len().pow(2) / 2,
        _ => 0,
    }
}

struct GreedyDive {
    search: usize,
    has_run: bool,
}

impl Subsolver for GreedyDive {
    fn is_ready(&self, standing: &Standing) -> bool {
        !self.has_run && standing.best.is_none()
    }

    fn share(&self, _: &Standing) -> Share {
        Share::new(1.0, 0.0)
    }

    fn begin_turn(&mut self, _: &Standing) -> Turn {
        self.has_run = true;
        Turn::Lead { search: self.search, setting: Number::Int(0), budget: 0.0 }
    }
}
