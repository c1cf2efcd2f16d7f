//! Comparisons of a linear form with 0, each in the simplest form that says the same.

use rustc_hash::FxHashMap;
use secateur_kernel::{Atom, BoolLiteral, Relation, Var, View};
use secateur_model::BinaryOp;

use super::linear::Form;
use super::{Built, Compiler};
use crate::arithmetic::{floor_div, remainder};
use crate::{Constraint, Precedence};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Test {
    Zero,
    NonZero,
    NonPositive,
    Positive,
    Negative,
    NonNegative,
}

impl Test {
    /// That of the left side less the right one.
    pub fn of(comparison: BinaryOp) -> Self {
        match comparison {
            BinaryOp::Eq => Self::Zero,
            BinaryOp::Ne => Self::NonZero,
            BinaryOp::Le => Self::NonPositive,
            _ => Self::Negative,
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Zero => Self::NonZero,
            Self::NonZero => Self::Zero,
            Self::NonPositive => Self::Positive,
            Self::Positive => Self::NonPositive,
            Self::Negative => Self::NonNegative,
            Self::NonNegative => Self::Negative,
        }
    }
}

/// Two or more terms with positive, coprime coefficients, against a bound that they can meet and miss.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Comparison {
    terms: Box<[(i64, Var)]>,
    /// `AtLeast` says that the bound is at least the sum.
    relation: Relation,
    bound: i128,
}

impl Comparison {
    fn negated(&self) -> Self {
        let Self { terms, relation, bound } = self.clone();
        match relation {
            Relation::AtLeast => Self { bound: -bound - 1, ..self.mirrored() },
            Relation::Equal => Self { terms, relation: Relation::NotEqual, bound },
            Relation::NotEqual => Self { terms, relation: Relation::Equal, bound },
        }
    }

    fn mirrored(&self) -> Self {
        let terms = self.terms.iter().map(|&(factor, var)| (factor, -var)).collect();
        Self { terms, relation: self.relation, bound: -self.bound }
    }
}

enum Normal {
    Atom(Atom),
    Comparison(Comparison),
}

fn gcd(a: i128, b: i128) -> i128 {
    match (a, b) {
        (1, _) | (_, 0) => a,
        (0, _) => b,
        _ => gcd(b, a % b),
    }
}

