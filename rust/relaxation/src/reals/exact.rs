//! The simplex method in exact arithmetic, for a basis that floats have found and that is right or nearly so.
//!
//! After Applegate, Cook, Dash and Espinoza, "Exact solutions to linear programming problems", 2007. The dual method,
//! on shifted costs, reaches a feasible point, and the primal method the optimum. Each basis is solved afresh.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;
use secateur_base::Pacer;
use secateur_flat::{Limits, RealPart, RealSum};
use secateur_model::Rational;
use secateur_model::rational::{BigInt, bits};

use super::lifting::{System, Unsettled, Vector};
use crate::{Program, Source};

/// From this pivot on, the least index is chosen, which cannot cycle (Bland, 1977).
const GREEDY_PIVOTS: usize = 100;

/// The real part on the columns of its `Program`. The *variables* are the columns, and then the rows' activities.
pub struct ExactProgram {
    /// Each is scaled to integers.
    rows: Vec<Vec<(u32, BigInt)>>,
    pub row_limits: Vec<Limits>,
    /// By variable.
    costs: Vector,
    constant: Rational,
    /// By variable: about the bits by which it was scaled.
    scales: Vec<usize>,
}

/// By variable. Those that are not basic have a value within their limits.
pub struct Vertex {
    pub limits: Vec<Limits>,
    pub is_basic: Vec<bool>,
    pub values: Vec<Rational>,
}

/// When to end before the optimum.
pub struct Aim {
    /// A point whose objective is at most this will do.
    pub enough: Option<Rational>,
    /// So will a bound above this.
    pub cutoff: Option<Rational>,
    pub pivots: usize,
}

#[derive(Default)]
pub struct Verdict {
    /// The values of the columns at a feasible point, and its objective.
    pub point: Option<(Vec<Rational>, Rational)>,
    pub bound: Option<Bound>,
    pub is_unbounded: bool,
}

pub struct Bound {
    /// No point has a lower objective. Nothing if there is no point at all.
    pub value: Option<Rational>,
    /// The limits that it rests on: a variable, and whether it is the upper one.
    pub support: Vec<(usize, bool)>,
}

/// The basic columns on the rows that are not basic.
struct Basis {
    columns: Vec<usize>,
    rows: Vec<usize>,
    system: System,
}

impl ExactProgram {
    pub fn new(reals: &RealPart, program: &Program, stop: &Pacer) -> Result<Self, Unsettled> {
        let variable = |(column, source): (u32, &Source)| {
            if let Source::Variable(var) = source { Some((*var, column)) } else { None }
        };
        let columns: FxHashMap<_, _> = (0..).zip(&program.sources).filter_map(variable).collect();
        let scaled = |sum: &RealSum| {
            let weights = Vector::of(
                sum.reals.iter().map(|term| &term.0).chain(sum.integers.iter().map(|term| &term.0)),
            );
            let places =
                sum.reals.iter().map(|term| term.1).chain(sum.integers.iter().map(|term| columns[&term.1]));
            (places.zip(weights.numerators).collect::<Vec<_>>(), weights.denominator)
        };
        let (mut rows, mut row_limits, mut scales) =
            (Vec::new(), Vec::new(), vec![0; program.column_count()]);
        for row in &reals.rows {
            let (entries, scale) = scaled(&row.sum);
            stop.spend(128 * entries.len())?;
            row_limits.push(row.limits.each_ref().map(|limit| Some(limit.as_ref()? * &scale)));
            scales.push(entries.iter().map(|entry| bits(&entry.1)).max().unwrap_or(0));
            rows.push(entries);
        }
        let (mut costs, mut constant) = (
            Vector { numerators: vec![BigInt::ZERO; scales.len()], denominator: BigInt::ONE },
            Rational::ZERO,
        );
        if let Some(objective) = &reals.objective {
            let (entries, scale) = scaled(&objective.sum);
            entries.into_iter().for_each(|(column, cost)| costs.numerators[column as usize] = cost);
            (costs.denominator, constant) = (scale, objective.constant.clone());
        }
        Ok(Self { rows, row_limits, costs, constant, scales })
    }

