//! Compiles a model and a search for one worker.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use secateur_kernel::{Atom, Engine, Flag, Var, View};
use secateur_model::{Checker, Expr, Global, Model, Node, Sense, VarId};
use secateur_propagators::{Compiled, conjuncts};

use super::machine::Machine;
use super::program::{Assembler, Op, Scope, is_global};
use super::{Phase, Worker};
use crate::pool::Pool;
use crate::{Condition, Goal, Learning, Options, Search, Separation, SolveError, Term};

impl Worker {
    /// A worker with an empty engine.
    pub fn new(model: Arc<Model>, options: &Options, pool: Arc<Pool>, number: usize) -> Self {
        let mut engine = Engine::default();
        engine.stop = options.stop.clone().into();
        Self {
            number,
            checker: Checker::new(model.clone(), &options.assumptions),
            growth: None,
            model,
            engine,
            compiled: Compiled::new(),
            goal: options.goal,
            arrays: Default::default(),
            machine: Machine::new([].into(), 0),
            phase: Phase::Finished,
            slots: vec![Default::default()],
            brancher: Default::default(),
            rng: Xoshiro256PlusPlus::seed_from_u64(options.seed.wrapping_add((number as u64) << 32)),
            fault: None,
            keys: Vec::new(),
            epoch: 0,
            effort: 0,
            idle_rounds: 0,
            last_cut: None,
            outside_work: 0,
            is_strict: true,
            may_repeat: false,
            assumptions: Vec::new(),
            core: Vec::new(),
            doubt: Default::default(),
            scout: None,
            turn_end: u64::MAX,
            pool,
            has_news: false,
            splits: false,
            shares_clauses: false,
            common_vars: 0,
            outbox: Vec::new(),
            clauses_seen: 0,
            solutions_seen: 0,
            rules: Vec::new(),
            separators: Vec::new(),
            stats: Default::default(),
            profile: Default::default(),
            explorations: Vec::new(),
            events: Vec::new(),
            max_events: if number == 0 { options.trace } else { 0 },
        }
    }

    pub fn blank_copy(&self, options: &Options) -> Self {
        Self::new(self.model.clone(), options, self.pool.clone(), self.number)
    }

    /// Posts the model. The first terms of its objective are fixed at the `settled` values, and as many
    /// of the next as fit one variable become the cost. Returns how many those are.
    pub fn post_model(&mut self, options: &Options, settled: &[i64]) -> Result<usize, SolveError> {
        let model = self.model.clone();
        self.find_rules(options.blueprint.is_none());
        let objective = model.objective();
        let terms = objective.map_or(&[][..], |objective| &objective.terms);
        self.compile(&model, |compiler| {
            compiler.post_model()?;
            options.assumptions.iter().try_for_each(|&assumption| compiler.post(assumption))
        })?;
        if model.variables().iter().any(|variable| variable.domain.int_bounds().is_none()) {
            return Err(SolveError::Search(
                "this search works on integers, but the model has real variables".into(),
            ));
        }
        // The objective and the search are sized by the propagated domains. A conflict stays with the engine.
        _ = self.engine.propagate();
        let views: Vec<View> =
            self.compile(&model, |compiler| terms.iter().map(|&term| compiler.integer(term)).collect())?;
        views.iter().zip(settled).for_each(|(view, &value)| self.engine.add_clause(&[view.equals(value)]));
        let mut covered = 0;
        if let (Some(objective), Goal::Solve) = (objective, self.goal) {
            let open = &views[settled.len()..];
            let (combined, count) = self.compile(&model, |compiler| compiler.lexicographic(open))?;
            let is_minimised = objective.sense == Sense::Minimize;
            self.slots[0].cost = Some(if is_minimised { combined } else { -combined });
            self.slots[0].objective = Some(views[0]);
            covered = count;
            let slopes = self.compile(&model, |compiler| compiler.slopes(terms[settled.len()]))?;
            for (is_rising, var) in slopes {
                let (lb, ub) = self.engine.domains.bounds(var);
                self.wish(var.into(), if is_rising == is_minimised { lb } else { ub });
            }
        }
        let own = match &options.project {
            Some(exprs) => {
                self.compile(&model, |compiler| exprs.iter().map(|&expr| compiler.integer(expr)).collect())?
            }
            None => (0..model.variables().len() as u32)
                .filter_map(|var| self.compiled.variable(VarId(var)))
                .collect(),
        };
        self.order_variables(own);
        self.check_rules()?;
        Ok(covered)
    }

