use secateur_kernel::{
    Atom, Conflict, Difference, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, Var,
    View,
};

use super::MAX_SCANNED_VALUES;

/// `guard -> left == right`, holes included.
pub struct Equal {
    pub guard: Atom,
    pub left: View,
    pub right: View,
}

/// Atoms that show the two views to differ, if their bounds or a fixed value do.
#[inline]
pub fn separation(domains: &Domains, a: View, b: View) -> Option<[Atom; 2]> {
    let ((a_lb, a_ub), (b_lb, b_ub)) = (domains.bounds(a), domains.bounds(b));
    if a_lb == a_ub {
        (!domains.contains(b, a_lb)).then(|| [a.equals(a_lb), b.differs(a_lb)])
    } else if b_lb == b_ub {
        (!domains.contains(a, b_lb)).then(|| [b.equals(b_lb), a.differs(b_lb)])
    } else if a_ub < b_lb {
        Some([a.at_most(b_lb - 1), b.at_least(b_lb)])
    } else {
        (b_ub < a_lb).then(|| [b.at_most(a_lb - 1), a.at_least(a_lb)])
    }
}

/// Gives two views the same domain, because `guard` is true.
pub fn equalize(domains: &mut Domains, guard: Atom, a: View, b: View) -> Outcome {
    for (from, to) in [(a, b), (b, a)] {
        domains.set_lb(to, domains.lb(from), [guard, domains.lb_atom(from)])?;
        domains.set_ub(to, domains.ub(from), [guard, domains.ub_atom(from)])?;
    }
    let (lb, ub) = domains.bounds(a);
    if (lb, ub) != domains.bounds(b) {
        return Ok(Progress::Partial);
    }
    if lb == ub {
        return Ok(Progress::Entailed);
    }
    copy_holes(domains, guard, a, b)?;
    copy_holes(domains, guard, b, a)?;
    Ok(Progress::Fixpoint)
}

fn copy_holes(domains: &mut Domains, guard: Atom, from: View, to: View) -> Result<(), Conflict> {
    let (lb, ub) = domains.bounds(from);
    if domains.size(from) > ub.abs_diff(lb) || domains.size(to) > MAX_SCANNED_VALUES {
        return Ok(());
    }
    let mut next = lb;
    while let Some(value) = domains.next_value(to, next) {
        if !domains.contains(from, value) {
            domains.remove(to, value, [guard, from.differs(value)])?;
        }
        next = value + 1;
    }
    Ok(())
}

/// The four differences that an equality consists of.
pub fn equality_differences(guard: Atom, a: View, b: View, found: &mut Vec<Difference>) {
    for (source, target) in [(a, b), (b, a), (-a, -b), (-b, -a)] {
        let weight = (source.offset - target.offset).into();
        found.push(Difference::plain(source.var, weight, target.var, vec![guard]));
    }
}

impl Propagator for Equal {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_true(self.guard);
        subscriptions.on_each(&[self.left, self.right], Events::DOMAIN);
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        match domains.truth(self.guard) {
            Some(true) => equalize(domains, self.guard, self.left, self.right),
            Some(false) => Ok(Progress::Entailed),
            None => match separation(domains, self.left, self.right) {
                Some(reason) => domains.set(!self.guard, reason).map(|_| Progress::Entailed),
                None => Ok(Progress::Fixpoint),
            },
        }
    }

    fn differences(&self, domains: &Domains, _: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        if domains.is_true(self.guard) {
            equality_differences(self.guard, self.left, self.right, found);
        }
    }
}
