//! The global constraints that `python/secateur/backends/mznlib` passes on, without `fzn_` or `secateur_`.

use std::sync::Arc;

use secateur_model::{Automaton, Expr, Global, IntSet, NaryOp, Strength, Table, Task};

use super::builder::{Builder, unsupported};
use super::value::{Value, exactly};
use super::{Read, invalid};

impl Builder<'_> {
    pub(crate) fn global(&mut self, name: &str, arguments: &[Value], strength: Strength) -> Read<Expr> {
        let global = match name {
            "all_different_int" | "alldifferent_except" => {
                let except = if name == "all_different_int" {
                    exactly::<1>(arguments).map(|_| IntSet::default())?
                } else {
                    exactly::<2>(arguments)?[1].set()?
                };
                Global::AllDifferent { items: self.exprs(&arguments[0])?, except, strength }
            }
            "table_int" | "table_bool" => {
                let [items, cells] = exactly(arguments)?;
                let items = self.exprs(items)?;
                Global::Table { table: shared_table(cells, items.len())?, items }
            }
            "global_cardinality" | "global_cardinality_closed" => {
                let [items, values, counts] = exactly(arguments)?;
                let (items, counts) = (self.exprs(items)?, self.exprs(counts)?);
                Global::Cardinality {
                    items,
                    values: values.ints()?,
                    counts,
                    closed: name.ends_with("closed"),
                }
            }
            "lex_less_int" | "lex_less_bool" | "lex_lesseq_int" | "lex_lesseq_bool" => {
                let [left, right] = exactly(arguments)?;
                Global::Lex {
                    left: self.exprs(left)?,
                    right: self.exprs(right)?,
                    strict: !name.contains("lesseq"),
                }
            }
            "circuit" | "subcircuit" => {
                let [successors, first] = exactly(arguments)?;
                Global::Circuit {
                    successors: self.all_rebased(successors, first)?,
                    partial: name == "subcircuit",
                }
            }
            "inverse" => {
                let [forward, first_of_forward, backward, first_of_backward] = exactly(arguments)?;
                if forward.items()?.len() != backward.items()?.len() {
                    return Ok(Expr::FALSE);
                }
                let forward = self.all_rebased(forward, first_of_backward)?;
                Global::Inverse { forward, backward: self.all_rebased(backward, first_of_forward)? }
            }
            "bin_packing_load" => {
                let [loads, bins, sizes, first] = exactly(arguments)?;
                Global::BinPacking {
                    bins: self.all_rebased(bins, first)?,
                    sizes: sizes.ints()?,
                    loads: self.exprs(loads)?,
                }
            }
            "regular" | "regular_nfa" => {
                let [items, states, symbols, targets, start, accepting] = exactly(arguments)?;
                let automaton = automaton(
                    states.int()?,
                    &symbols.set()?,
                    targets.items()?,
                    start.int()?,
                    &accepting.set()?,
                )?;
                Global::Regular { items: self.exprs(items)?, automaton: Arc::new(automaton) }
            }
            "disjunctive" => {
                let [starts, durations, present] = exactly(arguments)?;
                Global::NoOverlap { tasks: self.tasks(starts, durations, Some(present))?, transitions: None }
            }
            "diffn" => {
                let [xs, ys, widths, heights] = exactly(arguments)?;
                Global::NoOverlap2d { xs: self.tasks(xs, widths, None)?, ys: self.tasks(ys, heights, None)? }
            }
            "cumulative" => {
                let [starts, durations, present, demands, capacity] = exactly(arguments)?;
                let tasks = self.tasks(starts, durations, Some(present))?;
                Global::Cumulative { tasks, demands: self.exprs(demands)?, capacity: self.expr(capacity)? }
            }
            _ => return self.global_function(name, arguments),
        };
        Ok(self.model.global(global)?)
    }

    fn global_function(&mut self, name: &str, arguments: &[Value]) -> Read<Expr> {
        match name {
            "count_eq" => {
                let [items, wanted, result] = exactly(arguments)?;
                let operands = [vec![self.expr(wanted)?], self.exprs(items)?].concat();
                let count = self.model.nary(NaryOp::Count, &operands)?;
                self.equals(count, result)
            }
            "nvalue" => {
                let [result, items] = exactly(arguments)?;
                let items = self.exprs(items)?;
                let count = self.model.nary(NaryOp::NValues, &items)?;
                self.equals(count, result)
            }
            "member_int" => {
                let [items, wanted] = exactly(arguments)?;
                let matches = self.exprs(items)?.into_iter().map(|item| self.equals(item, wanted));
                let matches = matches.collect::<Read<Vec<_>>>()?;
                Ok(self.model.nary(NaryOp::Any, &matches)?)
            }
            "element2d_int" | "element2d_bool" => {
                let [row, first_row, column, first_column, columns, items, result] = exactly(arguments)?;
                let Ok(columns @ 1..) = u32::try_from(columns.int()?) else { return Ok(Expr::FALSE) };
                let (row, column) = (self.expr(row)?, self.expr(column)?);
                let (row, column) =
                    (self.rebased(row, first_row.int()?)?, self.rebased(column, first_column.int()?)?);
                let position = self.model.position(row, column, columns)?;
                self.element(items, position, result)
            }
            _ => unsupported(),
        }
    }

    fn all_rebased(&mut self, items: &Value, first: &Value) -> Read<Vec<Expr>> {
        let first = first.int()?;
        self.exprs(items)?.into_iter().map(|item| self.rebased(item, first)).collect()
    }

    /// An empty array of presences means that all are present.
    fn tasks(&mut self, starts: &Value, durations: &Value, present: Option<&Value>) -> Read<Vec<Task>> {
        let (starts, durations) = (self.exprs(starts)?, self.exprs(durations)?);
        let mut present = present.map_or(Ok(Vec::new()), |present| self.exprs(present))?;
        if present.is_empty() {
            present.resize(starts.len(), Expr::TRUE);
        }
        if starts.len() != durations.len() || starts.len() != present.len() {
            return invalid("the arrays differ in length");
        }
        (0..starts.len())
            .map(|task| Ok(self.model.task(starts[task], durations[task], present[task])?))
            .collect()
    }
}

