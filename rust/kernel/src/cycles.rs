//! Refutes cycles of differences, which bound propagation would wear down one lap at a time.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Atom, Conflict, Engine, Relation, Var};

/// How many recent changes are examined.
const WINDOW: usize = 1 << 13;
/// How many edges may be relaxed in one attempt.
const EFFORT: usize = 1 << 21;

/// `source + weight <= target`, given the atoms of `reason`.
pub struct Difference {
    pub source: Var,
    pub target: Var,
    pub weight: i128,
    pub reason: Vec<Atom>,
}

impl Engine {
    pub(crate) fn refute_cycle(&mut self, start: usize) -> Result<(), Conflict> {
        let mut moves = BTreeMap::new();
        for change in self.domains.trail[start..].iter().rev().take(WINDOW) {
            if change.atom.relation == Relation::AtLeast {
                *moves.entry(change.atom.var).or_insert(0) += 1;
            }
        }
        let moving: Vec<Var> =
            moves.into_iter().filter(|&(_, count)| count > 2).map(|(var, _)| var).collect();
        let is_moving = |var| moving.binary_search(&var).is_ok();
        let mut found = Vec::new();
        for &source in &moving {
            let active =
                self.differences.outgoing(source).iter().filter(|edge| self.domains.holds(edge.guard));
            found.extend(active.map(|edge| Difference {
                source,
                target: edge.target,
                weight: edge.weight.into(),
                reason: vec![edge.guard.atom()],
            }));
        }
        let involved: BTreeSet<usize> =
            moving.iter().flat_map(|&var| self.queue.active_on(var)).map(|(id, _)| id).collect();
        for id in involved {
            self.queue.propagators[id].differences(&self.domains, &is_moving, &mut found);
        }
        let number = |var| moving.binary_search(&var).ok();
        let arcs: Vec<_> =
            found.iter().filter_map(|arc| Some((number(arc.source)?, number(arc.target)?, arc))).collect();
        match positive_cycle(moving.len(), &arcs) {
            Some(reason) => Err(self.domains.fail(reason.as_slice())),
            None => Ok(()),
        }
    }
}

/// Bellman-Ford. Returns the reasons of the arcs on a cycle of positive weight.
fn positive_cycle(nodes: usize, arcs: &[(usize, usize, &Difference)]) -> Option<Vec<Atom>> {
    let mut distance = vec![0i128; nodes];
    let mut parent: Vec<Option<(usize, &Difference)>> = vec![None; nodes];
    for _ in 0..(2 * nodes).min(EFFORT / (arcs.len() + nodes + 1)) {
        let mut last_raised = None;
        for &(source, target, arc) in arcs {
            let reached = distance[source].checked_add(arc.weight)?;
            if reached > distance[target] {
                (distance[target], parent[target], last_raised) =
                    (reached, Some((source, arc)), Some(target));
            }
        }
        // A walk that still has a parent after `nodes` steps is on a cycle, and such a cycle is positive.
        if let Some(first) = (0..nodes).try_fold(last_raised?, |node, _| Some(parent[node]?.0)) {
            let (mut node, mut reason) = (first, Vec::new());
            loop {
                let (source, arc) = parent[node]?;
                reason.extend(&arc.reason);
                node = source;
                if node == first {
                    return Some(reason);
                }
            }
        }
    }
    None
}
