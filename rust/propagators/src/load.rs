//! Picks the propagators for each constraint of a flat model.

use secateur_base::{Parameter, Tuning};
use secateur_flat::arithmetic::remainder;
use secateur_flat::{Activity, Compiled, Compiler, Constraint, Precedence};
use secateur_kernel::{Atom, Engine, Propagator, Relation, Var, View};
use secateur_model::{IntSet, Model, Strength};

use crate::arithmetic::element::{Element, Lookup};
use crate::arithmetic::equal::Equal;
use crate::arithmetic::linear::{Linear, LongLinear, PackedLinear};
use crate::arithmetic::maximum::Maximum;
use crate::arithmetic::not_equal::{LinearNotEqual, NotEqual};
use crate::arithmetic::position::Position;
use crate::arithmetic::power::Power;
use crate::arithmetic::prefix_sums::PrefixTree;
use crate::arithmetic::product::Product;
use crate::arithmetic::sum::ZeroSum;
use crate::backoff::Backoff;
use crate::globals::all_different_bounds::DistinctBounds;
use crate::globals::all_different_domain::DistinctDomains;
use crate::globals::all_different_value::DistinctValues;
use crate::globals::circuit::{Connected, NoShortCycle, NoSubtour};
use crate::globals::count::Count;
use crate::globals::custom::{Filtering, Posting, Verdict};
use crate::globals::table::CompactTable;
use crate::scheduling::edge_finding::EdgeFinding;
use crate::scheduling::timetable::Timetable;

pub const LONG_LINEAR: Parameter = Parameter {
    name: "long_linear",
    default: 250.0,
    meaning: "the number of terms from which a sum is propagated incrementally",
};

pub const LONG_TIMETABLE: Parameter = Parameter {
    name: "long_timetable",
    default: 64.0,
    meaning: "the number of tasks from which a resource's profile is updated incrementally",
};

/// Domain strength lists every value of every item; beyond this many, bounds strength takes its place.
const MAX_MATCHED_VALUES: u64 = 1 << 22;

pub fn compiler_for<'a>(
    model: &'a Model,
    engine: &'a mut Engine,
    compiled: &'a mut Compiled,
) -> Compiler<'a> {
    Compiler::new(model, engine, compiled, load)
}

fn load(engine: &mut Engine, guard: Atom, constraint: Constraint, tuning: &Tuning) {
    let domains = &mut engine.domains;
    if domains.is_false(guard) {
        return;
    }
    let propagator: Box<dyn Propagator> = match constraint {
        Constraint::Difference(Precedence { guard, before, after }) => {
            return engine.add_difference(guard, before, after);
        }
        Constraint::Linear { terms, relation, bound } => {
            return linear(engine, guard, terms, relation, bound, tuning);
        }
        Constraint::AllDifferent { items, except, strength } => {
            return all_different(engine, guard, &items, *except, strength);
        }
        Constraint::Circuit { successors, partial } => return circuit(engine, guard, successors, partial),
        Constraint::NoOverlap { tasks, is_redundant } => return no_overlap(engine, &tasks, is_redundant),
        Constraint::PrefixSums(sums) => Box::new(PrefixTree::new(*sums, domains)),
        Constraint::Count { atoms, total } => Box::new(Count::new(atoms, total, domains)),
        Constraint::Maximum { items, result } => Box::new(Maximum { items, result }),
        Constraint::Product(views) => Box::new(Product { left: views[0], right: views[1], result: views[2] }),
        Constraint::Power(views) => Box::new(Power { base: views[0], exponent: views[1], result: views[2] }),
        Constraint::Element(items, views) => Box::new(Element::new(views[0], items, views[1])),
        Constraint::Lookup(entries, views) => {
            Box::new(Lookup::new(views[0], entries.into(), views[1], domains))
        }
        Constraint::Position { views, columns, rows } => {
            let [row, column, position] = *views;
            Box::new(Position { row, column, position, columns, rows })
        }
        Constraint::Table { items, index } => Box::new(CompactTable::new(&items, index, domains)),
        Constraint::Cumulative { uses, capacity } => {
            let is_incremental = uses.len() as f64 >= tuning.get(&LONG_TIMETABLE);
            Box::new(Timetable::new(&uses, capacity, is_incremental, domains))
        }
        Constraint::Custom { items, rule, expected, is_separated } => {
            let filtering = rule.0.filtering().filter(|_| expected);
            if let Some(Filtering(make)) = filtering.and_then(|any| any.downcast_ref()) {
                make(domains, &items)
            } else if let Some(Posting(post)) = filtering.and_then(|any| any.downcast_ref()) {
                return post(engine, guard, &items);
            } else {
                return engine.post(Verdict { guard, items, rule: rule.0.clone(), expected, is_separated });
            }
        }
    };
    engine.post_boxed(guard, propagator);
}

