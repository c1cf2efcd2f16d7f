//! The constraints of a model that are the user's own code.

use std::sync::Arc;

use secateur_flat::conjuncts;
use secateur_model::{Global, Node, Rule};

use super::{Phase, Worker};
use crate::{Separation, Separator, SolveError};

#[derive(Default)]
pub(super) struct Rules {
    /// Their code can meet an error.
    all: Vec<Arc<dyn Rule>>,
    /// Each with the number of its constraints that have been added.
    pub separators: Vec<(Arc<dyn Separator>, usize)>,
}

impl Rules {
    pub fn check(&self) -> Result<(), SolveError> {
        self.all
            .iter()
            .find_map(|rule| rule.take_error())
            .map_or(Ok(()), |error| Err(SolveError::Callback(error)))
    }

    /// A separator that has found constraints which are not yet added.
    pub fn with_news(&self) -> Option<usize> {
        self.separators.iter().position(|(separator, seen)| separator.count() > *seen)
    }
}

impl Worker {
    pub(super) fn find_rules(&mut self, takes_constraints: bool) {
        for global in self.model.globals() {
            if let Global::Custom { rule, .. } = global {
                // What it met outside a solver, as in evaluating a result, is stale.
                rule.0.take_error();
                self.rules.all.push(rule.0.clone());
            }
        }
        if self.rules.all.is_empty() || !takes_constraints {
            return;
        }
        for constraint in conjuncts(&self.model) {
            if let Node::Global(index) = self.model.node(constraint)
                && let global @ Global::Custom { rule, .. } = self.model.global_at(index)
                && let Some(separator) = Separation::of(global)
            {
                self.rules.separators.push((separator.clone(), separator.begin()));
                self.compiled.separated_rules.push(rule.clone());
            }
        }
    }

    /// Adds the constraints that separators have found, at the root, and comes back.
    pub(super) fn add_separated(&mut self, then: Phase) -> Result<Phase, SolveError> {
        let Some(place) = self.rules.with_news() else { return Ok(then) };
        let (separator, seen) = &mut self.rules.separators[place];
        let (constraints, model) = separator.constraints(*seen);
        *seen += constraints.len();
        self.backtrack(0);
        self.compile(&model, |compiler| {
            constraints.iter().try_for_each(|&constraint| compiler.post(constraint))
        })?;
        Ok(self.replay(then))
    }
}