    fn find_rules(&mut self, takes_constraints: bool) {
        for global in self.model.globals() {
            if let Global::Custom { rule, .. } = global {
                // What it met outside a solver, as in evaluating a result, is stale.
                rule.0.take_error();
                self.rules.push(rule.0.clone());
            }
        }
        if self.rules.is_empty() || !takes_constraints {
            return;
        }
        for constraint in conjuncts(&self.model) {
            if let Node::Global(index) = self.model.node(constraint)
                && let global @ Global::Custom { rule, .. } = self.model.global_at(index)
                && let Some(separator) = Separation::of(global)
            {
                self.separators.push((separator.clone(), separator.begin()));
                self.compiled.separated_rules.push(rule.clone());
            }
        }
    }

    pub fn cost(&self) -> Option<View> {
        self.slots[0].cost
    }

    /// Tunes the default search to the model, and sets this worker's apart from the others'.
    pub fn vary(&mut self, is_job_shop: bool) {
        // The order of the tasks is all there is to decide in a job shop.
        self.engine.branches_on_learned_atoms = !is_job_shop || self.compiled.orders.is_empty();
        self.engine.set_activity_decay([0.95, 0.9, 0.98, 0.85][self.number % 4]);
        if self.number > 0 && self.cost().is_none() {
            for place in 0..self.brancher.own_count {
                let var = self.brancher.order[place];
                let (lb, ub) = self.engine.domains.bounds(var);
                let value = if self.number == 1 { ub } else { self.rng.random_range(lb..=ub) };
                self.wish(var.into(), value);
            }
        }
    }

    /// No solution that is still wanted has a better first term of the objective.
    pub fn objective_bound(&self) -> Option<i64> {
        let (objective, domains) = (self.slots[0].objective?, &self.engine.domains);
        Some(if self.model.objective()?.sense == Sense::Minimize {
            domains.root_lb(objective)
        } else {
            domains.root_ub(objective)
        })
    }

    /// Has the default search try this value first.
    pub fn wish(&mut self, view: View, value: i64) {
        let Atom { var, value, .. } = view.equals(secateur_kernel::saturate(value.into()));
        self.brancher.wishes.resize(self.engine.domains.var_count(), None);
        self.brancher.wishes[var.index()] = Some(value);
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
        let brancher = &mut self.brancher;
        brancher.order = own.into_iter().map(|view| view.var.positive()).filter(&mut is_new).collect();
        brancher.own_count = brancher.order.len();
        brancher.order.extend(self.engine.integer_vars(0).filter(is_new));
        brancher.is_time = vec![false; count];
        let starts =
            self.compiled.resources.iter().flat_map(|resource| &resource.uses).map(|(task, _)| task.start);
        let ordered = self
            .compiled
            .precedences
            .iter()
            .filter(|order| order.guard != Flag::TRUE)
            .map(|order| order.after);
        let has_cost = self.slots[0].cost.is_some() || !self.compiled.resources.is_empty();
        for start in starts.chain(ordered).filter(|start| has_cost && !start.var.is_negated()) {
            brancher.is_time[start.var.index()] = true;
        }
        brancher.is_guided = true;
        self.common_vars = count;
    }

