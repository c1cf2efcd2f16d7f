//! Recognises a machine that a model spells out as one disjunction for each pair of tasks.

use std::collections::BTreeMap;

use secateur_kernel::{Atom, Flag, Var, View};

use super::{Compiler, Precedence, Resource};
use crate::scheduling::Activity;

fn lag(precedence: &Precedence) -> i64 {
    precedence.before.offset - precedence.after.offset
}

/// Whether one flag chooses between `a + p <= b` and `b + q <= a`, for positive `p` and `q`.
fn is_disjunction(pair: &[Precedence]) -> bool {
    let [first, second] = pair else { return false };
    first.guard == !second.guard
        && first.guard != Flag::TRUE
        && (first.before.var, first.after.var) == (second.after.var, second.before.var)
        && pair.iter().all(|side| lag(side) > 0 && !side.before.var.is_negated())
}

impl Compiler<'_> {
    pub(super) fn recover_machines(&mut self) {
        let mut rivals: BTreeMap<Var, BTreeMap<Var, Precedence>> = BTreeMap::new();
        for &side in self.compiled.precedences.windows(2).filter(|pair| is_disjunction(pair)).flatten() {
            rivals.entry(side.before.var).or_default().insert(side.after.var, side);
        }
        for (&first, others) in rivals
            .iter()
            .filter(|(first, others)| others.len() > 1 && others.keys().all(|other| other > first))
        {
            let members: Vec<Var> = std::iter::once(first).chain(others.keys().copied()).collect();
            let activity = |&start: &Var| {
                let sides =
                    members.iter().filter(|&&other| other != start).map(|other| rivals[&start].get(other));
                let duration = sides.map(|side| side.map(lag)).min()??;
                Some(Activity {
                    start: start.into(),
                    duration: View::constant(duration),
                    end: View::from(start) + duration,
                    active: Atom::TRUE,
                })
            };
            let Some(tasks) = members.iter().map(activity).collect::<Option<Vec<_>>>() else { continue };
            if self.sum_fits(tasks.iter().map(|task| task.duration)) {
                self.find_edges(&tasks, true);
                let sides = members
                    .iter()
                    .flat_map(|start| members.iter().filter_map(|other| rivals[start].get(other)));
                self.compiled.orders.extend(sides);
                let uses = tasks.into_iter().map(|task| (task, View::constant(1))).collect();
                self.compiled.resources.push(Resource {
                    uses,
                    capacity: View::constant(1),
                    transitions: None,
                });
            }
        }
    }
}
