//! Limits on a running total, such as a stock after each period, become one constraint.
//!
//! With a variable for each total, every change to an early term would move all later totals.

use rustc_hash::FxHashSet;
use secateur_kernel::Var;
use secateur_model::{BinaryOp, Expr, Kind, Model, Node};

use super::{Pass, Stage};
use crate::flatten::{Abort, Built, Compiler};
use crate::{Constraint, PrefixSums, Row};

pub(super) const PASS: Pass = Pass::new(
    "prefix_sums",
    "presolve: limits on a running total become one constraint; a greater value takes shorter totals too",
    Stage::BeforeFlattening(gather_chains),
);

/// A shorter chain is left to plain sums. The value of the switch divides this.
const LEAST_TOTALS: f64 = 64.0;
const MAX_SUM: i128 = 1 << 58;

/// The least and the greatest value that a constraint allows a total.
type Limits = [Option<i128>; 2];

fn is_step(model: &Model, expr: Expr) -> bool {
    matches!(model.node(expr), Node::Binary(BinaryOp::Add | BinaryOp::Sub, ..))
        && model.kind(expr) == Kind::Int
}

/// The sum that a constraint compares with a constant.
fn limited_total(model: &Model, constraint: Expr) -> Option<(Expr, Limits)> {
    let Node::Binary(op @ (BinaryOp::Le | BinaryOp::Lt | BinaryOp::Eq), left, right) = model.node(constraint)
    else {
        return None;
    };
    let (is_equation, margin) = (op == BinaryOp::Eq, i128::from(op == BinaryOp::Lt));
    match (model.constant(left).map(i128::from), model.constant(right).map(i128::from)) {
        (Some(least), _) if is_step(model, right) => {
            Some((right, [Some(least + margin), is_equation.then_some(least)]))
        }
        (_, Some(most)) if is_step(model, left) => {
            Some((left, [is_equation.then_some(most), Some(most - margin)]))
        }
        _ => None,
    }
}

/// One link of a chain: a total, and what it adds to the one before.
struct Link {
    total: Expr,
    addend: (Expr, i128),
}

/// The chain that ends in a total, from its last link to its first. It stops at what another chain has visited.
fn chain_to(
    model: &Model,
    mut total: Expr,
    is_limited: &[bool],
    is_visited: &mut [bool],
    chain: &mut Vec<Link>,
) {
    chain.clear();
    while let Node::Binary(op, left, right) = model.node(total)
        && is_step(model, total)
        && !std::mem::replace(&mut is_visited[total.index()], true)
    {
        let rank = |operand: Expr| (is_limited[operand.index()], is_step(model, operand));
        let (earlier, addend) = match op {
            BinaryOp::Sub => (left, (right, -1)),
            _ if rank(right) > rank(left) => (right, (left, 1)),
            _ => (left, (right, 1)),
        };
        chain.push(Link { total, addend });
        total = earlier;
    }
    chain.push(Link { total: Expr::TRUE, addend: (total, 1) });
}

fn gather_chains(compiler: &mut Compiler<'_>, constraints: &mut Vec<Expr>) -> Built<()> {
    let (model, least_totals) = (compiler.model, LEAST_TOTALS / compiler.compiled.tuning.get(&PASS.switch));
    let with_total = |&constraint: &Expr| Some((limited_total(model, constraint)?.0, constraint));
    let mut limited: Vec<(Expr, Expr)> = constraints.iter().filter_map(with_total).collect();
    if (limited.len() as f64) < least_totals {
        return Ok(());
    }
    compiler.engine.stop.sort_by(&mut limited, &Ord::cmp)?;
    let (mut is_limited, mut is_visited) = (vec![false; model.node_count()], vec![false; model.node_count()]);
    limited.iter().for_each(|&(total, _)| is_limited[total.index()] = true);
    let constraints_on = |total: Expr| {
        let later = &limited[limited.partition_point(|entry| entry.0 < total)..];
        later.iter().take_while(move |entry| entry.0 == total).map(|entry| entry.1)
    };
    let (mut chain, mut taken) = (Vec::new(), FxHashSet::default());
    for &(last, _) in limited.iter().rev() {
        chain_to(model, last, &is_limited, &mut is_visited, &mut chain);
        compiler.spend(8 * chain.len())?;
        if (chain.iter().filter(|link| is_limited[link.total.index()]).count() as f64) < least_totals {
            continue;
        }
        compiler.declare_all()?;
        let limits = |total| constraints_on(total).filter_map(|each| Some(limited_total(model, each)?.1));
        match compiler.requiring(true, |compiler| post_chain(compiler, &chain, limits)) {
            Ok(true) => taken.extend(chain.iter().flat_map(|link| constraints_on(link.total))),
            Ok(false) => {}
            // What is too wide now may fit once the model's bounds are known.
            Err(Abort::Error(_)) if !compiler.engine.stop.is_due() => {}
            Err(abort) => return Err(abort),
        }
    }
    constraints.retain(|constraint| !taken.contains(constraint));
    Ok(())
}

/// Returns whether the chain has the form that the constraint needs.
fn post_chain<L: Iterator<Item = Limits>>(
    compiler: &mut Compiler<'_>,
    chain: &[Link],
    limits_of: impl Fn(Expr) -> L,
) -> Built<bool> {
    let (mut terms, mut seen) = (Vec::<(i64, Var)>::new(), FxHashSet::default());
    let (mut constant, mut magnitude, mut rows) = (0, 0, [Vec::new(), Vec::new()]);
    for link in chain.iter().rev() {
        let (mut form, defined) = compiler.linearise(&[link.addend])?;
        defined.into_iter().try_for_each(|atom| compiler.clause(&[atom]))?;
        compiler.tidy(&mut form)?;
        constant += form.constant;
        for (factor, var) in form.terms {
            let (lb, ub) = compiler.bounds(var.into());
            magnitude += factor.abs() * i128::from(lb.abs().max(ub.abs()));
            if magnitude > MAX_SUM || !seen.insert(var) {
                return Ok(false);
            }
            terms.push((factor.abs() as i64, if factor < 0 { -var } else { var }));
        }
        if constant.abs() > MAX_SUM {
            return Ok(false);
        }
        for [least, most] in limits_of(link.total) {
            let bounds = [least.map(|least| constant - least), most.map(|most| most - constant)];
            for (rows, bound) in rows.iter_mut().zip(bounds) {
                match (bound, terms.len().checked_sub(1)) {
                    (None, _) => {}
                    (Some(bound), None) => compiler.clause(&[(bound >= 0).into()])?,
                    (Some(bound), Some(last)) => {
                        rows.push(Row { last, bound: bound.clamp(-2 * MAX_SUM, 2 * MAX_SUM) as i64 });
                    }
                }
            }
        }
    }
    let mirrored = terms.iter().map(|&(factor, var)| (factor, -var)).collect();
    for (terms, rows) in [mirrored, terms.into()].into_iter().zip(rows).filter(|side| !side.1.is_empty()) {
        compiler.emit(Constraint::PrefixSums(Box::new(PrefixSums { terms, rows })));
    }
    Ok(true)
}
