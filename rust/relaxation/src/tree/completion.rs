//! Turns a point into a solution: the kernel takes its integers, and fixes the variables that have no column.

use secateur_base::Stopped;
use secateur_kernel::{Atom, Decisions, Engine, Halt, Var, View};

use super::Host;
use crate::Source;
use crate::rounding::nearest_whole;

/// A point is given up after so many values that the kernel refused, or after this much work for each variable.
const MAX_REFUSALS: usize = 50;
const WORK_PER_VARIABLE: u64 = 300;

struct Patience {
    refusals: usize,
    work_limit: u64,
}

impl Patience {
    fn new(engine: &Engine) -> Self {
        let size = 1000 + engine.domains.var_count() as u64;
        Self { refusals: 0, work_limit: engine.work() + WORK_PER_VARIABLE * size }
    }
}

/// Returns whether the host got a solution. If it `is_patient`, values that the kernel refuses are passed over.
/// The engine is back on its level afterwards, and has to propagate.
pub fn complete(
    host: &mut dyn Host,
    sources: &[Source],
    values: &[f64],
    is_patient: bool,
) -> Result<bool, Stopped> {
    let engine = host.engine();
    let level = engine.level();
    let integers = sources.iter().zip(values).filter(|(source, _)| source.is_integer());
    let atoms = integers.flat_map(|(source, &value)| {
        [source.at_least(nearest_whole(value)), source.at_most(nearest_whole(value))]
    });
    let mut outcome = engine.propagate().and_then(|()| {
        engine.push_level();
        atoms.clone().for_each(|atom| engine.impose(atom, Decisions));
        engine.propagate().and_then(|()| fix_the_rest(engine))
    });
    if outcome == Err(Halt::Conflict) && is_patient {
        engine.backtrack(level);
        outcome = engine.propagate().and_then(|()| {
            engine.push_level();
            // Values above their lower bounds say most, so they go first.
            let (raising, others) = atoms.partition::<Vec<_>, _>(|atom| {
                !atom.var.is_negated() && atom.relation != secateur_kernel::Relation::NotEqual
            });
            let patience = &mut Patience::new(engine);
            raising.into_iter().chain(others).try_for_each(|atom| attempt(engine, atom, patience))?;
            fix_the_rest(engine)
        });
    }
    let accepted = if outcome.is_ok() { host.accept() } else { Ok(()) };
    host.engine().backtrack(level);
    if outcome == Err(Halt::Stopped) { Err(Stopped) } else { accepted.map(|()| outcome.is_ok()) }
}

/// Makes the atom true, or else false.
fn attempt(engine: &mut Engine, atom: Atom, patience: &mut Patience) -> Result<(), Halt> {
    if engine.domains.truth(atom).is_some() {
        return Ok(());
    }
    if engine.work() > patience.work_limit {
        return Err(Halt::Conflict);
    }
    engine.decide(atom);
    match engine.propagate() {
        Err(Halt::Conflict) if patience.refusals < MAX_REFUSALS => {
            patience.refusals += 1;
            engine.backtrack(engine.level() - 1);
            engine.impose(!atom, Decisions);
            engine.propagate()
        }
        outcome => outcome,
    }
}

fn fix_the_rest(engine: &mut Engine) -> Result<(), Halt> {
    let open: Vec<Var> = engine.integer_vars(0).filter(|&var| !engine.domains.is_fixed(var)).collect();
    let patience = &mut Patience::new(engine);
    for var in open {
        while !engine.domains.is_fixed(var) {
            attempt(engine, View::from(var).at_most(engine.domains.lb(var)), patience)?;
        }
    }
    Ok(())
}
