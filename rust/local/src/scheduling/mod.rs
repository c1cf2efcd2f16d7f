//! Local search on the schedule that a model contains: tasks, lags between them, and resources.

mod genetic;
mod machines;
mod serial;
mod shop;
mod tabu;

use rand_xoshiro::Xoshiro256PlusPlus as Random;

use genetic::Genetic;
pub use shop::Shop;
use tabu::Tabu;

/// A start for each node of a shop, and that of its last node.
#[derive(Clone)]
pub struct Plan {
    pub starts: Vec<i64>,
    pub makespan: i64,
}

pub trait Improver: Send {
    /// Takes a plan that was found elsewhere.
    fn adopt(&mut self, shop: &Shop, plan: &Plan);

    /// Does a little work, and returns how much in the units of `Engine::work`.
    fn step(&mut self, shop: &Shop, rng: &mut Random) -> u64;

    fn best(&self) -> Option<&Plan>;
}

pub fn improver_for(shop: &Shop) -> Box<dyn Improver> {
    if shop.is_job_shop() { Box::new(Tabu::new(shop)) } else { Box::new(Genetic::new(shop)) }
}
