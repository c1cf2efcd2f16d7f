//! The state that backtracking restores, and the narrowing operations that propagators call.

use crate::dive::RootCopy;
use crate::history::{Change, Origin, ROOT};
use crate::holes::{HoleTable, Holes};
use crate::reason::Cause;
use crate::{Atom, BoolLiteral, Conflict, Reason, Relation, Var, View};

/// An integer that is restored on backtracking; a *cell* for short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrailedInt(u32);

impl TrailedInt {
    /// A later cell of the same call to `Domains::new_trailed_ints`.
    #[inline]
    pub fn at(self, index: usize) -> TrailedInt {
        TrailedInt(self.0 + index as u32)
    }
}

/// The lengths to which backtracking cuts the stacks.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub trail: u32,
    reasons: u32,
    pub cell_trail: u32,
    cells: u32,
    vars: u32,
}

pub struct Domains {
    /// By signed variable.
    pub(crate) lower: Vec<i64>,
    /// By signed variable: the lower bound at the root, or at creation.
    pub(crate) initial: Vec<i64>,
    pub(crate) holes: HoleTable,
    /// The holes that reopened variables had before.
    pub(crate) former_holes: Vec<Holes>,
    pub(crate) cells: Vec<i64>,
    pub(crate) cell_trail: Vec<(TrailedInt, i64)>,
    /// Doubles as the queue of events. Changes at the root are dropped once they are propagated.
    pub(crate) trail: Vec<Change>,
    pub(crate) levels: Vec<Level>,
    /// During a dive.
    pub(crate) root_copy: Option<Box<RootCopy>>,

    pub(crate) learning: bool,
    /// Parallel to the trail while learning.
    pub(crate) origins: Vec<Origin>,
    /// By signed variable: the place of its latest bound change, while learning. Like `saved`, it is filled only
    /// once a level is learned on.
    pub(crate) latest: Vec<u32>,
    /// By variable: the value that it last had, while learning.
    pub(crate) saved: Vec<i64>,
    pub(crate) reasons: Vec<Atom>,
    /// The conditions under which the running propagator works; they join each of its reasons.
    pub(crate) guards: Vec<Atom>,
    pub(crate) running: u32,
    /// The work that the running propagator has reported.
    pub(crate) charged: i32,
    /// The work that explanations have reported.
    pub(crate) explaining: std::cell::Cell<u64>,
    /// The atom that could not be made true.
    pub(crate) conflict: (Atom, Cause),
}

/// Reading.
impl Domains {
    #[inline]
    pub fn is_learning(&self) -> bool {
        self.learning
    }

    /// The number of levels above the root.
    #[inline]
    pub fn level(&self) -> usize {
        self.levels.len()
    }

    pub fn var_count(&self) -> usize {
        self.lower.len() / 2
    }

    /// Grows with every narrowing above the root, so an equal value on one level means that nothing changed.
    pub fn change_count(&self) -> usize {
        self.trail.len()
    }

    #[inline]
    pub fn lb(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        self.lower[view.var.slot()] + view.offset
    }

    #[inline]
    pub fn ub(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        view.offset - self.lower[(-view.var).slot()]
    }

    #[inline]
    pub fn bounds(&self, view: impl Into<View>) -> (i64, i64) {
        let view = view.into();
        (self.lb(view), self.ub(view))
    }

    /// The lower bound that holds on every level.
    #[inline]
    pub fn root_lb(&self, view: impl Into<View>) -> i64 {
        let view = view.into();
        self.initial[view.var.slot()] + view.offset
    }

    #[inline]
    pub fn root_ub(&self, view: impl Into<View>) -> i64 {
        -self.root_lb(-view.into())
    }

    #[inline]
    pub fn is_fixed(&self, view: impl Into<View>) -> bool {
        let var = view.into().var;
        self.lower[var.slot()] == -self.lower[(-var).slot()]
    }

    /// The value, if only one is left.
    #[inline]
    pub fn value(&self, view: impl Into<View>) -> Option<i64> {
        let (lb, ub) = self.bounds(view);
        (lb == ub).then_some(lb)
    }

    #[inline]
    fn var_contains(&self, var: Var, value: i64) -> bool {
        self.lb(var) <= value && value <= self.ub(var) && !self.holes[var.index()].is_hole(value)
    }

    #[inline]
    pub fn contains(&self, view: View, value: i64) -> bool {
        let atom = view.equals(value);
        self.var_contains(atom.var, atom.value)
    }

