//! Tabu search for job shops. It moves a task of a critical block to an end of the block, or an end into
//! it, and rates a move by the paths through the block alone. Each run starts between two earlier results.
//!
//! The moves are the N7 of Zhang, Li, Guan and Rao, "A tabu search algorithm with a new neighborhood structure for the
//! job shop scheduling problem", 2007, rated as by Balas and Vazacopoulos, "Guided Local Search with Shifting
//! Bottleneck for Job Shop Scheduling", 1998. The starts are the path relinking of Peng, Lü and Cheng, "A tabu
//! search/path relinking algorithm to solve the job shop scheduling problem", 2015.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng;

use super::machines::Machines;
use super::{Improver, Plan, Random, Shop};

const TABLE_BITS: u32 = 16;
/// For how many iterations a move may not be undone.
const TENURE: std::ops::RangeInclusive<u32> = 5..=12;
/// The iterations without a record after which a run ends.
const PATIENCE: usize = 8000;
const MAX_POPULATION: usize = 30;
/// How far into a block one of its ends may move, and from how far a task may come to an end.
const MAX_REACH: usize = 24;

#[derive(Clone, Copy)]
struct Move {
    /// 0 moves the node later, and 1 earlier.
    side: usize,
    /// Places in the critical path.
    from: usize,
    to: usize,
}

pub(super) struct Tabu {
    machines: Machines,
    /// By hash of an ordered pair: the iteration until which the first must not come before the second.
    forbidden: Vec<u32>,
    iteration: u32,
    path: Vec<u32>,
    scratch: Vec<i64>,
    /// The best of the current run, and the iterations since it improved.
    run: Option<(Plan, u32)>,
    runs: usize,
    elite: Vec<Plan>,
    best: Option<Plan>,
}

#[inline]
fn slot(first: u32, second: u32) -> usize {
    ((first.wrapping_mul(0x9E37_79B1) ^ second).wrapping_mul(0x85EB_CA6B) >> (32 - TABLE_BITS)) as usize
}

impl Tabu {
    pub fn new(shop: &Shop) -> Self {
        let (path, scratch, elite) = Default::default();
        Self {
            machines: Machines::new(shop),
            forbidden: vec![0; 1 << TABLE_BITS],
            iteration: 0,
            path,
            scratch,
            run: None,
            runs: 0,
            elite,
            best: None,
        }
    }

    /// Starts, time after time, a task that can start first, and of those the one with most work after it.
    fn dispatch(shop: &Shop, noise: f64, rng: &mut Random) -> Vec<i64> {
        let tails: Vec<i64> = shop
            .tails()
            .into_iter()
            .map(|tail| (tail as f64 * (1.0 + noise * rng.random::<f64>())) as i64)
            .collect();
        let (mut starts, mut free) = (shop.releases.clone(), vec![i64::MIN; shop.capacities.len() + 1]);
        let machine =
            |node: usize| shop.uses.of(node).first().map_or(shop.capacities.len(), |usage| usage.0 as usize);
        let mut waiting: Vec<usize> = (0..shop.len()).map(|node| shop.predecessors.of(node).len()).collect();
        let entry = |node: usize, start: i64| Reverse((start, -tails[node], node));
        let roots = (0..shop.len()).filter(|&node| waiting[node] == 0);
        let mut ready: BinaryHeap<_> = roots.map(|node| entry(node, starts[node])).collect();
        // Tasks that find their machine busy queue there, and only the first is entered again when it is free.
        let (mut queues, mut has_queued) = (vec![BinaryHeap::new(); free.len()], vec![false; shop.len()]);
        while let Some(Reverse((start, _, node))) = ready.pop() {
            let (queue, free) = (&mut queues[machine(node)], &mut free[machine(node)]);
            if has_queued[node] {
                if start < *free || queue.peek() != Some(&entry(node, 0)) {
                    continue;
                }
                queue.pop();
            } else if start < *free {
                has_queued[node] = true;
                queue.push(entry(node, 0));
                ready.push(entry(node, *free));
                continue;
            }
            starts[node] = start;
            if shop.durations[node] > 0 {
                *free = start + shop.durations[node];
            }
            ready.extend(queue.peek().map(|&Reverse((_, _, next))| entry(next, *free)));
            for &(later, lag) in shop.successors.of(node) {
                let later = later as usize;
                starts[later] = starts[later].max(start + lag);
                waiting[later] -= 1;
                ready.extend((waiting[later] == 0).then(|| entry(later, starts[later])));
            }
        }
        starts
    }

