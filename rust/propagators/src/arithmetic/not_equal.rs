use secateur_kernel::{
    Atom, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because, saturate,
};

use super::linear::Term;

/// `guard -> left != right`.
pub struct NotEqual {
    pub guard: Atom,
    pub left: View,
    pub right: View,
}

impl Propagator for NotEqual {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_true(self.guard);
        subscriptions.on_each(&[self.left, self.right], Events::FIXED);
    }

    fn priority(&self) -> Priority {
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let (fixed, other, value) = match (domains.value(self.left), domains.value(self.right)) {
            (Some(value), _) => (self.left, self.right, value),
            (_, Some(value)) => (self.right, self.left, value),
            _ => return Ok(Progress::Fixpoint),
        };
        if domains.is_true(self.guard) {
            domains.remove(other, value, [self.guard, fixed.equals(value)])?;
        } else if domains.value(other) == Some(value) {
            domains.set(!self.guard, [fixed.equals(value), other.equals(value)])?;
        } else if domains.contains(other, value) {
            return Ok(Progress::Fixpoint);
        }
        Ok(Progress::Entailed)
    }
}

/// `guard -> sum != bound`.
pub struct LinearNotEqual {
    pub guard: Atom,
    pub terms: Box<[Term]>,
    pub bound: i128,
}

impl Propagator for LinearNotEqual {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_true(self.guard);
        self.terms.iter().for_each(|&(_, var)| subscriptions.on(var, Events::FIXED));
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let (mut rest, mut open) = (self.bound, None);
        for &(coefficient, var) in &self.terms {
            match domains.value(var) {
                Some(value) => rest -= i128::from(coefficient) * i128::from(value),
                None if open.is_some() => return Ok(Progress::Fixpoint),
                None => open = Some((i128::from(coefficient), View::from(var))),
            }
        }
        let reason = |guard: Atom| {
            let views = self.terms.iter().map(|&(_, var)| View::from(var));
            because(move |domains, why| {
                why.extend(views.filter_map(|view| Some(view.equals(domains.value(view)?))).chain([guard]));
            })
        };
        match open {
            None if rest == 0 => domains.set(!self.guard, reason(Atom::TRUE))?,
            Some(_) if !domains.is_true(self.guard) => return Ok(Progress::Fixpoint),
            Some((coefficient, view)) if rest % coefficient == 0 => {
                domains.remove(view, saturate(rest / coefficient), reason(self.guard))?
            }
            _ => false,
        };
        Ok(Progress::Entailed)
    }
}
