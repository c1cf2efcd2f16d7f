//! Pavings: boxes proved to lie in the solution set, and narrow boxes along its boundary.
//!
//! The search goes level by level, so a stopped paving is evenly fine. A level is a list of batches,
//! whose results are joined in order, so the boxes come in the same order on any number of threads.
//!
//! It is SIVIA: Jaulin and Walter, "Set inversion via interval analysis for nonlinear bounded-error estimation",
//! 1993.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use secateur_interval::{Interval, Quick, Rounding, Tight};

use super::split::Splitter;
use super::threads::{Shared, in_parallel};
use super::{Boxes, Budget, Ending, MOST_SIDES, Problem, Split, Tally};
use crate::cells::State;
use crate::contract::Pruner;
use crate::proof::{Given, Prover};
use crate::{Cells, Contractors, Error};

/// The most cells in a batch.
const BATCH: usize = 256;
/// A level with fewer batches is not worth starting threads for.
const BATCHES_FOR_THREADS: usize = 4;

/// Each list of boxes is in parts, to spare a copy.
#[derive(Debug, Default)]
pub struct Paving {
    pub inner: Vec<Boxes>,
    pub boundary: Vec<Boxes>,
}

#[derive(Default)]
struct Yield {
    inner: Boxes,
    boundary: Boxes,
    next: Vec<Cells>,
    tally: Tally,
}

impl Yield {
    fn defer(&mut self, sides: &[Interval], state: State) {
        if self.next.last().is_none_or(|batch| batch.len() == BATCH) {
            self.next.push(Cells::new(sides.len()));
        }
        self.next.last_mut().into_iter().for_each(|batch| batch.push(sides, state));
    }
}

struct Paver<'a> {
    pruner: Pruner<'a>,
    prover: Prover<'a>,
    splitter: Splitter,
    /// Working boxes: the cell, its points that may break some constraint, and those for one constraint.
    boxes: [Vec<Interval>; 3],
}

impl<'a> Paver<'a> {
    fn new(problem: &'a Problem, budget: &Budget) -> Result<Self, Error> {
        let (system, options) = (&problem.system, &problem.options);
        let contractors =
            options.contractors.unwrap_or(Contractors { slope: true, ..Contractors::default() });
        Ok(Self {
            pruner: Pruner::new(system, contractors, options.eps, &budget.stop)?,
            prover: Prover::new(system),
            splitter: Splitter::new(
                system,
                options.split.unwrap_or(Split::Largest),
                options.eps,
                &problem.counted,
            ),
            boxes: std::array::from_fn(|_| system.domain.clone()),
        })
    }

    /// Narrows `boxes[1]` to the part of the cell that may hold a point that is no solution. False if none does.
    fn find_doubt(&mut self, state: State) -> bool {
        let system = self.pruner.system;
        let [sides, doubt, trial] = &mut self.boxes;
        doubt.copy_from_slice(sides);
        if system.discrete.is_some() {
            return self.prover.decide::<Quick>(sides, Given::Nothing) != Some(true);
        }
        let mut has_doubt = false;
        for constraint in system.constraints.iter().filter(|_| !state.is_inner) {
            trial.copy_from_slice(sides);
            if self.pruner.clock.spend(sides.len()).is_err() || self.pruner.keep_violations(constraint, trial)
            {
                doubt
                    .iter_mut()
                    .zip(&*trial)
                    .for_each(|(side, &kept)| *side = if has_doubt { side.hull(kept) } else { kept });
                has_doubt = true;
            }
        }
        has_doubt
    }

    fn pave(&mut self, cell: &[Interval], mut state: State, out: &mut Yield) {
        let system = self.pruner.system;
        let count = system.variable_count();
        self.boxes[0].copy_from_slice(cell);
        if !out.tally.count(self.pruner.contract(&mut self.boxes[0], &mut state)) {
            return;
        }
        if !self.find_doubt(state) {
            return out.inner.push(&self.boxes[0][..count]);
        }
        let [sides, doubt, _] = &mut self.boxes;
        for &slot in &system.reals {
            // One float of room keeps the faces of the inner boxes off the doubtful points.
            let (side, kept) = (sides[slot], doubt[slot].widened());
            // A thin slab would cost a box and gain little, unless the cell is about to be final.
            let least = self.splitter.least_slab(side);
            for slab in [Interval::new(side.lo(), kept.lo()), Interval::new(kept.hi(), side.hi())] {
                if slab.width() > least {
                    let rest = sides[slot];
                    sides[slot] = slab;
                    out.inner.push(&sides[..count]);
                    let is_lower = slab.lo() == side.lo();
                    sides[slot] = if is_lower {
                        Interval::new(slab.hi(), rest.hi())
                    } else {
                        Interval::new(rest.lo(), slab.lo())
                    };
                }
            }
        }
        let Some(cut) =
            self.splitter.cut(&mut self.pruner, sides, state).or_else(|| self.splitter.cut_bulky(sides))
        else {
            return out.boundary.push(&sides[..count]);
        };
        for half in cut.halves {
            sides[cut.slot] = half;
            out.defer(sides, cut.state(system, state));
        }
    }
}

