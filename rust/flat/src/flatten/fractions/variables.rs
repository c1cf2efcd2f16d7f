//! A model's real variables. One that an equation gives in terms of integers is substituted; the others are columns.

use std::sync::Arc;

use secateur_kernel::{Atom, Domains, View};
use secateur_model::rational::{self, decimal};
use secateur_model::{
    BinaryOp, Domain, Expr, Kind, ModelError, Node, Rational, RealFunction, UnaryOp, VarId,
};

use super::super::comparison::Test;
use super::super::linear::MAX_EXPANSIONS;
use super::super::{Abort, Built, Compiled, Compiler};
use super::affine::Affine;
use super::unknowns::{Definition, Unknown};
use super::{LONGEST_COPIED_SUM, STEP, is_linear};

/// Substitution along a chain of equations makes numbers longer. It ends at this many bits.
const LONGEST_SUBSTITUTED_NUMBER: usize = 512;
/// The search for definitions visits each node of the model this often, on average, at most.
const VISITS_PER_NODE: usize = 16;
/// Stands for the variable that an equation is solved for.
const SOUGHT: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) enum RealVariable {
    /// An integer, or not yet decided.
    #[default]
    None,
    Free(u32),
    /// With the number of its uses.
    Defined(Arc<Affine>, u8),
}

/// An equation's real variables that are still open, each with whether it occurs only in sums.
struct Equation {
    place: usize,
    variables: Vec<(VarId, bool)>,
    open: usize,
}

impl Compiled {
    /// Whether a real variable is not determined by the integers.
    pub fn has_free_reals(&self) -> bool {
        self.fractions.variables.iter().any(|variable| matches!(variable, RealVariable::Free(_)))
    }

    /// From now on, what would need a row or a column is refused.
    pub fn seal_reals(&mut self) {
        self.fractions.is_sealed = true;
    }

    /// The values of the real variables, by variable, where the integers are fixed and the columns have these values.
    pub fn real_values(&self, domains: &Domains, columns: &[Rational]) -> Vec<Rational> {
        let value_of = |affine: &Affine, unknowns: &[Rational]| {
            let integers =
                affine.integers.iter().map(|(weight, var)| weight * Rational::from(domains.lb(*var)));
            let others =
                affine.unknowns.iter().map(|(weight, unknown)| weight * &unknowns[*unknown as usize]);
            integers.chain(others).fold(affine.constant.clone(), |sum, term| sum + term)
        };
        let mut unknowns: Vec<Rational> = Vec::with_capacity(self.fractions.unknowns.len());
        for Unknown { definition, column, .. } in &self.fractions.unknowns {
            unknowns.push(match definition {
                Definition::Free => column.map_or(Rational::ZERO, |column| columns[column as usize].clone()),
                Definition::Maximum(items) => {
                    items.iter().map(|item| value_of(item, &unknowns)).max().unwrap_or_default()
                }
                Definition::Selection(index, items) => {
                    value_of(&items.forms[domains.lb(*index) as usize], &unknowns)
                }
            });
        }
        let value = |variable: &RealVariable| match variable {
            RealVariable::None => Rational::ZERO,
            RealVariable::Free(unknown) => unknowns[*unknown as usize].clone(),
            RealVariable::Defined(affine, _) => value_of(affine, &unknowns),
        };
        self.fractions.variables.iter().map(value).collect()
    }
}

