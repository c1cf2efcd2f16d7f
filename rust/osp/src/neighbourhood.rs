//! Large neighbourhood search: one searcher's looks in a stretch of steps are planned anew.
//!
//! Only objects that all other looks miss can add to the plan. Conditioned on that, the object still
//! moves as a Markov chain, so the stretch is a small search problem of its own.

use std::ops::Range;
use std::sync::Arc;

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_base::Stop;

use crate::problem::Reach;
use crate::tree::{Budget, Tree};
use crate::{Field, Matrix, Plan, Problem, Searcher, Stopped, check, larger, rollout};

const BUDGET: Budget = Budget { slots: 1500, credits: 150_000, lengthened_credits: 0, width: 2 };
const BEAM_WIDTH: usize = 12;
const LENGTHS: Range<usize> = 6..17;

/// A stretch is replaced only for a relative gain that rounding cannot explain.
const MIN_GAIN: f64 = 1e-10;

/// One thread's local search.
pub struct Improver {
    random: Xoshiro256PlusPlus,
    pub nodes: u64,
    /// In about the unit of the tree's clock.
    pub work: u64,
}

impl Improver {
    pub fn new(random: Xoshiro256PlusPlus) -> Self {
        Self { random, nodes: 0, work: 0 }
    }

    /// Plans the rest of the paths of one or two searchers anew, from a random step on.
    pub fn shake(&mut self, problem: &Problem, plan: &mut Plan, stop: &Stop) -> Result<(), Stopped> {
        let first = (self.random.random::<f64>().powi(2) * problem.horizon as f64) as usize;
        let count = self.random.random_range(1..=plan.len().min(2));
        let chosen = rand::seq::index::sample(&mut self.random, plan.len(), count);
        chosen.iter().for_each(|searcher| plan[searcher].truncate(first));
        for searcher in chosen {
            let patience = 1.0 - 0.1 * self.random.random::<f64>().powi(2);
            let pulls = [0.01, 0.08, 0.3].map(|pull| pull * self.random.random_range(0.5..3.0));
            rollout::complete(problem, plan, searcher, patience, &pulls, stop)?;
            self.work += (problem.horizon * (problem.moves.entry_count() + 2000)) as u64;
        }
        Ok(())
    }

    /// Improves overlapping stretches from the first step to the last. The plan is whole and no worse
    /// after each, so what a stop leaves is of use.
    pub fn sweep(&mut self, problem: &Problem, plan: &mut Plan, stop: &Stop) -> Result<(), Stopped> {
        let risks = problem.risks(plan, stop)?;
        let (mut mass, mut next) = (problem.prior.clone(), problem.prior.clone());
        let (mut first, mut length) = (0, self.random.random_range(LENGTHS));
        loop {
            let steps = first..problem.horizon.min(first + length);
            let mut fits = true;
            for searcher in 0..plan.len() {
                let stretch =
                    Stretch { problem, steps: steps.clone(), mass: &mass, risk: &risks[steps.end - 1] };
                fits &= self.improve(&stretch, plan, searcher, stop)?;
            }
            if !fits && length > 2 {
                length = length * 2 / 3;
                continue;
            }
            if steps.end == problem.horizon {
                return Ok(());
            }
            for _ in 0..self.random.random_range(length.div_ceil(2)..length) {
                problem.look(plan, first, &mut mass);
                problem.motion(first).drift(&mass, &mut next);
                std::mem::swap(&mut mass, &mut next);
                first += 1;
            }
        }
    }

    /// Returns whether the stretch was small enough to try.
    fn improve(
        &mut self,
        stretch: &Stretch,
        plan: &mut Plan,
        searcher: usize,
        stop: &Stop,
    ) -> Result<bool, Stopped> {
        self.work += 50_000 + (stretch.steps.len() * stretch.problem.moves.entry_count()) as u64;
        let Some(local) = stretch.localise(plan, searcher, stop)? else { return Ok(false) };
        let identity = [(0..local.vertices.len() as u32).collect()];
        let floor = local.value * (1.0 + MIN_GAIN);
        let Some(tree) = Tree::new(&local.problem, &local.worths, &identity, (floor, 0.0), BUDGET, stop)?
        else {
            return Ok(false);
        };
        let mut workspaces = [tree.workspace()];
        let (best, _) = tree.beam(BEAM_WIDTH, floor, &mut workspaces, stop)?;
        self.nodes += workspaces[0].nodes;
        self.work += workspaces[0].work;
        if let Some(better) = best.and_then(|prefix| tree.plan(&prefix)) {
            let mut changed = plan.clone();
            for (look, &vertex) in changed[searcher][stretch.steps.clone()].iter_mut().zip(&better[0]) {
                *look = local.vertices[vertex as usize];
            }
            // The local problem forgets objects that leave it and return, so its verdict is checked.
            if stretch.value(&changed, stop)? > stretch.value(plan, stop)? {
                *plan = changed;
            }
        }
        Ok(true)
    }
}

struct Stretch<'a> {
    problem: &'a Problem,
    steps: Range<usize>,
    /// Before the first step's looks.
    mass: &'a [f64],
    /// For an object at each vertex in the last step, the chance that it is found later.
    risk: &'a [f64],
}

/// A stretch as a problem on the vertices near it.
struct Local {
    problem: Problem,
    vertices: Vec<u32>,
    /// The mass that all other looks miss.
    worths: Field,
    /// How much of it the present path finds.
    value: f64,
}