    /// Loads the search, and chooses how to learn. `is_trusted` says that its callbacks keep the bound strict.
    pub fn set_search(
        &mut self,
        search: &Search,
        is_trusted: bool,
        has_company: bool,
    ) -> Result<(), SolveError> {
        let (model, term) = (self.model.clone(), &search.term);
        search.callbacks.iter().try_for_each(|callback| callback.begin())?;
        self.load(search, &model)?;
        if self.engine.propagate().is_ok() {
            self.engine.drop_idle_subscriptions();
            self.engine.compact_domains();
        }
        let calls = !is_trusted && term.any(&|term| matches!(term, Term::Call { .. }));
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
        self.is_strict =
            !calls && !term.any(&|term| matches!(term, Term::Nested { .. } | Term::Unbounded(_)));
        self.may_repeat = calls || term.any(&|term| revisits(term) || self.branches_on_others(term));
        let mut scope =
            Scope { chosen: None, fallback, goal: 0, is_bounded: true, is_limited: false, is_listing };
        // The mode of the whole search is also that of the completion.
        if let Term::Learning(mode, _) = term {
            scope.chosen = Some(*mode);
        }
        let mut assembler = Assembler { code: Vec::new(), locals: 1 };
        assembler.emit(Op::Assume(0), scope);
        assembler.assemble(term, scope)?;
        assembler.finish_goal(scope);
        let searches =
            |op: &Op| matches!(op, Op::Branch { .. } | Op::Enumerate { .. } | Op::Call { .. } | Op::Auto);
        let learns =
            assembler.code.iter().any(|step| searches(&step.op) && step.scope.mode() != Learning::Off);
        self.engine.set_learning(learns);
        self.shares_clauses = has_company && learns && self.is_strict && !is_listing;
        if learns {
            self.register_flags();
        }
        self.arrays.locals = assembler.locals;
        self.machine = Machine::new(assembler.code.into(), assembler.locals);
        self.start(Vec::new());
        Ok(())
    }

    /// Whether a term may branch on more than the variables that tell solutions apart.
    fn branches_on_others(&self, term: &Term) -> bool {
        let (Term::Branch { condition: Condition::Compare(variable, ..), .. }
        | Term::Enumerate { variable, .. }) = term
        else {
            return false;
        };
        self.brancher.own_count < self.model.variables().len() && {
            let own: rustc_hash::FxHashSet<Var> =
                self.brancher.order[..self.brancher.own_count].iter().copied().collect();
            let is_other = |view: &View| !own.contains(&view.var.positive()) && view.var != Var::ZERO;
            self.arrays.variables[variable.array as usize].iter().any(is_other)
        }
    }

    /// Whether its tree can be cut into parts that others search with the same program.
    pub fn can_split(&self, search: &Search) -> bool {
        !self.may_repeat
            && !search.term.any(&|term| {
                matches!(
                    term,
                    Term::Limit(..)
                        | Term::Post(_)
                        | Term::Freeze(_)
                        | Term::Fail
                        | Term::Cut
                        | Term::Incomplete
                        | Term::Assign(..)
                        | Term::Nested { .. }
                        | Term::If(..)
                )
            })
    }

    fn register_flags(&mut self) {
        for place in 0..self.brancher.order.len() {
            let view = View::from(self.brancher.order[place]);
            let (lb, ub) = self.engine.domains.bounds(view);
            if lb + 1 == ub {
                // Until there are conflicts, the earlier variables go first.
                self.engine.add_branching_atom(view.at_least(ub), 1e-9 / (1 + place) as f64);
            }
        }
    }

    /// Starts the search afresh, under these assumptions. What was learned is kept.
    pub fn start(&mut self, assumptions: Vec<Atom>) {
        self.backtrack(0);
        self.machine = Machine::new(self.machine.fragments[0].clone(), self.machine.local_counts[0]);
        self.fit_memory();
        self.exchange();
        self.engine.assumption_levels = 0;
        (self.assumptions, self.phase) = (assumptions, Phase::Propagate);
        self.core.clear();
    }

    /// Has it wait for a part of the tree.
    pub fn retire(&mut self) {
        self.phase = Phase::Finished;
    }

    /// Takes the solution of the last run, if it had one.
    pub fn take_solution(&mut self) -> Option<Arc<crate::pool::Found>> {
        self.slots[0].found.take()
    }
}

pub(super) fn revisits(term: &Term) -> bool {
    matches!(
        term,
        Term::Rounds { .. } | Term::Interleave(_) | Term::Branch { condition: Condition::Side(..), .. }
    )
}
