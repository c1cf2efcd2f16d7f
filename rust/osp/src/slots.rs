//! The pairs of step and vertex whose mass still matters, and how a find in one thins the later ones.
//!
//! With that table a look updates the whole future in one vector operation, whatever the motion.

use secateur_base::Stop;

use crate::motion::subtract;
use crate::relaxation::Candidates;
use crate::{Field, Problem, Searcher, Stopped, check};

const NO_SLOT: u32 = u32::MAX;

/// Slots are numbered by step. One more at the end, the *spare*, never holds any mass.
pub struct Slots {
    vertex_count: usize,
    numbers: Vec<u32>,
    vertices: Vec<u32>,
    /// The first slot of each step, and then the spare.
    starts: Vec<usize>,
    /// For each slot, the share of its mass that drifts to each slot of the later steps.
    shares: Vec<Vec<f64>>,
    /// The mass in each slot if nobody looks.
    pub mass: Vec<f64>,
}

impl Slots {
    /// The slots that the candidates see, and their images. `None` if they are more than `limit`.
    pub fn new(
        problem: &Problem,
        masses: &Field,
        candidates: &[Candidates],
        symmetries: &[Vec<u32>],
        limit: usize,
        stop: &Stop,
    ) -> Result<Option<Self>, Stopped> {
        let vertex_count = problem.vertex_count();
        let (mut vertices, mut mass, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for step in 0..problem.horizon {
            check(stop)?;
            let mut is_seen = vec![false; vertex_count];
            for (searcher, candidates) in problem.searchers.iter().zip(candidates) {
                for &seen in candidates[step].iter().flat_map(|&vertex| searcher.sensor.columns(vertex)) {
                    is_seen[seen as usize] = true;
                    symmetries.iter().for_each(|image| is_seen[image[seen as usize] as usize] = true);
                }
            }
            for vertex in (0..vertex_count).filter(|&vertex| is_seen[vertex] && masses[step][vertex] > 0.0) {
                vertices.push(vertex as u32);
                mass.push(masses[step][vertex]);
            }
            starts.push(vertices.len());
            if vertices.len() > limit {
                return Ok(None);
            }
        }
        mass.push(0.0);
        let mut numbers = crate::filled(NO_SLOT, problem.horizon * vertex_count, stop)?;
        for (step, range) in starts.windows(2).enumerate() {
            for slot in range[0]..range[1] {
                numbers[step * vertex_count + vertices[slot] as usize] = slot as u32;
            }
        }
        let shares = vec![Vec::new(); vertices.len()];
        let mut slots = Self { vertex_count, numbers, vertices, starts, shares, mass };
        slots.follow_drift(problem, stop)?;
        Ok(Some(slots))
    }

    fn follow_drift(&mut self, problem: &Problem, stop: &Stop) -> Result<(), Stopped> {
        let (horizon, mut cloud) = (problem.horizon, Cloud::new(self.vertex_count));
        for step in 0..horizon - 1 {
            for slot in self.starts[step]..self.starts[step + 1] {
                if !self.shares[slot].is_empty() {
                    continue;
                }
                // Under constant motion one cloud serves a vertex at all steps.
                let (vertex, last) =
                    (self.vertices[slot], if problem.motions.len() == 1 { horizon } else { step + 1 });
                let sources: Vec<_> =
                    (step..last).filter_map(|at| Some((at, self.number(at, vertex)?))).collect();
                for &(at, source) in &sources {
                    self.shares[source].reserve_exact(self.vertices.len() - self.starts[at + 1]);
                }
                cloud.reset(vertex);
                for delay in 1..horizon - step {
                    if delay % 8 == 1 || cloud.is_wide {
                        check(stop)?;
                    }
                    cloud.drift(problem, step + delay - 1);
                    for &(at, source) in sources.iter().take_while(|&&(at, _)| at + delay < horizon) {
                        let targets = &self.vertices[self.starts[at + delay]..self.starts[at + delay + 1]];
                        self.shares[source].extend(targets.iter().map(|&target| cloud.mass[target as usize]));
                    }
                }
            }
        }
        Ok(())
    }

    pub fn spare(&self) -> usize {
        self.vertices.len()
    }

    pub fn first_of(&self, step: usize) -> usize {
        self.starts[step]
    }

    #[inline]
    pub fn number(&self, step: usize, vertex: u32) -> Option<usize> {
        let slot = self.numbers[step * self.vertex_count + vertex as usize];
        (slot != NO_SLOT).then_some(slot as usize)
    }

    /// The shares of a slot's mass that reach the later slots, and the first of those.
    #[inline]
    pub fn shares(&self, slot: usize) -> (&[f64], usize) {
        (&self.shares[slot], self.spare() - self.shares[slot].len())
    }

    /// The slots that a look sees, each with the chance of a find.
    #[inline]
    pub fn seen<'a>(
        &'a self,
        searcher: &'a Searcher,
        step: usize,
        vertex: u32,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let sensor = searcher.sensor.row(vertex);
        sensor.filter_map(move |(seen, chance)| Some((self.number(step, seen as u32)?, chance)))
    }

    /// Removes what a look finds from the mass of its own and all later steps, and returns it.
    pub fn look(&self, searcher: &Searcher, step: usize, vertex: u32, mass: &mut [f64]) -> f64 {
        let mut total = 0.0;
        for (slot, chance) in self.seen(searcher, step, vertex) {
            let (found, (shares, first)) = (mass[slot] * chance, self.shares(slot));
            mass[slot] -= found;
            subtract(&mut mass[first..], found, shares);
            total += found;
        }
        total
    }

    /// For each slot, the one that `image` maps onto it, or else the spare.
    pub fn preimages(&self, image: &[u32]) -> Vec<u32> {
        let mut preimages = vec![self.spare() as u32; self.mass.len()];
        for (step, range) in self.starts.windows(2).enumerate() {
            for slot in range[0]..range[1] {
                if let Some(target) = self.number(step, image[self.vertices[slot] as usize]) {
                    preimages[target] = slot as u32;
                }
            }
        }
        preimages
    }
}

/// A unit of mass that drifts from one vertex. While it is narrow, only its support is touched.
struct Cloud {
    mass: Vec<f64>,
    next: Vec<f64>,
    support: Vec<u32>,
    is_wide: bool,
}

impl Cloud {
    fn new(vertices: usize) -> Self {
        Self { mass: vec![0.0; vertices], next: vec![0.0; vertices], support: Vec::new(), is_wide: false }
    }

    fn reset(&mut self, vertex: u32) {
        if std::mem::take(&mut self.is_wide) {
            self.mass.fill(0.0);
            self.next.fill(0.0);
        }
        self.support.drain(..).for_each(|held| self.mass[held as usize] = 0.0);
        self.support.push(vertex);
        self.mass[vertex as usize] = 1.0;
    }

    fn drift(&mut self, problem: &Problem, step: usize) {
        self.is_wide |= self.support.len() * 16 > self.mass.len();
        if self.is_wide {
            problem.motion(step).drift(&self.mass, &mut self.next);
        } else {
            for from in std::mem::take(&mut self.support) {
                let amount = std::mem::take(&mut self.mass[from as usize]);
                for (to, share) in problem.motion(step).matrix.row(from) {
                    if self.next[to] == 0.0 && amount * share > 0.0 {
                        self.support.push(to as u32);
                    }
                    self.next[to] += amount * share;
                }
            }
        }
        std::mem::swap(&mut self.mass, &mut self.next);
    }
}
