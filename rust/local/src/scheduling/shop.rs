//! Reads a schedule off the structure of a flat model, however the model was written.

use rustc_hash::FxHashMap;
use secateur_flat::{Precedence, Structure};
use secateur_kernel::{BoolLiteral, Domains, Var, View};

/// Lists of `(other, amount)`, one for each node.
#[derive(Default)]
pub(super) struct Lists {
    starts: Vec<u32>,
    entries: Vec<(u32, i64)>,
}

impl Lists {
    fn new(count: usize, triples: impl Iterator<Item = (usize, usize, i64)>) -> Self {
        let mut triples: Vec<_> = triples.collect();
        triples.sort_unstable();
        let starts =
            (0..=count).map(|node| triples.partition_point(|triple| triple.0 < node) as u32).collect();
        Self {
            starts,
            entries: triples.into_iter().map(|(_, other, amount)| (other as u32, amount)).collect(),
        }
    }

    #[inline]
    pub fn of(&self, node: usize) -> &[(u32, i64)] {
        &self.entries[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    pub fn total(&self) -> usize {
        self.entries.len()
    }
}

/// Nodes are times, numbered so that every lag leads to a later node. No lag is negative.
pub struct Shop {
    /// For all nodes but a last one that was added because the model has no makespan.
    pub times: Vec<View>,
    pub(super) releases: Vec<i64>,
    /// 0 for a node that uses no resource.
    pub durations: Vec<i64>,
    pub(super) predecessors: Lists,
    pub(super) successors: Lists,
    /// Resources and demands.
    pub(super) uses: Lists,
    pub(super) capacities: Vec<i64>,
    /// The node to be made early, and whether that is the model's objective.
    pub sink: usize,
    pub has_makespan: bool,
}

/// The nodes in an order that all arcs follow, unless they have a cycle.
fn topological_order(count: usize, arcs: &[(usize, usize, i64)]) -> Option<Vec<usize>> {
    let (successors, mut waiting) = (Lists::new(count, arcs.iter().copied()), vec![0; count]);
    arcs.iter().for_each(|arc| waiting[arc.1] += 1);
    let (mut order, mut next): (Vec<usize>, _) = ((0..count).filter(|&node| waiting[node] == 0).collect(), 0);
    while let Some(&node) = order.get(next) {
        next += 1;
        for &(later, _) in successors.of(node) {
            waiting[later as usize] -= 1;
            order.extend((waiting[later as usize] == 0).then_some(later as usize));
        }
    }
    (order.len() == count).then_some(order)
}

impl Shop {
    /// Nothing unless all tasks are certain, with fixed durations and demands, and the lags have no cycle.
    pub fn of(structure: &Structure, domains: &Domains, cost: Option<View>) -> Option<Self> {
        let (mut times, mut numbers) = (Vec::new(), FxHashMap::default());
        // A task's start may lie some way from its variable. Lags count from there.
        let starts =
            structure.resources.iter().flat_map(|resource| &resource.uses).map(|usage| usage.0.start);
        let starts: FxHashMap<Var, View> = starts.map(|start| (start.var, start)).collect();
        let time_of = |var: Var| starts.get(&var).copied().unwrap_or(var.into());
        let mut node = |var: Var| {
            *numbers.entry(var).or_insert_with(|| {
                times.push(time_of(var));
                times.len() - 1
            })
        };
        let (mut uses, mut lengths, mut capacities) = (Vec::new(), FxHashMap::default(), Vec::new());
        for resource in &structure.resources {
            if resource.transitions.is_some() {
                return None;
            }
            for &(task, demand) in resource.uses.iter().filter(|(task, _)| !domains.is_false(task.active)) {
                let (duration, demand) = (domains.value(task.duration)?, domains.value(demand)?);
                let is_plain = domains.is_true(task.active)
                    && task.start == time_of(task.start.var)
                    && !task.start.var.is_negated();
                let own = node(task.start.var);
                let has_one_length = *lengths.entry(own).or_insert(duration) == duration;
                if !is_plain || !has_one_length || demand > domains.ub(resource.capacity) {
                    return None;
                }
                uses.push((own, capacities.len(), demand));
            }
            capacities.push(domains.ub(resource.capacity));
        }
        let lags = structure.precedences.iter().filter(|lag| lag.guard == BoolLiteral::TRUE);
        let lags = lags.filter(|lag| !lag.after.var.is_negated() && lag.before.var != lag.after.var);
        let arc = |lag: &Precedence| {
            let [before, after] = [lag.before, lag.after].map(|side| side.offset - time_of(side.var).offset);
            let amount = before.checked_sub(after).filter(|&amount| amount >= 0)?;
            Some((node(lag.before.var), node(lag.after.var), amount))
        };
        let mut arcs: Vec<_> = lags.filter(|lag| !lag.before.var.is_negated()).filter_map(arc).collect();
        let makespan = cost
            .and_then(|cost| numbers.get(&cost.var).copied())
            .filter(|&end| arcs.iter().any(|arc| arc.1 == end));
        let total: i128 =
            lengths.values().chain(arcs.iter().map(|arc| &arc.2)).map(|&time| i128::from(time)).sum();
        if uses.len() < 2 || total >= 1 << 40 || times.iter().any(|&time| domains.lb(time).abs() >= 1 << 40) {
            return None;
        }

        let mut order = topological_order(times.len(), &arcs)?;
        let sink = makespan.unwrap_or(times.len());
        if makespan.is_none() {
            arcs.extend((0..sink).map(|node| (node, sink, lengths.get(&node).copied().unwrap_or(0))));
            order.push(sink);
        }
        let (count, mut places) = (order.len(), vec![0; order.len()]);
        order.iter().enumerate().for_each(|(place, &node)| places[node] = place);
        let arcs = || arcs.iter().map(|&(from, to, lag)| (places[from], places[to], lag));
        let uses = Lists::new(
            count,
            uses.into_iter().map(|(node, resource, demand)| (places[node], resource, demand)),
        );
        if (0..count).any(|node| uses.of(node).windows(2).any(|pair| pair[0].0 == pair[1].0)) {
            return None;
        }
        Some(Self {
            releases: order
                .iter()
                .map(|&node| times.get(node).map_or(-(1 << 40), |&time| domains.lb(time)))
                .collect(),
            durations: order.iter().map(|node| lengths.get(node).copied().unwrap_or(0)).collect(),
            times: order.iter().filter_map(|&node| times.get(node).copied()).collect(),
            predecessors: Lists::new(count, arcs().map(|(from, to, lag)| (to, from, lag))),
            successors: Lists::new(count, arcs()),
            uses,
            capacities,
            sink: places[sink],
            has_makespan: makespan.is_some(),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.durations.len()
    }

    /// Whether each task takes the whole of one resource.
    pub fn is_job_shop(&self) -> bool {
        (0..self.len()).all(|node| match *self.uses.of(node) {
            [] => true,
            [(resource, demand)] => 2 * demand > self.capacities[resource as usize],
            _ => false,
        })
    }

    /// For each node, the longest chain of lags from it to the sink.
    pub(super) fn tails(&self) -> Vec<i64> {
        let mut tails = vec![0; self.len()];
        for node in (0..self.len()).rev() {
            let chains = self.successors.of(node).iter().map(|&(later, lag)| lag + tails[later as usize]);
            tails[node] = chains.max().unwrap_or(0);
        }
        tails
    }

    /// The nodes by rising key, each held back until its predecessors have come.
    pub(super) fn order_by(&self, keys: &mut [i64], order: &mut Vec<u32>) {
        for node in 0..self.len() {
            keys[node] = self
                .predecessors
                .of(node)
                .iter()
                .fold(keys[node], |key, &(earlier, _)| key.max(keys[earlier as usize]));
        }
        sort_nodes(keys, order);
    }
}

/// By rising key, and then by number.
pub(super) fn sort_nodes(keys: &[i64], order: &mut Vec<u32>) {
    let (least, most) = keys.iter().fold((i64::MAX, i64::MIN), |(lo, hi), &key| (lo.min(key), hi.max(key)));
    order.clear();
    if most - least > 8 * keys.len() as i64 {
        order.extend(0..keys.len() as u32);
        return order.sort_by_key(|&node| keys[node as usize]);
    }
    let mut places = vec![0u32; (most - least) as usize + 2];
    keys.iter().for_each(|&key| places[(key - least) as usize + 1] += 1);
    (1..places.len()).for_each(|slot| places[slot] += places[slot - 1]);
    order.resize(keys.len(), 0);
    for (node, &key) in (0..).zip(keys) {
        let place = &mut places[(key - least) as usize];
        order[*place as usize] = node;
        *place += 1;
    }
}
