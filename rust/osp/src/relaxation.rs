//! The window bound of order 1 (DMEAN), computed on the graph itself, so it fits any problem.
//!
//! A find is credited to the last look that would have made it. Counting only the next look against
//! each credit overstates it, and makes the total a longest path through steps and vertices.
//!
//! After Lau, Huang and Dissanayake, "Discounted MEAN bound for the optimal searcher path problem with non-uniform
//! travel times", 2008.

use secateur_base::Stop;

use crate::{Field, IMPOSSIBLE, Problem, Stopped, check, larger};

/// With more weights than this, looks are not discounted at all, which is still a bound.
const MAX_WEIGHTS: usize = 20_000_000;

/// For each step, the vertices where one searcher may still look, in increasing order.
pub type Candidates = Vec<Vec<u32>>;

pub struct Relaxation<'a> {
    problem: &'a Problem,
    searcher: usize,
    /// For each vertex, each move from it and each vertex seen from it: the share of mass credited.
    weights: Vec<f64>,
    starts: Vec<usize>,
    /// The motion for which a vertex's weights were computed.
    weighed_for: Vec<usize>,
    next_look: Vec<f64>,
}

impl<'a> Relaxation<'a> {
    pub fn new(problem: &'a Problem, searcher: usize) -> Self {
        let (vertices, sensor) = (problem.vertex_count(), &problem.searchers[searcher].sensor);
        let mut starts = vec![0];
        for vertex in 0..vertices as u32 {
            let count = problem.moves.columns(vertex).len() * sensor.columns(vertex).len();
            starts.push(starts[vertex as usize] + count);
        }
        let weights = vec![0.0; if starts[vertices] > MAX_WEIGHTS { 0 } else { starts[vertices] }];
        let (weighed_for, next_look) = (vec![usize::MAX; vertices], vec![0.0; vertices]);
        Self { problem, searcher, weights, starts, weighed_for, next_look }
    }

    #[cold]
    fn weigh(&mut self, step: usize, vertex: u32, stop: &Stop) -> Result<(), Stopped> {
        let (sensor, motion) = (&self.problem.searchers[self.searcher].sensor, self.problem.motion(step));
        let mut place = self.starts[vertex as usize];
        if vertex.is_multiple_of(64) || self.starts[vertex as usize + 1] - place > 64 {
            check(stop)?;
        }
        for &next in self.problem.moves.columns(vertex) {
            sensor.row(next).for_each(|(seen, chance)| self.next_look[seen] = chance);
            for (seen, chance) in sensor.row(vertex) {
                self.weights[place] =
                    chance * larger(1.0 - motion.matrix.dot(seen as u32, &self.next_look), 0.0);
                place += 1;
            }
            sensor.row(next).for_each(|(seen, _)| self.next_look[seen] = 0.0);
        }
        self.weighed_for[vertex as usize] = self.problem.motion_index(step);
        Ok(())
    }

    /// Visits each move from `vertex` after a step that is not the last, with the credit of its look.
    #[inline(always)]
    fn for_each_move(
        &mut self,
        (step, vertex): (usize, u32),
        mass: &[f64],
        stop: &Stop,
        mut visit: impl FnMut(usize, f64),
    ) -> Result<(), Stopped> {
        let (moves, sensor) =
            (self.problem.moves.columns(vertex), &self.problem.searchers[self.searcher].sensor);
        let seen = sensor.columns(vertex);
        if self.weights.is_empty() || seen.is_empty() {
            let credit = sensor.dot(vertex, mass);
            moves.iter().for_each(|&next| visit(next as usize, credit));
            return Ok(());
        }
        if self.weighed_for[vertex as usize] != self.problem.motion_index(step) {
            self.weigh(step, vertex, stop)?;
        }
        let weights = &self.weights[self.starts[vertex as usize]..];
        if let [only] = *seen {
            let mass = mass[only as usize];
            moves.iter().zip(weights).for_each(|(&next, weight)| visit(next as usize, mass * weight));
        } else {
            for (&next, weights) in moves.iter().zip(weights.chunks(seen.len())) {
                visit(
                    next as usize,
                    seen.iter().zip(weights).map(|(&seen, w)| mass[seen as usize] * w).sum(),
                );
            }
        }
        Ok(())
    }

