//! Cutting planes. A new kind is a file here, and a line in `SEPARATORS`.
//!
//! They are derived in floating point, with each rounding error charged to the cut, as in Cook, Dash, Fukasawa and
//! Goycoolea, "Numerically Safe Gomory Mixed-Integer Cuts", 2009. They hold for the bounds of the program, and so in
//! its whole tree.

mod cliques;
mod covers;
mod gomory;
mod mixed_integer_rounding;
mod paths;
mod rounder;
mod selection;
mod zero_half;

use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_base::{Pacer, Parameter, Stopped, Tuning};
use secateur_lp::{Entry, Matrix, Simplex};

use crate::conflicts::ConflictGraph;
use crate::rounding::nearest_whole;
use crate::{Program, Relaxation, Row};
use rounder::Rounder;

pub const SEPARATORS: &[Separator] =
    &[paths::SINGLE_ROWS, paths::PATHS, gomory::GOMORY, cliques::CLIQUES, zero_half::ZERO_HALF];

pub const ALL: Parameter = Parameter { name: "cuts", default: 1.0, meaning: "switches all cutting planes" };
pub use covers::COVERS;

/// A value that is nearer to a bound is at it.
const AT_BOUND: f64 = 1e-6;

pub struct Separator {
    pub switch: Parameter,
    run: fn(&mut Round<'_>) -> Result<(), Stopped>,
}

impl Separator {
    const fn new(
        name: &'static str,
        meaning: &'static str,
        run: fn(&mut Round<'_>) -> Result<(), Stopped>,
    ) -> Self {
        Self { switch: Parameter { name, default: 1.0, meaning }, run }
    }
}

/// `entries · x <= limit`.
#[derive(Clone)]
struct Cut {
    /// By rising column.
    entries: Vec<Entry>,
    limit: f64,
    /// The distance by which it cuts the point off.
    efficacy: f64,
}

/// The point to cut off. Its *variables* are the columns, and then the activity of each row.
struct Point<'a> {
    program: &'a Program,
    values: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    is_integer: Vec<bool>,
    /// By column: its entries in rows that are not cuts.
    columns: &'a Matrix,
}

impl Point<'_> {
    /// How far it is from its nearer bound.
    fn slack(&self, variable: usize) -> f64 {
        let ([lower, upper], value) = (self.bounds[variable], self.values[variable]);
        (value - lower).min(upper - value).max(0.0)
    }

    fn row_slack(&self, row: usize) -> f64 {
        self.slack(self.program.column_count() + row)
    }

    fn fractionality(&self, variable: usize) -> f64 {
        if self.is_integer[variable] {
            (self.values[variable] - nearest_whole(self.values[variable])).abs()
        } else {
            0.0
        }
    }
}

/// One look for cuts.
struct Round<'a> {
    point: Point<'a>,
    simplex: &'a mut Simplex,
    graph: &'a mut Option<ConflictGraph>,
    rounder: Rounder,
    rng: &'a mut Random,
    stop: &'a Pacer,
    found: Vec<Cut>,
    effort: u64,
    /// The reading of `effort` at which the separator that is running ends.
    effort_limit: u64,
}

impl Round<'_> {
    /// Whether the running separator may go on.
    fn has_effort_left(&self) -> Result<bool, Stopped> {
        self.stop.glance()?;
        Ok(self.effort + self.rounder.effort() < self.effort_limit)
    }

    /// Rounds the sum of the rows with these weights. Returns whether that gave a cut.
    fn try_sum(&mut self, weights: &[Entry]) -> bool {
        let cut = self.rounder.cut_from(weights, &self.point);
        cut.map(|cut| self.found.push(cut)).is_some()
    }
}

/// What stays from round to round, for one program.
pub struct Separation {
    columns: Matrix,
    graph: Option<ConflictGraph>,
    /// Cuts that are not in the program, but may be broken again.
    pool: Vec<Cut>,
    pub work: u64,
}

impl Separation {
    pub fn new(program: &Program) -> Self {
        let mut rows = Matrix::default();
        let lines = program.entries.lines().zip(&program.rows);
        lines.for_each(|(line, row)| rows.push(line.iter().copied().filter(|_| !row.is_cut)));
        let work = rows.entry_count() as u64 / 2;
        Self { columns: rows.transposed(program.column_count()), graph: None, pool: Vec::new(), work }
    }

    /// Cuts that the optimal point of the relaxation breaks.
    pub fn find(
        &mut self,
        relaxation: &mut Relaxation,
        tuning: &Tuning,
        rng: &mut Random,
        stop: &Pacer,
    ) -> Result<Vec<(Vec<Entry>, Row)>, Stopped> {
        let Relaxation { program, simplex, .. } = relaxation;
        let (columns, rows) = (0..program.column_count(), 0..program.rows.len());
        let is_whole = |row: usize| program.is_whole_row(row) && program.rows[row].error == 0.0;
        let mut point = Point {
            values: columns
                .clone()
                .map(|column| simplex.value(column))
                .chain(rows.clone().map(|row| simplex.activity(row)))
                .collect(),
            bounds: program
                .bounds
                .iter()
                .copied()
                .chain(program.rows.iter().map(Row::outer_limits))
                .collect(),
            is_integer: columns
                .map(|column| program.is_integer(column as u32))
                .chain(rows.map(is_whole))
                .collect(),
            columns: &self.columns,
            program,
        };
        for (bounds, _) in point.bounds.iter_mut().zip(&point.is_integer).filter(|variable| *variable.1) {
            *bounds = [bounds[0].ceil(), bounds[1].floor()];
        }
        let (rounder, graph, size) =
            (Rounder::new(tuning.is_on(&COVERS)), &mut self.graph, program.entries.entry_count() as u64);
        let mut round = Round {
            point,
            simplex,
            graph,
            rounder,
            rng,
            stop,
            found: Vec::new(),
            effort: 4 * size,
            effort_limit: 0,
        };
        for separator in SEPARATORS.iter().filter(|each| tuning.is_on(&ALL) && tuning.is_on(&each.switch)) {
            round.effort_limit =
                round.effort + round.rounder.effort() + 300_000 + (100 * size).min(10_000_000);
            stop.glance()?;
            (separator.run)(&mut round)?;
        }
        self.work += (round.effort + round.rounder.effort()) / 10;
        self.pool.append(&mut round.found);
        let chosen = selection::choose(&mut self.pool, &round.point, &mut self.work);
        let row = |limit| Row { is_cut: true, ..Row::exact([f64::NEG_INFINITY, limit]) };
        Ok(chosen.into_iter().map(|cut| (cut.entries, row(cut.limit))).collect())
    }

    /// Moves the cuts that do not bind to the pool.
    pub fn retire_idle_cuts(&mut self, relaxation: &mut Relaxation) {
        let Relaxation { program, simplex, .. } = &*relaxation;
        let is_needed =
            |row: usize| !program.rows[row].is_cut || simplex.row_place(row) != secateur_lp::Place::Basic;
        let is_kept: Vec<bool> = (0..program.rows.len()).map(is_needed).collect();
        for row in (0..is_kept.len()).filter(|&row| !is_kept[row]) {
            let limit = program.rows[row].outer_limits()[1];
            self.pool.push(Cut { entries: program.entries.line(row).to_vec(), limit, efficacy: 0.0 });
        }
        if is_kept.contains(&false) {
            relaxation.retain_rows(&is_kept);
        }
    }
}
