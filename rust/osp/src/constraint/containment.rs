//! The sum and max models of Morin, Papillon, Abi-Zeid, Laviolette and Quimper, by interval propagation.
//!
//! Each look has a real variable for the mass at each vertex, one for what it finds there, and a total.

use std::sync::Arc;

use secateur_kernel::{
    Atom, Decisions, Domains, Engine, Events, Outcome, Priority, Progress, Propagator, RealVar,
    Subscriptions, View,
};

use super::{Formulation, Items, MARGIN, scaled};
use crate::larger;

type Reals = Arc<[RealVar]>;

pub fn post(engine: &mut Engine, guard: Atom, items: &Items, formulation: Formulation) {
    let (problem, team) = (&items.problem, items.team());
    let unknowns =
        |engine: &mut Engine| -> Reals { problem.prior.iter().map(|_| engine.new_real(0.0, 2.0)).collect() };
    let mut mass: Reals = problem.prior.iter().map(|&mass| engine.new_real(mass, mass)).collect();
    let mut totals = Vec::new();
    for turn in 0..problem.horizon * team {
        let (step, searcher) = (turn / team, turn % team);
        let (finds, total) = (unknowns(engine), engine.new_real(0.0, f64::from(u32::MAX)));
        totals.push(total);
        let (place, before) = (items.look(searcher, step), mass.clone());
        let look = Look {
            items: items.clone(),
            searcher,
            place,
            mass: before,
            finds: finds.clone(),
            total,
            formulation,
        };
        engine.post_if(guard, look);
        if turn + 1 < problem.horizon * team {
            let next = unknowns(engine);
            let step = (searcher + 1 == team).then_some(step);
            engine.post_if(guard, Drift { items: items.clone(), step, mass, finds, next: next.clone() });
            mass = next;
        }
    }
    engine.post_if(guard, Total { items: items.clone(), totals });
}

/// Widens bounds that were computed in this many roundings.
fn outward((lo, hi): (f64, f64), roundings: usize) -> (f64, f64) {
    let error = (roundings + 2) as f64 * f64::EPSILON;
    (
        larger(lo * (1.0 - error) - f64::MIN_POSITIVE, 0.0),
        if hi == 0.0 { 0.0 } else { hi * (1.0 + error) + 1e-200 },
    )
}

fn watch(subscriptions: &mut Subscriptions, reals: &[RealVar]) {
    reals.iter().for_each(|real| subscriptions.on(real.events(), Events::BOUNDS));
}

/// A look finds its share of the mass that it sees, and nothing elsewhere.
struct Look {
    items: Items,
    searcher: usize,
    place: View,
    mass: Reals,
    finds: Reals,
    total: RealVar,
    formulation: Formulation,
}

impl Propagator for Look {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on(self.place, Events::DOMAIN);
        watch(subscriptions, &self.mass);
        subscriptions.on(self.total.events(), Events::LOWER);
    }

    fn priority(&self) -> Priority {
        Priority::Superlinear
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let sensor = &self.items.problem.searchers[self.searcher].sensor;
        let places: Vec<u32> = self.items.vertices(domains, self.place).collect();
        // For each vertex: how many of the places see it, and their least and greatest chance.
        let mut sights = vec![(0, 1.0f64, 0.0); self.mass.len()];
        let mut best = 0.0;
        for &place in &places {
            let mut found = 0.0;
            for (seen, chance) in sensor.row(place) {
                let (count, least, most) = sights[seen];
                sights[seen] = (count + 1, least.min(chance), larger(most, chance));
                found += chance * domains.real_bounds(self.mass[seen]).1;
            }
            let found = outward((0.0, found), 2 * sensor.columns(place).len()).1;
            best = larger(best, found);
            if self.formulation == Formulation::Max && found < domains.real_bounds(self.total).0 {
                domains.remove(self.place, place.into(), Decisions)?;
            }
        }
        let mut sum = (0.0, 0.0);
        for ((&mass, &find), &(count, least, most)) in self.mass.iter().zip(&*self.finds).zip(&sights) {
            let (lo, hi) = domains.real_bounds(mass);
            let (lo, hi) = outward((if count == places.len() { lo * least } else { 0.0 }, hi * most), 1);
            domains.narrow_real(find, lo, hi)?;
            sum = (sum.0 + lo, sum.1 + hi);
        }
        let (lo, hi) = outward(sum, self.mass.len());
        domains.narrow_real(self.total, lo, if self.formulation == Formulation::Max { best } else { hi })?;

        // A sum that needs a find at some vertex needs a place that sees it.
        let spare = hi - domains.real_bounds(self.total).0 + MARGIN;
        for (needed, &find) in (0..).zip(&*self.finds) {
            if self.formulation == Formulation::Sum && domains.real_bounds(find).1 > spare {
                for &place in places.iter().filter(|&&place| sensor.get(place, needed) == 0.0) {
                    domains.remove(self.place, place.into(), Decisions)?;
                }
            }
        }
        let is_unchanged = domains.size(self.place) == places.len() as u64;
        Ok(if is_unchanged { Progress::Fixpoint } else { Progress::Partial })
    }
}

/// What a look leaves is the mass for the next, after the motion that follows `step` if there is one.
struct Drift {
    items: Items,
    step: Option<usize>,
    mass: Reals,
    finds: Reals,
    next: Reals,
}

impl Propagator for Drift {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        watch(subscriptions, &self.mass);
        watch(subscriptions, &self.finds);
    }

    fn priority(&self) -> Priority {
        Priority::Superlinear
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let left = |(&mass, &find): (&RealVar, &RealVar)| {
            let (mass, find) = (domains.real_bounds(mass), domains.real_bounds(find));
            (larger(mass.0 - find.1, 0.0), larger(mass.1 - find.0, 0.0))
        };
        let (mut lows, mut highs): (Vec<f64>, Vec<f64>) =
            self.mass.iter().zip(&*self.finds).map(left).unzip();
        if let Some(step) = self.step {
            for bounds in [&mut lows, &mut highs] {
                self.items.problem.motion(step).matrix.spread(&bounds.clone(), bounds);
            }
        }
        for (&next, bounds) in self.next.iter().zip(lows.into_iter().zip(highs)) {
            let (lo, hi) = outward(bounds, self.next.len());
            domains.narrow_real(next, lo, hi)?;
        }
        Ok(Progress::Fixpoint)
    }
}

/// The score is the sum of the looks' totals.
struct Total {
    items: Items,
    totals: Vec<RealVar>,
}

impl Propagator for Total {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        watch(subscriptions, &self.totals);
        subscriptions.on(self.items.score, Events::LOWER);
    }

    fn priority(&self) -> Priority {
        Priority::Slow
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        let bounds = self.totals.iter().map(|&total| domains.real_bounds(total));
        let (lo, hi) =
            outward(bounds.fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1)), self.totals.len());
        domains.set_lb(self.items.score, scaled(lo - MARGIN), Decisions)?;
        domains.set_ub(self.items.score, scaled(hi + MARGIN), Decisions)?;
        let spare = hi - self.items.least_chance(domains) + MARGIN;
        for &total in &self.totals {
            let most = domains.real_bounds(total).1;
            domains.narrow_real(total, most - spare, most)?;
        }
        Ok(Progress::Fixpoint)
    }
}
