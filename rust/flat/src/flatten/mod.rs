//! Flattens a model's expressions.
//!
//! A number becomes a view and an atom that says whether it is defined; a condition becomes an atom.
//! Auxiliary variables never rule out a solution, but they are not always determined by the model's own:
//! whoever lists solutions projects them onto the model's variables.

mod atoms;
mod comparison;
mod disjunctions;
mod division;
mod fractions;
mod functions;
mod globals;
pub(crate) mod linear;
mod logic;
mod resources;
mod selection;
mod sharded;
mod sink;
pub(crate) mod small_form;
mod views;
mod violations;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use secateur_base::{Stopped, Tuning};
use secateur_kernel::{Atom, BoolLiteral, Engine, Halt, ValueSet, Var, View};
use secateur_model::{
    BinaryOp, Domain, Expr, Global, IntSet, Kind, MAX_VALUE, Model, ModelError, NaryOp, Node, SharedRule,
    Span, VarId,
};

use crate::table::TableIndex;
use crate::{Activity, Flat, Load, RealPart, Structure, presolve};
use comparison::Comparison;
use fractions::Fractions;
pub use fractions::{ObjectiveTerm, Scale};
use sharded::ShardedMap;
use views::Views;

/// The most clauses, flags or propagators that the decomposition of one constraint may take.
const MAX_PIECES: usize = 20_000_000;
/// A domain that is at least this wide, with at least this many gaps, is kept as a list.
const LISTED_WIDTH: u64 = 1 << 14;
const LISTED_GAPS: usize = 256;

/// A number's value, which means nothing unless it is defined.
#[derive(Clone, Copy, Debug)]
pub struct PartialInteger {
    pub view: View,
    pub defined: Atom,
}

/// What was built before, so that equal things are built once.
#[derive(Default)]
struct Caches {
    terms: FxHashMap<Expr, PartialInteger>,
    conditions: FxHashMap<Expr, Atom>,
    implicants: FxHashMap<(Expr, bool), Atom>,
    enforced: FxHashSet<(Atom, Expr, bool)>,
    sides: FxHashMap<Expr, [Atom; 2]>,
    arrays: FxHashMap<Span, (Arc<[View]>, Atom)>,
    flags: ShardedMap<Atom, BoolLiteral>,
    conjunctions: ShardedMap<[Atom; 2], Atom>,
    sums: FxHashMap<Box<[(i64, Var)]>, Var>,
    comparisons: ShardedMap<Comparison, Atom>,
    divisions: FxHashMap<(View, View, bool), [View; 2]>,
    separated: FxHashSet<[Activity; 2]>,
    /// By the address of a table, which the index keeps alive.
    tables: FxHashMap<usize, Arc<TableIndex>>,
    /// By the address of a domain, which is kept alive beside it.
    domains: FxHashMap<usize, (Arc<IntSet>, Arc<ValueSet>)>,
}

/// How a model lies on an engine, and the structure that heuristics may use.
#[derive(Default)]
pub struct Compiled {
    pub tuning: Tuning,
    variables: Views,
    caches: Caches,
    fractions: Fractions,
    /// By expression: how often it was spelled out in a linear form.
    expansions: Vec<u8>,
    /// Whether a flag for each pair of tasks would be too many.
    has_many_tasks: bool,
    pub structure: Structure,
    /// If it is set, it gets a copy of all that is compiled, from which the relaxation takes its rows.
    pub record: Option<Flat>,
    /// The rules whose separators the solver listens to.
    pub separated_rules: Vec<SharedRule>,
    pub reals: RealPart,
    /// By how much a row of `reals` may be broken. Without it, they hold exactly.
    pub tolerance: Option<f64>,
    /// Whether the search solves a linear program of its own, so that `reals` need be settled only at a leaf.
    pub defers_reals: bool,
}

impl Compiled {
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn has_variables(&self) -> bool {
        !self.variables.is_empty()
    }

    /// Nothing for a real variable, or one that was not declared.
    pub fn variable(&self, var: VarId) -> Option<View> {
        self.variables.get(var.index())
    }

    /// The view of a variable, a constant, or a number that has been compiled.
    pub fn known_view(&self, model: &Model, expr: Expr) -> Option<View> {
        match model.node(expr) {
            Node::Var(var) => self.variable(var),
            _ => {
                model.constant(expr).map(View::constant).or_else(|| Some(self.caches.terms.get(&expr)?.view))
            }
        }
    }

