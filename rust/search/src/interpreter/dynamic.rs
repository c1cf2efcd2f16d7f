//! The instructions for problems that grow.

use secateur_kernel::{Engine, Halt};

use super::machine::{Alternative, Incompleteness, Kind, NONE};
use super::program::Scope;
use super::{Phase, Worker};
use crate::{
    Caveat, DominanceLookup, DynamicModel, DynamicModelFactory, Failure, Goal, Learning, Number, Query,
    Request, Search, SolveError, Term, Truncation,
};

const NEEDS_TIMELINES: &str = "this search is for a model of secateur.timelines";

impl Worker {
    /// As `set_searches`, for a problem that grows.
    pub fn set_dynamic_search(
        &mut self,
        search: &Search,
        factory: &dyn DynamicModelFactory,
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
        let dynamic = factory.build(&mut self.engine, &self.compiled, search, self.goal != Goal::Solve)?;
        let own = &self.first_fail.order[..self.first_fail.own_count];
        self.first_fail.own_count = own.iter().filter(|&&var| !dynamic.is_window(var)).count();
        self.first_fail.order.retain(|&var| !dynamic.is_window(var));
        self.first_fail.is_guided = false;
        self.traits.may_repeat = !search.callbacks.is_empty() || search.term.any(&super::setup::revisits);
        self.dynamic = Some(dynamic);
        Ok(())
    }

    /// Nothing if all is well; else what to do about it.
    #[inline]
    pub(super) fn react(&mut self, outcome: Result<(), Failure>) -> Option<Phase> {
        Some(match outcome.err()? {
            Failure::Halt(Halt::Conflict) => {
                self.count_failure();
                self.resolve_conflict()
            }
            Failure::Overgrown => {
                self.count_failure();
                let level = self.engine.level() as u32;
                let below = self.machine.frames.partition_point(|frame| frame.level < level);
                self.unwind(Truncation::Length, below.max(1))
            }
            Failure::Halt(Halt::Stopped) => Phase::Stopped,
            Failure::Error(_) if self.engine.stop.is_due() => Phase::Stopped,
            Failure::Error(error) => {
                self.fault(error.to_string());
                Phase::Stopped
            }
        })
    }

    /// Nothing, and a fault, if the model is not dynamic.
    fn request<T>(
        &mut self,
        request: &Request,
        goal: u32,
        make: impl FnOnce(&mut dyn DynamicModel, &mut Engine, Query<'_>) -> T,
    ) -> Option<T> {
        let arguments: Vec<Number> =
            request.arguments.iter().map(|formula| self.value(formula, goal)).collect();
        let Some(dynamic) = &mut self.dynamic else {
            self.fault(NEEDS_TIMELINES);
            return None;
        };
        let query = Query {
            name: &request.name,
            arguments: &arguments,
            rng: &mut self.rng,
            cost: self.slots[goal as usize].cost,
            solution: self.slots[request.slot.unwrap_or(goal) as usize]
                .found
                .as_ref()
                .map(|found| &*found.solution),
        };
        Some(make(&mut **dynamic, &mut self.engine, query))
    }

    pub(super) fn ask(&mut self, request: &Request, goal: u32) -> Number {
        match self.request(request, goal, |dynamic, engine, query| dynamic.answer(engine, query)) {
            Some(Ok(answer)) => answer,
            Some(Err(Failure::Error(error))) if !self.engine.stop.is_due() => self.fault(error.to_string()),
            Some(Err(_)) => Number::Float(f64::INFINITY),
            None => Number::Int(0),
        }
    }

    /// The default search takes what has grown before the static variables, and its auxiliaries after.
    pub(super) fn choose_in_dynamic_model(&mut self, kind: Kind, scope: Scope) -> Option<Phase> {
        let dynamic = self.dynamic.as_mut()?;
        let atom = match kind {
            Kind::Auto => dynamic.next_choice(&mut self.engine),
            _ => dynamic.next_auxiliary(&mut self.engine),
        }?;
        Some(self.choose(kind, &[Alternative::new(atom, 1), Alternative::new(!atom, 0)], scope, NONE))
    }

    /// Starts a level that has no alternative, and moves past the instruction.
    fn enter_frame(&mut self, kind: Kind, incompleteness: Incompleteness, scope: Scope, register: u32) {
        self.push_plain_frame(kind, scope, register);
        let frame = self.machine.top();
        (frame.incompleteness, frame.is_inside) = (incompleteness, true);
        self.machine.position.address += 1;
        self.engine.push_level();
    }

    pub(super) fn freeze_dynamic(&mut self, request: &Request, scope: Scope) -> Phase {
        if self.slot(request.slot, scope.goal).found.is_none() {
            return self.proceed();
        }
        self.enter_frame(Kind::Post, Incompleteness::cut(Truncation::Neighbourhood), scope, NONE);
        match self.request(request, scope.goal, |dynamic, engine, query| dynamic.freeze(engine, query)) {
            Some(outcome) => self.react(outcome).unwrap_or(Phase::Propagate),
            None => Phase::Stopped,
        }
    }

    /// Only where the bound never loosens is a state that was hopeless once still so.
    pub(super) fn test_dominance(&mut self, request: &Request, scope: Scope) -> Phase {
        if self.dynamic.is_none() || scope.goal != 0 || !scope.is_bounded {
            return self.proceed();
        }
        let known =
            self.request(request, scope.goal, |dynamic, engine, query| dynamic.look_up(engine, query));
        match known.unwrap_or(DominanceLookup::Nothing) {
            DominanceLookup::Hopeless(Caveat { is_conditional, is_cut }) => {
                self.fail(Incompleteness { cut: is_cut.then_some(Truncation::Length), is_conditional })
            }
            DominanceLookup::New(state) => {
                self.enter_frame(Kind::State, Incompleteness::default(), scope, state);
                Phase::Run
            }
            DominanceLookup::Nothing => self.proceed(),
        }
    }
}