    /// The number of values left.
    #[inline]
    pub fn size(&self, view: impl Into<View>) -> u64 {
        let var = view.into().var.positive();
        let (lb, ub) = self.bounds(var);
        ub.abs_diff(lb) + 1 - self.holes[var.index()].count(lb, ub)
    }

    #[inline]
    fn skip_holes(&self, var: Var, value: i64) -> i64 {
        let holes = &self.holes[var.index()];
        if var.is_negated() { -holes.next_down(-value) } else { holes.next_up(value) }
    }

    /// The least value left that is at least `value`.
    #[inline]
    pub fn next_value(&self, view: View, value: i64) -> Option<i64> {
        let (lb, ub) = self.bounds(view);
        (value <= ub).then(|| self.skip_holes(view.var, value.max(lb) - view.offset) + view.offset)
    }

    /// The values left, ascending.
    #[inline]
    pub fn values(&self, view: View) -> impl Iterator<Item = i64> + '_ {
        std::iter::successors(Some(self.lb(view)), move |&value| self.next_value(view, value + 1))
    }

    #[inline]
    pub fn is_true(&self, atom: Atom) -> bool {
        if atom.relation == Relation::AtLeast {
            return self.lower[atom.var.slot()] >= atom.value;
        }
        match atom.relation {
            Relation::Equal => self.value(atom.var) == Some(atom.value),
            _ => !self.var_contains(atom.var, atom.value),
        }
    }

    #[inline]
    pub fn is_false(&self, atom: Atom) -> bool {
        self.is_true(!atom)
    }

    #[inline]
    pub fn truth(&self, atom: Atom) -> Option<bool> {
        if self.is_true(atom) { Some(true) } else { self.is_false(atom).then_some(false) }
    }

    #[inline]
    pub fn holds(&self, flag: BoolLiteral) -> bool {
        self.is_true(flag.atom())
    }

    /// The current lower bound as an atom, for use in a reason.
    #[inline]
    pub fn lb_atom(&self, view: View) -> Atom {
        Atom::at_least(view.var, self.lower[view.var.slot()])
    }

    #[inline]
    pub fn ub_atom(&self, view: View) -> Atom {
        self.lb_atom(-view)
    }

    /// Appends atoms that describe the whole current domain: the reason of last resort.
    pub fn describe(&self, view: View, why: &mut Vec<Atom>) {
        let var = View::from(view.var.positive());
        let (lb, ub) = self.bounds(var);
        if lb == ub {
            return why.push(var.equals(lb));
        }
        why.extend([var.at_least(lb), var.at_most(ub)]);
        self.holes[var.var.index()].for_each_removal(lb, ub, |value, _| why.push(var.differs(value)));
    }

    /// The value that a variable had when it was last fixed while learning, or else an early lower bound.
    pub fn saved_value(&self, var: Var) -> i64 {
        self.saved.get(var.index()).copied().unwrap_or_else(|| self.root_lb(var.positive()))
    }

    #[inline]
    pub fn get(&self, cell: TrailedInt) -> i64 {
        self.cells[cell.0 as usize]
    }
}

/// Narrowing. Each operation returns whether it changed anything.
impl Domains {
    #[inline]
    pub fn set_lb(&mut self, view: View, value: i64, reason: impl Reason) -> Result<bool, Conflict> {
        self.raise(view.var, value - view.offset, reason)
    }

    #[inline]
    pub fn set_ub(&mut self, view: View, value: i64, reason: impl Reason) -> Result<bool, Conflict> {
        self.raise(-view.var, view.offset - value, reason)
    }

    #[inline]
    pub fn remove(&mut self, view: View, value: i64, reason: impl Reason) -> Result<bool, Conflict> {
        let Atom { var, value, .. } = view.differs(value);
        if !self.var_contains(var, value) {
            return Ok(false);
        }
        let cause = self.cause_of(reason);
        self.apply_removal(var, value, cause).map(|()| true)
    }

    #[inline]
    pub fn fix(&mut self, view: View, value: i64, reason: impl Reason) -> Result<bool, Conflict> {
        if self.value(view) == Some(value) {
            return Ok(false);
        }
        let cause = self.cause_of(reason);
        self.apply_assignment(view.equals(value), cause).map(|()| true)
    }

    #[inline]
    pub fn set(&mut self, atom: Atom, reason: impl Reason) -> Result<bool, Conflict> {
        match atom.relation {
            Relation::AtLeast => self.raise(atom.var, atom.value, reason),
            Relation::Equal => self.fix(atom.var.into(), atom.value, reason),
            Relation::NotEqual => self.remove(atom.var.into(), atom.value, reason),
        }
    }