    fn population(&self) -> usize {
        (3 + self.runs / 8).min(MAX_POPULATION)
    }

    fn start_run(&mut self, shop: &Shop, rng: &mut Random) {
        let keys =
            if self.elite.len() < 2 || self.elite.len() < self.population() && self.runs.is_multiple_of(2) {
                Self::dispatch(shop, self.runs.min(2) as f64, rng)
            } else {
                let first = rng.random_range(0..self.elite.len());
                let second = (first + rng.random_range(1..self.elite.len())) % self.elite.len();
                let share = rng.random_range(35..=65);
                let pairs = self.elite[first].starts.iter().zip(&self.elite[second].starts);
                pairs.map(|(a, b)| a * share + b * (100 - share)).collect()
            };
        self.machines.arrange(shop, keys);
        self.iteration += 100;
        self.runs += 1;
        self.run = Some((self.machines.plan(shop), 0));
    }

    /// A plan takes the place of a worse one that is much like it, or else of the worst.
    fn keep(&mut self, shop: &Shop, plan: Plan) {
        let mean_duration = shop.durations.iter().sum::<i64>() / shop.len() as i64;
        let distance =
            |other: &Plan| other.starts.iter().zip(&plan.starts).map(|(a, b)| (a - b).abs()).sum::<i64>();
        let twin =
            self.elite.iter().position(|other| distance(other) <= mean_duration * shop.len() as i64 / 4);
        let worst = (0..self.elite.len()).max_by_key(|&place| self.elite[place].makespan);
        match twin.or(worst.filter(|_| self.elite.len() >= self.population())) {
            Some(place) if plan.makespan <= self.elite[place].makespan => self.elite[place] = plan,
            Some(_) => {}
            None => self.elite.push(plan),
        }
    }

    /// One of the longest paths, from its start to the sink.
    fn trace_path(&mut self, shop: &Shop, rng: &mut Random) {
        let (heads, durations) = (&self.machines.sides[0], &self.machines.durations);
        self.path.clear();
        let mut node = Some(shop.sink as u32);
        while let Some(current) = node.map(|node| node as usize) {
            self.path.push(current as u32);
            let before = heads.neighbour[current];
            let by_machine = (heads.path[before as usize] + durations[before as usize]
                == heads.path[current])
                .then_some(before);
            let lags = shop
                .predecessors
                .of(current)
                .iter()
                .filter(|&&(earlier, lag)| heads.path[earlier as usize] + lag == heads.path[current]);
            node = None;
            for (count, candidate) in (1..).zip(by_machine.into_iter().chain(lags.map(|lag| lag.0))) {
                if count == 1 || rng.random_range(0..count) == 0 {
                    node = Some(candidate);
                }
            }
        }
        self.path.reverse();
    }

