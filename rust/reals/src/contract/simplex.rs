//! A dense dual simplex for `rows * t <= limits` in the unit cube. It need not be exact: its
//! multipliers are turned into a bound with directed rounding, which is valid whatever they are.
//!
//! The bound is that of Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming", 2004.

use secateur_interval::{Quick, Rounding};

use super::matrix::{add_multiple, dot};
use secateur_base::Pacer;

const FEASIBILITY: f64 = 1e-9;
const SMALLEST_PIVOT: f64 = 1e-9;
/// A small cost on the other coordinates breaks the ties that would make the method stall.
const PERTURBATION: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Simplex {
    size: usize,
    rows: Vec<f64>,
    limits: Vec<f64>,
    /// The constraints that meet at the vertex: a row, or nothing for a face of the cube.
    basis: Vec<Option<usize>>,
    multipliers: Vec<f64>,
    /// For each basic constraint, the move that raises it by 1 and keeps the others.
    edges: Vec<f64>,
    /// The entering constraint as a combination of the basic ones.
    weights: Vec<f64>,
    scratch: Vec<f64>,
    pub vertex: Vec<f64>,
}

/// A constraint that the vertex breaks.
#[derive(Clone, Copy)]
enum Broken {
    Row(usize),
    /// The coordinate, and the sign of the face's outward normal.
    Face(usize, f64),
}

impl Simplex {
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.rows.clear();
        self.limits.clear();
        self.vertex.clear();
        self.vertex.resize(size, 0.0);
    }

    pub fn row_count(&self) -> usize {
        self.limits.len()
    }

    /// Adds `row * t <= limit`, unless the whole cube satisfies it or it is out of range.
    pub fn add_row(&mut self, row: &[f64], limit: f64) {
        let scale = 1.0 / dot(row, row).sqrt();
        let highest: f64 = row.iter().map(|entry| entry.max(0.0)).sum();
        if scale.is_normal() && highest > limit && (limit * scale).is_finite() {
            self.rows.extend(row.iter().map(|&entry| Quick::mul_down(entry, scale)));
            self.limits.push(Quick::mul_up(limit, scale));
        }
    }

    /// A proved lower bound on `sign * t[coordinate]`; infinite if there is proved to be no point.
    /// The flag tells whether `vertex` is optimal.
    pub fn minimise(&mut self, coordinate: usize, sign: f64, clock: &Pacer) -> (f64, bool) {
        self.start(coordinate, sign);
        let mut is_optimal = false;
        for _ in 0..10 + 4 * self.size {
            let Some((broken, excess)) = self.most_broken() else {
                is_optimal = true;
                break;
            };
            let Some(leaving) = self.ratio_test(broken) else {
                self.multipliers
                    .iter_mut()
                    .zip(&self.weights)
                    .for_each(|(multiplier, weight)| *multiplier = -weight);
                let entering = if let Broken::Row(row) = broken { Some(row) } else { None };
                let is_empty = self.safe_bound(coordinate, 0.0, entering) > 0.0;
                return (if is_empty { f64::INFINITY } else { f64::NEG_INFINITY }, false);
            };
            self.pivot(broken, excess, leaving);
            if clock.spend(self.size * (self.size + self.row_count()) / 8).is_err() {
                break;
            }
        }
        (self.safe_bound(coordinate, sign, None), is_optimal)
    }

    /// Starts from the best corner of the cube that is nearest to the last vertex.
    fn start(&mut self, coordinate: usize, sign: f64) {
        let size = self.size;
        self.vertex[coordinate] = -sign;
        self.basis.clear();
        self.basis.resize(size, None);
        self.edges.clear();
        self.edges.resize(size * size, 0.0);
        self.multipliers.clear();
        for (index, value) in self.vertex.iter_mut().enumerate() {
            *value = if *value > 0.5 { 1.0 } else { 0.0 };
            self.edges[index * size + index] = 2.0 * *value - 1.0;
            self.multipliers.push(PERTURBATION * (1.0 + (index * 7 % 11) as f64 / 11.0));
        }
        self.multipliers[coordinate] = 1.0;
    }

    fn most_broken(&self) -> Option<(Broken, f64)> {
        let mut worst = (None, FEASIBILITY);
        for (index, (row, limit)) in self.rows.chunks_exact(self.size).zip(&self.limits).enumerate() {
            let excess = dot(row, &self.vertex) - limit;
            if excess > worst.1 {
                worst = (Some(Broken::Row(index)), excess);
            }
        }
        for (index, value) in self.vertex.iter().enumerate() {
            let excess = (value - 0.5).abs() - 0.5;
            if excess > worst.1 {
                worst = (Some(Broken::Face(index, (value - 0.5).signum())), excess);
            }
        }
        Some((worst.0?, worst.1))
    }

    fn ratio_test(&mut self, broken: Broken) -> Option<usize> {
        self.weights.clear();
        self.weights.extend(self.edges.chunks_exact(self.size).map(|edge| match broken {
            Broken::Row(row) => dot(edge, &self.rows[row * self.size..]),
            Broken::Face(index, sign) => sign * edge[index],
        }));
        let mut best = (None, f64::INFINITY);
        for (index, (&weight, &multiplier)) in self.weights.iter().zip(&self.multipliers).enumerate() {
            // The addend favours a large pivot among near ties.
            if weight > SMALLEST_PIVOT && multiplier + 1e-13 < best.1 * weight {
                best = (Some(index), (multiplier + 1e-13) / weight);
            }
        }
        best.0
    }

    fn pivot(&mut self, broken: Broken, excess: f64, leaving: usize) {
        let scale = 1.0 / self.weights[leaving];
        let step = self.multipliers[leaving] * scale;
        self.scratch.clear();
        self.scratch.extend(self.edges[leaving * self.size..][..self.size].iter().map(|entry| entry * scale));
        for ((edge, &weight), multiplier) in
            self.edges.chunks_exact_mut(self.size).zip(&self.weights).zip(&mut self.multipliers)
        {
            if weight != 0.0 {
                add_multiple(edge, -weight, &self.scratch);
                *multiplier = (*multiplier - step * weight).max(0.0);
            }
        }
        self.edges[leaving * self.size..][..self.size].copy_from_slice(&self.scratch);
        self.multipliers[leaving] = step;
        self.basis[leaving] = if let Broken::Row(row) = broken { Some(row) } else { None };
        add_multiple(&mut self.vertex, -excess, &self.scratch);
    }

    /// The least of `cost * t[coordinate] + multipliers * (rows * t - limits)` in the cube, rounded down.
    /// `extra` is one more row, with multiplier 1.
    fn safe_bound(&mut self, coordinate: usize, cost: f64, extra: Option<usize>) -> f64 {
        self.scratch.clear();
        self.scratch.resize(self.size, 0.0);
        self.scratch[coordinate] = cost;
        let mut bound = 0.0;
        for (&row, &multiplier) in self.basis.iter().zip(&self.multipliers).chain([(&extra, &1.0)]) {
            let Some(row) = row.filter(|_| multiplier > 0.0 && multiplier < 1e100) else { continue };
            bound = Quick::add_down(bound, Quick::mul_down(multiplier, -self.limits[row]));
            for (sum, &entry) in self.scratch.iter_mut().zip(&self.rows[row * self.size..]) {
                *sum = Quick::add_down(*sum, Quick::mul_down(multiplier, entry));
            }
        }
        self.scratch.iter().fold(bound, |bound, &reduced| Quick::add_down(bound, reduced.min(0.0)))
    }
}
