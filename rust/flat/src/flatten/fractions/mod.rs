//! Flattens expressions with fractional numbers. A float stands for the decimal that it prints as.
//!
//! A real expression becomes an `Affine` form. Where its weights scale to integers, all that is built on it is
//! ordinary integer constraints. What is left goes to the `RealPart`, and what is not linear there is refused with
//! `ModelError::Nonlinear`.

mod affine;
mod comparison;
mod functions;
mod objective;
mod rounding;
mod unknowns;
mod variables;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_kernel::Atom;
use secateur_model::rational::{self, decimal};
use secateur_model::{BinaryOp, Expr, Kind, Model, ModelError, NaryOp, Node, Rational, UnaryOp};

use super::linear::MAX_EXPANSIONS;
use super::{Abort, Built, Compiler};
use affine::{Affine, LONGEST_NUMBER};
use functions::Items;
pub use objective::{ObjectiveTerm, Scale};
use unknowns::Unknown;
use variables::RealVariable;

/// A longer sum that is used again and again gets a variable of its own.
const LONGEST_COPIED_SUM: usize = 32;
/// Integer weights up to this leave room for sums, and do not trouble a linear program.
const LARGEST_WEIGHT: i64 = 1 << 40;
/// The work of a step in rational arithmetic.
const STEP: usize = 256;

/// What the compiler knows of a model's real expressions.
#[derive(Default)]
pub(crate) struct Fractions {
    /// By variable of the model; empty if none is real.
    variables: Vec<RealVariable>,
    unknowns: Vec<Unknown>,
    terms: FxHashMap<Expr, (Arc<Affine>, Atom)>,
    /// By their items, since each subscript in Python stores those anew.
    arrays: FxHashMap<Box<[Expr]>, (Arc<Items>, Atom)>,
    /// Whether the `RealPart` has been handed to its propagator, and so can take no more.
    is_sealed: bool,
}

fn literal(model: &Model, expr: Expr) -> Option<Rational> {
    match model.node(expr) {
        Node::Float(value) => Some(decimal(value)),
        Node::Binary(BinaryOp::Div, above, below) if is_literal(model, expr) => {
            Some(Rational::from_parts_signed(model.constant(above)?.into(), model.constant(below)?.into()))
        }
        _ => model.constant(expr).map(Rational::from),
    }
}

fn is_literal(model: &Model, expr: Expr) -> bool {
    match model.node(expr) {
        Node::Binary(BinaryOp::Div, above, below) => {
            model.constant(above).is_some() && model.constant(below).is_some_and(|below| below != 0)
        }
        node => matches!(node, Node::Float(_) | Node::Int(_) | Node::Bool(_)),
    }
}

/// Whether a node is a sum of constant multiples of its operands.
fn is_linear(model: &Model, expr: Expr) -> bool {
    match model.node(expr) {
        Node::Unary(UnaryOp::Neg, _)
        | Node::Binary(BinaryOp::Add | BinaryOp::Sub, ..)
        | Node::Nary(NaryOp::Sum, _) => true,
        Node::Binary(BinaryOp::Mul, left, right) => is_literal(model, left) || is_literal(model, right),
        Node::Binary(BinaryOp::Div, _, right) => literal(model, right).is_some_and(|value| !value.is_zero()),
        _ => false,
    }
}

