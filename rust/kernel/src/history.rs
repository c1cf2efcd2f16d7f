//! Looking back along the trail: when an atom became true, and what the domains were then.

use crate::reason::Cause;
use crate::{Atom, Domains, Relation, Var, View};

/// The place in the trail of whatever was true before its first entry.
pub(crate) const ROOT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Change {
    /// What became true.
    pub atom: Atom,
    /// The bound before, or the value removed.
    pub old: i64,
}

#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub cause: Cause,
    pub level: u32,
    /// The place of the previous change to the same bound.
    pub previous: u32,
}

impl Domains {
    /// The place of the change that first gave `var >= value`, which must be true.
    #[inline]
    pub(crate) fn bound_position(&self, var: Var, value: i64) -> u32 {
        debug_assert!(self.lower[var.slot()] >= value, "{:?} is not true", Atom::at_least(var, value));
        if value <= self.initial[var.slot()] {
            return ROOT;
        }
        let mut position = self.latest[var.slot()];
        while self.trail[position as usize].old >= value {
            position = self.origins[position as usize].previous;
        }
        position
    }

    /// Visits the changes above the root that make a true atom true: none, one, or two for an equality.
    /// Each comes with the weakest value of its own atom that is enough.
    #[inline]
    pub(crate) fn for_each_support(&self, atom: Atom, mut visit: impl FnMut(u32, i64)) {
        let Atom { var, value, .. } = atom;
        let mut report = |position: u32, needed: i64| {
            if position != ROOT && self.origins[position as usize].level > 0 {
                visit(position, needed);
            }
        };
        match atom.relation {
            Relation::AtLeast => report(self.bound_position(var, value), value),
            Relation::Equal => {
                let sides = [(var, value), (-var, -value)]
                    .map(|(var, value)| (self.bound_position(var, value), value));
                let assignment = sides.iter().find_map(|&(position, _)| {
                    match self.origins.get(position as usize)?.cause {
                        Cause::Assignment(position) => Some(position),
                        _ => None,
                    }
                });
                match assignment {
                    Some(position) => report(position, value),
                    None => sides.into_iter().for_each(|(position, needed)| report(position, needed)),
                }
            }
            Relation::NotEqual if value < self.root_lb(var) || value > self.root_ub(var) => {}
            Relation::NotEqual => match self.holes[var.index()].removal(value) {
                Some(position) => report(position, value),
                None if value < self.lb(var) => report(self.bound_position(var, value + 1), value + 1),
                None => report(self.bound_position(-var, 1 - value), 1 - value),
            },
        }
    }

    /// The level on which a true atom became true. Only known while learning.
    pub fn level_of(&self, atom: Atom) -> usize {
        let mut level = 0;
        self.for_each_support(atom, |position, _| level = level.max(self.origins[position as usize].level));
        level as usize
    }

    /// Merges the bound changes at the end of the trail, from `start` on, into one for each bound.
    /// This keeps the memory flat while bounds creep towards each other for a long time.
    pub(crate) fn merge_recent_bounds(&mut self, start: usize) {
        let (mut merged, mut is_merged) = (Vec::new(), vec![false; self.lower.len()]);
        while let Some(&Change { atom, old }) = self.trail[start..].last() {
            let cause = self.origins.last().map(|origin| origin.cause);
            // The bounds of an assignment are part of it: blaming the decisions would be circular.
            let is_given = matches!(cause, Some(Cause::Decision | Cause::Fact | Cause::Assignment(_)));
            if atom.relation != Relation::AtLeast || is_given {
                break;
            }
            if !std::mem::replace(&mut is_merged[atom.var.slot()], true) {
                merged.push((atom.var, atom.value));
            }
            self.lower[atom.var.slot()] = old;
            self.trail.pop();
            if let (Some(origin), Some(latest)) = (self.origins.pop(), self.latest.get_mut(atom.var.slot())) {
                *latest = origin.previous;
            }
        }
        merged.into_iter().for_each(|(var, value)| self.push_bound(var, value, Cause::Decisions));
    }
}

/// The domains as they were just before a narrowing that is being explained.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub(crate) domains: &'a Domains,
    pub(crate) position: u32,
}

impl Past<'_> {
    /// Counts the work of a long explanation, in the units of `Engine::work`.
    #[inline]
    pub fn charge(&self, work: usize) {
        self.domains.explaining.set(self.domains.explaining.get() + work as u64);
    }

    /// The lower bound at the time, and the place of the change that gave it.
    #[inline]
    pub(crate) fn lower(&self, var: Var) -> (i64, u32) {
        let Domains { lower, latest, trail, origins, .. } = self.domains;
        let (mut value, mut position) = (lower[var.slot()], latest[var.slot()]);
        while position != ROOT && position >= self.position {
            value = trail[position as usize].old;
            position = origins[position as usize].previous;
        }
        (value, position)
    }

    #[inline]
    pub fn lb(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        self.lower(view.var).0 + view.offset
    }

    #[inline]
    pub fn ub(&self, view: impl Into<View>) -> i64 {
        -self.lb(-view.into())
    }

    #[inline]
    pub fn root_lb(&self, view: impl Into<View>) -> i64 {
        self.domains.root_lb(view)
    }

    pub fn contains(&self, view: View, value: i64) -> bool {
        let Atom { var, value, .. } = view.equals(value);
        let removal = self.domains.holes[var.index()].removal(value);
        (self.lb(var)..=self.ub(var)).contains(&value)
            && removal.is_none_or(|position| position != ROOT && position >= self.position)
    }

    pub fn is_true(&self, atom: Atom) -> bool {
        match atom.relation {
            Relation::AtLeast => self.lb(atom.var) >= atom.value,
            Relation::Equal => self.lb(atom.var) >= atom.value && self.ub(atom.var) <= atom.value,
            Relation::NotEqual => !self.contains(atom.var.into(), atom.value),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Engine, View};

    #[test]
    fn merged_bounds_follow_from_a_decision_that_was_whole_before_them() {
        let mut engine = Engine::default();
        engine.set_learning(true);
        let [x, y] = [9, 99].map(|hi| View::from(engine.new_var(0, hi)));
        assert!(engine.propagate().is_ok());
        engine.decide(x.equals(5));
        (1..50).for_each(|value| engine.impose(y.at_least(value), [x.equals(5)]));
        engine.domains.merge_recent_bounds(0);
        let because = vec![x.equals(5)];
        assert_eq!(engine.inferences(0), [(y.at_least(49), because.clone()), (y.at_least(1), because)]);
    }
}