    /// Lets a variable of the model stand for a view from now on. If it was in use, `forget` as well.
    pub fn bind(&mut self, var: VarId, view: View) {
        self.variables.set(var.index(), view);
    }

    /// Lets a view stand for a number that is always defined, until `forget`.
    pub fn bind_term(&mut self, expr: Expr, view: View) {
        self.caches.terms.insert(expr, PartialInteger { view, defined: Atom::TRUE });
    }

    /// Drops all but the variables. Call it after backtracking over anything that was compiled.
    pub fn forget(&mut self) {
        *self = Self {
            variables: std::mem::take(&mut self.variables),
            tuning: std::mem::take(&mut self.tuning),
            ..Self::default()
        };
    }
}

pub(crate) enum Abort {
    /// The engine has a conflict, so nothing more needs to be built.
    Failed,
    Error(ModelError),
}

pub(crate) type Built<T> = Result<T, Abort>;

fn limit(message: String) -> Abort {
    Abort::Error(ModelError::Limit(message))
}

fn stopped() -> Abort {
    limit("the solver was stopped while it compiled the model".into())
}

impl From<Stopped> for Abort {
    fn from(_: Stopped) -> Self {
        stopped()
    }
}

fn is_listed(set: &IntSet) -> bool {
    set.ranges().len() > LISTED_GAPS && set.bounds().is_some_and(|(lo, hi)| hi.abs_diff(lo) >= LISTED_WIDTH)
}

pub(crate) fn fits(lo: i128, hi: i128) -> bool {
    -i128::from(MAX_VALUE) <= lo && hi <= i128::from(MAX_VALUE)
}

/// The definitions and constraints with their conjunctions opened, so that equations and resources in them are seen.
pub fn conjuncts(model: &Model) -> Vec<Expr> {
    let mut pending: Vec<Expr> =
        model.definitions().iter().chain(model.constraints()).rev().copied().collect();
    let (mut found, mut opened) = (Vec::with_capacity(pending.len()), FxHashSet::default());
    while let Some(expr) = pending.pop() {
        let parts = match model.node(expr) {
            Node::Nary(NaryOp::All, span) => model.operands(span),
            Node::Binary(BinaryOp::And, left, right) => &[left, right],
            Node::Binary(BinaryOp::Implies, Expr::TRUE, conclusion) => &[conclusion],
            _ => {
                found.push(expr);
                continue;
            }
        };
        if opened.insert(expr) {
            pending.extend(parts.iter().rev());
        }
    }
    found
}

/// Compiles at the engine's current level, and may simplify by the current domains.
/// A contradiction is left for `Engine::propagate` to report. Once the engine's `Stop` is due, each
/// method ends with `ModelError::Limit`.
pub struct Compiler<'a> {
    pub(crate) model: &'a Model,
    pub(crate) engine: &'a mut Engine,
    pub(crate) compiled: &'a mut Compiled,
    load: Load,
    /// Without one, each constraint is loaded at once.
    pub(crate) flat: Option<Flat>,
    /// Whether the number that is being compiled is defined in every solution.
    is_required: bool,
    /// What to name in an error.
    subject: Expr,
}

impl<'a> Compiler<'a> {
    pub fn new(model: &'a Model, engine: &'a mut Engine, compiled: &'a mut Compiled, load: Load) -> Self {
        Self { model, engine, compiled, load, flat: None, is_required: false, subject: Expr::TRUE }
    }

    /// Creates each integer variable of the model that has no view yet.
    pub fn declare_variables(&mut self) {
        (0..self.model.variables().len() as u32).for_each(|index| _ = self.declare(VarId(index)));
    }

    pub(crate) fn declare(&mut self, var: VarId) -> Option<View> {
        if let Some(known) = self.compiled.variable(var) {
            return Some(known);
        }
        let domain = &self.model.variables()[var.index()].domain;
        let (lo, hi) = domain.int_bounds()?;
        let view = match domain {
            _ if lo == hi => View::constant(lo),
            Domain::Set(set) if is_listed(set) => {
                let list = || (set.clone(), Arc::new(ValueSet::new(set.ranges().iter().copied())));
                let (_, values) =
                    self.compiled.caches.domains.entry(Arc::as_ptr(set) as usize).or_insert_with(list);
                self.engine.new_var_in(values.clone()).into()
            }
            Domain::Set(set) => self.engine.new_var_with_gaps(lo, hi, set.gaps()).into(),
            _ => self.engine.new_var(lo, hi).into(),
        };
        if let Domain::Set(set) = domain {
            // The next step sees a stop.
            _ = self.engine.stop.spend(set.ranges().len());
        }
        self.compiled.bind(var, view);
        Some(view)
    }

