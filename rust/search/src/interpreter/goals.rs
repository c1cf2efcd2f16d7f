//! What happens at a solution, and how its bound reaches the rest of the search.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use secateur_flat::Scale;
use secateur_kernel::{Atom, Var, View};
use secateur_model::{Checked, ModelError, Point, Sense, VarId, Violation};

use super::machine::Kind;
use super::program::Scope;
use super::{Phase, Worker};
use crate::{Found, value_in};
use crate::{Goal, Learning, Solution, SolveError, TraceEvent};

/// A place for one solution, which a goal replaces with each better one.
#[derive(Clone, Default)]
pub(crate) struct Slot {
    pub found: Option<Arc<Found>>,
    pub count: u64,
    /// What is minimised, and what the user sees of it.
    pub cost: Option<View>,
    pub objective: Option<View>,
    /// If the cost stands for an objective only roughly.
    pub rounding: Option<(Arc<Scale>, Sense)>,
}

impl Slot {
    /// What a better solution has to meet.
    pub fn bound(&self) -> Option<Atom> {
        let cost = self.cost?;
        let best = value_in(&self.found.as_ref()?.values, cost)?;
        let step = self.rounding.as_ref().map_or(1, |(scale, sense)| {
            scale.least_improvement(if *sense == Sense::Minimize { best } else { -best })
        });
        Some(cost.at_most(best - step))
    }
}

impl Worker {
    /// The goal's bound, if it is neither a fact nor imposed on this path.
    pub(super) fn missing_bound(&self, scope: Scope) -> Option<Atom> {
        self.slots[scope.goal as usize]
            .bound()
            .filter(|&bound| scope.is_bounded && !self.engine.domains.is_true(bound))
    }

    fn checked_solution(&mut self) -> Result<Solution, SolveError> {
        let value = |var| self.compiled.variable(VarId(var)).map_or(0, |view| self.engine.domains.lb(view));
        let values: Vec<i64> = (0..self.model.variables().len() as u32).map(value).collect();
        let leaf = self.reals.map(|reals| &self.engine.propagator(reals).point);
        let reals = self.compiled.real_values(&self.engine.domains, leaf.map_or(&[], |leaf| &leaf.columns));
        // A later term of the objective has no say until those before it are settled.
        let is_unbounded = leaf.is_some_and(|leaf| leaf.is_unbounded) && self.slots[0].rounding.is_some();
        let tolerance = self.compiled.tolerance.or(leaf.and_then(|leaf| leaf.tolerance));
        let checked = self.checker.check_point(Point { integers: &values, reals: &reals }, tolerance);
        let Checked { objective, is_exact } = checked.map_err(|violation| match violation {
            Violation::Broken(cause) => SolveError::Internal(format!("a solution failed its check: {cause}")),
            Violation::Limit(cause) => ModelError::Limit(cause).into(),
            Violation::Stopped => SolveError::Stopped,
        })?;
        let grown = self.dynamic.as_mut().map(|dynamic| dynamic.values(&self.engine, &values));
        Ok(Solution {
            dynamic_values: grown.transpose()?.unwrap_or_default(),
            values,
            reals,
            objective,
            tolerance: tolerance.filter(|_| !is_exact),
            is_unbounded,
            seconds: self.sharing.pool.seconds(),
            finder: self.record.finder,
        })
    }

    fn with_kernel_values(&self, solution: Solution) -> Arc<Found> {
        let domains = &self.engine.domains;
        let mut values: Vec<i64> = (0..domains.var_count()).map(|index| domains.lb(Var::at(index))).collect();
        if let (Some(reals), Some(objective)) = (self.reals, &self.compiled.reals.objective)
            && objective.cost.var != Var::ZERO
        {
            // Nothing keeps the search from giving a point a higher cost than it has.
            let cell = &mut values[objective.cost.var.index()];
            *cell = self.engine.propagator(reals).point.cell.min(*cell);
        }
        Arc::new(Found { solution: Arc::new(solution), values })
    }

