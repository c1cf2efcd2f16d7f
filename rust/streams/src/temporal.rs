//! The temporal operators, stored in an ordinary model.
//!
//! The value of `first`, `next`, `fby` or `@` is a placeholder variable, which a definition ties to the
//! operands. All pointwise operators and global constraints then apply to it as to any variable.

use std::any::Any;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_model::{
    BinaryOp, Domain, Expr, Global, Kind, MAX_VALUE, Model, ModelError, Node, Rule, SharedRule, Variable,
    register_rule, require,
};
use serde::{Deserialize, Serialize};

const RULE_KEY: &str = "temporal";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Temporal {
    /// The first definition of every stream model.
    Marker,
    /// The operand this many times later.
    Next(u64),
    /// The operand at this time.
    At(u64),
    /// The first operand at time 0, and then the second one time late.
    Fby,
    /// A constraint, not a value: the first condition holds until the second does, which it must.
    Until,
}

impl Rule for Temporal {
    fn name(&self) -> String {
        match self {
            Self::Marker => "streams",
            Self::Next(_) => "next",
            Self::At(_) => "at",
            Self::Fby => "fby",
            Self::Until => "until",
        }
        .into()
    }

    /// No single time satisfies it.
    fn holds(&self, _: &[i64]) -> bool {
        false
    }

    fn filtering(&self) -> Option<&dyn Any> {
        Some(self)
    }

    fn encode(&self) -> Result<(String, Vec<u8>), String> {
        Ok((RULE_KEY.into(), postcard::to_stdvec(self).map_err(|error| error.to_string())?))
    }
}

/// Lets stream models be deserialised.
pub fn register() {
    register_rule(RULE_KEY, |bytes| {
        Ok(Arc::new(postcard::from_bytes::<Temporal>(bytes).map_err(|error| error.to_string())?))
    });
}

fn node(model: &mut Model, operator: Temporal, items: Vec<Expr>) -> Result<Expr, ModelError> {
    model.global(Global::Custom { items, rule: SharedRule(Arc::new(operator)) })
}

pub(crate) fn as_temporal(model: &Model, expr: Expr) -> Option<(Temporal, &[Expr])> {
    let Node::Global(index) = model.node(expr) else { return None };
    let Global::Custom { items, rule } = model.global_at(index) else { return None };
    Some((*rule.0.filtering()?.downcast_ref()?, items))
}

pub fn new_model() -> Result<Model, ModelError> {
    let mut model = Model::default();
    let marker = node(&mut model, Temporal::Marker, Vec::new())?;
    model.define(marker)?;
    Ok(model)
}

/// Whether a number is not zero.
pub fn truth(model: &mut Model, expr: Expr) -> Result<Expr, ModelError> {
    match model.constant(expr) {
        Some(value) => Ok(if value == 0 { Expr::FALSE } else { Expr::TRUE }),
        None if model.kind(expr) == Kind::Bool => Ok(expr),
        None => model.int(0).and_then(|zero| model.binary(BinaryOp::Ne, expr, zero)),
    }
}

/// Applies an operator to its one or two operands.
pub fn apply(model: &mut Model, operator: Temporal, operands: &[Expr]) -> Result<Expr, ModelError> {
    let name = operator.name();
    let marker = model.definitions().first().and_then(|&first| as_temporal(model, first));
    require!(marker.is_some(), "{name} needs a stream, which is a variable of a streams.Model");
    require!(operands.iter().all(|&operand| model.kind(operand) != Kind::Real), "{name} needs integers");
    let is_condition =
        |&operand: &Expr| model.kind(operand) == Kind::Bool || matches!(model.constant(operand), Some(0 | 1));
    let is_bool = operator == Temporal::Until || operands.iter().all(is_condition);
    let mut items = operands.to_vec();
    for item in items.iter_mut().filter(|_| is_bool) {
        *item = truth(model, *item)?;
    }
    if operator == Temporal::Until {
        return node(model, operator, items);
    }

    // Long chains would otherwise have names of quadratic total length.
    let shown = |&operand: &Expr| match model.display(operand) {
        text if text.len() > 60 => "...".to_string(),
        text => text,
    };
    let shown = operands.iter().map(shown).collect::<Vec<_>>().join(", ");
    let text = match operator {
        Temporal::At(0) => format!("first({shown})"),
        Temporal::Next(1) | Temporal::Fby => format!("{name}({shown})"),
        Temporal::Next(time) | Temporal::At(time) => format!("{name}({shown}, {time})"),
        Temporal::Marker | Temporal::Until => name,
    };
    let placeholder = model.var(if is_bool { Domain::Bool } else { Domain::Range(-MAX_VALUE, MAX_VALUE) })?;
    model.name_latest(&text, &[]);
    items.insert(0, placeholder);
    let definition = node(model, operator, items)?;
    model.define(definition)?;
    Ok(placeholder)
}

/// The operator and the operands that each placeholder stands for.
pub(crate) fn placeholders(model: &Model) -> FxHashMap<Expr, (Temporal, &[Expr])> {
    let definitions = model.definitions().iter().filter_map(|&definition| as_temporal(model, definition));
    definitions.filter_map(|(operator, items)| Some((*items.first()?, (operator, &items[1..])))).collect()
}

/// The user's own variables, in the order of letters.
pub fn declared_streams(model: &Model) -> Vec<&Variable> {
    let placeholders = placeholders(model);
    model.variables().iter().filter(|variable| !placeholders.contains_key(&variable.expr)).collect()
}

/// The model's constraints, with conjunctions taken apart so that each `until` stands alone.
pub(crate) fn statements(model: &Model) -> Vec<Expr> {
    let own = model.definitions().iter().filter(|&&definition| as_temporal(model, definition).is_none());
    let mut pending: Vec<Expr> = own.chain(model.constraints()).rev().copied().collect();
    let (mut statements, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
    while let Some(expr) = pending.pop() {
        match model.node(expr) {
            _ if !seen.insert(expr) => {}
            Node::Binary(BinaryOp::And, left, right) => pending.extend([right, left]),
            Node::Nary(secateur_model::NaryOp::All, span) => {
                pending.extend(model.operands(span).iter().rev())
            }
            _ => statements.push(expr),
        }
    }
    statements
}

pub fn has_goals(model: &Model) -> bool {
    statements(model).into_iter().any(|statement| as_temporal(model, statement).is_some())
}
