//! Compiles a model for one thread, and picks the subsolvers that will take turns on it.

use std::cell::OnceCell;
use std::sync::{Arc, Mutex};

use secateur_flat::Compiled;
use secateur_local::scheduling::Shop;
use secateur_model::{Model, Node, VarId};
use secateur_search::{Counter, Formula, Goal, Learning, Options, Search, Shared, SolveError, Term, Worker};

use crate::parameters::{REPAIR_CONFLICTS, tune};
use crate::scheduler::{Member, Scheduler};
use crate::subsolvers::given::{self, Given};
use crate::subsolvers::hint::{self, Hint};
use crate::subsolvers::linear::Site;
use crate::subsolvers::own_engine::OwnEngine;
use crate::subsolvers::{Entry, LOCAL_SEARCH, SUBSOLVERS, subsolver_names};

/// What a subsolver is built from, and adds its searches to.
pub(crate) struct Assembly<'a> {
    pub lead: Worker,
    pub options: &'a Options,
    /// The tables and callbacks of all the lead's searches.
    pub search: Search,
    /// The model's own tree, with its completion.
    pub advice: Option<Term>,
    pub shop: Option<Arc<Shop>>,
    /// Whether a local search will work on the objective.
    pub has_local_search: bool,
    /// The factors by which this thread favours proving, and improving.
    pub proving: f64,
    pub improving: f64,
    decisions: OnceCell<Arc<[VarId]>>,
    terms: Vec<Term>,
    registers: [u32; 2],
    pub recipe: Recipe,
    pub linear_site: OnceCell<Arc<Mutex<Site>>>,
}

/// All that it takes to compile the model for a thread. Each worker from it has the same kernel variables.
#[derive(Clone)]
pub(crate) struct Recipe {
    model: Arc<Model>,
    pub options: Options,
    pool: Arc<Shared>,
    number: usize,
    settled: Vec<i64>,
}

impl Recipe {
    /// Also returns how many terms of the objective the worker covers, beyond the settled ones.
    pub fn worker(&self, prepare: impl FnOnce(&mut Compiled)) -> Result<(Worker, usize), SolveError> {
        let mut worker = Worker::new(self.model.clone(), &self.options, self.pool.clone(), self.number);
        tune(&mut worker, &self.options.tuning);
        prepare(&mut worker.compiled);
        let covered = worker.post_model(&self.options, &self.settled)?;
        Ok((worker, covered))
    }
}

/// The scheduler of a thread, and how many terms of the objective it covers. Nothing if it would have nothing to do.
pub(crate) fn assemble(
    model: Arc<Model>,
    options: &Options,
    pool: Arc<Shared>,
    number: usize,
    settled: &[i64],
) -> Result<Option<(Scheduler, usize)>, SolveError> {
    let recipe = Recipe { model, options: options.clone(), pool, number, settled: settled.to_vec() };
    let (mut lead, covered) = recipe.worker(|_| {})?;
    let is_listing = options.goal != Goal::Solve;
    if let Some(factory) = &options.factory {
        let search = options.search.clone().unwrap_or_default();
        lead.set_dynamic_search(&search, &**factory)?;
        let has_work = number == 0 || !is_listing && search.callbacks.is_empty();
        let members = vec![Member::new(given::NAME, 1.0, Box::new(Given { search: 0 }))];
        return Ok(has_work.then(|| (Scheduler::new(lead, members, None, false), covered)));
    }
    let hint = lead.hinted_views(&options.hint)?;
    hint.iter().for_each(|&(view, value)| lead.prefer_value(view, value));
    let given = given_search(options, number).or_else(|| is_listing.then(Search::default));
    let is_trusted = given.as_ref().is_none_or(|search| search.callbacks.is_empty());
    let mut assembly = Assembly::new(lead, options, given.as_ref().or(options.advice.as_deref()), recipe);
    let mut members = Vec::new();
    if !hint.is_empty() && !is_listing && number == 0 {
        // A mode that was chosen for the whole search stays that of the whole.
        let mode = match given.as_ref().map(|search| &search.term) {
            Some(Term::Learning(mode, _)) => *mode,
            _ => Learning::Full,
        };
        members.push(Member::new(hint::NAME, 1.0, Box::new(Hint::new(&mut assembly, &hint, mode))));
    }
    match &given {
        Some(search) => {
            let search = assembly.add_search(search.term.clone());
            members.push(Member::new(given::NAME, 1.0, Box::new(Given { search })));
        }
        None => members.extend(assembly.portfolio()?),
    }
    let Assembly { mut lead, search, terms, registers, .. } = assembly;
    lead.set_searches(&search, &terms, is_trusted, options.workers > 1)?;
    let splits = is_listing && given.is_some_and(|search| lead.offer_parts(&search.term));
    let has_work = number == 0 || !is_listing || splits;
    Ok(has_work.then(|| (Scheduler::new(lead, members, Some(registers), splits), covered)))
}

/// What a thread runs of the user's tree: the whole to list parts of it, or else the first thread alone does,
/// unless the members of an interleaving can be dealt out.
pub(crate) fn given_search(options: &Options, number: usize) -> Option<Search> {
    let (search, count, is_listing) =
        (options.search.as_deref()?, options.workers, options.goal != Goal::Solve);
    match &search.term {
        Term::Portfolio(_) | Term::Subsolver(_) => None,
        Term::Interleave(members)
            if count > 1 && !is_listing && search.callbacks.is_empty() && !members.is_empty() =>
        {
            let own: Vec<_> = members.iter().skip(number).step_by(count).cloned().collect();
            (!own.is_empty()).then(|| Search { term: Term::Interleave(own), ..search.clone() })
        }
        _ => (number == 0 || is_listing).then(|| search.clone()),
    }
}

