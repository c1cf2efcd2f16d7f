use std::sync::Arc;

use secateur_base::Pacer;

use crate::activity::Activity;
use crate::analysis::Analysis;
use crate::clauses::{Clauses, PERMANENT};
use crate::differences::{Differences, Edge};
use crate::history::{Change, Origin, ROOT};
use crate::holes::Holes;
use crate::literals::Literal;
use crate::queue::PropagationQueue;
use crate::reason::Cause;
use crate::{
    Atom, BoolLiteral, Conflict, Domains, Guarded, Handle, Progress, Propagator, RealVar, Relation, ValueSet,
    Var, View, real,
};

/// Units of work between two looks at the clock.
const CLOCK_INTERVAL: i32 = 2048;
/// Changes in one propagation after which the engine first looks for a cycle.
const FIRST_CYCLE_CHECK: usize = 1 << 12;
/// Changes for each bound that moved, from which those of a long propagation are merged.
const CREEPING_LAPS: usize = 128;
/// Changes in one propagation after which they are merged more readily, to save memory.
const MANY_CHANGES: usize = 1 << 19;

/// Why propagation did not reach a fixpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Conflict,
    /// The engine's `Stop` is due. Propagating again goes on from where it ended.
    Stopped,
}

impl From<secateur_base::Stopped> for Halt {
    fn from(_: secateur_base::Stopped) -> Halt {
        Halt::Stopped
    }
}

impl From<Conflict> for Halt {
    fn from(_: Conflict) -> Halt {
        Halt::Conflict
    }
}

/// The size of what an engine holds at the root.
#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    pub open_variables: usize,
    pub propagators: usize,
    pub clauses: usize,
    pub differences: usize,
}

/// The lengths to which backtracking cuts the engine's own stacks.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    entailed: u32,
    propagators: u32,
    clauses: u32,
    edges: u32,
    vars: u32,
}

/// Domains, and everything that narrows them.
pub struct Engine {
    pub domains: Domains,
    pub stop: Pacer,
    /// The first levels, which hold assumptions and do not count towards a nogood's glue.
    pub assumption_levels: usize,
    /// Whether every atom of a learned clause becomes a candidate for `most_active_atom`.
    pub branches_on_learned_atoms: bool,
    pub(crate) queue: PropagationQueue,
    pub(crate) clauses: Clauses,
    pub(crate) differences: Differences,
    pub(crate) activity: Activity,
    pub(crate) analysis: Analysis,
    pub(crate) analyses: u64,
    pub(crate) must_reassert: bool,
    pub(crate) levels: Vec<Level>,
    /// The indices of the real variables, in increasing order.
    reals: Vec<usize>,
    /// How much of the trail the clauses and differences have seen.
    pub(crate) propagated: usize,
    /// Atoms that hold for good, but were found above the root.
    facts: Vec<Atom>,
    /// The level on which there was a conflict, until it is left.
    failed_level: Option<usize>,
    propagations: u64,
    /// The work until the next look at the clock, and all that was done before the last.
    clock: i32,
    past_work: u64,
}

impl Default for Engine {
    fn default() -> Self {
        Self {
            domains: Domains::new(),
            stop: Pacer::default(),
            assumption_levels: 0,
            branches_on_learned_atoms: true,
            queue: PropagationQueue::default(),
            clauses: Clauses::default(),
            differences: Differences::default(),
            activity: Activity::default(),
            analysis: Analysis::default(),
            analyses: 0,
            must_reassert: false,
            levels: Vec::new(),
            reals: Vec::new(),
            propagated: 0,
            facts: Vec::new(),
            failed_level: None,
            propagations: 0,
            clock: CLOCK_INTERVAL,
            past_work: 0,
        }
    }
}

/// Building. A contradiction is not reported here, but by the next `propagate`.
/// While learning, constraints are posted at the root only, since a learned clause would outlive any other.
impl Engine {
    pub fn new_var(&mut self, lo: i64, hi: i64) -> Var {
        self.domains.new_var(lo, hi)
    }

    /// A variable without the given inclusive ranges, which lie strictly between its bounds.
    pub fn new_var_with_gaps(&mut self, lo: i64, hi: i64, gaps: impl IntoIterator<Item = (i64, i64)>) -> Var {
        let var = self.new_var(lo, hi);
        gaps.into_iter().for_each(|(first, last)| self.domains.cut_gap(var, first, last));
        var
    }

