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

/// The box with each free real at its simplest value in the domain, if that is proved to be a solution.
pub(super) fn exact_solution(
    prover: &mut Prover,
    system: &System,
    sides: &[Interval],
) -> Option<Vec<Interval>> {
    let mut point = sides.to_vec();
    for &slot in &system.reals {
        let side = sides[slot].intersect(system.sure_domain[slot]);
        point[slot] = Interval::point(Some(side).filter(|side| !side.is_empty())?.simplest());
    }
    (prover.decide::<Tight>(&point, Given::Nothing) == Some(true)).then_some(point)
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
    let common: Vec<Interval> = root.iter().zip(sides).map(|(&a, &b)| a.intersect(b)).collect();
    if common.iter().any(|side| side.is_empty()) {
        return Verdict::NoSolution;
    }
    let exact = exact_solution(prover, system, &root);
    // An exact solution is the root only if it is bound by the same equations.
    let is_root = |index: &usize| {
        let constraint = &system.constraints[*index];
        constraint.enforced(&prover.sides) == constraint.enforced(sides)
    };
    if let Some(point) =
        exact.filter(|_| equations.iter().all(is_root) && assumptions_hold(prover, system, equations, sides))
    {
        return Verdict::Unique(point);
    }
    let verdict = prover.decide::<Tight>(&root, Given::Equations(equations));
    match verdict.filter(|_| assumptions_hold(prover, system, equations, sides)) {
        Some(false) => Verdict::NoSolution,
        Some(true) if is_surely_in_domain(system, &root) && binds_all_of(pruner, equations, &root) => {
            Verdict::Unique(root)
        }
        _ => Verdict::Undecidable(common),
    }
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
