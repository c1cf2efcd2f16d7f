//! A program with its simplex method, which follows the kernel's bounds.

use secateur_base::Pacer;
use secateur_kernel::Domains;
use secateur_lp::{Entry, Limits, Simplex, Status};

use crate::combination::{Combination, drop_noise};
use crate::{Program, Proof, Row};

#[derive(Clone)]
pub struct Relaxation {
    pub program: Program,
    pub simplex: Simplex,
    /// By column: the bounds that the simplex has.
    pub bounds: Vec<[f64; 2]>,
    /// Whether the latest solve ended with an objective that is a bound.
    pub(crate) has_bound: bool,
    /// The costs that are not 0.
    objective: Vec<Entry>,
    combination: Combination,
    weights: Vec<Entry>,
    own_work: u64,
}

impl Relaxation {
    pub fn new(program: Program) -> Self {
        let limits: Vec<_> = program.rows.iter().map(|row| row.limits).collect();
        let objective: Vec<Entry> =
            (0..).zip(program.costs.iter().copied()).filter(|cost| cost.1 != 0.0).collect();
        Self {
            simplex: Simplex::new(&program.costs, &program.bounds, &program.entries, &limits),
            bounds: program.bounds.clone(),
            own_work: program.entries.entry_count() as u64,
            has_bound: false,
            objective,
            program,
            combination: Combination::default(),
            weights: Vec::new(),
        }
    }

    /// In the units of `Engine::work`.
    pub fn work(&self) -> u64 {
        self.simplex.work() + self.own_work + self.combination.effort / 6
    }

    /// Takes the kernel's bounds. Returns whether the latest point breaks one of them.
    pub fn follow(&mut self, domains: &Domains) -> bool {
        let mut is_cut_off = false;
        for column in 0..self.bounds.len() {
            let bounds = self.program.current_bounds(column, domains);
            if bounds != self.bounds[column] {
                let value = self.simplex.value(column);
                is_cut_off |= value < bounds[0] - 1e-7 || value > bounds[1] + 1e-7;
                self.bounds[column] = bounds;
                self.simplex.set_bounds(column, bounds);
            }
        }
        self.own_work += self.bounds.len() as u64 / 5;
        is_cut_off
    }

    /// Solves within the bounds that it has, and stops early once the kernel's bound on the cost is passed.
    pub fn solve(&mut self, limits: Limits, domains: &Domains, stop: &Pacer) -> Status {
        let cutoff = self.program.cutoff(domains);
        // The margin lets the proof, which is a little weaker, pass it too.
        let status =
            self.simplex.solve(Limits { cutoff: cutoff + 1e-9 * (1.0 + cutoff.abs()), ..limits }, stop);
        self.has_bound = matches!(status, Status::CutOff | Status::Optimal);
        status
    }

    /// The latest point.
    pub fn values(&self) -> Vec<f64> {
        (0..self.bounds.len()).map(|column| self.simplex.value(column)).collect()
    }

    /// That of the latest point.
    pub fn objective(&self) -> f64 {
        self.simplex.objective() + self.program.offset.value
    }

    /// What the latest solve has shown, given how it ended. It holds whatever the bounds that were solved for.
    pub fn proof(&mut self, status: Status, domains: &Domains) -> Option<Proof> {
        let Self { program, simplex, combination, weights, .. } = self;
        combination.reset(program.column_count());
        let cost = match status {
            Status::Infeasible => {
                simplex.ray(weights);
                None
            }
            Status::Optimal | Status::CutOff | Status::Unfinished => {
                simplex.duals(weights);
                combination.add_entries(1.0, &self.objective);
                combination.limit.add(-program.offset.value);
                combination.limit.error += program.offset.error;
                Some(program.cost?)
            }
            Status::Unbounded | Status::Failed => return None,
        };
        if program.tolerance.is_some() {
            drop_noise(weights);
        }
        weights.iter().for_each(|&(row, weight)| combination.add_row(-weight, row as usize, program));
        self.own_work += 20 + combination.support.len() as u64;
        Proof::new(combination, cost, program, domains)
    }

    pub fn add_rows(&mut self, rows: impl IntoIterator<Item = (Vec<Entry>, Row)>) {
        let (program, first) = (&mut self.program, self.simplex.row_count());
        rows.into_iter().for_each(|(entries, row)| program.add_row(entries, row));
        let added =
            (first..program.rows.len()).map(|row| (program.entries.line(row), program.rows[row].limits));
        self.simplex.add_rows(added);
    }

    /// Only rows that are basic may go.
    pub fn retain_rows(&mut self, is_kept: &[bool]) {
        self.program.retain_rows(is_kept);
        self.simplex.retain_rows(is_kept);
    }
}
