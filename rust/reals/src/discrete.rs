//! The integer and logical part of a mixed model. It is an ordinary integer model, in which a flag
//! stands for each real comparison, so the kernel propagates it and the model's checker judges it.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashSet;
use secateur_base::Stop;
use secateur_flat::Compiled;
use secateur_interval::Interval;
use secateur_kernel::{Atom, Engine, Halt, View};
use secateur_model::{BinaryOp, Domain, Expr, Model, NaryOp, Node, Sense, UnaryOp, VarId};
use secateur_propagators::compiler_for;

use crate::Error;

/// An integer term or a condition that a real expression reads.
pub(crate) struct Leaf {
    pub expr: Expr,
    pub slot: usize,
    /// For a number, the 0/1 slot that says whether it is defined.
    pub defined: Option<usize>,
}

/// Bits for whether making a flag true can help to satisfy the conditions, and whether it can harm.
pub(crate) const HELPS: u8 = 1;
pub(crate) const HARMS: u8 = 2;

pub(crate) struct Discrete {
    /// Its variables are the first slots of a box: those of the user's model, then the flags.
    pub model: Arc<Model>,
    pub first_flag: usize,
    /// By flag.
    pub effects: Vec<u8>,
    pub leaves: Vec<Leaf>,
    /// By leaf: the slots of the flags below it.
    pub leaf_flags: Vec<Vec<usize>>,
    /// The slots of the integer variables and the flags.
    linked: Vec<usize>,
    spare_kernels: Mutex<Vec<Kernel>>,
}

/// How each expression bears on the constraints.
fn effects(model: &Model) -> Vec<u8> {
    let mut effects = vec![0; model.node_count()];
    model.constraints().iter().for_each(|constraint| effects[constraint.index()] = HELPS);
    for expr in (0..model.node_count() as u32).rev().map(Expr) {
        let same = effects[expr.index()];
        let opposite = (same & HELPS) << 1 | same >> 1;
        let mut mark = |operand: Expr, effect| effects[operand.index()] |= effect;
        match model.node(expr) {
            _ if same == 0 => {}
            Node::Unary(UnaryOp::Not | UnaryOp::Neg, operand) => mark(operand, opposite),
            Node::Binary(BinaryOp::Implies | BinaryOp::Le | BinaryOp::Lt, falling, rising)
            | Node::Binary(BinaryOp::Sub, rising, falling) => {
                mark(falling, opposite);
                mark(rising, same);
            }
            Node::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Add, ..)
            | Node::Nary(NaryOp::All | NaryOp::Any | NaryOp::Sum | NaryOp::Min | NaryOp::Max, _) => {
                model.for_each_operand(expr, |operand| mark(operand, same));
            }
            _ => model.for_each_operand(expr, |operand| mark(operand, HELPS | HARMS)),
        }
    }
    effects
}

impl Discrete {
    pub fn new(
        original: &Model,
        conditions: Vec<Expr>,
        flagged: &[Expr],
        leaves: Vec<Leaf>,
        stop: &Stop,
    ) -> Result<Self, Error> {
        let mut model = original.without_reals(flagged);
        model.set_objective(Sense::Minimize, Vec::new());
        model.add(&conditions)?;
        let first_flag = original.variables().len();
        let is_linked = |&slot: &usize| {
            slot >= first_flag || !matches!(original.variables()[slot].domain, Domain::Real(..))
        };
        let effects = effects(&model);
        let mut discrete = Self {
            effects: flagged.iter().map(|flag| effects[flag.index()]).collect(),
            linked: (0..model.variables().len()).filter(is_linked).collect(),
            model: Arc::new(model),
            first_flag,
            leaves,
            leaf_flags: Vec::new(),
            spare_kernels: Mutex::default(),
        };
        discrete.leaf_flags = discrete.leaves.iter().map(|leaf| discrete.flags_below(leaf.expr)).collect();
        discrete.give_back(discrete.kernel(stop)?);
        Ok(discrete)
    }

