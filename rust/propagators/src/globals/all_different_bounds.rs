//! Hall intervals. Items are taken by rising upper bound and each gets the first free value from its
//! lower bound on. A run of taken values that ends at the current upper bound is a Hall interval.
//!
//! After López-Ortiz, Quimper, Tromp and van Beek, "A fast and simple algorithm for bounds consistency of the
//! alldifferent constraint", 2003.

use secateur_kernel::{
    Atom, Conflict, Domains, Events, Outcome, Priority, Progress, Propagator, Subscriptions, View, because,
};

/// A run of taken values, `start..free`, that begins at some item's lower bound.
#[derive(Clone, Copy, Default)]
struct Run {
    start: i64,
    free: i64,
    /// The run that absorbed it, or itself.
    parent: u32,
    next: u32,
}

/// Bounds as they were when the propagator started, each with its item, sorted.
type Order = Vec<(i64, u32)>;

pub struct DistinctBounds {
    items: Box<[View]>,
    /// The lower bounds of the items, and those of their negations.
    orders: [Order; 2],
    runs: Vec<Run>,
    /// By item.
    run_of: Vec<u32>,
    /// Disjoint and ascending.
    halls: Vec<(i64, i64)>,
}

/// Insertion sort, since the order changes little between calls; it gives up when that is not so.
#[inline]
pub fn resort<T: Copy>(order: &mut [(i64, T)]) {
    let mut moves = 0;
    for index in 1..order.len() {
        let (entry, mut place) = (order[index], index);
        while place > 0 && order[place - 1].0 > entry.0 {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = entry;
        moves += index - place;
        if moves > 16 * order.len() {
            return order.sort_by_key(|entry| entry.0);
        }
    }
}

impl DistinctBounds {
    pub fn new(items: &[View]) -> Self {
        let order: Order = (0..items.len() as u32).map(|item| (0, item)).collect();
        let (runs, run_of) = (vec![Run::default(); items.len() + 1], vec![0; items.len()]);
        Self { items: items.into(), orders: [order.clone(), order], runs, run_of, halls: Vec::new() }
    }

    #[inline]
    fn view(&self, side: usize, item: u32) -> View {
        let view = self.items[item as usize];
        if side == 1 { -view } else { view }
    }

    /// The first items by upper bound that lie within the interval.
    fn explain_interval(&self, side: usize, taken: usize, (lo, hi): (i64, i64), why: &mut Vec<Atom>) {
        for &(negated_ub, item) in self.orders[1 - side].iter().rev().take(taken) {
            if -negated_ub <= hi && self.runs[self.run_of[item as usize] as usize].start >= lo {
                why.extend([self.view(side, item).at_least(lo), self.view(side, item).at_most(hi)]);
            }
        }
    }

    /// Returns whether a bound went further than it was pushed.
    fn raise_lower_bounds(&mut self, side: usize, domains: &mut Domains) -> Result<bool, Conflict> {
        let (mut count, mut latest) = (0, i64::MIN);
        for &(lb, item) in &self.orders[side] {
            // Writing a run again costs less than a branch that cannot be predicted.
            count += usize::from(std::mem::replace(&mut latest, lb) != lb);
            self.runs[count - 1] = Run { start: lb, free: lb, parent: count as u32 - 1, next: count as u32 };
            self.run_of[item as usize] = count as u32 - 1;
        }
        self.runs[count].start = i64::MAX;
        self.halls.clear();
        let mut overshot = false;
        for taken in 0..self.items.len() {
            let (negated_ub, item) = self.orders[1 - side][self.items.len() - 1 - taken];
            let own = self.run_of[item as usize] as usize;
            let (lb, ub) = (self.runs[own].start, -negated_ub);
            if self.halls.last().is_some_and(|hall| lb <= hall.1) {
                let hall = self.halls[self.halls.partition_point(|hall| hall.1 < lb)];
                if hall.0 <= lb {
                    let view = self.view(side, item);
                    let reason = because(|_, why| {
                        why.push(view.at_least(hall.0));
                        self.explain_interval(side, taken, hall, why);
                    });
                    domains.set_lb(view, hall.1 + 1, reason)?;
                    overshot |= domains.lb(view) != hall.1 + 1;
                }
            }
            let mut root = own;
            while self.runs[root].parent as usize != root {
                let parent = self.runs[root].parent as usize;
                self.runs[root].parent = self.runs[parent].parent;
                root = parent;
            }
            let mut run = self.runs[root];
            run.free += 1;
            // Any item that would overflow a run lies within a Hall interval, and has failed above.
            while self.runs[run.next as usize].start == run.free {
                let absorbed = &mut self.runs[run.next as usize];
                absorbed.parent = root as u32;
                (run.free, run.next) = (absorbed.free, absorbed.next);
            }
            self.runs[root] = run;
            if run.free > ub {
                while self.halls.pop_if(|hall| hall.0 >= run.start).is_some() {}
                self.halls.push((run.start, ub));
            }
        }
        Ok(overshot)
    }

    fn filter(&mut self, domains: &mut Domains) -> Outcome {
        for (side, order) in self.orders.iter_mut().enumerate() {
            for (bound, item) in order.iter_mut() {
                let view = self.items[*item as usize];
                *bound = domains.lb(if side == 1 { -view } else { view });
            }
            resort(order);
        }
        let overshot = self.raise_lower_bounds(0, domains)? | self.raise_lower_bounds(1, domains)?;
        Ok(if overshot { Progress::Partial } else { Progress::Fixpoint })
    }
}

impl Propagator for DistinctBounds {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.items, Events::BOUNDS);
    }

    fn priority(&self) -> Priority {
        Priority::Superlinear
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        self.filter(domains)
    }
}
