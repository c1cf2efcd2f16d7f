//! Settles a leaf: first by the point of the simplex method, and if that will not do, in exact arithmetic.

use std::sync::atomic::Ordering;

use secateur_flat::Limits;
use secateur_kernel::{Atom, Conflict, Domains, Outcome, Progress, because};
use secateur_lp::{Place, Status};
use secateur_model::Rational;
use secateur_model::rational::{self, binary, enclosure};

use super::candidates::{candidate, objective_within};
use super::exact::{Aim, Bound, ExactProgram, Verdict, Vertex};
use super::lifting::Unsettled;
use super::{RealPoint, Reals};
use crate::{Relaxation, Source};

/// The exact pivots that a leaf may take: some, and more of them the smaller the program is.
const LEAF_PIVOTS: usize = 100;
const LEAF_PIVOTS_TIMES_ENTRIES: usize = 2_000_000;
/// Inside the tree, branching is the other way on.
const NODE_PIVOTS: usize = 4;
/// The work of exact arithmetic for each entry, roughly.
const WORK_PER_ENTRY: usize = 16;
/// No greater tolerance counts towards the objective of a leaf.
const LARGEST_SLACK: f64 = 1e-3;
/// As in the interval solver, a point that is this near to a solution is shown when none can be proved.
const UNPROVED_TOLERANCE: f64 = 1e-9;
/// An objective that stands for minus infinity.
const FAR: f64 = -1e301;

impl Reals {
    /// The safe bound on the objective has been posted.
    pub(super) fn settle(
        &mut self,
        relaxation: &Relaxation,
        status: Status,
        safe_bound: f64,
        domains: &mut Domains,
    ) -> Outcome {
        // A lone linear program is worth its exact optimum.
        let is_exact_first = self.is_continuous && self.tolerance.is_none() && self.part.objective.is_some();
        let mut verdict = Err(Unsettled::TooHard);
        for is_exact in [is_exact_first, !is_exact_first] {
            if is_exact {
                let pivots = LEAF_PIVOTS
                    + LEAF_PIVOTS_TIMES_ENTRIES / (100 + relaxation.program.entries.entry_count());
                let enough = self.enough(domains).filter(|_| !is_exact_first);
                verdict = self.solve_exactly(relaxation, enough, pivots, domains);
                if verdict.as_ref().is_ok_and(|verdict| verdict.bound.is_some() || verdict.is_unbounded) {
                    break;
                }
            } else if let Ok(Some(point)) = self.rounded_point(relaxation, status, safe_bound, domains) {
                return self.accept(point, domains);
            }
        }
        if self.stop.has_stopped() {
            return Ok(Progress::Unfinished);
        }
        let Verdict { point, bound, is_unbounded } = verdict.unwrap_or_default();
        if let Some(bound) = &bound {
            if let Some(optimum) = bound.value.as_ref().filter(|_| is_exact_first && point.is_some()) {
                self.caveats.optimum.get_or_init(|| optimum.clone());
            }
            self.impose(bound, relaxation, domains)?;
        }
        let Some((mut columns, objective)) = point else {
            self.note_doubt(safe_bound, domains);
            return match self.unproved_point(relaxation, domains) {
                Some(point) => self.accept(point, domains),
                None => self.conclude(Atom::FALSE, domains),
            };
        };
        let mut cell = self.cell(enclosure(&objective)[1]);
        if is_unbounded {
            self.move_far(&mut columns);
            cell = self.cell(f64::NEG_INFINITY);
        }
        if !self.is_covered(cell, domains) {
            self.note_doubt(safe_bound, domains);
        }
        self.accept(RealPoint { columns, cell, is_unbounded, tolerance: None }, domains)
    }

    /// For a leaf that is too hard for exact arithmetic: the point of the simplex method, if it is a solution nearly.
    fn unproved_point(&self, relaxation: &Relaxation, domains: &Domains) -> Option<RealPoint> {
        let tolerance = self.tolerance.unwrap_or(UNPROVED_TOLERANCE);
        let columns = candidate(relaxation, &self.part, domains, false).filter(|_| self.has_plain_rows)?;
        let cell = self.cell(objective_within(tolerance, &columns, relaxation, &self.part, domains)?);
        Some(RealPoint { columns, cell, is_unbounded: false, tolerance: Some(tolerance) })
    }