    /// Takes constant time, however many gaps the set has.
    pub fn new_var_in(&mut self, values: Arc<ValueSet>) -> Var {
        let (lo, hi) = values.bounds();
        let var = self.new_var(lo, hi);
        self.domains.holes[var.index()] = Holes::listing(values);
        var
    }

    pub fn new_literal(&mut self) -> BoolLiteral {
        BoolLiteral(self.new_var(0, 1))
    }

    pub fn new_real(&mut self, lo: f64, hi: f64) -> RealVar {
        self.reals.push(self.domains.var_count());
        RealVar(self.new_var(real::rank(lo), real::rank(hi)))
    }

    /// The variables from the `first`-th on that a search has to fix. Reals only carry bounds.
    pub fn integer_vars(&self, first: usize) -> impl Iterator<Item = Var> + '_ {
        let indices = first..self.domains.var_count();
        indices.filter(|index| self.reals.binary_search(index).is_err()).map(Var::at)
    }

    fn assert_may_post(&self) {
        assert!(self.levels.is_empty() || !self.domains.learning, "while learning, posting is at the root");
    }

    pub fn post(&mut self, propagator: impl Propagator + 'static) {
        self.post_boxed(Atom::TRUE, Box::new(propagator));
    }

    /// Posts a propagator for good. Only at the root.
    pub fn post_with_handle<P: Propagator>(&mut self, propagator: P) -> Handle<P> {
        assert!(self.levels.is_empty(), "a handle must outlive every level");
        self.post(propagator);
        Handle(self.queue.propagators.len() as u32 - 1, std::marker::PhantomData)
    }

    pub fn propagator<P: Propagator>(&self, handle: Handle<P>) -> &P {
        let propagator: &dyn std::any::Any = &*self.queue.propagators[handle.0 as usize];
        propagator.downcast_ref().expect("the handle is this engine's")
    }

    /// Lets the caller change a propagator, which the next `propagate` then runs.
    pub fn rouse<P: Propagator>(&mut self, handle: Handle<P>) -> (&mut P, &mut Domains) {
        self.queue.enqueue(handle.0);
        let propagator: &mut dyn std::any::Any = &mut *self.queue.propagators[handle.0 as usize];
        (propagator.downcast_mut().expect("the handle is this engine's"), &mut self.domains)
    }

    /// Posts a propagator that works once `guard` is true.
    pub fn post_if(&mut self, guard: Atom, propagator: impl Propagator + 'static) {
        self.post_boxed(guard, Box::new(propagator));
    }

    pub fn post_boxed(&mut self, guard: Atom, mut inner: Box<dyn Propagator>) {
        match self.domains.truth(guard) {
            Some(false) => return,
            Some(true) => {}
            None => inner = Box::new(Guarded { guard, inner }),
        }
        self.assert_may_post();
        self.queue.add(inner, &self.domains);
    }

    /// At least one of the atoms holds.
    pub fn add_clause(&mut self, atoms: &[Atom]) {
        if atoms.iter().any(|&atom| self.domains.is_true(atom)) {
            return;
        }
        self.assert_may_post();
        let mut open: Vec<Atom> =
            atoms.iter().copied().filter(|&atom| !self.domains.is_false(atom)).collect();
        open.sort_unstable();
        open.dedup();
        if open.iter().any(|&atom| open.binary_search(&!atom).is_ok()) {
            return;
        }
        if open.len() < 2 {
            return self.impose(open.pop().unwrap_or(Atom::FALSE), Cause::Fact);
        }
        let literals: Vec<Literal> =
            open.into_iter().map(|atom| self.clauses.literals.intern(atom)).collect();
        let clause = self.clauses.add(&literals, PERMANENT, 0);
        if self.level() > 0 {
            self.clauses.local.push(clause);
        }
    }

    /// `guard` implies `before <= after`.
    pub fn add_difference(&mut self, mut guard: BoolLiteral, before: View, after: View) {
        let weight = before.offset - after.offset;
        if self.domains.holds(!guard) || self.domains.ub(before) <= self.domains.lb(after) {
            return;
        }
        let consequence = match (self.domains.value(before), self.domains.value(after)) {
            _ if before.var == after.var => Some(Atom::from(weight <= 0)),
            (Some(value), _) => Some(after.at_least(value)),
            (_, Some(value)) => Some(before.at_most(value)),
            _ => None,
        };
        if let Some(atom) = consequence {
            return self.add_clause(&[!guard.atom(), atom]);
        }
        self.assert_may_post();
        if self.domains.holds(guard) {
            guard = BoolLiteral::TRUE;
        }
        self.differences.add(before.var, Edge { target: after.var, guard, weight }, !self.levels.is_empty());
    }

    /// The view takes no value in `lo..=hi`.
    pub fn exclude(&mut self, view: View, lo: i64, hi: i64) {
        let (lb, ub) = self.domains.bounds(view);
        if lo <= lb || hi >= ub || (self.level() > 0 && hi - lo > 64) {
            return self.add_clause(&[view.at_most(lo - 1), view.at_least(hi + 1)]);
        }
        if hi - lo <= 64 {
            return (lo..=hi).for_each(|value| self.add_clause(&[view.differs(value)]));
        }
        // Clauses are told of the values that they name. The two ends wake the propagators.
        let ends = [view.differs(lo), view.differs(hi)];
        let var = ends[0].var;
        let (first, last) = (ends[0].value.min(ends[1].value), ends[0].value.max(ends[1].value));
        let named = self
            .clauses
            .literals
            .triggers(var)
            .iter()
            .map(|trigger| self.clauses.literals.atom(trigger.literal));
        let named =
            named.filter(|atom| atom.relation == Relation::NotEqual && (first..=last).contains(&atom.value));
        for atom in named.chain(ends) {
            self.domains.trail.push(Change { atom, old: atom.value });
            if self.domains.learning {
                self.domains.origins.push(Origin { cause: Cause::Fact, level: 0, previous: ROOT });
            }
        }
        self.domains.cut_gap(var, first, last);
    }

    /// Makes an atom true on this and on every other level, such as a bound on the objective.
    pub fn add_fact(&mut self, atom: Atom) {
        let is_weaker = |known: &Atom| {
            atom.relation == Relation::AtLeast
                && *known == Atom { value: known.value, ..atom }
                && known.value <= atom.value
        };
        self.facts.retain(|known| !is_weaker(known));
        self.facts.push(atom);
        self.must_reassert = true;
    }

    /// Makes an atom true on the current level, with no reason: a decision or an assumption.
    /// The atom must not be false while learning, since there would be nothing to learn from.
    #[inline]
    pub fn assume(&mut self, atom: Atom) {
        debug_assert!(!self.domains.learning || self.level() == 0 || !self.domains.is_false(atom));
        self.impose(atom, Cause::Decision);
    }

    /// Makes an atom true on the current level, for a reason.
    #[inline]
    pub fn impose(&mut self, atom: Atom, reason: impl crate::Reason) {
        if self.failed_level.is_none() && self.domains.set(atom, reason).is_err() {
            self.failed_level = Some(self.level());
        }
    }
}