    /// The same, for as long as the stop allows.
    pub(crate) fn declare_all(&mut self) -> Built<()> {
        (0..self.model.variables().len() as u32).try_for_each(|index| {
            self.declare(VarId(index));
            self.step()
        })
    }

    /// Declares the variables, and flattens, presolves and loads the definitions and the constraints.
    pub fn post_model(&mut self) -> Result<(), ModelError> {
        self.flat = Some(Flat::default());
        let outcome = self.flatten_model().and_then(|()| self.entry(Expr::TRUE, (), Self::load_flat));
        // After a stop or a conflict, some of it is left.
        self.flat.take().into_iter().for_each(Flat::discard);
        // Whatever has happened, each variable has a view.
        if self.engine.has_failed() {
            self.declare_variables();
        }
        outcome
    }

    fn flatten_model(&mut self) -> Result<(), ModelError> {
        let (model, mut pending) = (self.model, conjuncts(self.model));
        if model.has_reals() {
            self.entry(Expr::TRUE, (), Self::refuse_plainly_nonlinear)?;
        }
        self.entry(Expr::TRUE, (), |this| presolve::before_flattening(this, &mut pending))?;
        self.entry(Expr::TRUE, (), Self::declare_all)?;
        self.count_task_pairs(pending.iter().copied());
        if model.has_reals() {
            self.entry(Expr::TRUE, (), |this| this.declare_reals(&mut pending))?;
        }
        // Bounds go first, since they size what follows. Globals then give a variable to each of their
        // operands, which the other constraints can share.
        let stage = |expr: &Expr| match model.node(*expr) {
            Node::Global(index) => u8::from(!matches!(model.global_at(index), Global::Member { .. })),
            _ => 2 * u8::from(!small_form::is_unary(model, *expr)),
        };
        pending.sort_by_cached_key(stage);
        // A value that is too wide may shrink once the other constraints have propagated.
        for round in 0.. {
            let (count, mut refusal) = (pending.len(), None);
            for constraint in std::mem::take(&mut pending) {
                match self.post(constraint) {
                    Err(error @ ModelError::Limit(_)) if !self.engine.stop.is_due() => {
                        pending.push(constraint);
                        refusal.get_or_insert(error);
                    }
                    outcome => outcome?,
                }
            }
            let Some(error) = refusal else { break };
            self.entry(Expr::TRUE, (), Self::load_flat)?;
            match self.engine.propagate() {
                Err(Halt::Conflict) => break,
                Ok(()) if round == 0 || pending.len() < count => {}
                _ => return Err(error),
            }
        }
        self.entry(Expr::TRUE, (), presolve::after_flattening)
    }

    pub fn post(&mut self, constraint: Expr) -> Result<(), ModelError> {
        self.post_if(Atom::TRUE, constraint)
    }

    pub fn post_if(&mut self, guard: Atom, constraint: Expr) -> Result<(), ModelError> {
        self.entry(constraint, (), |this| this.enforce(guard, constraint, true))
    }

    /// An atom that is true exactly when the condition is.
    pub fn condition(&mut self, expr: Expr) -> Result<Atom, ModelError> {
        self.entry(expr, Atom::FALSE, |this| this.reify(expr))
    }

    /// A number that every solution has to define.
    pub fn integer(&mut self, expr: Expr) -> Result<View, ModelError> {
        self.entry(expr, View::constant(0), |this| {
            let term = this.requiring(true, |this| this.term(expr))?;
            this.clause(&[term.defined]).map(|()| term.view)
        })
    }

    /// A number that may be undefined.
    pub fn partial_integer(&mut self, expr: Expr) -> Result<PartialInteger, ModelError> {
        self.entry(expr, PartialInteger { view: View::constant(0), defined: Atom::FALSE }, |this| {
            this.term(expr)
        })
    }

    /// One view that orders solutions as the first few terms do, and how many those are: at least one.
    pub fn lexicographic(&mut self, terms: &[View]) -> Result<(View, usize), ModelError> {
        self.entry(Expr::TRUE, (terms[0], terms.len()), |this| {
            let (mut weighted, mut span) =
                (vec![(1, terms[0] - this.bounds(terms[0]).0)], this.width(terms[0]));
            for &term in &terms[1..] {
                let width = this.width(term);
                let Some(wider) = span
                    .checked_mul(width)
                    .filter(|&span| span <= MAX_VALUE / 4 && this.is_modest(terms, span))
                else {
                    break;
                };
                weighted.iter_mut().for_each(|part| part.0 *= width);
                weighted.push((1, term - this.bounds(term).0));
                span = wider;
            }
            let count = weighted.len();
            Ok((if count == 1 { terms[0] } else { this.view_of(linear::Form::of(weighted))? }, count))
        })
    }

