//! Puts the tables of a search onto the kernel.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_flat::{Compiled, Compiler};
use secateur_kernel::{Atom, BoolLiteral, Var, View};
use secateur_model::{Expr, Model, ModelError, Node};
use secateur_propagators::compiler_for;

use super::program::{Assembler, Op, Scope};
use super::{Phase, Slot, Worker};
use crate::{Callback, Cells, Heuristic, Number, Search, SolveError};

#[derive(Default)]
pub(crate) struct Arrays {
    pub variables: Vec<Box<[View]>>,
    /// What those were made from.
    pub sources: Vec<Vec<Expr>>,
    /// The left side, the right side, and neither.
    pub disjunctions: Vec<Box<[[Atom; 3]]>>,
    pub numbers: Vec<Vec<Number>>,
    /// Each with the place of its first cell.
    pub cells: Vec<(u32, Cells)>,
    pub callbacks: Vec<Arc<dyn Callback>>,
    pub heuristics: Vec<Arc<dyn Heuristic>>,
    pub registers: u32,
    pub locals: u32,
    guards: Option<FxHashMap<[Var; 2], Vec<BoolLiteral>>>,
}

impl Arrays {
    /// The flags that order two starts, either way round.
    pub fn guards_between(&mut self, compiled: &Compiled, first: Var, second: Var) -> &[BoolLiteral] {
        let key = |a: Var, b: Var| [a.positive().min(b.positive()), a.positive().max(b.positive())];
        let guards = self.guards.get_or_insert_with(|| {
            let uses = compiled.structure.resources.iter().flat_map(|resource| &resource.uses);
            let starts: FxHashMap<Var, Var> = uses.map(|(task, _)| (task.end.var, task.start.var)).collect();
            let mut guards: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for order in compiled
                .structure
                .orders
                .iter()
                .chain(&compiled.structure.precedences)
                .filter(|order| order.guard != BoolLiteral::TRUE)
            {
                let before = starts.get(&order.before.var).copied().unwrap_or(order.before.var);
                guards.entry(key(before, order.after.var)).or_default().push(order.guard);
            }
            guards
        });
        guards.get(&key(first, second)).map_or(&[], Vec::as_slice)
    }
}

impl Worker {
    /// Compiles at the root.
    pub fn compile<T>(
        &mut self,
        model: &Model,
        build: impl FnOnce(&mut Compiler<'_>) -> Result<T, ModelError>,
    ) -> Result<T, SolveError> {
        if model.variables().len() != self.model.variables().len() {
            return Err(SolveError::Search(
                "variables cannot be added to a model while it is being solved".into(),
            ));
        }
        let known = self.engine.domains.var_count();
        let built = build(&mut compiler_for(model, &mut self.engine, &mut self.compiled));
        self.first_fail.order.extend(self.engine.integer_vars(known));
        built.map_err(|error| if self.engine.stop.is_due() { SolveError::Stopped } else { error.into() })
    }

    /// Appends a search's tables. Unless they hold only plain variables, the engine is at the root.
    pub(super) fn load(&mut self, search: &Search, model: &Model) -> Result<(), SolveError> {
        let tables = &search.tables;
        for exprs in &tables.variables {
            let view =
                |compiler: &mut Compiler<'_>, expr| compiler.partial_integer(expr).map(|term| term.view);
            let views =
                self.compile(model, |compiler| exprs.iter().map(|&expr| view(compiler, expr)).collect())?;
            self.arrays.variables.push(views);
            self.arrays.sources.push(exprs.clone());
        }
        for exprs in &tables.disjunctions {
            let alternatives = self.compile(model, |compiler| compiler.alternatives(exprs))?;
            self.arrays.disjunctions.push(alternatives);
        }
        let arrays = &mut self.arrays;
        for &cells in &tables.cells {
            arrays.cells.push((arrays.cells.last().map_or(0, |(first, last)| first + last.size), cells));
        }
        arrays.numbers.extend_from_slice(&tables.numbers);
        arrays.callbacks.extend_from_slice(&search.callbacks);
        arrays.heuristics.extend_from_slice(&search.heuristics);
        arrays.registers = arrays.registers.max(tables.registers);
        self.slots.resize(self.slots.len().max(tables.slots as usize + 1), Slot::default());
        Ok(())
    }

    /// Gives the machine every register and cell that has been declared.
    pub(super) fn fit_memory(&mut self) {
        let (memory, arrays) = (&mut self.machine.memory, &self.arrays);
        memory.registers.resize(arrays.registers as usize, Number::Int(0));
        memory.locals.resize(memory.locals.len().max(arrays.locals as usize), -1);
        let known = arrays.cells.partition_point(|(first, _)| (*first as usize) < memory.cells.len());
        for (first, cells) in &arrays.cells[known..] {
            memory.cells.resize((first + cells.size) as usize, cells.initial);
        }
    }

    /// Runs a callback's search in the place of the call.
    pub(super) fn run_fragment(
        &mut self,
        search: Search,
        model: &Model,
        scope: Scope,
    ) -> Result<Phase, SolveError> {
        let is_plain = |&expr: &Expr| matches!(model.node(expr), Node::Var(_) | Node::Int(_) | Node::Bool(_));
        let needs_root =
            !search.tables.disjunctions.is_empty() || !search.tables.variables.iter().flatten().all(is_plain);
        if needs_root {
            self.backtrack(0);
        }
        self.load(&search, model)?;
        // The fragments on the path are all that is alive, so the next one's registers follow theirs.
        let locals = self.machine.local_counts.get(self.machine.fragments.len() - 1).copied().unwrap_or(0);
        let mut assembler = Assembler { code: Vec::new(), locals };
        assembler.assemble(&search.term, scope)?;
        let position = self.machine.position;
        assembler.emit(Op::Return { fragment: position.fragment, address: position.address + 2 }, scope);
        self.arrays.locals = self.arrays.locals.max(assembler.locals);
        self.fit_memory();
        let machine = &mut self.machine;
        machine.local_counts.truncate(machine.fragments.len());
        machine.local_counts.push(assembler.locals);
        (machine.position.fragment, machine.position.address) = (machine.fragments.len() as u32, 0);
        machine.fragments.push(assembler.code.into());
        Ok(if needs_root { self.replay(Phase::Run) } else { Phase::Run })
    }
}
