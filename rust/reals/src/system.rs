//! A model prepared for search.
//!
//! A box has one side for each *slot*: first the model's variables, then a 0/1 flag for each real
//! comparison under a condition, then the integer terms that real expressions read, then the objective.
//! A box is all the state of a search node, so it can go to any thread or machine.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use secateur_base::Stop;
use secateur_interval::Interval;
use secateur_model::{BinaryOp, Domain, Expr, Kind, Model, ModelError, NaryOp, Node, Sense, VarId, require};

use crate::Error;
use crate::constraint::{Constraint, Relation};
use crate::discrete::{Discrete, Leaf};
use crate::expression::{Evaluator, Function, Graph, Id, Linker, Lowering, is_arithmetic};

/// Doubles hold every integer up to this.
const MAX_INTEGER: i64 = 1 << 53;
/// The most operations in all constraints together, counting shared ones once for each constraint.
const MAX_OPERATIONS: usize = 20_000_000;

/// A slot whose value follows from the variables.
#[derive(Clone, Copy)]
pub(crate) enum Derived {
    /// The flag of this constraint.
    Flag(usize),
    /// This leaf of the discrete part.
    Leaf(usize),
}

/// What is minimised: the model's objective, negated if that is maximised.
pub(crate) struct Objective {
    pub function: Function,
    pub slot: usize,
    pub is_integer: bool,
}

pub(crate) struct System {
    pub model: Arc<Model>,
    /// The starting box.
    pub domain: Vec<Interval>,
    /// For each variable, the values that are in its domain however its bounds are read.
    pub sure_domain: Vec<Interval>,
    pub is_integer: Vec<bool>,
    /// The real variables that have more than one value.
    pub reals: Vec<usize>,
    pub integers: Vec<usize>,
    pub constraints: Vec<Constraint>,
    /// For each slot, the constraints that read it or that it is the flag of.
    pub watchers: Vec<Vec<u32>>,
    /// Each after those that it depends on.
    pub derived: Vec<Derived>,
    pub discrete: Option<Discrete>,
    pub objective: Option<Objective>,
    registers: usize,
    memos: usize,
}

/// The relation and the sides of a comparison over the reals.
pub(crate) fn real_comparison(model: &Model, expr: Expr) -> Option<(Relation, Expr, Expr)> {
    let Node::Binary(op, left, right) = model.node(expr) else { return None };
    let relation = match op {
        BinaryOp::Eq => Relation::Eq,
        BinaryOp::Ne => Relation::Ne,
        BinaryOp::Le => Relation::Le,
        BinaryOp::Lt => Relation::Lt,
        _ => return None,
    };
    (model.kind(left).max(model.kind(right)) == Kind::Real).then_some((relation, left, right))
}

/// The values that lie between a variable's bounds in some reading of them, and those that do in every reading.
pub(crate) fn real_domain(model: &Model, var: VarId, lo: f64, hi: f64) -> (Interval, Interval) {
    let readings = |bound: f64| {
        let enclosure = bound.is_finite().then(|| Interval::from_float(bound));
        enclosure.map_or((bound, bound), |enclosure| (enclosure.lo(), enclosure.hi()))
    };
    let ((least, mut low), (mut high, greatest)) = (readings(lo), readings(hi));
    if model.is_rounded(var, false) {
        low = lo.next_up();
    }
    if model.is_rounded(var, true) {
        high = hi.next_down();
    }
    let outer = Interval::new(least, greatest);
    (outer, if low <= high { Interval::new(low, high) } else { outer })
}

/// Which part of the solver each expression belongs to.
struct Roles {
    /// Real comparisons that must hold, and the other conditions that must.
    required: Vec<Expr>,
    conditions: Vec<Expr>,
    /// Real comparisons within conditions or leaves, ascending.
    flagged: Vec<Expr>,
    /// How often the graph reads each expression.
    uses: Vec<u32>,
}

