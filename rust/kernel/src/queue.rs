//! The propagation queue: which propagators wait for which events, and the order in which the woken ones run.
//!
//! After Schulte and Stuckey, "Efficient Constraint Propagation Engines", 2008.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::propagator::Request;
use crate::{Domains, Events, Priority, Propagator, Relation, Subscriptions, Var};

const QUEUED: u8 = 1;
const ENTAILED: u8 = 2;
const ADVISED: u32 = 4;
/// After so many advisors, waking makes way for the clock.
const MAX_ADVISED: usize = 1 << 16;
/// Entering more subscriptions afresh would take longer than a stop may.
const MAX_RENEWED: usize = 2_000_000;

/// A propagator's number above four bits of events.
#[derive(Clone, Copy)]
struct Subscription(u32);

impl Subscription {
    fn new(propagator: u32, events: Events) -> Self {
        assert!(propagator < 1 << 28, "an engine holds fewer than 2**28 propagators");
        Self(propagator << 4 | u32::from(events.0))
    }

    #[inline]
    fn propagator(self) -> u32 {
        self.0 >> 4
    }
}

/// A subscription that notifies.
#[derive(Clone, Copy)]
struct Advisor {
    propagator: u32,
    local: u32,
    events: Events,
}

#[derive(Clone, Copy)]
struct State {
    flags: u8,
    priority: Priority,
    /// Its own narrowings have to wake it: it has advisors, or two subscriptions on one variable.
    hears_itself: bool,
    /// A guess at the work of one run.
    weight: u16,
    failures: u32,
}

#[derive(Default)]
pub(crate) struct PropagationQueue {
    pub propagators: Vec<Box<dyn Propagator>>,
    states: Vec<State>,
    /// By variable; as long as is needed.
    subscribers: Vec<SmallVec<[Subscription; 4]>>,
    advisors: Vec<Vec<Advisor>>,
    /// By variable: all events that subscribers have waited for, and above `ADVISED` those of advisors.
    interest: Vec<u8>,
    queues: [VecDeque<u32>; 4],
    pub entailed: Vec<u32>,
    /// Room for all propagators that one call wakes, and for one more.
    roused: Vec<u32>,
    /// How much of the trail has woken its subscribers.
    pub woken: usize,
    scratch: Subscriptions,
}

/// A variable's entry in a table that is only as long as is needed.
fn grown<T: Default>(table: &mut Vec<T>, var: Var) -> &mut T {
    if var.index() >= table.len() {
        table.resize_with(var.index() + 1, T::default);
    }
    &mut table[var.index()]
}

impl PropagationQueue {
    /// Enters the subscriptions in `scratch` that can still fire. Returns `State::hears_itself`.
    fn enter(&mut self, id: u32, domains: &Domains) -> bool {
        let mut hears_itself = false;
        for Request { var, events, atom, local } in self.scratch.0.drain(..) {
            if domains.is_fixed(var) || atom.is_some_and(|atom| domains.truth(atom).is_some()) {
                continue;
            }
            *grown(&mut self.interest, var) |= if local.is_some() { events.0 << ADVISED } else { events.0 };
            if let Some(local) = local {
                let advisors = grown(&mut self.advisors, var);
                // Each list grows by a factor of its own, or one constraint would move those of all its variables.
                if advisors.len() == advisors.capacity() {
                    advisors
                        .reserve_exact(1 + var.index() % 3 + advisors.len() * (4 + var.index() % 13) / 16);
                }
                advisors.push(Advisor { propagator: id, local, events });
                hears_itself = true;
                continue;
            }
            let subscribers = grown(&mut self.subscribers, var);
            match subscribers.last_mut() {
                Some(last) if last.propagator() == id => {
                    last.0 |= u32::from(events.0);
                    hears_itself = true;
                }
                _ => subscribers.push(Subscription::new(id, events)),
            }
        }
        hears_itself
    }

    /// At the root, enters all subscriptions afresh.
    pub fn resubscribe(&mut self, domains: &Domains) {
        let counts = self.subscribers.iter().map(SmallVec::len).chain(self.advisors.iter().map(Vec::len));
        if counts.sum::<usize>() > MAX_RENEWED {
            return;
        }
        self.advisors.iter_mut().for_each(Vec::clear);
        self.subscribers.iter_mut().for_each(SmallVec::clear);
        for id in 0..self.propagators.len() {
            if self.states[id].flags & ENTAILED == 0 {
                self.propagators[id].subscribe(&mut self.scratch);
                self.enter(id as u32, domains);
            }
        }
    }

    pub fn add(&mut self, propagator: Box<dyn Propagator>, domains: &Domains) {
        let id = self.propagators.len() as u32;
        propagator.subscribe(&mut self.scratch);
        // One with advisors charges the work that it really does.
        let size = self.scratch.0.iter().filter(|request| request.local.is_none()).count();
        let (hears_itself, priority) = (self.enter(id, domains), propagator.priority());
        let weight = (2 + size * [1, 2, 8, 24][priority as usize] / 8).min(u16::MAX.into()) as u16;
        self.states.push(State { flags: QUEUED, priority, hears_itself, weight, failures: 0 });
        self.queues[priority as usize].push_back(id);
        self.propagators.push(propagator);
        self.roused.resize(self.propagators.len() + 1, 0);
    }

