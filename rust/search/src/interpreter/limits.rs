//! Limits: which alternatives may be entered, and what has been spent.

use std::sync::Arc;

use super::Worker;
use super::machine::{Kind, NONE};
use crate::{Budget, Counter, Limit, Measure, Number, Truncation, Window};

/// One arrival at a limit.
#[derive(Clone)]
pub(crate) struct Activation {
    limit: Arc<Limit>,
    pub parent: u32,
    goal: u32,
    max: f64,
    window: [f64; 2],
    /// How many frames a budget leaves when it runs out.
    floor: usize,
    /// Along the path.
    pub depth: u32,
    pub sum: f64,
    pub spent: Spent,
    /// By depth: the deepest tip below the choice point there, for local windows.
    tips: Vec<u32>,
}

/// What backtracking does not refund.
#[derive(Clone, Copy)]
pub(crate) struct Spent {
    /// Of nodes, backtracks or leaves; for the other counters, their reading on arrival.
    amount: f64,
    deepest_tip: Option<u32>,
}

pub(super) enum Verdict {
    Enter,
    Skip(Truncation),
    /// All but this many frames are abandoned.
    Unwind(Truncation, usize),
}

impl Activation {
    fn is_in_window(&mut self, window: &Window) -> bool {
        let depth = self.depth + 1;
        let mut deepest = self.spent.deepest_tip;
        if window.is_local {
            deepest = self.tips.iter().skip(depth as usize).copied().max().filter(|&tip| tip > 0);
            self.tips.truncate(depth as usize);
            self.tips.resize(depth as usize, 0);
            self.tips.push(deepest.unwrap_or(0));
        }
        let [first, last] = self
            .window
            .map(|end| if end < 0.0 { deepest.map_or(f64::INFINITY, f64::from) + end } else { end });
        first <= depth.into() && f64::from(depth) <= last
    }

    /// What an alternative adds to the sum, or nothing if it is refused.
    fn cost(&mut self, rank: u32, distance: f64) -> Result<f64, Truncation> {
        let limit = self.limit.clone();
        let (Limit::Node { measure, window, .. } | Limit::Path { measure, window, .. }) = &*limit else {
            return Ok(0.0);
        };
        if !self.is_in_window(window) {
            return Ok(0.0);
        }
        let amount = if *measure == Measure::Rank { rank.into() } else { distance };
        let Limit::Path { weights, .. } = &*limit else {
            return if amount <= self.max { Ok(0.0) } else { Err(Truncation::NodeLimit) };
        };
        let weight = weights.get(self.depth as usize).or(weights.last()).copied().unwrap_or(1.0);
        let cost = if weight == 0.0 { 0.0 } else { weight * amount };
        if self.sum + cost <= self.max { Ok(cost) } else { Err(Truncation::PathLimit) }
    }

    fn note_tip(&mut self) {
        self.spent.deepest_tip = self.spent.deepest_tip.max(Some(self.depth));
        if let Some(tip) = self.tips.get_mut(self.depth as usize) {
            *tip = self.depth.max(*tip);
        }
    }

    fn counter(&self) -> Option<Counter> {
        match &*self.limit {
            Limit::Budget(budget) => Some(budget.counter),
            _ => None,
        }
    }
}

impl Worker {
    fn reading(&self, counter: Counter, goal: u32) -> f64 {
        match counter {
            Counter::Conflicts => self.record.stats.failures as f64,
            Counter::Solutions => self.slots[goal as usize].count as f64,
            Counter::Seconds => self.sharing.pool.seconds(),
            Counter::Work => self.work() as f64,
            _ => 0.0,
        }
    }

    pub(super) fn enter_limit(&mut self, limit: &Arc<Limit>, goal: u32) {
        let (mut window, mut amount, mut floor) = ([1.0, f64::INFINITY], 0.0, self.machine.frames.len());
        let max = match &**limit {
            Limit::Node { max, window: ends, .. } | Limit::Path { max, window: ends, .. } => {
                window = [&ends.first, &ends.last].map(|end| self.value(end, goal).float());
                self.value(max, goal)
            }
            Limit::Budget(Budget { counter, max, is_global }) => {
                amount = self.reading(*counter, goal);
                if *is_global {
                    floor = 1 + self
                        .machine
                        .frames
                        .iter()
                        .rposition(|frame| !frame.kind.has_level())
                        .unwrap_or(0);
                }
                if *counter == Counter::Until { Number::Int(0) } else { self.value(max, goal) }
            }
        };
        let max = max.float();
        if max.is_nan() || max < 0.0 {
            self.fault(format!("a limit must be at least 0, but one is {max}"));
        }
        let parent =
            std::mem::replace(&mut self.machine.position.activation, self.machine.activations.len() as u32);
        let (spent, tips) = (Spent { amount, deepest_tip: None }, Vec::new());
        let activation = Activation {
            limit: limit.clone(),
            parent,
            goal,
            max,
            window,
            floor,
            depth: 0,
            sum: 0.0,
            spent,
            tips,
        };
        self.machine.activations.push(activation);
    }