    /// The slots of the flags that an expression reads.
    pub fn flags_below(&self, root: Expr) -> Vec<usize> {
        let (mut open, mut seen, mut flags) = (vec![root], FxHashSet::default(), Vec::new());
        while let Some(expr) = open.pop().filter(|_| !self.effects.is_empty()) {
            match self.model.node(expr) {
                Node::Var(var) if var.index() >= self.first_flag => flags.push(var.index()),
                _ => self
                    .model
                    .for_each_operand(expr, |operand| open.extend(seen.insert(operand).then_some(operand))),
            }
        }
        flags
    }

    /// The lower bounds of the integers and flags, as values for the variables of `model`.
    pub fn assignment(&self, sides: &[Interval]) -> Vec<i64> {
        let mut values = vec![0; self.model.variables().len()];
        self.linked.iter().for_each(|&slot| values[slot] = sides[slot].lo() as i64);
        values
    }

    /// A kernel for one thread.
    pub fn kernel(&self, stop: &Stop) -> Result<Kernel, Error> {
        let spare = self.spare_kernels.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut kernel = spare
            .map_or_else(|| self.compile(stop), Ok)
            .map_err(|error| if stop.is_due() { Error::Stopped } else { error })?;
        kernel.engine.stop = stop.clone().into();
        Ok(kernel)
    }

    pub fn give_back(&self, kernel: Kernel) {
        self.spare_kernels.lock().unwrap_or_else(PoisonError::into_inner).push(kernel);
    }

    fn compile(&self, stop: &Stop) -> Result<Kernel, Error> {
        let (mut engine, mut compiled) = (Engine::default(), Compiled::new());
        engine.set_learning(false);
        engine.stop = stop.clone().into();
        let (mut numbers, mut truths) = (Vec::new(), Vec::new());
        let mut compiler = compiler_for(&self.model, &mut engine, &mut compiled);
        compiler.post_model()?;
        for leaf in &self.leaves {
            if let Some(defined) = leaf.defined {
                let term = compiler.partial_integer(leaf.expr)?;
                numbers.push((leaf.slot, term.view));
                truths.push((defined, term.defined));
            } else {
                truths.push((leaf.slot, compiler.condition(leaf.expr)?));
            }
        }
        if engine.propagate() == Err(Halt::Stopped) {
            return Err(Error::Stopped);
        }
        numbers.extend(
            self.linked.iter().filter_map(|&slot| Some((slot, compiled.variable(VarId(slot as u32))?))),
        );
        Ok(Kernel { engine, numbers, truths })
    }
}

/// The discrete part as a contractor.
pub(crate) struct Kernel {
    engine: Engine,
    numbers: Vec<(usize, View)>,
    truths: Vec<(usize, Atom)>,
}

impl Kernel {
    /// Narrows the integer slots, and names those that changed. Returns false if no solution is left.
    pub fn contract(&mut self, sides: &mut [Interval], mut changed: impl FnMut(usize)) -> bool {
        if self.engine.is_infeasible() {
            return false;
        }
        self.engine.push_level();
        let bound = |value: f64| secateur_kernel::saturate(value as i128);
        for &(slot, view) in &self.numbers {
            self.engine.assume(view.at_least(bound(sides[slot].lo())));
            self.engine.assume(view.at_most(bound(sides[slot].hi())));
        }
        for &(slot, atom) in self.truths.iter().filter(|&&(slot, _)| sides[slot].is_point()) {
            self.engine.assume(if sides[slot].lo() > 0.0 { atom } else { !atom });
        }
        let is_consistent = self.engine.propagate() != Err(Halt::Conflict);
        if is_consistent {
            let domains = &self.engine.domains;
            let enclose = |value: i64| Interval::from_integer(value.into());
            let numbers = self
                .numbers
                .iter()
                .map(|&(slot, view)| (slot, enclose(domains.lb(view)).hull(enclose(domains.ub(view)))));
            let truths = self
                .truths
                .iter()
                .filter_map(|&(slot, atom)| Some((slot, enclose(domains.truth(atom)?.into()))));
            for (slot, range) in numbers.chain(truths) {
                if !sides[slot].is_within(range) {
                    sides[slot] = sides[slot].intersect(range);
                    changed(slot);
                }
            }
        }
        self.engine.backtrack(0);
        is_consistent
    }
}
