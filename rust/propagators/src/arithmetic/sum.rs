use secateur_kernel::{
    Atom, Difference, Domains, Events, Floor, Lazy, Outcome, Past, Priority, Progress, Propagator,
    Subscriptions, Var, View,
};

/// Three views that add up to 0: the commonest equation, such as a difference or the end of a task.
pub struct ZeroSum(pub [View; 3]);

impl ZeroSum {
    /// The two other views, oriented like the one whose upper bound they limit.
    fn others(&self, code: u32) -> [View; 3] {
        let views = [0, 1, 2].map(|shift| self.0[(code as usize / 2 + shift) % 3]);
        if code % 2 == 1 { views.map(|view| -view) } else { views }
    }
}

impl Propagator for ZeroSum {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.0, Events::BOUNDS);
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let bounds = [domains.bounds(self.0[0]), domains.bounds(self.0[1]), domains.bounds(self.0[2])];
        let least = bounds[0].0 + bounds[1].0 + bounds[2].0;
        let greatest = bounds[0].1 + bounds[1].1 + bounds[2].1;
        let mut progress = if least == greatest { Progress::Entailed } else { Progress::Fixpoint };
        let widest = bounds.iter().fold(0, |widest, (lb, ub)| widest.max(ub - lb));
        if widest <= greatest.min(-least) {
            return Ok(progress);
        }
        for (place, &(lb, ub)) in bounds.iter().enumerate() {
            let (code, view) = (2 * place as u32, self.0[place]);
            // One round is enough unless a bound lands on a hole.
            if domains.set_ub(view, lb - least, Lazy(code))? && domains.ub(view) != lb - least {
                progress = Progress::Partial;
            }
            if domains.set_lb(view, ub - greatest, Lazy(code + 1))? && domains.lb(view) != ub - greatest {
                progress = Progress::Partial;
            }
        }
        Ok(progress)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let [narrowed, first, second] = self.others(code);
        let needed = atom.value - narrowed.offset;
        let share = past.lb(first).min(needed - past.root_lb(second));
        why.extend([first.at_least(share), second.at_least(needed - share)]);
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        for [narrowed, first, second] in (0..6).map(|code| self.others(code)) {
            for (source, rest) in [(first, second), (second, first)] {
                let weight = [source.offset, domains.lb(rest), narrowed.offset].map(i128::from).iter().sum();
                let reason = vec![domains.lb_atom(rest)];
                found.push(Difference::plain(source.var, weight, -narrowed.var, reason));
            }
            if is_moving(first.var) && is_moving(second.var) {
                let constant = [narrowed, first, second].iter().map(|view| i128::from(view.offset)).sum();
                let floors = vec![Floor { terms: vec![(1, first.var), (1, second.var)], constant }];
                found.push(Difference { target: -narrowed.var, scale: 1, floors, reason: Vec::new() });
            }
        }
    }
}
