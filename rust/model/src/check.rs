//! The solution checker, and what each global constraint means.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_base::Pacer;

use crate::rational::{self, Rational, decimal};
use crate::{Automaton, Domain, Expr, Global, Kind, Model, ModelError, Node, Point, Task, Value, VarId};

/// How an assignment fails to be a solution.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    #[error("{0}")]
    Broken(String),
    /// A value is too large to tell. It can lie in a condition that the solver never needed.
    #[error("{0}")]
    Limit(String),
    #[error("the check was stopped")]
    Stopped,
}

/// What is known of a solution.
pub struct Checked {
    /// The terms of the objective.
    pub objective: Vec<Rational>,
    /// Whether it needs no tolerance.
    pub is_exact: bool,
}

/// Tests assignments against a model whose values are integers or fractions.
pub struct Checker {
    model: Arc<Model>,
    assumptions: Vec<Expr>,
    /// The expressions that matter, in runs.
    order: Vec<Range<u32>>,
    values: Values,
    /// It is heeded only among long fractions, so that no ordinary solution is lost to it.
    pub stop: Pacer,
}

/// In bits.
const LONG_FRACTION: usize = 1024;

/// By expression. Most fit 32 bits and nearly all 64, and a large model has millions.
#[derive(Default)]
struct Values {
    /// A value, or below `LEAST_SHORT` a place in `long`.
    short: Vec<i32>,
    long: Vec<i64>,
    /// Those that `short` marks.
    wide: FxHashMap<Expr, Value>,
    /// For a real expression, `short` has a place in these. The first is 0.
    reals: Vec<Rational>,
}

impl Values {
    const UNDEFINED: i32 = i32::MIN;
    const WIDE: i32 = i32::MIN + 1;
    const LEAST_SHORT: i32 = -(1 << 30);

    fn reset(&mut self, count: usize) {
        self.short.resize(count, 0);
        self.long.clear();
        self.reals.resize(1, Rational::ZERO);
    }

    /// Of an expression of any kind.
    fn number(&self, model: &Model, expr: Expr) -> Option<Rational> {
        match (model.node(expr), model.kind(expr)) {
            (Node::Float(value), _) => Some(decimal(value)),
            (_, Kind::Real) => {
                usize::try_from(self.short[expr.index()]).ok().map(|place| self.reals[place].clone())
            }
            _ => self.get(expr).get().map(Rational::from),
        }
    }

    fn set_number(&mut self, expr: Expr, kind: Kind, value: Option<Rational>) {
        self.short[expr.index()] = match value {
            None => Self::UNDEFINED,
            Some(value) if value.is_zero() => 0,
            Some(_) if kind == Kind::Bool => 1,
            Some(value) => {
                self.reals.push(value);
                self.reals.len() as i32 - 1
            }
        };
    }

    #[inline]
    fn get(&self, expr: Expr) -> Value {
        match self.short[expr.index()] {
            value @ Self::LEAST_SHORT.. => i64::from(value).into(),
            Self::UNDEFINED => Value::UNDEFINED,
            Self::WIDE => self.wide[&expr],
            mark => self.long[(Self::LEAST_SHORT - 1 - mark) as usize].into(),
        }
    }

    #[inline]
    fn set(&mut self, expr: Expr, value: Value) {
        self.short[expr.index()] = match value.get().map(i64::try_from) {
            None => Self::UNDEFINED,
            Some(Ok(long)) if let Ok(short @ Self::LEAST_SHORT..) = i32::try_from(long) => short,
            Some(Ok(long)) => {
                self.long.push(long);
                Self::LEAST_SHORT - self.long.len() as i32
            }
            Some(Err(_)) => {
                self.wide.insert(expr, value);
                Self::WIDE
            }
        };
    }
}

const _: () = assert!(crate::MAX_NODES < (Values::LEAST_SHORT - Values::WIDE) as usize);

impl Checker {
    pub fn new(model: Arc<Model>, assumptions: &[Expr]) -> Self {
        let needed = model.reachable(model.roots().chain(assumptions.iter().copied()));
        let order =
            needed.chunk_by(|a, b| a.0 + 1 == b.0).map(|run| run[0].0..run[0].0 + run.len() as u32).collect();
        Self {
            model,
            assumptions: assumptions.to_vec(),
            order,
            values: Values::default(),
            stop: Pacer::default(),
        }
    }

    /// Accepts one value for each variable of an integer model if they form a solution.
    pub fn check(&mut self, integers: &[i64]) -> Result<Checked, Violation> {
        self.check_point(Point { integers, reals: &[] }, None)
    }

