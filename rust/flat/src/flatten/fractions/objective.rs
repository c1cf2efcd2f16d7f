//! A real objective becomes a view for the search to optimise, and a scale that leads back to the user's units.

use secateur_kernel::{Var, View};
use secateur_model::rational::{self, is_negative, is_positive, nearest};
use secateur_model::{Expr, Kind, MAX_VALUE, ModelError, Rational, Sense};

use super::super::{Abort, Built, Compiler};
use super::LARGEST_WEIGHT;
use super::affine::{Affine, common_unit};
use super::rounding::power_of_two_below;
use crate::{Grid, RealObjective};

/// The limits of the precision that a scale takes. Below the first, floats could not keep the promise.
const FINEST: f64 = 1e-13;
const COARSEST: f64 = 0.25;
const COARSEST_WITH_TOLERANCE: f64 = 1e-7;

/// How a view stands for a term of the objective. The two rise together.
#[derive(Clone, Debug)]
pub enum Scale {
    /// The term is `offset + unit * view`. If weights were rounded, it is never better than that, and worse by at
    /// most a quarter of the precision, which is relative above 1. Otherwise the precision is 0.
    Linear { unit: Rational, offset: Rational, precision: f64 },
    /// See `RealObjective`.
    Grid { grid: Grid, precision: f64 },
}

impl Scale {
    const IDENTITY: Self = Self::Linear { unit: Rational::ONE, offset: Rational::ZERO, precision: 0.0 };

    fn precision(&self) -> f64 {
        let (Self::Linear { precision, .. } | Self::Grid { precision, .. }) = self;
        *precision
    }

    pub fn is_exact(&self) -> bool {
        self.precision() == 0.0
    }

    /// Nothing if it is infinite.
    pub fn value(&self, view_value: i64) -> Option<Rational> {
        match self {
            Self::Linear { unit, offset, .. } => Some(unit * Rational::from(view_value) + offset),
            Self::Grid { grid, .. } => rational::binary(grid.value(view_value)),
        }
    }

    /// The view's value where the term has this one, if the scale is exact.
    pub fn view_value(&self, value: &Rational) -> Option<i64> {
        let Self::Linear { unit, offset, .. } = self else { return None };
        i64::try_from(((value - offset) / unit).floor()).ok().filter(|_| self.is_exact())
    }

    /// What bounds the term wherever the view is no better than this. Nothing if that is infinite.
    pub fn bound(&self, view_bound: i64, sense: Sense) -> Option<Rational> {
        let step = if sense == Sense::Minimize { -1 } else { 1 };
        self.value(if matches!(self, Self::Grid { .. }) { view_bound + step } else { view_bound })
    }

    /// By how much the view has to improve on this value.
    pub fn least_improvement(&self, view_value: i64) -> i64 {
        let Self::Linear { unit, offset, precision: precision @ f64::MIN_POSITIVE.. } = self else {
            return 1;
        };
        let size = nearest(&(unit * Rational::from(view_value) + offset)).abs().max(1.0);
        ((precision / 2.0 * size / nearest(unit)) as i64).clamp(1, MAX_VALUE)
    }

    /// The bound that a complete search has proved, if its best solution has this value.
    pub fn proved_bound(&self, best: &Rational, sense: Sense) -> Rational {
        let share = rational::binary(0.875 * self.precision()).expect("the precision is finite");
        let slack = share * rational::magnitude(best).max(Rational::ONE);
        if sense == Sense::Minimize { best - slack } else { best + slack }
    }
}

#[derive(Clone, Debug)]
pub struct ObjectiveTerm {
    pub view: View,
    pub scale: Scale,
}

