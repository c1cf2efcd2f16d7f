//! The linear relaxation in the harness: as a propagator whose reasons are tested like any other's, and as a tree.

use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_base::{Pacer, Stopped, Tuning};
use secateur_flat::Compiled;
use secateur_kernel::{
    Atom, Domains, Engine, Events, Outcome, Past, Priority, Progress, Propagator, Subscriptions, View,
};
use secateur_lp::{Limits, Status};
use secateur_model::{Checker, Expr, Model, ModelError};
use secateur_propagators::compiler_for;
use secateur_relaxation::cuts::{COVERS, SEPARATORS, Separation};
use secateur_relaxation::presolve::PASSES;
use secateur_relaxation::tree::{self, Common, Host, Tree};
use secateur_relaxation::{Program, Proofs, Relaxation};

use crate::{Solutions, all_views, enumerate, learn_solutions, own_views, project, values};

/// Solves the relaxation at each node.
struct Eager {
    relaxation: Relaxation,
    proofs: Proofs,
    views: Vec<View>,
}

impl Propagator for Eager {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&self.views, Events::DOMAIN);
    }

    fn priority(&self) -> Priority {
        // Ahead of the others, it has something left to deduce.
        Priority::Constant
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        self.relaxation.follow(domains);
        let status =
            self.relaxation.solve(Limits { pivots: 200, ..Limits::default() }, domains, &Pacer::default());
        if let Some(proof) = self.relaxation.proof(status, domains) {
            self.proofs.post(proof, domains)?;
        }
        Ok(Progress::Fixpoint)
    }

    fn explain(&self, code: u32, atom: Atom, past: Past<'_>, why: &mut Vec<Atom>) {
        self.proofs.explain(code, atom, past, why);
    }
}

struct Relaxed {
    engine: Engine,
    own: Vec<View>,
    cost: View,
    /// Nothing if the root has failed.
    program: Option<Program>,
}

fn relax(model: &Model, objective: Expr) -> Result<Relaxed, ModelError> {
    let (mut engine, mut compiled) = (Engine::default(), Compiled::new());
    compiled.record = Some(Default::default());
    let mut compiler = compiler_for(model, &mut engine, &mut compiled);
    let cost = compiler.post_model().and_then(|()| compiler.integer(objective))?;
    let (flat, is_open) = (compiled.record.take().unwrap(), engine.propagate().is_ok());
    let program =
        is_open.then(|| Program::of(&flat, &compiled, Some(cost), &engine.domains, &engine.stop).unwrap());
    Ok(Relaxed { own: own_views(model, &compiled), engine, cost, program })
}

/// With two rounds of all cuts, it has to keep every solution, and give true reasons.
fn with_propagator(model: &Model, objective: Expr) -> Result<(Engine, Vec<View>), ModelError> {
    let Relaxed { mut engine, own, program, .. } = relax(model, objective)?;
    if let Some(program) = program {
        let (mut separation, mut relaxation) = (Separation::new(&program), Relaxation::new(program));
        for round in 0..2 {
            if relaxation.solve(Limits::default(), &engine.domains, &engine.stop) == Status::Optimal {
                let rng = &mut Random::seed_from_u64(round);
                let cuts = separation.find(&mut relaxation, &Tuning::default(), rng, &engine.stop).unwrap();
                relaxation.add_rows(cuts);
            }
        }
        let (proofs, views) = (Proofs::new(&mut engine.domains), all_views(&engine));
        engine.post(Eager { relaxation, proofs, views });
    }
    Ok((engine, own))
}

struct Collector {
    relaxed: Relaxed,
    checker: Checker,
    best: Option<(i64, Vec<i64>)>,
}

impl Host for Collector {
    fn engine(&mut self) -> &mut Engine {
        &mut self.relaxed.engine
    }

    fn accept(&mut self) -> Result<(), Stopped> {
        let Relaxed { engine, own, cost, .. } = &mut self.relaxed;
        self.checker.check(&values(engine, own)).unwrap();
        let value = engine.domains.value(*cost).unwrap();
        assert!(self.best.as_ref().is_none_or(|best| value < best.0));
        self.best = Some((value, values(engine, &all_views(engine))));
        engine.add_fact(cost.at_most(value - 1));
        Ok(())
    }

    fn best(&self) -> Option<&[i64]> {
        Some(&self.best.as_ref()?.1)
    }
}

/// The least cost that branch and cut finds, with any mix of passes and cuts, in turns of a random length.
fn least_cost(
    model: &Model,
    objective: Expr,
    least: Option<i64>,
    rng: &mut Random,
) -> Result<Option<i64>, ModelError> {
    let mut relaxed = relax(model, objective)?;
    let Some(program) = relaxed.program.take() else { return Ok(None) };
    let switches = PASSES
        .iter()
        .map(|pass| pass.switch)
        .chain(SEPARATORS.iter().map(|each| each.switch))
        .chain([COVERS]);
    let chance = *[0.2, 0.5, 1.0].choose(rng).unwrap();
    let tuning =
        switches.map(|switch| (switch.name.to_string(), u8::from(rng.random_bool(chance)).into())).collect();
    relaxed.engine.set_learning(true);
    let mut common = Common::new(&mut relaxed.engine, &program, tuning, rng.random());
    let (mut tree, budget) = (Tree::whole(program), *[1, 100, 100_000].choose(rng).unwrap());
    let mut host = Collector { relaxed, checker: Checker::new(Arc::new(model.clone()), &[]), best: None };
    while tree.run(&mut host, &mut common, budget).unwrap() == tree::Outcome::Paused {
        let best = host.best.as_ref().map(|best| best.0);
        assert!(best == least || tree.cost_bound() <= least, "the bound has passed the optimum");
    }
    Ok(host.best.map(|best| best.0))
}

pub fn check(
    model: &Model,
    objective: Expr,
    expected: &Solutions,
    rng: &mut Random,
) -> Result<(), ModelError> {
    let cost = |solution: &Vec<i64>| model.evaluate(&[objective], solution).unwrap()[0].get().unwrap() as i64;
    let least = expected.iter().map(cost).min();
    assert_eq!(least_cost(model, objective, least, rng)?, least, "by branch and cut");
    if expected.len() < 100 {
        let (Relaxed { mut engine, own, .. }, mut known) = (relax(model, objective)?, Vec::new());
        enumerate(&mut engine, &own, 2, rng, &mut known);
        assert_eq!(project(&known), *expected);
        let (mut engine, own) = with_propagator(model, objective)?;
        engine.set_learning(true);
        assert_eq!(learn_solutions(&mut engine, &own, known, rng), *expected, "with the relaxation");
    }
    Ok(())
}
