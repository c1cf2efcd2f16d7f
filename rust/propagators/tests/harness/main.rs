//! One harness for every propagator: random small models against brute force, with learning on and
//! off, at the root and in the middle of a search. Every reason and nogood is tested on all solutions.
//!
//! `HARNESS_CASES` sets the number of models in each family.

mod generator;
mod relaxed;

use std::collections::BTreeSet;
use std::sync::Arc;

use generator::{Family, Generator};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use secateur_base::Tuning;
use secateur_flat::Compiled;
use secateur_flat::presolve::PASSES;
use secateur_kernel::{Atom, Engine, Var, View};
use secateur_model::{BinaryOp, Checker, Domain, Expr, Model, ModelError, NaryOp, VarId};
use secateur_propagators::{LONG_LINEAR, LONG_TIMETABLE, compiler_for};

type Solutions = BTreeSet<Vec<i64>>;

/// Nothing if the checker cannot evaluate the model within 128 bits.
fn brute_force(model: &Model) -> Option<Solutions> {
    let mut assignments = vec![Vec::new()];
    for variable in model.variables() {
        let values: Vec<i64> = match &variable.domain {
            Domain::Set(set) => set.ranges().iter().flat_map(|&(lo, hi)| lo..=hi).collect(),
            domain => domain.int_bounds().into_iter().flat_map(|(lo, hi)| lo..=hi).collect(),
        };
        let extend = |prefix: &Vec<i64>| {
            values.iter().map(|&value| [&prefix[..], &[value]].concat()).collect::<Vec<_>>()
        };
        assignments = assignments.iter().flat_map(extend).collect();
    }
    let mut checker = Checker::new(Arc::new(model.clone()), &[]);
    let mut solutions = Solutions::new();
    for assignment in assignments {
        match checker.check(&assignment) {
            Ok(_) => _ = solutions.insert(assignment),
            Err(violation) if violation.to_string().contains("128 bits") => return None,
            Err(_) => {}
        }
    }
    Some(solutions)
}

fn own_views(model: &Model, compiled: &Compiled) -> Vec<View> {
    (0..model.variables().len() as u32).map(|var| compiled.variable(VarId(var)).unwrap()).collect()
}

fn all_views(engine: &Engine) -> Vec<View> {
    (0..engine.domains.var_count()).map(|index| Var::at(index).into()).collect()
}

fn values(engine: &Engine, views: &[View]) -> Vec<i64> {
    views.iter().map(|&view| engine.domains.lb(view)).collect()
}

/// An undecided atom of any kind, on a view that is not fixed.
fn random_atom(engine: &Engine, views: &[View], rng: &mut Random) -> Option<Atom> {
    let open: Vec<View> = views.iter().copied().filter(|&view| !engine.domains.is_fixed(view)).collect();
    let view = *open.choose(rng)?;
    let view = if rng.random() { view } else { -view };
    let (lb, ub) = engine.domains.bounds(view);
    let value = engine.domains.next_value(view, rng.random_range(lb + 1..=ub))?;
    Some([view.at_least(value), view.equals(value), view.differs(value)][rng.random_range(0..3)])
}

/// Appends the values of all kernel variables in each solution: at most `room` for each of the model's.
fn enumerate(
    engine: &mut Engine,
    own: &[View],
    room: usize,
    rng: &mut Random,
    found: &mut Vec<[Vec<i64>; 2]>,
) {
    if engine.propagate().is_err() {
        return;
    }
    let (level, all, before) = (engine.level(), all_views(engine), found.len());
    let own_atom = random_atom(engine, own, rng);
    let Some(atom) = own_atom.or_else(|| random_atom(engine, &all, rng)) else {
        return found.push([values(engine, own), values(engine, &all)]);
    };
    for atom in [atom, !atom] {
        let used = if own_atom.is_some() { 0 } else { found.len() - before };
        if used < room {
            engine.decide(atom);
            enumerate(engine, own, room - used, rng, found);
            engine.backtrack(level);
        }
    }
}