    /// The nodes that a move passes, from the nearest on.
    #[inline]
    fn passed(path: &[u32], Move { side, from, to }: Move) -> impl DoubleEndedIterator<Item = u32> + '_ {
        (1..from.abs_diff(to) + 1).map(move |step| path[if side == 0 { from + step } else { from - step }])
    }

    /// The longest path through the nodes that a move shifts; nothing if it might close a cycle.
    #[inline]
    fn estimate(&mut self, step: Move) -> Option<i64> {
        let (near, far) = (&self.machines.sides[step.side], &self.machines.sides[1 - step.side]);
        let (node, past, durations) =
            (self.path[step.from] as usize, self.path[step.to] as usize, &self.machines.durations);
        if step.from.abs_diff(step.to) > 1 && far.path[past] + durations[past] < far.path_by_lags[node] {
            return None;
        }
        let (before, after) = (near.neighbour[node] as usize, far.neighbour[past] as usize);
        let mut reach = near.path[before] + durations[before];
        self.scratch.clear();
        for other in Self::passed(&self.path, step) {
            reach = reach.max(near.path_by_lags[other as usize]) + durations[other as usize];
            self.scratch.push(reach);
        }
        let mut rest = far.path_by_lags[node].max(far.path[after] + durations[after]) + durations[node];
        let mut longest = reach.max(near.path_by_lags[node]) + rest;
        for (other, end) in Self::passed(&self.path, step).rev().zip(self.scratch.iter().rev()) {
            rest = rest.max(far.path_by_lags[other as usize]);
            longest = longest.max(end + rest);
            rest += durations[other as usize];
        }
        Some(longest)
    }

    /// The pairs that a move puts in order, as places in the table.
    #[inline]
    fn pairs(path: &[u32], step: Move, is_undone: bool) -> impl Iterator<Item = usize> + '_ {
        let (node, comes_last) = (path[step.from], (step.side == 0) != is_undone);
        Self::passed(path, step)
            .map(move |other| if comes_last { slot(other, node) } else { slot(node, other) })
    }

    /// The best move that is allowed or promises a record, or else any.
    fn choose(&mut self, record: i64, rng: &mut Random) -> Option<Move> {
        let (mut best, mut least, mut ties, mut any, mut count) = (None, i64::MAX, 0, None, 0);
        let mut first = 0;
        while first < self.path.len() {
            let follows = |place: &usize| {
                self.machines.sides[1].neighbour[self.path[place - 1] as usize] == self.path[*place]
            };
            let last = first + (first + 1..self.path.len()).take_while(follows).count();
            for reach in 1..=(last - first).min(MAX_REACH) {
                // A swap is the same move from either side, and one across the block from either end.
                let moves = [
                    (0, first, first + reach),
                    (0, last - reach, last),
                    (1, first + reach, first),
                    (1, last, last - reach),
                ];
                let is_new = [true, reach < last - first, reach > 1, reach > 1 && reach < last - first];
                for ((side, from, to), _) in moves.into_iter().zip(is_new).filter(|entry| entry.1) {
                    let step = Move { side, from, to };
                    let Some(estimate) = self.estimate(step) else { continue };
                    self.machines.work += 1 + reach as u64 / 2;
                    count += 1;
                    if estimate > least {
                        continue;
                    }
                    if estimate < record
                        || Self::pairs(&self.path, step, false)
                            .all(|slot| self.forbidden[slot] <= self.iteration)
                    {
                        ties = if estimate < least { 1 } else { ties + 1 };
                        least = estimate;
                        if ties == 1 || rng.random_range(0..ties) == 0 {
                            best = Some(step);
                        }
                    } else if best.is_none() && rng.random_range(0..count) == 0 {
                        any = Some(step);
                    }
                }
            }
            first = last + 1;
        }
        best.or(any)
    }
}

impl Improver for Tabu {
    fn adopt(&mut self, shop: &Shop, plan: &Plan) {
        if self.best.as_ref().is_none_or(|best| plan.makespan < best.makespan) {
            self.best = Some(plan.clone());
            self.keep(shop, plan.clone());
        }
    }

    fn step(&mut self, shop: &Shop, rng: &mut Random) -> u64 {
        match self.run.take() {
            None => self.start_run(shop, rng),
            Some((mut record, mut idle)) => {
                self.trace_path(shop, rng);
                self.iteration = self.iteration.wrapping_add(1);
                idle += 1;
                match self.choose(record.makespan, rng) {
                    Some(step) => {
                        let is_done =
                            self.machines.shift(shop, step.side, self.path[step.from], self.path[step.to]);
                        let until = self.iteration.wrapping_add(rng.random_range(TENURE));
                        Self::pairs(&self.path, step, is_done).for_each(|slot| self.forbidden[slot] = until);
                    }
                    None => idle = idle.saturating_add(1000),
                }
                if self.machines.makespan(shop) < record.makespan {
                    (record, idle) = (self.machines.plan(shop), 0);
                }
                if idle as usize > PATIENCE.min(20 * shop.len()) {
                    self.keep(shop, record);
                } else {
                    self.run = Some((record, idle));
                }
            }
        }
        if let Some((record, _)) = self
            .run
            .as_ref()
            .filter(|run| self.best.as_ref().is_none_or(|best| run.0.makespan < best.makespan))
        {
            self.best = Some(record.clone());
        }
        std::mem::take(&mut self.machines.work) + self.path.len() as u64
    }

    fn best(&self) -> Option<&Plan> {
        self.best.as_ref()
    }
}
