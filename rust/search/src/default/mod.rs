//! The search that runs when none is given: a portfolio, written in the search language.
//!
//! Each round runs one member: the complete learning search, a local search if the model holds a schedule,
//! a neighbourhood of the best solution, a leap towards a much better one, or an attempt to raise the bound.
//! A model's own search, given as advice, joins them, and is also followed by a scout without learning.

mod hint;
mod neighbourhoods;
mod portfolio;
mod schedule;

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use secateur_model::{Model, Node, VarId};

use crate::interpreter::Worker;
use crate::{Binary, Counter, Formula, Learning, Search, Statistic, Term};
pub use hint::hinted_solution;
pub(crate) use hint::with_hint;
use neighbourhoods::{Neighbourhood, Shape};
use portfolio::{BUDGET, Member, NEXT_MEMBER, Portfolio, Role, SETTING};
use schedule::{LocalSearch, Shop};

/// How many conflicts the repair of a neighbourhood may take.
const REPAIR_CONFLICTS: i64 = 100;
/// A larger model is not compiled a second time for a scout.
const MAX_SCOUTED_NODES: usize = 2_000_000;

/// The factors by which a worker favours proving, and improving.
fn leaning(number: usize, workers: usize) -> (f64, f64) {
    match number % 4 {
        _ if workers == 1 => (1.0, 1.0),
        0 => (1.0, 0.15),
        2 => (1.0, 1.0),
        _ => (0.03, 1.0),
    }
}

/// The share of local search when it finds nothing: little where a proof is in reach, and most beyond that.
fn local_floor(shop: &Shop, worker: &Worker) -> f64 {
    let hardness = match worker.compiled.orders.len() {
        _ if !shop.is_job_shop() => (shop.len() as f64 / 80.0).powi(2),
        0 => f64::INFINITY,
        orders => orders as f64 / 3600.0,
    };
    hardness.powi(2).clamp(0.03, 8.0)
}

/// The variables that the advice names, or else all, in rising order.
fn decisions(model: &Model, advice: &Search) -> Arc<[VarId]> {
    let variable = |&expr| if let Node::Var(var) = model.node(expr) { Some(var) } else { None };
    let mut named: Vec<VarId> = advice.tables.variables.iter().flatten().filter_map(variable).collect();
    named.sort_unstable();
    named.dedup();
    if named.len() < 2 { (0..model.variables().len() as u32).map(VarId).collect() } else { named.into() }
}

/// The search, and perhaps one for a scout.
pub(crate) fn search_for(
    worker: &mut Worker,
    workers: usize,
    advice: Option<&Search>,
) -> (Search, Option<Search>) {
    let mut search = advice.cloned().unwrap_or_default();
    let tree = Some(std::mem::take(&mut search.term))
        .filter(|tree| !matches!(tree, Term::Chain(terms) if terms.is_empty()));
    let tree = tree.map(|tree| Term::Chain(vec![tree, Term::Auto]));
    let decisions = decisions(&worker.model, &search);
    let is_feasible = worker.engine.propagate().is_ok();
    let shop = Shop::of(&worker.compiled, &worker.engine.domains, worker.cost()).filter(|_| is_feasible);
    worker.vary(shop.as_ref().is_some_and(Shop::is_job_shop));
    let has_local_search = shop.as_ref().is_some_and(|shop| shop.has_makespan);
    let is_small = worker.model.node_count() <= MAX_SCOUTED_NODES;
    let scouting = (advice.is_some() && worker.number == 0 && is_small && !has_local_search).then(|| {
        Search { term: tree.clone().unwrap_or(Term::Auto).learning(Learning::Off), ..search.clone() }
    });
    if worker.cost().is_none() && shop.is_none() && tree.is_none() {
        return (Search::default(), scouting);
    }
    let (proving, improving) = leaning(worker.number, workers);
    let mut shapes = vec![Shape::Scattered, Shape::Consecutive, Shape::Connected, Shape::Alike];
    if !worker.compiled.resources.is_empty() {
        shapes.truncate(if has_local_search { 0 } else { 4 });
        shapes.push(Shape::TimeWindow);
        shapes.extend(
            [Shape::Resources, Shape::ScatteredTasks]
                .into_iter()
                .filter(|_| !worker.compiled.orders.is_empty()),
        );
    }

    let registers = [(); 3].map(|()| search.register());
    let [chosen, setting, budget] = registers.map(Formula::Register);
    let within_budget = || Term::Auto.stop_after(Counter::Work, budget.clone());
    let (mut members, refusals) = (Vec::new(), Arc::new(AtomicU32::new(0)));
    if let Some(shop) = shop {
        let floor = if has_local_search { local_floor(&shop, worker) } else { 1e-3 };
        let bonus = (20.0 * floor).min(12.0);
        let propose = search.call(Arc::new(LocalSearch::new(shop, refusals.clone())), vec![budget.clone()]);
        let complete = Term::Auto.stop_after(Counter::Conflicts, REPAIR_CONFLICTS);
        members.push((
            Member::new(Role::Local, improving * floor, improving * bonus)
                .without_local_search(floor.min(0.02), 0.0),
            Term::Chain(vec![propose, complete]),
        ));
    }
    if let Some(tree) = &tree {
        let share = proving * if has_local_search { 0.05 } else { 1.0 };
        let follow = tree.clone().stop_after(Counter::Conflicts, setting.clone());
        members.push((Member::new(Role::Advisor, 0.4 * share, 2.0 * share), follow));
    }
    members.push((Member::new(Role::Prover, proving, proving), within_budget()));
    let share = improving / shapes.len() as f64;
    let usual = (0.4, 12.0);
    let (floor, bonus) = if has_local_search { (0.03, 0.5) } else { usual };
    for shape in shapes {
        let freeze = search.call(
            Arc::new(Neighbourhood::new(shape, worker.model.clone(), decisions.clone())),
            vec![setting.clone()],
        );
        let advised = tree.clone().filter(|_| shape == Shape::Scattered);
        for repair in [Term::Auto].into_iter().chain(advised) {
            let repair =
                repair.stop_after(Counter::Conflicts, REPAIR_CONFLICTS).stop_after(Counter::Solutions, 3);
            members.push((
                Member::new(Role::Neighbourhood, share * floor, share * bonus)
                    .without_local_search(share * usual.0, share * usual.1),
                Term::Chain(vec![freeze.clone(), repair]),
            ));
        }
    }
    let aim = || {
        Term::Chain(vec![
            Term::FreezeCost(setting.clone()),
            within_budget().stop_after(Counter::Solutions, 1),
        ])
    };
    members.push((Member::new(Role::Bound, 0.03, 0.1), aim()));
    members.extend((!has_local_search).then(|| (Member::new(Role::Leap, 0.02, 4.0 * improving), aim())));

    let (members, terms): (Vec<_>, Vec<_>) = members.into_iter().unzip();
    search.callbacks.push(Arc::new(Portfolio::new(members, refusals)));
    let callback = search.callbacks.len() as u32 - 1;
    let ask = |(question, register): (i64, u32)| Term::Call {
        callback,
        arguments: vec![question.into(), Formula::Statistic(Statistic::WasExhausted)],
        register,
    };
    let mut round: Vec<Term> = [NEXT_MEMBER, SETTING, BUDGET].into_iter().zip(registers).map(ask).collect();
    let turn = |(place, term)| Term::when(chosen.clone().with(Binary::Eq, place), term, Term::default());
    round.extend((0i64..).zip(terms).map(turn));
    search.term = search.rounds(|_, _| Term::Chain(round));
    (search, scouting)
}