fn linear(
    engine: &mut Engine,
    guard: Atom,
    terms: Box<[(i64, Var)]>,
    relation: Relation,
    bound: i128,
    tuning: &Tuning,
) {
    match (&terms[..], relation, remainder(&engine.domains, bound, terms[1].1)) {
        (&[(1, left), (1, _)], Relation::Equal, Some(right)) => {
            engine.post(Equal { guard, left: left.into(), right })
        }
        (&[(1, left), (1, _)], Relation::NotEqual, Some(right)) => {
            engine.post(NotEqual { guard, left: left.into(), right })
        }
        (&[(1, first), (1, _), (1, third)], Relation::Equal, Some(rest)) if guard == Atom::TRUE => {
            engine.post(ZeroSum([first.into(), -rest, third.into()]));
        }
        (_, Relation::NotEqual, _) => engine.post(LinearNotEqual { guard, terms, bound }),
        (_, Relation::Equal, _) => on_bounds::<true>(engine, guard, terms, bound, tuning),
        (_, Relation::AtLeast, _) => on_bounds::<false>(engine, guard, terms, bound, tuning),
    }
}

fn on_bounds<const EQUAL: bool>(
    engine: &mut Engine,
    guard: Atom,
    terms: Box<[(i64, Var)]>,
    bound: i128,
    tuning: &Tuning,
) {
    let domains = &mut engine.domains;
    let extreme = |var: Var| domains.lb(var).abs().max(domains.ub(var).abs());
    let magnitude: i128 =
        terms.iter().map(|&(factor, var)| i128::from(factor) * i128::from(extreme(var))).sum();
    if magnitude.max(bound.abs()) >= 1 << 61 {
        let linear = Linear::<i128, EQUAL>::new(terms, bound, guard, domains);
        engine.post(linear);
    } else if (terms.len() as f64) < tuning.get(&LONG_LINEAR) {
        let linear: Box<dyn Propagator> = match terms[..] {
            [a, b] => PackedLinear::<EQUAL, 2>::boxed([a, b], bound as i64, guard),
            [a, b, c] => PackedLinear::<EQUAL, 3>::boxed([a, b, c], bound as i64, guard),
            _ => Box::new(Linear::<i64, EQUAL>::new(terms, bound as i64, guard, domains)),
        };
        engine.post_boxed(Atom::TRUE, linear);
    } else {
        let mirrored = EQUAL.then(|| (terms.iter().map(|&(factor, var)| (factor, -var)).collect(), -bound));
        for (terms, bound) in [(terms, bound)].into_iter().chain(mirrored) {
            let linear = LongLinear::new(terms, bound as i64, guard, &mut engine.domains);
            engine.post(linear);
        }
    }
}

fn all_different(engine: &mut Engine, guard: Atom, items: &[View], except: IntSet, strength: Strength) {
    let size = items.iter().fold(0, |size: u64, &item| size.saturating_add(engine.domains.size(item)));
    let needs_values_only = !except.ranges().is_empty() || items.len() == 2 || strength == Strength::Value;
    let values = DistinctValues::new(items, except, &mut engine.domains);
    engine.post_if(guard, values);
    if needs_values_only {
        return;
    }
    if strength == Strength::Domain && size <= MAX_MATCHED_VALUES {
        engine.post_if(guard, DistinctDomains::new(items, &engine.domains));
    } else {
        engine.post_boxed(guard, Backoff::when(strength == Strength::Auto, DistinctBounds::new(items)));
    }
}

fn circuit(engine: &mut Engine, guard: Atom, successors: Box<[View]>, partial: bool) {
    if partial {
        engine.post_if(guard, NoShortCycle { successors: successors.clone() });
    } else {
        let paths = NoSubtour::new(successors.clone(), &mut engine.domains);
        engine.post_if(guard, paths);
    }
    engine.post_if(guard, Backoff::new(Connected { successors }));
}

fn no_overlap(engine: &mut Engine, tasks: &[Activity], is_redundant: bool) {
    engine.post_boxed(Atom::TRUE, Backoff::when(is_redundant, EdgeFinding::new(tasks.iter().copied())));
    engine.post(Backoff::new(EdgeFinding::new(tasks.iter().map(|task| task.mirrored()))));
}
