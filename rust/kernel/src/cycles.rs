//! Refutes cycles of differences, which bound propagation would wear down one lap at a time. Other cycles
//! are left to `creep`.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::differences::Edge;
use crate::{Atom, Conflict, Domains, Engine, Relation, Var, View, creep};

/// How many recent changes are examined. A few show a short cycle best, and a long one needs many.
const WINDOWS: [usize; 2] = [1 << 13, 1 << 18];
/// Roughly how many terms and atoms are gathered.
const MAX_SIZE: usize = 1 << 20;
/// How many edges may be relaxed in one attempt.
const EFFORT: usize = 1 << 21;

/// How many terms may be read, for each change so far, to find laps that repeat.
const SKIPPING_EFFORT: usize = 16;

/// `scale * target` is at least one of the floors, given the atoms of `reason`.
pub struct Difference {
    pub target: Var,
    pub scale: i64,
    pub floors: Vec<Floor>,
    pub reason: Vec<Atom>,
}

/// A sum with positive coefficients.
pub struct Floor {
    pub terms: Vec<(i64, Var)>,
    pub constant: i128,
}

impl Difference {
    /// `source + weight <= target`.
    pub fn plain(source: Var, weight: i128, target: Var, reason: Vec<Atom>) -> Self {
        Self { target, scale: 1, floors: vec![Floor { terms: vec![(1, source)], constant: weight }], reason }
    }

    /// The target is at least one of the items.
    pub fn above_one_of(
        items: impl Iterator<Item = View>,
        target: View,
        domains: &Domains,
        is_moving: &dyn Fn(Var) -> bool,
    ) -> Self {
        let (moving, resting): (Vec<View>, Vec<View>) = items.partition(|item| is_moving(item.var));
        let floor = |terms, constant: i64| Floor {
            terms,
            constant: i128::from(constant) - i128::from(target.offset),
        };
        let mut floors: Vec<Floor> =
            moving.iter().map(|item| floor(vec![(1, item.var)], item.offset)).collect();
        let mut reason = Vec::new();
        if let Some(least) = resting.iter().map(|&item| domains.lb(item)).min() {
            floors.push(floor(Vec::new(), least));
            reason.extend(resting.iter().map(|item| item.at_least(least)));
        }
        Self { target: target.var, scale: 1, floors, reason }
    }

    /// The source and the weight, if it is plain.
    fn as_plain(&self) -> Option<(Var, i128)> {
        match (self.scale, &self.floors[..]) {
            (1, [Floor { terms, constant }]) if let [(1, source)] = terms[..] => Some((source, *constant)),
            _ => None,
        }
    }
}

/// The numbers of its source and its target, its weight and its reason.
type Arc<'a> = (usize, usize, i128, &'a [Atom]);

impl Engine {
    pub(crate) fn refute_cycle(&mut self, start: usize) -> Result<(), Conflict> {
        let is_long = self.domains.trail.len() - start > 2 * WINDOWS[0];
        WINDOWS[..1 + usize::from(is_long)].iter().try_for_each(|&window| self.examine(start, window))
    }

    fn examine(&mut self, start: usize, window: usize) -> Result<(), Conflict> {
        let changes = &self.domains.trail[start..];
        let recent =
            changes.iter().rev().take(window).filter(|change| change.atom.relation == Relation::AtLeast);
        let mut moves: Vec<(Var, u32)> = recent.map(|change| change.atom.var).zip(0..).collect();
        moves.sort_unstable();
        let (moving, ages): (Vec<Var>, Vec<u32>) =
            moves.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 2).map(|run| run[0]).unzip();
        let is_moving = |var| moving.binary_search(&var).is_ok();
        let mut found = Vec::new();
        for &source in &moving {
            let active =
                self.differences.outgoing(source).iter().filter(|edge| self.domains.holds(edge.guard));
            let difference = |edge: &Edge| {
                Difference::plain(source, edge.weight.into(), edge.target, vec![edge.guard.atom()])
            };
            found.extend(active.filter(|edge| is_moving(edge.target)).map(difference));
        }
        let involved: BTreeSet<usize> =
            moving.iter().flat_map(|&var| self.queue.active_on(var)).map(|(id, _)| id).collect();
        let mut size = 0;
        for id in involved {
            let first = found.len();
            self.queue.propagators[id].differences(&self.domains, &is_moving, &mut found);
            size +=
                found[first..].iter().map(|each| 4 + each.floors.len() + each.reason.len()).sum::<usize>();
            if size > MAX_SIZE {
                break;
            }
        }
        let number = |var| moving.binary_search(&var).ok();
        // In the order of the last lap, one pass goes all the way round.
        found.sort_by_cached_key(|difference| Reverse(number(difference.target).map(|place| ages[place])));
        let arcs: Vec<Arc<'_>> = found
            .iter()
            .filter_map(|arc| {
                let (source, weight) = arc.as_plain()?;
                Some((number(source)?, number(arc.target)?, weight, &arc.reason[..]))
            })
            .collect();
        match positive_cycle(moving.len(), &arcs) {
            Some(reason) => Err(self.domains.fail(reason.as_slice())),
            None => {
                let effort = (SKIPPING_EFFORT * (self.domains.trail.len() - start)).min(EFFORT);
                creep::skip_laps(&mut self.domains, &moving, &found, effort)
            }
        }
    }
}

/// Bellman-Ford. Returns the reasons of the arcs on a cycle of positive weight.
fn positive_cycle(nodes: usize, arcs: &[Arc<'_>]) -> Option<Vec<Atom>> {
    let mut distance = vec![0i128; nodes];
    let mut parent: Vec<Option<(usize, &[Atom])>> = vec![None; nodes];
    for _ in 0..(2 * nodes).min(EFFORT / (arcs.len() + nodes + 1)) {
        let mut last_raised = None;
        for &(source, target, weight, atoms) in arcs {
            let reached = distance[source].checked_add(weight)?;
            if reached > distance[target] {
                (distance[target], parent[target], last_raised) =
                    (reached, Some((source, atoms)), Some(target));
            }
        }
        // A walk that still has a parent after `nodes` steps is on a cycle, and such a cycle is positive.
        if let Some(first) = (0..nodes).try_fold(last_raised?, |node, _| Some(parent[node]?.0)) {
            let (mut node, mut reason) = (first, Vec::new());
            loop {
                let (source, atoms) = parent[node]?;
                reason.extend(atoms);
                node = source;
                if node == first {
                    return Some(reason);
                }
            }
        }
    }
    None
}