    /// The same for any model. Real numbers may miss their bounds and comparisons by the tolerance.
    pub fn check_point(&mut self, point: Point<'_>, tolerance: Option<f64>) -> Result<Checked, Violation> {
        let tolerance = decimal(tolerance.unwrap_or(0.0));
        let mut is_exact = self.check_domains(point, &tolerance)?;
        self.evaluate(point).map_err(|error| match error {
            ModelError::Limit(cause) | ModelError::Nonlinear(cause) => Violation::Limit(cause),
            error => Violation::Broken(error.to_string()),
        })?;
        if self.stop.has_stopped() {
            return Err(Violation::Stopped);
        }
        let model = &*self.model;
        let required = model.definitions().iter().chain(model.constraints()).chain(&self.assumptions);
        let mut broken: Vec<Expr> =
            required.copied().filter(|&constraint| !self.values.get(constraint).is_true()).collect();
        if !broken.is_empty() && !tolerance.is_zero() {
            is_exact = false;
            self.excuse(&mut broken, &tolerance);
        }
        if let Some(&broken) = broken.first() {
            return Err(Violation::Broken(format!("{} does not hold", model.display(broken))));
        }
        let terms = model.objective().map_or(&[][..], |objective| &objective.terms);
        let value = |&term: &Expr| {
            self.values.number(model, term).ok_or_else(|| {
                Violation::Broken(format!("the objective {} is undefined", model.display(term)))
            })
        };
        Ok(Checked { objective: terms.iter().map(value).collect::<Result<_, _>>()?, is_exact })
    }

    /// Returns whether no tolerance was needed.
    fn check_domains(&self, point: Point<'_>, tolerance: &Rational) -> Result<bool, Violation> {
        let (model, mut is_exact) = (&*self.model, true);
        if point.integers.len() != model.variables().len() {
            return Err(Violation::Broken(
                "the number of values differs from the number of variables".into(),
            ));
        }
        for (index, (variable, &value)) in model.variables().iter().zip(point.integers).enumerate() {
            let allowed = match (&variable.domain, point.reals.get(index)) {
                (Domain::Set(set), _) => set.contains(value),
                (&Domain::Real(lo, hi), Some(value)) => {
                    let misses = [
                        lo.is_finite().then(|| decimal(lo) - value),
                        hi.is_finite().then(|| value - decimal(hi)),
                    ];
                    let miss = misses.into_iter().flatten().fold(Rational::ZERO, Rational::max);
                    is_exact &= miss.is_zero();
                    miss <= *tolerance
                }
                (domain, _) => domain.int_bounds().is_some_and(|(lo, hi)| (lo..=hi).contains(&value)),
            };
            if !allowed {
                let name = model.display_name(VarId(index as u32));
                return Err(Violation::Broken(format!("the value of {name} is outside its domain")));
            }
        }
        Ok(is_exact)
    }

    fn evaluate(&mut self, point: Point<'_>) -> Result<(), ModelError> {
        let (model, values) = (&*self.model, &mut self.values);
        values.reset(self.order.last().map_or(0, |run| run.end as usize));
        for expr in self.order.iter().cloned().flatten().map(Expr) {
            if !(model.has_reals() && model.reads_reals(expr)) {
                values.set(expr, model.evaluate_node(expr, point.integers, |operand| values.get(operand))?);
            } else if !matches!(model.node(expr), Node::Float(_)) {
                let goes_on =
                    |value: &Rational| rational::length(value) < LONG_FRACTION || self.stop.glance().is_ok();
                let value = model.evaluate_real_node(expr, point.reals, |operand| {
                    values.number(model, operand).filter(goes_on)
                })?;
                values.set_number(expr, model.kind(expr), value);
            }
        }
        Ok(())
    }

    /// Takes out the conditions that hold within the tolerance.
    fn excuse(&self, broken: &mut Vec<Expr>, tolerance: &Rational) {
        let (model, mut readings) = (&*self.model, vec![[false; 2]; self.values.short.len()]);
        for expr in
            self.order.iter().cloned().flatten().map(Expr).filter(|&expr| model.kind(expr) == Kind::Bool)
        {
            let (is_true, number) =
                (self.values.get(expr).is_true(), |operand| self.values.number(model, operand));
            let lenient = model.readings(expr, tolerance, number, |operand| readings[operand.index()]);
            readings[expr.index()] = lenient.unwrap_or([!is_true, is_true]);
        }
        broken.retain(|condition| !readings[condition.index()][1]);
    }
}

