//! The complete search, which gives the proofs: lazy clause generation, after Ohrimenko, Stuckey and Codish,
//! "Propagation via Lazy Clause Generation", 2009.

use secateur_search::{Counter, Number, Term};

use super::{Entry, Share, Standing, Subsolver, Turn};

pub const LEARNING_SEARCH: Entry = Entry::new(
    "learning_search",
    "clause learning with VSIDS, towards the best solution; it gives the proofs",
    |assembly| {
        let search = assembly.add_search(Term::Auto.stop_after(Counter::Work, assembly.budget()));
        let (share, is_advised) = (assembly.proving, assembly.advice.is_some());
        Ok(vec![Box::new(LearningSearch { search, share, is_advised })])
    },
);

struct LearningSearch {
    search: usize,
    share: f64,
    is_advised: bool,
}

impl Subsolver for LearningSearch {
    fn is_ready(&self, _: &Standing) -> bool {
        true
    }

    fn share(&self, _: &Standing) -> Share {
        Share::new(self.share, self.share)
    }

    fn begin_turn(&mut self, standing: &Standing) -> Turn {
        let is_only_hope = standing.best.is_none() && !self.is_advised;
        let budget = standing.budget(if is_only_hope { 1.0 } else { 1.0 / 8.0 });
        Turn::Lead { search: self.search, setting: Number::Int(0), budget }
    }
}