    pub(super) fn accept_solution(&mut self, scope: Scope) -> Result<Phase, SolveError> {
        let solution = match self.checked_solution() {
            Err(SolveError::Stopped) => return Ok(Phase::Stopped),
            solution => solution?,
        };
        self.trace(|_| TraceEvent::Solution);
        while self.machine.top().kind == Kind::Completion {
            self.pop_frame(false);
        }
        if scope.goal == 0 && scope.is_listing {
            self.list(solution);
            return Ok(Phase::Advance);
        }
        let bound = self.keep(solution, scope.goal);
        let Some(bound) = bound else { return Ok(self.meet_goal(scope.goal)) };
        if self.traits.is_strict {
            self.engine.add_fact(bound);
        }
        Ok(match scope.mode() {
            Learning::Full if let Some(phase) = self.restart() => phase,
            mode if self.traits.is_strict && mode != Learning::Off => Phase::Propagate,
            _ => Phase::Advance,
        })
    }

    /// Returns what a better solution has to meet, unless any one was wanted.
    fn keep(&mut self, solution: Solution, goal: u32) -> Option<Atom> {
        self.clock.outside_work += (self.model.node_count() + self.engine.domains.var_count()) as u64 / 2;
        let found = self.with_kernel_values(solution);
        let slot = &mut self.slots[goal as usize];
        // Another worker's bound may not have been propagated yet.
        let is_better = slot.bound().is_none_or(|bound| self.engine.domains.is_true(bound));
        if is_better {
            slot.found = Some(found.clone());
            slot.count += 1;
            self.record.stats.solutions += 1;
        }
        let bound = slot.bound();
        if goal == 0 {
            self.sharing.pool.offer(&found, self.model.objective().map(|objective| objective.sense));
            self.sharing.has_news = true;
        }
        bound
    }

    /// For a search that drives the engine itself, and has fixed every variable. A fact then rules out all that is no
    /// better.
    pub fn offer_solution(&mut self) -> Result<(), SolveError> {
        let solution = self.checked_solution();
        let solution = self.rules.check().and(solution)?;
        let bound = self.keep(solution, 0);
        self.engine.add_fact(bound.unwrap_or(Atom::FALSE));
        Ok(())
    }

    /// Ends a goal that wanted any solution.
    fn meet_goal(&mut self, goal: u32) -> Phase {
        let nested =
            self.machine.frames.iter().rposition(|frame| frame.kind == Kind::Nested).filter(|_| goal > 0);
        while self.machine.frames.len() > nested.unwrap_or(0) + 1 {
            self.pop_frame(true);
        }
        self.machine.top().incompleteness_below = Default::default();
        if nested.is_some() { Phase::Advance } else { Phase::Finished }
    }

    fn list(&mut self, solution: Solution) {
        if self.traits.may_repeat {
            let own = &self.first_fail.order[..self.first_fail.own_count];
            let values = own.iter().map(|&var| self.engine.domains.lb(var));
            if !self.sharing.pool.lock().seen.insert(values.chain(solution.dynamic_values.concat()).collect())
            {
                return;
            }
        }
        self.slots[0].count += 1;
        self.sharing.pool.solutions.fetch_add(1, Ordering::Relaxed);
        if self.goal == Goal::Count && self.slots[0].count > 1 && !self.traits.may_repeat {
            return;
        }
        let found = self.with_kernel_values(solution);
        let mut contents = self.sharing.pool.lock();
        if self.goal == Goal::All {
            contents.news.push_back(found.solution.clone());
            self.sharing.has_news = true;
        }
        contents.best = Some(found.clone());
        self.slots[0].found = Some(found);
    }

    /// Atoms that keep two starts in the order that they have in a slot's solution.
    pub(super) fn order_in(&mut self, slot: Option<u32>, first: View, second: View, goal: u32) -> Vec<Atom> {
        let [a, b] = [first, second].map(|view| self.recorded(slot, view, goal).floor());
        let Some(found) = self.slot(slot, goal).found.clone() else { return Vec::new() };
        let guards = self.arrays.guards_between(&self.compiled, first.var, second.var);
        let held = guards.iter().filter(|guard| value_in(&found.values, guard.view()) == Some(1));
        let atoms: Vec<Atom> = held.map(|guard| guard.atom()).collect();
        let ([first_lb, second_lb], domains) =
            ([first, second].map(|view| self.engine.domains.lb(view)), &self.engine.domains);
        if !atoms.is_empty() || a == b || domains.ub(first) <= second_lb || domains.ub(second) <= first_lb {
            return atoms;
        }
        // Nothing in the model orders the two, so a time between them does.
        let ((early, first), (late, second)) =
            if a < b { ((a, first), (b, second)) } else { ((b, second), (a, first)) };
        let middle = early + (late - early) / 2;
        vec![first.at_most(middle), second.at_least(middle)]
    }
}