/// Searching.
impl Engine {
    #[inline]
    pub fn level(&self) -> usize {
        self.levels.len()
    }

    /// Whether there was a conflict at the root.
    pub fn is_infeasible(&self) -> bool {
        self.failed_level == Some(0)
    }

    /// Whether there was a conflict on the current level.
    #[inline]
    pub fn has_failed(&self) -> bool {
        self.failed_level.is_some()
    }

    /// Stops waking propagators for what is settled. Only at the root, after propagation.
    pub fn drop_idle_subscriptions(&mut self) {
        assert!(self.levels.is_empty() && self.queue.is_idle(), "the root is at its fixpoint");
        self.queue.resubscribe(&self.domains);
    }

    /// Gives wide domains with few values a quicker form. Only at the root.
    pub fn compact_domains(&mut self) {
        assert!(self.levels.is_empty(), "domains are compacted at the root");
        for index in 0..self.domains.holes.0.len() {
            let (lb, ub) = self.domains.bounds(Var::at(index));
            self.domains.holes[index].list_values(lb, ub);
        }
    }

    /// Switches the recording of reasons. Only at the root.
    pub fn set_learning(&mut self, learning: bool) {
        assert!(self.levels.is_empty(), "learning is switched at the root");
        self.domains.learning = learning;
        let root = Origin { cause: Cause::Fact, level: 0, previous: ROOT };
        self.domains.origins.resize(if learning { self.domains.trail.len() } else { 0 }, root);
    }

    /// Starts a level. Propagation must have reached its fixpoint.
    #[inline]
    pub fn push_level(&mut self) {
        debug_assert!(self.failed_level.is_none() && self.queue.is_idle() && !self.differences.has_fresh());
        debug_assert!(self.propagated == self.domains.trail.len());
        self.domains.push_level();
        self.levels.push(Level {
            entailed: self.queue.entailed.len() as u32,
            propagators: self.queue.propagators.len() as u32,
            clauses: self.clauses.local.len() as u32,
            edges: self.differences.local.len() as u32,
            vars: self.domains.var_count() as u32,
        });
    }

