//! Contractors: each shrinks a box, perhaps to nothing, without dropping a solution.
//! They return false once the box is empty. When the clock runs out they leave the box as it then is.

mod hull;
pub(crate) mod matrix;
mod newton;
mod relaxation;
mod shave;
mod simplex;
mod slope;

use secateur_base::Stop;
use secateur_interval::{Interval, Quick};

use crate::Error;
use crate::cells::State;
use crate::discrete::Kernel;
use crate::expression::{Evaluator, Function, Regularity};
use crate::system::System;
use secateur_base::Pacer;

/// Another round follows one that took this share off some side.
const GAIN_FOR_ANOTHER_ROUND: f64 = 0.3;
const MOST_ROUNDS: u32 = 40;

/// Which contractors run after hull consistency, which always does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Contractors {
    /// The mean-value form of each constraint that repeats a variable.
    pub slope: bool,
    /// Box consistency on each such constraint.
    pub boxes: bool,
    pub shave: bool,
    /// Interval Newton, where there are as many equations as reals.
    pub newton: bool,
    /// A linear relaxation.
    pub linear: bool,
}

/// The share of a side's width that is gone. Bounding an unbounded side counts as all of it.
#[inline]
pub(crate) fn gain(before: Interval, after: Interval) -> f64 {
    let width = before.width();
    if width == f64::INFINITY {
        let is_bounded_anew = after.lo().is_finite() != before.lo().is_finite() || after.width() < width;
        f64::from(u8::from(is_bounded_anew || after.hi().is_finite() != before.hi().is_finite()))
    } else if width > 0.0 {
        1.0 - after.width() / width
    } else {
        0.0
    }
}

/// A finite point inside a side, nearer to its finite end than to an infinite one.
#[inline]
pub(crate) fn centre(side: Interval) -> f64 {
    let beyond = |bound: f64| match bound {
        ..0.0 => 0.0,
        ..1.0 => 2.0,
        _ => (2.0 * bound * bound).min(f64::MAX),
    };
    match (side.lo().is_finite(), side.hi().is_finite()) {
        (true, false) => beyond(side.lo()),
        (false, true) => -beyond(-side.hi()),
        _ => side.mid(),
    }
}

/// One thread's contractors and their working memory.
pub(crate) struct Pruner<'a> {
    pub system: &'a System,
    pub clock: Pacer,
    pub over_box: Evaluator,
    pub at_point: Evaluator,
    enabled: Contractors,
    /// Sides this narrow need no more work.
    eps: f64,
    kernel: Option<Kernel>,
    agenda: hull::Agenda,
    /// The centre or corner that slopes start from.
    point: Vec<Interval>,
    partial_sums: Vec<Interval>,
    newton: newton::Memory,
    simplex: simplex::Simplex,
    /// Where the last linear relaxation had its least objective; empty if there was none.
    pub relaxed_optimum: Vec<f64>,
    spare_boxes: Vec<Vec<Interval>>,
}

impl Drop for Pruner<'_> {
    fn drop(&mut self) {
        if let Some((discrete, kernel)) = self.system.discrete.as_ref().zip(self.kernel.take()) {
            discrete.give_back(kernel);
        }
    }
}

impl<'a> Pruner<'a> {
    pub fn new(system: &'a System, enabled: Contractors, eps: f64, stop: &Stop) -> Result<Self, Error> {
        Ok(Self {
            system,
            clock: stop.clone().into(),
            over_box: system.evaluator(),
            at_point: system.evaluator(),
            enabled,
            eps,
            kernel: system.discrete.as_ref().map(|discrete| discrete.kernel(stop)).transpose()?,
            agenda: hull::Agenda::new(system.constraints.len()),
            point: system.domain.clone(),
            partial_sums: Vec::new(),
            newton: newton::Memory::default(),
            simplex: simplex::Simplex::default(),
            relaxed_optimum: Vec::new(),
            spare_boxes: Vec::new(),
        })
    }

    /// A copy of a box, to be handed to `recycle`.
    pub fn copy(&mut self, sides: &[Interval]) -> Vec<Interval> {
        let mut copy = self.spare_boxes.pop().unwrap_or_default();
        copy.clear();
        copy.extend_from_slice(sides);
        copy
    }

