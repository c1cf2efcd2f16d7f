//! All integer solutions of some linear equations: each variable that they determine, as a sum over free ones.
//!
//! The elimination is that of Knuth, "The Art of Computer Programming", section 4.5.2, and of Pugh, "The Omega Test",
//! 1991. Each change of variables is unimodular, so it can be given up at any step.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

/// Larger numbers are given up, so that their negations and remainders are safe.
const LARGEST: u128 = 1 << 124;

/// Multiples of unknowns, and a constant.
#[derive(Clone, Default)]
pub struct Sum {
    pub terms: Vec<(i128, u32)>,
    pub constant: i128,
}

/// The values `residue + k * modulus`. A modulus of 0 leaves one value.
#[derive(Clone, Copy)]
pub struct Congruence {
    pub modulus: i128,
    pub residue: i128,
}

impl Congruence {
    pub fn holds_for(self, value: i128) -> bool {
        if self.modulus == 0 { value == self.residue } else { (value - self.residue) % self.modulus == 0 }
    }

    /// The greatest of its values that is at most the limit.
    pub fn floor(self, limit: i128) -> Option<i128> {
        match self.modulus {
            0 => (self.residue <= limit).then_some(self.residue),
            modulus => Some(limit - (limit - self.residue).rem_euclid(modulus)),
        }
    }
}

fn gcd(mut a: i128, mut b: i128) -> i128 {
    while b != 0 && a != 1 {
        (a, b) = (b, a % b);
    }
    a.abs()
}

impl Sum {
    /// The values that it takes while its unknowns are free.
    pub fn congruence(&self) -> Congruence {
        let modulus = self.terms.iter().fold(0, |divisor, term| gcd(divisor, term.0));
        Congruence { modulus, residue: self.constant }
    }
}

fn add_product(total: &mut i128, a: i128, b: i128) -> Option<()> {
    *total = a.checked_mul(b)?.checked_add(*total).filter(|sum| sum.unsigned_abs() <= LARGEST)?;
    Some(())
}

pub struct Lattice {
    /// In the order of their elimination. Each names only later ones, and free unknowns.
    definitions: Vec<(u32, Sum)>,
    places: FxHashMap<u32, usize>,
    next_unknown: u32,
    /// How many more terms may be handled. Once it is spent, each method returns nothing.
    pub effort: usize,
}

impl Lattice {
    /// The caller's unknowns are numbered below `count`.
    pub fn new(count: u32, effort: usize) -> Self {
        Self { definitions: Vec::new(), places: FxHashMap::default(), next_unknown: count, effort }
    }

    fn spend(&mut self, terms: usize) -> Option<()> {
        self.effort = self.effort.saturating_sub(1 + terms);
        (self.effort > 0).then_some(())
    }

    pub fn is_determined(&self, unknown: u32) -> bool {
        self.places.contains_key(&unknown)
    }

    /// The unknowns that are determined, the latest first.
    pub fn determined(&self) -> Vec<u32> {
        self.definitions.iter().rev().map(|definition| definition.0).collect()
    }

    /// The same sum over free unknowns.
    pub fn resolve(&mut self, sum: &Sum) -> Option<Sum> {
        const FREE: usize = usize::MAX;
        let (mut open, mut constant) = (BTreeMap::new(), 0);
        let (mut factor, mut next) = (1, FREE);
        loop {
            self.spend(self.definitions.get(next).map_or(sum, |definition| &definition.1).terms.len())?;
            let part = self.definitions.get(next).map_or(sum, |definition| &definition.1);
            add_product(&mut constant, factor, part.constant)?;
            for &(coefficient, unknown) in &part.terms {
                let place = self.places.get(&unknown).copied().unwrap_or(FREE);
                add_product(open.entry((place, unknown)).or_default(), factor, coefficient)?;
            }
            let Some(first) = open.first_entry().filter(|first| first.key().0 != FREE) else { break };
            ((next, _), factor) = first.remove_entry();
        }
        let terms =
            open.into_iter().filter(|term| term.1 != 0).map(|((_, unknown), factor)| (factor, unknown));
        Some(Sum { terms: terms.collect(), constant })
    }

    /// The values of a determined unknown. Taken the latest first, each takes one round of substitutions.
    pub fn values_of(&mut self, unknown: u32) -> Option<Congruence> {
        let resolved = self.resolve(&Sum { terms: vec![(1, unknown)], constant: 0 })?;
        let congruence = resolved.congruence();
        self.definitions[self.places[&unknown]].1 = resolved;
        Some(congruence)
    }

    /// Whether solutions would be left with these equations too. It does not keep them.
    pub fn allows<'a>(&mut self, mut equations: impl Iterator<Item = &'a Sum>) -> bool {
        let kept = self.definitions.len();
        let is_possible = equations.all(|equation| self.add_equation(equation, |_| 0) != Some(false));
        self.definitions.drain(kept..).for_each(|(unknown, _)| _ = self.places.remove(&unknown));
        is_possible
    }

    fn define(&mut self, unknown: u32, value: Sum) {
        self.places.insert(unknown, self.definitions.len());
        self.definitions.push((unknown, value));
    }

    /// Adds `sum == 0`, and says whether solutions are left. Of equal pivots it takes the one of the least `cost`.
    pub fn add_equation(&mut self, sum: &Sum, cost: impl Fn(u32) -> u32) -> Option<bool> {
        let mut sum = self.resolve(sum)?;
        let values = sum.congruence();
        if !values.holds_for(0) || values.modulus == 0 {
            return Some(values.holds_for(0));
        }
        sum.constant /= values.modulus;
        sum.terms.iter_mut().for_each(|term| term.0 /= values.modulus);
        loop {
            self.spend(sum.terms.len())?;
            let key = |&place: &usize| (sum.terms[place].0.abs(), cost(sum.terms[place].1));
            let (pivot, unknown) = sum.terms.swap_remove((0..sum.terms.len()).min_by_key(key)?);
            let quotients = sum.terms.iter().map(|&(factor, other)| (-factor / pivot, other));
            let mut value = Sum { terms: quotients.collect(), constant: -sum.constant / pivot };
            if pivot.abs() == 1 {
                self.define(unknown, value);
                return Some(true);
            }
            // A step of Euclid's algorithm: a new unknown takes up the multiples of the pivot.
            value.terms.push((1, self.next_unknown));
            self.define(unknown, value);
            sum.constant %= pivot;
            sum.terms.iter_mut().for_each(|term| term.0 %= pivot);
            sum.terms.retain(|term| term.0 != 0);
            sum.terms.push((pivot, self.next_unknown));
            self.next_unknown += 1;
        }
    }
}
