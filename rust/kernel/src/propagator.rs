use std::any::Any;
use std::marker::PhantomData;
use std::ops::BitOr;

use crate::{Atom, Conflict, Difference, Domains, Past, Relation, Var, View};

/// The changes to a view that wake a propagator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Events(pub(crate) u8);

impl Events {
    pub const LOWER: Events = Events(1);
    pub const UPPER: Events = Events(2);
    pub const FIXED: Events = Events(4);
    pub(crate) const HOLE: Events = Events(8);
    pub const BOUNDS: Events = Events(1 | 2);
    pub const DOMAIN: Events = Events(1 | 2 | 8);
}

impl BitOr for Events {
    type Output = Events;

    fn bitor(self, other: Events) -> Events {
        Events(self.0 | other.0)
    }
}

#[derive(Default)]
pub struct Subscriptions(pub(crate) Vec<Request>);

#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub var: Var,
    pub events: Events,
    /// The request lapses once this is decided at the root.
    pub atom: Option<Atom>,
    /// What `Propagator::notify` is told, if it is to be called.
    pub local: Option<u32>,
}

impl Subscriptions {
    /// Has the latest subscription call `Propagator::notify` with this number, instead of waking at once.
    pub fn notifying(&mut self, local: usize) {
        self.0.last_mut().expect("a subscription came before").local = Some(local as u32);
    }

    pub fn on(&mut self, view: impl Into<View>, events: Events) {
        let var = view.into().var;
        let mirrored = events.0 & !3 | (events.0 & 1) << 1 | (events.0 & 2) >> 1;
        let events = if var.is_negated() { Events(mirrored) } else { events };
        self.0.push(Request { var: var.positive(), events, atom: None, local: None });
    }

    pub fn on_each(&mut self, views: &[View], events: Events) {
        views.iter().for_each(|&view| self.on(view, events));
    }

    /// Wakes the propagator at least when the atom becomes true.
    pub fn on_true(&mut self, atom: Atom) {
        let events = match atom.relation {
            Relation::AtLeast => Events::LOWER,
            Relation::Equal => Events::FIXED,
            Relation::NotEqual => Events::DOMAIN,
        };
        self.on_atom(atom, events);
    }

    fn on_atom(&mut self, atom: Atom, events: Events) {
        self.on(atom.var, events);
        self.0.last_mut().into_iter().for_each(|entry| entry.atom = Some(atom));
    }

    /// Wakes the propagator at least when the atom becomes true or false.
    pub fn on_decided(&mut self, atom: Atom) {
        self.on_atom(atom, if atom.relation == Relation::AtLeast { Events::BOUNDS } else { Events::DOMAIN });
    }
}

/// Cheaper propagators run first. Clauses and differences run before all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Constant,
    Linear,
    Superlinear,
    Slow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// Its own narrowings may allow more, so they wake it like any others.
    Partial,
    /// Running again at once would change nothing. The engine discounts this claim if the propagator
    /// subscribed to one variable twice.
    Fixpoint,
    /// The constraint holds whatever happens below this node.
    Entailed,
    /// It has paused for the clock, with its work charged, and is to run again.
    Unfinished,
}

/// Lets whoever posted a propagator reach it again.
pub struct Handle<P>(pub(crate) u32, pub(crate) PhantomData<fn() -> P>);

impl<P> Clone for Handle<P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Handle<P> {}

pub type Outcome = Result<Progress, Conflict>;

/// The filtering of one constraint. Once its variables are fixed it must fail unless the constraint holds.
/// State that has to follow backtracking lives in cells.
pub trait Propagator: Any + Send {
    fn subscribe(&self, subscriptions: &mut Subscriptions);

    fn priority(&self) -> Priority {
        Priority::Linear
    }

    /// Hears of an event on a subscription that is `notifying`, and says whether `propagate` should run.
    /// It may write cells, but narrows nothing. It can hear of one change twice, and hears of none from before
    /// its posting. This is the advisor of Lagerkvist and Schulte, "Advisors for Incremental Propagation", 2007.
    fn notify(&mut self, _local: usize, _domains: &mut Domains) -> bool {
        true
    }

    /// A long run can pause: it charges its work to the domains, and returns `Unfinished`.
    fn propagate(&mut self, domains: &mut Domains) -> Outcome;

    /// Appends atoms, true in `past`, that imply `atom`. That is the atom narrowed with `Lazy(code)`,
    /// or a weaker bound on the same variable, or `Atom::FALSE` after `Domains::fail`.
    fn explain(&self, _code: u32, _atom: Atom, _past: Past<'_>, _why: &mut Vec<Atom>) {
        unreachable!("a propagator that gives lazy reasons implements explain");
    }

    /// Reports differences that now hold between bounds that keep moving, so that the engine can refute
    /// a cycle such as `x < y < x` at once, not one step at a time.
    fn differences(
        &self,
        _domains: &Domains,
        _is_moving: &dyn Fn(Var) -> bool,
        _found: &mut Vec<Difference>,
    ) {
    }
}

/// A propagator that works only while its guard is true.
pub struct Guarded {
    pub guard: Atom,
    pub inner: Box<dyn Propagator>,
}

impl Propagator for Guarded {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_true(self.guard);
        self.inner.subscribe(subscriptions);
    }

    fn priority(&self) -> Priority {
        self.inner.priority()
    }

    fn notify(&mut self, local: usize, domains: &mut Domains) -> bool {
        self.inner.notify(local, domains)
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        match domains.truth(self.guard) {
            Some(true) => {
                domains.guards.push(self.guard);
                let outcome = self.inner.propagate(domains);
                domains.guards.pop();
                outcome
            }
            Some(false) => Ok(Progress::Entailed),
            None => Ok(Progress::Fixpoint),
        }
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        self.inner.explain(code, atom, past, why);
        why.push(self.guard);
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        if domains.is_true(self.guard) {
            let first = found.len();
            self.inner.differences(domains, is_moving, found);
            found[first..].iter_mut().for_each(|difference| difference.reason.push(self.guard));
        }
    }
}