    pub(super) fn leave_limit(&mut self) {
        let activation = &mut self.machine.activations[self.machine.position.activation as usize];
        activation.note_tip();
        if activation.counter() == Some(Counter::Leaves) {
            activation.spent.amount += 1.0;
        }
        self.machine.position.activation = activation.parent;
    }

    fn for_each_activation(&mut self, mut visit: impl FnMut(&mut Self, u32)) {
        let mut next = self.machine.position.activation;
        while next != NONE {
            visit(self, next);
            next = self.machine.activations[next as usize].parent;
        }
    }

    /// Notes a failure as a tip of each enclosing limit.
    #[inline]
    pub(super) fn note_tip(&mut self) {
        self.for_each_activation(|this, index| this.machine.activations[index as usize].note_tip());
    }

    /// Forgets the tips below an earlier choice point at the same depth.
    pub(super) fn arrive(&mut self) {
        self.for_each_activation(|this, index| {
            let activation = &mut this.machine.activations[index as usize];
            let depth = activation.depth as usize;
            if let Some(deepest) = activation.tips.iter().skip(depth).copied().max() {
                activation.tips.truncate(depth + 1);
                activation.tips[depth] = deepest;
            }
        });
    }

    /// Tests an alternative against every enclosing limit and, if it may be entered, charges it.
    pub(super) fn admit(&mut self, rank: u32, distance: f64, is_backtrack: bool) -> Verdict {
        let mut refusal = None;
        self.for_each_activation(|this, index| {
            refusal = refusal.or(this.machine.activations[index as usize].cost(rank, distance).err());
        });
        if let Some(cut) = refusal {
            return Verdict::Skip(cut);
        }
        if let Some((cut, floor)) = self.spent_budget(is_backtrack) {
            return Verdict::Unwind(cut, floor);
        }
        self.for_each_activation(|this, index| {
            let activation = &mut this.machine.activations[index as usize];
            match activation.counter() {
                Some(Counter::Nodes) => activation.spent.amount += 1.0,
                Some(Counter::Backtracks) if is_backtrack => activation.spent.amount += 1.0,
                Some(_) => {}
                None => {
                    let cost = activation.cost(rank, distance).unwrap_or(0.0);
                    this.machine.extend_path(index, cost);
                }
            }
        });
        Verdict::Enter
    }

    /// The most drastic budget that leaves no room for another node.
    pub(super) fn spent_budget(&mut self, is_backtrack: bool) -> Option<(Truncation, usize)> {
        let mut verdict: Option<(Truncation, usize)> = None;
        self.for_each_activation(|this, index| {
            let activation = &this.machine.activations[index as usize];
            let Activation { max, floor, goal, spent: Spent { amount, .. }, .. } = *activation;
            let Some(counter) = activation.counter() else { return };
            let is_spent = match counter {
                Counter::Nodes | Counter::Leaves => amount + 1.0 > max,
                Counter::Backtracks => amount + f64::from(is_backtrack) > max,
                Counter::Conflicts => this.reading(counter, goal) - amount >= max.max(1.0),
                Counter::Until => match &*activation.limit.clone() {
                    Limit::Budget(budget) => this.value(&budget.max, goal).is_true(),
                    _ => false,
                },
                _ => this.reading(counter, goal) - amount >= max,
            };
            if is_spent && verdict.is_none_or(|(_, least)| floor < least) {
                verdict = Some((Truncation::Budget(counter), floor));
            }
        });
        verdict
    }

    /// Until the solver's deadline, or the end of an enclosing budget of seconds.
    pub(super) fn seconds_left(&mut self) -> f64 {
        let mut left = self.engine.stop.seconds_left();
        self.for_each_activation(|this, index| {
            let activation = &this.machine.activations[index as usize];
            if activation.counter() == Some(Counter::Seconds) {
                left = left.min(activation.spent.amount + activation.max - this.sharing.pool.seconds());
            }
        });
        left.max(0.0)
    }

    /// A backjump must not leave a limit and come back to it with a fresh budget.
    pub(super) fn can_jump_over(&self, frame: usize) -> bool {
        let (frames, activation) = (&self.machine.frames, self.machine.position.activation);
        let frame = &frames[frame];
        frame.mode == crate::Learning::Full
            && frame.kind.has_level()
            && frame.kind != Kind::Assumption
            && frame.position.activation == activation
    }
}
