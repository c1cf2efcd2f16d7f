//! Evaluates a model directly on a looping word. It shares nothing with the normal form or the kernel.

use secateur_model::{Expr, Model, Value};

use crate::temporal::{Temporal, as_temporal, declared_streams, placeholders, statements};
use crate::{Error, Lasso, Limits};

/// The time at which the last goal is met if the word is a solution, and else why it is none.
pub fn check(model: &Model, lasso: &Lasso, limits: &Limits) -> Result<Result<u64, String>, Error> {
    let (placeholders, statements) = (placeholders(model), statements(model));
    let for_each_operand = |expr: Expr, visit: &mut dyn FnMut(Expr)| match placeholders.get(&expr) {
        Some((_, operands)) => operands.iter().copied().for_each(visit),
        None => model.for_each_operand(expr, visit),
    };
    let (mut uses, mut is_statement) = (vec![0u32; model.node_count()], vec![false; model.node_count()]);
    statements.iter().for_each(|statement| is_statement[statement.index()] = true);
    let mut nodes = Vec::new();
    for expr in (0..model.node_count() as u32).rev().map(Expr) {
        if uses[expr.index()] > 0 || is_statement[expr.index()] {
            nodes.push(expr);
            for_each_operand(expr, &mut |operand| uses[operand.index()] += 1);
        }
    }
    nodes.reverse();

    // Each `fby` can put off by one the time from which values repeat.
    let mut delays = vec![0; model.node_count()];
    for &expr in &nodes {
        let own = usize::from(matches!(placeholders.get(&expr), Some((Temporal::Fby, _))));
        for_each_operand(expr, &mut |operand| {
            delays[expr.index()] = delays[expr.index()].max(delays[operand.index()] + own)
        });
    }
    let first_repeated = lasso.prefix.len() + delays.into_iter().max().unwrap_or(0);
    let length = first_repeated + lasso.cycle.len();
    let place = |time: u64| match time.checked_sub(first_repeated as u64) {
        Some(later) => first_repeated + (later % lasso.cycle.len() as u64) as usize,
        None => time as usize,
    };

    let streams = declared_streams(model);
    let mut assignment = vec![0; model.variables().len()];
    let mut rows: Vec<Vec<Value>> = vec![Vec::new(); model.node_count()];
    let mut latest = 0;
    for expr in nodes {
        limits.tick(length)?;
        let operand = |expr: Expr, time: u64| rows[expr.index()][place(time)];
        if let Some((_, &[left, right])) = as_temporal(model, expr) {
            match (0..length as u64)
                .find(|&time| operand(right, time).is_true() || !operand(left, time).is_true())
            {
                Some(time) if operand(right, time).is_true() => latest = latest.max(time),
                _ => return Ok(Err(format!("{} does not hold", model.display(expr)))),
            }
            continue;
        }
        let (temporal, stream) =
            (placeholders.get(&expr), streams.binary_search_by_key(&expr, |own| own.expr));
        let mut value_at = |time: u64| match (temporal, stream, model.node(expr)) {
            (Some(&(Temporal::Next(steps), operands)), ..) => Ok(operand(operands[0], time + steps)),
            (Some(&(Temporal::At(fixed), operands)), ..) => Ok(operand(operands[0], fixed)),
            (Some(&(_, operands)), ..) => {
                Ok(operand(operands[usize::from(time > 0)], time.saturating_sub(1)))
            }
            (None, Ok(stream), secateur_model::Node::Var(var)) => {
                assignment[var.index()] = lasso.at(time as usize)[stream];
                model.evaluate_node(expr, &assignment, |_| Value::UNDEFINED)
            }
            _ => model.evaluate_node(expr, &assignment, |own| rows[own.index()][time as usize]),
        };
        let row = (0..length as u64).map(&mut value_at).collect::<Result<Vec<_>, _>>()?;
        if let Some(time) = row.iter().position(|value| is_statement[expr.index()] && !value.is_true()) {
            return Ok(Err(format!("{} is false at time {time}", model.display(expr))));
        }
        rows[expr.index()] = if uses[expr.index()] > 0 { row } else { Vec::new() };
        for_each_operand(expr, &mut |operand| {
            uses[operand.index()] -= 1;
            if uses[operand.index()] == 0 {
                rows[operand.index()] = Vec::new();
            }
        });
    }
    Ok(Ok(latest))
}