impl Compiler<'_> {
    /// Refuses, before anything is built, what no domain could make linear.
    pub(in super::super) fn refuse_plainly_nonlinear(&mut self) -> Built<()> {
        use RealFunction::{Ceil, Floor, Sign};
        let model = self.model;
        for expr in model.reachable(model.roots()) {
            match model.node(expr) {
                Node::Unary(UnaryOp::Real(Floor | Ceil | Sign), _) => {}
                Node::Unary(UnaryOp::Real(_), _) | Node::Binary(BinaryOp::Atan2, ..) | Node::Interval(_) => {
                    return Err(self.nonlinear(expr, "is not linear"));
                }
                _ => self.spend(1)?,
            }
        }
        Ok(())
    }

    /// Gives each real variable a form or a column, and takes out the equations that this satisfies.
    pub(in super::super) fn declare_reals(&mut self, constraints: &mut [Expr]) -> Built<()> {
        let model = self.model;
        let bounds = |(index, variable): (u32, &secateur_model::Variable)| match variable.domain {
            Domain::Real(lo, hi) => Some((VarId(index), lo, hi)),
            _ => None,
        };
        let reals: Vec<_> = (0..).zip(model.variables()).filter_map(bounds).collect();
        if reals.is_empty() {
            return Ok(());
        }
        self.compiled.fractions.variables = vec![RealVariable::None; model.variables().len()];
        for &(var, lo, hi) in &reals {
            if model.is_rounded(var, false) || model.is_rounded(var, true) {
                let cause = format!("a bound of {} is not a float", model.display_name(var));
                return Err(Abort::Error(ModelError::Nonlinear(cause)));
            } else if lo == hi {
                *self.real_variable(var) = RealVariable::Defined(Arc::new(decimal(lo).into()), 0);
            }
        }
        self.substitute_definitions(constraints)?;
        for (var, lo, hi) in reals {
            self.spend(STEP)?;
            let limits = [lo, hi].map(|end| end.is_finite().then(|| decimal(end)));
            let RealVariable::Defined(affine, _) = self.real_variable(var).clone() else {
                let unknown = self.new_unknown(Unknown::new(Definition::Free, limits, None));
                self.column_of(unknown);
                *self.real_variable(var) = RealVariable::Free(unknown);
                continue;
            };
            self.subject = model.variables()[var.index()].expr;
            let tolerance = decimal(self.compiled.tolerance.unwrap_or(0.0));
            for (limit, (test, slack)) in
                limits.into_iter().zip([(Test::NonNegative, -&tolerance), (Test::NonPositive, tolerance)])
            {
                let Some(limit) = limit else { continue };
                let mut excess = (*affine).clone();
                excess.constant -= limit + slack;
                self.tidy_affine(&mut excess);
                self.enforce_affine(Atom::TRUE, excess, test)?;
            }
        }
        Ok(())
    }

    /// A view whose values tell those of a number apart.
    pub fn distinguishing_view(&mut self, expr: Expr) -> Result<View, ModelError> {
        if self.model.kind(expr) != Kind::Real {
            return self.integer(expr);
        }
        self.entry(expr, View::constant(0), |this| {
            let form = this.real_operand(expr, &mut Vec::new())?;
            Ok(this.multiple_of_unit(expr, &Affine { constant: Rational::ZERO, ..(*form).clone() })?.1)
        })
    }

    fn real_variable(&mut self, var: VarId) -> &mut RealVariable {
        &mut self.compiled.fractions.variables[var.index()]
    }

    fn substitute_definitions(&mut self, constraints: &mut [Expr]) -> Built<()> {
        let mut equations = self.equations(constraints)?;
        let mut users = vec![Vec::new(); self.model.variables().len()];
        for (number, equation) in equations.iter().enumerate() {
            equation.variables.iter().for_each(|variable| users[variable.0.index()].push(number));
        }
        let mut ready: Vec<usize> =
            (0..equations.len()).rev().filter(|&number| equations[number].open == 1).collect();
        while let Some(number) = ready.pop() {
            let Equation { place, variables, .. } = &equations[number];
            let is_open = |variable: &&(VarId, bool)| {
                matches!(self.compiled.fractions.variables[variable.0.index()], RealVariable::None)
            };
            let Some(&(var, true)) = variables.iter().find(is_open) else { continue };
            if self.solve_for(var, constraints[*place], variables)? {
                constraints[*place] = Expr::TRUE;
                for &user in &users[var.index()] {
                    equations[user].open -= 1;
                    ready.extend((equations[user].open == 1).then_some(user));
                }
            }
        }
        Ok(())
    }

    fn equations(&mut self, constraints: &[Expr]) -> Built<Vec<Equation>> {
        let model = self.model;
        let mut has_open = Vec::with_capacity(model.node_count());
        for expr in (0..model.node_count() as u32).map(Expr) {
            self.spend(4)?;
            let mut found = matches!(model.node(expr), Node::Var(var)
                if model.kind(expr) == Kind::Real && matches!(self.real_variable(var), RealVariable::None));
            model.for_each_operand(expr, |operand| found |= has_open[operand.index()]);
            has_open.push(found);
        }
        // By node: twice the number of the equation that last came by, and 1 more if through a function.
        let (mut visited, mut visits) = (vec![0; model.node_count()], 0);
        let (mut equations, mut pending) = (Vec::new(), Vec::new());
        for (place, &constraint) in constraints.iter().enumerate() {
            let Node::Binary(BinaryOp::Eq, left, right) = model.node(constraint) else { continue };
            if !has_open[constraint.index()] || visits > VISITS_PER_NODE * model.node_count() {
                continue;
            }
            let (mut variables, stamp) = (Vec::new(), 2 * (equations.len() as u32 + 1));
            pending.extend([(left, true), (right, true)]);
            while let Some((expr, is_plain)) = pending.pop() {
                visits += 1;
                self.spend(8)?;
                let (before, mark) = (visited[expr.index()], stamp + u32::from(!is_plain));
                if !has_open[expr.index()] || before >= mark {
                    continue;
                }
                visited[expr.index()] = mark;
                match model.node(expr) {
                    Node::Var(var) => variables.extend((before < stamp).then_some((var, expr))),
                    _ => {
                        let is_plain = is_plain && is_linear(model, expr);
                        model.for_each_operand(expr, |operand| pending.push((operand, is_plain)));
                    }
                }
            }
            let variables: Vec<_> =
                variables.into_iter().map(|(var, expr)| (var, visited[expr.index()] == stamp)).collect();
            equations.push(Equation { place, open: variables.len(), variables });
        }
        Ok(equations)
    }

    /// Returns whether the equation now defines the variable. Its other variables are defined already.
    fn solve_for(&mut self, var: VarId, equation: Expr, variables: &[(VarId, bool)]) -> Built<bool> {
        let Node::Binary(_, left, right) = self.model.node(equation) else { return Ok(false) };
        for &(other, _) in variables {
            // Each link of a chain would otherwise spell out all those before it.
            if let RealVariable::Defined(_, uses) = self.real_variable(other) {
                *uses = MAX_EXPANSIONS;
            }
        }
        (self.subject, *self.real_variable(var)) = (equation, RealVariable::Free(SOUGHT));
        let linearised = self.requiring(true, |this| this.linearise_real(&[(left, 1), (right, -1)], false));
        *self.real_variable(var) = RealVariable::None;
        let (mut rest, defined) = linearised?;
        let Some((weight, _)) = rest.unknowns.pop_if(|term| term.1 == SOUGHT) else { return Ok(false) };
        let form = rest.times(&(Rational::NEG_ONE / weight));
        if form.numbers().any(|number| rational::length(number) > LONGEST_SUBSTITUTED_NUMBER) {
            return Ok(false);
        }
        defined.into_iter().try_for_each(|atom| self.clause(&[atom]))?;
        *self.real_variable(var) = RealVariable::Defined(Arc::new(form), 0);
        Ok(true)
    }

    pub(super) fn add_variable(&mut self, sum: &mut Affine, factor: Rational, var: VarId) -> Built<()> {
        match self.compiled.fractions.variables.get(var.index()).cloned().unwrap_or_default() {
            RealVariable::None => {
                let cause = format!("{} is real, where an integer is needed", self.model.display_name(var));
                return Err(Abort::Error(ModelError::Invalid(cause)));
            }
            RealVariable::Free(unknown) => sum.unknowns.push((factor, unknown)),
            RealVariable::Defined(mut form, uses) => {
                if uses >= MAX_EXPANSIONS && form.len() > LONGEST_COPIED_SUM {
                    form = Arc::new(self.shortened((*form).clone())?);
                }
                self.spend(STEP * form.len())?;
                sum.add(&factor, &form);
                *self.real_variable(var) = RealVariable::Defined(form, uses.saturating_add(1));
            }
        }
        Ok(())
    }
}
