//! Solves the equations over the integers, whatever the bounds. Each variable and each sum then lies in one residue
//! class, to which its bounds are rounded. Propagation would find that one value at a time, or not at all.
//!
//! Compare Granger, "Static Analysis of Linear Congruence Equalities among Variables of a Program", 1991.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use secateur_kernel::{Atom, Domains, Relation, Var, View};

use super::lattice::{Congruence, Lattice, Sum};
use super::{Pass, Stage};
use crate::flatten::{Built, Compiler, fits};
use crate::{Constraint, Precedence};

pub(super) const PASS: Pass = Pass::new(
    "divisibility",
    "presolve: equations are solved over the integers, and bounds are rounded to what they allow",
    Stage::AfterFlattening(round_to_lattice),
);

/// The terms that each of its stages may handle: a few, some for each term of the equations, and at most.
const LEAST_EFFORT: usize = 10_000;
const EFFORT_PER_TERM: usize = 16;
const MAX_EFFORT: usize = 300_000;
/// A search cannot try the values of a wider domain in turn, so an equation on one deserves the most effort.
const WIDE: i64 = 1 << 16;
/// A wide variable whose values lie this far apart gets an equation that says so.
const SPARSE: i128 = 64;
/// The conditions that are tried in pairs.
const MAX_PAIRED: usize = 40;
/// How often a bound is rounded again after it has landed on a hole.
const ROUNDINGS: usize = 16;

fn sum_of(terms: &[(i64, Var)], mut constant: i128, domains: &Domains) -> Sum {
    let mut open = Vec::with_capacity(terms.len());
    for &(factor, var) in terms {
        let factor = i128::from(factor);
        match domains.value(var) {
            Some(value) => constant += factor * i128::from(value),
            None => open.push((if var.is_negated() { -factor } else { factor }, var.index() as u32)),
        }
    }
    Sum { terms: open, constant }
}

fn is_wide(var: Var, domains: &Domains) -> bool {
    domains.ub(var) - domains.lb(var) > WIDE
}

/// By their guard.
type Equations = BTreeMap<Atom, Vec<Sum>>;

/// As many as the most effort could handle, each as a sum that is 0. A search soon refutes conditional ones on narrow
/// domains, so those are left out.
fn equations(compiler: &Compiler<'_>) -> Built<Equations> {
    let (domains, mut found, mut rooms) =
        (&compiler.engine.domains, Equations::new(), [MAX_EFFORT / 2, LEAST_EFFORT]);
    for (guard, constraint) in compiler.flat.iter().flat_map(|flat| &flat.constraints) {
        compiler.spend(1)?;
        let Constraint::Linear { terms, relation: Relation::Equal, bound } = constraint else { continue };
        let guard = domains.truth(*guard).map_or(*guard, Atom::from);
        let room = &mut rooms[usize::from(guard != Atom::TRUE)];
        if terms.len() <= *room && (guard == Atom::TRUE || terms.iter().any(|term| is_wide(term.1, domains)))
        {
            *room -= terms.len();
            found.entry(guard).or_default().push(sum_of(terms, -bound, domains));
        }
    }
    Ok(found)
}

/// Rules out conditions, alone or in pairs, whose equations have no solution with the others.
fn refute_conditions(
    compiler: &mut Compiler<'_>,
    lattice: &mut Lattice,
    conditional: &Equations,
) -> Built<()> {
    let mut with_multiples = Vec::<(Atom, &Vec<Sum>)>::new();
    for (&guard, equations) in conditional {
        let before = lattice.effort;
        if !lattice.allows(equations.iter()) {
            compiler.clause(&[!guard])?;
        } else if with_multiples.len() < MAX_PAIRED
            && equations.iter().flat_map(|sum| &sum.terms).any(|term| term.0.abs() > 1)
        {
            for &(other, others) in &with_multiples {
                if !lattice.allows(equations.iter().chain(others)) {
                    compiler.clause(&[!guard, !other])?;
                }
            }
            with_multiples.push((guard, equations));
        }
        compiler.spend(16 * (before - lattice.effort))?;
    }
    Ok(())
}

