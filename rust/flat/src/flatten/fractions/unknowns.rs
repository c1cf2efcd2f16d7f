//! The numbers that are no integer views: real variables, and maxima and selections that do not scale to integers.
//!
//! A function gets its column and its rows only when a row or the objective needs them, and only on the side that
//! is needed. So a convex use, such as an absolute value that is minimised, makes no choice.

use std::sync::Arc;

use secateur_kernel::{Atom, View};
use secateur_model::Rational;
use secateur_model::rational::{self, BigInt, is_negative, nearest};

use super::super::{Built, Compiled, Compiler};
use super::affine::{Affine, common_unit};
use super::functions::Items;
use super::{LARGEST_WEIGHT, STEP};
use crate::{Limits, RealSum};

/// Of more items than this, those that the index cannot choose count as well.
const MAX_SURVEYED_ITEMS: usize = 1024;

#[derive(Clone)]
pub(super) enum Definition {
    Free,
    Maximum(Arc<[Arc<Affine>]>),
    Selection(View, Arc<Items>),
}

pub(super) struct Unknown {
    pub definition: Definition,
    /// Until it has a column.
    pub limits: Limits,
    /// Nothing if it depends on a real variable.
    pub steps: Option<Steps>,
    pub column: Option<u32>,
    /// Whether the rows are there that keep its column at most, and at least, at its value.
    is_held: [bool; 2],
    /// An equal form on integer views, once that was looked for.
    on_views: Option<Option<Arc<Affine>>>,
}

/// Of a number that depends on integers alone.
#[derive(Clone)]
pub(super) struct Steps {
    /// Its values are multiples of this.
    pub unit: Rational,
    /// Rounding it to multiples of anything loses at most this many of them.
    pub loss: f64,
}

/// What holds for each of some forms.
#[derive(Clone)]
pub(super) struct Summary {
    limits: Limits,
    steps: Option<Steps>,
}

impl Unknown {
    pub fn new(definition: Definition, limits: Limits, steps: Option<Steps>) -> Self {
        Self { definition, limits, steps, column: None, is_held: [false; 2], on_views: None }
    }
}

impl Compiled {
    /// Whether some column stands for a function. An error in one of its rows could then grow in another.
    pub fn has_auxiliary_columns(&self) -> bool {
        self.fractions
            .unknowns
            .iter()
            .any(|each| each.column.is_some() && !matches!(each.definition, Definition::Free))
    }
}