/// The members that the user has asked for, with the factors on their shares; by default, all subsolvers.
fn chosen_members(options: &Options) -> Vec<(f64, Term)> {
    match options.search.as_deref().map(|search| &search.term) {
        Some(Term::Portfolio(members)) => members.clone(),
        Some(member @ Term::Subsolver(_)) => vec![(1.0, member.clone())],
        _ => subsolver_names().map(|name| (1.0, Term::Subsolver(name.into()))).collect(),
    }
}

impl<'a> Assembly<'a> {
    fn new(lead: Worker, options: &'a Options, tables: Option<&Search>, recipe: Recipe) -> Self {
        let (proving, improving) = match lead.number % 4 {
            _ if options.workers <= 1 => (1.0, 1.0),
            0 => (1.0, 0.15),
            2 => (1.0, 1.0),
            _ => (0.03, 1.0),
        };
        let mut search = tables.cloned().unwrap_or_default();
        let registers = [(); 2].map(|()| search.register());
        let tree = options.advice.as_ref().map(|advice| advice.term.clone());
        let tree = tree.filter(|tree| !matches!(tree, Term::Chain(terms) if terms.is_empty()));
        let advice = tree.map(|tree| Term::Chain(vec![tree, Term::Auto]));
        let (shop, has_local_search, terms) = (None, false, Vec::new());
        Self {
            lead,
            options,
            search,
            advice,
            shop,
            has_local_search,
            proving,
            improving,
            decisions: OnceCell::new(),
            terms,
            registers,
            recipe,
            linear_site: OnceCell::new(),
        }
    }

    fn portfolio(&mut self) -> Result<Vec<Member>, SolveError> {
        let (options, chosen) = (self.options, chosen_members(self.options));
        let factor_of = |entry: &Entry| {
            let is_it = |term: &Term| matches!(term, Term::Subsolver(name) if name == entry.share.name);
            let factors = chosen.iter().filter(|(_, term)| is_it(term)).map(|(factor, _)| factor);
            options.tuning.get(&entry.share) * factors.sum::<f64>()
        };
        self.survey();
        self.has_local_search =
            factor_of(&LOCAL_SEARCH) > 0.0 && self.shop.as_ref().is_some_and(|shop| shop.has_makespan);
        let mut members = Vec::new();
        for entry in SUBSOLVERS.iter().filter(|entry| factor_of(entry) > 0.0) {
            let built = (entry.build)(self)?.into_iter();
            members.extend(built.map(|subsolver| Member::new(entry.share.name, factor_of(entry), subsolver)));
        }
        for (factor, term) in &chosen {
            let is_tree = !matches!(term, Term::Subsolver(_)) && *factor > 0.0;
            if let Some(search) = options.search.as_deref().filter(|_| is_tree && self.lead.number == 0) {
                members.push(Member::new(
                    given::NAME,
                    *factor,
                    Box::new(OwnEngine::new(self, search, term.clone())?),
                ));
            }
        }
        Ok(members)
    }

    /// Finds the schedule in the model, suits the lead to it, and sets the lead apart from those of other threads.
    fn survey(&mut self) {
        let lead = &mut self.lead;
        if lead.engine.propagate().is_ok() {
            self.shop = Shop::of(&lead.compiled.structure, &lead.engine.domains, lead.cost()).map(Arc::new);
        }
        // The order of the tasks is all there is to decide in a job shop.
        let is_job_shop = self.shop.as_deref().is_some_and(Shop::is_job_shop);
        lead.engine.branches_on_learned_atoms = !is_job_shop || lead.compiled.structure.orders.is_empty();
        lead.engine.set_activity_decay([0.95, 0.9, 0.98, 0.85][lead.number % 4]);
        if lead.number > 0 && lead.cost().is_none() {
            lead.vary_values();
        }
    }

    /// Returns its number, for `Turn::Lead`.
    pub fn add_search(&mut self, term: Term) -> usize {
        self.terms.push(term);
        self.terms.len() - 1
    }

    /// The two arguments of a turn.
    pub fn setting(&self) -> Formula {
        Formula::Register(self.registers[0])
    }

    pub fn budget(&self) -> Formula {
        Formula::Register(self.registers[1])
    }

    /// A tree that completes a partial solution, or gives up soon.
    pub fn repair(&self, tree: Term) -> Term {
        tree.stop_after(Counter::Conflicts, self.options.tuning.get(&REPAIR_CONFLICTS) as i64)
    }

    /// The variables that the advice names, or else all, in rising order.
    pub fn decisions(&self) -> Arc<[VarId]> {
        let decisions = self.decisions.get_or_init(|| {
            let model = &self.lead.model;
            let variable = |&expr| if let Node::Var(var) = model.node(expr) { Some(var) } else { None };
            let mut named: Vec<VarId> =
                self.search.tables.variables.iter().flatten().filter_map(variable).collect();
            named.sort_unstable();
            named.dedup();
            if named.len() < 2 {
                (0..model.variables().len() as u32).map(VarId).collect()
            } else {
                named.into()
            }
        });
        decisions.clone()
    }
}