impl Roles {
    fn of(model: &Model, objective: Option<Expr>) -> Self {
        let (mut required, mut conditions) = (Vec::new(), Vec::new());
        let mut open: Vec<Expr> =
            model.definitions().iter().chain(model.constraints()).rev().copied().collect();
        let mut seen = FxHashSet::from_iter([Expr::TRUE]);
        while let Some(expr) = open.pop() {
            match model.node(expr) {
                _ if !seen.insert(expr) => {}
                Node::Binary(BinaryOp::And, left, right) => open.extend([right, left]),
                Node::Nary(NaryOp::All, span) => open.extend(model.operands(span).iter().rev()),
                _ if real_comparison(model, expr).is_some() => required.push(expr),
                _ => conditions.push(expr),
            }
        }
        let (mut uses, mut is_discrete) = (vec![0u32; model.node_count()], vec![false; model.node_count()]);
        conditions.iter().for_each(|condition| is_discrete[condition.index()] = true);
        objective.into_iter().for_each(|term| uses[term.index()] += 1);
        required.iter().for_each(|&expr| model.for_each_operand(expr, |side| uses[side.index()] += 1));
        let mut flagged = Vec::new();
        for expr in (0..model.node_count() as u32).rev().map(Expr) {
            if uses[expr.index()] > 0 && is_arithmetic(model, expr) {
                model.for_each_operand(expr, |operand| uses[operand.index()] += 1);
            } else if uses[expr.index()] > 0 {
                is_discrete[expr.index()] = true;
            }
            if is_discrete[expr.index()] && real_comparison(model, expr).is_some() {
                flagged.push(expr);
                model.for_each_operand(expr, |side| uses[side.index()] += 1);
            } else if is_discrete[expr.index()] {
                model.for_each_operand(expr, |operand| is_discrete[operand.index()] = true);
            }
        }
        flagged.reverse();
        Self { required, conditions, flagged, uses }
    }
}

impl System {
    pub fn new(model: Arc<Model>, with_objective: bool, stop: &Stop) -> Result<Self, Error> {
        let goal = model.objective().filter(|_| with_objective);
        require!(
            goal.is_none_or(|goal| goal.terms.len() == 1),
            "a model with reals takes one objective, not several"
        );
        let Roles { required, conditions, flagged, uses } = Roles::of(&model, goal.map(|goal| goal.terms[0]));
        let mut system = Self::with_variables(model.clone())?;
        let first_flag = system.domain.len();
        flagged.iter().for_each(|_| _ = system.add_slot(Interval::new(0.0, 1.0), true));
        let has_discrete_work = !conditions.is_empty() || !system.integers.is_empty();

        let needed: Vec<bool> = uses.iter().map(|&count| count > 0).collect();
        let mut lowering = Lowering::new(&model, uses);
        let mut linker = Linker::default();
        let mut leaves = Vec::new();
        let mut flags = flagged.iter().copied().zip(first_flag..).peekable();
        for expr in (0..model.node_count() as u32).map(Expr) {
            if expr.0 % 4096 == 4095 && stop.is_due() {
                return Err(Error::Stopped);
            }
            if let Some((_, slot)) = flags.next_if(|&(flagged, _)| flagged == expr) {
                let (relation, root) = Self::lower_comparison(&model, &mut lowering, expr);
                let (function, nested) = Self::link(&mut linker, &mut lowering.graph, root, stop)?;
                system.derived.push(Derived::Flag(system.constraints.len()));
                system.constraints.push(Constraint {
                    function,
                    nested,
                    relation,
                    flag: Some(slot as u32),
                    source: Some(expr),
                });
                let flag = lowering.graph.slot(slot);
                lowering.bind(expr, flag);
            } else if needed[expr.index()] && is_arithmetic(&model, expr) {
                lowering.lower(expr);
            } else if needed[expr.index()] {
                system.derived.push(Derived::Leaf(leaves.len()));
                let is_number = model.kind(expr) == Kind::Int;
                let slot =
                    system.add_slot(if is_number { Interval::ENTIRE } else { Interval::new(0.0, 1.0) }, true);
                let defined = is_number.then(|| system.add_slot(Interval::new(0.0, 1.0), true));
                leaves.push(Leaf { expr, slot, defined });
                lowering.bind_leaf(expr, slot, defined);
            }
        }
        let mut distinct = FxHashSet::default();
        for expr in required {
            let (relation, root) = Self::lower_comparison(&model, &mut lowering, expr);
            if distinct.insert((relation, root)) {
                let (function, nested) = Self::link(&mut linker, &mut lowering.graph, root, stop)?;
                system.constraints.push(Constraint {
                    function,
                    nested,
                    relation,
                    flag: None,
                    source: Some(expr),
                });
            }
        }
        if let Some(goal) = goal {
            let is_integer = model.kind(goal.terms[0]) != Kind::Real;
            let slot = system.add_slot(Interval::ENTIRE, is_integer);
            let sign = if goal.sense == Sense::Minimize { Graph::ONE } else { Graph::MINUS_ONE };
            let root = lowering.signed(goal.terms[0], sign);
            system.objective =
                Some(Objective { function: linker.link(&lowering.graph, root), slot, is_integer });
            let equation = lowering.minus_slot(root, slot);
            let (function, nested) = Self::link(&mut linker, &mut lowering.graph, equation, stop)?;
            system.constraints.push(Constraint {
                function,
                nested,
                relation: Relation::Eq,
                flag: None,
                source: None,
            });
        }
        if has_discrete_work || !system.derived.is_empty() {
            system.discrete = Some(Discrete::new(&model, conditions, &flagged, leaves, stop)?);
        }
        (system.registers, system.memos) = (2 * linker.most_registers, linker.memo_count());
        system.watchers = vec![Vec::new(); system.domain.len()];
        for (index, constraint) in (0..).zip(&system.constraints) {
            for &slot in constraint.function.slots.iter().chain(&constraint.flag) {
                system.watchers[slot as usize].push(index);
            }
        }
        Ok(system)
    }

