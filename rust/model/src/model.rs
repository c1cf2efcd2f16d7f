use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use secateur_base::memory;
use serde::{Deserialize, Serialize};

use crate::floats::WholeFloats;
use crate::{
    BinaryOp, Expr, Global, IntSet, Kind, MAX_NODES, MAX_VALUE, ModelError, NaryOp, Node, Span, Task,
    UnaryOp, VarId, require,
};

const SMALL_MODEL: usize = 10_000;
/// For a variable, in vectors that may just have doubled.
const BYTES_PER_NODE: usize = 112;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Domain {
    Bool,
    /// Inclusive.
    Range(i64, i64),
    Set(Arc<IntSet>),
    /// Inclusive; either bound may be infinite.
    Real(f64, f64),
}

impl Domain {
    /// The least and the greatest value, unless the domain is real or an empty set.
    pub fn int_bounds(&self) -> Option<(i64, i64)> {
        match self {
            Self::Bool => Some((0, 1)),
            Self::Range(lo, hi) => Some((*lo, *hi)),
            Self::Set(set) => set.bounds(),
            Self::Real(..) => None,
        }
    }

    fn validated_kind(&self) -> Result<Kind, ModelError> {
        if let Self::Real(lo, hi) = *self {
            require!(!lo.is_nan() && !hi.is_nan(), "a bound of a real variable is NaN");
            require!(
                lo <= hi && lo < f64::INFINITY && hi > f64::NEG_INFINITY,
                "a real variable has no value between {lo} and {hi}"
            );
            return Ok(Kind::Real);
        }
        let Some((lo, hi)) = self.int_bounds() else {
            return Err(ModelError::Invalid("a variable needs at least one value".into()));
        };
        require!(lo <= hi, "a variable's lower bound {lo} is above its upper bound {hi}");
        if lo < -MAX_VALUE || hi > MAX_VALUE {
            return Err(ModelError::Limit(format!(
                "the domain {lo}..{hi} is outside the supported range of -2**60 to 2**60"
            )));
        }
        Ok(if *self == Self::Bool { Kind::Bool } else { Kind::Int })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Variable {
    pub domain: Domain,
    pub expr: Expr,
}

/// The name of a run of variables: one scalar, or an array in row-major order.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Name {
    first: VarId,
    shape: Vec<usize>,
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sense {
    Minimize,
    Maximize,
}

/// Terms in lexicographic order. A solution must define all of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Objective {
    pub sense: Sense,
    pub terms: Vec<Expr>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    nodes: Vec<Node>,
    kinds: Vec<Kind>,
    operands: Vec<Expr>,
    globals: Vec<Global>,
    intervals: Vec<(f64, f64)>,
    variables: Vec<Variable>,
    names: Vec<Name>,
    constraints: Vec<Expr>,
    definitions: Vec<Expr>,
    objective: Option<Objective>,
    small_ints: FxHashMap<i16, Expr>,
    pub(crate) whole_floats: WholeFloats,
    /// The bounds of real variables that were rounded outward, each with whether it is the upper one.
    rounded_bounds: FxHashSet<(VarId, bool)>,
    has_reals: bool,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            nodes: vec![Node::Bool(false), Node::Bool(true)],
            kinds: vec![Kind::Bool; 2],
            operands: Vec::new(),
            globals: Vec::new(),
            intervals: Vec::new(),
            variables: Vec::new(),
            names: Vec::new(),
            constraints: Vec::new(),
            definitions: Vec::new(),
            objective: None,
            small_ints: FxHashMap::default(),
            whole_floats: WholeFloats::default(),
            rounded_bounds: FxHashSet::default(),
            has_reals: false,
        }
    }
}

/// Reading.
impl Model {
    #[inline]
    pub fn node(&self, expr: Expr) -> Node {
        self.nodes[expr.index()]
    }