impl Compiler<'_> {
    fn nonlinear(&self, expr: Expr, cause: &str) -> Abort {
        Abort::Error(ModelError::Nonlinear(format!("{} {cause}", self.model.display(expr))))
    }

    /// As `linearise`. Unless `may_share`, every sum is spelled out.
    fn linearise_real(&mut self, parts: &[(Expr, i8)], may_share: bool) -> Built<(Affine, Vec<Atom>)> {
        let model = self.model;
        let (mut affine, mut defined) = (Affine::default(), Vec::new());
        let mut pending: BTreeMap<Expr, Rational> = BTreeMap::new();
        // What is no sum is added at once, so that a long row passes through `pending` only with its products.
        let mut ready: Vec<(Expr, Rational)> =
            parts.iter().map(|&(expr, sign)| (expr, sign.into())).collect();
        loop {
            while let Some((expr, factor)) = ready.pop() {
                self.spend(STEP)?;
                if rational::length(&factor) > LONGEST_NUMBER {
                    return Err(self.nonlinear(self.subject, "has numbers with too many digits"));
                }
                match model.node(expr) {
                    _ if let Some(value) = literal(model, expr) => affine.constant += factor * value,
                    Node::Binary(BinaryOp::Mul, scale, item) | Node::Binary(BinaryOp::Mul, item, scale)
                        if matches!(model.node(item), Node::Var(_))
                            && let Some(scale) = literal(model, scale) =>
                    {
                        ready.push((item, if factor.is_one() { scale } else { factor * scale }));
                    }
                    _ if is_linear(model, expr) => *pending.entry(expr).or_default() += factor,
                    _ => self.add_term(&mut affine, factor, expr, &mut defined)?,
                }
            }
            let Some((expr, factor)) = pending.pop_last() else { break };
            if model.kind(expr) != Kind::Real {
                if let Some(term) = self.summand(expr, &[])? {
                    affine.add_view(factor, term.view);
                    defined.extend(Some(term.defined).filter(|&atom| atom != Atom::TRUE));
                    continue;
                }
            } else if may_share && parts != [(expr, 1)] && self.is_shared_sum(expr) {
                self.add_term(&mut affine, factor, expr, &mut defined)?;
                continue;
            }
            match model.node(expr) {
                Node::Unary(_, operand) => ready.push((operand, -factor)),
                Node::Binary(BinaryOp::Sub, left, right) => ready.extend([(right, -&factor), (left, factor)]),
                Node::Binary(BinaryOp::Mul, scale, item) | Node::Binary(BinaryOp::Mul, item, scale)
                    if let Some(scale) = literal(model, scale) =>
                {
                    ready.push((item, factor * scale));
                }
                Node::Binary(BinaryOp::Div, item, divisor) if let Some(divisor) = literal(model, divisor) => {
                    ready.push((item, factor / divisor));
                }
                _ => model.for_each_operand(expr, |operand| ready.push((operand, factor.clone()))),
            }
        }
        self.tidy_affine(&mut affine);
        Ok((affine, defined))
    }

    /// Counts a use of a linear node, and says whether it is now to be kept. One that is a sum is then shortened.
    fn is_shared_sum(&mut self, expr: Expr) -> bool {
        if !matches!(self.model.node(expr), Node::Binary(BinaryOp::Add | BinaryOp::Sub, ..) | Node::Nary(..))
        {
            return false;
        }
        self.count_expansion(expr) >= MAX_EXPANSIONS
    }

    fn add_term(
        &mut self,
        sum: &mut Affine,
        factor: Rational,
        expr: Expr,
        defined: &mut Vec<Atom>,
    ) -> Built<()> {
        match self.model.node(expr) {
            _ if self.model.kind(expr) != Kind::Real => sum.add_view(factor, self.operand(expr, defined)?),
            Node::Var(var) => self.add_variable(sum, factor, var)?,
            _ => {
                let term = self.real_operand(expr, defined)?;
                self.spend(STEP * term.len())?;
                sum.add(&factor, &term);
            }
        }
        Ok(())
    }

    /// The form of a number of any kind; what makes it defined is appended.
    fn real_operand(&mut self, expr: Expr, defined: &mut Vec<Atom>) -> Built<Arc<Affine>> {
        if let Some(value) = literal(self.model, expr) {
            return self.spend(STEP).map(|()| Arc::new(value.into()));
        }
        if !self.compiled.fractions.terms.contains_key(&expr) {
            let term = self.nested(|this| {
                let is_function = this.model.kind(expr) == Kind::Real
                    && !is_linear(this.model, expr)
                    && !matches!(this.model.node(expr), Node::Var(_));
                let mut conditions = Vec::new();
                let mut affine;
                if is_function {
                    affine = this.real_function(expr, &mut conditions)?;
                    this.tidy_affine(&mut affine);
                } else {
                    (affine, conditions) = this.linearise_real(&[(expr, 1)], true)?;
                    if this.compiled.expansions.get(expr.index()) >= Some(&MAX_EXPANSIONS) {
                        affine = this.shortened(affine)?;
                    }
                }
                if affine.numbers().any(|number| rational::length(number) > LONGEST_NUMBER) {
                    return Err(this.nonlinear(expr, "has numbers with too many digits"));
                }
                Ok((Arc::new(affine), this.all(conditions)?))
            })?;
            self.compiled.fractions.terms.insert(expr, term);
        }
        let (affine, is_defined) = self.compiled.fractions.terms[&expr].clone();
        defined.extend(Some(is_defined).filter(|&atom| atom != Atom::TRUE));
        Ok(affine)
    }

    /// An equal form of one term, if this one is long.
    fn shortened(&mut self, affine: Affine) -> Built<Affine> {
        if affine.len() <= LONGEST_COPIED_SUM {
            return Ok(affine);
        }
        let Affine { integers, unknowns, constant } = affine;
        let terms = Affine { integers, unknowns, ..Affine::default() };
        let short = match self.views_of(&[&terms], LARGEST_WEIGHT)? {
            Some((unit, views)) => Affine::of_view(unit, views[0]),
            None => self.new_maximum(vec![Arc::new(terms)]),
        };
        Ok(Affine { constant: short.constant + constant, ..short })
    }
}
