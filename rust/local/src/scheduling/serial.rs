//! Starts tasks one after another, each as early as its lags and resources allow: the serial schedule
//! generation scheme of Kolisch, "Serial and parallel resource-constrained project scheduling methods revisited", 1996.

use super::Shop;

/// The longest span of time for which the free capacities are stored at each moment.
const MAX_MOMENTS: i64 = 1 << 15;

enum Capacities {
    /// All resources side by side in one word for each moment, each with a spare bit that shows a shortage.
    Packed { free: Vec<u64>, full: u64, spare_bits: u64, demands: Vec<u64>, used: usize },
    /// For each resource, the times at which its free capacity changes.
    Steps(Vec<Vec<(i64, i64)>>),
}

pub(super) struct Serial {
    capacities: Capacities,
    origin: i64,
    pub work: u64,
}

impl Serial {
    pub fn new(shop: &Shop) -> Self {
        let origin = shop.releases[..shop.times.len()].iter().copied().min().unwrap_or(0);
        let longest_lag = |node: usize| shop.successors.of(node).iter().map(|lag| lag.1).max().unwrap_or(0);
        let span: i64 = (0..shop.len()).map(|node| shop.durations[node] + longest_lag(node)).sum();
        let moments = span + shop.releases.iter().copied().max().unwrap_or(0) - origin + 1;
        let (mut shifts, mut width) = (Vec::new(), 0);
        for &capacity in &shop.capacities {
            shifts.push(width);
            width += 65 - capacity.leading_zeros();
        }
        let is_short = shop.durations.iter().sum::<i64>() <= 32 * shop.len() as i64;
        let capacities = if width <= 64 && moments <= MAX_MOMENTS && is_short {
            let spare_bits = shifts.iter().skip(1).chain([&width]).fold(0, |bits, end| bits | 1 << (end - 1));
            let full = shop
                .capacities
                .iter()
                .zip(&shifts)
                .fold(spare_bits, |word, (&capacity, shift)| word | (capacity as u64) << shift);
            let pack = |node| {
                shop.uses
                    .of(node)
                    .iter()
                    .map(|&(resource, demand)| (demand as u64) << shifts[resource as usize])
                    .sum()
            };
            Capacities::Packed {
                free: vec![full; moments as usize],
                full,
                spare_bits,
                demands: (0..shop.len()).map(pack).collect(),
                used: 0,
            }
        } else {
            Capacities::Steps(vec![Vec::new(); shop.capacities.len()])
        };
        Self { capacities, origin, work: 0 }
    }

    /// Fills in the starts. `BACKWARD`, the order is read from its end, time runs back from the end of the
    /// schedule, and each entry is how long before that its task ends.
    pub fn schedule<const BACKWARD: bool>(&mut self, shop: &Shop, order: &[u32], starts: &mut [i64]) {
        match &mut self.capacities {
            Capacities::Packed { free, full, used, .. } => free[..std::mem::take(used)].fill(*full),
            Capacities::Steps(resources) => {
                for (steps, &capacity) in resources.iter_mut().zip(&shop.capacities) {
                    steps.clear();
                    steps.push((i64::MIN, capacity));
                }
            }
        }
        let origin = if BACKWARD { 0 } else { self.origin };
        for place in 0..order.len() {
            let node = order[if BACKWARD { order.len() - 1 - place } else { place }] as usize;
            let duration = shop.durations[node];
            let earliest = if BACKWARD {
                let lags = shop.successors.of(node).iter();
                lags.fold(0, |time, &(later, lag)| {
                    time.max(starts[later as usize] + shop.durations[later as usize] + lag - duration)
                })
            } else {
                let lags = shop.predecessors.of(node).iter();
                lags.fold(shop.releases[node], |time, &(earlier, lag)| {
                    time.max(starts[earlier as usize] + lag)
                })
            };
            starts[node] =
                if duration == 0 { earliest } else { origin + self.book(shop, node, earliest - origin) };
        }
        self.work += (shop.predecessors.total() / 4 + 2 * order.len()) as u64;
    }

    /// Takes what a task needs at the first time at which it is free, and returns that.
    #[inline]
    fn book(&mut self, shop: &Shop, node: usize, earliest: i64) -> i64 {
        let duration = shop.durations[node];
        match &mut self.capacities {
            Capacities::Packed { free, spare_bits, demands, used, .. } => {
                let (demand, length, mut start) = (demands[node], duration as usize, earliest as usize);
                while let Some(shortage) = free[start..start + length]
                    .iter()
                    .rposition(|word| (word - demand) & *spare_bits != *spare_bits)
                {
                    start += shortage + 1;
                }
                free[start..start + length].iter_mut().for_each(|word| *word -= demand);
                *used = (*used).max(start + length);
                self.work += (start - earliest as usize) as u64 / 16;
                start as i64
            }
            Capacities::Steps(resources) => {
                let (uses, mut start, mut settled) = (shop.uses.of(node), earliest, 0);
                for &(resource, demand) in uses.iter().cycle() {
                    let (steps, before) = (&resources[resource as usize], start);
                    let mut place = steps.partition_point(|step| step.0 <= start) - 1;
                    while steps.get(place).is_some_and(|step| step.0 < start + duration) {
                        place += 1;
                        self.work += 1;
                        if steps[place - 1].1 < demand {
                            start = steps[place].0;
                        }
                    }
                    settled = if start == before { settled + 1 } else { 1 };
                    if settled == uses.len() {
                        break;
                    }
                }
                for &(resource, demand) in uses {
                    let steps = &mut resources[resource as usize];
                    let [first, end] = [start, start + duration].map(|time| {
                        let place = steps.partition_point(|step| step.0 < time);
                        if steps.get(place).is_none_or(|step| step.0 > time) {
                            steps.insert(place, (time, steps[place - 1].1));
                        }
                        place
                    });
                    steps[first..end].iter_mut().for_each(|step| step.1 -= demand);
                    self.work += 4;
                }
                start
            }
        }
    }
}