    fn with_variables(model: Arc<Model>) -> Result<Self, ModelError> {
        let mut system = Self {
            model: model.clone(),
            domain: Vec::new(),
            sure_domain: Vec::new(),
            is_integer: Vec::new(),
            reals: Vec::new(),
            integers: Vec::new(),
            constraints: Vec::new(),
            watchers: Vec::new(),
            derived: Vec::new(),
            discrete: None,
            objective: None,
            registers: 0,
            memos: 0,
        };
        for (index, variable) in model.variables().iter().enumerate() {
            if let Domain::Real(lo, hi) = variable.domain {
                let (outer, sure) = real_domain(&model, VarId(index as u32), lo, hi);
                system.add_slot(outer, false);
                system.sure_domain.push(sure);
                system.reals.extend((lo < hi).then_some(index));
            } else if let Some((lo, hi)) = variable.domain.int_bounds() {
                if lo < -MAX_INTEGER || hi > MAX_INTEGER {
                    let name = model.display_name(VarId(index as u32));
                    return Err(ModelError::Limit(format!(
                        "in a model with reals, integers lie between -2**53 and 2**53, but {name} is in {lo}..{hi}"
                    )));
                }
                system.add_slot(Interval::new(lo as f64, hi as f64), true);
                system.sure_domain.push(system.domain[index]);
                system.integers.push(index);
            }
        }
        Ok(system)
    }

    fn add_slot(&mut self, domain: Interval, is_integer: bool) -> usize {
        self.domain.push(domain);
        self.is_integer.push(is_integer);
        self.domain.len() - 1
    }

    fn lower_comparison(model: &Model, lowering: &mut Lowering, expr: Expr) -> (Relation, Id) {
        let (relation, left, right) = real_comparison(model, expr).expect("roles name only comparisons");
        (relation, lowering.difference(left, right))
    }

    fn link(
        linker: &mut Linker,
        graph: &mut Graph,
        root: Id,
        stop: &Stop,
    ) -> Result<(Function, Option<Function>), Error> {
        if linker.total_size > MAX_OPERATIONS {
            let message = format!("the real constraints of a model hold at most {MAX_OPERATIONS} operations");
            return Err(ModelError::Limit(message).into());
        }
        let before = linker.total_size;
        let forms = (linker.link(graph, root), graph.nested(root).map(|nested| linker.link(graph, nested)));
        if before >> 12 != linker.total_size >> 12 && stop.is_due() { Err(Error::Stopped) } else { Ok(forms) }
    }

    pub fn variable_count(&self) -> usize {
        self.sure_domain.len()
    }

    pub fn evaluator(&self) -> Evaluator {
        Evaluator::new(self.registers, self.memos)
    }

    pub fn is_free_real(&self, slot: usize) -> bool {
        self.reals.binary_search(&slot).is_ok()
    }

    pub fn has_fixed_integers(&self, sides: &[Interval]) -> bool {
        self.integers.iter().all(|&slot| sides[slot].is_point())
    }

    /// A box for these sides of the variables, with nothing known of the other slots.
    pub fn box_of(&self, variables: &[Interval]) -> Vec<Interval> {
        [&variables[..self.variable_count()], &self.domain[self.variable_count()..]].concat()
    }

    /// The equations on free reals that every solution in the box satisfies.
    pub fn equations(&self, sides: &[Interval]) -> impl Iterator<Item = usize> {
        (0..self.constraints.len()).filter(move |&index| {
            let constraint = &self.constraints[index];
            constraint.source.is_some()
                && constraint.enforced(sides) == Some(Relation::Eq)
                && constraint.function.slots.iter().any(|&slot| self.is_free_real(slot as usize))
        })
    }
}
