//! Recognises a machine that a model spells out as one disjunction for each pair of tasks.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use secateur_kernel::{Atom, BoolLiteral, Var, View};

use super::{Pass, Stage};
use crate::flatten::{Built, Compiler};
use crate::{Activity, Constraint, Flat, Precedence, Resource};

pub(super) const PASS: Pass = Pass::new(
    "cliques",
    "presolve: tasks that exclude each other in pairs become a machine",
    Stage::AfterFlattening(find_machines),
);

/// Of more conditional differences between two variables, the rest are passed over.
const MAX_SIDES: usize = 8;

/// By start, and by the start of a task that it excludes: the difference that puts it first.
type Rivals = BTreeMap<Var, BTreeMap<Var, Precedence>>;

fn lag(precedence: &Precedence) -> i64 {
    precedence.before.offset - precedence.after.offset
}

fn sorted<T: Ord>(a: T, b: T) -> [T; 2] {
    if a <= b { [a, b] } else { [b, a] }
}

/// Finds each `a + p <= b` and `b + q <= a`, for positive `p` and `q`, of whose two guards one has to hold.
fn disjunctions(compiler: &mut Compiler<'_>) -> Built<Rivals> {
    let is_side = |side: &Precedence| {
        side.guard != BoolLiteral::TRUE
            && lag(side) > 0
            && !side.before.var.is_negated()
            && !side.after.var.is_negated()
    };
    let mut sides: Vec<_> = compiler.compiled.structure.precedences.iter().copied().filter(is_side).collect();
    let starts = |side: &Precedence| sorted(side.before.var, side.after.var);
    compiler.engine.stop.sort_by(&mut sides, &|a, b| starts(a).cmp(&starts(b)))?;
    let guards: FxHashSet<Atom> = sides.iter().map(|side| side.guard.atom()).collect();
    let mut binary_clauses = FxHashSet::default();
    for clause in compiler.flat.iter().flat_map(Flat::clauses).take_while(|_| !guards.is_empty()) {
        compiler.spend(4)?;
        if let &[a, b] = clause
            && guards.contains(&a)
            && guards.contains(&b)
        {
            binary_clauses.insert(sorted(a, b));
        }
    }
    let mut rivals = Rivals::new();
    for between in sides.chunk_by(|a, b| starts(a) == starts(b)) {
        compiler.step()?;
        let between = &between[..between.len().min(MAX_SIDES)];
        for first in between {
            let completes = |second: &Precedence| {
                let is_either = first.guard == !second.guard
                    || binary_clauses.contains(&sorted(first.guard.atom(), second.guard.atom()));
                is_either && first.before.var != second.before.var
            };
            if between.iter().any(completes) {
                rivals.entry(first.before.var).or_default().insert(first.after.var, *first);
            }
        }
    }
    Ok(rivals)
}

fn find_machines(compiler: &mut Compiler<'_>) -> Built<()> {
    let rivals = disjunctions(compiler)?;
    for (&first, others) in &rivals {
        if others.len() < 2 || others.keys().any(|&other| other < first) {
            continue;
        }
        let members: Vec<Var> = std::iter::once(first).chain(others.keys().copied()).collect();
        compiler.spend(members.len().pow(2))?;
        let activity = |&start: &Var| {
            let sides =
                members.iter().filter(|&&other| other != start).map(|other| rivals[&start].get(other));
            let duration = sides.map(|side| side.map(lag)).min()??;
            let (start, active) = (View::from(start), Atom::TRUE);
            Some(Activity { start, duration: View::constant(duration), end: start + duration, active })
        };
        let Some(tasks) = members.iter().map(activity).collect::<Option<Vec<_>>>() else { continue };
        if compiler.sum_fits(tasks.iter().map(|task| task.duration)) {
            compiler.emit(Constraint::NoOverlap { tasks: tasks[..].into(), is_redundant: true });
            let sides =
                members.iter().flat_map(|start| members.iter().filter_map(|other| rivals[start].get(other)));
            let (structure, capacity) = (&mut compiler.compiled.structure, View::constant(1));
            structure.orders.extend(sides);
            let uses = tasks.into_iter().map(|task| (task, capacity)).collect();
            structure.resources.push(Resource { uses, capacity, transitions: None });
        }
    }
    Ok(())
}