impl Compiler<'_> {
    fn normalise(&self, mut form: Form, test: Test) -> Built<Normal> {
        self.spend(16 * form.terms.len())?;
        let (least, greatest) = self.tidy(&mut form)?;
        let leading_sign = form.terms.first().map_or(1, |term| term.0.signum());
        let (relation, sign, margin) = match test {
            Test::Zero => (Relation::Equal, leading_sign, 0),
            Test::NonZero => (Relation::NotEqual, leading_sign, 0),
            Test::NonPositive => (Relation::AtLeast, 1, 0),
            Test::Negative => (Relation::AtLeast, 1, 1),
            Test::NonNegative => (Relation::AtLeast, -1, 0),
            Test::Positive => (Relation::AtLeast, -1, 1),
        };
        let (least, greatest) = if sign < 0 { (-greatest, -least) } else { (least, greatest) };
        let bound = -sign * form.constant - margin;
        let divisor = form.terms.iter().fold(0, |divisor, term| gcd(divisor, term.0.abs())).max(1);
        let verdict = match relation {
            Relation::AtLeast => (bound < least || greatest <= bound).then_some(greatest <= bound),
            _ if bound < least || greatest < bound || divisor > 1 && bound % divisor != 0 => {
                Some(relation == Relation::NotEqual)
            }
            _ => (least == greatest).then_some(relation == Relation::Equal),
        };
        if let Some(truth) = verdict {
            return Ok(Normal::Atom(truth.into()));
        }
        let bound = if divisor > 1 { floor_div(bound, divisor) } else { bound };
        let oriented = |&(factor, var): &(i128, Var)| {
            (factor.unsigned_abs() as i64 / divisor as i64, if sign * factor < 0 { -var } else { var })
        };
        let terms: Box<[_]> = form.terms.iter().map(oriented).collect();
        let [(_, var)] = terms[..] else {
            return Ok(Normal::Comparison(Comparison { terms, relation, bound }));
        };
        Ok(Normal::Atom(self.simplified(match relation {
            Relation::AtLeast => View::from(var).at_most(bound as i64),
            Relation::Equal => View::from(var).equals(bound as i64),
            Relation::NotEqual => View::from(var).differs(bound as i64),
        })))
    }

    pub(super) fn enforce_form(&mut self, guard: Atom, form: Form, test: Test) -> Built<()> {
        match self.normalise(form, test)? {
            Normal::Atom(atom) => self.clause(&[!guard, atom]),
            Normal::Comparison(comparison) => self.enforce_comparison(guard, comparison),
        }
    }

    /// The test's atom. If it needs one of its own, that is the target.
    pub(super) fn reify_form(&mut self, form: Form, test: Test, target: Option<Atom>) -> Built<Atom> {
        let comparison = match self.normalise(form, test)? {
            Normal::Atom(atom) => return Ok(atom),
            Normal::Comparison(comparison) => comparison,
        };
        let negation = comparison.negated();
        let keeps_sign = match comparison.relation {
            Relation::AtLeast => !comparison.terms[0].1.is_negated(),
            relation => relation == Relation::Equal,
        };
        let oriented = |atom: Atom| if keeps_sign { atom } else { !atom };
        let key = if keeps_sign { &comparison } else { &negation };
        if let Some(&known) = self.compiled.caches.comparisons.get(key) {
            return Ok(oriented(known));
        }
        let atom = target.unwrap_or_else(|| self.new_atom());
        self.compiled.caches.comparisons.insert(key.clone(), oriented(atom));
        self.enforce_comparison(atom, comparison)?;
        self.enforce_comparison(!atom, negation)?;
        Ok(atom)
    }

    pub(super) fn less_equal(&mut self, left: View, right: View) -> Built<Atom> {
        self.reify_form(Form::of([(1, left), (-1, right)]), Test::NonPositive, None)
    }

    pub(super) fn equal(&mut self, left: View, right: View) -> Built<Atom> {
        if let Some(value) = self.engine.domains.value(right) {
            return Ok(self.has_value(left, value));
        }
        self.reify_form(Form::of([(1, left), (-1, right)]), Test::Zero, None)
    }

    pub(super) fn enforce_less_equal(&mut self, guard: Atom, left: View, right: View) -> Built<()> {
        self.enforce_form(guard, Form::of([(1, left), (-1, right)]), Test::NonPositive)
    }

    pub(super) fn enforce_equal(&mut self, guard: Atom, left: View, right: View) -> Built<()> {
        self.enforce_form(guard, Form::of([(1, left), (-1, right)]), Test::Zero)
    }

    /// The clause that an inequality amounts to, if only the greatest sum breaks it.
    fn as_clause(&self, comparison: &Comparison) -> Option<Vec<Atom>> {
        let ceiling = |var: Var| self.engine.domains.ub(var);
        let terms = comparison.terms.iter();
        let greatest: i128 =
            terms.clone().map(|&(factor, var)| i128::from(factor) * i128::from(ceiling(var))).sum();
        let is_clause = terms.clone().all(|term| greatest - i128::from(term.0) <= comparison.bound);
        let is_boolean = terms.clone().all(|term| self.engine.domains.lb(term.1) + 1 >= ceiling(term.1));
        (is_clause && is_boolean && greatest > comparison.bound)
            .then(|| terms.map(|&(_, var)| View::from(var).at_most(ceiling(var) - 1)).collect())
    }

    fn enforce_comparison(&mut self, guard: Atom, comparison: Comparison) -> Built<()> {
        let guard = self.simplified(guard);
        if guard == Atom::FALSE {
            return Ok(());
        }
        if comparison.relation == Relation::AtLeast
            && let Some(mut clause) = self.as_clause(&comparison)
        {
            clause.push(!guard);
            return self.clause(&clause);
        }
        let Comparison { terms, relation, bound } = comparison;
        if let (&[(1, before), (1, other)], Relation::AtLeast) = (&terms[..], relation)
            && let Some(after) = remainder(&self.engine.domains, bound, other)
        {
            let precedence = Precedence { guard: self.flag(guard)?, before: before.into(), after };
            self.add_precedence(precedence);
        } else {
            self.emit_if(guard, Constraint::Linear { terms, relation, bound });
        }
        self.step()
    }

    /// Records it with a positive variable before, where it has one, so that time runs forward.
    fn add_precedence(&mut self, Precedence { guard, before, after }: Precedence) {
        self.emit(Constraint::Difference(Precedence { guard, before, after }));
        let (before, after) = if before.var.is_negated() { (-after, -before) } else { (before, after) };
        self.compiled.structure.precedences.push(Precedence { guard, before, after });
    }

    /// The atoms that are equivalent to a precedence between two variables.
    pub(super) fn reified_precedences(&self) -> FxHashMap<Atom, Precedence> {
        let known = self.compiled.caches.comparisons.iter().filter(|(key, _)| key.terms.len() == 2);
        let meaning = |(atom, comparison): (Atom, Comparison)| {
            let (&[(1, first), (1, second)], Relation::AtLeast) =
                (&comparison.terms[..], comparison.relation)
            else {
                return None;
            };
            let (before, other) = if first.is_negated() { (second, first) } else { (first, second) };
            let after = remainder(&self.engine.domains, comparison.bound, other)?;
            Some((atom, Precedence { guard: BoolLiteral::TRUE, before: before.into(), after }))
        };
        known
            .flat_map(|(key, &atom)| [(atom, key.clone()), (!atom, key.negated())])
            .filter_map(meaning)
            .collect()
    }

    pub(super) fn precede(&mut self, before: View, after: View) {
        self.add_precedence(Precedence { guard: BoolLiteral::TRUE, before, after });
    }
}