    /// Reports that the reason's atoms cannot hold together. A lazy reason is asked to explain `Atom::FALSE`.
    #[inline]
    pub fn fail(&mut self, reason: impl Reason) -> Conflict {
        self.conflict = (Atom::FALSE, self.cause_of(reason));
        Conflict
    }

    /// Stores a reason once, to be passed to several narrowings in the same run of a propagator.
    pub fn share<R: Reason>(&mut self, reason: R) -> impl Reason + Copy + use<R> {
        self.cause_of(reason)
    }

    #[inline]
    pub fn put(&mut self, cell: TrailedInt, value: i64) {
        let old = std::mem::replace(&mut self.cells[cell.0 as usize], value);
        if old != value && !self.levels.is_empty() {
            self.cell_trail.push((cell, old));
        }
    }

    /// Reports work that the number of a propagator's variables does not show, so that the clock is read in time.
    #[inline]
    pub fn charge(&mut self, work: usize) {
        self.charged = (self.charged as usize).saturating_add(work).min(1 << 24) as i32;
    }

    #[inline]
    fn cause_of(&mut self, reason: impl Reason) -> Cause {
        if self.learning && !self.levels.is_empty() { reason.record(self) } else { Cause::Fact }
    }

    #[inline]
    pub(crate) fn raise(&mut self, var: Var, value: i64, reason: impl Reason) -> Result<bool, Conflict> {
        if value <= self.lower[var.slot()] {
            return Ok(false);
        }
        let cause = self.cause_of(reason);
        self.apply_bound(var, value, cause).map(|()| true)
    }

