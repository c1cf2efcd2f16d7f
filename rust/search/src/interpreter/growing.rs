//! The instructions for problems that grow.

use secateur_kernel::Halt;

use super::machine::{Alternative, Doubt, Kind, NONE};
use super::program::Scope;
use super::{Phase, Worker};
use crate::{
    Blueprint, Caveat, Cut, Formula, Goal, Inquiry, Learning, Number, Preference, Question, Recollection,
    Search, Setback, SolveError, Term,
};

const NEEDS_TIMELINES: &str = "this search is for a model of secateur.timelines";

impl Worker {
    /// As `set_searches`, for a problem that grows.
    pub fn set_growing_search(
        &mut self,
        search: &Search,
        blueprint: &dyn Blueprint,
    ) -> Result<(), SolveError> {
        let is_refused = |term: &Term| {
            matches!(term, Term::Interleave(_) | Term::Learning(Learning::Prune | Learning::Full, _))
        };
        if search.term.any(&is_refused) {
            return Err(SolveError::Search(
                "a search on timelines can neither learn nor interleave; take turns with S.rounds".into(),
            ));
        }
        let plain = search.term.clone().learning(Learning::Off);
        self.set_searches(search, &[plain], search.callbacks.is_empty(), false)?;
        let growth = blueprint.build(&mut self.engine, &self.compiled, search, self.goal != Goal::Solve)?;
        let own = &self.first_fail.order[..self.first_fail.own_count];
        self.first_fail.own_count = own.iter().filter(|&&var| !growth.is_window(var)).count();
        self.first_fail.order.retain(|&var| !growth.is_window(var));
        self.first_fail.is_guided = false;
        self.traits.may_repeat = !search.callbacks.is_empty() || search.term.any(&super::setup::revisits);
        self.growth = Some(growth);
        Ok(())
    }

    /// Nothing if all is well; else what to do about it.
    #[inline]
    pub(super) fn react(&mut self, outcome: Result<(), Setback>) -> Option<Phase> {
        Some(match outcome.err()? {
            Setback::Halt(Halt::Conflict) => {
                self.count_failure();
                self.resolve_conflict()
            }
            Setback::Overgrown => {
                self.count_failure();
                let level = self.engine.level() as u32;
                let below = self.machine.frames.partition_point(|frame| frame.level < level);
                self.unwind(Cut::Length, below.max(1))
            }
            Setback::Halt(Halt::Stopped) => Phase::Stopped,
            Setback::Error(_) if self.engine.stop.is_due() => Phase::Stopped,
            Setback::Error(error) => {
                self.fault(error.to_string());
                Phase::Stopped
            }
        })
    }

    pub(super) fn ask(
        &mut self,
        question: Question,
        slot: Option<u32>,
        formulas: &[Formula],
        goal: u32,
    ) -> Number {
        let arguments: Vec<Number> = formulas.iter().map(|formula| self.value(formula, goal)).collect();
        let Some(growth) = &mut self.growth else { return self.fault(NEEDS_TIMELINES) };
        let inquiry = Inquiry {
            question,
            arguments: &arguments,
            rng: &mut self.rng,
            cost: self.slots[goal as usize].cost,
            solution: self.slots[slot.unwrap_or(goal) as usize].found.as_ref().map(|found| &*found.solution),
        };
        match growth.answer(&mut self.engine, inquiry) {
            Ok(answer) => answer,
            Err(Setback::Error(error)) if !self.engine.stop.is_due() => self.fault(error.to_string()),
            Err(_) => Number::Float(f64::INFINITY),
        }
    }

    /// The default search takes the steps before the static variables, and their auxiliaries after.
    pub(super) fn choose_in_growth(&mut self, kind: Kind, scope: Scope) -> Option<Phase> {
        let growth = self.growth.as_mut()?;
        let atom = match kind {
            Kind::Auto => growth.next_choice(&mut self.engine),
            _ => growth.next_auxiliary(&mut self.engine),
        }?;
        Some(self.choose(kind, &[Alternative::new(atom, 1), Alternative::new(!atom, 0)], scope, NONE))
    }

    /// Starts a level that has no alternative, and moves past the instruction.
    fn enter_frame(&mut self, kind: Kind, doubt: Doubt, scope: Scope, register: u32) {
        self.push_plain_frame(kind, scope, register);
        let frame = self.machine.top();
        (frame.doubt, frame.is_inside) = (doubt, true);
        self.machine.position.address += 1;
        self.engine.push_level();
    }

    pub(super) fn follow(&mut self, slot: Option<u32>, parts: &[Formula; 2], scope: Scope) -> Phase {
        let [sequence, steps] = [&parts[0], &parts[1]].map(|part| self.value(part, scope.goal).floor());
        let Some(found) = self.slot(slot, scope.goal).found.clone() else { return self.proceed() };
        self.enter_frame(Kind::Post, Doubt::cut(Cut::Neighbourhood), scope, NONE);
        let Some(growth) = &mut self.growth else {
            self.fault(NEEDS_TIMELINES);
            return Phase::Stopped;
        };
        let outcome = growth.follow(&mut self.engine, &found.solution, sequence as usize, steps);
        self.react(outcome).unwrap_or(Phase::Propagate)
    }

    /// Only where the bound never loosens is a state that was hopeless once still so.
    pub(super) fn recall(&mut self, preferences: &[Preference], scope: Scope) -> Phase {
        let Some(growth) = self.growth.as_mut().filter(|_| scope.goal == 0 && scope.is_bounded) else {
            return self.proceed();
        };
        match growth.recall(&mut self.engine, preferences) {
            Recollection::Hopeless(Caveat { is_conditional, is_cut }) => {
                self.fail(Doubt { cut: is_cut.then_some(Cut::Length), is_conditional })
            }
            Recollection::New(state) => {
                self.enter_frame(Kind::State, Doubt::default(), scope, state);
                Phase::Run
            }
            Recollection::Nothing => self.proceed(),
        }
    }
}