    /// Whether the cost's lower bound is high enough for a point in this cell.
    fn is_covered(&self, cell: i64, domains: &Domains) -> bool {
        self.part.objective.as_ref().is_none_or(|own| cell <= domains.lb(own.cost) + 1)
    }

    fn accept(&mut self, point: RealPoint, domains: &mut Domains) -> Outcome {
        let least = self.part.objective.as_ref().map_or(Atom::TRUE, |own| own.cost.at_least(point.cell - 1));
        self.point = point;
        self.conclude(least, domains)
    }

    /// For a node that floats take for refuted, but cannot prove to be.
    pub(super) fn refute_exactly(
        &mut self,
        relaxation: &Relaxation,
        domains: &mut Domains,
    ) -> Result<(), Conflict> {
        match self.solve_exactly(relaxation, None, NODE_PIVOTS, domains) {
            Ok(Verdict { bound: Some(bound), .. }) => self.impose(&bound, relaxation, domains),
            _ => Ok(()),
        }
    }

    fn cell(&self, objective: f64) -> i64 {
        self.part.objective.as_ref().map_or(0, |own| own.grid.cell(objective))
    }

    /// The greatest objective with which a point can be accepted.
    fn enough(&self, domains: &Domains) -> Option<Rational> {
        let value = self.part.objective.as_ref().map_or(0.0, |own| own.grid.value(domains.lb(own.cost) + 1));
        binary(value.min(f64::MAX))
    }

    fn rounded_point(
        &mut self,
        relaxation: &Relaxation,
        status: Status,
        safe_bound: f64,
        domains: &mut Domains,
    ) -> Result<Option<RealPoint>, Unsettled> {
        let is_unbounded = status == Status::Unbounded && self.tolerance.is_some();
        if status != Status::Optimal && !is_unbounded {
            return Ok(None);
        }
        for shortens in [true, false]
            .into_iter()
            .filter(|&shortens| shortens || self.tolerance.is_some())
            .collect::<Vec<_>>()
        {
            domains.charge(WORK_PER_ENTRY * relaxation.program.column_count());
            let Some(columns) = candidate(relaxation, &self.part, domains, shortens) else { break };
            let objective = match self.tolerance {
                Some(tolerance) => objective_within(tolerance, &columns, relaxation, &self.part, domains),
                None => {
                    let limits = self.exact_limits(relaxation, domains)?;
                    let exact = self.exact.as_ref().expect("it came with the limits");
                    exact
                        .objective_if_feasible(&columns, &limits, &self.stop)?
                        .map(|value| enclosure(&value)[1])
                }
            };
            let Some(objective) = objective else { continue };
            let cell = self.cell(if is_unbounded { f64::NEG_INFINITY } else { objective });
            // With a tolerance, the optimum of a leaf may be missed by a share of that.
            let slack = self.tolerance.map_or(0.0, |tolerance| tolerance.min(LARGEST_SLACK) / 2.0);
            if self.is_covered(cell, domains) || objective - safe_bound < slack * objective.abs().max(1.0) {
                return Ok(Some(RealPoint { columns, cell, is_unbounded, tolerance: None }));
            }
        }
        Ok(None)
    }

    /// By variable of the exact program, which is built if it is not there yet.
    fn exact_limits(
        &mut self,
        relaxation: &Relaxation,
        domains: &mut Domains,
    ) -> Result<Vec<Limits>, Unsettled> {
        let program = &relaxation.program;
        domains.charge(WORK_PER_ENTRY * program.entries.entry_count());
        let exact = match &mut self.exact {
            Some(exact) => exact,
            absent => absent.insert(ExactProgram::new(&self.part, program, &self.stop)?),
        };
        let columns = program.sources.iter().enumerate().map(|(column, source)| match *source {
            Source::Continuous => self.part.columns[column].clone(),
            Source::Variable(var) => [domains.lb(var), domains.ub(var)].map(|end| Some(end.into())),
            _ => [Some(Rational::ZERO), Some(Rational::ZERO)],
        });
        let rows = self.part.rows.iter().zip(&exact.row_limits);
        Ok(columns
            .chain(
                rows.map(
                    |(row, limits)| if domains.is_true(row.guard) { limits.clone() } else { [None, None] },
                ),
            )
            .collect())
    }