/// Whether a global holds, given the values of its operands.
pub(crate) fn holds(global: &Global, value: &impl Fn(Expr) -> i128) -> bool {
    let values = |exprs: &[Expr]| exprs.iter().map(|&expr| value(expr)).collect::<Vec<_>>();
    let extent = |task: &Task| (value(task.present) == 1).then(|| (value(task.start), value(task.end)));
    let well_formed = |tasks: &[Task]| tasks.iter().filter_map(extent).all(|(start, end)| start <= end);
    let occupied = |task: &Task| extent(task).filter(|(start, end)| start < end);
    match global {
        Global::AllDifferent { items, except, .. } => {
            let mut sorted = values(items);
            sorted.sort_unstable();
            let may_repeat = |item| i64::try_from(item).is_ok_and(|item| except.contains(item));
            sorted.windows(2).all(|pair| pair[0] != pair[1] || may_repeat(pair[0]))
        }
        Global::Member { item, set } => i64::try_from(value(*item)).is_ok_and(|item| set.contains(item)),
        Global::Table { items, table } => {
            let items = values(items);
            let matches =
                |(cell, &item): (&Option<i64>, &i128)| cell.is_none_or(|cell| i128::from(cell) == item);
            table.rows().any(|row| row.iter().zip(&items).all(matches))
        }
        Global::Cardinality { items, values: wanted, counts, closed } => {
            let mut sorted = values(items);
            sorted.sort_unstable();
            let below = |limit: i128| sorted.partition_point(|&item| item < limit) as i128;
            let occurrences = |item: i64| below(i128::from(item) + 1) - below(item.into());
            wanted.iter().zip(counts).all(|(&item, &count)| occurrences(item) == value(count))
                && (!closed
                    || BTreeSet::from_iter(wanted).into_iter().map(|&item| occurrences(item)).sum::<i128>()
                        == sorted.len() as i128)
        }
        Global::Inverse { forward, backward } => {
            let backward = values(backward);
            let source = |target| usize::try_from(target).ok().and_then(|target: usize| backward.get(target));
            (0..).zip(values(forward)).all(|(index, target)| source(target) == Some(&index))
        }
        Global::Circuit { successors, partial } => is_circuit(&values(successors), *partial),
        Global::Custom { items, rule } => {
            let items: Result<Vec<i64>, _> = values(items).into_iter().map(i64::try_from).collect();
            items.is_ok_and(|items| rule.0.holds(&items))
        }
        Global::Regular { items, automaton } => accepts(automaton, &values(items)),
        Global::Lex { left, right, strict: true } => values(left) < values(right),
        Global::Lex { left, right, strict: false } => values(left) <= values(right),
        Global::BinPacking { bins, sizes, loads } => {
            let mut totals = vec![0; loads.len()];
            for (&bin, &size) in bins.iter().zip(sizes) {
                match usize::try_from(value(bin)).ok().and_then(|bin| totals.get_mut(bin)) {
                    Some(total) => *total += i128::from(size),
                    None => return false,
                }
            }
            totals == values(loads)
        }
        Global::NoOverlap { tasks, transitions } => {
            let mut order: Vec<_> =
                (0..tasks.len()).filter_map(|i| Some((occupied(&tasks[i])?, i))).collect();
            order.sort_unstable();
            let gap = |i: usize, j: usize| transitions.as_ref().map_or(0, |times| times[i * tasks.len() + j]);
            let reach = if transitions.is_some() { order.len() } else { 1 };
            well_formed(tasks)
                && order.iter().enumerate().all(|(rank, &((_, end), i))| {
                    let mut later = order[rank + 1..].iter().take(reach);
                    later.all(|&((start, _), j)| end + i128::from(gap(i, j)) <= start)
                })
        }
        Global::NoOverlap2d { xs, ys } => {
            let boxes: Vec<_> =
                xs.iter().zip(ys).filter_map(|(x, y)| Some([occupied(x)?, occupied(y)?])).collect();
            let apart = |a: (i128, i128), b: (i128, i128)| a.1 <= b.0 || b.1 <= a.0;
            well_formed(xs)
                && well_formed(ys)
                && (0..boxes.len())
                    .all(|i| boxes[..i].iter().all(|b| apart(boxes[i][0], b[0]) || apart(boxes[i][1], b[1])))
        }
        Global::Cumulative { tasks, demands, capacity } => {
            let mut changes = Vec::new();
            for (task, demand) in tasks.iter().zip(values(demands)) {
                if extent(task).is_some() && demand < 0 {
                    return false;
                }
                changes.extend(
                    occupied(task).into_iter().flat_map(|(start, end)| [(start, demand), (end, -demand)]),
                );
            }
            changes.sort_unstable();
            let mut free = value(*capacity);
            well_formed(tasks)
                && free >= 0
                && changes.iter().all(|&(_, change)| {
                    free -= change;
                    free >= 0
                })
        }
    }
}

fn is_circuit(successors: &[i128], partial: bool) -> bool {
    let members: Vec<usize> =
        (0..successors.len()).filter(|&node| !partial || successors[node] != node as i128).collect();
    let Some(&first) = members.first() else { return true };
    let mut node = first;
    for steps in 1..=members.len() {
        match usize::try_from(successors[node]) {
            Ok(next) if next == first => return steps == members.len(),
            Ok(next) if next < successors.len() => node = next,
            _ => return false,
        }
    }
    false
}

fn accepts(automaton: &Automaton, word: &[i128]) -> bool {
    let mut current = vec![false; automaton.states as usize];
    current[automaton.start as usize] = true;
    for &letter in word {
        let mut next = vec![false; current.len()];
        for &(source, symbol, target) in &automaton.transitions {
            next[target as usize] |= current[source as usize] && i128::from(symbol) == letter;
        }
        current = next;
    }
    automaton.accepting.iter().any(|&state| current[state as usize])
}
