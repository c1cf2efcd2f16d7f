//! The boxes found so far, in a k-d tree that tells how far another box is from the nearest of them.
//!
//! The distance of two boxes is the largest between a point of each: along one axis, the distance of
//! their centres plus both radii. Only squares are compared.

use secateur_interval::Interval;

/// A leaf stores each coordinate of its boxes side by side, so that they are compared all at once.
const LANES: usize = 16;
/// Bounds are clamped to this, so that no distance overflows or becomes NaN.
const FAR: f64 = 1e150;

#[derive(Clone, Copy)]
enum Kind {
    Leaf {
        block: usize,
        len: usize,
    },
    /// The children are `first` and the node after it.
    Branch {
        axis: usize,
        at: f64,
        first: usize,
    },
}

struct Node {
    kind: Kind,
    /// How many boxes there were just after the last one came into this subtree.
    latest: u32,
}

pub(super) struct Nearest {
    slots: Vec<usize>,
    nodes: Vec<Node>,
    /// By node and axis: the least and the greatest centre.
    extents: Vec<[f64; 2]>,
    /// By leaf and axis: the centres and the radii. An unused lane is infinitely far.
    blocks: Vec<[[f64; LANES]; 2]>,
    len: u32,
    /// By axis: the centre and the radius of the box in hand.
    probe: Vec<[f64; 2]>,
    open: Vec<(usize, f64)>,
}

const UNUSED: [[f64; LANES]; 2] = [[f64::INFINITY; LANES], [0.0; LANES]];

impl Nearest {
    pub fn new(slots: Vec<usize>) -> Self {
        let (nodes, extents, blocks, probe, open) = Default::default();
        let mut nearest = Self { slots, nodes, extents, blocks, len: 0, probe, open };
        nearest.add_leaf(None);
        nearest
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    fn add_leaf(&mut self, reused_block: Option<usize>) {
        let axes = self.slots.len();
        let block = reused_block.unwrap_or(self.blocks.len());
        self.blocks.resize(self.blocks.len().max(block + axes), UNUSED);
        self.blocks[block..][..axes].fill(UNUSED);
        self.extents.resize(self.extents.len() + axes, [f64::INFINITY, f64::NEG_INFINITY]);
        self.nodes.push(Node { kind: Kind::Leaf { block, len: 0 }, latest: self.len });
    }

    fn load(&mut self, sides: &[Interval]) {
        self.probe.clear();
        self.probe.extend(self.slots.iter().map(|&slot| {
            let (lo, hi) = (sides[slot].lo().clamp(-FAR, FAR), sides[slot].hi().clamp(-FAR, FAR));
            [0.5 * (lo + hi), 0.5 * (hi - lo)]
        }));
    }

    pub fn insert(&mut self, sides: &[Interval]) {
        self.load(sides);
        self.len += 1;
        let probe = std::mem::take(&mut self.probe);
        self.place(0, &probe);
        self.probe = probe;
    }

    fn place(&mut self, mut node: usize, entry: &[[f64; 2]]) {
        let axes = entry.len();
        loop {
            self.nodes[node].latest = self.len;
            for (extent, &[centre, _]) in self.extents[node * axes..].iter_mut().zip(entry) {
                *extent = [extent[0].min(centre), extent[1].max(centre)];
            }
            match self.nodes[node].kind {
                Kind::Branch { axis, at, first } => node = first + usize::from(entry[axis][0] >= at),
                Kind::Leaf { block, len } => {
                    let columns = &mut self.blocks[block..][..axes];
                    // A leaf of equal centres could not be divided, so a repeated centre is left out.
                    if (0..len).any(|lane| {
                        columns.iter().zip(entry).all(|(column, side)| column[0][lane] == side[0])
                    }) {
                        return;
                    }
                    for (column, side) in columns.iter_mut().zip(entry) {
                        (column[0][len], column[1][len]) = (side[0], side[1]);
                    }
                    self.nodes[node].kind = Kind::Leaf { block, len: len + 1 };
                    if len + 1 == LANES {
                        self.divide(node, block);
                    }
                    return;
                }
            }
        }
    }

    fn divide(&mut self, node: usize, block: usize) {
        let axes = self.slots.len();
        let spread = |axis: &usize| self.extents[node * axes + axis][1] - self.extents[node * axes + axis][0];
        let axis = (0..axes).max_by(|a, b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
        let columns = self.blocks[block..][..axes].to_vec();
        let mut centres = columns[axis][0];
        centres.sort_unstable_by(f64::total_cmp);
        let at = centres[LANES / 2].max(centres[0].next_up());
        self.nodes[node].kind = Kind::Branch { axis, at, first: self.nodes.len() };
        self.add_leaf(Some(block));
        self.add_leaf(None);
        for lane in 0..LANES {
            let entry: Vec<_> = columns.iter().map(|column| [column[0][lane], column[1][lane]]).collect();
            self.place(node, &entry);
        }
    }

    fn least_distance_to(&self, node: usize) -> f64 {
        let extents = &self.extents[node * self.probe.len()..];
        let along = |(&[centre, radius], &[lo, hi]): (&[f64; 2], &[f64; 2])| {
            let gap = if centre < lo {
                lo - centre
            } else if centre > hi {
                centre - hi
            } else {
                0.0
            };
            (gap + radius) * (gap + radius)
        };
        self.probe.iter().zip(extents).map(along).sum()
    }

    /// The squared distance to the nearest box, or `known` if that is less. The first `seen` boxes may be skipped.
    pub fn distance(&mut self, sides: &[Interval], mut known: f64, seen: u32) -> f64 {
        self.load(sides);
        self.open.push((0, 0.0));
        while let Some((node, least)) = self.open.pop() {
            match self.nodes[node].kind {
                _ if least >= known || self.nodes[node].latest <= seen => {}
                Kind::Branch { first, .. } => {
                    let [a, b] = [first, first + 1].map(|child| (child, self.least_distance_to(child)));
                    self.open.extend(if a.1 <= b.1 { [b, a] } else { [a, b] });
                }
                Kind::Leaf { block, .. } => {
                    let mut sums = [0.0; LANES];
                    for (&[centre, radius], [centres, radii]) in self.probe.iter().zip(&self.blocks[block..])
                    {
                        for lane in 0..LANES {
                            let reach = (centres[lane] - centre).abs() + radii[lane] + radius;
                            sums[lane] += reach * reach;
                        }
                    }
                    known = sums.into_iter().fold(known, |least, sum| if sum < least { sum } else { least });
                }
            }
        }
        known
    }
}
