//! The order of the tasks on each machine, with the longest paths through it.

use super::{Plan, Shop};

/// Below any time, yet safe to add to.
const NEVER: i64 = i64::MIN / 4;

/// One direction of time. Entry `len` of each list stands for "no node".
#[derive(Default)]
pub(super) struct Side {
    /// The neighbour on the machine from which paths come.
    pub neighbour: Vec<u32>,
    /// The longest path to the node's start, or from its end; and the same over lags alone.
    pub path: Vec<i64>,
    pub path_by_lags: Vec<i64>,
}

pub(super) struct Machines {
    /// Heads, and tails.
    pub sides: [Side; 2],
    /// With a 0 for "no node".
    pub durations: Vec<i64>,
    /// All nodes, in an order that every lag and machine follows, and the place of each.
    order: Vec<u32>,
    places: Vec<u32>,
    is_moved: Vec<bool>,
    moved: Vec<u32>,
    pub work: u64,
}

impl Machines {
    pub fn new(shop: &Shop) -> Self {
        let size = shop.len() + 1;
        let side =
            || Side { neighbour: vec![0; size], path: vec![NEVER; size], path_by_lags: vec![NEVER; size] };
        let durations = shop.durations.iter().copied().chain([0]).collect();
        Self {
            sides: [side(), side()],
            durations,
            order: Vec::new(),
            places: vec![0; size],
            is_moved: vec![false; size],
            moved: Vec::new(),
            work: 0,
        }
    }

    pub fn makespan(&self, shop: &Shop) -> i64 {
        self.sides[0].path[shop.sink]
    }

    pub fn plan(&self, shop: &Shop) -> Plan {
        Plan { starts: self.sides[0].path[..shop.len()].to_vec(), makespan: self.makespan(shop) }
    }

    /// Orders every machine by these keys.
    pub fn arrange(&mut self, shop: &Shop, mut keys: Vec<i64>) {
        let none = shop.len() as u32;
        shop.order_by(&mut keys, &mut self.order);
        self.sides.iter_mut().for_each(|side| side.neighbour.fill(none));
        let mut latest = vec![none; shop.capacities.len()];
        for (place, &node) in (0..).zip(&self.order) {
            self.places[node as usize] = place;
            if let Some(&(machine, _)) = shop.uses.of(node as usize).first() {
                let before = std::mem::replace(&mut latest[machine as usize], node);
                self.sides[0].neighbour[node as usize] = before;
                self.sides[1].neighbour[before as usize] = node;
            }
        }
        self.work += 8 * u64::from(none);
        self.update(shop, 0, shop.len() - 1);
    }

    /// Recomputes the heads from one place of the order on, and the tails up to another.
    fn update(&mut self, shop: &Shop, first: usize, last: usize) {
        let ([heads, tails], durations) = (&mut self.sides, &self.durations);
        for &node in &self.order[first..] {
            let node = node as usize;
            let lags = shop.predecessors.of(node).iter();
            let by_lags = lags.fold(shop.releases[node], |head, &(earlier, lag)| {
                head.max(heads.path[earlier as usize] + lag)
            });
            let before = heads.neighbour[node] as usize;
            heads.path_by_lags[node] = by_lags;
            heads.path[node] = by_lags.max(heads.path[before] + durations[before]);
        }
        for &node in self.order[..=last].iter().rev() {
            let node = node as usize;
            let (lags, own) = (shop.successors.of(node).iter(), if node == shop.sink { 0 } else { NEVER });
            let from_start = lags.fold(own, |tail, &(later, lag)| {
                tail.max(tails.path[later as usize] + durations[later as usize] + lag)
            });
            let after = tails.neighbour[node] as usize;
            tails.path_by_lags[node] = from_start - durations[node];
            tails.path[node] = (from_start - durations[node]).max(tails.path[after] + durations[after]);
        }
        self.work += (self.order.len() - first + last) as u64 / 4;
    }

    /// Puts a node on the far side of another, as seen from side 0 (later) or 1 (earlier).
    fn relink(&mut self, side: usize, node: u32, past: u32) {
        let [near, far] = [side, 1 - side].map(|side| self.sides[side].neighbour[node as usize]);
        self.sides[1 - side].neighbour[near as usize] = far;
        self.sides[side].neighbour[far as usize] = near;
        let beyond = std::mem::replace(&mut self.sides[1 - side].neighbour[past as usize], node);
        self.sides[side].neighbour[beyond as usize] = node;
        self.sides[side].neighbour[node as usize] = past;
        self.sides[1 - side].neighbour[node as usize] = beyond;
    }

    /// Moves a node just after a later one of its machine (side 0), or just before an earlier one (side 1).
    /// Returns false, and changes nothing, if that would close a cycle.
    pub fn shift(&mut self, shop: &Shop, side: usize, node: u32, past: u32) -> bool {
        let (from, to) = (self.places[node as usize] as usize, self.places[past as usize] as usize);
        let place_at = |step: usize| if side == 0 { from + step } else { from - step };
        let (lags, span) = (if side == 0 { &shop.predecessors } else { &shop.successors }, from.abs_diff(to));
        // Whatever hangs on the node through a lag has to move with it.
        self.moved.clear();
        for other in (0..=span).map(|step| self.order[place_at(step)]) {
            let neighbour = self.sides[side].neighbour[other as usize];
            if other == node
                || (neighbour != node && self.is_moved[neighbour as usize])
                || lags.of(other as usize).iter().any(|&(linked, _)| self.is_moved[linked as usize])
            {
                self.is_moved[other as usize] = true;
                self.moved.push(other);
            }
        }
        let is_possible = !self.is_moved[past as usize];
        if is_possible {
            let mut filled = 0;
            for step in 0..=span {
                let other = self.order[place_at(step)];
                if !self.is_moved[other as usize] {
                    self.order[place_at(filled)] = other;
                    filled += 1;
                }
            }
            (filled..).zip(&self.moved).for_each(|(step, &other)| self.order[place_at(step)] = other);
            (0..=span).map(place_at).for_each(|place| self.places[self.order[place] as usize] = place as u32);
            self.relink(side, node, past);
            self.update(shop, from.min(to), from.max(to));
        }
        self.moved.iter().for_each(|&other| self.is_moved[other as usize] = false);
        self.work += span as u64 / 2;
        is_possible
    }
}
