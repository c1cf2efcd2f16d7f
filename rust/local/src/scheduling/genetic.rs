//! A genetic search over activity lists, for resources of any capacity, after Hartmann, "A competitive genetic
//! algorithm for resource-constrained project scheduling", 1998. Each child gets the forward-backward improvement of
//! Valls, Ballestín and Quintanilla, "Justification and RCPSP: A technique that pays", 2005.

use rand::Rng;

use super::serial::Serial;
use super::shop::sort_nodes;
use super::{Improver, Plan, Random, Shop};

const FIRST_SIZE: usize = 40;
const MAX_SIZE: usize = 640;
/// The generations without a new best after which the population starts afresh.
const PATIENCE: usize = 60;
const MAX_MUTATIONS: usize = 7;

pub(super) struct Genetic {
    serial: Serial,
    tails: Vec<i64>,
    population: Vec<Plan>,
    size: usize,
    /// Children since the population last had a new best.
    idle: usize,
    order: Vec<u32>,
    best: Option<Plan>,
}

impl Genetic {
    pub fn new(shop: &Shop) -> Self {
        Self {
            serial: Serial::new(shop),
            tails: shop.tails(),
            population: Vec::new(),
            size: FIRST_SIZE,
            idle: 0,
            order: Vec::new(),
            best: None,
        }
    }

    /// The keys are used up.
    fn build(&mut self, shop: &Shop, mut keys: Vec<i64>) -> Plan {
        let mut starts = vec![0; shop.len()];
        shop.order_by(&mut keys, &mut self.order);
        self.serial.schedule::<false>(shop, &self.order, &mut starts);
        (0..shop.len()).for_each(|node| keys[node] = starts[node] + shop.durations[node]);
        let first = Plan { makespan: starts[shop.sink], starts };
        let mut starts = vec![0; shop.len()];
        shop.order_by(&mut keys, &mut self.order);
        self.serial.schedule::<true>(shop, &self.order, &mut starts);
        (0..shop.len()).for_each(|node| keys[node] = -starts[node] - shop.durations[node]);
        sort_nodes(&keys, &mut self.order);
        self.serial.schedule::<false>(shop, &self.order, &mut starts);
        // Release times, which the backward pass ignores, can make it the worse one.
        if first.makespan < starts[shop.sink] { first } else { Plan { makespan: starts[shop.sink], starts } }
    }

    fn tournament(&self, rng: &mut Random) -> &Plan {
        let [a, b] = [(); 2].map(|()| &self.population[rng.random_range(0..self.population.len())]);
        if a.makespan <= b.makespan { a } else { b }
    }

    /// A stretch of the father's schedule keeps its order, and the mother orders what is before and after it.
    fn cross(&self, shop: &Shop, rng: &mut Random) -> Vec<i64> {
        let (father, mother) =
            (self.tournament(rng), &self.population[rng.random_range(0..self.population.len())]);
        let [a, b] = [(); 2].map(|()| father.starts[rng.random_range(0..shop.len())]);
        let (from, to) = (a.min(b), a.max(b));
        let span = mother
            .starts
            .iter()
            .max()
            .zip(mother.starts.iter().min())
            .map_or(0, |(last, first)| last - first);
        let keeps_inside = rng.random();
        let key = |(&own, &other): (&i64, &i64)| {
            let part = i64::from(own >= from) + i64::from(own > to);
            part * (span + 1) + if (part == 1) == keeps_inside { own } else { other }
        };
        let mut keys: Vec<i64> = father.starts.iter().zip(&mother.starts).map(key).collect();
        for _ in 0..rng.random_range(0..=MAX_MUTATIONS) {
            let (node, other) = (rng.random_range(0..shop.len()), rng.random_range(0..shop.len()));
            let lags = shop.successors.of(node).iter();
            keys[node] = lags.fold(keys[other], |key, &(later, _)| key.min(keys[later as usize]));
        }
        keys
    }

    /// A plan takes the place of one that is much like it and no better, or else of the worst.
    fn keep(&mut self, shop: &Shop, plan: Plan) {
        if self.best.as_ref().is_none_or(|best| plan.makespan < best.makespan) {
            self.best = Some(plan.clone());
        }
        let worst = (0..self.population.len()).max_by_key(|&place| self.population[place].makespan);
        let worst = worst.filter(|_| self.population.len() >= self.size);
        if worst.is_some_and(|worst| self.population[worst].makespan < plan.makespan) {
            return;
        }
        if self.population.iter().all(|other| other.makespan > plan.makespan) {
            self.idle = 0;
        }
        let near = shop.durations.iter().sum::<i64>() / 5;
        let distance =
            |other: &Plan| other.starts.iter().zip(&plan.starts).map(|(a, b)| (a - b).abs()).sum::<i64>();
        self.serial.work += (self.population.len() * shop.len() / 32) as u64;
        match self.population.iter().position(|other| distance(other) <= near).or(worst) {
            Some(place) if plan.makespan <= self.population[place].makespan => self.population[place] = plan,
            Some(_) => {}
            None => self.population.push(plan),
        }
    }
}

impl Improver for Genetic {
    fn adopt(&mut self, shop: &Shop, plan: &Plan) {
        if self.best.as_ref().is_none_or(|best| plan.makespan < best.makespan) {
            self.keep(shop, plan.clone());
        }
    }

    fn step(&mut self, shop: &Shop, rng: &mut Random) -> u64 {
        self.idle += 1;
        if self.idle > PATIENCE * self.size {
            // A larger population converges later, and to better plans.
            self.size = (self.size * 2).min(MAX_SIZE);
            self.population.clear();
            self.idle = 0;
        }
        let keys = if self.population.len() < self.size
            && (self.population.len() < 2 || self.idle < 2 * self.size)
        {
            let noise = if self.best.is_some() {
                self.tails.iter().max().map_or(0, |longest| longest / 2)
            } else {
                0
            };
            self.tails.iter().map(|tail| rng.random_range(0..=noise) - tail).collect()
        } else {
            self.cross(shop, rng)
        };
        let plan = self.build(shop, keys);
        self.keep(shop, plan);
        std::mem::take(&mut self.serial.work)
    }

    fn best(&self) -> Option<&Plan> {
        self.best.as_ref()
    }
}
