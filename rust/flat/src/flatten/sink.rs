//! Where the compiler's constraints go: into the flat model if there is one, and else onto the engine.

use secateur_kernel::{Atom, Engine};

use super::{Abort, Built, Compiler};
use crate::Constraint;

impl Compiler<'_> {
    /// A clause with one open atom narrows its domain at once, so that what follows is simpler.
    pub(crate) fn clause(&mut self, atoms: &[Atom]) -> Built<()> {
        let domains = &self.engine.domains;
        let open = || atoms.iter().copied().filter(|&atom| !domains.is_false(atom));
        let first = open().next();
        if let Some(record) = &mut self.compiled.record
            && open().nth(1).is_some()
        {
            record.add_clause(open());
        }
        match &mut self.flat {
            Some(flat) if open().any(|atom| Some(atom) != first) => {
                if !open().any(|atom| domains.is_true(atom)) {
                    flat.add_clause(open());
                }
            }
            _ => self.engine.add_clause(atoms),
        }
        self.spend(64 + 8 * atoms.len())
    }

    pub(crate) fn emit(&mut self, constraint: Constraint) {
        self.emit_if(Atom::TRUE, constraint);
    }

    pub(crate) fn emit_if(&mut self, guard: Atom, constraint: Constraint) {
        if let Some(record) = &mut self.compiled.record {
            record.constraints.push((guard, constraint.clone()));
        }
        match &mut self.flat {
            Some(flat) => flat.constraints.push((guard, constraint)),
            None => (self.load)(self.engine, guard, constraint, &self.compiled.tuning),
        }
    }

    /// Empties the flat model onto the engine.
    pub(super) fn load_flat(&mut self) -> Built<()> {
        let Self { flat: Some(flat), engine, compiled, load, .. } = self else { return Ok(()) };
        let go_on = |engine: &Engine, work| {
            if engine.has_failed() { Err(Abort::Failed) } else { Ok(engine.stop.spend(work)?) }
        };
        for clause in flat.clauses() {
            engine.add_clause(clause);
            go_on(engine, 64 + 8 * clause.len())?;
        }
        flat.clear_clauses();
        // Taken from the end, the flat model can give its memory back while the engine grows.
        flat.constraints.reverse();
        while let Some((guard, constraint)) = flat.constraints.pop() {
            load(engine, guard, constraint, &compiled.tuning);
            if flat.constraints.len().is_multiple_of(1 << 16) {
                flat.constraints.shrink_to_fit();
            }
            engine.stop.glance()?;
            go_on(engine, 64)?;
        }
        Ok(())
    }
}
