//! Tasks on one machine: overload checking, edge finding and detectable precedences, in one direction of time.
//!
//! After Vilím, "Global Constraints in Scheduling", 2007, without not-first and not-last.

use secateur_kernel::{
    Atom, Conflict, Domains, Outcome, Priority, Progress, Propagator, Subscriptions, because,
};

use super::Activity;
use super::theta_tree::{Leaf, ThetaTree};
use crate::globals::all_different_bounds::resort;

/// A task's bounds when the propagator started.
#[derive(Clone, Copy)]
struct Window {
    task: Activity,
    start: i64,
    length: i64,
    deadline: i64,
    latest_start: i64,
    is_active: bool,
    is_member: bool,
}

impl Window {
    fn leaf(&self) -> Leaf {
        let Self { start, length, .. } = *self;
        if self.is_member { Leaf::Member { start, length } } else { Leaf::Candidate { start, length } }
    }

    /// It takes its length, from the given time on.
    fn explain(&self, from: i64, why: &mut Vec<Atom>) {
        why.push(self.task.start.at_least(from));
        if self.length > 1 {
            why.push(self.task.duration.at_least(self.length));
        }
    }
}

pub struct EdgeFinding {
    /// By earliest start. The sum of the durations lies within the range of a variable.
    tasks: Vec<(i64, Activity)>,
    /// Those that may be active, in the same order.
    windows: Vec<Window>,
    orders: [Vec<(i64, usize)>; 2],
    tree: ThetaTree,
}

impl EdgeFinding {
    pub fn new(tasks: impl Iterator<Item = Activity>) -> Self {
        let tasks = tasks.map(|task| (0, task)).collect();
        Self { tasks, windows: Vec::new(), orders: Default::default(), tree: ThetaTree::default() }
    }

    fn read(&mut self, domains: &Domains) {
        self.tasks.iter_mut().for_each(|(start, task)| *start = domains.lb(task.start));
        resort(&mut self.tasks);
        self.windows.clear();
        for &(start, task) in self.tasks.iter().filter(|(_, task)| !domains.is_false(task.active)) {
            let (length, is_active) = (task.length(domains), domains.is_true(task.active));
            let (deadline, latest_start) = (domains.ub(task.end), domains.ub(task.start));
            self.windows.push(Window {
                task,
                start,
                length,
                deadline,
                latest_start,
                is_active,
                is_member: is_active,
            });
        }
    }

    fn sort(&mut self, which: usize, key: impl Fn(&Window) -> Option<i64>) {
        let order = &mut self.orders[which];
        order.clear();
        order.extend(
            self.windows.iter().enumerate().filter_map(|(place, window)| Some((key(window)?, place))),
        );
        resort(order);
    }

    /// The members from a place on run after the start at that place, and each meets the condition.
    fn explain_members(&self, first: usize, condition: impl Fn(&Activity) -> Atom, why: &mut Vec<Atom>) {
        for member in self.windows[first..].iter().filter(|window| window.is_member) {
            member.explain(self.windows[first].start, why);
            why.extend([member.task.active, condition(&member.task)]);
        }
    }

    fn find_edges(&mut self, domains: &mut Domains) -> Result<(), Conflict> {
        self.sort(0, |window| window.is_active.then_some(window.deadline));
        self.tree.reset(self.windows.iter().map(Window::leaf));
        while let Some((deadline, last)) = self.orders[0].pop() {
            if self.tree.end() > deadline {
                let (first, limit) = (self.tree.critical(), self.tree.end() - 1);
                let reason =
                    because(|_, why| self.explain_members(first, |task| task.end.at_most(limit), why));
                return Err(domains.fail(reason));
            }
            while self.tree.end_with_candidate() > deadline {
                let (first, candidate) = self.tree.critical_with_candidate();
                self.place_last(first, self.windows[candidate], domains)?;
                self.tree.set(candidate, Leaf::Empty);
            }
            self.windows[last].is_member = false;
            self.tree.set(last, self.windows[last].leaf());
        }
        Ok(())
    }

    /// If it is active, the candidate ends after all members do.
    fn place_last(&self, first: usize, candidate: Window, domains: &mut Domains) -> Result<(), Conflict> {
        let (task, limit, start) = (candidate.task, self.tree.end_with_candidate() - 1, self.tree.end());
        let explain_edge = |why: &mut Vec<Atom>| {
            candidate.explain(self.windows[first].start, why);
            self.explain_members(first, |member| member.end.at_most(limit), why);
        };
        let explain_start = |last: Atom, why: &mut Vec<Atom>| {
            explain_edge(why);
            self.explain_members(self.tree.critical(), |member| member.end.at_most(limit), why);
            why.push(last);
        };
        if candidate.is_active {
            domains.set_lb(task.start, start, because(|_, why| explain_start(task.active, why)))?;
        } else if candidate.deadline <= limit {
            let reason = because(|_, why| {
                explain_edge(why);
                why.push(task.end.at_most(limit));
            });
            domains.set(!task.active, reason)?;
        } else if candidate.latest_start < start {
            domains.set(!task.active, because(|_, why| explain_start(task.start.at_most(start - 1), why)))?;
        }
        Ok(())
    }

    /// A task follows all those that must start before it can end.
    fn detect_precedences(&mut self, domains: &mut Domains) -> Result<(), Conflict> {
        self.sort(0, |window| window.is_active.then_some(window.start + window.length));
        self.sort(1, |window| window.is_active.then_some(window.latest_start));
        self.tree.reset(self.windows.iter().map(|_| Leaf::Empty));
        let mut added = 0;
        for index in 0..self.orders[0].len() {
            let (end, place) = self.orders[0][index];
            while let Some(&(_, other)) = self.orders[1].get(added).filter(|entry| entry.0 < end) {
                self.set_membership(other, true);
                added += 1;
            }
            let window = self.windows[place];
            if self.tree.end() <= domains.lb(window.task.start) {
                continue;
            }
            if window.is_member {
                self.set_membership(place, false);
            }
            let reason = because(|_, why| {
                window.explain(window.start, why);
                why.push(window.task.active);
                self.explain_members(self.tree.critical(), |member| member.start.at_most(end - 1), why);
            });
            domains.set_lb(window.task.start, self.tree.end(), reason)?;
            if window.is_member {
                self.set_membership(place, true);
            }
        }
        Ok(())
    }

    fn set_membership(&mut self, place: usize, is_member: bool) {
        self.windows[place].is_member = is_member;
        self.tree.set(place, if is_member { self.windows[place].leaf() } else { Leaf::Empty });
    }
}

impl Propagator for EdgeFinding {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.tasks.iter().for_each(|(_, task)| task.subscribe(subscriptions));
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        self.read(domains);
        self.find_edges(domains)?;
        self.detect_precedences(domains).map(|()| Progress::Partial)
    }
}