    /// Starts a level with a decision.
    #[inline]
    pub fn decide(&mut self, atom: Atom) {
        self.push_level();
        self.assume(atom);
    }

    /// Undoes everything above the given level. Facts and learned clauses may then narrow that level
    /// further, so call `propagate` before going on.
    pub fn backtrack(&mut self, level: usize) {
        let Some(&mark) = self.levels.get(level) else { return };
        self.levels.truncate(level);
        let (vars, clauses) = (mark.vars as usize, mark.clauses as usize);
        if vars < self.domains.var_count() || clauses < self.clauses.local.len() {
            self.clauses.truncate(clauses, vars);
            self.facts.retain(|fact| fact.var.index() < vars);
            self.reals.truncate(self.reals.partition_point(|&index| index < vars));
        }
        self.domains.backtrack(level);
        self.queue.backtrack(mark.entailed as usize, mark.propagators as usize);
        self.differences.backtrack(mark.edges as usize);
        self.activity.backtrack(level);
        self.propagated = self.domains.trail.len();
        self.queue.woken = self.propagated;
        self.failed_level = None;
        self.must_reassert = !self.facts.is_empty() || self.clauses.has_late();
    }

    /// Narrows the domains until nothing changes any more.
    #[inline]
    pub fn propagate(&mut self) -> Result<(), Halt> {
        if self.failed_level.is_some() {
            return Err(Halt::Conflict);
        }
        let outcome = self.run();
        match outcome {
            Err(Halt::Conflict) => self.failed_level = Some(self.level()),
            Ok(()) if self.levels.is_empty() => self.forget_root_changes(),
            _ => {}
        }
        outcome
    }

    fn forget_root_changes(&mut self) {
        self.domains.trail.clear();
        self.domains.origins.clear();
        self.queue.entailed.clear();
        (self.propagated, self.queue.woken) = (0, 0);
    }

    fn reassert(&mut self) -> Result<(), Conflict> {
        self.must_reassert = false;
        if self.levels.is_empty() {
            self.facts.drain(..).try_for_each(|fact| self.domains.set(fact, Cause::Fact).map(drop))?;
        }
        self.facts.iter().try_for_each(|&fact| self.domains.set(fact, Cause::Fact).map(drop))?;
        self.clauses.assert_late(&mut self.domains)
    }

    fn run(&mut self) -> Result<(), Halt> {
        let start = self.propagated;
        let mut next_cycle_check = start + FIRST_CYCLE_CHECK;
        if self.clauses.wants_reduction() {
            self.clauses.reduce(&mut self.domains, self.analyses as u32, &self.activity.is_pinned);
        }
        if self.must_reassert {
            self.reassert()?;
        }
        if self.differences.has_fresh() {
            self.differences.run_fresh(&mut self.domains)?;
        }
        let has_direct_work = !self.clauses.is_empty() || !self.differences.is_empty();
        loop {
            if self.clock <= 0 {
                self.past_work += (CLOCK_INTERVAL - self.clock) as u64;
                self.clock = CLOCK_INTERVAL;
                if self.stop.is_due() {
                    return Err(Halt::Stopped);
                }
                if self.domains.trail.len() >= next_cycle_check {
                    self.refute_cycle(start)?;
                    self.shorten_trail(start);
                    next_cycle_check =
                        self.domains.trail.len() + (self.domains.trail.len() - start).max(FIRST_CYCLE_CHECK);
                }
            }
            while has_direct_work
                && self.clock > 0
                && let Some(&change) = self.domains.trail.get(self.propagated)
            {
                self.propagated += 1;
                self.clock -= 2;
                self.clauses.on_change(change, &mut self.domains)?;
                let Atom { var, relation, value } = change.atom;
                if relation == Relation::AtLeast && self.domains.lb(var) == value {
                    self.clock -= self.differences.outgoing(var).len() as i32 / 8;
                    self.differences.on_bound(var, &mut self.domains)?;
                }
            }
            if !has_direct_work {
                self.propagated = self.domains.trail.len();
            } else if self.clock <= 0 {
                continue;
            }
            self.clock -= self.queue.wake(&mut self.domains);
            if self.queue.woken < self.domains.trail.len() {
                continue;
            }
            let Some((id, weight)) = self.queue.pop() else { return Ok(()) };
            self.clock -= i32::from(weight);
            self.run_propagator(id)?;
        }
    }