    fn apply_bound(&mut self, var: Var, value: i64, cause: Cause) -> Result<(), Conflict> {
        if value > self.ub(var) {
            self.conflict = (Atom::at_least(var, value), cause);
            return Err(Conflict);
        }
        let landing = self.skip_holes(var, value);
        if self.learning && landing != value {
            self.push_bound(var, value, cause);
            self.push_bound(var, landing, Cause::Holes);
        } else {
            self.push_bound(var, landing, cause);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn push_bound(&mut self, var: Var, value: i64, cause: Cause) {
        let old = std::mem::replace(&mut self.lower[var.slot()], value);
        if self.levels.is_empty() {
            self.initial[var.slot()] = value;
        }
        if self.learning {
            let position = self.next_position();
            let previous =
                self.latest.get_mut(var.slot()).map_or(ROOT, |latest| std::mem::replace(latest, position));
            self.push_origin(cause, previous);
        }
        self.trail.push(Change { atom: Atom::at_least(var, value), old });
    }

    #[inline]
    fn next_position(&self) -> u32 {
        if self.learning && !self.levels.is_empty() { self.trail.len() as u32 } else { ROOT }
    }

    #[inline]
    fn push_origin(&mut self, cause: Cause, previous: u32) {
        let level = if cause == Cause::Fact { 0 } else { self.levels.len() as u32 };
        self.origins.push(Origin { cause, level, previous });
    }

    #[inline]
    fn holes_mut(&mut self, var: Var) -> &mut Holes {
        if matches!(self.holes[var.index()], Holes::None) {
            self.holes[var.index()] = Holes::covering(self.root_lb(var), self.root_ub(var));
        }
        &mut self.holes[var.index()]
    }

    fn apply_removal(&mut self, var: Var, value: i64, cause: Cause) -> Result<(), Conflict> {
        let atom = Atom::new(var, Relation::NotEqual, value);
        let (lb, ub) = self.bounds(var);
        if lb == ub {
            self.conflict = (atom, cause);
            return Err(Conflict);
        }
        if self.learning || (lb < value && value < ub) {
            let position = self.next_position();
            self.holes_mut(var).insert(value, position);
            self.trail.push(Change { atom, old: value });
            if self.learning {
                self.push_origin(cause, ROOT);
            }
        }
        if value == lb || value == ub {
            let side = if value == lb { var } else { -var };
            self.push_bound(side, self.skip_holes(side, side.orient(value) + 1), Cause::Holes);
        }
        Ok(())
    }

    fn apply_assignment(&mut self, atom: Atom, mut cause: Cause) -> Result<(), Conflict> {
        let Atom { var, value, .. } = atom;
        if !self.var_contains(var, value) {
            self.conflict = (atom, cause);
            return Err(Conflict);
        }
        let (lb, ub) = self.bounds(var);
        // One event stands for both bounds, so that a decision is a single implication point.
        if self.learning && (lb < value && value < ub || matches!(cause, Cause::Lazy { .. })) {
            self.push_origin(cause, ROOT);
            cause = Cause::Assignment(self.trail.len() as u32);
            self.trail.push(Change { atom, old: value });
        }
        if lb < value {
            self.push_bound(var, value, cause);
        }
        if value < ub {
            self.push_bound(-var, -value, cause);
        }
        Ok(())
    }

    /// Removes `lo..=hi` with no trail and no event: for the root, or for a variable of the current level.
    pub(crate) fn cut_gap(&mut self, var: Var, lo: i64, hi: i64) {
        self.holes_mut(var).insert_gap(lo, hi);
    }
}

/// Growing and backtracking.
impl Domains {
    pub(crate) fn new() -> Self {
        let mut domains = Self {
            lower: Vec::new(),
            initial: Vec::new(),
            holes: HoleTable::default(),
            root_copy: None,
            former_holes: Vec::new(),
            cells: Vec::new(),
            cell_trail: Vec::new(),
            trail: Vec::new(),
            levels: Vec::new(),
            learning: false,
            origins: Vec::new(),
            latest: Vec::new(),
            saved: Vec::new(),
            reasons: Vec::new(),
            guards: Vec::new(),
            running: 0,
            charged: 0,
            explaining: Default::default(),
            conflict: (Atom::FALSE, Cause::Fact),
        };
        domains.new_var(0, 0);
        domains
    }

    pub(crate) fn new_var(&mut self, lo: i64, hi: i64) -> Var {
        assert!(lo <= hi, "a new variable needs a value");
        self.lower.extend([lo, -hi]);
        self.initial.extend([lo, -hi]);
        if self.learning && !self.levels.is_empty() {
            self.prepare_history();
        }
        Var::at(self.var_count() - 1)
    }

    #[cold]
    fn prepare_history(&mut self) {
        self.latest.resize(self.lower.len(), ROOT);
        self.saved.extend(self.initial[2 * self.saved.len()..].iter().step_by(2));
    }

    pub fn new_trailed_int(&mut self, value: i64) -> TrailedInt {
        self.new_trailed_ints([value])
    }

    /// Returns the first of the cells; see `TrailedInt::at`.
    pub fn new_trailed_ints(&mut self, values: impl IntoIterator<Item = i64>) -> TrailedInt {
        let first = TrailedInt(self.cells.len() as u32);
        self.cells.extend(values);
        first
    }

    #[inline]
    pub(crate) fn push_level(&mut self) {
        if self.learning && self.latest.len() < self.lower.len() {
            self.prepare_history();
        }
        self.levels.push(Level {
            trail: self.trail.len() as u32,
            reasons: self.reasons.len() as u32,
            cell_trail: self.cell_trail.len() as u32,
            cells: self.cells.len() as u32,
            vars: self.var_count() as u32,
        });
    }

    pub(crate) fn backtrack(&mut self, level: usize) {
        if level == 0
            && let Some(copy) = self.root_copy.take()
        {
            return self.end_dive(*copy);
        }
        let mark = self.levels[level];
        self.levels.truncate(level);
        if self.learning {
            for (change, origin) in self.trail.iter().zip(&self.origins).skip(mark.trail as usize).rev() {
                let Atom { var, relation, value } = change.atom;
                if relation == Relation::AtLeast {
                    self.latest[var.slot()] = origin.previous;
                    if value == -self.lower[(-var).slot()] {
                        self.saved[var.index()] = var.orient(value);
                    }
                }
            }
            self.origins.truncate(mark.trail as usize);
            self.reasons.truncate(mark.reasons as usize);
        }
        for Change { atom, old } in self.trail.drain(mark.trail as usize..).rev() {
            match atom.relation {
                Relation::AtLeast => self.lower[atom.var.slot()] = old,
                Relation::NotEqual => self.holes[atom.var.index()].restore(old),
                Relation::Equal => {
                    if let Some(holes) = self.former_holes.pop() {
                        self.holes[atom.var.index()] = holes;
                    }
                }
            }
        }
        for (cell, old) in self.cell_trail.drain(mark.cell_trail as usize..).rev() {
            self.cells[cell.0 as usize] = old;
        }
        self.cells.truncate(mark.cells as usize);
        let vars = mark.vars as usize;
        if vars < self.var_count() {
            self.holes.0.truncate(vars);
            self.saved.truncate(vars);
            self.lower.truncate(2 * vars);
            self.initial.truncate(2 * vars);
            self.latest.truncate(2 * vars);
        }
    }
}