    pub fn column_count(&self) -> usize {
        self.scales.len() - self.rows.len()
    }

    /// The objective where the columns have these values, if they are within all limits.
    pub fn objective_if_feasible(
        &self,
        columns: &[Rational],
        limits: &[Limits],
        stop: &Pacer,
    ) -> Result<Option<Rational>, Unsettled> {
        let point = self.with_activities(Vector::of(columns.iter()), stop)?;
        Ok((0..limits.len())
            .all(|variable| violation(&point, variable, limits).is_none())
            .then(|| self.objective(&point)))
    }

    fn objective(&self, point: &Vector) -> Rational {
        let terms = self.costs.numerators.iter().zip(&point.numerators).filter(|term| !term.0.is_zero());
        let total: BigInt = terms.map(|(cost, value)| cost * value).sum();
        Rational::from_parts_signed(total, &self.costs.denominator * &point.denominator) + &self.constant
    }

    fn activity(&self, row: usize, values: &[BigInt], stop: &Pacer) -> Result<BigInt, Unsettled> {
        let terms = self.rows[row].iter().map(|(column, entry)| (entry, &values[*column as usize]));
        let total: BigInt = terms.filter(|term| !term.1.is_zero()).map(|(entry, value)| entry * value).sum();
        stop.spend(self.rows[row].len() * (16 + bits(&total) / 32))?;
        Ok(total)
    }

    fn with_activities(&self, mut point: Vector, stop: &Pacer) -> Result<Vector, Unsettled> {
        point.numerators.truncate(self.column_count());
        for row in 0..self.rows.len() {
            point.numerators.push(self.activity(row, &point.numerators, stop)?);
        }
        Ok(point)
    }

    /// Mends a basis that is singular.
    fn factorise(&self, vertex: &mut Vertex, stop: &Pacer) -> Result<Basis, Unsettled> {
        let first_row = self.column_count();
        loop {
            let columns: Vec<usize> = (0..first_row).filter(|&column| vertex.is_basic[column]).collect();
            let rows: Vec<usize> =
                (0..self.rows.len()).filter(|&row| !vertex.is_basic[first_row + row]).collect();
            let (mut places, mut entries) = (vec![None; first_row], Vec::new());
            (0..).zip(&columns).for_each(|(place, &column)| places[column] = Some(place));
            for (place, &row) in (0..).zip(&rows) {
                stop.spend(16 * self.rows[row].len())?;
                let basic =
                    |(column, entry): &(u32, BigInt)| Some((place, places[*column as usize]?, entry.clone()));
                entries.extend(self.rows[row].iter().filter_map(basic));
            }
            let system = System::new(entries, [rows.len(), columns.len()], stop)?;
            if system.elimination.pivots.len() == rows.len().max(columns.len()) {
                return Ok(Basis { columns, rows, system });
            }
            for &column in &columns {
                vertex.is_basic[column] = false;
                vertex.values[column] =
                    vertex.limits[column].iter().flatten().next().cloned().unwrap_or_default();
            }
            vertex.is_basic[first_row..].fill(true);
            for pivot in &system.elimination.pivots {
                (vertex.is_basic[columns[pivot.column]], vertex.is_basic[first_row + rows[pivot.row]]) =
                    (true, false);
            }
        }
    }

    /// All variables, from those that are not basic. The basic ones are given as 0.
    fn complete(&self, basis: &Basis, mut point: Vector, stop: &Pacer) -> Result<Vector, Unsettled> {
        let side = |&row: &usize| {
            Ok(&point.numerators[self.column_count() + row] - self.activity(row, &point.numerators, stop)?)
        };
        let solved = basis.system.solve(
            basis.rows.iter().map(side).collect::<Result<_, Unsettled>>()?,
            false,
            stop,
        )?;
        point
            .numerators
            .iter_mut()
            .chain([&mut point.denominator])
            .for_each(|value| *value *= &solved.denominator);
        basis
            .columns
            .iter()
            .zip(solved.numerators)
            .for_each(|(&column, value)| point.numerators[column] = value);
        self.with_activities(point, stop)
    }

