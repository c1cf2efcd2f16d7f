//! Numbers for the atoms that clauses use. An atom gets one only when a clause first needs it.

use std::ops::Not;

use crate::{Atom, Relation, Var, View};

/// An atom's number. The two lowest values of each pair are an atom and its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(pub(crate) u32);

impl Literal {
    #[inline]
    pub(crate) fn slot(self) -> usize {
        self.0 as usize
    }

    /// The same for a literal and its negation.
    #[inline]
    pub(crate) fn pair(self) -> usize {
        self.slot() / 2
    }

    pub(crate) fn of_pair(pair: usize) -> Literal {
        Literal(pair as u32 * 2)
    }
}

impl Not for Literal {
    type Output = Literal;

    #[inline]
    fn not(self) -> Literal {
        Literal(self.0 ^ 1)
    }
}

/// A literal that becomes true when a lower bound reaches the threshold.
#[derive(Clone, Copy)]
pub(crate) struct Trigger {
    pub threshold: i64,
    is_disequality: bool,
    pub literal: Literal,
}

#[derive(Default)]
pub(crate) struct Literals {
    /// By literal. A free pair holds `TRUE` and `FALSE`.
    pub atoms: Vec<Atom>,
    /// By signed variable, sorted; as long as is needed.
    triggers: Vec<Vec<Trigger>>,
    free: Vec<Literal>,
}

impl Literals {
    #[inline]
    pub fn atom(&self, literal: Literal) -> Atom {
        self.atoms[literal.slot()]
    }

    pub fn pair_count(&self) -> usize {
        self.atoms.len() / 2
    }

    pub fn pairs_in_use(&self) -> usize {
        self.pair_count() - self.free.len()
    }

    #[inline]
    pub fn triggers(&self, var: Var) -> &[Trigger] {
        self.triggers.get(var.slot()).map_or(&[], Vec::as_slice)
    }

    #[inline]
    fn search(&self, var: Var, threshold: i64, is_disequality: bool) -> Result<usize, usize> {
        let key = |trigger: &Trigger| (trigger.threshold, trigger.is_disequality);
        self.triggers(var).binary_search_by_key(&(threshold, is_disequality), key)
    }

    #[inline]
    pub fn find(&self, atom: Atom) -> Option<Literal> {
        let is_disequality = atom.relation != Relation::AtLeast;
        let place = self.search(atom.var, atom.value + i64::from(is_disequality), is_disequality).ok()?;
        let literal = self.triggers(atom.var)[place].literal;
        Some(if atom.relation == Relation::Equal { !literal } else { literal })
    }

    pub fn intern(&mut self, atom: Atom) -> Literal {
        if let Some(known) = self.find(atom) {
            return known;
        }
        let literal = self.free.pop().unwrap_or_else(|| {
            self.atoms.extend([Atom::TRUE, Atom::FALSE]);
            Literal::of_pair(self.pair_count() - 1)
        });
        let Atom { var, value, relation } = atom;
        self.atoms[literal.slot()] = atom;
        self.atoms[(!literal).slot()] = !atom;
        if relation == Relation::AtLeast {
            self.add_trigger(var, value, false, literal);
            self.add_trigger(-var, 1 - value, false, !literal);
        } else {
            let differs = if atom == View::from(var).differs(value) { literal } else { !literal };
            self.add_trigger(var, value + 1, true, differs);
            self.add_trigger(-var, 1 - value, true, differs);
        }
        literal
    }

    fn add_trigger(&mut self, var: Var, threshold: i64, is_disequality: bool, literal: Literal) {
        if self.triggers.len() <= var.slot() {
            self.triggers.resize_with((var.slot() | 1) + 1, Vec::new);
        }
        let (Ok(place) | Err(place)) = self.search(var, threshold, is_disequality);
        let triggers = &mut self.triggers[var.slot()];
        // Most variables in clauses are Booleans, with a single trigger on each side.
        triggers.reserve_exact(usize::from(triggers.is_empty()));
        triggers.insert(place, Trigger { threshold, is_disequality, literal });
    }

    fn release(&mut self, literal: Literal) {
        let literal = Literal::of_pair(literal.pair());
        if self.atom(literal) != Atom::TRUE {
            self.atoms[literal.slot()..][..2].copy_from_slice(&[Atom::TRUE, Atom::FALSE]);
            self.free.push(literal);
        }
    }

    /// Frees the literals of all but the first `count` variables.
    pub fn truncate_vars(&mut self, count: usize) {
        while self.triggers.len() > 2 * count {
            self.triggers.pop().into_iter().flatten().for_each(|trigger| self.release(trigger.literal));
        }
    }

    /// Frees the pairs that are not marked.
    pub fn retain(&mut self, is_used: &[bool]) {
        self.triggers
            .iter_mut()
            .for_each(|triggers| triggers.retain(|trigger| is_used[trigger.literal.pair()]));
        (0..is_used.len())
            .filter(|&pair| !is_used[pair])
            .for_each(|pair| self.release(Literal::of_pair(pair)));
    }
}