/// Lists solutions by clause learning. `known` holds solutions over all kernel variables, which no inference
/// may contradict until they are blocked.
fn learn_solutions(
    engine: &mut Engine,
    own: &[View],
    mut known: Vec<[Vec<i64>; 2]>,
    rng: &mut Random,
) -> Solutions {
    let (all, mut found) = (all_views(engine), Solutions::new());
    let refuted = |known: &[[Vec<i64>; 2]], atoms: &[Atom]| {
        !known.iter().any(|[_, values]| atoms.iter().all(|atom| atom.holds_for(values[atom.var.index()])))
    };
    loop {
        let start = engine.domains.change_count();
        let has_failed = engine.propagate().is_err();
        if engine.level() > 0 && !known.is_empty() {
            for (atom, mut reason) in engine.inferences(start) {
                reason.push(!atom);
                assert!(refuted(&known, &reason), "a wrong reason for {atom:?}: {reason:?}");
            }
        }
        let nogood = if has_failed {
            engine.analyze()
        } else if let Some(atom) = random_atom(engine, &all, rng) {
            engine.decide(atom);
            continue;
        } else {
            let solution = values(engine, own);
            known.retain(|[projection, _]| *projection != solution);
            let blocker: Vec<Atom> =
                own.iter().zip(&solution).map(|(view, &value)| view.differs(value)).collect();
            assert!(found.insert(solution), "a blocked solution came back");
            engine.backtrack(0);
            engine.add_clause(&blocker);
            continue;
        };
        assert!(refuted(&known, &nogood.atoms), "a wrong nogood: {nogood:?}");
        if nogood.level == 0 {
            return found;
        }
        engine.backtrack(rng.random_range(nogood.assertion_level..nogood.level));
        engine.learn(&nogood);
    }
}

fn project(found: &[[Vec<i64>; 2]]) -> Solutions {
    found.iter().map(|[projection, _]| projection.clone()).collect()
}

fn compile(model: &Model, tuning: &Tuning) -> Result<(Engine, Vec<View>), ModelError> {
    let (mut engine, mut compiled) = (Engine::default(), Compiled::new());
    compiled.tuning = tuning.clone();
    compiler_for(model, &mut engine, &mut compiled).post_model()?;
    if engine.propagate().is_ok() {
        engine.compact_domains();
    }
    Ok((engine, own_views(model, &compiled)))
}

/// Posts the model above the root, as timelines do, and then less of it: nothing may be left in between.
fn check_above_root(model: &Model, expected: &Solutions, rng: &mut Random) -> Result<(), ModelError> {
    let mut free = model.clone();
    let constraints = free.take_constraints();
    let (mut engine, mut compiled) = (Engine::default(), Compiled::new());
    compiler_for(&free, &mut engine, &mut compiled).declare_variables();
    let own = own_views(model, &compiled);
    if engine.domains.var_count() != own.len() + 1 {
        return Ok(());
    }
    for count in [constraints.len(), constraints.len() - 1] {
        engine.propagate().unwrap();
        engine.push_level();
        let mut compiler = compiler_for(model, &mut engine, &mut compiled);
        constraints[..count].iter().try_for_each(|&constraint| compiler.post(constraint))?;
        let mut found = Vec::new();
        enumerate(&mut engine, &own, 1, rng, &mut found);
        if count == constraints.len() {
            assert_eq!(project(&found), *expected, "above the root");
        } else {
            free.add(&constraints[..count])?;
            assert_eq!(Some(project(&found)), brute_force(&free), "after backtracking");
        }
        engine.backtrack(0);
        compiled.forget();
    }
    Ok(())
}

