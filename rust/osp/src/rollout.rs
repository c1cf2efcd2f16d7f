//! Builds paths one look at a time, on graphs of any size.

use secateur_base::Stop;

use crate::relaxation::Relaxation;
use crate::{Field, IMPOSSIBLE, Plan, Problem, Stopped, check, larger};

/// How many sensor entries one choice of a move may read.
const LOOKAHEAD_WORK: f64 = 700.0;
const MAX_LOOKAHEAD: usize = 5;

/// Each searcher in turn takes the look that finds most at once.
pub fn greedy(problem: &Problem, stop: &Stop) -> Result<Plan, Stopped> {
    let mut plan = vec![Vec::new(); problem.searchers.len()];
    let (mut mass, mut next) = (problem.prior.clone(), problem.prior.clone());
    for step in 0..problem.horizon {
        check(stop)?;
        for ((searcher, reach), path) in problem.searchers.iter().zip(&problem.reaches).zip(&mut plan) {
            let moves = problem.moves.columns(path.last().copied().unwrap_or(searcher.start));
            let allowed = moves.iter().copied().filter(|&vertex| reach.allows(step, vertex));
            let vertex = best_of(allowed, |vertex| searcher.sensor.dot(vertex, &mass));
            searcher.look(vertex, &mut mass);
            path.push(vertex);
        }
        if step + 1 < problem.horizon {
            problem.motion(step).drift(&mass, &mut next);
            std::mem::swap(&mut mass, &mut next);
        }
    }
    Ok(plan)
}

fn best_of(moves: impl Iterator<Item = u32>, mut score: impl FnMut(u32) -> f64) -> u32 {
    let scored = moves.map(|vertex| (score(vertex), vertex));
    let best = scored.reduce(|best, other| if other.0 > best.0 { other } else { best });
    best.expect("a searcher within reach of its end has a move that keeps it so").1
}

/// Completes the path of `searcher` in `plan`, given the looks that the plan already has.
///
/// Each move looks a few steps ahead as if the object stood still, and beyond that is drawn towards
/// distant mass. Every strength of that pull is tried, and the best path kept.
pub fn complete(
    problem: &Problem,
    plan: &mut Plan,
    searcher: usize,
    patience: f64,
    pulls: &[f64],
    stop: &Stop,
) -> Result<(), Stopped> {
    let (first, reach) = (plan[searcher].len(), &problem.reaches[searcher]);
    let (mut worths, risks) = (problem.masses(plan, stop)?, problem.risks(plan, stop)?);
    let initial = worths[first].to_vec();
    for step in first..problem.horizon {
        check(stop)?;
        worths[step].iter_mut().zip(&risks[step]).for_each(|(worth, risk)| *worth *= 1.0 - risk);
    }
    let allows = |step, vertex| reach.allows(step, vertex);
    let prospects = Relaxation::new(problem, searcher).prospects(&worths, first, patience, allows, stop)?;
    drop(worths);

    let (own, vertices) = (&problem.searchers[searcher], problem.vertex_count() as f64);
    let degree = (problem.moves.entry_count() as f64 / vertices).max(2.0);
    let width = (own.sensor.entry_count() as f64 / vertices).max(1.0);
    let depth = ((LOOKAHEAD_WORK / width).log(degree) as usize).clamp(1, MAX_LOOKAHEAD);
    let mut best = (IMPOSSIBLE, Vec::new());
    for &pull in pulls {
        let mut lookahead = Lookahead {
            problem,
            searcher,
            risks: &risks,
            prospects: &prospects,
            pull,
            undo: Vec::new(),
            work: 0,
        };
        let (mut path, mut found) = (plan[searcher].clone(), 0.0);
        let (mut mass, mut next) = (initial.clone(), initial.clone());
        for step in first..problem.horizon {
            check(stop)?;
            if step > first {
                problem.motion(step - 1).drift(&mass, &mut next);
                std::mem::swap(&mut mass, &mut next);
                found += problem.look(plan, step, &mut mass);
            }
            let moves = problem.moves.columns(path.last().copied().unwrap_or(own.start));
            let allowed = moves.iter().copied().filter(|&vertex| reach.allows(step, vertex));
            let vertex = best_of(allowed, |vertex| {
                lookahead.work = 0;
                lookahead.score(step, vertex, depth, &mut mass)
            });
            found += own.look(vertex, &mut mass);
            path.push(vertex);
        }
        if found > best.0 {
            best = (found, path);
        }
    }
    plan[searcher] = best.1;
    Ok(())
}

struct Lookahead<'a> {
    problem: &'a Problem,
    searcher: usize,
    risks: &'a Field,
    prospects: &'a Field,
    pull: f64,
    undo: Vec<(usize, f64)>,
    work: usize,
}

impl Lookahead<'_> {
    fn score(&mut self, step: usize, vertex: u32, depth: usize, mass: &mut [f64]) -> f64 {
        let prospect = self.prospects[step][vertex as usize];
        // The depth suits the mean degree, so a hub needs a limit of its own.
        if depth == 0 || prospect == IMPOSSIBLE || self.work as f64 > 4.0 * LOOKAHEAD_WORK {
            return self.pull * prospect;
        }
        let (mark, mut found) = (self.undo.len(), 0.0);
        for (seen, chance) in self.problem.searchers[self.searcher].sensor.row(vertex) {
            self.undo.push((seen, mass[seen]));
            found += mass[seen] * chance * (1.0 - self.risks[step][seen]);
            mass[seen] *= 1.0 - chance;
        }
        self.work += 1 + self.undo.len() - mark;
        if step + 1 < self.problem.horizon {
            let moves = self.problem.moves.columns(vertex).iter();
            found += moves.map(|&next| self.score(step + 1, next, depth - 1, mass)).fold(IMPOSSIBLE, larger);
        }
        self.undo.drain(mark..).for_each(|(seen, before)| mass[seen] = before);
        found
    }
}