    /// A positive multiple of a function of the variables, written on those that are not basic.
    fn reduced(
        &self,
        basis: &Basis,
        mut weights: Vec<BigInt>,
        stop: &Pacer,
    ) -> Result<Vec<BigInt>, Unsettled> {
        let shift_to_columns = |weights: &mut Vec<BigInt>, row: usize, weight: &BigInt| {
            if !weight.is_zero() {
                weights[self.column_count() + row] -= weight;
                self.rows[row].iter().for_each(|(column, entry)| weights[*column as usize] += entry * weight);
            }
            stop.spend(self.rows[row].len() * (16 + bits(weight) / 32))
        };
        for row in 0..self.rows.len() {
            let weight = weights[self.column_count() + row].clone();
            shift_to_columns(&mut weights, row, &weight)?;
        }
        let duals = basis.system.solve(
            basis.columns.iter().map(|&column| -&weights[column]).collect(),
            true,
            stop,
        )?;
        weights.iter_mut().for_each(|weight| *weight *= &duals.denominator);
        for (&row, dual) in basis.rows.iter().zip(&duals.numerators) {
            shift_to_columns(&mut weights, row, dual)?;
        }
        Ok(weights)
    }

    fn unit(&self, variable: usize, sign: i8) -> Vec<BigInt> {
        (0..self.scales.len())
            .map(|other| if other == variable { sign.into() } else { BigInt::ZERO })
            .collect()
    }

    /// If the pivots run out, the verdict holds what is known by then.
    pub fn solve(&self, mut vertex: Vertex, aim: &Aim, stop: &Pacer) -> Result<Verdict, Unsettled> {
        let (mut shifted_costs, variables) = (None, 0..self.scales.len());
        for pivots in 0.. {
            let (basis, is_greedy, zero) =
                (self.factorise(&mut vertex, stop)?, pivots < GREEDY_PIVOTS, Rational::ZERO);
            let given = variables
                .clone()
                .map(|each| if vertex.is_basic[each] { &zero } else { &vertex.values[each] });
            let point = self.complete(&basis, Vector::of(given), stop)?;
            let size = |variable: usize, value: &BigInt| {
                if is_greedy { bits(value) as isize - self.scales[variable] as isize } else { 0 }
            };
            let violations =
                variables.clone().filter_map(|each| Some((each, violation(&point, each, &vertex.limits)?)));
            let violated = violations.min_by_key(|(each, (_, excess))| -size(*each, excess));
            let objective = self.objective(&point);
            let found = || -> Result<_, Unsettled> {
                if violated.is_some() {
                    return Ok(None);
                }
                let value = |column| stop.glance().map(|()| point.at(column));
                Ok(Some(((0..self.column_count()).map(value).collect::<Result<_, _>>()?, objective.clone())))
            };
            if violated.is_none() && aim.enough.as_ref().is_some_and(|enough| objective <= *enough) {
                return Ok(Verdict { point: found()?, ..Verdict::default() });
            }
            let costs = self.reduced(
                &basis,
                shifted_costs
                    .clone()
                    .filter(|_| violated.is_some())
                    .unwrap_or_else(|| self.costs.numerators.clone()),
                stop,
            )?;
            let improving = variables.clone().filter(|&each| vertex.can_lower(each, &costs[each]));
            let entering = improving.min_by_key(|&each| {
                if is_greedy { -((bits(&costs[each]) + self.scales[each]) as isize) } else { 0 }
            });
            let is_cut_off =
                shifted_costs.is_none() && aim.cutoff.as_ref().is_some_and(|cutoff| objective > *cutoff);
            if entering.is_none() && (violated.is_none() || is_cut_off) {
                let bound = Bound { value: Some(objective.clone()), support: support(&costs) };
                return Ok(Verdict { point: found()?, bound: Some(bound), is_unbounded: false });
            }
            if let Some((leaving, (is_above, _))) = violated {
                let slopes = self.reduced(&basis, self.unit(leaving, if is_above { 1 } else { -1 }), stop)?;
                let mut costs = costs;
                if entering.is_some() {
                    (0..)
                        .zip(&mut costs)
                        .filter(|(each, cost)| vertex.can_lower(*each, cost))
                        .for_each(|(_, cost)| *cost = BigInt::ZERO);
                    shifted_costs = Some(costs.clone());
                }
                let helpers = variables.clone().filter(|&each| vertex.can_lower(each, &slopes[each]));
                let Some(entering) =
                    helpers.min_by(|&a, &b| compare_ratios([&costs[a], &slopes[a]], [&costs[b], &slopes[b]]))
                else {
                    let bound = Bound {
                        value: None,
                        support: [support(&slopes), vec![(leaving, is_above)]].concat(),
                    };
                    return Ok(Verdict { bound: Some(bound), ..Verdict::default() });
                };
                vertex.exchange(entering, leaving, is_above);
            } else if let Some(entering) = entering {
                let numerators = self.unit(entering, if costs[entering] > BigInt::ZERO { -1 } else { 1 });
                let direction =
                    self.complete(&basis, Vector { numerators, denominator: BigInt::ONE }, stop)?.numerators;
                let room = |each: usize| {
                    let rises = direction[each] > BigInt::ZERO;
                    let limit = vertex.limits[each][usize::from(rises)]
                        .as_ref()
                        .filter(|_| !direction[each].is_zero())?;
                    Some((each, rises, point.excess(each, limit), &direction[each] * limit.denominator()))
                };
                let Some((leaving, rises, ..)) = variables
                    .clone()
                    .filter_map(room)
                    .min_by(|a, b| compare_ratios([&a.2, &a.3], [&b.2, &b.3]))
                else {
                    return Ok(Verdict { point: found()?, bound: None, is_unbounded: true });
                };
                if pivots >= aim.pivots {
                    return Ok(Verdict { point: found()?, ..Verdict::default() });
                }
                vertex.exchange(entering, leaving, rises);
            }
            if pivots >= aim.pivots {
                break;
            }
        }
        Err(Unsettled::TooHard)
    }
}

