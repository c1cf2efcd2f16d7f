//! Branch and prune down to narrow boxes: all of them, or the first few.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use secateur_base::Stop;
use secateur_interval::Interval;

use super::distinct::{Shadows, hull, touch};
use super::feasible::Finder;
use super::frontier::Frontier;
use super::split::Splitter;
use super::threads::{OnExit, Shared, in_parallel};
use super::verdict::{Verdict, judge};
use super::{Boxes, Budget, Ending, MOST_SIDES, Order, Problem, Tally};
use crate::audit::Audit;
use crate::cells::State;
use crate::contract::{Pruner, centre};
use crate::proof::Prover;
use crate::{Cells, Contractors, Error};

/// A search for all roots goes depth first once its pending cells hold this many intervals.
const MOST_SIDES_FOR_SPREAD: usize = 1 << 19;

/// Narrow boxes. `certified` tells for each whether it is proved to hold exactly one solution.
#[derive(Clone, Debug, Default)]
pub struct Roots {
    pub boxes: Boxes,
    pub certified: Vec<bool>,
}

impl Roots {
    fn push(&mut self, sides: &[Interval], is_certified: bool) {
        self.boxes.push(sides);
        self.certified.push(is_certified);
    }
}

/// One thread's search.
struct Explorer<'a> {
    pruner: Pruner<'a>,
    prover: Prover<'a>,
    audit: Option<Audit<'a>>,
    splitter: Splitter,
    frontier: Frontier,
    halves: [Vec<Interval>; 2],
    tally: Tally,
}

impl<'a> Explorer<'a> {
    fn new(problem: &'a Problem, order: Order, stop: &Stop) -> Result<Self, Error> {
        let (system, eps) = (&problem.system, problem.options.eps);
        let (contractors, split) = problem.method();
        Ok(Self {
            pruner: Pruner::new(system, contractors, eps, stop)?,
            prover: Prover::new(system),
            audit: None,
            splitter: Splitter::new(system, split, eps, &problem.counted),
            frontier: Frontier::new(order, system.domain.len(), &problem.counted),
            halves: [system.domain.clone(), system.domain.clone()],
            tally: Tally::default(),
        })
    }

    /// Works on the next cell. If that gives a box, it is left in `halves[0]`, and the result tells
    /// whether it is certified.
    fn step(&mut self) -> Result<Option<bool>, Error> {
        let system = self.pruner.system;
        let [sides, other] = &mut self.halves;
        let Some(mut state) = self.frontier.take(sides) else { return Ok(None) };
        if !state.is_contracted && !self.tally.count(self.pruner.contract(sides, &mut state)) {
            return Ok(None);
        }
        let cut = self.splitter.cut(&mut self.pruner, sides, state);
        let is_judged = cut.is_none() || state.has_converged;
        let verdict =
            if is_judged { judge(&mut self.pruner, &mut self.prover, sides) } else { Verdict::Open };
        let is_certified = matches!(verdict, Verdict::Unique(_));
        match (verdict, cut) {
            (Verdict::NoSolution, _) => return Ok(None),
            (Verdict::Unique(root), _) => {
                self.audit.get_or_insert_with(|| Audit::new(&system.model)).check(&root)?;
                *sides = root;
            }
            (Verdict::Undecidable(root), _)
                if self.splitter.cut(&mut self.pruner, &root, state).is_none() || is_ulps_wide(&root) =>
            {
                *sides = root
            }
            (_, None) => {}
            (_, Some(cut)) => {
                other.copy_from_slice(sides);
                let mut halves =
                    [(sides, cut.halves[0]), (other, cut.halves[1])].into_iter().map(|(sides, half)| {
                        let mut state = cut.state(system, state);
                        sides[cut.slot] = half;
                        self.tally
                            .count(self.pruner.contract(sides, &mut state))
                            .then_some((&sides[..], state))
                    });
                self.frontier.add_halves([halves.next().flatten(), halves.next().flatten()]);
                return Ok(None);
            }
        }
        self.frontier.note_find(sides);
        Ok(Some(is_certified))
    }

    fn found(&self) -> &[Interval] {
        &self.halves[0][..self.pruner.system.variable_count()]
    }

    fn pending_sides(&self) -> usize {
        self.frontier.len() * (self.halves[0].len() + 2)
    }

    fn is_out_of_time(&mut self, budget: &Budget) -> bool {
        self.pruner.clock.spend(50 + self.halves[0].len()).is_err()
            || (self.tally.nodes > 0 && budget.is_paused())
    }

    fn finish(self) -> (Cells, Tally) {
        (self.frontier.into_cells(), self.tally)
    }
}

fn is_ulps_wide(sides: &[Interval]) -> bool {
    sides.iter().all(|side| side.width() <= 64.0 * f64::EPSILON * side.magnitude())
}

/// Roots without duplicates, in the order of their first appearance.
struct Distinct<'a> {
    problem: &'a Problem,
    roots: Roots,
    certified: Shadows,
    uncertified: Shadows,
    pruner: Pruner<'a>,
    prover: Prover<'a>,
}

