//! The open nodes of a tree, and the order in which they are taken: best first, with plunges.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use secateur_base::threads;
use secateur_kernel::{Atom, Engine};
use secateur_lp::Basis;

use super::Tree;
use super::branching::Side;
use super::pseudo_costs::Step;

/// A plunge goes on while its nodes lie within this share of the gap from the best one.
const PLUNGE_GAP: f64 = 0.6;
/// With more bytes in open nodes, each plunge searches its whole subtree.
const MAX_BYTES: usize = 200 << 20;
const NODE_BYTES: usize = 160;

/// A decision, and those before it.
pub(super) struct Branch {
    pub parent: Option<Arc<Branch>>,
    pub atom: Atom,
    pub depth: usize,
}

impl Drop for Branch {
    /// A long path would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut branch) = next.and_then(Arc::into_inner) {
            next = branch.parent.take();
        }
    }
}

impl Branch {
    /// Whether the second is the first, its parent or its sibling.
    pub fn are_near(own: Option<&Arc<Self>>, other: Option<&Arc<Self>>) -> bool {
        let address = |branch: Option<&Arc<Self>>| branch.map(Arc::as_ptr);
        let [parent, other_parent] =
            [own, other].map(|branch| branch.map(|branch| address(branch.parent.as_ref())));
        parent.is_some() && (parent == Some(address(other)) || parent == other_parent)
    }
}

pub(super) struct Node {
    pub branch: Option<Arc<Branch>>,
    /// The kernel's bound on the cost, which is certain, and the objective of the relaxation above it.
    pub cost: i64,
    pub objective: f64,
    pub basis: Option<Arc<Basis>>,
    pub step: Option<Step>,
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        let depth = |node: &Self| node.branch.as_ref().map_or(0, |branch| branch.depth);
        other
            .cost
            .cmp(&self.cost)
            .then(other.objective.total_cmp(&self.objective))
            .then_with(|| depth(self).cmp(&depth(other)))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

#[derive(Default)]
pub(super) struct OpenNodes {
    /// Those of the present plunge, the deepest last.
    stack: Vec<Node>,
    heap: BinaryHeap<Node>,
    is_full: bool,
    /// The nodes that the present plunge has taken.
    plunged: usize,
}

impl Drop for OpenNodes {
    fn drop(&mut self) {
        if self.heap.len() > 100_000 {
            threads::discard(std::mem::take(&mut self.heap));
        }
    }
}

impl OpenNodes {
    pub fn plunge(&mut self, node: Node) {
        self.stack.push(node);
    }

    pub fn least_cost(&self) -> Option<i64> {
        self.stack.iter().chain(self.heap.peek()).map(|node| node.cost).min()
    }

    pub fn least_objective(&self) -> f64 {
        self.stack
            .first()
            .into_iter()
            .chain(self.heap.peek())
            .fold(f64::INFINITY, |least, node| least.min(node.objective))
    }

    /// Without a cutoff, a plunge ends only after many nodes.
    pub fn next(&mut self, cutoff: Option<f64>) -> Option<Node> {
        self.plunged += 1;
        let least = self.least_objective();
        let limit = cutoff.map_or(f64::INFINITY, |cutoff| least + PLUNGE_GAP * (cutoff - least).max(0.0));
        let is_long = self.plunged > 200 + 4 * self.stack.len();
        while let Some(node) = self.stack.pop() {
            if self.is_full || !is_long && (node.objective <= limit || self.plunged <= 4) {
                return Some(node);
            }
            self.heap.push(node);
        }
        self.plunged = 0;
        self.heap.pop()
    }
}

impl Tree {
    /// The first side is taken first.
    pub(super) fn branch(&mut self, node: &Node, sides: [Side; 2], engine: &Engine) {
        let cost =
            self.relaxation.program.cost.map_or(0, |cost| engine.domains.lb(cost.view()).max(node.cost));
        let rows = self.relaxation.program.rows.len();
        self.open.is_full = self.open.heap.len() * (NODE_BYTES + 8 * rows) > MAX_BYTES;
        let has_room = self.open.stack.len() * rows < MAX_BYTES / 32;
        let basis = has_room.then(|| Arc::new(self.relaxation.simplex.basis()));
        self.own_work += 30 + rows as u64 / 8;
        for Side { atom, step } in sides.into_iter().rev() {
            let branch =
                Some(Arc::new(Branch { parent: node.branch.clone(), atom, depth: self.path.len() + 1 }));
            self.open.plunge(Node { branch, cost, objective: node.objective, basis: basis.clone(), step });
        }
    }
}
