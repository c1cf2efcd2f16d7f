//! How a `Rule` reaches the kernel.

use std::sync::Arc;

use secateur_kernel::{
    Atom, Domains, Engine, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because,
};
use secateur_model::Rule;

type Make = dyn Fn(&mut Domains, &[View]) -> Box<dyn Propagator> + Send + Sync;
type Post = dyn Fn(&mut Engine, Atom, &[View]) + Send + Sync;

/// For `Rule::filtering`: makes a propagator on the rule's items.
pub struct Filtering(pub Box<Make>);

/// For `Rule::filtering`: posts whatever enforces the rule on its items once the guard is true.
pub struct Posting(pub Box<Post>);

/// Asks a rule once its items are fixed: `guard -> holds == expected`.
pub struct Verdict {
    pub guard: Atom,
    pub items: Box<[View]>,
    pub rule: Arc<dyn Rule>,
    pub expected: bool,
    /// Whether the solver adds the constraints that the rule finds.
    pub is_separated: bool,
}

impl Propagator for Verdict {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::FIXED);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        if !self.items.iter().all(|&item| domains.is_fixed(item)) {
            return Ok(Progress::Fixpoint);
        }
        let values: Vec<i64> = self.items.iter().map(|&item| domains.lb(item)).collect();
        let holds =
            || if self.is_separated { self.rule.holds(&values) } else { self.rule.holds_outright(&values) };
        // The rule is the user's code, which may take any time.
        domains.charge(256);
        if !domains.is_false(self.guard) && holds() != self.expected {
            let assignment = self.items.iter().zip(&values).map(|(item, &value)| item.equals(value));
            domains.set(!self.guard, because(|_, why| why.extend(assignment)))?;
        }
        Ok(Progress::Entailed)
    }
}