impl Compiler<'_> {
    /// Requires a number to be defined, and makes nothing of it.
    pub fn require_defined(&mut self, expr: Expr) -> Result<(), ModelError> {
        match self.model.kind(expr) {
            Kind::Real => self.entry(expr, (), |this| this.required_affine(expr).map(drop)),
            _ => self.integer(expr).map(drop),
        }
    }

    /// A term of the objective. With no precision, it has to be exact.
    pub fn objective_term(
        &mut self,
        expr: Expr,
        sense: Sense,
        precision: Option<f64>,
    ) -> Result<ObjectiveTerm, ModelError> {
        let plain = |view| ObjectiveTerm { view, scale: Scale::IDENTITY };
        if self.model.kind(expr) != Kind::Real {
            return self.integer(expr).map(plain);
        }
        self.entry(expr, plain(View::constant(0)), |this| {
            let affine = this.required_affine(expr)?;
            if let Some(exact) = this.exact_term(&affine, LARGEST_WEIGHT)? {
                return Ok(exact);
            }
            let Some(precision) = precision.filter(|&precision| precision >= FINEST) else {
                let affine = this.with_views(affine)?;
                return this
                    .exact_term(&affine, i64::MAX)?
                    .ok_or_else(|| this.nonlinear(expr, "cannot be optimised exactly"));
            };
            let (sign, precision) = (if sense == Sense::Minimize { 1 } else { -1 }, precision.min(COARSEST));
            let cost = affine.times(&sign.into());
            let ObjectiveTerm { view, scale } = match this.rounded_term(&cost, precision) {
                Ok(Some(rounded)) => rounded,
                Err(abort @ Abort::Failed) => return Err(abort),
                _ => this.step().and_then(|()| this.term_on_grid(cost, precision))?,
            };
            let scale = match scale {
                Scale::Linear { unit, offset, precision } => {
                    Scale::Linear { unit, offset: offset * Rational::from(sign), precision }
                }
                symmetric => symmetric,
            };
            Ok(ObjectiveTerm { view: if sign < 0 { -view } else { view }, scale })
        })
    }

    fn required_affine(&mut self, expr: Expr) -> Built<Affine> {
        let (affine, defined) = self.requiring(true, |this| this.linearise_real(&[(expr, 1)], true))?;
        defined.into_iter().try_for_each(|atom| self.clause(&[atom]))?;
        Ok(affine)
    }

    pub(in super::super) fn real_slopes(&mut self, sum: Expr) -> Built<Vec<(bool, Var)>> {
        let terms = self.linearise_real(&[(sum, 1)], false)?.0.integers;
        Ok(terms.into_iter().map(|(weight, var)| (is_positive(&weight), var)).collect())
    }

    fn exact_term(&mut self, affine: &Affine, ceiling: i64) -> Built<Option<ObjectiveTerm>> {
        let terms = Affine { constant: Rational::ZERO, ..affine.clone() };
        Ok(self.views_of(&[&terms], ceiling)?.map(|(unit, views)| ObjectiveTerm {
            view: views[0],
            scale: Scale::Linear { unit, offset: affine.constant.clone(), precision: 0.0 },
        }))
    }

    /// Rounds the weights of a cost on integers, no more finely than the precision needs.
    fn rounded_term(&mut self, cost: &Affine, precision: f64) -> Built<Option<ObjectiveTerm>> {
        let Some(steps) = self.steps_of(cost) else { return Ok(None) };
        let least_size = match self.limits_of(cost) {
            [Some(lo), _] if is_positive(&lo) => nearest(&lo),
            [_, Some(hi)] if is_negative(&hi) => -nearest(&hi),
            _ => 0.0,
        };
        let mut per_precision = least_size.max(1.0) / steps.loss.max(1.0);
        if self.has_one_sign(cost) {
            // No term cancels another, so each may lose its own share.
            per_precision = cost
                .weights()
                .map(|weight| nearest(weight).abs())
                .fold(f64::INFINITY, f64::min)
                .max(per_precision);
        }
        let Some(unit) = power_of_two_below(precision / 4.0 * per_precision) else { return Ok(None) };
        if common_unit(cost.weights()).is_some_and(|exact| exact >= unit)
            && let Some(exact) = self.exact_term(cost, i64::MAX)?
        {
            return Ok(Some(exact));
        }
        let (form, rest) = self.rounded_terms(&cost.times(&(Rational::ONE / &unit)))?;
        let scale = Scale::Linear { offset: rest * &unit, unit, precision };
        Ok(Some(ObjectiveTerm { view: self.view_of(form)?, scale }))
    }

    fn has_one_sign(&self, affine: &Affine) -> bool {
        let (mut rises, mut falls) = (is_positive(&affine.constant), is_negative(&affine.constant));
        for (weight, var) in &affine.integers {
            let (lb, ub) = self.bounds(if is_negative(weight) { -*var } else { *var }.into());
            (rises, falls) = (rises || ub > 0, falls || lb < 0);
        }
        affine.unknowns.is_empty() && !(rises && falls)
    }

    fn term_on_grid(&mut self, cost: Affine, precision: f64) -> Built<ObjectiveTerm> {
        // A finer grid costs next to nothing, and a tolerance is no wish for a worse optimum.
        let step =
            precision.min(self.compiled.tolerance.map_or(precision, |_| COARSEST_WITH_TOLERANCE)) / 16.0;
        let (grid, cost) = (Grid::with_step(step), self.with_views(cost)?);
        let [lo, hi] = self.limits_of(&cost);
        let first = lo.map_or(-grid.last(), |lo| grid.cell(rational::enclosure(&lo)[0]));
        let last = hi.map_or(grid.last(), |hi| grid.cell(rational::enclosure(&hi)[1]));
        let (view, constant) = (self.new_view(first.into(), last.into())?, cost.constant.clone());
        let sum = self.on_columns(cost, [false, true])?;
        self.compiled.reals.objective = Some(RealObjective { sum, constant, cost: view, grid });
        Ok(ObjectiveTerm { view, scale: Scale::Grid { grid, precision } })
    }
}
