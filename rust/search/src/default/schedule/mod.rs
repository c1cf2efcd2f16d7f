//! Local search on the schedule that a model contains: tasks, lags between them, and resources.
//!
//! It only proposes start times. The kernel completes and tests them like any other assignment, so a
//! model may have further constraints, and a proposal that breaks one is merely lost.

mod genetic;
mod machines;
mod serial;
mod shop;
mod tabu;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_kernel::View;

use crate::{Callback, Context, Number, Reply, SolveError};
use genetic::Genetic;
pub(super) use shop::Shop;
use tabu::Tabu;

/// A start for each node of a shop, and that of its last node.
#[derive(Clone)]
struct Plan {
    starts: Vec<i64>,
    makespan: i64,
}

trait Improver: Send {
    /// Takes a plan that was found elsewhere.
    fn adopt(&mut self, shop: &Shop, plan: &Plan);

    /// Does a little work, and returns how much in the units of `Engine::work`.
    fn step(&mut self, shop: &Shop, rng: &mut Random) -> u64;

    fn best(&self) -> Option<&Plan>;
}

/// Its argument is the work that it may do.
pub(super) struct LocalSearch {
    shop: Shop,
    /// With the makespan of the latest plan that it proposed or adopted.
    state: Mutex<(Box<dyn Improver>, i64)>,
    /// For how many turns in a row the model has not accepted its best plan.
    refusals: Arc<AtomicU32>,
}

impl LocalSearch {
    pub fn new(shop: Shop, refusals: Arc<AtomicU32>) -> Self {
        let improver: Box<dyn Improver> =
            if shop.is_job_shop() { Box::new(Tabu::new(&shop)) } else { Box::new(Genetic::new(&shop)) };
        Self { shop, state: Mutex::new((improver, i64::MAX)), refusals }
    }
}

impl Callback for LocalSearch {
    fn call(&self, context: &mut Context<'_>, arguments: &[Number]) -> Result<Reply, SolveError> {
        let (shop, budget) = (&self.shop, arguments[0].floor() as u64);
        let (improver, known) = &mut *self.state.lock().expect("one worker makes all calls");
        if let Some((_, values)) = context.best.filter(|_| shop.has_makespan) {
            let starts: Vec<i64> = shop.vars.iter().map(|var| values[var.index()]).collect();
            let plan = Plan { makespan: starts[shop.sink], starts };
            let refusals = self.refusals.load(Ordering::Relaxed).saturating_add(1);
            self.refusals.store(if plan.makespan > *known { refusals } else { 0 }, Ordering::Relaxed);
            if plan.makespan < *known {
                *known = plan.makespan;
                improver.adopt(shop, &plan);
            }
        }
        let floor =
            if shop.has_makespan { context.engine.domains.lb(shop.vars[shop.sink]) } else { i64::MAX };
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
        let tasks = (0..shop.vars.len()).filter(|&node| shop.durations[node] > 0);
        Ok(Reply::FreezeAll(
            tasks.map(|node| View::from(shop.vars[node]).equals(best.starts[node])).collect(),
        ))
    }
}
