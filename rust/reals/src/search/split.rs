//! Where a box is cut.

use secateur_interval::Interval;

use crate::cells::State;
use crate::constraint::Relation;
use crate::contract::{Pruner, centre};
use crate::system::System;

/// How the real variable to split is chosen. Integers go first, the one with the fewest values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    Largest,
    RoundRobin,
    /// The one that blurs the constraints most.
    Smear,
}

/// Roots are often round numbers, and one on a cut is found twice.
const OFF_CENTRE: f64 = 0.49;
/// Smear splitting is overruled at every so many levels, so that no side stays wide for good.
const LARGEST_EVERY: u32 = 16;

/// Two sides that cover the one in `slot`.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub slot: usize,
    pub halves: [Interval; 2],
}

impl Cut {
    /// The state of either half.
    pub fn state(&self, system: &System, parent: State) -> State {
        let depth = parent.depth.saturating_add(u32::from(!system.is_integer[self.slot]));
        State { depth, is_inner: parent.is_inner, ..State::default() }
    }
}

pub(super) struct Splitter {
    rule: Split,
    eps: f64,
    /// The reals that count, with the dependent ones last.
    reals: Vec<usize>,
    independent: usize,
    definitions: Vec<Option<usize>>,
    smears: Vec<f64>,
}

/// For each slot, the equation that gives it explicitly, if any, without a cycle. Contraction narrows such a
/// variable as the others are split, so splitting it too would only multiply the boxes.
fn definitions(system: &System, is_counted: impl Fn(usize) -> bool) -> Vec<Option<usize>> {
    let (mut definitions, mut is_read) = (vec![None; system.domain.len()], vec![false; system.domain.len()]);
    for (index, constraint) in system.constraints.iter().enumerate() {
        let function = &constraint.function;
        if constraint.relation == Relation::Eq
            && constraint.flag.is_none()
            && function
                .slots
                .iter()
                .all(|&slot| !system.is_free_real(slot as usize) || is_counted(slot as usize))
            && let Some(&slot) = function.explicit_slots().iter().rfind(|&&slot| !is_read[slot as usize])
        {
            definitions[slot as usize] = Some(index);
            function.slots.iter().for_each(|&slot| is_read[slot as usize] = true);
        }
    }
    definitions
}

fn has_room(side: Interval) -> bool {
    side.lo().next_up() < side.hi()
}

/// The variable that does most to keep a dependent one wide, unless the variables are not to blame.
fn widening_input(pruner: &mut Pruner, equation: usize, output: usize, sides: &[Interval]) -> Option<usize> {
    let system = pruner.system;
    let function = &system.constraints[equation].function;
    pruner.smooth_range(function, sides)?;
    let (mut own, mut others, mut worst) = (0.0, 0.0, (0.0, None));
    for (&slot, slope) in function.slots.iter().zip(pruner.over_box.slopes(function, None)) {
        let (slot, smear) = (slot as usize, slope.magnitude() * sides[slot as usize].width());
        if slot == output {
            own = smear;
        } else if system.is_free_real(slot) && has_room(sides[slot]) {
            others += smear;
            worst = if smear > worst.0 { (smear, Some(slot)) } else { worst };
        }
    }
    worst.1.filter(|_| others.is_finite() && others > 0.9 * own)
}

impl Splitter {
    /// `counted` is ascending.
    pub fn new(system: &System, rule: Split, eps: f64, counted: &[usize]) -> Self {
        let is_counted = |slot: usize| counted.binary_search(&slot).is_ok();
        let mut reals: Vec<usize> = system.reals.iter().copied().filter(|&slot| is_counted(slot)).collect();
        let definitions = definitions(system, |slot| rule != Split::Smear && is_counted(slot));
        reals.sort_by_key(|&slot| definitions[slot].is_some());
        let independent = reals.partition_point(|&slot| definitions[slot].is_none());
        Self { rule, eps, reals, independent, definitions, smears: Vec::new() }
    }