impl Compiler<'_> {
    pub(super) fn unknown(&self, unknown: u32) -> &Unknown {
        &self.compiled.fractions.unknowns[unknown as usize]
    }

    pub(super) fn limits_of_unknown(&self, unknown: u32) -> &Limits {
        let Unknown { column, limits, .. } = self.unknown(unknown);
        column.map_or(limits, |column| &self.compiled.reals.columns[column as usize])
    }

    pub(super) fn is_discrete(&self, affine: &Affine) -> bool {
        affine.unknowns.iter().all(|term| self.unknown(term.1).steps.is_some())
    }

    pub(super) fn steps_of(&self, affine: &Affine) -> Option<Steps> {
        let (mut units, mut loss) = (vec![affine.constant.clone()], 0.0);
        for (weight, unknown) in &affine.unknowns {
            let steps = self.unknown(*unknown).steps.as_ref()?;
            units.push(weight * &steps.unit);
            loss += steps.loss;
        }
        let width = |(lb, ub): (i64, i64)| (ub - lb) as f64;
        loss += affine.integers.iter().map(|term| width(self.bounds(term.1.into()))).sum::<f64>();
        Some(Steps { unit: common_unit(affine.integers.iter().map(|term| &term.0).chain(&units))?, loss })
    }

    fn summary<'a>(&self, mut forms: impl Iterator<Item = &'a Arc<Affine>>) -> Summary {
        let of = |form: &Affine| Summary { limits: self.limits_of(form), steps: self.steps_of(form) };
        let first = of(forms.next().expect("there is an item"));
        let mut all = forms.map(|form| of(form)).fold(first, |all, Summary { limits: [lo, hi], steps }| {
            let [least, most] = all.limits;
            let both = |(a, b): (Steps, Steps)| {
                Some(Steps { unit: common_unit([&a.unit, &b.unit])?, loss: a.loss.max(b.loss) })
            };
            Summary {
                limits: [least.min(lo), most.zip(hi).map(|(a, b)| a.max(b))],
                steps: all.steps.zip(steps).and_then(both),
            }
        });
        // Each item's constant is rounded too.
        all.steps.iter_mut().for_each(|steps| steps.loss += 1.0);
        all
    }

    pub(super) fn new_unknown(&mut self, unknown: Unknown) -> u32 {
        self.compiled.fractions.unknowns.push(unknown);
        self.compiled.fractions.unknowns.len() as u32 - 1
    }

    pub(super) fn new_maximum(&mut self, items: Vec<Arc<Affine>>) -> Affine {
        let Summary { limits: [_, hi], steps } = self.summary(items.iter());
        let lo = items.iter().filter_map(|item| self.limits_of(item)[0].take()).max();
        Affine::of_unknown(self.new_unknown(Unknown::new(Definition::Maximum(items.into()), [lo, hi], steps)))
    }

    pub(super) fn new_selection(&mut self, index: View, items: Arc<Items>) -> Built<Affine> {
        self.spend(STEP * items.forms.len().min(MAX_SURVEYED_ITEMS))?;
        let Summary { limits, steps } = match items.forms.len() {
            ..=MAX_SURVEYED_ITEMS => {
                self.summary(self.engine.domains.values(index).map(|place| &items.forms[place as usize]))
            }
            _ => items.summary.get_or_init(|| self.summary(items.forms.iter())).clone(),
        };
        Ok(Affine::of_unknown(self.new_unknown(Unknown::new(
            Definition::Selection(index, items),
            limits,
            steps,
        ))))
    }

    /// An equal form in which functions of integers are views, wherever 64 bits allow that.
    pub(super) fn with_views(&mut self, mut affine: Affine) -> Built<Affine> {
        if affine.unknowns.iter().all(|term| self.unknown(term.1).steps.is_none()) {
            return Ok(affine);
        }
        for (weight, unknown) in std::mem::take(&mut affine.unknowns) {
            if self.unknown(unknown).steps.is_some() && self.unknown(unknown).on_views.is_none() {
                let found = self.nested(|this| this.unknown_on_views(unknown))?;
                self.compiled.fractions.unknowns[unknown as usize].on_views = Some(found.map(Arc::new));
            }
            match &self.unknown(unknown).on_views {
                Some(Some(equal)) => affine.add(&weight, equal),
                _ => affine.unknowns.push((weight, unknown)),
            }
        }
        self.tidy_affine(&mut affine);
        Ok(affine)
    }

    fn unknown_on_views(&mut self, unknown: u32) -> Built<Option<Affine>> {
        let (index, items) = match self.unknown(unknown).definition.clone() {
            Definition::Free => return Ok(None),
            Definition::Maximum(items) => (None, items.to_vec()),
            Definition::Selection(index, items) => (Some(index), items.forms.clone()),
        };
        let items = items.iter().map(|item| self.with_views((**item).clone())).collect::<Built<Vec<_>>>()?;
        let scaled = self.views_of(&items.iter().collect::<Vec<_>>(), i64::MAX)?;
        Ok(match (index, scaled) {
            (None, Some((unit, views))) => Some(Affine::of_view(unit, self.maximum(views, None)?)),
            (Some(index), Some((unit, views))) => {
                Some(Affine::of_view(unit, self.select(index, views.into(), None)?))
            }
            (Some(index), None) if items.iter().all(|item| item.len() == 0) => {
                self.look_up_digits(index, &items)?
            }
            _ => None,
        })
    }

    /// A table of long numbers as a sum of look-ups, one for each group of their digits.
    fn look_up_digits(&mut self, index: View, items: &[Affine]) -> Built<Option<Affine>> {
        let Some(mut unit) = common_unit(items.iter().map(|item| &item.constant)) else { return Ok(None) };
        let entry = |place: i64| ((&items[place as usize].constant / &unit).floor(), place);
        let mut rests: Vec<(BigInt, i64)> = self.engine.domains.values(index).map(entry).collect();
        let mut sum = Affine::default();
        while rests.iter().any(|rest| !rest.0.is_zero()) {
            self.spend(STEP * rests.len())?;
            let digits = rests.iter().map(|(rest, place)| (rest % LARGEST_WEIGHT, *place)).collect();
            sum.add_view(unit.clone(), self.look_up(index, digits, None)?);
            rests.iter_mut().for_each(|rest| rest.0 /= LARGEST_WEIGHT);
            unit *= Rational::from(LARGEST_WEIGHT);
        }
        Ok(Some(sum))
    }

    pub(super) fn column_of(&mut self, unknown: u32) -> u32 {
        let Compiled { fractions, reals, .. } = &mut *self.compiled;
        let Unknown { column, limits, .. } = &mut fractions.unknowns[unknown as usize];
        *column.get_or_insert_with(|| {
            reals.columns.push(std::mem::take(limits));
            reals.columns.len() as u32 - 1
        })
    }

    /// The terms on columns, for a sum that has a lower limit, an upper one, or both.
    pub(super) fn on_columns(&mut self, affine: Affine, is_limited: [bool; 2]) -> Built<RealSum> {
        if self.compiled.fractions.is_sealed {
            return Err(self.nonlinear(self.subject, "cannot be added during a search"));
        }
        let Affine { integers, unknowns: mut reals, .. } = affine;
        for (weight, unknown) in &mut reals {
            for side in (0..2).filter(|&side| is_limited[side]) {
                self.hold(*unknown, (side == 1) != is_negative(weight))?;
            }
            *unknown = self.column_of(*unknown);
        }
        Ok(RealSum { integers, reals })
    }

    /// Posts the rows that keep a function's column from being below its value, or else above.
    fn hold(&mut self, unknown: u32, from_below: bool) -> Built<()> {
        let is_held = &mut self.compiled.fractions.unknowns[unknown as usize].is_held;
        if is_held[usize::from(from_below)] {
            return Ok(());
        }
        // Its own rows ask nothing more of it.
        let mut held = std::mem::replace(is_held, [true; 2]);
        let posted = self.post_cases(unknown, from_below);
        held[usize::from(from_below)] = posted.is_ok();
        self.compiled.fractions.unknowns[unknown as usize].is_held = held;
        posted
    }

    fn post_cases(&mut self, unknown: u32, from_below: bool) -> Built<()> {
        let cases: Vec<(Atom, Arc<Affine>)> = match self.unknown(unknown).definition.clone() {
            Definition::Free => return Ok(()),
            Definition::Maximum(items) if from_below || items.len() == 1 => {
                items.iter().map(|item| (Atom::TRUE, item.clone())).collect()
            }
            Definition::Maximum(items) => {
                let choice = self.new_view(0, items.len() as i128 - 1)?;
                (0..)
                    .zip(items.iter())
                    .map(|(place, item)| (self.has_value(choice, place), item.clone()))
                    .collect()
            }
            Definition::Selection(index, items) => {
                let case = |place| (self.has_value(index, place), items.forms[place as usize].clone());
                self.engine.domains.values(index).map(case).collect()
            }
        };
        self.ensure_pieces(self.compiled.reals.rows.len() + cases.len(), 1)?;
        for (guard, item) in cases {
            let mut excess = (*item).clone();
            excess.unknowns.push((Rational::NEG_ONE, unknown));
            let zero = Some(Rational::ZERO);
            self.nested(|this| {
                this.add_row(guard, excess, if from_below { [None, zero] } else { [zero, None] })
            })?;
        }
        Ok(())
    }

    /// The greatest magnitude of an unknown, roughly.
    pub(super) fn size_of(&self, unknown: u32) -> f64 {
        let size = |limit: &Option<Rational>| {
            limit.as_ref().map_or(f64::INFINITY, |limit| nearest(&rational::magnitude(limit)))
        };
        self.limits_of_unknown(unknown).iter().map(size).fold(0.0, f64::max)
    }
}
