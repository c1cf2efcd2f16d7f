//! How far apart variables can lie: the graph of the differences between them, and its strong components.
//!
//! It is the distance graph of Dechter, Meiri and Pearl, "Temporal Constraint Networks", 1991. The components are
//! found as in Sharir, "A strong-connectivity algorithm and its applications in data flow analysis", 1981.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use secateur_base::{Pacer, Stopped};

/// `source + weight <= target`. One without a weight only ties its ends into a component.
#[derive(Clone, Copy)]
pub struct Lag {
    pub source: usize,
    pub target: usize,
    pub weight: Option<i128>,
}

/// The lags by their source, in one block.
struct Adjacency {
    starts: Vec<u32>,
    lags: Vec<(u32, Option<i64>)>,
}

impl Adjacency {
    fn new(nodes: usize, lags: &[Lag], ends: fn(&Lag) -> (usize, usize)) -> Self {
        let mut starts = vec![0; nodes + 1];
        lags.iter().for_each(|lag| starts[ends(lag).0] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let mut sorted = vec![(0, None); lags.len()];
        for lag in lags {
            let (from, to) = ends(lag);
            starts[from] -= 1;
            sorted[starts[from] as usize] = (to as u32, lag.weight.and_then(|weight| weight.try_into().ok()));
        }
        Self { starts, lags: sorted }
    }

    fn from(&self, node: usize) -> impl Iterator<Item = (usize, Option<i64>)> {
        let lags = &self.lags[self.starts[node] as usize..self.starts[node + 1] as usize];
        lags.iter().map(|&(other, weight)| (other as usize, weight))
    }

    /// Appends the nodes that are newly reached from the root, in postorder.
    fn explore(
        &self,
        root: usize,
        is_seen: &mut [bool],
        order: &mut Vec<usize>,
        stop: &Pacer,
    ) -> Result<(), Stopped> {
        if std::mem::replace(&mut is_seen[root], true) {
            return Ok(());
        }
        let mut path = vec![(root, self.from(root))];
        while let Some((node, lags)) = path.last_mut() {
            stop.spend(8)?;
            match lags.next() {
                Some((next, _)) if !std::mem::replace(&mut is_seen[next], true) => {
                    path.push((next, self.from(next)))
                }
                Some(_) => {}
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
        Ok(())
    }
}

pub struct Lags {
    forward: Adjacency,
    backward: Adjacency,
    /// By node: a node of its component, the same for all of them.
    pub components: Vec<usize>,
    /// How many more lags may be followed.
    pub effort: usize,
}

/// By node: it lies at least so far after some anchor, or before it.
pub type Distances = FxHashMap<usize, i128>;

impl Lags {
    pub fn new(nodes: usize, lags: &[Lag], effort: usize, stop: &Pacer) -> Result<Self, Stopped> {
        let forward = Adjacency::new(nodes, lags, |lag| (lag.source, lag.target));
        let backward = Adjacency::new(nodes, lags, |lag| (lag.target, lag.source));
        let (mut is_seen, mut order, mut members) = (vec![false; nodes], Vec::new(), Vec::new());
        lags.iter().try_for_each(|lag| forward.explore(lag.source, &mut is_seen, &mut order, stop))?;
        is_seen.fill(false);
        let mut components: Vec<usize> = (0..nodes).collect();
        for &root in order.iter().rev() {
            backward.explore(root, &mut is_seen, &mut members, stop)?;
            members.drain(..).for_each(|member| components[member] = root);
        }
        Ok(Self { forward, backward, components, effort })
    }

    /// Within the anchor's component: how far each node lies after it at least, and how far before it at least.
    /// Once the effort is spent, these are less tight.
    pub fn around(&mut self, anchor: usize, stop: &Pacer) -> Result<[Distances; 2], Stopped> {
        let mut both = [Distances::default(), Distances::default()];
        // A cycle that cannot hold would use up any effort.
        let share = self.effort / 4;
        for (distances, adjacency) in both.iter_mut().zip([&self.forward, &self.backward]) {
            distances.insert(anchor, 0);
            let (mut queue, floor) = (VecDeque::from([(anchor, 0)]), self.effort - share);
            while let Some((node, distance)) = queue.pop_front().filter(|_| distances[&anchor] == 0) {
                let lags = adjacency.from(node).take(if distances[&node] == distance {
                    self.effort - floor
                } else {
                    0
                });
                for (next, weight) in lags {
                    self.effort -= 1;
                    stop.spend(8)?;
                    if let Some(reached) = weight.map(|weight| distance + i128::from(weight))
                        && self.components[next] == self.components[anchor]
                        && distances.get(&next).is_none_or(|&known| known < reached)
                    {
                        distances.insert(next, reached);
                        queue.push_back((next, reached));
                    }
                }
            }
        }
        Ok(both)
    }
}
