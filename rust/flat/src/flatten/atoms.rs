//! Clauses, and atoms that stand for combinations of others.

use secateur_kernel::{Atom, BoolLiteral, Relation, View, saturate};
use secateur_model::{IntSet, MAX_VALUE};

use super::{Built, Compiler};

impl Compiler<'_> {
    /// One spelling for atoms that mean the same on the current domain.
    pub(super) fn simplified(&self, atom: Atom) -> Atom {
        if let Some(truth) = self.engine.domains.truth(atom) {
            return truth.into();
        }
        let view = View::from(atom.var);
        let (lb, ub) = self.bounds(view);
        let equality = match atom.relation {
            Relation::AtLeast => return atom,
            _ if atom.value == lb => view.at_most(lb),
            _ if atom.value == ub => view.at_least(ub),
            _ => return atom,
        };
        if atom.relation == Relation::Equal { equality } else { !equality }
    }

    /// `view == value`, for any value.
    pub(super) fn has_value(&self, view: View, value: i64) -> Atom {
        self.simplified(view.equals(saturate(value.into())))
    }

    pub(super) fn new_atom(&mut self) -> Atom {
        self.engine.new_literal().atom()
    }

    pub(super) fn flag(&mut self, atom: Atom) -> Built<BoolLiteral> {
        let atom = self.simplified(atom);
        let positive = atom.var.positive();
        let domains = &self.engine.domains;
        if let Some(flag) =
            BoolLiteral::of(atom).filter(|_| domains.root_lb(positive) >= 0 && domains.root_ub(positive) <= 1)
        {
            return Ok(flag);
        }
        if let Some(&known) = self.compiled.caches.flags.get(&atom) {
            return Ok(known);
        }
        let flag = self.engine.new_literal();
        self.equivalent(flag.atom(), atom)?;
        Ok(flag)
    }

    pub(super) fn equivalent(&mut self, own: Atom, other: Atom) -> Built<()> {
        self.clause(&[!own, other])?;
        self.clause(&[own, !other])?;
        if let Some(flag) = BoolLiteral::of(own).filter(|_| self.is_boolean(own.var.positive().into())) {
            self.compiled.caches.flags.extend([(other, flag), (!other, !flag)]);
        }
        Ok(())
    }

    pub(super) fn is_boolean(&self, view: View) -> bool {
        self.engine.domains.root_lb(view) >= 0 && self.engine.domains.root_ub(view) <= 1
    }

    pub(super) fn all(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Built<Atom> {
        self.all_as(atoms, None)
    }

    /// The conjunction. If it needs an atom of its own, that is the target.
    pub(super) fn all_as(
        &mut self,
        atoms: impl IntoIterator<Item = Atom>,
        target: Option<Atom>,
    ) -> Built<Atom> {
        let atoms = atoms.into_iter().map(|atom| self.simplified(atom));
        let mut atoms: Vec<Atom> = atoms.filter(|&atom| atom != Atom::TRUE).collect();
        atoms.sort_unstable();
        atoms.dedup();
        let pair = match atoms[..] {
            _ if atoms.contains(&Atom::FALSE) => return Ok(Atom::FALSE),
            [] => return Ok(Atom::TRUE),
            [only] => return Ok(only),
            [first, second] => Some([first, second]),
            _ => None,
        };
        if let Some(&known) = pair.and_then(|pair| self.compiled.caches.conjunctions.get(&pair)) {
            return Ok(known);
        }
        let result = target.unwrap_or_else(|| self.new_atom());
        atoms.iter().try_for_each(|&atom| self.clause(&[!result, atom]))?;
        self.clause(&atoms.iter().map(|&atom| !atom).chain([result]).collect::<Vec<_>>())?;
        self.compiled.caches.conjunctions.extend(pair.map(|pair| (pair, result)));
        Ok(result)
    }

    pub(super) fn any(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Built<Atom> {
        self.all(atoms.into_iter().map(|atom| !atom)).map(|atom| !atom)
    }

    /// An atom that implies all of these, but need not follow from them.
    pub(super) fn witness(&mut self, atoms: &[Atom]) -> Built<Atom> {
        if atoms.iter().any(|&atom| self.engine.domains.is_false(atom)) {
            return Ok(Atom::FALSE);
        }
        let witness = self.new_atom();
        atoms.iter().try_for_each(|&atom| self.clause(&[!witness, atom]))?;
        Ok(witness)
    }

    /// The two bounds of an inclusive range.
    pub(super) fn within(view: View, lo: i64, hi: i64) -> [Atom; 2] {
        [view.at_least(saturate(lo.into())), view.at_most(saturate(hi.into()))]
    }

    pub(crate) fn restrict(&mut self, view: View, lo: i128, hi: i128) -> Built<()> {
        Self::within(view, saturate(lo), saturate(hi)).into_iter().try_for_each(|atom| self.clause(&[atom]))
    }

    pub(crate) fn restrict_to_set(&mut self, view: View, set: &IntSet) -> Built<()> {
        self.enforce_member(Atom::TRUE, view, set, true)
    }

    pub(super) fn enforce_member(&mut self, guard: Atom, view: View, set: &IntSet, truth: bool) -> Built<()> {
        let forbidden: Vec<(i64, i64)> = match set.bounds() {
            _ if !truth => set.ranges().to_vec(),
            None => return self.clause(&[!guard]),
            Some((lo, hi)) => {
                let outside = [(i64::MIN, lo.saturating_sub(1)), (hi.saturating_add(1), i64::MAX)];
                outside.into_iter().chain(set.gaps()).collect()
            }
        };
        self.spend(forbidden.len())?;
        for (lo, hi) in forbidden {
            let (lb, ub) = self.bounds(view);
            let (lo, hi) = (lo.max(lb), hi.min(ub));
            if lo > hi {
                continue;
            } else if guard == Atom::TRUE {
                self.engine.exclude(view, lo, hi);
                self.step()?;
            } else if hi - lo < 16 && lb < lo && hi < ub {
                (lo..=hi).try_for_each(|value| self.clause(&[!guard, view.differs(value)]))?;
            } else {
                self.clause(&[!guard, view.at_most(lo - 1), view.at_least(hi + 1)])?;
            }
        }
        Ok(())
    }

    pub(super) fn member(&mut self, view: View, set: &IntSet) -> Built<Atom> {
        match *set.ranges() {
            [] => Ok(Atom::FALSE),
            [(lo, hi)] if lo == hi && (-MAX_VALUE..=MAX_VALUE).contains(&lo) => Ok(self.has_value(view, lo)),
            [(lo, hi)] => self.all(Self::within(view, lo, hi)),
            _ => {
                let atom = self.new_atom();
                self.enforce_member(atom, view, set, true)?;
                self.enforce_member(!atom, view, set, false)?;
                Ok(atom)
            }
        }
    }
}