impl Vertex {
    /// Whether a variable that is not basic has room to lower a function with this slope.
    fn can_lower(&self, variable: usize, slope: &BigInt) -> bool {
        !slope.is_zero()
            && self.limits[variable][usize::from(*slope < BigInt::ZERO)].as_ref()
                != Some(&self.values[variable])
    }

    fn exchange(&mut self, entering: usize, leaving: usize, is_upper: bool) {
        self.is_basic[entering] = true;
        self.is_basic[leaving] = false;
        self.values[leaving] =
            self.limits[leaving][usize::from(is_upper)].clone().expect("it leaves at a limit");
    }
}

/// Whether a variable is above its limits and not below, and a multiple of the distance. Nothing if it is within.
fn violation(point: &Vector, variable: usize, limits: &[Limits]) -> Option<(bool, BigInt)> {
    [false, true].into_iter().find_map(|is_upper| {
        let limit = limits[variable][usize::from(is_upper)].as_ref()?;
        let excess = point.excess(variable, limit);
        (!excess.is_zero() && (excess > BigInt::ZERO) == is_upper)
            .then(|| (is_upper, excess / limit.denominator()))
    })
}

/// The limits that keep a function with these slopes from falling.
fn support(slopes: &[BigInt]) -> Vec<(usize, bool)> {
    (0..)
        .zip(slopes)
        .filter(|(_, slope)| !slope.is_zero())
        .map(|(variable, slope)| (variable, *slope < BigInt::ZERO))
        .collect()
}

/// By magnitude.
fn compare_ratios(first: [&BigInt; 2], second: [&BigInt; 2]) -> Ordering {
    (first[0] * second[1]).into_parts().1.cmp(&(second[0] * first[1]).into_parts().1)
}