    /// Empties the queues, revives what was entailed since, and removes all but the first propagators.
    #[inline]
    pub fn backtrack(&mut self, entailed: usize, propagators: usize) {
        for queue in self.queues.iter_mut().filter(|queue| !queue.is_empty()) {
            queue.drain(..).for_each(|id| self.states[id as usize].flags &= !QUEUED);
        }
        self.entailed.drain(entailed..).for_each(|id| self.states[id as usize].flags &= !ENTAILED);
        while self.propagators.len() > propagators {
            let id = self.propagators.len() - 1;
            self.propagators[id].subscribe(&mut self.scratch);
            for Request { var, .. } in self.scratch.0.drain(..) {
                if let Some(advisors) = self.advisors.get_mut(var.index()) {
                    advisors.pop_if(|last| last.propagator as usize == id);
                }
                if let Some(subscribers) = self.subscribers.get_mut(var.index())
                    && subscribers.last().is_some_and(|last| last.propagator() as usize == id)
                {
                    subscribers.pop();
                }
            }
            self.propagators.pop();
            self.states.pop();
        }
    }

    /// Returns the work that advisors took. If that is much, it may leave some changes for the next call.
    #[inline]
    pub fn wake(&mut self, domains: &mut Domains) -> i32 {
        if self.woken < domains.trail.len() { self.wake_for_new_changes(domains) } else { 0 }
    }

    fn wake_for_new_changes(&mut self, domains: &mut Domains) -> i32 {
        let (states, roused, mut count) = (&mut self.states[..], &mut self.roused[..], 0);
        let mut advised = 0;
        while advised < MAX_ADVISED
            && let Some(&change) = domains.trail.get(self.woken)
        {
            self.woken += 1;
            let var = change.atom.var;
            let Some(&interest) = self.interest.get(var.index()) else { continue };
            let events = match change.atom.relation {
                Relation::AtLeast => {
                    let fixed = change.atom.value == domains.ub(var);
                    (Events::LOWER.0 << u8::from(var.is_negated())) | (Events::FIXED.0 * u8::from(fixed))
                }
                Relation::NotEqual => Events::HOLE.0,
                Relation::Equal => continue,
            };
            if interest >> ADVISED & events != 0 {
                let advisors = &self.advisors[var.index()];
                advised += advisors.len();
                for advisor in advisors.iter().filter(|advisor| advisor.events.0 & events != 0) {
                    let id = advisor.propagator as usize;
                    if states[id].flags != ENTAILED
                        && self.propagators[id].notify(advisor.local as usize, domains)
                        && states[id].flags == 0
                    {
                        (states[id].flags, roused[count]) = (QUEUED, advisor.propagator);
                        count += 1;
                    }
                }
            }
            if interest & events == 0 {
                continue;
            }
            for subscription in &self.subscribers[var.index()] {
                // No branch, since which of them wake cannot be predicted.
                let flags = &mut states[subscription.propagator() as usize].flags;
                let wakes = (subscription.0 & u32::from(events) != 0) & (*flags == 0);
                *flags |= QUEUED * u8::from(wakes);
                roused[count] = subscription.propagator();
                count += usize::from(wakes);
            }
        }
        for &id in &roused[..count] {
            self.queues[states[id as usize].priority as usize].push_back(id);
        }
        (advised / 2).min(1 << 24) as i32
    }

    /// The next propagator to run, and its weight. Nothing wakes it until it is released.
    #[inline]
    pub fn pop(&mut self) -> Option<(u32, u16)> {
        let id = self.queues.iter_mut().find_map(VecDeque::pop_front)?;
        Some((id, self.states[id as usize].weight))
    }

    pub fn enqueue(&mut self, id: u32) {
        let state = &mut self.states[id as usize];
        if state.flags == 0 {
            state.flags = QUEUED;
            self.queues[state.priority as usize].push_back(id);
        }
    }

    #[inline]
    pub fn release(&mut self, id: u32) {
        self.states[id as usize].flags = 0;
    }

    /// Releases a propagator without letting its own narrowings wake it.
    #[inline]
    pub fn release_at_fixpoint(&mut self, id: u32, domains: &mut Domains) {
        if !self.states[id as usize].hears_itself {
            self.wake(domains);
        }
        self.release(id);
    }

    #[inline]
    pub fn retire(&mut self, id: u32) {
        self.states[id as usize].flags = ENTAILED;
        self.entailed.push(id);
    }

    pub fn record_failure(&mut self, id: u32) {
        let state = &mut self.states[id as usize];
        state.flags = 0;
        state.failures = state.failures.saturating_add(1);
    }

    pub fn is_slow(&self, id: u32) -> bool {
        self.states[id as usize].priority >= Priority::Superlinear
    }

    pub fn active_count(&self) -> usize {
        self.states.iter().filter(|state| state.flags & ENTAILED == 0).count()
    }

    pub fn is_idle(&self) -> bool {
        self.queues.iter().all(VecDeque::is_empty)
    }

    /// The propagators on a variable that are not entailed, each with its number of failures.
    pub fn active_on(&self, var: Var) -> impl Iterator<Item = (usize, u32)> + '_ {
        let subscribers =
            self.subscribers.get(var.index()).into_iter().flatten().map(|each| each.propagator());
        let advisors = self.advisors.get(var.index()).into_iter().flatten().map(|each| each.propagator);
        let ids = subscribers.chain(advisors).map(|id| id as usize);
        ids.filter(|&id| self.states[id].flags & ENTAILED == 0).map(|id| (id, self.states[id].failures))
    }
}
