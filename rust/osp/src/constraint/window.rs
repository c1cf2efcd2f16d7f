//! The window bound as a propagator. It follows the fixed prefix of the paths, bounds the score, and
//! removes each vertex through which no path reaches the score's lower bound.

use std::sync::{Arc, OnceLock};

use secateur_base::Stop;
use secateur_kernel::{
    Atom, Conflict, Decisions, Domains, Engine, Events, Outcome, Priority, Progress, Propagator,
    Subscriptions, TrailedInt, View,
};

use super::{Items, MARGIN, scaled};
use crate::passes::Passes;
use crate::relaxation::Relaxation;
use crate::slots::Slots;
use crate::tree::{Budget, Tree};
use crate::windows::Windows;
use crate::{IMPOSSIBLE, Problem, Stopped};

const BUDGET: Budget = Budget { slots: 5000, credits: 500_000, lengthened_credits: 60_000, width: 3 };

/// Shared by all engines that solve one model.
pub struct Tables {
    slots: Slots,
    windows: Vec<Windows>,
}

fn build(problem: &Problem, stop: &Stop) -> Result<Option<Arc<Tables>>, Stopped> {
    let identity = [(0..problem.vertex_count() as u32).collect()];
    let tree = Tree::new(problem, &problem.masses(&[], stop)?, &identity, (-1.0, 0.0), BUDGET, stop)?;
    Ok(tree.map(|Tree { slots, windows, .. }| Arc::new(Tables { slots, windows })))
}

pub fn post(engine: &mut Engine, guard: Atom, items: Items, cache: &OnceLock<Option<Arc<Tables>>>) {
    if cache.get().is_none()
        && let Ok(tables) = build(&items.problem, &engine.stop)
    {
        cache.get_or_init(|| tables);
    }
    let Some(tables) = cache.get().cloned().flatten() else {
        let stop = Stop::clone(&engine.stop);
        return engine.post_if(guard, Untabled { items, stop });
    };
    let live = tables.windows.iter().map(Windows::all).collect();
    let root = State { level: usize::MAX, turn: 0, found: 0.0, mass: tables.slots.mass.clone(), live };
    let passes = tables.windows.iter().map(Passes::new).collect();
    let height = engine.domains.new_trailed_int(1);
    engine.post_if(guard, Tabled { items, tables, states: vec![root], height, passes, kept: Vec::new() });
}

fn subscribe(items: &Items, subscriptions: &mut Subscriptions) {
    subscriptions.on_each(&items.paths, Events::DOMAIN);
    subscriptions.on(items.score, Events::LOWER);
}

/// Removes all vertices but the `supported`, which are in increasing order.
fn restrict(
    items: &Items,
    domains: &mut Domains,
    view: View,
    supported: impl Iterator<Item = u32>,
) -> Result<(), Conflict> {
    let mut supported = supported.peekable();
    let mut is_doomed = |vertex: &u32| {
        while supported.next_if(|other| other < vertex).is_some() {}
        supported.peek() != Some(vertex)
    };
    let doomed: Vec<u32> = items.vertices(domains, view).filter(&mut is_doomed).collect();
    doomed.into_iter().try_for_each(|vertex| domains.remove(view, vertex.into(), Decisions).map(drop))
}

/// The vertex of a look, once it is fixed.
fn fixed_look(items: &Items, domains: &Domains, turn: usize) -> Option<u32> {
    let (step, searcher) = (turn / items.team(), turn % items.team());
    let view = (step < items.problem.horizon).then(|| items.look(searcher, step))?;
    items.vertices(domains, view).next().filter(|_| domains.is_fixed(view))
}

/// What is known on one level of the search.
#[derive(Clone)]
struct State {
    level: usize,
    turn: usize,
    found: f64,
    mass: Vec<f64>,
    live: Vec<Vec<u32>>,
}

struct Tabled {
    items: Items,
    tables: Arc<Tables>,
    /// A stack whose height follows backtracking.
    states: Vec<State>,
    height: TrailedInt,
    passes: Vec<Passes>,
    kept: Vec<u32>,
}

impl Propagator for Tabled {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscribe(&self.items, subscriptions);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let Self { items, tables, states, height, passes, kept } = self;
        let (problem, team) = (&items.problem, items.team());
        states.truncate(domains.get(*height) as usize);
        if let Some(top) = states.last().filter(|top| top.level != domains.level()) {
            states.push(State { level: domains.level(), ..top.clone() });
            domains.put(*height, states.len() as i64);
        }
        let state = states.last_mut().expect("the root state stays");
        while let Some(vertex) = fixed_look(items, domains, state.turn) {
            let searcher = &problem.searchers[state.turn % team];
            state.found += tables.slots.look(searcher, state.turn / team, vertex, &mut state.mass);
            state.turn += 1;
        }

