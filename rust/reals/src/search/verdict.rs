//! What can be proved about a narrow box.

use secateur_interval::{Interval, Tight};

use crate::contract::Pruner;
use crate::proof::{Given, Prover};
use crate::system::System;

pub(super) enum Verdict {
    NoSolution,
    /// This box holds exactly one solution, and every one that the given box does.
    Unique(Vec<Interval>),
    /// This box holds every solution that the given box does, and splitting it would tell no more.
    Undecidable(Vec<Interval>),
    Open,
}

pub(super) fn is_surely_in_domain(system: &System, sides: &[Interval]) -> bool {
    system.reals.iter().all(|&slot| sides[slot].is_within(system.sure_domain[slot]))
}

/// Whether the prover found the values for the equations' derived slots that their proof assumed.
pub(super) fn assumptions_hold(
    prover: &Prover,
    system: &System,
    equations: &[usize],
    sides: &[Interval],
) -> bool {
    let slots = equations.iter().flat_map(|&index| &system.constraints[index].function.slots);
    let mut derived = slots.map(|&slot| slot as usize).filter(|&slot| slot >= system.variable_count());
    derived.all(|slot| sides[slot].is_point() && prover.sides[slot] == sides[slot])
}

/// Judges a contracted box whose integers are fixed.
pub(super) fn judge(pruner: &mut Pruner, prover: &mut Prover, sides: &[Interval]) -> Verdict {
    let system = pruner.system;
    let equations: Vec<usize> = system.equations(sides).collect();
    let is_square = equations.len() == system.reals.len() && !equations.is_empty();
    if let Some(root) = is_square.then(|| pruner.isolate(&equations, &system.reals, sides)).flatten() {
        return judge_root(pruner, prover, sides, &equations, root);
    }
    let is_point = system.reals.iter().all(|&slot| sides[slot].is_point());
    match prover.decide::<Tight>(sides, Given::Nothing) {
        Some(false) => Verdict::NoSolution,
        Some(true) if is_point && is_surely_in_domain(system, sides) => Verdict::Unique(sides.to_vec()),
        _ => Verdict::Open,
    }
}

/// `root` encloses the only root of the equations in or near the box.
fn judge_root(
    pruner: &mut Pruner,
    prover: &mut Prover,
    sides: &[Interval],
    equations: &[usize],
    root: Vec<Interval>,
) -> Verdict {
    let system = pruner.system;
    let root = exact_root(pruner, equations, &root).unwrap_or(root);
    if root.iter().zip(sides).any(|(root, &side)| !root.meets(side)) {
        return Verdict::NoSolution;
    }
    let verdict = prover.decide::<Tight>(&root, Given::Equations(equations));
    match verdict.filter(|_| assumptions_hold(prover, system, equations, sides)) {
        Some(false) => Verdict::NoSolution,
        Some(true) if is_surely_in_domain(system, &root) && binds_all_of(pruner, equations, &root) => {
            Verdict::Unique(root)
        }
        _ => Verdict::Undecidable(root.iter().zip(sides).map(|(&a, &b)| a.intersect(b)).collect()),
    }
}

/// The simplest point of the box, if it satisfies the equations exactly. Only such a root can be proved
/// to lie on the edge of the domain or of an inequality.
fn exact_root(pruner: &mut Pruner, equations: &[usize], root: &[Interval]) -> Option<Vec<Interval>> {
    let system = pruner.system;
    let mut point = root.to_vec();
    system.reals.iter().for_each(|&slot| point[slot] = Interval::point(root[slot].simplest()));
    let mut functions = equations.iter().map(|&index| &system.constraints[index].function);
    functions
        .all(|function| pruner.at_point.evaluate::<Tight>(function, &point) == Interval::ZERO)
        .then_some(point)
}

/// Whether every solution in the box has to satisfy the equations. The root's box may stick out of the
/// cell in which their conditions were found to hold.
fn binds_all_of(pruner: &mut Pruner, equations: &[usize], root: &[Interval]) -> bool {
    let system = pruner.system;
    if equations.iter().all(|&index| system.constraints[index].flag.is_none()) {
        return true;
    }
    let mut fresh = system.box_of(root);
    pruner.propagate(&mut fresh)
        && equations
            .iter()
            .map(|&index| &system.constraints[index])
            .all(|equation| equation.enforced(&fresh) == equation.enforced(root))
}