    /// The width above which a slab is worth cutting off a side.
    pub fn least_slab(&self, side: Interval) -> f64 {
        side.width().min(f64::MAX) * if side.width() <= 2.0 * self.eps { 0.01 } else { 0.1 }
    }

    /// One more cut for a narrow box that fills over half of a cube of side `eps`. Such boxes make up
    /// most of a boundary's volume.
    pub fn cut_bulky(&self, sides: &[Interval]) -> Option<Cut> {
        let share: f64 = self.reals.iter().map(|&slot| sides[slot].width() / self.eps).product();
        let slot =
            self.reals.iter().copied().max_by(|&a, &b| sides[a].width().total_cmp(&sides[b].width()))?;
        let (side, at) = (sides[slot], sides[slot].mid());
        (share > 0.5 && side.width() <= self.eps && side.lo() < at && at < side.hi())
            .then(|| Cut { slot, halves: [Interval::new(side.lo(), at), Interval::new(at, side.hi())] })
    }

    pub fn cut_integer(sides: &[Interval], slots: impl Iterator<Item = usize>) -> Option<Cut> {
        let open = slots.filter(|&slot| !sides[slot].is_point());
        let slot = open.min_by(|&a, &b| sides[a].width().total_cmp(&sides[b].width()))?;
        let side = sides[slot];
        let last = side.mid().floor().min(side.hi() - 1.0);
        Some(Cut { slot, halves: [Interval::new(side.lo(), last), Interval::new(last + 1.0, side.hi())] })
    }

    /// `None` for a box that is narrow enough, or has no float left to cut at.
    pub fn cut(&mut self, pruner: &mut Pruner, sides: &[Interval], state: State) -> Option<Cut> {
        if let Some(cut) = Self::cut_integer(sides, pruner.system.integers.iter().copied()) {
            return Some(cut);
        }
        let is_open = |slot: &usize| {
            let side = sides[*slot];
            side.width() >= self.eps && side.width_up() > self.eps && has_room(side)
        };
        let largest = |slots: &[usize]| {
            let widest = slots.iter().copied().filter(is_open);
            widest.reduce(|best, slot| if sides[slot].width() > sides[best].width() { slot } else { best })
        };
        let (independent, dependent) = self.reals.split_at(self.independent);
        let widest = largest(independent).or_else(|| largest(dependent)).filter(|_| !state.has_overflowed)?;
        let preferred = match self.rule {
            _ if self.definitions[widest].is_some() => {
                widening_input(pruner, self.definitions[widest]?, widest, sides)
            }
            Split::RoundRobin => {
                let turn = state.depth as usize % independent.len().max(1);
                independent[turn..].iter().chain(independent).copied().find(is_open)
            }
            Split::Smear
                if sides[widest].is_bounded() && state.depth % LARGEST_EVERY != LARGEST_EVERY - 1 =>
            {
                pruner.smears(sides, &mut self.smears);
                let open =
                    independent.iter().copied().filter(|slot| is_open(slot) && self.smears[*slot] > 0.0);
                open.max_by(|&a, &b| self.smears[a].total_cmp(&self.smears[b]))
            }
            _ => None,
        };
        let slot = preferred.unwrap_or(widest);
        let side = sides[slot];
        let is_off_centre = self.rule == Split::Smear && side.width().is_finite();
        let at = if is_off_centre { side.lo() + OFF_CENTRE * side.width() } else { centre(side) };
        let at = at.clamp(side.lo().next_up(), side.hi().next_down());
        let (lower, upper) = (Interval::new(side.lo(), at), Interval::new(at, side.hi()));
        // The half nearer to the origin comes first, so that a dive does not run off to infinity.
        let halves = if !lower.is_bounded() && upper.is_bounded() { [upper, lower] } else { [lower, upper] };
        Some(Cut { slot, halves })
    }
}