        let first_step = |searcher: usize| (state.turn + team - 1 - searcher) / team;
        let mut earnings = Vec::new();
        for (searcher, (windows, live)) in tables.windows.iter().zip(&mut state.live).enumerate() {
            kept.clear();
            for step in first_step(searcher)..problem.horizon {
                for run in windows.runs(live, step) {
                    if domains.contains(items.look(searcher, step), windows.vertex(run[0]).into()) {
                        kept.extend(run);
                    }
                }
            }
            std::mem::swap(live, kept);
            passes[searcher].enter_at(windows, live, first_step(searcher), problem.horizon);
            earnings.push(passes[searcher].measure(windows, live, &state.mass));
        }
        let (bound, least) = (state.found + earnings.iter().sum::<f64>(), items.least_chance(domains));
        for (searcher, (windows, live)) in tables.windows.iter().zip(&mut state.live).enumerate() {
            passes[searcher].keep(windows, live, least - (bound - earnings[searcher]), kept);
            std::mem::swap(live, kept);
        }
        if bound <= least {
            return Err(domains.fail(Decisions));
        }

        domains.set_ub(items.score, scaled(bound + MARGIN), Decisions)?;
        for (searcher, (windows, live)) in tables.windows.iter().zip(&state.live).enumerate() {
            for step in first_step(searcher)..problem.horizon {
                let supported = windows.runs(live, step).map(|run| windows.vertex(run[0]));
                restrict(items, domains, items.look(searcher, step), supported)?;
            }
        }
        Ok(if fixed_look(items, domains, state.turn).is_some() {
            Progress::Partial
        } else {
            Progress::Fixpoint
        })
    }
}

/// The bound of order 1, from scratch each time, for problems whose tables do not fit.
struct Untabled {
    items: Items,
    stop: Stop,
}

impl Untabled {
    fn filter(&self, domains: &mut Domains) -> Result<Result<(), Conflict>, Stopped> {
        let (items, problem, stop) = (&self.items, &*self.items.problem, &self.stop);
        let mut plan = vec![Vec::new(); items.team()];
        let fixed: Vec<u32> = (0..).map_while(|turn| fixed_look(items, domains, turn)).collect();
        for step in fixed.chunks_exact(items.team()) {
            plan.iter_mut().zip(step).for_each(|(path, &vertex)| path.push(vertex));
        }
        let first = plan[0].len();
        if first == problem.horizon {
            return Ok(Ok(()));
        }
        let (masses, mut bound) = (problem.masses(&plan, stop)?, problem.probability(&plan, stop)?);
        let mut searchers = Vec::new();
        for (searcher, path) in plan.iter().enumerate() {
            let mut relaxation = Relaxation::new(problem, searcher);
            let allows = |step, vertex: u32| domains.contains(items.look(searcher, step), vertex.into());
            let prospects = relaxation.prospects(&masses, first, 1.0, allows, stop)?;
            let from = path.last().copied().unwrap_or(problem.searchers[searcher].start);
            let earning = relaxation.best(&prospects, first, from);
            bound += earning;
            searchers.push((relaxation, prospects, from, earning));
        }
        if bound == IMPOSSIBLE {
            return Ok(Err(domains.fail(Decisions)));
        }
        let mut outcome = domains.set_ub(items.score, scaled(bound + MARGIN), Decisions).map(drop);
        let least = items.least_chance(domains);
        for (searcher, (mut relaxation, prospects, from, earning)) in searchers.into_iter().enumerate() {
            let candidates =
                relaxation.candidates(&masses, &prospects, (first, from), least - (bound - earning), stop)?;
            for (step, supported) in candidates.into_iter().enumerate().skip(first) {
                outcome = outcome.and_then(|()| {
                    restrict(items, domains, items.look(searcher, step), supported.into_iter())
                });
            }
        }
        Ok(outcome)
    }
}

impl Propagator for Untabled {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscribe(&self.items, subscriptions);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        // Filtering is optional, so a stop only cuts it short.
        self.filter(domains).unwrap_or(Ok(())).map(|()| Progress::Fixpoint)
    }
}