    fn solve_exactly(
        &mut self,
        relaxation: &Relaxation,
        enough: Option<Rational>,
        pivots: usize,
        domains: &mut Domains,
    ) -> Result<Verdict, Unsettled> {
        let limits = self.exact_limits(relaxation, domains)?;
        let Relaxation { program, simplex, .. } = relaxation;
        // A slack that switches a row off is that row's own in the exact program.
        let is_switch = |column: usize| matches!(program.sources[column], Source::Slack(_));
        let columns = (0..program.column_count())
            .map(|column| if is_switch(column) { Place::Fixed } else { simplex.place(column) });
        let rows = (0..program.rows.len()).map(|row| {
            let mut switches = program
                .entries
                .line(row)
                .iter()
                .rev()
                .map(|entry| entry.0 as usize)
                .take_while(|&column| is_switch(column));
            if switches.any(|column| simplex.place(column) == Place::Basic) {
                Place::Basic
            } else {
                simplex.row_place(row)
            }
        });
        let places: Vec<Place> = columns.chain(rows).collect();
        let exact = self.exact.as_ref().expect("it came with the limits");
        let value = |(variable, &place): (usize, &Place)| {
            // A row that is switched off stays where floats have left it.
            let [lo, hi] = variable
                .checked_sub(program.column_count())
                .map_or(&limits[variable], |row| &exact.row_limits[row]);
            if place == Place::Upper { hi.as_ref().or(lo.as_ref()) } else { lo.as_ref().or(hi.as_ref()) }
                .cloned()
                .unwrap_or_default()
        };
        let (values, is_basic) = (
            places.iter().enumerate().map(value).collect(),
            places.iter().map(|&place| place == Place::Basic).collect(),
        );
        let cutoff =
            self.part.objective.as_ref().and_then(|own| binary(own.grid.value(domains.ub(own.cost))));
        exact.solve(Vertex { limits, is_basic, values }, &Aim { enough, cutoff, pivots }, &self.stop)
    }

    fn impose(&self, bound: &Bound, relaxation: &Relaxation, domains: &mut Domains) -> Result<(), Conflict> {
        let conclusion = match (&bound.value, &self.part.objective) {
            (None, _) => Atom::FALSE,
            (Some(value), Some(own)) => own.cost.at_least(own.grid.cell(enclosure(value)[1])),
            _ => return Ok(()),
        };
        let sources = &relaxation.program.sources;
        let reason = because(|domains, why| {
            why.extend(bound.support.iter().filter_map(
                |&(variable, is_upper)| match sources.get(variable) {
                    Some(&Source::Variable(var)) => {
                        Some(domains.lb_atom(if is_upper { -var } else { var }.into()))
                    }
                    Some(_) => None,
                    None => Some(self.part.rows[variable - sources.len()].guard),
                },
            ));
        });
        domains.set(conclusion, reason).map(drop)
    }

    /// For a leaf of which more is about to be concluded than is proved.
    fn note_doubt(&self, safe_bound: f64, domains: &Domains) {
        let on_grid = self.part.objective.as_ref().filter(|own| own.cost == self.cost);
        let least = domains.root_lb(self.cost).max(on_grid.map_or(i64::MIN, |own| own.grid.cell(safe_bound)));
        self.caveats.doubt.fetch_min(least, Ordering::Relaxed);
    }

    /// Of this leaf alone.
    fn conclude(&self, conclusion: Atom, domains: &mut Domains) -> Outcome {
        let reason = because(|domains, why| {
            self.integers.iter().for_each(|&var| domains.describe(var.into(), why));
            why.extend(self.guards.iter().map(|&guard| if domains.is_true(guard) { guard } else { !guard }));
        });
        domains.set(conclusion, reason).map(|_| Progress::Entailed)
    }

    /// A column that is in no row, and lowers the objective without end, goes about as far as floats can show.
    fn move_far(&self, columns: &mut [Rational]) {
        let mut is_in_row = vec![false; self.part.columns.len()];
        self.part
            .rows
            .iter()
            .flat_map(|row| &row.sum.reals)
            .for_each(|term| is_in_row[term.1 as usize] = true);
        let mut terms = self.part.objective.iter().flat_map(|objective| &objective.sum.reals);
        let is_loose = |(weight, column): &&(Rational, u32)| {
            !is_in_row[*column as usize]
                && self.part.columns[*column as usize][usize::from(rational::is_negative(weight))].is_none()
        };
        if let Some((weight, column)) = terms.find(is_loose) {
            columns[*column as usize] +=
                rational::decimal(FAR) * weight.signum() / rational::magnitude(weight).max(Rational::ONE);
        }
    }
}
