//! Comparisons of real expressions: scaled to integers where they can be, and else rows of the `RealPart`.

use secateur_kernel::Atom;
use secateur_model::rational::{self, decimal, is_negative, is_positive, nearest};
use secateur_model::{Expr, Rational};

use super::super::comparison::Test;
use super::super::linear::Form;
use super::super::{Abort, Built, Compiler};
use super::STEP;
use super::affine::{Affine, common_unit, whole};
use super::rounding::power_of_two_below;
use crate::{Limits, RealRow};

/// The largest weight in the rounded copy of a row, which the integers propagate.
const ROUNDED_WEIGHT: f64 = (1u64 << 32) as f64;

impl Compiler<'_> {
    /// `guard -> (left - right passes the test) == truth`.
    pub(in super::super) fn enforce_real(
        &mut self,
        guard: Atom,
        sides: [Expr; 2],
        test: Test,
        truth: bool,
    ) -> Built<()> {
        let (difference, defined) = self.linearise_real(&[(sides[0], 1), (sides[1], -1)], true)?;
        let guard = self.guard_where_defined(guard, truth, defined)?;
        let test = if truth { test } else { test.negated() };
        let Some(tolerance) = self.compiled.tolerance.filter(|_| self.is_discrete(&difference)).map(decimal)
        else {
            return self.enforce_affine(guard, difference, test);
        };
        // Integers are compared exactly later on, so here is where their tolerance is granted.
        let sides: &[Test] = match test {
            Test::Zero
                if difference.unknowns.is_empty()
                    && common_unit(difference.numbers()).is_some_and(|unit| unit > tolerance) =>
            {
                &[]
            }
            Test::Zero => &[Test::NonPositive, Test::NonNegative],
            Test::NonPositive | Test::NonNegative => &[test],
            _ => &[],
        };
        for &side in sides {
            let mut relaxed = difference.clone();
            relaxed.constant += if side == Test::NonPositive { -&tolerance } else { tolerance.clone() };
            self.enforce_affine(guard, relaxed, side)?;
        }
        if sides.is_empty() { self.enforce_affine(guard, difference, test) } else { Ok(()) }
    }

    pub(in super::super) fn reify_real(
        &mut self,
        sides: [Expr; 2],
        test: Test,
        target: Option<Atom>,
    ) -> Built<Atom> {
        let (difference, mut defined) = self.linearise_real(&[(sides[0], 1), (sides[1], -1)], true)?;
        let (difference, own) = (self.with_views(difference)?, target.filter(|_| defined.is_empty()));
        defined.push(match self.scaled(&difference, test) {
            Some(form) => self.reify_form(form, test, own)?,
            None => {
                let atom = own.unwrap_or_else(|| self.new_atom());
                self.enforce_affine(atom, difference.clone(), test)?;
                self.enforce_affine(!atom, difference, test.negated())?;
                atom
            }
        });
        self.all_as(defined, target)
    }

    /// An integer form that passes the test exactly when this one does.
    fn scaled(&self, affine: &Affine, test: Test) -> Option<Form> {
        if !affine.unknowns.is_empty() {
            return None;
        }
        let unit = common_unit(affine.weights())?;
        let (mut form, constant) = (affine.terms_in(&unit, i64::MAX)?, &affine.constant / &unit);
        let constant = match test {
            Test::Zero | Test::NonZero if !constant.is_int() => {
                form.terms.clear();
                1.into()
            }
            Test::NonPositive | Test::Positive => constant.ceil(),
            _ => constant.floor(),
        };
        form.constant = whole(&constant.into(), i128::MAX)?;
        self.tidy(&mut form).ok().map(|_| form)
    }

    pub(super) fn enforce_affine(&mut self, guard: Atom, mut affine: Affine, test: Test) -> Built<()> {
        self.spend(STEP * affine.len())?;
        if self.engine.domains.is_false(guard) {
            return Ok(());
        }
        if let Some(form) = self.scaled(&affine, test) {
            return self.enforce_form(guard, form, test);
        }
        let zero = || Some(Rational::ZERO);
        let mut limits = match test {
            Test::Zero => [zero(), zero()],
            Test::NonPositive => [None, zero()],
            Test::NonNegative => [zero(), None],
            _ if self
                .limits_of(&affine)
                .iter()
                .enumerate()
                .any(|(side, end)| passes_beyond(test, side, end)) =>
            {
                return Ok(());
            }
            Test::NonZero if self.is_discrete(&affine) => {
                let side = self.new_atom();
                let (below, above) = (self.all([guard, side])?, self.all([guard, !side])?);
                self.enforce_affine(below, affine.clone(), Test::Negative)?;
                return self.enforce_affine(above, affine, Test::Positive);
            }
            _ => match self.steps_of(&affine) {
                Some(steps) if test == Test::Negative => [None, Some(-steps.unit)],
                Some(steps) => [Some(steps.unit), None],
                None => {
                    return Err(self.nonlinear(self.subject, "needs a strict comparison of real variables"));
                }
            },
        };
        if !self.is_discrete(&affine) {
            let affine = self.with_views(affine)?;
            return self.add_row(guard, affine, limits);
        }
        let [least, greatest] = self.limits_of(&affine);
        limits[0].take_if(|lo| Some(&*lo) <= least.as_ref());
        limits[1].take_if(|hi| greatest.is_some_and(|greatest| greatest <= *hi));
        if limits == [None, None] {
            return Ok(());
        }
        self.enforce_rounded(guard, &affine, &limits)?;
        if affine.unknowns.is_empty() {
            return self.add_row(guard, affine, limits);
        }
        affine = self.with_views(affine)?;
        match self.scaled(&affine, test) {
            Some(form) => self.enforce_form(guard, form, test),
            None => self.add_row(guard, affine, limits),
        }
    }

    /// Posts what follows from a row on integers whose weights have too many digits.
    fn enforce_rounded(&mut self, guard: Atom, affine: &Affine, limits: &Limits) -> Built<()> {
        let functions =
            affine.unknowns.iter().map(|(weight, unknown)| nearest(weight) * self.size_of(*unknown));
        let largest = affine
            .integers
            .iter()
            .map(|term| nearest(&term.0))
            .chain(functions)
            .map(f64::abs)
            .fold(0.0, f64::max);
        let Some(unit) = power_of_two_below(largest / ROUNDED_WEIGHT) else { return Ok(()) };
        for (limit, sign) in limits.iter().zip([Rational::NEG_ONE, Rational::ONE]) {
            let Some(limit) = limit else { continue };
            let mut excess = affine.clone();
            excess.constant -= limit;
            match self.rounded_form(&excess.times(&(sign / &unit))) {
                Ok(Some(form)) => self.enforce_form(guard, form, Test::NonPositive)?,
                Err(abort @ Abort::Failed) => return Err(abort),
                _ => self.step()?,
            }
        }
        Ok(())
    }

    pub(super) fn add_row(&mut self, guard: Atom, affine: Affine, limits: Limits) -> Built<()> {
        let limits = limits.map(|limit| Some(limit? - &affine.constant));
        let sum = self.on_columns(affine, [limits[0].is_some(), limits[1].is_some()])?;
        let guard = self.simplified(guard);
        if let ([], [(weight, column)]) = (&sum.integers[..], &sum.reals[..]) {
            let [mut lo, mut hi] = limits.each_ref().map(|limit| Some(limit.as_ref()? / weight));
            if is_negative(weight) {
                std::mem::swap(&mut lo, &mut hi);
            }
            let known = &mut self.compiled.reals.columns[*column as usize];
            let narrowed = [lo.max(known[0].clone()), hi.into_iter().chain(known[1].clone()).min()];
            match &narrowed {
                _ if narrowed == *known => return Ok(()),
                [Some(lo), Some(hi)] if lo > hi => {
                    let miss = rational::magnitude(weight) * (lo - hi);
                    if self.compiled.tolerance.is_none_or(|tolerance| miss > decimal(tolerance)) {
                        return self.clause(&[!guard]);
                    }
                }
                _ if guard == Atom::TRUE => {
                    *known = narrowed;
                    return Ok(());
                }
                _ => {}
            }
        }
        if guard != Atom::FALSE {
            self.compiled.reals.rows.push(RealRow { guard, sum, limits });
        }
        self.step()
    }
}

/// Whether a strict test is passed by everything above a lower end, on side 0, or below an upper one.
fn passes_beyond(test: Test, side: usize, end: &Option<Rational>) -> bool {
    match (side, end) {
        (0, Some(end)) => is_positive(end) && test != Test::Negative,
        (_, Some(end)) => is_negative(end) && test != Test::Positive,
        _ => false,
    }
}
