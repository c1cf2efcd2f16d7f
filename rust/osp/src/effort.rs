//! A bound for long searches, where windows count the same mass many times over.
//!
//! A look that finds with chance `p` spends the effort `-ln(1 - p)`. Success is concave in effort, so
//! its tangent at any allocation lies above it, and the best plan for a tangent is a longest path.
//! The allocation comes from Brown's method, which spreads each step's effort where it gains most.
//!
//! After Brown, "Optimal Search for a Moving Target in Discrete Time and Space", 1980, and Washburn, "An upper bound
//! useful in optimizing search for a moving target", 1981.

use secateur_base::Stop;

use crate::{Field, IMPOSSIBLE, Matrix, Problem, Stopped, check, larger};

/// A certain look has infinite effort. It is counted as this much, and the bound raised to match.
const MAX_EFFORT: f64 = 6.0;

pub struct EffortBound<'a> {
    problem: &'a Problem,
    /// Each sensor, in units of effort.
    sensors: Vec<Matrix>,
    /// What capping the efforts can hide.
    slack: f64,
    /// The first step at which each vertex can be seen.
    first_seen: Vec<usize>,
    /// The chance that the allocation misses an object at each step and vertex.
    misses: Field,
    /// For an object at each step and vertex, the chance that the allocation finds it later.
    risks: Field,
}

impl<'a> EffortBound<'a> {
    pub fn new(problem: &'a Problem, stop: &Stop) -> Result<Self, Stopped> {
        let (vertices, horizon) = (problem.vertex_count(), problem.horizon);
        let (mut slack, mut first_seen, mut sensors) = (0.0, vec![usize::MAX; vertices], Vec::new());
        for searcher in &problem.searchers {
            let distances = problem.moves.distances(searcher.start);
            for (from, seen, chance) in searcher.sensor.entries() {
                first_seen[seen] = first_seen[seen].min(distances[from].saturating_sub(1) as usize);
                if -(-chance).ln_1p() > MAX_EFFORT {
                    slack = (-MAX_EFFORT).exp() * problem.prior.iter().sum::<f64>();
                }
            }
            let effort = |(seen, chance): (usize, f64)| (seen as u32, (-(-chance).ln_1p()).min(MAX_EFFORT));
            sensors.push(Matrix::from_rows((0..vertices as u32).map(|v| searcher.sensor.row(v).map(effort))));
        }
        let (misses, risks) =
            (Field::zeros(horizon, vertices, stop)?, Field::zeros(horizon, vertices, stop)?);
        Ok(Self { problem, sensors, slack, first_seen, misses, risks })
    }

    /// Improves the allocation and returns the bound from its tangent.
    pub fn tighten(&mut self, stop: &Stop) -> Result<f64, Stopped> {
        let (problem, vertices) = (self.problem, self.problem.vertex_count());
        let widest =
            |sensor: &Matrix| (0..vertices as u32).map(|v| sensor.values(v).iter().sum()).fold(0.0, larger);
        let budget: f64 = self.sensors.iter().map(widest).sum();

        let mut slopes = Field::zeros(problem.horizon, vertices, stop)?;
        let (mut mass, mut worth, mut bound) = (problem.prior.clone(), vec![0.0; vertices], self.slack);
        for step in 0..problem.horizon {
            check(stop)?;
            for (vertex, worth) in worth.iter_mut().enumerate() {
                let is_seen = self.first_seen[vertex] <= step;
                *worth = if is_seen { mass[vertex] * (1.0 - self.risks[step][vertex]) } else { 0.0 };
            }
            let level = water_level(&worth, budget);
            for (vertex, miss) in self.misses[step].iter_mut().enumerate() {
                *miss = if worth[vertex] > level { level / worth[vertex] } else { 1.0 };
                slopes[step][vertex] = mass[vertex] * *miss;
                bound += mass[vertex] * (1.0 - *miss);
            }
            if step + 1 < problem.horizon {
                problem.motion(step).drift(&slopes[step], &mut mass);
            }
        }

        for step in (0..problem.horizon).rev() {
            check(stop)?;
            for (vertex, slope) in slopes[step].iter_mut().enumerate() {
                let (miss, escape) = (self.misses[step][vertex], 1.0 - self.risks[step][vertex]);
                *slope *= larger(escape, 0.0);
                if miss < 1.0 && *slope > 0.0 {
                    bound += *slope * miss.ln();
                }
                worth[vertex] = 1.0 - miss * escape;
            }
            if step > 0 {
                problem.motion(step - 1).expect(&worth, &mut self.risks[step - 1]);
            }
        }
        (0..self.sensors.len())
            .try_fold(bound, |bound, searcher| Ok(bound + self.climb(searcher, &slopes, stop)?))
    }

    /// The most that one searcher's path gains on the tangent.
    fn climb(&self, searcher: usize, slopes: &Field, stop: &Stop) -> Result<f64, Stopped> {
        let (problem, reach) = (self.problem, &self.problem.reaches[searcher]);
        let (mut later, mut row) = (vec![0.0; problem.vertex_count()], vec![0.0; problem.vertex_count()]);
        let best_move = |from: u32, values: &[f64]| {
            problem.moves.columns(from).iter().map(|&next| values[next as usize]).fold(IMPOSSIBLE, larger)
        };
        for step in (0..problem.horizon).rev() {
            check(stop)?;
            for (vertex, best) in (0..).zip(&mut row) {
                *best = match reach.allows(step, vertex) {
                    true => self.sensors[searcher].dot(vertex, &slopes[step]) + best_move(vertex, &later),
                    false => IMPOSSIBLE,
                };
            }
            std::mem::swap(&mut row, &mut later);
        }
        Ok(best_move(problem.searchers[searcher].start, &later))
    }
}

/// The level to which `budget` lowers the largest worths, if lowering by the factor `e` costs 1.
fn water_level(worths: &[f64], budget: f64) -> f64 {
    let lowest = worths.iter().copied().fold(0.0, larger) * (-budget).exp();
    let mut logs: Vec<f64> = worths.iter().filter(|&&worth| worth > lowest).map(|worth| worth.ln()).collect();
    while !logs.is_empty() {
        let (count, level) = (logs.len(), (logs.iter().sum::<f64>() - budget) / logs.len() as f64);
        logs.retain(|&log| log > level);
        if logs.len() == count {
            return level.exp();
        }
    }
    f64::INFINITY
}