    #[inline]
    pub fn kind(&self, expr: Expr) -> Kind {
        self.kinds[expr.index()]
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn operands(&self, span: Span) -> &[Expr] {
        &self.operands[span.start as usize..][..span.len as usize]
    }

    pub fn global_at(&self, index: u32) -> &Global {
        &self.globals[index as usize]
    }

    pub fn globals(&self) -> &[Global] {
        &self.globals
    }

    pub fn interval(&self, index: u32) -> (f64, f64) {
        self.intervals[index as usize]
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The constraints that the user added.
    pub fn constraints(&self) -> &[Expr] {
        &self.constraints
    }

    /// Constraints that belong to a declaration, such as a task's window. No conflict report names them.
    pub fn definitions(&self) -> &[Expr] {
        &self.definitions
    }

    pub fn objective(&self) -> Option<&Objective> {
        self.objective.as_ref()
    }

    /// Whether any real variable or real expression was ever built, used or not.
    pub fn has_reals(&self) -> bool {
        self.has_reals
    }

    /// The definitions, the constraints and the objective's terms.
    pub fn roots(&self) -> impl Iterator<Item = Expr> + '_ {
        let terms = self.objective.iter().flat_map(|objective| &objective.terms);
        self.definitions.iter().chain(&self.constraints).chain(terms).copied()
    }

    /// The value of an integer or Boolean literal.
    #[inline]
    pub fn constant(&self, expr: Expr) -> Option<i64> {
        match self.node(expr) {
            Node::Int(value) => Some(value),
            Node::Bool(value) => Some(value.into()),
            _ => None,
        }
    }

    pub fn for_each_operand(&self, expr: Expr, mut visit: impl FnMut(Expr)) {
        match self.node(expr) {
            Node::Bool(_) | Node::Int(_) | Node::Float(_) | Node::Interval(_) | Node::Var(_) => {}
            Node::Unary(_, operand) => visit(operand),
            Node::Binary(_, first, second) | Node::Position { row: first, column: second, .. } => {
                [first, second].into_iter().for_each(visit);
            }
            Node::Nary(_, span) => self.operands(span).iter().copied().for_each(visit),
            Node::IfThenElse { condition, then, otherwise } => {
                [condition, then, otherwise].into_iter().for_each(visit);
            }
            Node::Element { index, items } => {
                visit(index);
                self.operands(items).iter().copied().for_each(visit);
            }
            Node::Global(index) => self.global_at(index).for_each_operand(visit),
        }
    }

    /// Every node at or below the roots, operands first. Takes time in proportion to the whole model.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        let mut needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| needed[root.index()] = true);
        let mut found = Vec::new();
        for expr in (0..self.nodes.len() as u32).rev().map(Expr) {
            if needed[expr.index()] {
                found.push(expr);
                self.for_each_operand(expr, |operand| needed[operand.index()] = true);
            }
        }
        found.reverse();
        found
    }

    /// The name that the user gave, with subscripts for a member of an array.
    pub fn name(&self, var: VarId) -> Option<String> {
        let name = self.names[..self.names.partition_point(|name| name.first <= var)].last()?;
        let mut offset = var.index() - name.first.index();
        let mut subscripts = Vec::new();
        for &extent in name.shape.iter().rev() {
            subscripts.insert(0, offset.checked_rem(extent)?.to_string());
            offset /= extent;
        }
        (offset == 0).then(|| match subscripts.as_slice() {
            [] => name.text.clone(),
            _ => format!("{}[{}]", name.text, subscripts.join(", ")),
        })
    }
}

/// Building.
impl Model {
    /// Refuses a request for more nodes than the model may hold, before anything is allocated for them.
    pub fn ensure_room(&self, nodes: usize) -> Result<(), ModelError> {
        if self.nodes.len().max(self.operands.len() / 4).saturating_add(nodes) > MAX_NODES {
            return Err(ModelError::Limit(format!(
                "a model holds at most {MAX_NODES} variables and expressions"
            )));
        }
        // A small model fits in the margin, so it can be built while a large one still holds the rest.
        if self.nodes.len() + nodes > SMALL_MODEL && !memory::has_room(nodes * BYTES_PER_NODE) {
            return Err(ModelError::Limit("there is not enough memory for this model".into()));
        }
        Ok(())
    }

    #[inline]
    fn push(&mut self, node: Node, kind: Kind) -> Result<Expr, ModelError> {
        self.ensure_room(1)?;
        self.nodes.push(node);
        self.kinds.push(kind);
        self.has_reals |= kind == Kind::Real;
        Ok(Expr(self.nodes.len() as u32 - 1))
    }

    fn require_kind(&self, expr: Expr, widest: Kind, user: &str) -> Result<(), ModelError> {
        match widest {
            _ if self.kind(expr) <= widest => Ok(()),
            Kind::Bool => Err(ModelError::Invalid(format!(
                "{user} needs a condition, but {} is a number; compare it with something, and put \
                 each comparison in parentheses, as in (x == 1) | (y > 0)",
                self.display(expr)
            ))),
            _ => {
                Err(ModelError::Invalid(format!("{user} needs integers, but {} is real", self.display(expr))))
            }
        }
    }

    fn widest_kind(&self, exprs: &[Expr]) -> Kind {
        exprs.iter().map(|&expr| self.kind(expr)).max().unwrap_or(Kind::Int)
    }

