//! Which propagators wait for which events, and the order in which the woken ones run.

use std::collections::VecDeque;

use crate::{Domains, Events, Priority, Propagator, Relation, Subscriptions, Var};

const QUEUED: u8 = 1;
const ENTAILED: u8 = 2;
/// Entering more subscriptions afresh would take longer than a stop may.
const MAX_RENEWED: usize = 2_000_000;

#[derive(Clone, Copy)]
struct Subscription {
    propagator: u32,
    events: Events,
}

#[derive(Clone, Copy)]
struct State {
    flags: u8,
    priority: Priority,
    repeats_a_variable: bool,
    /// A guess at the work of one run.
    weight: u16,
    failures: u32,
}

#[derive(Default)]
pub(crate) struct Schedule {
    pub propagators: Vec<Box<dyn Propagator>>,
    states: Vec<State>,
    /// By variable; as long as is needed.
    subscribers: Vec<Vec<Subscription>>,
    /// By variable: all events that anyone has waited for.
    interest: Vec<Events>,
    queues: [VecDeque<u32>; 4],
    pub entailed: Vec<u32>,
    /// Room for all propagators that one call wakes, and for one more.
    roused: Vec<u32>,
    /// How much of the trail has woken its subscribers.
    pub woken: usize,
    scratch: Subscriptions,
}

impl Schedule {
    /// Enters the subscriptions in `scratch` that can still fire. Returns whether two are on one variable.
    fn enter(&mut self, id: u32, domains: &Domains) -> bool {
        let mut repeats_a_variable = false;
        for (var, events, atom) in self.scratch.0.drain(..) {
            if domains.is_fixed(var) || atom.is_some_and(|atom| domains.truth(atom).is_some()) {
                continue;
            }
            if var.index() >= self.subscribers.len() {
                self.subscribers.resize_with(var.index() + 1, Vec::new);
                self.interest.resize(var.index() + 1, Events::default());
            }
            self.interest[var.index()].0 |= events.0;
            let subscribers = &mut self.subscribers[var.index()];
            match subscribers.last_mut() {
                Some(last) if last.propagator == id => {
                    last.events.0 |= events.0;
                    repeats_a_variable = true;
                }
                _ => subscribers.push(Subscription { propagator: id, events }),
            }
        }
        repeats_a_variable
    }

    /// At the root, enters all subscriptions afresh.
    pub fn resubscribe(&mut self, domains: &Domains) {
        if self.subscribers.iter().map(Vec::len).sum::<usize>() > MAX_RENEWED {
            return;
        }
        self.subscribers.iter_mut().for_each(Vec::clear);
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
        let (size, priority) = (self.scratch.0.len(), propagator.priority());
        let repeats_a_variable = self.enter(id, domains);
        let weight = (2 + size * [1, 2, 8, 24][priority as usize] / 8).min(u16::MAX.into()) as u16;
        self.states.push(State { flags: QUEUED, priority, repeats_a_variable, weight, failures: 0 });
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
            for (var, ..) in self.scratch.0.drain(..) {
                if let Some(subscribers) = self.subscribers.get_mut(var.index()) {
                    subscribers.pop_if(|last| last.propagator as usize == id);
                }
            }
            self.propagators.pop();
            self.states.pop();
        }
    }

    #[inline]
    pub fn wake(&mut self, domains: &Domains) {
        if self.woken < domains.trail.len() {
            self.wake_for_new_changes(domains);
        }
    }

    fn wake_for_new_changes(&mut self, domains: &Domains) {
        let (states, roused, mut count) = (&mut self.states[..], &mut self.roused[..], 0);
        for change in &domains.trail[self.woken..] {
            let var = change.atom.var;
            let Some(interest) = self.interest.get(var.index()) else { continue };
            let events = match change.atom.relation {
                Relation::AtLeast => {
                    let fixed = change.atom.value == domains.ub(var);
                    (Events::LOWER.0 << u8::from(var.is_negated())) | (Events::FIXED.0 * u8::from(fixed))
                }
                Relation::NotEqual => Events::HOLE.0,
                Relation::Equal => continue,
            };
            if interest.0 & events == 0 {
                continue;
            }
            for subscription in &self.subscribers[var.index()] {
                // No branch, since which of them wake cannot be predicted.
                let flags = &mut states[subscription.propagator as usize].flags;
                let wakes = (subscription.events.0 & events != 0) & (*flags == 0);
                *flags |= QUEUED * u8::from(wakes);
                roused[count] = subscription.propagator;
                count += usize::from(wakes);
            }
        }
        for &id in &roused[..count] {
            self.queues[states[id as usize].priority as usize].push_back(id);
        }
        self.woken = domains.trail.len();
    }

    /// The next propagator to run, and its weight. Nothing wakes it until it is released.
    #[inline]
    pub fn pop(&mut self) -> Option<(u32, u16)> {
        let id = self.queues.iter_mut().find_map(VecDeque::pop_front)?;
        Some((id, self.states[id as usize].weight))
    }

    #[inline]
    pub fn release(&mut self, id: u32) {
        self.states[id as usize].flags = 0;
    }

    /// Releases a propagator without letting its own narrowings wake it.
    #[inline]
    pub fn release_at_fixpoint(&mut self, id: u32, domains: &Domains) {
        if !self.states[id as usize].repeats_a_variable {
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

    pub fn is_idle(&self) -> bool {
        self.queues.iter().all(VecDeque::is_empty)
    }

    /// The propagators on a variable that are not entailed, each with its number of failures.
    pub fn active_on(&self, var: Var) -> impl Iterator<Item = (usize, u32)> + '_ {
        let ids =
            self.subscribers.get(var.index()).into_iter().flatten().map(|entry| entry.propagator as usize);
        ids.filter(|&id| self.states[id].flags & ENTAILED == 0).map(|id| (id, self.states[id].failures))
    }
}
