//! Compiles a model and a search for one worker.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_flat::{Compiled, ObjectiveTerm};
use secateur_kernel::{Atom, BoolLiteral, Engine, Var, View};
use secateur_model::{Checker, Expr, Model, ModelError, Objective, Rational, Sense, VarId};
use secateur_relaxation::Reals;

use super::machine::Machine;
use super::program::{Assembler, Op, Program, Scope, is_global};
use super::{Phase, Record, Sharing, Worker};
use crate::branchers::Vsids;
use crate::{Condition, Goal, Learning, Options, Search, Shared, SolveError, Term};

impl Worker {
    /// A worker with an empty engine.
    pub fn new(model: Arc<Model>, options: &Options, pool: Arc<Shared>, number: usize) -> Self {
        let mut engine = Engine::default();
        engine.stop = options.stop.clone().into();
        let mut checker = Checker::new(model.clone(), &options.assumptions);
        checker.stop = options.stop.clone().into();
        let mut compiled = Compiled::new();
        compiled.tolerance = options.tolerance;
        Self {
            number,
            checker,
            model,
            engine,
            compiled,
            objective: Vec::new(),
            reals: None,
            rules: Default::default(),
            dynamic: None,
            goal: options.goal,
            programs: Vec::new(),
            traits: Default::default(),
            arrays: Default::default(),
            brancher: Box::new(Vsids::default()),
            first_fail: Default::default(),
            dive: Default::default(),
            machine: Machine::new(Program::default()),
            phase: Phase::Finished,
            slots: vec![Default::default()],
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed.wrapping_add((number as u64) << 32)),
            fault: None,
            keys: Vec::new(),
            epoch: 0,
            last_cut: None,
            assumptions: Vec::new(),
            core: Vec::new(),
            incompleteness: Default::default(),
            clock: Default::default(),
            sharing: Sharing::with(pool),
            record: Record { max_events: if number == 0 { options.trace } else { 0 }, ..Record::default() },
        }
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.sharing.pool
    }

    /// Posts the model. The first terms of its objective are fixed at the `settled` values, and as many
    /// of the next as fit one variable become the cost. Returns how many those are.
    pub fn post_model(&mut self, options: &Options, settled: &[i64]) -> Result<usize, SolveError> {
        self.post_constraints(options)?;
        let (model, covered) = (self.model.clone(), self.post_objective(options, settled)?);
        let own = match &options.project {
            Some(exprs) => self.compile(&model, |compiler| {
                exprs.iter().map(|&expr| compiler.distinguishing_view(expr)).collect()
            })?,
            None => (0..model.variables().len() as u32)
                .filter_map(|var| self.compiled.variable(VarId(var)))
                .collect(),
        };
        self.post_reals();
        self.order_variables(own);
        self.rules.check()?;
        Ok(covered)
    }

    /// The first step of `post_model`. `post_reals` has to follow, once all constraints are compiled.
    pub fn post_constraints(&mut self, options: &Options) -> Result<(), SolveError> {
        let model = self.model.clone();
        self.find_rules(options.factory.is_none());
        self.compile(&model, |compiler| {
            compiler.post_model()?;
            options.assumptions.iter().try_for_each(|&assumption| compiler.post(assumption))
        })?;
        if self.compiled.has_free_reals() && (self.goal != Goal::Solve || options.factory.is_some()) {
            return Err(ModelError::Nonlinear(
                "its real variables are not determined by its integers".into(),
            )
            .into());
        }
        // The objective and the search are sized by the propagated domains. A conflict stays with the engine.
        _ = self.engine.propagate();
        Ok(())
    }

    fn post_objective(&mut self, options: &Options, settled: &[i64]) -> Result<usize, SolveError> {
        let model = self.model.clone();
        let Some(Objective { sense, terms }) = model.objective() else { return Ok(0) };
        if self.goal != Goal::Solve {
            self.compile(&model, |compiler| {
                terms.iter().try_for_each(|&term| compiler.require_defined(term))
            })?;
            return Ok(0);
        }
        // Ties are broken only by what is exact.
        let precision = |place: usize| (place + 1 == terms.len()).then(|| options.precision());
        let objective: Vec<_> = self.compile(&model, |compiler| {
            terms
                .iter()
                .enumerate()
                .map(|(place, &term)| compiler.objective_term(term, *sense, precision(place)))
                .collect()
        })?;
        objective
            .iter()
            .zip(settled)
            .for_each(|(term, &value)| self.engine.add_clause(&[term.view.equals(value)]));
        let open = &objective[settled.len()..];
        let exact = open.iter().take_while(|term| term.scale.is_exact()).count();
        let views: Vec<View> = open[..exact.max(1)].iter().map(|term| term.view).collect();
        let (combined, covered) = self.compile(&model, |compiler| compiler.lexicographic(&views))?;
        let is_minimised = *sense == Sense::Minimize;
        self.slots[0].cost = Some(if is_minimised { combined } else { -combined });
        self.slots[0].objective = Some(objective[0].view);
        self.slots[0].rounding = (exact == 0).then(|| (Arc::new(open[0].scale.clone()), *sense));
        self.objective = objective;
        let slopes = self.compile(&model, |compiler| compiler.slopes(terms[settled.len()]))?;
        for (is_rising, var) in slopes {
            let (lb, ub) = self.engine.domains.bounds(var);
            self.prefer_value(var.into(), if is_rising == is_minimised { lb } else { ub });
        }
        Ok(covered)
    }

    pub fn post_reals(&mut self) {
        self.compiled.seal_reals();
        if !self.compiled.reals.is_empty() && !self.engine.has_failed() {
            let is_minimised =
                self.model.objective().is_none_or(|objective| objective.sense == Sense::Minimize);
            let cost = self.slots[0].objective.map(|view| if is_minimised { view } else { -view });
            let reals = Reals::new(&self.compiled, cost, self.sharing.pool.caveats.clone(), &mut self.engine);
            self.reals = Some(self.engine.post_with_handle(reals));
        }
    }

    pub fn cost(&self) -> Option<View> {
        self.slots[0].cost
    }

    /// Sets the values that it tries first apart from those of the other workers.
    pub fn vary_values(&mut self) {
        for place in 0..self.first_fail.own_count {
            let var = self.first_fail.order[place];
            let (lb, ub) = self.engine.domains.bounds(var);
            let value = if self.number == 1 { ub } else { self.rng.random_range(lb..=ub) };
            self.prefer_value(var.into(), value);
        }
    }

    /// No solution that is still wanted has a better first term of the objective.
    pub fn objective_bound(&self) -> Option<Rational> {
        let (ObjectiveTerm { view, scale }, sense) = (self.objective.first()?, self.model.objective()?.sense);
        let domains = &self.engine.domains;
        scale.bound(
            if sense == Sense::Minimize { domains.root_lb(*view) } else { domains.root_ub(*view) },
            sense,
        )
    }

    /// Has the default search try this value first.
    pub fn prefer_value(&mut self, view: View, value: i64) {
        let Atom { var, value, .. } = view.equals(secateur_kernel::saturate(value.into()));
        self.first_fail.preferred_values.resize(self.engine.domains.var_count(), None);
        self.first_fail.preferred_values[var.index()] = Some(value);
    }

    pub fn hinted_views(&mut self, hint: &[(Expr, i64)]) -> Result<Vec<(View, i64)>, SolveError> {
        let model = self.model.clone();
        self.compile(&model, |compiler| {
            hint.iter().map(|&(expr, value)| Ok((compiler.partial_integer(expr)?.view, value))).collect()
        })
    }

    pub fn order_variables(&mut self, own: Vec<View>) {
        let count = self.engine.domains.var_count();
        let mut is_listed = vec![false; count];
        let mut is_new = |var: &Var| !std::mem::replace(&mut is_listed[var.index()], true);
        let first_fail = &mut self.first_fail;
        first_fail.order = own.into_iter().map(|view| view.var.positive()).filter(&mut is_new).collect();
        first_fail.own_count = first_fail.order.len();
        first_fail.order.extend(self.engine.integer_vars(0).filter(is_new));
        first_fail.is_time = vec![false; count];
        let starts = self
            .compiled
            .structure
            .resources
            .iter()
            .flat_map(|resource| &resource.uses)
            .map(|(task, _)| task.start);
        let ordered = self
            .compiled
            .structure
            .precedences
            .iter()
            .filter(|order| order.guard != BoolLiteral::TRUE)
            .map(|order| order.after);
        let has_cost = self.slots[0].cost.is_some() || !self.compiled.structure.resources.is_empty();
        for start in starts.chain(ordered).filter(|start| has_cost && !start.var.is_negated()) {
            first_fail.is_time[start.var.index()] = true;
        }
        first_fail.is_guided = true;
        self.sharing.common_vars = count;
    }

    /// Loads searches that share the tables of one, and chooses how to learn. `start` then takes their numbers.
    /// `is_trusted` says that their callbacks keep the bound strict.
    pub fn set_searches(
        &mut self,
        search: &Search,
        terms: &[Term],
        is_trusted: bool,
        has_company: bool,
    ) -> Result<(), SolveError> {
        search.callbacks.iter().try_for_each(|callback| callback.begin())?;
        self.load(search, &self.model.clone())?;
        if self.engine.propagate().is_ok() {
            self.engine.drop_idle_subscriptions();
            self.engine.compact_domains();
        }
        let any = |test: &dyn Fn(&Term) -> bool| terms.iter().any(|term| term.any(&test));
        let calls = !is_trusted && any(&|term| matches!(term, Term::Call { .. }));
        self.traits.is_strict =
            !calls && !any(&|term| matches!(term, Term::Nested { .. } | Term::Unbounded(_)));
        self.traits.may_repeat = calls || any(&|term| revisits(term) || self.branches_on_others(term));
        self.programs =
            terms.iter().map(|term| self.assemble(search, term, calls)).collect::<Result<_, _>>()?;
        let searches =
            |op: &Op| matches!(op, Op::Branch { .. } | Op::Enumerate { .. } | Op::Call { .. } | Op::Auto);
        let mut steps = self.programs.iter().flat_map(|program| program.code.iter());
        let learns = steps.any(|step| searches(&step.op) && step.scope.mode() != Learning::Off);
        self.engine.set_learning(learns);
        self.sharing.shares_clauses =
            has_company && learns && self.traits.is_strict && self.goal == Goal::Solve;
        if learns {
            self.register_flags();
        }
        self.arrays.locals = self.programs.iter().map(|program| program.locals).max().unwrap_or(0);
        Ok(())
    }

    fn assemble(&self, search: &Search, term: &Term, calls: bool) -> Result<Program, SolveError> {
        let keeps_frames = |term: &Term| match term {
            Term::Limit(limit, _) => !is_global(limit),
            Term::Assign(cell, _) => search.tables.cells[cell.array as usize].is_restored,
            _ => matches!(term, Term::Post(_) | Term::Fail | Term::Incomplete),
        };
        let is_listing = self.goal != Goal::Solve;
        let fallback = match () {
            () if is_listing => Learning::Off,
            () if calls || term.any(&keeps_frames) => Learning::Prune,
            () => Learning::Full,
        };
        // The mode of the whole search is also that of the completion.
        let chosen = if let Term::Learning(mode, _) = term { Some(*mode) } else { None };
        let scope = Scope { chosen, fallback, goal: 0, is_bounded: true, is_limited: false, is_listing };
        let mut assembler = Assembler { code: Vec::new(), locals: 1 };
        assembler.emit(Op::Assume(0), scope);
        assembler.assemble(term, scope)?;
        assembler.finish_goal(scope);
        Ok(Program { code: assembler.code.into(), locals: assembler.locals })
    }

    /// Whether a term may branch on more than the variables that tell solutions apart.
    fn branches_on_others(&self, term: &Term) -> bool {
        let (Term::Branch { condition: Condition::Compare(variable, ..), .. }
        | Term::Enumerate { variable, .. }) = term
        else {
            return false;
        };
        self.first_fail.own_count < self.model.variables().len() && {
            let own: rustc_hash::FxHashSet<Var> =
                self.first_fail.order[..self.first_fail.own_count].iter().copied().collect();
            let is_other = |view: &View| !own.contains(&view.var.positive()) && view.var != Var::ZERO;
            self.arrays.variables[variable.array as usize].iter().any(is_other)
        }
    }

    /// Has it give parts of its tree to others with the same search, if that tree can be cut up. Returns whether.
    pub fn offer_parts(&mut self, search: &Term) -> bool {
        use Term::*;
        let is_whole = |term: &Term| {
            matches!(
                term,
                Limit(..)
                    | Post(_)
                    | Freeze(_)
                    | Fail
                    | Cut
                    | Incomplete
                    | Assign(..)
                    | Nested { .. }
                    | If(..)
            )
        };
        self.sharing.splits = !self.traits.may_repeat && !search.any(&is_whole);
        self.sharing.splits
    }

    fn register_flags(&mut self) {
        for place in 0..self.first_fail.order.len() {
            let view = View::from(self.first_fail.order[place]);
            let (lb, ub) = self.engine.domains.bounds(view);
            if lb + 1 == ub {
                // Until there are conflicts, the earlier variables go first.
                self.engine.add_branching_atom(view.at_least(ub), 1e-9 / (1 + place) as f64);
            }
        }
    }
}

pub(super) fn revisits(term: &Term) -> bool {
    matches!(
        term,
        Term::Rounds { .. } | Term::Interleave(_) | Term::Branch { condition: Condition::Side(..), .. }
    )
}