    pub fn var(&mut self, domain: Domain) -> Result<Expr, ModelError> {
        let kind = domain.validated_kind()?;
        let expr = self.push(Node::Var(VarId(self.variables.len() as u32)), kind)?;
        self.variables.push(Variable { domain, expr });
        Ok(expr)
    }

    /// The first variable, the shape and the name of each named array or single variable.
    pub fn declarations(&self) -> impl Iterator<Item = (VarId, &[usize], &str)> {
        self.names.iter().map(|name| (name.first, &name.shape[..], &name.text[..]))
    }

    /// Names the latest variables: one if `shape` is empty, else as many as it holds.
    pub fn name_latest(&mut self, text: &str, shape: &[usize]) {
        let first = VarId((self.variables.len() - shape.iter().product::<usize>()) as u32);
        self.names.push(Name { first, shape: shape.to_vec(), text: text.into() });
    }

    pub fn int(&mut self, value: i64) -> Result<Expr, ModelError> {
        let Ok(small) = i16::try_from(value) else { return self.push(Node::Int(value), Kind::Int) };
        if let Some(&known) = self.small_ints.get(&small) {
            return Ok(known);
        }
        let expr = self.push(Node::Int(value), Kind::Int)?;
        self.small_ints.insert(small, expr);
        Ok(expr)
    }

    /// A whole number whose binary and decimal forms agree becomes an integer; see `floats`.
    pub fn float(&mut self, value: f64) -> Result<Expr, ModelError> {
        require!(value.is_finite(), "a constant must be finite, but one is {value}");
        if value.fract() != 0.0 || value.abs() > (1u64 << 53) as f64 {
            return self.push(Node::Float(value), Kind::Real);
        }
        let small = i16::try_from(value as i64).ok();
        if let Some(&known) = small.and_then(|small| self.whole_floats.small.get(&small)) {
            return Ok(known);
        }
        let expr = self.push(Node::Int(value as i64), Kind::Int)?;
        self.mark_as_float();
        self.whole_floats.small.extend(small.map(|small| (small, expr)));
        Ok(expr)
    }

    /// Notes that a bound of a real variable lies somewhere between the stored float and the next one inward.
    pub fn mark_as_rounded(&mut self, var: VarId, is_upper: bool) {
        self.rounded_bounds.insert((var, is_upper));
    }

    pub fn has_rounded_bounds(&self) -> bool {
        !self.rounded_bounds.is_empty()
    }

    pub fn is_rounded(&self, var: VarId, is_upper: bool) -> bool {
        self.rounded_bounds.contains(&(var, is_upper))
    }

    /// Gives an integer variable another range.
    pub fn set_range(&mut self, var: VarId, lo: i64, hi: i64) -> Result<(), ModelError> {
        Domain::Range(lo, hi).validated_kind()?;
        self.variables[var.index()].domain = Domain::Range(lo, hi);
        Ok(())
    }

    pub fn interval_constant(&mut self, lo: f64, hi: f64) -> Result<Expr, ModelError> {
        require!(lo <= hi, "the interval constant [{lo}, {hi}] is empty");
        self.intervals.push((lo, hi));
        self.push(Node::Interval(self.intervals.len() as u32 - 1), Kind::Real)
    }

    pub fn unary(&mut self, op: UnaryOp, operand: Expr) -> Result<Expr, ModelError> {
        let kind = match op {
            UnaryOp::Not => self.require_kind(operand, Kind::Bool, "~").map(|()| Kind::Bool)?,
            UnaryOp::Neg | UnaryOp::Abs => self.kind(operand).max(Kind::Int),
            UnaryOp::Real(_) => Kind::Real,
        };
        self.push(Node::Unary(op, operand), kind)
    }

