//! Runs one instruction.

use std::time::Instant;

use secateur_kernel::{Atom, Engine, View};
use secateur_model::ModelError;

use super::machine::{Alternative, Incompleteness, Kind, NONE, Round};
use super::program::{Instruction, Op, Scope};
use super::{Phase, Worker};
use crate::{Context, Formula, NestedGoal, Number, Reference, Reply, SolveError, Truncation};

/// A choice among more values than this takes them one at a time.
const MAX_LISTED_VALUES: u64 = 1 << 12;
/// The same for a choice that has to list its values, to sort or to mark them.
const MAX_SORTED_VALUES: u64 = 10_000_000;

impl Worker {
    #[inline]
    pub(super) fn execute(&mut self, Instruction { op, scope }: &Instruction) -> Result<Phase, SolveError> {
        let (scope, goal) = (*scope, scope.goal);
        if !self.traits.is_strict
            && matches!(
                op,
                Op::Branch { .. } | Op::Enumerate { .. } | Op::Auto | Op::Pick { .. } | Op::Solution
            )
            && let Some(bound) = self.missing_bound(scope)
        {
            return Ok(self.post(&[bound], Incompleteness::default(), scope, 0));
        }
        match op {
            Op::Branch { condition, first, marks, taken } => {
                let [atom, other, neither] = self.atoms(condition, goal);
                let mut pair = [Alternative::new(atom, 1), Alternative::new(other, 0)];
                if let Some(marks) = marks {
                    let marks = [&marks[0], &marks[1]].map(|mark| self.value(mark, goal).float());
                    set_distances(&mut pair, &marks);
                }
                if first.as_ref().is_some_and(|first| !self.value(first, goal).is_true()) {
                    pair.swap(0, 1);
                }
                if neither != Atom::FALSE && !self.engine.domains.is_false(neither) {
                    let distance = pair[0].distance.max(pair[1].distance);
                    let all = [pair[0], pair[1], Alternative { distance, ..Alternative::new(neither, 0) }];
                    return Ok(self.choose(Kind::Choice, &all, scope, taken.unwrap_or(NONE)));
                }
                return Ok(self.choose(Kind::Choice, &pair, scope, taken.unwrap_or(NONE)));
            }
            Op::Enumerate { variable, register, keys, mark } => {
                return self.enumerate(variable, *register, keys, mark.as_ref(), scope);
            }
            Op::Auto => {
                let choice = self.choose_in_dynamic_model(Kind::Auto, scope).or_else(|| self.auto(scope));
                if let Some(phase) = choice.or_else(|| self.choose_in_dynamic_model(Kind::Completion, scope))
                {
                    return Ok(phase);
                }
            }
            Op::Pick { items, state, exit } => {
                let (first, row) = self.pick(items, self.machine.local(*state).max(0) as usize, goal);
                let Some(row) = row else { return Ok(self.jump(*exit)) };
                self.machine.set_local(*state, first as i64);
                self.machine.bind(items.register, Number::Int(row as i64));
                self.stamp_round(*state + 1);
            }
            Op::Continue { condition, stamp, exit } => {
                if !self.value(condition, goal).is_true() {
                    return Ok(self.jump(*exit));
                }
                self.stamp_round(*stamp);
            }
            Op::Jump(address) => return Ok(self.jump(*address)),
            Op::JumpUnless(condition, address) => {
                if !self.value(condition, goal).is_true() {
                    return Ok(self.jump(*address));
                }
            }
            Op::Reset(first, count) => {
                (*first..first + count).for_each(|local| self.machine.set_local(local, -1))
            }
            Op::Bind(register, value) => {
                let value = self.value(value, goal);
                self.machine.bind(*register, value);
            }
            Op::Solution if self.rules.with_news().is_some() => return self.add_separated(Phase::Run),
            Op::Solution => return self.accept_solution(scope),
            _ => return self.execute_rare(op, scope),
        }
        Ok(self.proceed())
    }