impl Stretch<'_> {
    /// What the plan finds in and after the stretch.
    fn value(&self, plan: &Plan, stop: &Stop) -> Result<f64, Stopped> {
        let (mut mass, mut next, mut found) = (self.mass.to_vec(), self.mass.to_vec(), 0.0);
        for step in self.steps.clone() {
            check(stop)?;
            if step > self.steps.start {
                self.problem.motion(step - 1).drift(&mass, &mut next);
                std::mem::swap(&mut mass, &mut next);
            }
            found += self.problem.look(plan, step, &mut mass);
        }
        Ok(found + mass.iter().zip(self.risk).map(|(mass, risk)| mass * risk).sum::<f64>())
    }

    fn localise(&self, plan: &Plan, searcher: usize, stop: &Stop) -> Result<Option<Local>, Stopped> {
        let (problem, Range { start: first, end }) = (self.problem, self.steps.clone());
        let (own, path, length) = (&problem.searchers[searcher], &plan[searcher], end - first);
        let bounded = Searcher {
            start: if first == 0 { own.start } else { path[first - 1] },
            end: if end == problem.horizon { own.end } else { Some(path[end - 1]) },
            sensor: own.sensor.clone(),
        };
        let reach = Reach::new(&problem.moves, &problem.reversed_moves, &bounded, length);
        let mut is_near = vec![false; problem.vertex_count()];
        is_near[bounded.start as usize] = true;
        for vertex in (0..is_near.len() as u32).filter(|&vertex| reach.ever_allows(vertex)) {
            own.sensor
                .columns(vertex)
                .iter()
                .chain([&vertex])
                .for_each(|&near| is_near[near as usize] = true);
        }
        let vertices: Vec<u32> =
            (0..).zip(&is_near).filter(|(_, is_near)| **is_near).map(|(v, _)| v).collect();
        if vertices.len() > BUDGET.slots {
            return Ok(None);
        }
        let mut places = vec![0; is_near.len()];
        (0..).zip(&vertices).for_each(|(place, &vertex)| places[vertex as usize] = place);
        let restrict = |matrix: &Matrix, scale: &dyn Fn(usize, usize) -> f64| {
            let (is_near, places) = (&is_near, &places);
            Matrix::from_rows(vertices.iter().enumerate().map(|(from, &vertex)| {
                let near = matrix.row(vertex).filter(|&(to, _)| is_near[to]);
                near.map(move |(to, value)| (places[to], value * scale(from, places[to] as usize)))
            }))
        };

        let mut others = plan.clone();
        others[searcher].clear();
        let gather =
            |values: &[f64]| vertices.iter().map(|&v| larger(1.0 - values[v as usize], 0.0)).collect();
        let (mut risk, mut buffer) = (self.risk.to_vec(), self.risk.to_vec());
        let mut escapes: Vec<Vec<f64>> = vec![Vec::new(); length];
        let mut motions = Vec::new();
        escapes[length - 1] = gather(&risk);
        for step in (first + 1..end).rev() {
            check(stop)?;
            problem.expose(&others, step, &mut risk);
            let arriving: Vec<f64> = gather(&risk);
            problem.motion(step - 1).expect(&risk, &mut buffer);
            std::mem::swap(&mut risk, &mut buffer);
            let leaving: Vec<f64> = gather(&risk);
            let condition =
                |from: usize, to: usize| if leaving[from] > 0.0 { arriving[to] / leaving[from] } else { 0.0 };
            motions.push(restrict(&problem.motion(step - 1).matrix, &condition));
            escapes[step - 1 - first] = leaving;
        }
        motions.reverse();

        let (mut mass, mut worths) = (self.mass.to_vec(), Field::zeros(length, vertices.len(), stop)?);
        for (place, step) in self.steps.clone().enumerate() {
            check(stop)?;
            if step > first {
                problem.motion(step - 1).drift(&mass, &mut buffer);
                std::mem::swap(&mut mass, &mut buffer);
            }
            problem.look(&others, step, &mut mass);
            for ((worth, &vertex), escape) in worths[place].iter_mut().zip(&vertices).zip(&escapes[place]) {
                *worth = mass[vertex as usize] * escape;
            }
        }

        let local = Searcher {
            start: places[bounded.start as usize],
            end: bounded.end.map(|end| places[end as usize]),
            sensor: Arc::new(restrict(&own.sensor, &|_, _| 1.0)),
        };
        let moves = restrict(&problem.moves, &|_, _| 1.0);
        let problem = Problem::trusting(&moves, worths[0].to_vec(), motions, vec![local], length);
        let present = [path[first..end].iter().map(|&vertex| places[vertex as usize]).collect()];
        let value = found_among(&problem, &worths, &present, stop)?;
        Ok(Some(Local { problem, vertices, worths, value }))
    }
}

/// What one path finds of `worths`: each look is credited with what no later look would find.
fn found_among(problem: &Problem, worths: &Field, plan: &[Vec<u32>; 1], stop: &Stop) -> Result<f64, Stopped> {
    let risks = problem.risks(plan, stop)?;
    let credit = |(step, &vertex): (usize, &u32)| {
        let seen = problem.searchers[0].sensor.row(vertex);
        seen.map(|(seen, chance)| worths[step][seen] * chance * (1.0 - risks[step][seen])).sum::<f64>()
    };
    Ok(plan[0].iter().enumerate().map(credit).sum())
}