impl<'a> Distinct<'a> {
    fn new(problem: &'a Problem) -> Result<Self, Error> {
        let (system, (roots, certified, uncertified)) = (&problem.system, Default::default());
        let pruner = Pruner::new(system, problem.method().0, problem.options.eps, &Stop::default())?;
        Ok(Self { problem, roots, certified, uncertified, pruner, prover: Prover::new(system) })
    }

    fn replace(&mut self, index: usize, sides: &[Interval]) {
        self.roots.boxes.sides[index * sides.len()..][..sides.len()].copy_from_slice(sides);
    }

    /// Two certified boxes that touch become one: certified if their hull is proved to hold one root only.
    fn add_certified(&mut self, sides: &[Interval]) {
        let is_twin =
            |&index: &usize| self.roots.certified[index] && touch(self.roots.boxes.get(index), sides);
        let Some(index) = self.certified.candidates(sides).find(is_twin) else {
            self.certified.insert(sides, self.roots.boxes.len);
            return self.roots.push(sides, true);
        };
        let (twin, both) = (self.roots.boxes.get(index), hull(self.roots.boxes.get(index), sides));
        // The one solution of the inner of two nested boxes is also that of the outer.
        if both == twin || both == sides {
            return;
        }
        let mut around = self.problem.system.box_of(&both);
        self.pruner.propagate(&mut around);
        if !matches!(judge(&mut self.pruner, &mut self.prover, &around), Verdict::Unique(_)) {
            self.replace(index, &both);
            self.roots.certified[index] = false;
        }
    }

    /// Joins a box to one that it touches, if their hull is still narrow enough.
    fn add_uncertified(&mut self, sides: &[Interval]) {
        let eps = self.problem.options.eps;
        // A wider box has little room to be joined, and leaving it out keeps a continuum quick.
        if sides.iter().all(|side| side.width() <= 0.25 * eps) {
            let fits = |&index: &usize| {
                let other = self.roots.boxes.get(index);
                touch(other, sides) && other.iter().zip(sides).all(|(a, &b)| a.hull(b).width_up() <= eps)
            };
            let found = self.uncertified.candidates(sides).find(fits);
            self.uncertified.insert(sides, found.unwrap_or(self.roots.boxes.len));
            if let Some(index) = found {
                return self.replace(index, &hull(self.roots.boxes.get(index), sides));
            }
        }
        self.roots.push(sides, false);
    }
}

/// The cells that no thread holds.
struct Pool {
    cells: Cells,
    busy: usize,
}

/// What the threads of one search share.
struct Team<'a> {
    budget: &'a Budget,
    pool: Shared<Pool>,
    is_hungry: AtomicBool,
    is_over: AtomicBool,
    boxes: AtomicUsize,
    progress: &'a (dyn Fn(usize) + Sync),
}

impl Team<'_> {
    /// Waits for a cell. `None` once there will be no more.
    fn next_cell(&self, sides: &mut [Interval], was_busy: bool) -> Option<State> {
        let mut pool = self.pool.lock();
        pool.busy -= usize::from(was_busy);
        while !self.is_over.load(Relaxed) {
            if let Some(state) = pool.cells.pop(sides) {
                pool.busy += 1;
                return Some(state);
            }
            if pool.busy == 0 || self.budget.stop.is_due() {
                break;
            }
            self.is_hungry.store(true, Relaxed);
            pool = self.pool.nap(pool);
        }
        None
    }

    fn work(&self, problem: &Problem, order: Order) -> Result<(Roots, Cells, Tally), Error> {
        let mut explorer = Explorer::new(problem, order, &self.budget.stop)?;
        let mut found = Roots::default();
        let mut sides = problem.system.domain.clone();
        let most_boxes = MOST_SIDES / sides.len().max(1);
        let mut was_busy = false;
        while explorer.tally.ending == Ending::Complete && !self.is_over.load(Relaxed) {
            if explorer.frontier.len() == 0 {
                let Some(state) = self.next_cell(&mut sides, was_busy) else { break };
                explorer.frontier.adopt(&sides, state);
                was_busy = true;
            }
            if explorer.frontier.len() > 1
                && self.is_hungry.load(Relaxed)
                && self.is_hungry.swap(false, Relaxed)
                && let Some(state) = explorer.frontier.take_large(&mut sides)
            {
                self.pool.lock().cells.push(&sides, state);
                self.pool.announce();
            }
            if explorer.pending_sides() > MOST_SIDES_FOR_SPREAD {
                explorer.frontier.go_depth_first();
            }
            let boxes = self.boxes.load(Relaxed);
            if boxes >= self.budget.boxes {
                explorer.tally.ending = Ending::Boxes;
            } else if boxes >= most_boxes || explorer.pending_sides() * self.budget.workers > MOST_SIDES {
                explorer.tally.ending = Ending::Memory;
            } else if explorer.is_out_of_time(self.budget) {
                explorer.tally.ending = Ending::Time;
            } else if let Some(is_certified) = explorer.step()? {
                if self.boxes.fetch_add(1, Relaxed) < self.budget.boxes {
                    found.push(explorer.found(), is_certified);
                    (self.progress)(boxes + 1);
                } else {
                    explorer.frontier.adopt(&explorer.halves[0], State::default());
                }
            }
        }
        let (rest, tally) = explorer.finish();
        Ok((found, rest, tally))
    }
}