/// Each pass of presolve alone, all, or any mix, with thresholds that small models reach.
fn random_tuning(rng: &mut Random) -> Tuning {
    let (alone, chance) = (rng.random_range(0..PASSES.len()), *[0.0, 0.5, 1.0, 1.0].choose(rng).unwrap());
    let lengths =
        [LONG_LINEAR, LONG_TIMETABLE].map(|each| (each.name.into(), *[2.0, 100.0].choose(rng).unwrap()));
    let switches = PASSES.iter().enumerate().map(|(place, pass)| {
        (pass.switch.name.to_string(), if place == alone || rng.random_bool(chance) { 100.0 } else { 0.0 })
    });
    switches.chain(lengths).collect()
}

fn check(model: &Model, rng: &mut Random) -> Result<usize, ModelError> {
    let Some(expected) = brute_force(model) else { return Ok(0) };
    let tuning = random_tuning(rng);
    let ((mut engine, own), mut known) = (compile(model, &tuning)?, Vec::new());
    enumerate(&mut engine, &own, 2, rng, &mut known);
    assert_eq!(project(&known), expected, "without learning");
    if expected.len() < 400 {
        let (mut engine, own) = compile(model, &tuning)?;
        engine.set_learning(true);
        engine.set_learned_clause_capacity(*[2, 4000].choose(rng).unwrap());
        assert_eq!(learn_solutions(&mut engine, &own, known, rng), expected, "with learning");
    }
    if rng.random_ratio(1, 8) {
        check_above_root(model, &expected, rng)?;
    }
    let mut model = model.clone();
    let objective = random_sum(&mut model, rng)?;
    match relaxed::check(&model, objective, &expected, rng) {
        // The sum can be too wide where the model is not.
        Ok(()) | Err(ModelError::Limit(_)) => Ok(expected.len()),
        Err(error) => Err(error),
    }
}

fn random_sum(model: &mut Model, rng: &mut Random) -> Result<Expr, ModelError> {
    let mut terms = Vec::new();
    for variable in model.variables().to_vec() {
        let factor = model.int(rng.random_range(-4..=4))?;
        terms.push(model.binary(BinaryOp::Mul, factor, variable.expr)?);
    }
    model.nary(NaryOp::Sum, &terms)
}

fn check_family(family: Family) {
    let cases = std::env::var("HARNESS_CASES").map_or(400, |text| text.parse().unwrap());
    let mut solved = 0;
    for seed in 0..cases {
        let mut generator = Generator::new(family, seed);
        let mut constraints: Vec<_> = (0..generator.int(1, 3)).map(|_| generator.constraint()).collect();
        constraints.extend(generator.chance(0.15).then(|| generator.link()));
        let Generator { mut model, mut rng, .. } = generator;
        model.add(&constraints).unwrap();
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&model, &mut rng))) {
            Ok(Ok(count)) => solved += u64::from(count > 0),
            Ok(Err(ModelError::Limit(_))) if matches!(family, Family::Wide | Family::Arithmetic) => {}
            outcome => {
                let domains: Vec<_> = model.variables().iter().map(|variable| &variable.domain).collect();
                let texts: Vec<_> = constraints.iter().map(|&constraint| model.display(constraint)).collect();
                panic!("seed {seed}: {outcome:?}\n{domains:?}\n{}", texts.join("\n"));
            }
        }
    }
    assert!(solved > cases / 5, "only {solved} of {cases} models had a solution");
}

macro_rules! families {
    ($($name:ident: $family:ident,)*) => {$(
        #[test]
        fn $name() {
            check_family(Family::$family);
        }
    )*};
}

families! {
    linear: Linear,
    logic: Logic,
    arithmetic: Arithmetic,
    wide_values: Wide,
    selection: Selection,
    counting: Counting,
    all_different: AllDifferent,
    table: Table,
    permutation: Permutation,
    sequence: Sequence,
    no_overlap: NoOverlap,
    cumulative: Cumulative,
    shared_tasks: SharedTasks,
    running_totals: RunningTotals,
    pairwise_machine: PairwiseMachine,
}