impl Problem {
    /// Paves the cells to the end, or as far as the budget goes, and returns the cells left, in parts.
    /// `progress` is told the number of boxes after each level.
    pub fn pave(
        &self,
        cells: &Cells,
        budget: &Budget,
        progress: &dyn Fn(usize),
    ) -> Result<(Paving, Vec<Cells>, Tally), Error> {
        let mut start = Yield::default();
        (0..cells.len()).map(|index| cells.get(index)).for_each(|(sides, state)| start.defer(sides, state));
        let (mut level, mut paving, mut tally) = (start.next, Paving::default(), Tally::default());
        let (boxes, spare_pavers) = (AtomicUsize::new(cells.len()), Shared::new(Vec::new()));
        while !level.is_empty() && tally.ending == Ending::Complete {
            let workers = if level.len() < BATCHES_FOR_THREADS { 1 } else { budget.workers.min(level.len()) };
            let batches = Shared::new(level.into_iter().enumerate());
            let shares = in_parallel(workers, || -> Result<_, Error> {
                let spare = spare_pavers.lock().pop();
                let mut paver = spare.map_or_else(|| Paver::new(self, budget), Ok)?;
                let mut yields = Vec::new();
                while let Some((position, batch)) = { batches.lock().next() } {
                    let is_paused = (position > 0 || tally.nodes > 0) && budget.is_paused();
                    yields.push((position, self.pave_batch(&mut paver, batch, budget, &boxes, is_paused)));
                }
                spare_pavers.lock().push(paver);
                Ok(yields)
            });
            let mut yields = Vec::new();
            for share in shares {
                match share {
                    Err(Error::Stopped) => tally.ending = tally.ending.max(Ending::Time),
                    share => yields.extend(share?),
                }
            }
            yields.sort_unstable_by_key(|entry| entry.0);
            level = batches.into_inner().map(|entry| entry.1).collect();
            for (_, out) in yields {
                paving.inner.push(out.inner);
                paving.boundary.push(out.boundary);
                tally.add(out.tally);
                for batch in out.next {
                    match level.last_mut() {
                        Some(last) if last.len() + batch.len() <= BATCH => last.append(batch),
                        _ => level.push(batch),
                    }
                }
            }
            progress(boxes.load(Relaxed));
        }
        if level.iter().all(Cells::is_empty) {
            tally.ending = Ending::Complete;
        }
        Ok((paving, level, tally))
    }

    /// `boxes` counts the results and the pending cells together.
    fn pave_batch(
        &self,
        paver: &mut Paver,
        batch: Cells,
        budget: &Budget,
        boxes: &AtomicUsize,
        is_paused: bool,
    ) -> Yield {
        let mut out = Yield::default();
        out.tally.ending = match boxes.load(Relaxed) {
            count if count >= budget.boxes => Ending::Boxes,
            count if count * batch.stride() >= MOST_SIDES => Ending::Memory,
            _ if is_paused || paver.pruner.clock.spend(0).is_err() => Ending::Time,
            _ => Ending::Complete,
        };
        if out.tally.ending != Ending::Complete {
            out.next.push(batch);
            return out;
        }
        for (sides, state) in (0..batch.len()).map(|index| batch.get(index)) {
            if paver.pruner.clock.spend(50 + sides.len()).is_err() {
                out.defer(sides, state);
                out.tally.ending = Ending::Time;
            } else {
                paver.pave(sides, state, &mut out);
            }
        }
        let made = out.inner.len + out.boundary.len + out.next.iter().map(Cells::len).sum::<usize>();
        boxes.fetch_add(made.wrapping_sub(batch.len()), Relaxed);
        out
    }
}

/// Encloses the total volume of boxes, whatever their order: the sum is exact until its last steps.
/// Each box is given as the bounds of its sides, and whether each side counts its integers instead.
pub fn volume(boxes: impl Iterator<Item = impl Iterator<Item = ([f64; 2], bool)>>) -> Interval {
    // For the lower and the upper bound, the sum of the mantissas that go with each exponent.
    let mut bins = vec![[0u128; 2]; 2048];
    for sides in boxes {
        let mut product = [1.0; 2];
        for ([lo, hi], is_integer) in sides {
            let hi = if is_integer { Tight::add_up(hi, 1.0) } else { hi };
            product = [
                Quick::mul_down(product[0], Quick::add_down(hi, -lo)),
                Quick::mul_up(product[1], Quick::add_up(hi, -lo)),
            ];
        }
        for (end, bits) in product.map(|bound| bound.abs().to_bits()).into_iter().enumerate() {
            let exponent = (bits >> 52) as usize;
            bins[exponent.max(1)][end] += u128::from(bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52);
        }
    }
    let total = |end: usize| {
        let used = (1..2047).filter(|&exponent| bins[exponent][end] > 0);
        used.fold(Interval::ZERO, |sum, exponent| {
            let mantissas = Interval::from_integer(bins[exponent][end] as i128) * f64::EPSILON;
            sum.plus::<Tight>(mantissas * f64::from_bits((exponent as u64) << 52))
        })
    };
    Interval::new(total(0).lo(), if bins[2047][1] > 0 { f64::INFINITY } else { total(1).hi() })
}