    fn width(&self, view: View) -> i64 {
        self.bounds(view).1 - self.bounds(view).0 + 1
    }

    /// Whether the variables of these terms, weighted by up to `span`, stay within range.
    fn is_modest(&self, terms: &[View], span: i64) -> bool {
        let magnitude = |view: &View| i128::from(self.bounds(view.var.into()).0).abs() + 1;
        fits(0, 2 * i128::from(span) * terms.iter().map(magnitude).sum::<i128>())
    }

    /// The variables of a sum, each with whether the sum rises with it.
    pub fn slopes(&mut self, sum: Expr) -> Result<Vec<(bool, Var)>, ModelError> {
        self.entry(sum, Vec::new(), |this| {
            if this.model.kind(sum) == Kind::Real {
                return this.real_slopes(sum);
            }
            let is_sum = !linear::is_function(this.model, sum);
            let known = if is_sum { this.compiled.caches.terms.remove(&sum) } else { None };
            let form = this.linearise(&[(sum, 1)]).map(|(form, _)| form);
            this.compiled.caches.terms.extend(known.map(|term| (sum, term)));
            Ok(form?.terms.into_iter().map(|(factor, var)| (factor > 0, var)).collect())
        })
    }

    /// For each `a | b`, the atoms that impose the left side, the right side, and neither. Only at the root.
    pub fn alternatives(&mut self, disjunctions: &[Expr]) -> Result<Box<[[Atom; 3]]>, ModelError> {
        self.entry(Expr::TRUE, vec![[Atom::FALSE; 3]; disjunctions.len()].into(), |this| {
            this.alternatives_of(disjunctions)
        })
    }

    fn entry<T>(
        &mut self,
        subject: Expr,
        after_conflict: T,
        build: impl FnOnce(&mut Self) -> Built<T>,
    ) -> Result<T, ModelError> {
        (self.subject, self.is_required) = (subject, false);
        match self.step().and_then(|()| build(self)) {
            Ok(built) => Ok(built),
            Err(Abort::Failed) => Ok(after_conflict),
            Err(Abort::Error(error)) => Err(error),
        }
    }

    pub(crate) fn requiring<T>(
        &mut self,
        is_required: bool,
        build: impl FnOnce(&mut Self) -> Built<T>,
    ) -> Built<T> {
        let outer = std::mem::replace(&mut self.is_required, is_required);
        let built = build(self);
        self.is_required = outer;
        built
    }

    /// Follows the nesting of an expression, on the heap if it is deep.
    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> Built<T>) -> Built<T> {
        self.step()?;
        stacker::maybe_grow(128 << 10, 4 << 20, || build(self))
    }

    #[inline]
    pub(crate) fn step(&mut self) -> Built<()> {
        self.spend(64)
    }

    /// Accounts for a loop over this many items.
    #[inline]
    pub(crate) fn spend(&self, items: usize) -> Built<()> {
        if self.engine.has_failed() { Err(Abort::Failed) } else { Ok(self.engine.stop.spend(items)?) }
    }

    fn too_wide(&self) -> Abort {
        limit(format!(
            "a value within {} can lie outside -2**60 to 2**60; give its variables tighter bounds",
            self.model.display(self.subject)
        ))
    }

    fn ensure_pieces(&self, rows: usize, columns: usize) -> Built<()> {
        match rows.saturating_mul(columns) {
            ..=MAX_PIECES => Ok(()),
            pieces => Err(limit(format!(
                "{} would take {pieces} parts to express, and the limit is {MAX_PIECES}",
                self.model.display(self.subject)
            ))),
        }
    }

    pub(crate) fn bounds(&self, view: View) -> (i64, i64) {
        self.engine.domains.bounds(view)
    }

    fn new_view(&mut self, lo: i128, hi: i128) -> Built<View> {
        match (lo as i64, hi as i64) {
            _ if lo > hi => self.clause(&[]).and(Err(Abort::Failed)),
            _ if !fits(lo, hi) => Err(self.too_wide()),
            (lo, hi) if lo == hi => Ok(View::constant(lo)),
            (lo, hi) => Ok(self.engine.new_var(lo, hi).into()),
        }
    }
}