    /// For each step from `first` and each vertex, the most that a look there and all later ones can find.
    /// A `patience` below 1 shrinks later finds, which makes a guide and no longer a bound.
    pub fn prospects(
        &mut self,
        masses: &Field,
        first: usize,
        patience: f64,
        allows: impl Fn(usize, u32) -> bool,
        stop: &Stop,
    ) -> Result<Field, Stopped> {
        let problem = self.problem;
        let (last, sensor) = (problem.horizon - 1, &problem.searchers[self.searcher].sensor);
        let mut prospects = Field::zeros(problem.horizon, problem.vertex_count(), stop)?;
        for (vertex, best) in (0..).zip(&mut prospects[last]) {
            *best = if allows(last, vertex) { sensor.dot(vertex, &masses[last]) } else { IMPOSSIBLE };
        }
        for step in (first..last).rev() {
            check(stop)?;
            let ((row, later), mass) = (prospects.adjacent(step), &masses[step]);
            for (vertex, prospect) in (0..).zip(row) {
                let mut best = IMPOSSIBLE;
                if allows(step, vertex) {
                    self.for_each_move((step, vertex), mass, stop, |next, credit| {
                        best = larger(best, credit + patience * later[next]);
                    })?;
                }
                *prospect = best;
            }
        }
        Ok(prospects)
    }

    /// The best of `prospects` at `step` for a searcher that was at `from` before.
    pub fn best(&self, prospects: &Field, step: usize, from: u32) -> f64 {
        let moves = self.problem.moves.columns(from).iter();
        moves.map(|&next| prospects[step][next as usize]).fold(IMPOSSIBLE, larger)
    }

    /// The looks from step `first` on that lie on a path from `from` worth more than `floor`.
    pub fn candidates(
        &mut self,
        masses: &Field,
        prospects: &Field,
        (first, from): (usize, u32),
        floor: f64,
        stop: &Stop,
    ) -> Result<Candidates, Stopped> {
        let vertices = self.problem.vertex_count();
        let (mut credits, mut later) = (vec![IMPOSSIBLE; vertices], vec![IMPOSSIBLE; vertices]);
        self.problem.moves.columns(from).iter().for_each(|&next| credits[next as usize] = 0.0);
        let mut candidates = vec![Vec::new(); self.problem.horizon];
        for step in first..self.problem.horizon {
            check(stop)?;
            let totals = credits.iter().zip(&prospects[step]).map(|(credit, prospect)| credit + prospect);
            candidates[step].extend((0..).zip(totals).filter(|&(_, total)| total > floor).map(|(v, _)| v));
            if step + 1 < self.problem.horizon {
                later.fill(IMPOSSIBLE);
                for &vertex in &candidates[step] {
                    self.for_each_move((step, vertex), &masses[step], stop, |next, credit| {
                        later[next] = larger(later[next], credits[vertex as usize] + credit);
                    })?;
                }
                std::mem::swap(&mut credits, &mut later);
            }
        }
        Ok(candidates)
    }
}

/// A bound for each searcher as if it were alone. Their sum bounds the team.
pub fn solo_bounds(problem: &Problem, masses: &Field, stop: &Stop) -> Result<Vec<f64>, Stopped> {
    let bound = |searcher: usize| {
        let (mut relaxation, reach) = (Relaxation::new(problem, searcher), &problem.reaches[searcher]);
        let prospects = relaxation.prospects(masses, 0, 1.0, |step, v| reach.allows(step, v), stop)?;
        Ok(relaxation.best(&prospects, 0, problem.searchers[searcher].start))
    };
    (0..problem.searchers.len()).map(bound).collect()
}

/// For each searcher, the looks that a plan worth more than `floor` can hold.
pub fn team_candidates(
    problem: &Problem,
    masses: &Field,
    floor: f64,
    stop: &Stop,
) -> Result<Vec<Candidates>, Stopped> {
    let bounds = if problem.searchers.len() > 1 { solo_bounds(problem, masses, stop)? } else { vec![0.0] };
    let candidates = |searcher: usize| {
        let (mut relaxation, reach) = (Relaxation::new(problem, searcher), &problem.reaches[searcher]);
        let prospects = relaxation.prospects(masses, 0, 1.0, |step, v| reach.allows(step, v), stop)?;
        let others = bounds.iter().sum::<f64>() - bounds[searcher];
        relaxation.candidates(
            masses,
            &prospects,
            (0, problem.searchers[searcher].start),
            floor - others,
            stop,
        )
    };
    (0..problem.searchers.len()).map(candidates).collect()
}
