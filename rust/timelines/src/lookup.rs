//! Looking up a table of constants. The general propagators index the whole table when they are posted, which
//! a step cannot afford; this one keeps nothing, and reads only the rows that are left.

use std::sync::Arc;

use secateur_flat::Compiled;
use secateur_kernel::{Atom, Domains, Engine, Events, Outcome, Progress, Propagator, Subscriptions, View};
use secateur_model::{Expr, Kind, MAX_VALUE, Model, ModelError, Node};
use secateur_propagators::compiler_for;

/// With more pairs left, it waits for one of the indices.
const MAX_SCANNED_PAIRS: u64 = 1 << 12;

pub(crate) struct Lookup {
    pub expr: Expr,
    row: Expr,
    column: Expr,
    width: usize,
    table: Arc<[i64]>,
    range: (i64, i64),
}

impl Lookup {
    pub fn of(model: &Model, expr: Expr, index: Expr, table: Arc<[i64]>) -> Option<Self> {
        let (row, column, width) = match model.node(index) {
            Node::Position { row, column, columns } => (row, column, columns as usize),
            _ => (Expr::FALSE, index, table.len()),
        };
        let range = (*table.iter().min()?, *table.iter().max()?);
        let is_plain =
            model.kind(expr) == Kind::Int && width > 0 && -MAX_VALUE <= range.0 && range.1 <= MAX_VALUE;
        is_plain.then_some(Self { expr, row, column, width, table, range })
    }

    /// Gives the expression a view, unless an index may be undefined or out of range.
    pub fn bind(
        &self,
        model: &Model,
        engine: &mut Engine,
        compiled: &mut Compiled,
    ) -> Result<(), ModelError> {
        let mut index = |expr, count: usize| {
            let term = compiler_for(model, engine, compiled).partial_integer(expr)?;
            let (lb, ub) = engine.domains.bounds(term.view);
            Ok((term.defined == Atom::TRUE && lb >= 0 && ub < count as i64).then_some(term.view))
        };
        let (Some(row), Some(column)) =
            (index(self.row, self.table.len() / self.width)?, index(self.column, self.width)?)
        else {
            return Ok(());
        };
        let result = match (engine.domains.value(row), engine.domains.value(column)) {
            (Some(row), Some(column)) => {
                View::constant(self.table[row as usize * self.width + column as usize])
            }
            _ => {
                let result = engine.new_var(self.range.0, self.range.1).into();
                let (table, width) = (self.table.clone(), self.width);
                engine.post(Scan { row, column, result, table, width, columns: Vec::new() });
                result
            }
        };
        compiled.bind_term(self.expr, result);
        Ok(())
    }
}

/// `result == table[row, column]`. It gives no reasons, since timelines are searched without learning.
struct Scan {
    row: View,
    column: View,
    result: View,
    table: Arc<[i64]>,
    width: usize,
    /// Each value of the column, and whether it has a support.
    columns: Vec<(i64, bool)>,
}

impl Propagator for Scan {
    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_each(&[self.row, self.column, self.result], Events::DOMAIN);
    }

    fn propagate(&mut self, domains: &mut Domains) -> Outcome {
        const NO_REASON: [Atom; 0] = [];
        let sizes = [domains.size(self.row), domains.size(self.column)];
        if sizes[0] > 1 && sizes[1] > 1 && sizes[0] * sizes[1] > MAX_SCANNED_PAIRS {
            return Ok(Progress::Fixpoint);
        }
        self.columns.clear();
        self.columns.extend(domains.values(self.column).map(|column| (column, false)));
        let (lb, ub) = domains.bounds(self.result);
        let (mut least, mut most, mut reached) = (ub + 1, lb - 1, 0u64);
        let mut next = Some(domains.lb(self.row));
        while let Some(row) = next {
            let (entries, mut is_supported) = (&self.table[row as usize * self.width..], false);
            for (column, has_support) in &mut self.columns {
                let entry = entries[*column as usize];
                if domains.contains(self.result, entry) {
                    (*has_support, is_supported) = (true, true);
                    (least, most) = (least.min(entry), most.max(entry));
                    reached |= 1 << ((entry - lb) & 63);
                }
            }
            if !is_supported {
                domains.remove(self.row, row, NO_REASON)?;
            }
            next = domains.next_value(self.row, row + 1);
        }
        for &(column, _) in self.columns.iter().filter(|column| !column.1) {
            domains.remove(self.column, column, NO_REASON)?;
        }
        domains.set_lb(self.result, least, NO_REASON)?;
        domains.set_ub(self.result, most, NO_REASON)?;
        if ub - lb < 64 {
            for value in (least..most).filter(|value| reached >> (value - lb) & 1 == 0) {
                domains.remove(self.result, value, NO_REASON)?;
            }
        }
        Ok(if sizes == [1, 1] { Progress::Entailed } else { Progress::Fixpoint })
    }
}