    #[inline(never)]
    fn execute_rare(&mut self, op: &Op, scope: Scope) -> Result<Phase, SolveError> {
        let (goal, frozen) = (scope.goal, Incompleteness::cut(Truncation::Neighbourhood));
        match op {
            Op::Sort { items, state } => {
                let rows = self.sorted_rows(items, goal)?;
                self.queue_rows(*state, rows.into_iter().map(|row| Alternative::new(Atom::TRUE, row)));
                self.machine.set_local(*state + 2, self.machine.local(*state));
            }
            Op::NextRow { register, position, state, exit } => {
                let place = self.machine.local(*state) - self.machine.local(*state + 2);
                let Some(row) = self.next_row(*state) else { return Ok(self.jump(*exit)) };
                self.machine.bind(*register, Number::Int(row.value));
                self.machine.bind(*position, Number::Int(place));
            }
            Op::FreezeNext { state } => {
                while let Some(Alternative { atom, .. }) = self.next_row(*state) {
                    if self.engine.domains.truth(atom).is_none() {
                        return Ok(self.post(&[atom], frozen, scope, 0));
                    }
                }
            }
            Op::Return { fragment, address } => {
                self.machine.position.fragment = *fragment;
                return Ok(self.jump(*address));
            }
            Op::Assign(cell, value) => {
                let (first, cells) = self.arrays.cells[cell.array as usize];
                if let (Some(index), value) =
                    (self.index(cell, cells.size as usize, goal), self.value(value, goal))
                {
                    self.epoch += u32::from(self.machine.memory.cells[first as usize + index] != value);
                    self.machine.set_cell(first + index as u32, value, cells.is_restored);
                }
            }
            Op::Post { condition, is_vouched } => {
                let [atom, ..] = self.atoms(condition, goal);
                return Ok(self.post(
                    &[atom],
                    if *is_vouched { Incompleteness::CONDITIONAL } else { frozen },
                    scope,
                    1,
                ));
            }
            Op::Assume(register) => return Ok(self.assume_next(*register, scope)),
            Op::KeepOrder(slot, first, second) => {
                let (first, second) = (self.view(first, goal), self.view(second, goal));
                let atoms = self.order_in(*slot, first, second, goal);
                return Ok(self.post(&atoms, frozen, scope, 1));
            }
            Op::FreezeCost(cost) => {
                let most = self.value(cost, goal).floor();
                let atom = self.slots[goal as usize].cost.map_or(Atom::TRUE, |cost| cost.at_most(most));
                return Ok(self.post(&[atom], frozen, scope, 1));
            }
            Op::FreezeDynamic(request) => return Ok(self.freeze_dynamic(request, scope)),
            Op::Dominance(request) => return Ok(self.test_dominance(request, scope)),
            Op::Adopt(_) if self.dynamic.is_some() => {
                self.fault("S.adopt does not know the steps of timelines; use the model's keep");
            }
            Op::Adopt(slot) => {
                let Some(found) = self.slots[*slot as usize].found.clone() else {
                    return Ok(self.fail(frozen));
                };
                // Another worker may have made more variables.
                let values =
                    (0..self.engine.domains.var_count()).map(secateur_kernel::Var::at).zip(&found.values);
                let atoms: Vec<Atom> = values.map(|(var, &value)| View::from(var).equals(value)).collect();
                return Ok(self.post(&atoms, frozen, scope, 1));
            }
            Op::Remember(from, to) => self.slots[*to as usize] = self.slot(*from, goal).clone(),
            Op::Fail => return Ok(self.fail(Incompleteness::CONDITIONAL)),
            Op::Cut => return Ok(self.fail(frozen)),
            Op::Incomplete => self.machine.top().incompleteness_below.add(frozen),
            Op::EnterLimit(limit) => self.enter_limit(limit, goal),
            Op::LeaveLimit => self.leave_limit(),
            Op::Rounds { register, parameters } => {
                self.push_plain_frame(Kind::Rounds, scope, *register);
                self.machine.rounds.push(Round::new(parameters.clone(), goal));
                return Ok(Phase::Advance);
            }
            Op::Dive => return Ok(self.dive(scope)),
            Op::Break => return Ok(self.break_rounds()),
            Op::Interleave(members) => return Ok(self.interleave(members, scope)),
            Op::Nested { slot, goal: wish, exit } => self.start_nested(*slot, wish, *exit, scope),
            Op::Call { callback, arguments, register, state } => {
                return self.call(*callback, arguments, *register, *state, scope);
            }
            _ => unreachable!("the common instructions are handled before"),
        }
        Ok(self.proceed())
    }

    #[inline]
    pub(super) fn proceed(&mut self) -> Phase {
        self.jump(self.machine.position.address + 1)
    }

    #[inline]
    pub(super) fn jump(&mut self, address: u32) -> Phase {
        self.machine.position.address = address;
        Phase::Run
    }

