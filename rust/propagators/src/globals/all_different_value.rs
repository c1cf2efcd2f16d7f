use secateur_kernel::{
    Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, TrailedInt, View,
};
use secateur_model::IntSet;

/// Removes the value of each fixed item from the others.
pub struct DistinctValues {
    items: Box<[View]>,
    may_repeat: IntSet,
    /// How many items at the front have had their value removed from the rest.
    done: TrailedInt,
}

impl DistinctValues {
    pub fn new(items: &[View], may_repeat: IntSet, domains: &mut Domains) -> Self {
        Self { items: items.into(), may_repeat, done: domains.new_trailed_int(0) }
    }
}

impl Propagator for DistinctValues {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::FIXED);
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let mut done = domains.get(self.done) as usize;
        while let Some(offset) = self.items[done..].iter().position(|&item| domains.is_fixed(item)) {
            self.items.swap(done, done + offset);
            let fixed = self.items[done];
            let value = domains.lb(fixed);
            done += 1;
            if !self.may_repeat.contains(value) {
                let reason = domains.share([fixed.equals(value)]);
                for &other in &self.items[done..] {
                    domains.remove(other, value, reason)?;
                }
            }
        }
        domains.put(self.done, done as i64);
        Ok(if done + 1 >= self.items.len() { Progress::Entailed } else { Progress::Fixpoint })
    }
}