    pub fn recycle(&mut self, copy: Vec<Interval>) {
        self.spare_boxes.push(copy);
    }

    /// Runs every enabled contractor, for as long as that pays.
    pub fn contract(&mut self, sides: &mut [Interval], state: &mut State) -> bool {
        (state.is_contracted, state.has_converged, state.has_overflowed) = (true, false, false);
        self.relaxed_optimum.clear();
        if state.is_inner {
            return true;
        }
        if !self.propagate(sides) {
            return false;
        }
        state.is_inner = self.agenda.found_all_entailed;
        if state.is_inner {
            return true;
        }
        if self.agenda.found_unbounded && !self.contract_far_out(sides, &mut state.has_overflowed) {
            return false;
        }
        let mut before = self.copy(sides);
        let mut is_alive = true;
        for round in 0..MOST_ROUNDS {
            is_alive = self.round(sides, state, round);
            let gains = before.iter().zip(&*sides).filter(|(before, _)| before.width() > self.eps);
            if !is_alive
                || state.has_converged
                || !gains.into_iter().any(|(&before, &after)| gain(before, after) > GAIN_FOR_ANOTHER_ROUND)
                || self.clock.spend(sides.len()).is_err()
            {
                break;
            }
            is_alive = self.propagate_changes(&before, sides);
            if !is_alive {
                break;
            }
            before.copy_from_slice(sides);
        }
        self.recycle(before);
        is_alive
    }

    fn round(&mut self, sides: &mut [Interval], state: &mut State, round: u32) -> bool {
        let Contractors { slope, boxes, shave, newton, linear } = self.enabled;
        if newton && !self.newton(sides, &mut state.has_converged) {
            return false;
        }
        state.has_converged
            || ((!slope || self.mean_value_forms(sides))
                && (!boxes || self.box_consistency(sides))
                && (!shave || round > 0 || self.shave(sides))
                && (!linear || self.relax(sides, state.depth.wrapping_mul(MOST_ROUNDS).wrapping_add(round))))
    }

    /// Evaluates a function with `over_box`. Returns its range if it is smooth there.
    pub fn smooth_range(&mut self, function: &Function, sides: &[Interval]) -> Option<Interval> {
        _ = self.clock.spend(4 * function.size());
        let range = self.over_box.evaluate::<Quick>(function, sides);
        (self.over_box.regularity(function) == Regularity::Smooth).then_some(range)
    }

    /// Intersects a side, keeping an integer slot whole. Returns false if nothing is left.
    #[inline]
    fn restrict(system: &System, sides: &mut [Interval], slot: usize, allowed: Interval) -> bool {
        let side = sides[slot].intersect(allowed);
        sides[slot] = if system.is_integer[slot] { side.integers() } else { side };
        !sides[slot].is_empty()
    }

    /// How much each slot's width blurs the constraints that are still in doubt: the sum over them
    /// of its share in `|derivative| * width`.
    pub fn smears(&mut self, sides: &[Interval], smears: &mut Vec<f64>) {
        smears.clear();
        smears.resize(sides.len(), 0.0);
        let system = self.system;
        for constraint in &system.constraints {
            let function = &constraint.function;
            let range = self.smooth_range(function, sides);
            if range.is_some_and(|range| constraint.relation.truth(range, Regularity::Smooth).is_some()) {
                continue;
            }
            let slopes = if range.is_some() { self.over_box.slopes(function, None) } else { &[] };
            let is_usable = !slopes.is_empty() && slopes.iter().all(|slope| slope.is_bounded());
            let weight = |(position, &slot): (usize, &u32)| {
                let is_variable = (slot as usize) < system.variable_count();
                let steepness = if is_usable { slopes[position].magnitude().min(1e150) } else { 1.0 };
                if is_variable { steepness * sides[slot as usize].width().min(1e150) } else { 0.0 }
            };
            let total: f64 = function.slots.iter().enumerate().map(weight).sum();
            if total > 0.0 {
                function
                    .slots
                    .iter()
                    .enumerate()
                    .for_each(|entry| smears[*entry.1 as usize] += weight(entry) / total);
            }
        }
    }
}
