//! Contractors for one constraint that repeats a variable, where hull consistency is weak.

use secateur_interval::{Interval, Quick};

use super::{Pruner, centre};
use crate::constraint::{Constraint, Relation};
use crate::expression::{Function, Regularity};

/// Box consistency finds a bound to within this share of the side.
const BOUND_PRECISION: f64 = 1.0 / 32.0;

impl Pruner<'_> {
    pub(super) fn mean_value_forms(&mut self, sides: &mut [Interval]) -> bool {
        self.for_each_repeating(sides, Self::mean_value)
    }

    pub(super) fn box_consistency(&mut self, sides: &mut [Interval]) -> bool {
        self.for_each_repeating(sides, |this, function, relation, sides| {
            function.slots.iter().all(|&slot| this.tighten_ends(function, relation, slot as usize, sides))
        })
    }

    fn for_each_repeating(
        &mut self,
        sides: &mut [Interval],
        contract: impl Fn(&mut Self, &Function, Relation, &mut [Interval]) -> bool,
    ) -> bool {
        let mut repeating =
            self.system.constraints.iter().filter(|constraint| constraint.function.has_repeats);
        repeating.all(|constraint| {
            let relation = constraint.enforced(sides).filter(|_| self.clock.spend(1).is_ok());
            relation.is_none_or(|relation| contract(self, &constraint.function, relation, sides))
        })
    }

    /// Narrows by `f(x) = f(c) + sum of slope * (x - c)`, whose excess shrinks with the square of the width.
    fn mean_value(&mut self, function: &Function, relation: Relation, sides: &mut [Interval]) -> bool {
        if self.smooth_range(function, sides).is_none_or(|range| !relation.negated().allows(range)) {
            return true;
        }
        for &slot in &function.slots {
            self.point[slot as usize] = Interval::point(centre(sides[slot as usize]));
        }
        let mut rest = relation.range() - self.at_point.evaluate::<Quick>(function, &self.point);
        let slopes = self.over_box.slopes(function, Some(&self.at_point));
        if rest.is_empty() || slopes.iter().any(|slope| slope.is_empty()) {
            return true;
        }
        self.partial_sums.clear();
        for (&slot, &slope) in function.slots.iter().zip(slopes) {
            self.partial_sums.push(rest);
            rest = rest - slope * (sides[slot as usize] - self.point[slot as usize]);
        }
        let mut after = Interval::ZERO;
        rest.contains(0.0)
            && function.slots.iter().zip(slopes).zip(&self.partial_sums).rev().all(
                |((&slot, &slope), &before)| {
                    let (slot, middle) = (slot as usize, self.point[slot as usize]);
                    let offset = (sides[slot] - middle).mul_rev(slope, before - after);
                    after += slope * offset;
                    Self::restrict(self.system, sides, slot, middle + offset)
                },
            )
    }

    /// Moves both ends of one side inward, past the slices that evaluation or the mean-value form refutes.
    fn tighten_ends(
        &mut self,
        function: &Function,
        relation: Relation,
        slot: usize,
        sides: &mut [Interval],
    ) -> bool {
        let side = sides[slot];
        if !side.is_bounded() || side.width() <= self.eps || self.smooth_range(function, sides).is_none() {
            return true;
        }
        let mut first_kept = |side: Interval, from_below: bool| {
            let mut slices = vec![side];
            let mut trial = self.copy(sides);
            let found = loop {
                let Some(slice) = slices.pop() else { break Interval::EMPTY };
                trial.copy_from_slice(sides);
                trial[slot] = slice;
                if !relation.allows(self.over_box.evaluate::<Quick>(function, &trial))
                    || !self.mean_value(function, relation, &mut trial)
                {
                    continue;
                }
                let (kept, middle) = (trial[slot], trial[slot].mid());
                if kept.width() <= BOUND_PRECISION * side.width()
                    || middle == kept.lo()
                    || middle == kept.hi()
                {
                    break kept;
                }
                let (lower, upper) = (Interval::new(kept.lo(), middle), Interval::new(middle, kept.hi()));
                slices.extend(if from_below { [upper, lower] } else { [lower, upper] });
            };
            self.recycle(trial);
            found
        };
        let kept = Interval::new(first_kept(side, true).lo(), first_kept(side, false).hi());
        Self::restrict(self.system, sides, slot, kept)
    }

    /// Narrows a box to the points that may break an unconditional constraint. Returns false if none does.
    pub fn keep_violations(&mut self, constraint: &Constraint, sides: &mut [Interval]) -> bool {
        let (function, violation) = (&constraint.function, constraint.relation.negated());
        let value = self.over_box.evaluate::<Quick>(function, sides);
        if self.over_box.regularity(function) == Regularity::Partial {
            return true;
        }
        if !violation.allows(value) || !self.over_box.narrow(function, violation.range()) {
            return false;
        }
        for (&slot, &narrowed) in function.slots.iter().zip(self.over_box.narrowed()) {
            sides[slot as usize] = narrowed;
        }
        !(self.enabled.slope && function.has_repeats) || self.mean_value(function, violation, sides)
    }
}
