//! `items[index] == result`. The index lies within the items.

use std::sync::Arc;

use secateur_kernel::{
    Atom, Conflict, Difference, Domains, Events, Lazy, Outcome, Past, Progress, Propagator, Subscriptions,
    TrailedInt, Var, View, because,
};

use super::equal::{equality_differences, equalize, separation};

/// Only a change of the result makes it look at all items. Otherwise it looks at those that changed, and at
/// the two that support the result's bounds.
pub struct Element {
    index: View,
    items: Arc<[View]>,
    result: View,
    /// Places. After backtracking some may be stale, which is harmless.
    changed: Vec<u32>,
    needs_scan: bool,
    supports: [usize; 2],
}

impl Element {
    pub fn new(index: View, items: Arc<[View]>, result: View) -> Self {
        Self { index, items, result, changed: Vec::new(), needs_scan: true, supports: [0; 2] }
    }

    /// Removes a place whose item cannot be the result, and returns whether it stays.
    #[inline]
    fn keeps(&self, place: i64, domains: &mut Domains) -> Result<bool, Conflict> {
        match separation(domains, self.items[place as usize], self.result) {
            Some(reason) => domains.remove(self.index, place, reason).map(|_| false),
            None => Ok(true),
        }
    }

    fn is_supported(&self, domains: &Domains) -> bool {
        let [low, high] = self.supports;
        self.supports.iter().all(|&place| domains.contains(self.index, place as i64))
            && domains.lb(self.items[low]) <= domains.lb(self.result)
            && domains.ub(self.items[high]) >= domains.ub(self.result)
    }

    /// Returns the least and the greatest value of the items that stay.
    fn scan(&mut self, domains: &mut Domains) -> Result<(i64, i64), Conflict> {
        let (mut least, mut greatest, mut next) = (i64::MAX, i64::MIN, 0);
        domains.charge(domains.size(self.index) as usize / 4);
        while let Some(place) = domains.next_value(self.index, next) {
            if self.keeps(place, domains)? {
                let (lb, ub) = domains.bounds(self.items[place as usize]);
                if lb < least {
                    (least, self.supports[0]) = (lb, place as usize);
                }
                if ub > greatest {
                    (greatest, self.supports[1]) = (ub, place as usize);
                }
            }
            next = place + 1;
        }
        Ok((least, greatest))
    }
}

impl Propagator for Element {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.index, Events::DOMAIN);
        for (place, &view) in self.items.iter().chain([&self.result]).enumerate() {
            subscriptions.on(view, Events::DOMAIN);
            subscriptions.notifying(place);
        }
    }

    #[inline]
    fn notify(&mut self, place: usize, domains: &mut Domains) -> bool {
        if place < self.items.len() && !domains.contains(self.index, place as i64) {
            return false;
        }
        self.needs_scan |= place == self.items.len() || self.changed.len() >= self.items.len();
        if !self.needs_scan {
            self.changed.push(place as u32);
        }
        true
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        while let Some(place) = self.changed.pop() {
            self.keeps(place.into(), domains)?;
        }
        let mut moved = false;
        if std::mem::take(&mut self.needs_scan) || !self.is_supported(domains) {
            let (least, greatest) = self.scan(domains)?;
            if !domains.is_fixed(self.index) {
                moved = domains.set_lb(self.result, least, Lazy(0))?
                    | domains.set_ub(self.result, greatest, Lazy(1))?;
            }
        }
        if let Some(place) = domains.value(self.index) {
            return equalize(domains, self.index.equals(place), self.items[place as usize], self.result);
        }
        Ok(if moved { Progress::Partial } else { Progress::Fixpoint })
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        let orient = |view: View| if code == 1 { -view } else { view };
        let floor = atom.value + orient(self.result).offset;
        for (place, item) in (0..).zip(self.items.iter().copied().map(orient)) {
            if past.root_lb(item) < floor {
                why.push(if past.lb(item) >= floor {
                    item.at_least(floor)
                } else {
                    self.index.differs(place)
                });
            }
        }
    }

    fn differences(&self, domains: &Domains, is_moving: &dyn Fn(Var) -> bool, found: &mut Vec<Difference>) {
        if let Some(place) = domains.value(self.index) {
            return equality_differences(
                self.index.equals(place),
                self.items[place as usize],
                self.result,
                found,
            );
        }
        for is_mirrored in [false, true] {
            let orient = |view: View| if is_mirrored { -view } else { view };
            if is_moving(orient(self.result).var) {
                let items = domains.values(self.index).map(|place| orient(self.items[place as usize]));
                let mut difference = Difference::above_one_of(items, orient(self.result), domains, is_moving);
                domains.describe(self.index, &mut difference.reason);
                found.push(difference);
            }
        }
    }
}

/// The same for constant items, with every value filtered. The result takes no other value.
pub struct Lookup {
    index: View,
    result: View,
    /// Value and place, sorted.
    entries: Box<[(i64, i64)]>,
    /// Runs of entries with one value. Those that are still possible come first.
    groups: Box<[(u32, u32)]>,
    possible: TrailedInt,
}

impl Lookup {
    pub fn new(index: View, mut entries: Vec<(i64, i64)>, result: View, domains: &mut Domains) -> Self {
        entries.sort_unstable();
        let mut end = 0;
        let runs = entries.chunk_by(|a, b| a.0 == b.0).map(|run| {
            end += run.len() as u32;
            (end - run.len() as u32, end)
        });
        let groups: Box<[_]> = runs.collect();
        let possible = domains.new_trailed_int(groups.len() as i64);
        Self { index, result, entries: entries.into(), groups, possible }
    }
}

impl Propagator for Lookup {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&[self.index, self.result], Events::DOMAIN);
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let Self { index, result, .. } = *self;
        let mut possible = domains.get(self.possible) as usize;
        let fixed = domains.value(index);
        domains.charge(possible / 16);
        for group in (0..possible).rev() {
            let run = &self.entries[self.groups[group].0 as usize..self.groups[group].1 as usize];
            let value = run[0].0;
            if let Some(chosen) = fixed {
                if run.binary_search(&(value, chosen)).is_ok() {
                    return domains.fix(result, value, [index.equals(chosen)]).map(|_| Progress::Entailed);
                }
                continue;
            }
            if !domains.contains(result, value) {
                for &(_, place) in run {
                    domains.remove(index, place, [result.differs(value)])?;
                }
            } else if run.iter().any(|&(_, place)| domains.contains(index, place)) {
                continue;
            } else {
                let reason = because(|_, why| why.extend(run.iter().map(|&(_, place)| index.differs(place))));
                domains.remove(result, value, reason)?;
            }
            possible -= 1;
            self.groups.swap(group, possible);
        }
        domains.put(self.possible, possible as i64);
        Ok(Progress::Fixpoint)
    }
}
