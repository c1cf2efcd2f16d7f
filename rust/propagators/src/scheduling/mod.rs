pub mod edge_finding;
mod theta_tree;
pub mod timetable;

use secateur_kernel::{Atom, Domains, Events, Subscriptions, View};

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
    pub(crate) fn mirrored(self) -> Self {
        Self { start: -self.end, end: -self.start, ..self }
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.start, Events::BOUNDS);
        if self.end.var != self.start.var {
            subscriptions.on(self.end, Events::BOUNDS);
        }
        subscriptions.on(self.duration, Events::LOWER);
        subscriptions.on_true(self.active);
    }

    /// The shortest that it can be if it is active.
    #[inline]
    fn length(&self, domains: &Domains) -> i64 {
        domains.lb(self.duration).max(1)
    }

    /// What `length` rests on, beside being active.
    #[inline]
    fn length_atom(&self, domains: &Domains) -> Atom {
        if domains.lb(self.duration) > 1 { domains.lb_atom(self.duration) } else { Atom::TRUE }
    }
}
