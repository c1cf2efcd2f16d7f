//! The schedule in a model, which flattening and presolve find once and every heuristic reads.

use secateur_kernel::{Atom, BoolLiteral, Domains, Events, Subscriptions, View};

#[derive(Default)]
pub struct Structure {
    /// The differences that the model states.
    pub precedences: Vec<Precedence>,
    /// The differences that order two tasks on a resource.
    pub orders: Vec<Precedence>,
    pub resources: Vec<Resource>,
}

/// `guard -> before <= after`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub guard: BoolLiteral,
    pub before: View,
    pub after: View,
}

/// A machine, or a resource that tasks share up to a capacity.
#[derive(Clone, Debug)]
pub struct Resource {
    /// Each with its demand.
    pub uses: Vec<(Activity, View)>,
    pub capacity: View,
    /// By ordered pair of uses.
    pub transitions: Option<Vec<i64>>,
}

/// A task on the kernel. Other constraints keep `start + duration == end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Activity {
    pub start: View,
    pub duration: View,
    pub end: View,
    /// It is present and its duration is positive.
    pub active: Atom,
}

impl Activity {
    /// The same with time running backwards.
    #[must_use]
    pub fn mirrored(self) -> Self {
        Self { start: -self.end, end: -self.start, ..self }
    }

    pub fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.start, Events::BOUNDS);
        if self.end.var != self.start.var {
            subscriptions.on(self.end, Events::BOUNDS);
        }
        subscriptions.on(self.duration, Events::LOWER);
        subscriptions.on_true(self.active);
    }

    /// The shortest that it can be if it is active.
    #[inline]
    pub fn length(&self, domains: &Domains) -> i64 {
        domains.lb(self.duration).max(1)
    }

    /// What `length` rests on, beside being active.
    #[inline]
    pub fn length_atom(&self, domains: &Domains) -> Atom {
        if domains.lb(self.duration) > 1 { domains.lb_atom(self.duration) } else { Atom::TRUE }
    }
}
