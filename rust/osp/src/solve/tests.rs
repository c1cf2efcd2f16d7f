//! On small problems the heuristics find the optimum first and would hide a fault in the proof, so
//! each part is run here alone, against brute force.

use std::sync::Arc;

use rand::Rng;

use super::*;
use crate::{Matrix, Searcher};

type Random = Xoshiro256PlusPlus;

/// Rings with uniform data have many symmetries and ties; the other problems have none.
fn random_problem(random: &mut Random) -> Problem {
    let (vertices, is_ring) = (random.random_range(2..8u32), random.random_bool(0.4));
    let team = [1, 1, 1, 2, 2, 3][random.random_range(0..6)];
    let horizon = random.random_range(1..=9 / team);
    let ring = |own: f64, other: f64| {
        Matrix::from_rows(
            (0..vertices)
                .map(|v| [(v, own), ((v + 1) % vertices, other), ((v + vertices - 1) % vertices, other)]),
        )
    };
    let distribution = |random: &mut Random, density: f64| {
        let weights: Vec<f64> =
            (0..vertices).map(|_| random.random::<f64>() * f64::from(random.random_bool(density))).collect();
        let total = weights.iter().sum::<f64>().max(1e-3) * [1.0, 1.0, 1.2][random.random_range(0..3)];
        weights.into_iter().map(|weight| weight / total).collect::<Vec<_>>()
    };
    let matrix = |random: &mut Random, density: f64| {
        Matrix::from_rows((0..vertices).map(|_| (0..).zip(distribution(random, density))))
    };
    let edges = if is_ring { ring(0.0, 1.0) } else { matrix(random, 0.3) };
    let (prior, motions) = if is_ring {
        let stay = [0.0, 0.5, 0.9, 1.0][random.random_range(0..4)];
        let prior = match random.random_bool(0.5) {
            true => vec![1.0 / f64::from(vertices); vertices as usize],
            false => (0..vertices).map(|v| f64::from(v == 0)).collect(),
        };
        (prior, vec![ring(stay, (1.0 - stay) / 2.0)])
    } else {
        let count = if random.random_bool(0.3) { horizon } else { 1 };
        (distribution(random, 0.7), (0..count).map(|_| matrix(random, 0.4)).collect())
    };
    let searchers = (0..team).map(|_| {
        let sensor = match (is_ring, random.random_bool(0.3)) {
            (true, sees_far) => ring([0.4, 1.0][random.random_range(0..2)], 0.2 * f64::from(sees_far)),
            (false, true) => matrix(random, 0.3),
            (false, false) => Matrix::diagonal(&(0..vertices).map(|_| random.random()).collect::<Vec<_>>()),
        };
        let end = random.random_bool(0.3).then(|| random.random_range(0..vertices));
        Searcher { start: random.random_range(0..vertices), end, sensor: Arc::new(sensor) }
    });
    Problem::new(&edges, prior, motions, searchers.collect(), horizon).unwrap()
}

fn brute_force(problem: &Problem, plan: &mut Plan, turn: usize) -> f64 {
    if turn == problem.horizon * plan.len() {
        return if problem.admits(plan) {
            problem.probability(plan, &Stop::default()).unwrap()
        } else {
            IMPOSSIBLE
        };
    }
    let searcher = turn % plan.len();
    let from = plan[searcher].last().copied().unwrap_or(problem.searchers[searcher].start);
    let values = problem.moves.columns(from).iter().map(|&vertex| {
        plan[searcher].push(vertex);
        let value = brute_force(problem, plan, turn + 1);
        plan[searcher].pop();
        value
    });
    values.fold(IMPOSSIBLE, larger)
}

fn for_each_problem(seed: u64, count: usize, mut test: impl FnMut(&Problem, f64, &mut Random)) {
    let mut random = Random::seed_from_u64(seed);
    for _ in 0..count {
        let problem = random_problem(&mut random);
        let optimum = brute_force(&problem, &mut vec![Vec::new(); problem.searchers.len()], 0);
        assert_eq!(problem.is_feasible(), optimum > IMPOSSIBLE);
        if problem.is_feasible() {
            test(&problem, optimum, &mut random);
        }
    }
}

#[test]
fn the_proof_alone_finds_the_optimum() {
    let mut symmetric = 0;
    for_each_problem(1, 1200, |problem, optimum, random| {
        let stop = Stop::default();
        let value = [-1.0, optimum * 0.9 - 1e-9, optimum - 1e-9][random.random_range(0..3)];
        let (masses, symmetries) = (problem.masses(&[], &stop).unwrap(), symmetries(problem));
        symmetric += usize::from(symmetries.len() > 1);
        let budget = Budget { width: random.random_range(2..6), ..PROVING };
        let tree = Tree::new(problem, &masses, &symmetries, (value, 1e-14), budget, &stop).unwrap().unwrap();
        let options = Options { memory: [0, 5000, 1 << 30][random.random_range(0..3)], ..Options::default() };
        let outcome = Outcome { plan: None, value, bound: 9.0, is_proved: false, nodes: 0, solutions: 0 };
        let mut improvers: Vec<_> =
            (0..random.random_range(1..3)).map(|_| Improver::new(random.clone())).collect();
        improvers[0].work = u64::MAX / 2;
        let report = &mut |outcome: &Outcome| assert!(outcome.bound >= optimum - 1e-12);
        let mut run = Run {
            problem,
            options: &options,
            report,
            outcome,
            tolerance: 1e-14,
            improvers,
            needs_shake: false,
        };
        assert!(matches!(run.prove(&tree), Err(Halt::Proved)));
        assert!(
            (run.outcome.value - optimum).abs() < 1e-12,
            "{} for {optimum}: {problem:?}",
            run.outcome.value
        );
    });
    assert!(symmetric > 200);
}

#[test]
fn the_bounds_for_large_problems_hold() {
    for_each_problem(2, 500, |problem, optimum, _| {
        let stop = Stop::default();
        let masses = problem.masses(&[], &stop).unwrap();
        assert!(solo_bounds(problem, &masses, &stop).unwrap().iter().sum::<f64>() >= optimum - 1e-12);
        let mut effort = EffortBound::new(problem, &Stop::default()).unwrap();
        for _ in 0..EFFORT_ROUNDS {
            let bound = effort.tighten(&stop).unwrap();
            assert!(bound.is_finite() && bound >= optimum - 1e-12, "{bound} for {optimum}: {problem:?}");
        }
    });
}

#[test]
fn local_search_keeps_plans_whole_and_mostly_reaches_the_optimum() {
    let (mut reached, mut tried) = (0, 0);
    for_each_problem(3, 300, |problem, optimum, random| {
        let (stop, mut improver) = (Stop::default(), Improver::new(random.clone()));
        let (mut plan, mut best) = (rollout::greedy(problem, &stop).unwrap(), 0.0);
        for _ in 0..4 {
            improver.shake(problem, &mut plan, &stop).unwrap();
            assert!(problem.admits(&plan));
            let before = problem.probability(&plan, &stop).unwrap();
            improver.sweep(problem, &mut plan, &stop).unwrap();
            let after = problem.probability(&plan, &stop).unwrap();
            assert!(problem.admits(&plan) && after >= before - 1e-12);
            best = larger(best, after);
        }
        reached += usize::from(best >= optimum - 1e-9);
        tried += 1;
    });
    assert!(reached * 10 >= tried * 9, "{reached} of {tried}");
}
