//! Vilím's tree over tasks in order of earliest start. It gives the earliest end of a set of tasks,
//! and the latest that this can be made by adding one candidate.
//!
//! It is the Θ-Λ tree of Vilím, Barták and Čepek, "Unary Resource Constraint with Optional Activities", 2004.

/// Below any time, yet safe to add to.
pub const NEVER: i64 = i64::MIN / 2;

#[derive(Clone, Copy)]
struct Node {
    work: i64,
    end: i64,
    work_with_candidate: i64,
    end_with_candidate: i64,
}

const EMPTY: Node = Node { work: 0, end: NEVER, work_with_candidate: 0, end_with_candidate: NEVER };

#[derive(Default)]
pub struct ThetaTree {
    nodes: Vec<Node>,
    leaves: usize,
}

#[derive(Clone, Copy)]
pub enum Leaf {
    Empty,
    Member { start: i64, length: i64 },
    Candidate { start: i64, length: i64 },
}

impl From<Leaf> for Node {
    #[inline]
    fn from(leaf: Leaf) -> Node {
        match leaf {
            Leaf::Empty => EMPTY,
            Leaf::Member { start, length } => Node {
                work: length,
                end: start + length,
                work_with_candidate: length,
                end_with_candidate: start + length,
            },
            Leaf::Candidate { start, length } => {
                Node { work_with_candidate: length, end_with_candidate: start + length, ..EMPTY }
            }
        }
    }
}

impl ThetaTree {
    pub fn reset(&mut self, leaves: impl ExactSizeIterator<Item = Leaf>) {
        self.leaves = leaves.len().next_power_of_two();
        self.nodes.clear();
        self.nodes.resize(self.leaves, EMPTY);
        self.nodes.extend(leaves.map(Node::from));
        self.nodes.resize(2 * self.leaves, EMPTY);
        (1..self.leaves).rev().for_each(|node| self.combine(node));
    }

    #[inline]
    fn combine(&mut self, node: usize) {
        let (left, right) = (self.nodes[2 * node], self.nodes[2 * node + 1]);
        self.nodes[node] = Node {
            work: left.work + right.work,
            end: right.end.max(left.end + right.work),
            work_with_candidate: (left.work_with_candidate + right.work)
                .max(left.work + right.work_with_candidate),
            end_with_candidate: (right.end_with_candidate)
                .max(left.end + right.work_with_candidate)
                .max(left.end_with_candidate + right.work),
        };
    }

    #[inline]
    pub fn set(&mut self, place: usize, leaf: Leaf) {
        let mut node = self.leaves + place;
        self.nodes[node] = leaf.into();
        while node > 1 {
            node /= 2;
            self.combine(node);
        }
    }

    pub fn end(&self) -> i64 {
        self.nodes[1].end
    }

    pub fn end_with_candidate(&self) -> i64 {
        self.nodes[1].end_with_candidate
    }

    fn critical_below(&self, mut node: usize) -> usize {
        while node < self.leaves {
            node = 2 * node + usize::from(self.nodes[node].end == self.nodes[2 * node + 1].end);
        }
        node - self.leaves
    }

    /// The place from which the members give `end`.
    pub fn critical(&self) -> usize {
        self.critical_below(1)
    }

    /// The place from which `end_with_candidate` is reached, and the candidate's. It must exceed `end`.
    pub fn critical_with_candidate(&self) -> (usize, usize) {
        let mut node = 1;
        while node < self.leaves {
            let (end, left, right) =
                (self.nodes[node].end_with_candidate, self.nodes[2 * node], self.nodes[2 * node + 1]);
            if end == right.end_with_candidate {
                node = 2 * node + 1;
            } else if end == left.end + right.work_with_candidate {
                return (self.critical_below(2 * node), self.heaviest_candidate(2 * node + 1));
            } else {
                node *= 2;
            }
        }
        (node - self.leaves, node - self.leaves)
    }

    fn heaviest_candidate(&self, mut node: usize) -> usize {
        while node < self.leaves {
            let through_right = self.nodes[2 * node].work + self.nodes[2 * node + 1].work_with_candidate;
            node = 2 * node + usize::from(self.nodes[node].work_with_candidate == through_right);
        }
        node - self.leaves
    }
}
