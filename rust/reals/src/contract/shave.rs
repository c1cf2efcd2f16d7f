//! Adaptive shaving (3BCID). One side is cut into slices, and the box becomes the hull of what hull
//! consistency leaves of them. Sides are tried by falling smear, until several in a row gain little.
//!
//! After Trombettoni and Chabert, "Constructive Interval Disjunction", 2007, and Neveu, Trombettoni and Araya,
//! "Adaptive constructive interval disjunction: algorithms and experiments", 2015.

use secateur_interval::Interval;

use super::{Pruner, gain};

const SLICES: u32 = 6;
/// A side pays if its shaving takes this share off the sides, summed over them.
const GAIN_THAT_PAYS: f64 = 0.1;
/// So many sides in a row may fail to pay.
const PATIENCE: u32 = 2;
const MOST_PASSES: usize = 4;

impl Pruner<'_> {
    pub(super) fn shave(&mut self, sides: &mut [Interval]) -> bool {
        let mut smears = Vec::new();
        self.smears(sides, &mut smears);
        let mut order = self.system.reals.clone();
        order.retain(|&slot| smears[slot] > 0.0);
        order.sort_by(|&a, &b| smears[b].total_cmp(&smears[a]));
        let mut before = self.copy(sides);
        let (mut misses, mut is_alive) = (0, true);
        for &slot in order.iter().cycle().take(MOST_PASSES * order.len()) {
            if !is_alive || misses == PATIENCE || self.clock.spend(sides.len()).is_err() {
                break;
            }
            if sides[slot].is_bounded() && sides[slot].width() > self.eps {
                before.copy_from_slice(sides);
                is_alive = self.shave_side(slot, &before, sides);
                let total: f64 =
                    before.iter().zip(&*sides).map(|(&before, &after)| gain(before, after)).sum();
                misses = if total < GAIN_THAT_PAYS { misses + 1 } else { 0 };
            }
        }
        self.recycle(before);
        is_alive
    }

    fn shave_side(&mut self, slot: usize, whole: &[Interval], hull: &mut [Interval]) -> bool {
        let side = whole[slot];
        let cut = |index: u32| match index {
            SLICES => side.hi(),
            _ => (side.lo()
                + (side.hi() / f64::from(SLICES) - side.lo() / f64::from(SLICES)) * f64::from(index))
            .min(side.hi()),
        };
        let mut slice = self.copy(whole);
        hull.fill(Interval::EMPTY);
        let mut survives = |first: u32, end: u32| {
            slice.copy_from_slice(whole);
            slice[slot] = Interval::new(cut(first), cut(end));
            let survives = self.propagate_from(slot, &mut slice);
            if survives {
                hull.iter_mut().zip(&slice).for_each(|(side, &kept)| *side = side.hull(kept));
            }
            survives
        };
        let first = (0..SLICES).find(|&index| survives(index, index + 1));
        if let Some(first) = first
            && let Some(last) = (first + 1..SLICES).rfind(|&index| survives(index, index + 1))
            && first + 1 < last
        {
            survives(first + 1, last);
        }
        self.recycle(slice);
        first.is_some()
    }
}
