//! Local search on the schedule in a model. It proposes start times, which the lead completes and checks.

use std::sync::{Arc, Mutex, MutexGuard};

use secateur_local::scheduling::{Improver, Plan, Shop, improver_for};
use secateur_search::{Callback, Context, Number, Reply, SolveError, Term};

use super::{Entry, Share, Standing, Subsolver, Turn};

/// The longest turn, since nothing can interrupt one.
const MOST_WORK: f64 = 1_500_000.0;
/// After so many turns in which its best plan was refused, it is taken to miss side constraints.
const MOST_REFUSALS: u32 = 3;

pub const LOCAL_SEARCH: Entry = Entry::new(
    "local_search",
    "for schedules: dispatching, then tabu search on machines or a genetic search on shared resources",
    |assembly| {
        let Some(shop) = assembly.shop.clone() else { return Ok(Vec::new()) };
        let floor = if shop.has_makespan {
            floor_for(&shop, assembly.lead.compiled.structure.orders.len())
        } else {
            1e-3
        };
        let state = Mutex::new(State { improver: improver_for(&shop), known: i64::MAX, refusals: 0 });
        let (proposer, budget) = (Arc::new(Proposer { shop, state }), assembly.budget());
        let propose = assembly.search.call(proposer.clone(), vec![budget]);
        let search = assembly.add_search(Term::Chain(vec![propose, assembly.repair(Term::Auto)]));
        Ok(vec![Box::new(LocalSearch { search, proposer, floor, improving: assembly.improving, turns: 0 })])
    },
);

/// Its share when it finds nothing: little where a proof is in reach, and most beyond that.
fn floor_for(shop: &Shop, ordered_pairs: usize) -> f64 {
    let hardness = match ordered_pairs {
        _ if !shop.is_job_shop() => (shop.durations.len() as f64 / 80.0).powi(2),
        0 => f64::INFINITY,
        pairs => pairs as f64 / 3600.0,
    };
    hardness.powi(2).clamp(0.03, 8.0)
}

struct LocalSearch {
    search: usize,
    proposer: Arc<Proposer>,
    floor: f64,
    improving: f64,
    turns: u32,
}

impl LocalSearch {
    fn is_refused(&self) -> bool {
        self.proposer.state().refusals >= MOST_REFUSALS
    }
}

impl Subsolver for LocalSearch {
    /// Proposals that never pass break constraints that it does not know.
    fn is_ready(&self, standing: &Standing) -> bool {
        standing.best.is_some() || self.turns < 3
    }

    fn share(&self, _: &Standing) -> Share {
        let (floor, bonus) = if self.is_refused() {
            (self.floor.min(0.02), 0.0)
        } else {
            (self.improving * self.floor, self.improving * (20.0 * self.floor).min(12.0))
        };
        Share { memory: 0.93, ..Share::new(floor, bonus) }
    }

    fn begin_turn(&mut self, standing: &Standing) -> Turn {
        self.turns += 1;
        let budget = if standing.best.is_some() { standing.budget(1.0 / 8.0).min(MOST_WORK) } else { 0.0 };
        Turn::Lead { search: self.search, setting: Number::Int(0), budget }
    }

    fn is_specialist(&self) -> bool {
        self.proposer.shop.has_makespan && !self.is_refused()
    }
}

struct Proposer {
    shop: Arc<Shop>,
    state: Mutex<State>,
}

struct State {
    improver: Box<dyn Improver>,
    /// The makespan of the latest plan that it proposed or adopted.
    known: i64,
    /// For how many turns in a row the model has not accepted its best plan.
    refusals: u32,
}

impl Proposer {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("one worker makes all calls")
    }
}

impl Callback for Proposer {
    /// The argument is the work that it may do.
    fn call(&self, context: &mut Context<'_>, arguments: &[Number]) -> Result<Reply, SolveError> {
        let (shop, budget) = (&self.shop, arguments[0].floor() as u64);
        let State { improver, known, refusals } = &mut *self.state();
        if let Some((_, values)) = context.best.filter(|_| shop.has_makespan) {
            let starts: Vec<i64> =
                shop.times.iter().map(|time| values[time.var.index()] + time.offset).collect();
            let plan = Plan { makespan: starts[shop.sink], starts };
            *refusals = if plan.makespan > *known { refusals.saturating_add(1) } else { 0 };
            if plan.makespan < *known {
                *known = plan.makespan;
                improver.adopt(shop, &plan);
            }
        }
        let floor =
            if shop.has_makespan { context.engine.domains.lb(shop.times[shop.sink]) } else { i64::MAX };
        let mut next_check = 0;
        while context.work <= budget && improver.best().is_none_or(|best| best.makespan > floor) {
            if context.work >= next_check {
                next_check += 1 << 15;
                if context.engine.stop.is_due() {
                    break;
                }
            }
            context.work += improver.step(shop, context.rng);
        }
        let Some(best) = improver.best().filter(|best| best.makespan < *known) else { return Ok(Reply::Cut) };
        *known = best.makespan;
        let tasks = (0..shop.times.len()).filter(|&node| shop.durations[node] > 0);
        Ok(Reply::FreezeAll(tasks.map(|node| shop.times[node].equals(best.starts[node])).collect()))
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use secateur_model::{BinaryOp, Domain, Expr, Global, Model, ModelError, NaryOp, Sense};
    use secateur_search::{Options, Pause};

    use super::*;
    use crate::assembly::assemble;

    /// Fourteen tasks of length 3 on a machine, whose starts are multiples of a number.
    fn machine(multiple: i64) -> Result<Model, ModelError> {
        let (mut model, mut tasks) = (Model::default(), Vec::new());
        let (zero, three, multiple) = (model.int(0)?, model.int(3)?, model.int(multiple)?);
        for _ in 0..14 {
            let start = model.var(Domain::Range(0, 200))?;
            tasks.push(model.task(start, three, Expr::TRUE)?);
            let remainder = model.binary(BinaryOp::FloorMod, start, multiple)?;
            let is_aligned = model.binary(BinaryOp::Eq, remainder, zero)?;
            model.add(&[is_aligned])?;
        }
        let makespan = model.nary(NaryOp::Max, &tasks.iter().map(|task| task.end).collect::<Vec<_>>())?;
        model.set_objective(Sense::Minimize, vec![makespan]);
        let no_overlap = model.global(Global::NoOverlap { tasks, transitions: None })?;
        model.add(&[no_overlap]).map(|()| model)
    }

    /// Whether the local search is still relied on after some turns of its own, which start from a hint.
    fn stays_specialist(model: Model) -> Result<bool, SolveError> {
        let hint = model.variables().iter().zip(0..).map(|(start, place)| (start.expr, 15 * place)).collect();
        let others = super::super::subsolver_names().filter(|&name| name != LOCAL_SEARCH.share.name);
        let tuning = others.map(|name| (name.to_string(), 0.0)).collect();
        let options = Options { hint, tuning, ..Options::default() };
        let (mut scheduler, _) =
            assemble(Arc::new(model), &options, Arc::default(), 0, &[])?.expect("it has work");
        while scheduler.efforts().map(|effort| effort.turns).sum::<u64>() < 10 {
            if scheduler.run(Instant::now() + Duration::from_millis(1))? == Pause::Finished {
                break;
            }
        }
        Ok(scheduler.has_specialist())
    }

    #[test]
    fn plans_that_break_a_side_constraint_count_as_refused() -> Result<(), SolveError> {
        assert!(stays_specialist(machine(3)?)?);
        assert!(!stays_specialist(machine(5)?)?);
        Ok(())
    }
}