fn shared_table(cells: &Value, arity: usize) -> Read<Arc<Table>> {
    let array = cells.array()?;
    if let Some(known) = array.table.borrow().as_ref().filter(|table| table.arity == arity) {
        return Ok(known.clone());
    }
    if array.items.len().checked_rem(arity) != Some(0) {
        return invalid(format!("{} cells do not make rows of {arity}", array.items.len()));
    }
    let cells = cells.ints()?.into_iter().map(Some).collect();
    let table = Arc::new(Table { arity, row_count: array.items.len() / arity, cells });
    array.table.replace(Some(table.clone()));
    Ok(table)
}

/// States count from 1, and state 0 fails. Each target is a state or a set of them.
fn automaton(
    states: i64,
    symbols: &IntSet,
    targets: &[Value],
    start: i64,
    accepting: &IntSet,
) -> Read<Automaton> {
    let width = symbols.ranges().iter().map(|&(lo, hi)| i128::from(hi) - i128::from(lo) + 1).sum::<i128>();
    if width == 0
        || width.checked_mul(states.into()) != Some(targets.len() as i128)
        || !(1..=states).contains(&start)
    {
        return invalid("the transitions and the start do not fit the numbers of states and symbols");
    }
    let members = |set: &IntSet| -> Vec<u32> {
        set.ranges()
            .iter()
            .flat_map(|&(lo, hi)| lo.max(1)..=hi.min(states))
            .map(|state| state as u32 - 1)
            .collect()
    };
    let symbols: Vec<i64> = symbols.ranges().iter().flat_map(|&(lo, hi)| lo..=hi).collect();
    let mut transitions = Vec::new();
    for (source, row) in (0..).zip(targets.chunks(symbols.len())) {
        for (&symbol, target) in symbols.iter().zip(row) {
            let set =
                if let Value::Int(state) = *target { IntSet::from_iter([state]) } else { target.set()? };
            transitions.extend(members(&set).into_iter().map(|target| (source, symbol, target)));
        }
    }
    Ok(Automaton {
        states: states as u32,
        start: start as u32 - 1,
        accepting: members(accepting),
        transitions,
    })
}
