//! The alternatives of a choice on `a | b`: the left side, the right side, and neither.
//!
//! Unless the model implies the disjunction, the third holds solutions too. So that a search does not pay for it
//! where the model does, what is known of the order of tasks is used to rule it out.

use rustc_hash::FxHashMap;
use secateur_kernel::{Atom, BoolLiteral, Halt, Var, View};
use secateur_model::Expr;

use super::{Built, Compiler, stopped};
use crate::Precedence;

impl Precedence {
    /// Whether `before <= after` implies this one's inequality.
    fn follows_from(&self, before: View, after: View) -> bool {
        (before.var, after.var) == (self.before.var, self.after.var)
            && before.offset - after.offset >= self.before.offset - self.after.offset
    }
}

impl Compiler<'_> {
    pub(super) fn alternatives_of(&mut self, disjunctions: &[Expr]) -> Built<Box<[[Atom; 3]]>> {
        let mut choices = Vec::with_capacity(disjunctions.len());
        for &disjunction in disjunctions {
            self.subject = disjunction;
            choices.push(match self.compiled.caches.sides.get(&disjunction) {
                Some(&[left, right]) => [left, right, Atom::FALSE],
                None => {
                    let [left, right] = self.sides_of(disjunction)?;
                    [left, right, self.all([!left, !right])?]
                }
            });
        }
        if choices.iter().any(|choice| choice[2] != Atom::FALSE) {
            for clause in self.implied_by_orders(&choices) {
                self.clause(&clause)?;
            }
            choices.iter().try_for_each(|choice| self.probe(choice[2]))?;
        }
        Ok(choices
            .into_iter()
            .map(|[left, right, neither]| [left, right, self.simplified(neither)])
            .collect())
    }

    /// Clauses that rule out the third alternative when a precedence or a resource implies a side.
    fn implied_by_orders(&self, choices: &[[Atom; 3]]) -> Vec<Vec<Atom>> {
        let (compiled, domains) = (&*self.compiled, &self.engine.domains);
        let mut between: FxHashMap<_, Vec<&Precedence>> = FxHashMap::default();
        for order in compiled
            .structure
            .precedences
            .iter()
            .chain(&compiled.structure.orders)
            .filter(|order| order.guard != BoolLiteral::TRUE)
        {
            between.entry((order.before.var, order.after.var)).or_default().push(order);
        }
        let mut uses: FxHashMap<Var, Vec<_>> = FxHashMap::default();
        for (number, resource) in compiled.structure.resources.iter().enumerate() {
            for &(task, demand) in &resource.uses {
                uses.entry(task.start.var).or_default().push((number, task, domains.lb(demand)));
            }
        }
        let (meanings, mut clauses) = (self.reified_precedences(), Vec::new());
        for &[left, right, neither] in choices {
            let sides = [left, right].map(|side| meanings.get(&side));
            for side in sides.into_iter().flatten() {
                let orders = between.get(&(side.before.var, side.after.var)).into_iter().flatten();
                let implying = orders.filter(|order| side.follows_from(order.before, order.after));
                clauses.extend(implying.map(|order| vec![!order.guard.atom(), !neither]));
            }
            let [Some(left), Some(right)] = sides else { continue };
            let starting = |side: &Precedence| uses.get(&side.after.var).into_iter().flatten();
            for &(number, first, demand) in starting(right) {
                let room = domains.ub(compiled.structure.resources[number].capacity) - demand;
                for &(_, second, _) in starting(left).filter(|other| other.0 == number && other.2 > room) {
                    if left.follows_from(first.end, second.start)
                        && right.follows_from(second.end, first.start)
                    {
                        clauses.push(vec![!first.active, !second.active, !neither]);
                    }
                }
            }
        }
        clauses
    }

    /// Makes an atom false if propagation refutes it. Only at the root.
    fn probe(&mut self, atom: Atom) -> Built<()> {
        let mut outcome = self.engine.propagate();
        if outcome.is_ok() && self.engine.domains.truth(atom).is_none() {
            self.engine.decide(atom);
            outcome = self.engine.propagate();
            self.engine.backtrack(0);
        }
        match outcome {
            Ok(()) => self.step(),
            Err(Halt::Conflict) => self.clause(&[!atom]),
            Err(Halt::Stopped) => Err(stopped()),
        }
    }
}