    #[inline]
    pub fn binary(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Result<Expr, ModelError> {
        use BinaryOp::*;
        let (widest, kind) = match op {
            Pow if self.widest_kind(&[left, right]) < Kind::Real => {
                (Kind::Int, self.kind_of_power(left, right))
            }
            Add | Sub | Mul | Pow => (Kind::Real, self.widest_kind(&[left, right]).max(Kind::Int)),
            FloorDiv | FloorMod | TruncDiv | TruncMod => (Kind::Int, Kind::Int),
            Div | Atan2 => (Kind::Real, Kind::Real),
            Eq | Ne | Le | Lt => (Kind::Real, Kind::Bool),
            And | Or | Xor | Implies => (Kind::Bool, Kind::Bool),
        };
        self.require_kind(left, widest, op.symbol())?;
        self.require_kind(right, widest, op.symbol())?;
        self.push(Node::Binary(op, left, right), kind)
    }

    /// Stores a list of operands, which several elements can then share.
    pub fn span(&mut self, operands: &[Expr]) -> Result<Span, ModelError> {
        self.ensure_room(operands.len() / 4)?;
        let span = Span { start: self.operands.len() as u32, len: operands.len() as u32 };
        self.operands.extend_from_slice(operands);
        Ok(span)
    }

    pub fn nary(&mut self, op: NaryOp, operands: &[Expr]) -> Result<Expr, ModelError> {
        let name = op.name();
        let (widest, kind) = match op {
            NaryOp::Sum | NaryOp::Min | NaryOp::Max => {
                (Kind::Real, self.widest_kind(operands).max(Kind::Int))
            }
            NaryOp::All | NaryOp::Any => (Kind::Bool, Kind::Bool),
            NaryOp::Count | NaryOp::NValues => (Kind::Int, Kind::Int),
        };
        let needs_operand = matches!(op, NaryOp::Min | NaryOp::Max | NaryOp::Count);
        require!(!needs_operand || !operands.is_empty(), "{name} needs at least one item");
        operands.iter().try_for_each(|&operand| self.require_kind(operand, widest, name))?;
        let span = self.span(operands)?;
        self.push(Node::Nary(op, span), kind)
    }

    pub fn if_then_else(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Result<Expr, ModelError> {
        self.require_kind(condition, Kind::Bool, "if_then_else")?;
        self.push(Node::IfThenElse { condition, then, otherwise }, self.widest_kind(&[then, otherwise]))
    }

    pub fn element(&mut self, items: Span, index: Expr) -> Result<Expr, ModelError> {
        self.require_kind(index, Kind::Int, "an index")?;
        self.push(Node::Element { index, items }, self.widest_kind(self.operands(items)))
    }

    pub fn position(&mut self, row: Expr, column: Expr, columns: u32) -> Result<Expr, ModelError> {
        self.require_kind(row, Kind::Int, "an index")?;
        self.require_kind(column, Kind::Int, "an index")?;
        self.push(Node::Position { row, column, columns }, Kind::Int)
    }

    pub fn task(&mut self, start: Expr, duration: Expr, present: Expr) -> Result<Task, ModelError> {
        self.require_kind(start, Kind::Int, "a task's start")?;
        self.require_kind(duration, Kind::Int, "a task's duration")?;
        self.require_kind(present, Kind::Bool, "a task's presence")?;
        Ok(Task { start, duration, end: self.binary(BinaryOp::Add, start, duration)?, present })
    }

    pub fn global(&mut self, global: Global) -> Result<Expr, ModelError> {
        global.validate()?;
        let mut kinds = Ok(());
        global.for_each_operand(|operand| {
            if kinds.is_ok() {
                kinds = self.require_kind(operand, Kind::Int, global.name());
            }
        });
        kinds?;
        self.globals.push(global);
        self.push(Node::Global(self.globals.len() as u32 - 1), Kind::Bool)
    }

    /// Adds all of the constraints, or none if one is not a condition.
    pub fn add(&mut self, constraints: &[Expr]) -> Result<(), ModelError> {
        constraints.iter().try_for_each(|&constraint| self.require_kind(constraint, Kind::Bool, "add"))?;
        self.constraints.extend_from_slice(constraints);
        Ok(())
    }

    /// Adds one of the `definitions`.
    pub fn define(&mut self, constraint: Expr) -> Result<(), ModelError> {
        self.require_kind(constraint, Kind::Bool, "a definition")?;
        self.definitions.push(constraint);
        Ok(())
    }

    /// Replaces the objective; no terms means no objective.
    pub fn set_objective(&mut self, sense: Sense, terms: Vec<Expr>) {
        self.objective = (!terms.is_empty()).then_some(Objective { sense, terms });
    }

    /// A copy with no constraints, in which each real variable is the integer 0 and each of these
    /// comparisons is a new Boolean variable. Conditions over them then make an integer model.
    pub fn without_reals(&self, comparisons: &[Expr]) -> Self {
        let mut model = self.clone();
        (model.constraints, model.definitions, model.has_reals) = (Vec::new(), Vec::new(), false);
        for variable in &mut model.variables {
            if let Domain::Real(..) = variable.domain {
                variable.domain = Domain::Range(0, 0);
                model.kinds[variable.expr.index()] = Kind::Int;
            }
        }
        for &expr in comparisons {
            model.nodes[expr.index()] = Node::Var(VarId(model.variables.len() as u32));
            model.variables.push(Variable { domain: Domain::Bool, expr });
        }
        model
    }

    /// Removes the user's constraints and returns them.
    pub fn take_constraints(&mut self) -> Vec<Expr> {
        std::mem::take(&mut self.constraints)
    }
}
