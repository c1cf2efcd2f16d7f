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
    /// A small box in which the search is diving, and the only leaves that can be nearest to a part of it.
    /// Each find empties them.
    focus: Vec<Interval>,
    shortlist: Vec<usize>,
}

const UNUSED: [[f64; LANES]; 2] = [[f64::INFINITY; LANES], [0.0; LANES]];

impl Nearest {
    pub fn new(slots: Vec<usize>) -> Self {
        let (nodes, extents, blocks, probe, open, focus, shortlist) = Default::default();
        let mut nearest = Self { slots, nodes, extents, blocks, len: 0, probe, open, focus, shortlist };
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
        self.focus.clear();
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

    /// From the far side of the box in hand if `side` is 1, and from its near side if it is -1.
    fn least_distance_to(&self, node: usize, side: f64) -> f64 {
        let extents = &self.extents[node * self.probe.len()..];
        let along = |(&[centre, radius], &[lo, hi]): (&[f64; 2], &[f64; 2])| {
            let gap = if centre < lo {
                lo - centre
            } else if centre > hi {
                centre - hi
            } else {
                0.0
            };
            (gap + side * radius).max(0.0).powi(2)
        };
        self.probe.iter().zip(extents).map(along).sum()
    }

    #[inline]
    fn scan(&self, block: usize, known: f64) -> f64 {
        let mut sums = [0.0; LANES];
        for (&[centre, radius], [centres, radii]) in self.probe.iter().zip(&self.blocks[block..]) {
            for lane in 0..LANES {
                let reach = (centres[lane] - centre).abs() + radii[lane] + radius;
                sums[lane] += reach * reach;
            }
        }
        let lesser = |a: f64, b: f64| if a < b { a } else { b };
        let fours: [f64; 4] =
            std::array::from_fn(|lane| sums[lane..].iter().step_by(4).copied().fold(known, lesser));
        fours.into_iter().fold(known, lesser)
    }

    /// Prepares for questions about the parts of a box, if it is small beside its squared distance `key`.
    pub fn focus_on(&mut self, sides: &[Interval], key: f64) {
        if self.is_in_focus(sides) {
            return;
        }
        self.load(sides);
        self.focus.clear();
        if self.probe.iter().map(|side| side[1] * side[1]).sum::<f64>() >= key / 16.0 || key.is_infinite() {
            return;
        }
        self.focus.extend(self.slots.iter().map(|&slot| sides[slot]));
        self.shortlist.clear();
        self.open.push((0, 0.0));
        while let Some((node, _)) = self.open.pop() {
            match self.nodes[node].kind {
                _ if self.least_distance_to(node, -1.0) > key => {}
                Kind::Branch { first, .. } => self.open.extend([(first, 0.0), (first + 1, 0.0)]),
                Kind::Leaf { block, .. } => self.shortlist.push(block),
            }
        }
    }

    fn is_in_focus(&self, sides: &[Interval]) -> bool {
        !self.focus.is_empty()
            && self.slots.iter().zip(&self.focus).all(|(&slot, &side)| sides[slot].is_within(side))
    }

    /// The squared distance to the nearest box, or `known` if that is less. The first `seen` boxes may be skipped.
    pub fn distance(&mut self, sides: &[Interval], mut known: f64, seen: u32) -> f64 {
        self.load(sides);
        if self.is_in_focus(sides) {
            return self.shortlist.iter().fold(known, |known, &block| self.scan(block, known));
        }
        self.open.push((0, 0.0));
        while let Some((node, least)) = self.open.pop() {
            match self.nodes[node].kind {
                _ if least >= known || self.nodes[node].latest <= seen => {}
                Kind::Branch { first, .. } => {
                    let [a, b] = [first, first + 1].map(|child| (child, self.least_distance_to(child, 1.0)));
                    self.open.extend(if a.1 <= b.1 { [b, a] } else { [a, b] });
                }
                Kind::Leaf { block, .. } => known = self.scan(block, known),
            }
        }
        known
    }
}