    #[inline]
    fn run_propagator(&mut self, id: u32) -> Result<(), Conflict> {
        self.propagations += 1;
        self.domains.running = id;
        let outcome = self.queue.propagators[id as usize].propagate(&mut self.domains);
        self.clock -= std::mem::take(&mut self.domains.charged);
        match outcome {
            Ok(Progress::Partial) => self.queue.release(id),
            Ok(Progress::Fixpoint) => self.queue.release_at_fixpoint(id, &mut self.domains),
            Ok(Progress::Entailed) => self.queue.retire(id),
            Ok(Progress::Unfinished) => {
                self.queue.release(id);
                self.queue.enqueue(id);
            }
            Err(conflict) => {
                self.queue.record_failure(id);
                return Err(conflict);
            }
        }
        Ok(())
    }

    /// Merges the changes of a long propagation, unless most are on different bounds anyway.
    /// Explaining each step of a creeping bound would take time in the square of their number.
    fn shorten_trail(&mut self, start: usize) {
        let changes = &self.domains.trail[start..];
        let is_latest =
            |atom: Atom| atom.relation != Relation::AtLeast || self.domains.lb(atom.var) == atom.value;
        let moved = changes.iter().filter(|change| is_latest(change.atom)).count();
        let laps = if changes.len() > MANY_CHANGES { 4 } else { CREEPING_LAPS };
        if changes.len() > laps * moved {
            self.domains.merge_recent_bounds(start);
            self.propagated = start;
            self.queue.woken = self.queue.woken.min(start);
        }
    }
}

/// What heuristics and statistics ask.
impl Engine {
    /// Makes an atom a candidate for `most_active_atom`, with an initial activity.
    pub fn add_branching_atom(&mut self, atom: Atom, activity: f64) {
        let pair = self.clauses.literals.intern(atom).pair();
        self.activity.insert(pair);
        self.activity.is_pinned[pair] = true;
        self.activity.bump(pair, activity);
    }

    /// Of the undecided candidates, the one most involved in recent conflicts, with its activity.
    pub fn most_active_atom(&mut self) -> Option<(Atom, f64)> {
        let atom = |pair| self.clauses.literals.atom(Literal::of_pair(pair));
        let pair = self.activity.best(self.levels.len(), |pair| self.domains.truth(atom(pair)).is_none())?;
        Some((atom(pair), self.activity.score(pair)))
    }

    /// How many learned clauses are kept at first. The number grows from there.
    pub fn set_learned_clause_capacity(&mut self, capacity: usize) {
        self.clauses.first_capacity = Some(capacity);
    }

    /// The factor by which earlier conflicts lose weight with each new one.
    pub fn set_activity_decay(&mut self, decay: f64) {
        self.activity.decay = decay;
    }

    /// The number of propagators and differences on a variable, and that number plus their failures.
    pub fn degree(&self, var: Var) -> (u64, u64) {
        let edges = (self.differences.outgoing(var).len() + self.differences.outgoing(-var).len()) as u64;
        let active = self.queue.active_on(var);
        active.fold((edges, edges), |(plain, weighted), (_, failures)| {
            (plain + 1, weighted + 1 + u64::from(failures))
        })
    }

    /// A measure of the work so far that is the same in every run. A unit takes some tens of nanoseconds.
    #[inline]
    pub fn work(&self) -> u64 {
        self.past_work
            + (CLOCK_INTERVAL - self.clock) as u64
            + self.clauses.visits / 2
            + self.analysis.steps * 4
            + self.domains.explaining.get()
    }

    /// Roughly how many pieces of memory it holds.
    pub fn size(&self) -> usize {
        self.domains.var_count() + self.queue.propagators.len() + self.clauses.literals.pair_count()
    }

    pub fn census(&self) -> Census {
        let vars = (0..self.domains.var_count()).map(Var::at);
        Census {
            open_variables: vars.clone().filter(|&var| !self.domains.is_fixed(var)).count(),
            propagators: self.queue.active_count(),
            clauses: self.clauses.permanent_count,
            differences: vars
                .map(|var| self.differences.outgoing(var).len() + self.differences.outgoing(-var).len())
                .sum::<usize>()
                / 2,
        }
    }

    pub fn propagations(&self) -> u64 {
        self.propagations
    }
}
