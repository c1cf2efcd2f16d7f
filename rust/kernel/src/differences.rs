//! Constraints `guard -> source + weight <= target`, the bulk of every schedule. They run straight off
//! the trail, with no queue and no virtual call.
//!
//! Compare Feydy, Schutt and Stuckey, "Global difference constraint propagation for finite domain solvers", 2008.
//! Here only bounds move, and no potential function is kept.

use crate::reason::Cause;
use crate::{Atom, BoolLiteral, Conflict, Domains, Past, Var};

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub target: Var,
    pub guard: BoolLiteral,
    pub weight: i64,
}

#[derive(Default)]
struct Node {
    outgoing: Vec<Edge>,
    /// The edges that wait for this flag, by source and slot.
    guarded: Vec<(Var, u32)>,
}

#[derive(Default)]
pub(crate) struct Differences {
    /// By signed variable; as long as is needed.
    nodes: Vec<Node>,
    /// The sources of edges that have not run yet.
    fresh: Vec<Var>,
    /// The sources of edges that were added above the root.
    pub local: Vec<Var>,
}

impl Differences {
    pub fn add(&mut self, source: Var, edge: Edge, is_local: bool) {
        let mirrored = Edge { target: -source, ..edge };
        for (source, edge) in [(source, edge), (-edge.target, mirrored)] {
            let needed = source.slot().max(edge.guard.0.slot()) + 1;
            if self.nodes.len() < needed {
                self.nodes.resize_with(needed, Node::default);
            }
            let slot = self.nodes[source.slot()].outgoing.len() as u32;
            self.nodes[source.slot()].outgoing.push(edge);
            if edge.guard != BoolLiteral::TRUE {
                self.nodes[edge.guard.0.slot()].guarded.push((source, slot));
            }
            self.fresh.push(source);
            if is_local {
                self.local.push(source);
            }
        }
    }

    #[inline]
    pub fn backtrack(&mut self, local: usize) {
        self.fresh.clear();
        for source in self.local.drain(local..).rev() {
            if let Some(edge) =
                self.nodes[source.slot()].outgoing.pop().filter(|edge| edge.guard != BoolLiteral::TRUE)
            {
                self.nodes[edge.guard.0.slot()].guarded.pop();
            }
        }
    }

    pub fn outgoing(&self, source: Var) -> &[Edge] {
        self.nodes.get(source.slot()).map_or(&[], |node| &node.outgoing)
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn has_fresh(&self) -> bool {
        !self.fresh.is_empty()
    }

    /// Runs the new edges. At the root they go in topological order, or a long chain would take quadratic time.
    pub fn run_fresh(&mut self, domains: &mut Domains) -> Result<(), Conflict> {
        let mut sources = std::mem::take(&mut self.fresh);
        if domains.level() == 0 && sources.len() > 16 {
            sources = self.topological_order(&sources, domains);
        }
        sources.into_iter().try_for_each(|source| self.push_from(source, self.outgoing(source), domains))
    }

    /// Reverse postorder over the edges that hold.
    fn topological_order(&self, sources: &[Var], domains: &Domains) -> Vec<Var> {
        let mut visited = vec![false; domains.lower.len()];
        let (mut order, mut stack) = (Vec::new(), Vec::new());
        for &source in sources {
            if !std::mem::replace(&mut visited[source.slot()], true) {
                stack.push((source, self.outgoing(source).iter()));
            }
            while let Some((var, edges)) = stack.last_mut() {
                match edges.find(|edge| !visited[edge.target.slot()] && domains.holds(edge.guard)) {
                    Some(edge) => {
                        visited[edge.target.slot()] = true;
                        stack.push((edge.target, self.outgoing(edge.target).iter()));
                    }
                    None => {
                        order.push(*var);
                        stack.pop();
                    }
                }
            }
        }
        order.reverse();
        order
    }

    /// Reacts to a rise in the lower bound of `var`.
    #[inline]
    pub fn on_bound(&self, var: Var, domains: &mut Domains) -> Result<(), Conflict> {
        let Some(node) = self.nodes.get(var.slot()) else { return Ok(()) };
        // A variable that has only just shrunk to 0..=1 reports that too.
        let guarded = if domains.holds(BoolLiteral(var)) { node.guarded.as_slice() } else { &[] };
        for &(source, slot) in guarded {
            let edge = self.nodes[source.slot()].outgoing[slot as usize];
            domains.raise(edge.target, domains.lb(source) + edge.weight, Cause::Edge { source, slot })?;
        }
        self.push_from(var, &node.outgoing, domains)
    }

    #[inline]
    fn push_from(&self, source: Var, edges: &[Edge], domains: &mut Domains) -> Result<(), Conflict> {
        let lb = domains.lb(source);
        for (slot, edge) in (0..).zip(edges) {
            let earliest = lb + edge.weight;
            if earliest <= domains.lb(edge.target) {
                continue;
            }
            if domains.holds(edge.guard) {
                domains.raise(edge.target, earliest, Cause::Edge { source, slot })?;
            } else if earliest > domains.ub(edge.target) {
                domains.set((!edge.guard).atom(), Cause::BrokenEdge { source, slot })?;
            }
        }
        Ok(())
    }

    #[inline]
    pub fn explain_push(&self, source: Var, slot: u32, atom: Atom, why: &mut Vec<Atom>) {
        let edge = self.nodes[source.slot()].outgoing[slot as usize];
        why.push(Atom::at_least(source, atom.value - edge.weight));
        if edge.guard != BoolLiteral::TRUE {
            why.push(edge.guard.atom());
        }
    }

    pub fn explain_broken(&self, source: Var, slot: u32, past: Past<'_>, why: &mut Vec<Atom>) {
        let edge = self.nodes[source.slot()].outgoing[slot as usize];
        let ((lb, source_time), (negated_ub, target_time)) = (past.lower(source), past.lower(-edge.target));
        // The slack weakens the more recent bound, which may then date from an earlier level.
        let split = if source_time.wrapping_add(1) > target_time.wrapping_add(1) {
            1 - negated_ub - edge.weight
        } else {
            lb
        };
        why.extend([Atom::at_least(source, split), !Atom::at_least(edge.target, split + edge.weight)]);
    }
}
