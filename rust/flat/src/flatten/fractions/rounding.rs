//! Integer forms that lie just below a form whose weights have too many digits.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_kernel::View;
use secateur_model::Rational;
use secateur_model::rational::{self, is_negative};

use super::super::linear::Form;
use super::super::{Built, Compiler};
use super::STEP;
use super::affine::{Affine, whole};
use super::unknowns::Definition;

/// What has been rounded, each for a weight.
#[derive(Default)]
struct Rounded {
    unknowns: FxHashMap<(u32, Rational), View>,
    /// By the address of the items.
    arrays: FxHashMap<(usize, Rational), Arc<[View]>>,
}

pub(super) fn power_of_two_below(value: f64) -> Option<Rational> {
    const EXPONENT: u64 = f64::INFINITY.to_bits();
    rational::binary(f64::from_bits(value.to_bits() & EXPONENT)).filter(|power| !power.is_zero())
}

impl Compiler<'_> {
    /// Is positive only where the form is. Nothing if it would be too wide.
    pub(super) fn rounded_form(&mut self, affine: &Affine) -> Built<Option<Form>> {
        let (mut form, rest) = self.rounded_terms(affine)?;
        let Some(constant) = whole(&rest.ceil().into(), i64::MAX.into()) else { return Ok(None) };
        form.constant += constant;
        Ok(self.tidy(&mut form).ok().map(|_| form))
    }

    /// A form and a constant whose sum is at most the given form, and less by at most its `Steps::loss`.
    pub(super) fn rounded_terms(&mut self, affine: &Affine) -> Built<(Form, Rational)> {
        self.round(affine, &mut Rounded::default())
    }

    fn round(&mut self, affine: &Affine, known: &mut Rounded) -> Built<(Form, Rational)> {
        let (mut form, mut constant) = (Form::default(), affine.constant.clone());
        for (weight, var) in &affine.integers {
            self.spend(STEP)?;
            let (lb, ub) = self.bounds((*var).into());
            // The loss is 0 at the end that is nearer to 0, and so is small beside the term itself.
            let (rounded, anchor) = if ub <= 0 { (weight.ceil(), ub) } else { (weight.floor(), lb) };
            let rounded = Rational::from(rounded);
            form.terms.push((whole(&rounded, i64::MAX.into()).ok_or_else(|| self.too_wide())?, *var));
            constant += (weight - rounded) * Rational::from(anchor);
        }
        for (weight, unknown) in &affine.unknowns {
            let key = (*unknown, weight.clone());
            if !known.unknowns.contains_key(&key) {
                let view = self.nested(|this| this.round_unknown(*unknown, weight, known))?;
                known.unknowns.insert(key.clone(), view);
            }
            form.add(1, known.unknowns[&key]);
        }
        Ok((form, constant))
    }

    fn round_unknown(&mut self, unknown: u32, weight: &Rational, known: &mut Rounded) -> Built<View> {
        match self.unknown(unknown).definition.clone() {
            Definition::Free => unreachable!("only functions of integers are rounded"),
            Definition::Maximum(items) => {
                let views = self.round_items(&items, weight, known)?;
                if is_negative(weight) {
                    return Ok(-self.maximum(views.into_iter().map(|view| -view).collect(), None)?);
                }
                self.maximum(views, None)
            }
            Definition::Selection(index, items) => {
                let key = (Arc::as_ptr(&items) as usize, weight.clone());
                if !known.arrays.contains_key(&key) {
                    let views = self.round_items(&items.forms, weight, known)?;
                    known.arrays.insert(key.clone(), views.into());
                }
                self.select(index, known.arrays[&key].clone(), None)
            }
        }
    }

    fn round_items(
        &mut self,
        items: &[Arc<Affine>],
        weight: &Rational,
        known: &mut Rounded,
    ) -> Built<Vec<View>> {
        let mut views = Vec::with_capacity(items.len());
        for item in items {
            self.spend(STEP)?;
            // The function is discrete, so no index can choose such an item.
            if !self.is_discrete(item) {
                views.push(View::constant(0));
                continue;
            }
            let (mut form, rest) = self.round(&item.times(weight), known)?;
            form.constant += whole(&rest.floor().into(), i64::MAX.into()).ok_or_else(|| self.too_wide())?;
            views.push(self.view_of(form)?);
        }
        Ok(views)
    }
}