    /// Refuses a loop whose last round left the store and the cells as they were.
    #[inline]
    fn stamp_round(&mut self, local: u32) {
        let stamp = i64::from(self.epoch & 0x7fff_ffff) << 32 | self.engine.domains.change_count() as i64;
        if self.machine.local(local) == stamp {
            self.fault(
                "a loop of the search made no progress: its round narrowed no domain and changed no cell; \
                 branch on something that is still undecided, or leave the item out with where=",
            );
        }
        self.machine.set_local(local, stamp);
    }

    fn queue_rows(&mut self, state: u32, rows: impl Iterator<Item = Alternative>) {
        self.machine.set_local(state, self.machine.rows.len() as i64);
        self.machine.rows.extend(rows);
        self.machine.set_local(state + 1, self.machine.rows.len() as i64);
    }

    fn next_row(&mut self, state: u32) -> Option<Alternative> {
        let place = Some(self.machine.local(state)).filter(|&place| place < self.machine.local(state + 1))?;
        self.machine.set_local(state, place + 1);
        Some(self.machine.rows[place as usize])
    }

    pub(super) fn push_plain_frame(&mut self, kind: Kind, scope: Scope, register: u32) {
        let start = self.machine.alternatives.len();
        self.machine.push_frame(kind, scope.mode(), self.engine.level(), start, register);
    }

    #[inline]
    pub(super) fn choose(
        &mut self,
        kind: Kind,
        alternatives: &[Alternative],
        scope: Scope,
        register: u32,
    ) -> Phase {
        let start = self.machine.alternatives.len();
        self.machine.alternatives.extend_from_slice(alternatives);
        self.choose_from(start, kind, scope, register)
    }

    /// Chooses among the alternatives from a place on.
    #[inline]
    fn choose_from(&mut self, start: usize, kind: Kind, scope: Scope, register: u32) -> Phase {
        self.machine.push_frame(kind, scope.mode(), self.engine.level(), start, register);
        if self.machine.position.activation != NONE {
            self.arrive();
        }
        Phase::Advance
    }

    fn enumerate(
        &mut self,
        variable: &Reference,
        register: u32,
        keys: &[Formula],
        mark: Option<&Formula>,
        scope: Scope,
    ) -> Result<Phase, SolveError> {
        let view = self.view(variable, scope.goal);
        let size = self.engine.domains.size(view);
        if size > MAX_LISTED_VALUES && keys.is_empty() && mark.is_none() {
            self.machine.wide_choices.push(view);
            let before_first = Alternative::new(Atom::TRUE, self.engine.domains.lb(view) - 1);
            return Ok(self.choose(Kind::Values, &[before_first], scope, register));
        }
        if size > MAX_SORTED_VALUES {
            return Err(SolveError::Model(ModelError::Limit(format!(
                "the search would sort or mark {size} values of one variable; split its domain with S.branch"
            ))));
        }
        self.machine.bind(register, Number::Int(0));
        self.engine.stop.reserve::<Alternative>(2 * size as usize)?;
        let Engine { domains, stop, .. } = &self.engine;
        let values =
            domains.values(view).map(|value| stop.spend(4).map(|()| value)).collect::<Result<_, _>>()?;
        let values = self.sorted(values, register, keys, scope.goal)?;
        let (start, mut marks) = (self.machine.alternatives.len(), Vec::new());
        for value in values {
            self.engine.stop.spend(8)?;
            self.machine.alternatives.push(Alternative::new(view.equals(value), value));
            if let Some(mark) = mark {
                self.machine.memory.registers[register as usize] = Number::Int(value);
                marks.push(self.value(mark, scope.goal).float());
            }
        }
        set_distances(&mut self.machine.alternatives[start..], &marks);
        Ok(self.choose_from(start, Kind::Choice, scope, register))
    }

    /// Imposes atoms on a level of their own, and goes on this many instructions later.
    pub(super) fn post(
        &mut self,
        atoms: &[Atom],
        incompleteness: Incompleteness,
        scope: Scope,
        steps: u32,
    ) -> Phase {
        let (start, domains) = (self.machine.alternatives.len(), &self.engine.domains);
        if atoms.iter().any(|&atom| domains.is_false(atom)) {
            return self.fail(incompleteness);
        }
        let open = atoms.iter().filter(|&&atom| !domains.is_true(atom));
        self.machine.alternatives.extend(open.map(|&atom| Alternative::new(atom, 0)));
        if self.machine.alternatives.len() == start {
            return self.jump(self.machine.position.address + steps);
        }
        // A backjump cannot come back here to try again: the same atoms would fail in the same way.
        let mode = scope.mode().min(crate::Learning::Prune);
        self.machine.push_frame(Kind::Post, mode, self.engine.level(), start, NONE);
        let frame = self.machine.top();
        (frame.incompleteness, frame.next, frame.is_inside) = (incompleteness, frame.end, true);
        self.machine.position.address += steps;
        self.engine.push_level();
        if self.assume_all(start, self.machine.alternatives.len()) {
            Phase::Propagate
        } else {
            self.fail(Incompleteness::default())
        }
    }

