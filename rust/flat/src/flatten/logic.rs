//! Conditions: enforced under a guard, or turned into atoms.

use rustc_hash::FxHashSet;
use secateur_kernel::{Atom, View};
use secateur_model::{BinaryOp, Expr, Global, Kind, ModelError, NaryOp, Node, UnaryOp};

use super::comparison::Test;
use super::linear::is_function;
use super::small_form::is_unary;
use super::{Abort, Built, Compiler};

/// A condition, and whether it is to be true or false.
type Claim = (Expr, bool);

/// The logical form of a claim.
enum Shape {
    All(Vec<Claim>),
    Any(Vec<Claim>),
    Equivalent(Claim, Claim),
    Other,
}

impl Compiler<'_> {
    fn without_negations(&self, (mut expr, mut truth): Claim) -> Claim {
        while let Node::Unary(UnaryOp::Not, operand) = self.model.node(expr) {
            (expr, truth) = (operand, !truth);
        }
        (expr, truth)
    }

    fn shape(&self, (expr, truth): Claim) -> Shape {
        let is_bool = |operand| self.model.kind(operand) == Kind::Bool;
        let (is_conjunction, parts) = match self.model.node(expr) {
            Node::Binary(BinaryOp::And, left, right) => (true, vec![(left, truth), (right, truth)]),
            Node::Binary(BinaryOp::Or, left, right) => (false, vec![(left, truth), (right, truth)]),
            Node::Binary(op @ (BinaryOp::Implies | BinaryOp::Le | BinaryOp::Lt), left, right)
                if is_bool(left) && is_bool(right) =>
            {
                (op == BinaryOp::Lt, vec![(left, !truth), (right, truth)])
            }
            Node::Nary(op @ (NaryOp::All | NaryOp::Any), span) => {
                (op == NaryOp::All, self.model.operands(span).iter().map(|&item| (item, truth)).collect())
            }
            Node::Binary(op @ (BinaryOp::Xor | BinaryOp::Eq | BinaryOp::Ne), left, right)
                if is_bool(left) && is_bool(right) =>
            {
                let right = (right, truth == (op == BinaryOp::Eq));
                return Shape::Equivalent(
                    self.without_negations((left, true)),
                    self.without_negations(right),
                );
            }
            _ => return Shape::Other,
        };
        let parts = parts.into_iter().map(|part| self.without_negations(part)).collect();
        if is_conjunction == truth { Shape::All(parts) } else { Shape::Any(parts) }
    }

    /// Whether its atom costs nothing more.
    fn is_at_hand(&self, expr: Expr) -> bool {
        self.compiled.caches.conditions.contains_key(&expr) || is_unary(self.model, expr)
    }

    fn atom_of(&mut self, (expr, truth): Claim) -> Built<Atom> {
        self.reify(expr).map(|atom| if truth { atom } else { !atom })
    }

    /// `guard -> expr == truth`.
    pub(super) fn enforce(&mut self, guard: Atom, expr: Expr, truth: bool) -> Built<()> {
        let (guard, claim) = (self.simplified(guard), self.without_negations((expr, truth)));
        if guard == Atom::FALSE {
            return Ok(());
        }
        let is_leaf = matches!(self.model.node(claim.0), Node::Var(_) | Node::Bool(_));
        if is_leaf || self.compiled.caches.conditions.contains_key(&claim.0) {
            let atom = self.atom_of(claim)?;
            return self.clause(&[!guard, atom]);
        }
        self.nested(|this| match this.shape(claim) {
            Shape::All(parts) => {
                if !this.compiled.caches.enforced.contains(&(guard, claim.0, claim.1)) {
                    parts.into_iter().try_for_each(|(part, truth)| this.enforce(guard, part, truth))?;
                    this.compiled.caches.enforced.insert((guard, claim.0, claim.1));
                }
                Ok(())
            }
            Shape::Any(parts) => this.enforce_any(guard, claim, parts),
            Shape::Equivalent(left, right) => this.enforce_equivalence(guard, left, right),
            Shape::Other => {
                this.requiring(guard == Atom::TRUE && claim.1, |this| this.enforce_relation(guard, claim))
            }
        })
    }

    fn enforce_any(&mut self, guard: Atom, whole: Claim, mut pending: Vec<Claim>) -> Built<()> {
        let (mut atoms, mut complex, mut seen) = (vec![!guard], Vec::new(), FxHashSet::default());
        let is_pair = pending.len() == 2;
        pending.reverse();
        while let Some(part) = pending.pop() {
            if self.is_at_hand(part.0) {
                atoms.push(self.atom_of(part)?);
            } else if let Shape::Any(parts) = self.shape(part) {
                pending.extend(parts.into_iter().rev().filter(|&part| seen.insert(part)));
            } else {
                complex.push(part);
            }
        }
        atoms.retain(|&atom| !self.engine.domains.is_false(atom));
        match (&atoms[..], &complex[..]) {
            _ if atoms.iter().any(|&atom| self.engine.domains.is_true(atom)) => Ok(()),
            ([] | [_], &[(part, truth)]) => {
                self.enforce(atoms.first().map_or(Atom::TRUE, |&atom| !atom), part, truth)
            }
            ([], &[left, right]) => {
                let side = self.new_atom();
                self.enforce(side, left.0, left.1)?;
                self.enforce(!side, right.0, right.1)?;
                if is_pair && seen.is_empty() && whole.1 {
                    self.compiled.caches.sides.insert(whole.0, [side, !side]);
                }
                Ok(())
            }
            _ => {
                for part in complex {
                    atoms.push(self.implicant(part)?);
                }
                self.clause(&atoms)
            }
        }
    }

    pub(super) fn sides_of(&mut self, disjunction: Expr) -> Built<[Atom; 2]> {
        match self.shape((disjunction, true)) {
            Shape::Any(parts) if parts.len() == 2 => Ok([self.atom_of(parts[0])?, self.atom_of(parts[1])?]),
            _ => Err(Abort::Error(ModelError::Invalid(format!(
                "{} is not a disjunction of two conditions, such as (x + 3 <= y) | (y + 2 <= x)",
                self.model.display(disjunction)
            )))),
        }
    }

    /// An atom that implies the claim and can be true whenever the claim is.
    fn implicant(&mut self, claim: Claim) -> Built<Atom> {
        // The negation of a comparison of real variables is strict, which no row can say.
        let is_one_way = !self.compiled.reals.columns.is_empty() && self.model.reads_reals(claim.0);
        if !is_one_way && matches!(self.model.node(claim.0), Node::Binary(op, ..) if op.is_comparison()) {
            return self.atom_of(claim);
        }
        if let Some(&known) = self.compiled.caches.implicants.get(&claim) {
            return Ok(known);
        }
        let atom = self.new_atom();
        self.enforce(atom, claim.0, claim.1)?;
        self.compiled.caches.implicants.insert(claim, atom);
        Ok(atom)
    }

    fn enforce_equivalence(&mut self, guard: Atom, left: Claim, right: Claim) -> Built<()> {
        let is_variable = |claim: Claim| matches!(self.model.node(claim.0), Node::Var(_));
        let prefers_right = is_variable(right) || !self.is_at_hand(left.0) && self.is_at_hand(right.0);
        let (first, (expr, truth)) = if prefers_right { (right, left) } else { (left, right) };
        let own = self.atom_of(first).map(|atom| self.simplified(if truth { atom } else { !atom }))?;
        if guard != Atom::TRUE {
            let other = self.reify(expr)?;
            self.clause(&[!guard, !own, other])?;
            return self.clause(&[!guard, own, !other]);
        }
        if own == Atom::TRUE || own == Atom::FALSE {
            return self.enforce(guard, expr, own == Atom::TRUE);
        }
        let other = self.reify_as(expr, Some(own))?;
        if other == own { Ok(()) } else { self.equivalent(own, other) }
    }

    fn enforce_relation(&mut self, guard: Atom, (expr, truth): Claim) -> Built<()> {
        match self.model.node(expr) {
            Node::Binary(op, left, right) if self.model.reads_reals(expr) => {
                self.enforce_real(guard, [left, right], Test::of(op), truth)
            }
            Node::Binary(op, left, right) => {
                if self.is_required && op == BinaryOp::Eq {
                    self.define_in_place(left, right)?;
                    self.define_in_place(right, left)?;
                }
                let (form, test, defined) = self.difference_of(op, left, right)?;
                let guard = self.guard_where_defined(guard, truth, defined)?;
                self.enforce_form(guard, form, if truth { test } else { test.negated() })
            }
            Node::Global(index) => {
                let global = self.model.global_at(index);
                let defined = self.compile_operands(global)?;
                let guard = self.guard_where_defined(guard, truth, defined)?;
                match truth {
                    _ if guard == Atom::FALSE => Ok(()),
                    true => self.enforce_global(guard, global),
                    false => self.enforce_violation(guard, global),
                }
            }
            Node::Element { .. } if self.is_required => {
                let term = self.define(expr, Some(View::constant(1)))?;
                self.clause(&[term.defined])?;
                self.clause(&[term.view.at_least(1)])
            }
            _ => {
                let atom = self.atom_of((expr, truth))?;
                self.clause(&[!guard, atom])
            }
        }
    }

    /// A relation that holds is defined; one that is undefined is false already.
    pub(super) fn guard_where_defined(
        &mut self,
        guard: Atom,
        truth: bool,
        defined: Vec<Atom>,
    ) -> Built<Atom> {
        if truth {
            defined.into_iter().try_for_each(|atom| self.clause(&[!guard, atom]))?;
            Ok(self.simplified(guard))
        } else {
            self.all(defined.into_iter().chain([guard]))
        }
    }

    /// In `f(x, y) == z`, lets `z` be the function's result, so that it needs no variable of its own.
    fn define_in_place(&mut self, function: Expr, result: Expr) -> Built<()> {
        if is_function(self.model, function)
            && matches!(self.model.node(result), Node::Var(_) | Node::Int(_))
            && !self.compiled.caches.terms.contains_key(&function)
        {
            let target = self.term(result)?.view;
            let term = self.define(function, Some(target))?;
            self.compiled.caches.terms.insert(function, term);
        }
        Ok(())
    }

    pub(super) fn reify(&mut self, expr: Expr) -> Built<Atom> {
        self.reify_as(expr, None)
    }

    /// The condition's atom. If it needs one of its own, that may be the target, which is equivalent.
    fn reify_as(&mut self, expr: Expr, target: Option<Atom>) -> Built<Atom> {
        let (expr, truth) = self.without_negations((expr, true));
        let oriented = |atom: Atom| if truth { atom } else { !atom };
        let atom = match self.model.node(expr) {
            _ if self.model.kind(expr) != Kind::Bool => {
                let message =
                    format!("{} is a number, where a condition is needed", self.model.display(expr));
                return Err(Abort::Error(ModelError::Invalid(message)));
            }
            Node::Bool(value) => value.into(),
            Node::Var(var) => self.declare(var).expect("a Boolean has bounds").at_least(1),
            _ if let Some(&known) = self.compiled.caches.conditions.get(&expr) => known,
            _ => {
                let build = |this: &mut Self| this.build_condition(expr, target.map(oriented));
                let atom = self.nested(|this| this.requiring(false, build))?;
                self.compiled.caches.conditions.insert(expr, atom);
                atom
            }
        };
        Ok(self.simplified(oriented(atom)))
    }

    fn build_condition(&mut self, expr: Expr, target: Option<Atom>) -> Built<Atom> {
        match (self.shape((expr, true)), self.model.node(expr)) {
            (Shape::All(parts), _) => {
                let atoms = parts.into_iter().map(|part| self.atom_of(part)).collect::<Built<Vec<_>>>()?;
                self.all_as(atoms, target)
            }
            (Shape::Any(parts), _) => {
                let atoms = parts.into_iter().map(|(part, truth)| self.atom_of((part, !truth)));
                let atoms = atoms.collect::<Built<Vec<_>>>()?;
                self.all_as(atoms, target.map(|atom| !atom)).map(|atom| !atom)
            }
            (Shape::Equivalent(left, right), _) => {
                let (left, right) = (self.atom_of(left)?, self.atom_of(right)?);
                let same = target.unwrap_or_else(|| self.new_atom());
                for [a, b, c] in
                    [[!same, !left, right], [!same, left, !right], [same, left, right], [same, !left, !right]]
                {
                    self.clause(&[a, b, c])?;
                }
                Ok(same)
            }
            (_, Node::Binary(op, left, right)) if self.model.reads_reals(expr) => {
                self.reify_real([left, right], Test::of(op), target)
            }
            (_, Node::Binary(op, left, right)) => {
                let (form, test, mut defined) = self.difference_of(op, left, right)?;
                defined.push(self.reify_form(form, test, target.filter(|_| defined.is_empty()))?);
                self.all_as(defined, target)
            }
            (_, Node::Global(index)) if let Global::Member { item, set } = self.model.global_at(index) => {
                let item = self.term(*item)?;
                let member = self.member(item.view, set)?;
                self.all([item.defined, member])
            }
            (_, Node::Global(_)) => {
                let atom = target.unwrap_or_else(|| self.new_atom());
                self.enforce_relation(atom, (expr, true))?;
                self.enforce_relation(!atom, (expr, false))?;
                Ok(atom)
            }
            _ => {
                let term = self.define(expr, None)?;
                self.all([term.defined, term.view.at_least(1)])
            }
        }
    }

    /// A comparison as a test on one linear form, and the atoms that make it defined.
    fn difference_of(
        &mut self,
        op: BinaryOp,
        left: Expr,
        right: Expr,
    ) -> Built<(super::linear::Form, Test, Vec<Atom>)> {
        let (form, defined) = self.linearise(&[(left, 1), (right, -1)])?;
        Ok((form, Test::of(op), defined))
    }
}
