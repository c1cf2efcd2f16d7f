//! Linear forms with exact fractions as their weights.

use secateur_kernel::{Var, View};
use secateur_model::Rational;
use secateur_model::rational::{self, is_negative};

use super::super::Compiler;
use super::super::linear::Form;
use crate::Limits;

/// With more bits than this, arithmetic on a number would be too slow to heed a stop.
pub(super) const LONGEST_NUMBER: usize = 1 << 14;

#[derive(Clone, Default)]
pub(super) struct Affine {
    pub integers: Vec<(Rational, Var)>,
    /// By position in `Fractions::unknowns`.
    pub unknowns: Vec<(Rational, u32)>,
    pub constant: Rational,
}

impl From<Rational> for Affine {
    fn from(constant: Rational) -> Self {
        Self { constant, ..Self::default() }
    }
}

impl Affine {
    pub fn of_view(factor: Rational, view: View) -> Self {
        let mut affine = Self::default();
        affine.add_view(factor, view);
        affine
    }

    pub fn of_unknown(unknown: u32) -> Self {
        Self { unknowns: vec![(Rational::ONE, unknown)], ..Self::default() }
    }

    pub fn add_view(&mut self, factor: Rational, view: View) {
        if view.offset != 0 {
            self.constant += &factor * Rational::from(view.offset);
        }
        if view.var != Var::ZERO {
            self.integers.push((if view.var.is_negated() { -factor } else { factor }, view.var.positive()));
        }
    }

    pub fn add(&mut self, factor: &Rational, other: &Self) {
        self.integers.extend(other.integers.iter().map(|(weight, var)| (weight * factor, *var)));
        self.unknowns.extend(other.unknowns.iter().map(|(weight, unknown)| (weight * factor, *unknown)));
        if !other.constant.is_zero() {
            self.constant += &other.constant * factor;
        }
    }

    pub fn times(&self, factor: &Rational) -> Self {
        let mut product = Self::default();
        if !factor.is_zero() {
            product.add(factor, self);
        }
        product
    }

    pub fn negated(&self) -> Self {
        self.times(&Rational::NEG_ONE)
    }

    pub fn len(&self) -> usize {
        self.integers.len() + self.unknowns.len()
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        (self.len() == 0).then_some(&self.constant)
    }

    pub fn weights(&self) -> impl Iterator<Item = &Rational> + Clone {
        self.integers.iter().map(|term| &term.0).chain(self.unknowns.iter().map(|term| &term.0))
    }

    /// The weights, and the constant.
    pub fn numbers(&self) -> impl Iterator<Item = &Rational> + Clone {
        self.weights().chain([&self.constant])
    }

    /// The integer terms, without the constant, as multiples of a unit. Nothing if one is above the ceiling.
    pub fn terms_in(&self, unit: &Rational, ceiling: i64) -> Option<Form> {
        let mut form = Form::default();
        for (weight, var) in &self.integers {
            form.terms.push((whole(&(weight / unit), ceiling.into())?, *var));
        }
        Some(form)
    }
}

pub(super) fn whole(value: &Rational, ceiling: i128) -> Option<i128> {
    debug_assert!(value.is_int());
    i128::try_from(value.numerator()).ok().filter(|value| value.unsigned_abs() <= ceiling as u128)
}

/// The greatest number of which all are whole multiples, or 1 if all are 0. Nothing if it is too long.
pub(super) fn common_unit<'a>(numbers: impl IntoIterator<Item = &'a Rational>) -> Option<Rational> {
    let mut unit = Rational::ZERO;
    for number in numbers {
        unit = rational::gcd(&unit, number);
        if rational::length(&unit) > LONGEST_NUMBER {
            return None;
        }
    }
    Some(if unit.is_zero() { Rational::ONE } else { unit })
}

fn merge<K: Ord + Copy>(terms: &mut Vec<(Rational, K)>) {
    terms.sort_unstable_by_key(|term| term.1);
    terms.dedup_by(|next, kept| {
        if next.1 == kept.1 {
            kept.0 += &next.0;
        }
        next.1 == kept.1
    });
    terms.retain(|term| !term.0.is_zero());
}

impl Compiler<'_> {
    /// Merges equal variables, and folds fixed ones.
    pub(super) fn tidy_affine(&self, affine: &mut Affine) {
        let Affine { integers, unknowns, constant } = affine;
        integers.retain(|(weight, var)| {
            let value = self.engine.domains.value(*var);
            if let Some(value) = value {
                *constant += weight * Rational::from(value);
            }
            value.is_none()
        });
        merge(integers);
        merge(unknowns);
    }

    pub(super) fn limits_of(&self, affine: &Affine) -> Limits {
        [false, true].map(|is_upper| {
            let side = |weight| usize::from(is_upper != is_negative(weight));
            let mut total = affine.constant.clone();
            for (weight, unknown) in &affine.unknowns {
                total += weight * self.limits_of_unknown(*unknown)[side(weight)].as_ref()?;
            }
            for (weight, var) in &affine.integers {
                let end = <[i64; 2]>::from(self.bounds((*var).into()))[side(weight)];
                if end != 0 {
                    total += weight * Rational::from(end);
                }
            }
            Some(total)
        })
    }
}