    /// False if one of the alternatives contradicts the store or another.
    pub(super) fn assume_all(&mut self, start: usize, end: usize) -> bool {
        self.machine.alternatives[start..end].iter().all(|alternative| {
            let is_possible = !self.engine.domains.is_false(alternative.atom);
            if is_possible {
                self.engine.assume(alternative.atom);
            }
            is_possible
        })
    }

    fn assume_next(&mut self, register: u32, scope: Scope) -> Phase {
        let place = (self.machine.local(register) + 1) as usize;
        let Some(&atom) = self.assumptions.get(place) else { return self.proceed() };
        self.machine.set_local(register, place as i64);
        if self.engine.domains.is_false(atom) {
            if self.engine.domains.is_learning() {
                self.note_core(&[!atom]);
                self.core.push(atom);
            }
            return Phase::Finished;
        }
        let count = self.machine.frames.len();
        let phase = self.post(&[atom], Incompleteness::default(), scope, 0);
        self.machine.frames[count..].iter_mut().for_each(|frame| frame.kind = Kind::Assumption);
        self.engine.assumption_levels = self.engine.level();
        phase
    }

    fn start_nested(&mut self, slot: u32, wish: &NestedGoal, exit: u32, scope: Scope) {
        let outer = &self.slots[scope.goal as usize];
        let rounding = outer.rounding.clone().filter(|_| matches!(wish, NestedGoal::Inherited));
        let (cost, objective) = match wish {
            NestedGoal::Any => (None, None),
            NestedGoal::Inherited => (outer.cost, outer.objective),
            NestedGoal::Minimize(reference) | NestedGoal::Maximize(reference) => {
                let view = self.view(reference, scope.goal);
                (Some(if matches!(wish, NestedGoal::Minimize(_)) { view } else { -view }), Some(view))
            }
        };
        self.slots[slot as usize] = super::Slot { cost, objective, rounding, ..Default::default() };
        self.push_plain_frame(Kind::Nested, scope, NONE);
        self.machine.top().next = exit;
        self.machine.position.activation = NONE;
    }

    fn call(
        &mut self,
        callback: u32,
        arguments: &[Formula],
        register: u32,
        state: u32,
        scope: Scope,
    ) -> Result<Phase, SolveError> {
        let arguments: Vec<Number> =
            arguments.iter().map(|argument| self.value(argument, scope.goal)).collect();
        let seconds_left = self.seconds_left();
        let (started, stats, slot) = (Instant::now(), self.stats(), &self.slots[scope.goal as usize]);
        let mut context = Context {
            engine: &self.engine,
            compiled: &self.compiled,
            rng: &mut self.rng,
            best: slot.found.as_ref().map(|found| (&found.solution, found.values.as_slice())),
            improvements: slot.count,
            cost: slot.cost,
            stats,
            seconds_left,
            work: 0,
        };
        let reply = self.arrays.callbacks[callback as usize].call(&mut context, &arguments)?;
        self.clock.outside_work += context.work;
        _ = self.engine.stop.glance();
        self.record.profile.callback_seconds += started.elapsed().as_secs_f64();
        self.record.profile.callbacks += 1;
        self.clock.effort += 16 + (context.work >> 8).min(1 << 16) as u32;
        self.queue_rows(state, std::iter::empty());
        self.machine.bind(register, if let Reply::Value(value) = reply { value } else { Number::Int(1) });
        let frozen = Incompleteness::cut(Truncation::Neighbourhood);
        match reply {
            Reply::Value(_) => {}
            Reply::Cut => return Ok(self.fail(frozen)),
            Reply::FreezeAll(atoms) => return Ok(self.post(&atoms, frozen, scope, 2)),
            Reply::Freeze(atoms) => {
                self.queue_rows(state, atoms.into_iter().map(|atom| Alternative::new(atom, 0)))
            }
            Reply::Run(search, model) => return self.run_fragment(*search, &model, scope),
        }
        Ok(self.proceed())
    }
}

fn set_distances(alternatives: &mut [Alternative], marks: &[f64]) {
    let best = marks.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for (alternative, &mark) in alternatives.iter_mut().zip(marks) {
        alternative.distance = if mark == best { 0.0 } else { best - mark };
    }
}
