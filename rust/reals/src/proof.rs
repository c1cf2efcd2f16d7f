//! Decides whether the model holds on a whole box.
//!
//! Contraction leaves in a flag what is true of the *solutions* in a box. A proof needs what is true
//! of all its *points*, so the derived slots are computed afresh here.

use rustc_hash::FxHashMap;
use secateur_interval::{Interval, Rounding};
use secateur_model::Checker;

use crate::constraint::Relation;
use crate::discrete::{Discrete, HARMS, HELPS};
use crate::expression::{Evaluator, Regularity};
use crate::system::{Derived, System};

/// Open flags that can both help and harm are tried in every combination, up to this many.
const MOST_TRIED_FLAGS: usize = 6;
/// The most integers kept in the memory of the checker's verdicts.
const MOST_REMEMBERED: usize = 1 << 20;
/// The largest residual that can pass for rounding error.
const LARGEST_RESIDUAL: f64 = 1e-9;

/// What is taken for granted.
#[derive(Clone, Copy)]
pub(crate) enum Given<'a> {
    Nothing,
    /// These equations hold at one point of the box, and the question is about that point.
    Equations(&'a [usize]),
    /// A comparison that admits equality holds if rounding error can explain its residual.
    Rounding,
}

pub(crate) struct Prover<'a> {
    system: &'a System,
    evaluator: Evaluator,
    /// The box that was last judged, with its derived slots.
    pub sides: Vec<Interval>,
    checker: Option<Checker>,
    verdicts: FxHashMap<Vec<i64>, bool>,
}

impl<'a> Prover<'a> {
    pub fn new(system: &'a System) -> Self {
        Self {
            system,
            evaluator: system.evaluator(),
            sides: system.domain.clone(),
            checker: system.discrete.as_ref().map(|discrete| Checker::new(discrete.model.clone(), &[])),
            verdicts: FxHashMap::default(),
        }
    }

    /// Whether every point of the box is a solution, or none is. The domains are not examined.
    pub fn decide<R: Rounding>(&mut self, variables: &[Interval], given: Given) -> Option<bool> {
        let system = self.system;
        if !system.has_fixed_integers(variables) {
            return None;
        }
        self.derive::<R>(variables, given);
        let mut verdict = system.discrete.as_ref().map_or(Some(true), |discrete| self.conditions(discrete));
        for (index, constraint) in system.constraints.iter().enumerate() {
            if verdict != Some(false) && constraint.flag.is_none() && constraint.source.is_some() {
                verdict = match self.truth::<R>(index, given) {
                    Some(true) => verdict,
                    other => other,
                };
            }
        }
        verdict
    }

    /// The objective on the box that was last judged, if it is defined on all of it.
    pub fn objective<R: Rounding>(&mut self) -> Option<Interval> {
        let Some(objective) = &self.system.objective else { return Some(Interval::ZERO) };
        let value = self.evaluator.evaluate::<R>(&objective.function, &self.sides);
        (self.evaluator.regularity(&objective.function) != Regularity::Partial).then_some(value)
    }

    /// Fills `sides` for a box whose integers are fixed.
    pub fn derive<R: Rounding>(&mut self, variables: &[Interval], given: Given) {
        let system = self.system;
        let count = system.variable_count();
        self.sides[..count].copy_from_slice(&variables[..count]);
        self.sides[count..].copy_from_slice(&system.domain[count..]);
        let Some(discrete) = &system.discrete else { return };
        let bit = |holds: bool| if holds { Interval::ONE } else { Interval::ZERO };
        for &derived in &system.derived {
            match derived {
                Derived::Flag(index) => {
                    if let Some((flag, holds)) =
                        system.constraints[index].flag.zip(self.truth::<R>(index, given))
                    {
                        self.sides[flag as usize] = bit(holds);
                    }
                }
                Derived::Leaf(index)
                    if discrete.leaf_flags[index].iter().all(|&flag| self.sides[flag].is_point()) =>
                {
                    let leaf = &discrete.leaves[index];
                    if let Ok(values) =
                        discrete.model.evaluate(&[leaf.expr], &discrete.assignment(&self.sides))
                    {
                        self.sides[leaf.slot] = Interval::from_integer(values[0].get().unwrap_or(0));
                        leaf.defined
                            .into_iter()
                            .for_each(|slot| self.sides[slot] = bit(values[0].get().is_some()));
                    }
                }
                Derived::Leaf(_) => {}
            }
        }
    }

    fn truth<R: Rounding>(&mut self, index: usize, given: Given) -> Option<bool> {
        let constraint = &self.system.constraints[index];
        if let Given::Equations(proved) = given
            && proved.binary_search(&index).is_ok()
        {
            return Some(constraint.relation == Relation::Eq);
        }
        let value = self.evaluator.evaluate::<R>(&constraint.function, &self.sides);
        let regularity = self.evaluator.regularity(&constraint.function);
        let is_excused = matches!(given, Given::Rounding)
            && regularity != Regularity::Partial
            && value.magnitude() <= LARGEST_RESIDUAL;
        constraint
            .relation
            .truth(value, regularity)
            .or(is_excused.then(|| constraint.relation.allows(Interval::ZERO)))
    }

    /// The open flags at their worst, other than those that have no worst value, which are listed.
    pub fn pessimistic(discrete: &Discrete, sides: &[Interval]) -> (Vec<i64>, Vec<usize>) {
        let mut assignment = discrete.assignment(sides);
        let mut ambivalent = Vec::new();
        for (slot, &effect) in (discrete.first_flag..).zip(&discrete.effects) {
            if !sides[slot].is_point() {
                assignment[slot] = i64::from(effect == HARMS);
                ambivalent.extend((effect == HELPS | HARMS).then_some(slot));
            }
        }
        (assignment, ambivalent)
    }

    fn conditions(&mut self, discrete: &Discrete) -> Option<bool> {
        let (mut assignment, ambivalent) = Self::pessimistic(discrete, &self.sides);
        let always_holds = ambivalent.len() <= MOST_TRIED_FLAGS
            && (0..1 << ambivalent.len()).all(|bits: i64| {
                ambivalent.iter().enumerate().for_each(|(bit, &slot)| assignment[slot] = bits >> bit & 1);
                self.check(&assignment)
            });
        let mut flags = (discrete.first_flag..).zip(&discrete.effects);
        (always_holds || flags.all(|(slot, &effect)| effect == 0 || self.sides[slot].is_point()))
            .then_some(always_holds)
    }

    fn check(&mut self, assignment: &[i64]) -> bool {
        if let Some(&verdict) = self.verdicts.get(assignment) {
            return verdict;
        }
        if self.verdicts.len() * assignment.len() > MOST_REMEMBERED {
            self.verdicts.clear();
        }
        let verdict = self.checker.as_mut().is_none_or(|checker| checker.check(assignment).is_ok());
        self.verdicts.insert(assignment.to_vec(), verdict);
        verdict
    }
}
