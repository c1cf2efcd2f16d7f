//! Removes every value that is in no matching of items to values.
//!
//! Item `a` points to item `b` if it could take the value that `b` is matched to. A set of items that is
//! closed under this, and can reach no free value, uses up its values: it is a Hall set.
//!
//! After Régin, "A filtering algorithm for constraints of difference in CSPs", 1994, with the explanations of
//! Downing, Feydy and Stuckey, "Explaining alldifferent", 2012.

use secateur_kernel::{
    Atom, Conflict, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because,
};

const NONE: u32 = u32::MAX;

pub struct DistinctDomains {
    items: Box<[View]>,
    /// Every value of any item, ascending. Elsewhere a value is a place in this list.
    values: Box<[i64]>,
    /// By item.
    matched: Vec<u32>,
    /// By value.
    owner: Vec<u32>,
    /// The values of all items, and where those of each item start.
    options: Vec<u32>,
    starts: Vec<usize>,
}

impl DistinctDomains {
    pub fn new(items: &[View], domains: &Domains) -> Self {
        let mut values: Vec<i64> = items.iter().flat_map(|&item| domains.values(item)).collect();
        values.sort_unstable();
        values.dedup();
        let (matched, owner) = (vec![NONE; items.len()], vec![NONE; values.len()]);
        Self {
            items: items.into(),
            values: values.into(),
            matched,
            owner,
            options: Vec::new(),
            starts: Vec::new(),
        }
    }

    fn options(&self, item: u32) -> &[u32] {
        &self.options[self.starts[item as usize]..self.starts[item as usize + 1]]
    }

    fn read(&mut self, domains: &Domains) {
        self.options.clear();
        self.starts.clear();
        let is_contiguous = self.values[self.values.len() - 1] - self.values[0] < self.values.len() as i64;
        for (&item, matched) in self.items.iter().zip(&mut self.matched) {
            self.starts.push(self.options.len());
            self.options.extend(domains.values(item).map(|value| match is_contiguous {
                true => (value - self.values[0]) as u32,
                false => self.values.partition_point(|&known| known < value) as u32,
            }));
            if *matched != NONE && !domains.contains(item, self.values[*matched as usize]) {
                self.owner[std::mem::replace(matched, NONE) as usize] = NONE;
            }
        }
        self.starts.push(self.options.len());
    }

    /// Breadth first from an item: a free value with the item that can take it, or else all items reached.
    fn explore(&self, first: u32, came_from: &mut [u32]) -> Result<(u32, u32), Vec<u32>> {
        came_from.fill(NONE);
        came_from[first as usize] = first;
        let (mut reached, mut next) = (vec![first], 0);
        while let Some(&item) = reached.get(next) {
            next += 1;
            for &value in self.options(item) {
                match self.owner[value as usize] {
                    NONE => return Ok((item, value)),
                    other if came_from[other as usize] == NONE => {
                        came_from[other as usize] = item;
                        reached.push(other);
                    }
                    _ => {}
                }
            }
        }
        Err(reached)
    }

    /// These items have no values but the ones that they are matched to.
    fn explain_closed(&self, members: &[u32], why: &mut Vec<Atom>) {
        let matched = members.iter().map(|&item| self.matched[item as usize]);
        let mut used: Vec<u32> = matched.filter(|&value| value != NONE).collect();
        used.sort_unstable();
        let (first, last) = (used[0], used[used.len() - 1]);
        for view in members.iter().map(|&item| self.items[item as usize]) {
            why.extend([
                view.at_least(self.values[first as usize]),
                view.at_most(self.values[last as usize]),
            ]);
            let unused = used.windows(2).flat_map(|pair| pair[0] + 1..pair[1]);
            why.extend(unused.map(|value| view.differs(self.values[value as usize])));
        }
    }

    fn complete_matching(&mut self, came_from: &mut [u32], domains: &mut Domains) -> Result<(), Conflict> {
        for first in 0..self.items.len() as u32 {
            if self.matched[first as usize] != NONE {
                continue;
            }
            let (mut item, mut value) = match self.explore(first, came_from) {
                Ok(end) => end,
                Err(crowded) => {
                    return Err(domains.fail(because(|_, why| self.explain_closed(&crowded, why))));
                }
            };
            while value != NONE {
                self.owner[value as usize] = item;
                value = std::mem::replace(&mut self.matched[item as usize], value);
                item = came_from[item as usize];
            }
        }
        Ok(())
    }

    /// By item: the root of its strongly connected component, or `NONE` if it can reach a free value.
    fn components(&self) -> Vec<u32> {
        let count = self.items.len();
        let (mut number, mut low) = (vec![NONE; count], vec![0; count]);
        let (mut component, mut escapes) = (vec![NONE; count], vec![false; count]);
        let (mut open, mut path, mut visited) = (Vec::new(), Vec::new(), 0);
        for root in 0..count {
            if number[root] == NONE {
                path.push((root, 0));
            }
            while let Some((item, next)) = path.pop() {
                if number[item] == NONE {
                    (number[item], low[item], visited) = (visited, visited, visited + 1);
                    open.push(item);
                }
                let mut unvisited = None;
                for (place, &value) in self.options(item as u32).iter().enumerate().skip(next) {
                    let other = self.owner[value as usize] as usize;
                    if other == NONE as usize {
                        escapes[item] = true;
                    } else if number[other] == NONE {
                        unvisited = Some([(item, place), (other, 0)]);
                        break;
                    } else {
                        escapes[item] |= escapes[other];
                        if component[other] == NONE {
                            low[item] = low[item].min(low[other]);
                        }
                    }
                }
                if let Some(steps) = unvisited {
                    path.extend(steps);
                } else if low[item] == number[item] {
                    while let Some(member) = open.pop_if(|member| number[*member] >= number[item]) {
                        (component[member], escapes[member]) = (item as u32, escapes[item]);
                    }
                }
            }
        }
        component.into_iter().zip(escapes).map(|(root, escapes)| if escapes { NONE } else { root }).collect()
    }
}

impl Propagator for DistinctDomains {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::DOMAIN);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        self.read(domains);
        domains.charge(self.options.len() / 8);
        let mut came_from = vec![NONE; self.items.len()];
        self.complete_matching(&mut came_from, domains)?;
        let component = self.components();
        let mut removals = Vec::new();
        for item in 0..self.items.len() as u32 {
            for &value in self.options(item) {
                let hall = component.get(self.owner[value as usize] as usize).copied().unwrap_or(NONE);
                if hall != NONE && hall != component[item as usize] {
                    removals.push((hall, item, value));
                }
            }
        }
        removals.sort_unstable();
        for group in removals.chunk_by(|a, b| a.0 == b.0) {
            let reason = domains.share(because(|_, why| {
                let members =
                    self.explore(group[0].0, &mut came_from).expect_err("a Hall set has no free value");
                self.explain_closed(&members, why);
            }));
            for &(_, item, value) in group {
                domains.remove(self.items[item as usize], self.values[value as usize], reason)?;
            }
        }
        Ok(Progress::Fixpoint)
    }
}
