use secateur_kernel::{
    Atom, Difference, Domains, Events, Lazy, Outcome, Past, Progress, Propagator, Subscriptions, Var, View,
    because,
};

/// Some item is at least `result`. Differences keep each of them at most `result`.
pub struct Maximum {
    pub items: Box<[View]>,
    pub result: View,
}

impl Maximum {
    /// The only item that can reach the result's lower bound.
    fn sole_support(&self, domains: &Domains) -> Option<usize> {
        let floor = domains.lb(self.result);
        let mut supports = (0..self.items.len()).filter(|&index| domains.ub(self.items[index]) >= floor);
        supports.next().filter(|_| supports.next().is_none())
    }

    fn others_fall_short(&self, support: usize, floor: i64, why: &mut Vec<Atom>) {
        let others = self.items.iter().enumerate().filter(|&(index, _)| index != support);
        why.extend(others.map(|(_, item)| item.at_most(floor - 1)).chain([self.result.at_least(floor)]));
    }
}

impl Propagator for Maximum {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::UPPER);
        subscriptions.on(self.result, Events::LOWER);
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let ceiling = self.items.iter().map(|&item| domains.ub(item)).max().expect("there is an item");
        domains.set_ub(self.result, ceiling, Lazy(0))?;
        if let Some(support) = self.sole_support(domains) {
            let floor = domains.lb(self.result);
            domains.set_lb(
                self.items[support],
                floor,
                because(|_, why| self.others_fall_short(support, floor, why)),
            )?;
        }
        Ok(Progress::Fixpoint)
    }

    fn explain(&self, _: u32, atom: Atom, _: Past<'_>, why: &mut Vec<Atom>) {
        why.extend(self.items.iter().map(|item| item.at_most(self.result.offset - atom.value)));
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        if is_moving(-self.result.var) {
            let items = self.items.iter().map(|&item| -item);
            found.push(Difference::above_one_of(items, -self.result, domains, is_moving));
        }
        let Some(support) = self.sole_support(domains) else { return };
        let item = self.items[support];
        for (source, target) in [(self.result, item), (-item, -self.result)] {
            let mut reason = Vec::new();
            self.others_fall_short(support, domains.lb(self.result), &mut reason);
            let weight = (source.offset - target.offset).into();
            found.push(Difference::plain(source.var, weight, target.var, reason));
        }
    }
}
