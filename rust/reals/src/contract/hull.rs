//! Hull consistency (HC4), and its exchange with the kernel.
//!
//! After Benhamou, Goualard, Granvilliers and Puget, "Revising Hull and Box Consistency", 1999.

use std::collections::VecDeque;

use secateur_interval::{Interval, Quick};

use super::{Pruner, gain};
use crate::constraint::Constraint;
use crate::expression::Regularity;
use crate::system::System;

/// A side that loses this share of its width wakes the constraints on it.
const GAIN_TO_WAKE: f64 = 0.1;
/// Convergence can be slow, so one propagation revises each constraint this often on average at most.
const MOST_REVISIONS: usize = 30;

pub(super) struct Agenda {
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    needs_kernel: bool,
    /// Whether each constraint revised held on its whole box, with no discrete part to consider.
    pub found_all_entailed: bool,
    /// Whether some constraint had no bound.
    pub found_unbounded: bool,
}

impl Agenda {
    pub fn new(constraints: usize) -> Self {
        Self {
            queue: VecDeque::new(),
            is_queued: vec![false; constraints],
            needs_kernel: false,
            found_all_entailed: false,
            found_unbounded: false,
        }
    }

    #[inline]
    fn add(&mut self, constraint: u32) {
        if !std::mem::replace(&mut self.is_queued[constraint as usize], true) {
            self.queue.push_back(constraint);
        }
    }

    #[inline]
    fn wake(&mut self, system: &System, slot: usize) {
        system.watchers[slot].iter().for_each(|&constraint| self.add(constraint));
        self.needs_kernel |= system.is_integer[slot];
    }

    fn clear(&mut self) {
        self.queue.drain(..).for_each(|constraint| self.is_queued[constraint as usize] = false);
    }
}

impl Pruner<'_> {
    /// Revises every constraint, and again whenever one of its sides shrinks enough.
    pub fn propagate(&mut self, sides: &mut [Interval]) -> bool {
        (0..self.system.constraints.len() as u32).for_each(|constraint| self.agenda.add(constraint));
        (self.agenda.needs_kernel, self.agenda.found_all_entailed) = (true, self.kernel.is_none());
        self.agenda.found_unbounded = false;
        self.run_agenda(sides, true)
    }

    /// Follows up on the sides that have shrunk enough since `before`.
    pub(super) fn propagate_changes(&mut self, before: &[Interval], sides: &mut [Interval]) -> bool {
        for (slot, (&before, &after)) in before.iter().zip(&*sides).enumerate() {
            if gain(before, after) > GAIN_TO_WAKE || (self.system.is_integer[slot] && before != after) {
                self.agenda.wake(self.system, slot);
            }
        }
        self.run_agenda(sides, true)
    }

    /// Follows up on one side, leaving the kernel out.
    pub(super) fn propagate_from(&mut self, slot: usize, sides: &mut [Interval]) -> bool {
        self.agenda.wake(self.system, slot);
        self.run_agenda(sides, false)
    }

    fn run_agenda(&mut self, sides: &mut [Interval], with_kernel: bool) -> bool {
        let system = self.system;
        let mut revisions_left = MOST_REVISIONS * (system.constraints.len() + 1);
        let is_alive = loop {
            if let Some(kernel) = self.kernel.as_mut().filter(|_| with_kernel && self.agenda.needs_kernel)
                && (self.agenda.queue.is_empty()
                    || revisions_left.is_multiple_of(system.constraints.len() + 1))
            {
                _ = self.clock.spend(50 * sides.len());
                if !kernel.contract(sides, |slot| self.agenda.wake(system, slot)) {
                    break false;
                }
                self.agenda.needs_kernel = false;
            }
            let Some(index) = self.agenda.queue.pop_front() else { break true };
            let constraint = &system.constraints[index as usize];
            // Without repeats one revision reaches a fixpoint, so the constraint need not wake itself.
            let may_wake_itself = constraint.function.has_repeats || constraint.flag.is_some();
            self.agenda.is_queued[index as usize] = !may_wake_itself;
            let is_alive = self.revise(constraint, sides);
            self.agenda.is_queued[index as usize] &= may_wake_itself;
            revisions_left -= 1;
            if !is_alive || revisions_left == 0 || self.clock.spend(3 * constraint.function.size()).is_err() {
                self.agenda.found_all_entailed &= self.agenda.queue.is_empty();
                break is_alive;
            }
        };
        self.agenda.clear();
        is_alive
    }

    /// For a box so large that some constraint has no bound on it.
    pub(super) fn contract_far_out(&mut self, sides: &mut [Interval], has_overflowed: &mut bool) -> bool {
        let system = self.system;
        for constraint in &system.constraints {
            let function = constraint.nested.as_ref().unwrap_or(&constraint.function);
            let Some(relation) =
                constraint.enforced(sides).filter(|_| self.clock.spend(function.size()).is_ok())
            else {
                continue;
            };
            let value = self.over_box.evaluate::<Quick>(function, sides);
            *has_overflowed |= relation.negated().allows(value) && self.over_box.has_overflowed(function);
            if constraint.nested.is_some() && self.over_box.regularity(function) != Regularity::Partial {
                let is_alive = self.over_box.narrow(function, relation.range())
                    && (function.slots.iter().zip(self.over_box.narrowed()))
                        .all(|(&slot, &narrowed)| Self::restrict(system, sides, slot as usize, narrowed));
                if !is_alive {
                    return false;
                }
            }
        }
        self.mean_value_forms(sides)
    }

    #[inline]
    fn revise(&mut self, constraint: &Constraint, sides: &mut [Interval]) -> bool {
        let (system, function) = (self.system, &constraint.function);
        let value = self.over_box.evaluate::<Quick>(function, sides);
        let regularity = self.over_box.regularity(function);
        let truth = constraint.relation.truth(value, regularity);
        self.agenda.found_all_entailed &= truth == Some(true);
        self.agenda.found_unbounded |= !value.is_bounded();
        let target = match (constraint.requirement(sides), truth) {
            (Some(required), Some(holds)) => return required == holds,
            (Some(true), None) => constraint.relation.range(),
            // A comparison is also false where it is undefined.
            (Some(false), None) if regularity != Regularity::Partial => constraint.relation.negated().range(),
            (None, Some(holds)) => {
                if let Some(flag) = constraint.flag {
                    sides[flag as usize] = if holds { Interval::ONE } else { Interval::ZERO };
                    self.agenda.wake(system, flag as usize);
                }
                return true;
            }
            (_, None) => return true,
        };
        if !self.over_box.narrow(function, target) {
            return false;
        }
        for (&slot, &narrowed) in function.slots.iter().zip(self.over_box.narrowed()) {
            let (slot, before) = (slot as usize, sides[slot as usize]);
            if before.is_within(narrowed) {
                continue;
            }
            if !Self::restrict(system, sides, slot, narrowed) {
                return false;
            }
            if sides[slot].width() < (1.0 - GAIN_TO_WAKE) * before.width()
                || (!before.is_bounded() && gain(before, sides[slot]) > 0.0)
                || system.is_integer[slot]
            {
                self.agenda.wake(system, slot);
            }
        }
        true
    }
}