fn round_to_lattice(compiler: &mut Compiler<'_>) -> Built<()> {
    let mut conditional = equations(compiler)?;
    if conditional.is_empty() {
        return Ok(());
    }
    let mut equations = conditional.remove(&Atom::TRUE).unwrap_or_default();
    // The short ones fill in the least.
    equations.sort_by_key(|equation| equation.terms.len());
    let mut occurrences = FxHashMap::<u32, u32>::default();
    for &(_, unknown) in equations.iter().flat_map(|equation| &equation.terms) {
        *occurrences.entry(unknown).or_default() += 1;
    }
    let domains = &compiler.engine.domains;
    // Two narrow unknowns that are nowhere else, such as a shortage and a surplus, can make up any difference.
    let is_slack = |&&(factor, unknown): &&(i128, u32)| {
        factor.abs() == 1 && occurrences[&unknown] == 1 && !is_wide(Var::at(unknown as usize), domains)
    };
    equations
        .retain(|equation| equation.terms.len() < 8 || equation.terms.iter().filter(is_slack).count() < 2);
    let effort = if occurrences.keys().any(|&unknown| is_wide(Var::at(unknown as usize), domains)) {
        MAX_EFFORT
    } else {
        let terms: usize = equations.iter().map(|equation| equation.terms.len()).sum();
        MAX_EFFORT.min(LEAST_EFFORT + EFFORT_PER_TERM * terms)
    };
    let count = domains.var_count() as u32;
    let mut lattice = Lattice::new(count, effort);
    for equation in &equations {
        let before = lattice.effort;
        if lattice.add_equation(equation, |unknown| occurrences.get(&unknown).copied().unwrap_or(0))
            == Some(false)
        {
            return compiler.clause(&[]);
        }
        compiler.spend(16 * (before - lattice.effort))?;
    }
    lattice.effort = effort;
    let mut classes = Vec::new();
    for unknown in lattice.determined() {
        let before = lattice.effort;
        let values = lattice.values_of(unknown).filter(|values| values.modulus != 1 && unknown < count);
        classes.extend(values.map(|values| (unknown, values)));
        compiler.spend(16 * (before - lattice.effort))?;
    }
    lattice.effort = effort;
    round_constraints(compiler, &mut lattice)?;
    lattice.effort = MAX_EFFORT / 4;
    refute_conditions(compiler, &mut lattice, &conditional)?;
    for (unknown, values) in classes {
        let var = Var::at(unknown as usize);
        round_bounds(compiler, var, values)?;
        if values.modulus >= SPARSE && equations.len() > 1 && is_wide(var, &compiler.engine.domains) {
            keep_in_class(compiler, var, values)?;
        }
    }
    Ok(())
}

fn round_bounds(compiler: &mut Compiler<'_>, var: Var, values: Congruence) -> Built<()> {
    for (view, values) in [(var, values), (-var, Congruence { residue: -values.residue, ..values })] {
        let view = View::from(view);
        for _ in 0..ROUNDINGS {
            let (lb, ub) = compiler.bounds(view);
            match values.floor(ub.into()) {
                Some(floor) if floor == ub.into() => break,
                Some(floor) if floor >= lb.into() => compiler.clause(&[view.at_most(floor as i64)])?,
                _ => return compiler.clause(&[]),
            }
        }
    }
    Ok(())
}

/// Lets a bound go to the next value at once during the search too.
fn keep_in_class(compiler: &mut Compiler<'_>, var: Var, values: Congruence) -> Built<()> {
    let (lb, ub) = compiler.bounds(var.into());
    let steps = i128::from(ub - lb) / values.modulus;
    if steps > 0 && values.holds_for(lb.into()) {
        let terms = Box::new([(1, var), (values.modulus as i64, -compiler.engine.new_var(0, steps as i64))]);
        compiler.emit(Constraint::Linear { terms, relation: Relation::Equal, bound: lb.into() });
    }
    compiler.step()
}

/// The values of a sum, if the equations rule some out.
fn values_of(terms: &[(i64, Var)], lattice: &mut Lattice, domains: &Domains) -> Option<Congruence> {
    if !terms.iter().any(|term| lattice.is_determined(term.1.index() as u32)) {
        return None;
    }
    Some(lattice.resolve(&sum_of(terms, 0, domains))?.congruence()).filter(|values| values.modulus != 1)
}

/// Tightens inequalities, and makes false the guards of what cannot hold.
fn round_constraints(compiler: &mut Compiler<'_>, lattice: &mut Lattice) -> Built<()> {
    let (engine, mut refuted) = (&*compiler.engine, Vec::<Atom>::new());
    let domains = &engine.domains;
    for (guard, constraint) in compiler.flat.iter_mut().flat_map(|flat| &mut flat.constraints) {
        let before = lattice.effort;
        match constraint {
            _ if before == 0 => break,
            Constraint::Linear { relation: Relation::Equal, .. } if *guard == Atom::TRUE => {}
            Constraint::Linear { terms, relation, bound } => {
                engine.stop.spend(terms.len())?;
                let Some(values) = values_of(terms, lattice, domains) else { continue };
                let least =
                    terms.iter().map(|&(factor, var)| i128::from(factor) * i128::from(domains.lb(var)));
                match (*relation, values.floor(*bound)) {
                    // A constant sum makes the inequality redundant, and a tighter one would only propagate more.
                    (Relation::AtLeast, Some(_)) if values.modulus == 0 => {}
                    (Relation::AtLeast, Some(floor)) if floor >= least.sum() => *bound = floor,
                    (Relation::Equal, _) if values.holds_for(*bound) => {}
                    (Relation::NotEqual, _) if values.modulus != 0 || values.residue != *bound => {}
                    _ => refuted.push(*guard),
                }
            }
            Constraint::Difference(Precedence { guard, before, after }) => {
                let Some(values) = values_of(&[(1, before.var), (1, -after.var)], lattice, domains) else {
                    continue;
                };
                let (bound, (lb, ub)) = (i128::from(after.offset - before.offset), domains.bounds(*before));
                match values.floor(bound).map(|floor| bound - floor) {
                    Some(slack) if slack <= (domains.ub(*after) - lb).into() => {
                        if values.modulus != 0 && fits(0, i128::from(ub) + slack) {
                            *before = *before + slack as i64;
                        }
                    }
                    _ => refuted.push(guard.atom()),
                }
            }
            _ => {}
        }
        engine.stop.spend(1 + 16 * (before - lattice.effort))?;
    }
    refuted.into_iter().try_for_each(|guard| compiler.clause(&[!guard]))
}