impl Problem {
    /// Searches the cells to the end, or as far as the budget goes, and returns the boxes found and the
    /// cells left. A root may be among the boxes twice, until they go through `distinct`.
    /// `progress` is told the number of boxes after each.
    pub fn roots(
        &self,
        cells: Cells,
        order: Order,
        budget: &Budget,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<(Roots, Cells, Tally), Error> {
        let (is_hungry, is_over, boxes) = Default::default();
        let team =
            Team { budget, pool: Shared::new(Pool { cells, busy: 0 }), is_hungry, is_over, boxes, progress };
        let shares = in_parallel(budget.workers, || {
            let _end_for_all = OnExit(|| {
                team.is_over.store(true, Relaxed);
                team.pool.announce();
            });
            team.work(self, order)
        });
        let (mut roots, mut rest, mut tally) =
            (Roots::default(), team.pool.into_inner().cells, Tally::default());
        for share in shares.into_iter().filter(|share| !matches!(share, Err(Error::Stopped))) {
            let (found, cells, counts) = share?;
            roots.boxes.append(found.boxes);
            roots.certified.extend(found.certified);
            rest.append(cells);
            tally.add(counts);
        }
        tally.ending = if rest.is_empty() { Ending::Complete } else { tally.ending.max(Ending::Time) };
        Ok((roots, rest, tally))
    }

    /// Sorts boxes and merges duplicates. The result does not depend on the order that they came in.
    pub fn distinct(&self, roots: &Roots) -> Result<Roots, Error> {
        let mut sorted: Vec<_> =
            (0..roots.boxes.len).map(|index| (roots.boxes.get(index), roots.certified[index])).collect();
        sorted.sort_unstable_by(|a, b| {
            let pairs = || a.0.iter().zip(b.0);
            let differing = pairs().find(|(a, b)| a.lo() != b.lo()).map(|(a, b)| a.lo().total_cmp(&b.lo()));
            let differing = differing
                .or_else(|| pairs().find(|(a, b)| a.hi() != b.hi()).map(|(a, b)| a.hi().total_cmp(&b.hi())));
            differing.unwrap_or(a.1.cmp(&b.1))
        });
        let mut distinct = Distinct::new(self)?;
        for (sides, is_certified) in sorted {
            if is_certified { distinct.add_certified(sides) } else { distinct.add_uncertified(sides) }
        }
        Ok(distinct.roots)
    }

    /// The first `budget.boxes` boxes in the given order, found by one thread, and the cells left.
    /// `on_box` is told of each box and whether it is certified, and says whether to go on.
    pub fn sample(
        &self,
        order: Order,
        budget: &Budget,
        on_box: &dyn Fn(&[Interval], bool) -> bool,
    ) -> Result<(Roots, Cells, Tally), Error> {
        let mut explorer = Explorer::new(self, order, &budget.stop)?;
        let mut distinct = Distinct::new(self)?;
        explorer.frontier.adopt(&self.system.domain, State::default());
        while explorer.frontier.len() > 0 && explorer.tally.ending == Ending::Complete {
            if distinct.roots.boxes.len >= budget.boxes {
                explorer.tally.ending = Ending::Boxes;
            } else if explorer.pending_sides().max(distinct.roots.boxes.sides.len()) > MOST_SIDES {
                explorer.tally.ending = Ending::Memory;
            } else if explorer.is_out_of_time(budget) {
                explorer.tally.ending = Ending::Time;
            } else if let Some(is_certified) = explorer.step()? {
                let known = distinct.roots.boxes.len;
                if is_certified {
                    distinct.add_certified(explorer.found());
                } else {
                    distinct.roots.push(explorer.found(), false);
                }
                if distinct.roots.boxes.len > known && !on_box(explorer.found(), is_certified) {
                    explorer.tally.ending = Ending::Time;
                }
            }
        }
        let (rest, mut tally) = explorer.finish();
        if rest.is_empty() {
            tally.ending = Ending::Complete;
        }
        Ok((distinct.roots, rest, tally))
    }

    /// Whether a solution is found in or near one of the boxes, as `Optimizer` would report it.
    pub fn has_solution_near(&self, boxes: &Boxes, stop: &Stop) -> Result<bool, Error> {
        let mut pruner = Pruner::new(&self.system, Contractors::default(), self.options.eps, stop)?;
        let mut prover = Prover::new(&self.system);
        Ok((0..boxes.len).any(|index| {
            let mut sides = self.system.box_of(boxes.get(index));
            pruner.propagate(&mut sides)
                && Finder { pruner: &mut pruner, prover: &mut prover }
                    .search(&sides, |slot| centre(sides[slot]), f64::INFINITY)
                    .is_some()
        }))
    }
}
