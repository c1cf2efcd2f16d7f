//! Makes a model from declarations, constraints and a goal.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use secateur_base::{Pacer, Stop};
use secateur_model::{
    BinaryOp, Domain, Expr, Global, IntSet, Kind, MAX_VALUE, Model, NaryOp, Sense, Strength,
};

use super::inline::inline_flags;
use super::magnitude::first_doubtful;
use super::rounded::{Meant, meant, widened};
use super::value::Value;
use super::{Annotations, DEFAULT_BOUND, Fault, Output, Program, Read, excerpt, invalid};

/// Old files declare an array without listing its variables, so a few bytes could ask for any number.
const MAX_UNLISTED_VARIABLES: usize = 5_000_000;

pub struct Type {
    pub kind: Kind,
    pub domain: Option<Value>,
}

pub fn strength_named(annotation: &str) -> Option<Strength> {
    match annotation {
        "domain" | "domain_propagation" => Some(Strength::Domain),
        "bounds" | "bounds_propagation" | "boundsZ" => Some(Strength::Bounds),
        "value_propagation" => Some(Strength::Value),
        _ => None,
    }
}

pub struct Builder<'a> {
    pub model: Model,
    names: FxHashMap<&'a str, Value>,
    outputs: Vec<Output>,
    annotations: Annotations,
    narrowed: Option<String>,
    /// The integers without bounds, and their names.
    unbounded: (Vec<Expr>, Vec<&'a str>),
    unlisted_variables: usize,
    pub pacer: Pacer,
}

impl<'a> Builder<'a> {
    pub fn new(stop: &'a Stop) -> Self {
        Self {
            model: Model::default(),
            names: FxHashMap::default(),
            outputs: Vec::new(),
            annotations: Annotations::default(),
            narrowed: None,
            unbounded: Default::default(),
            unlisted_variables: 0,
            pacer: stop.clone().into(),
        }
    }

    pub fn finish(self) -> Read<Program> {
        let Self { mut model, outputs, annotations, narrowed, unbounded, pacer, .. } = self;
        let doubtful =
            first_doubtful(&model, &unbounded.0, &pacer)?.map(|place| excerpt(unbounded.1[place]).into());
        let narrowed = narrowed.or(doubtful);
        let objective = model.objective().map(|objective| objective.terms[0]);
        let shown = outputs.iter().flat_map(|output| output.items.iter().copied());
        inline_flags(&mut model, shown.chain(annotations.variables()).chain(objective), &pacer)?;
        Ok(Program { model, outputs, annotations, narrowed })
    }

    pub fn refuse_set_variable<T>() -> Read<T> {
        invalid("set variables are not read; `minizinc --solver secateur` turns them into Booleans")
    }

    #[inline]
    pub fn lookup(&self, name: &str) -> Option<Value> {
        self.names.get(name).cloned()
    }

    pub fn name(&mut self, name: &'a str, value: Value) -> Read<()> {
        let Entry::Vacant(place) = self.names.entry(name) else {
            return invalid(format!("{} is declared twice", excerpt(name)));
        };
        place.insert(value);
        Ok(())
    }

    pub fn parameter(&self, length: Option<usize>, value: Value) -> Read<Value> {
        match (length, &value) {
            (None, Value::Array(_)) => value.mismatch("one value"),
            (Some(length), _) if value.items()?.len() != length => {
                invalid(format!("expected {length} items, but found {}", value.items()?.len()))
            }
            // Names could otherwise nest arrays without limit.
            (Some(_), _) if value.items()?.iter().any(|item| matches!(item, Value::Array(_))) => {
                invalid("an array cannot hold arrays")
            }
            _ => Ok(value),
        }
    }

    pub fn variable(
        &mut self,
        name: &'a str,
        declared: &Type,
        length: Option<usize>,
        given: Option<Value>,
    ) -> Read<Value> {
        match (given, length) {
            (None, None) => self.new_variable(name, declared),
            (None, Some(length)) => {
                self.unlisted_variables = self.unlisted_variables.saturating_add(length);
                if self.unlisted_variables > MAX_UNLISTED_VARIABLES {
                    let cause =
                        format!("arrays may leave at most {MAX_UNLISTED_VARIABLES} variables unlisted");
                    return Err(Fault::Limit(cause));
                }
                (0..length)
                    .map(|_| self.new_variable(name, declared))
                    .collect::<Read<Vec<_>>>()
                    .map(Value::from)
            }
            (Some(given), _) => {
                let value = self.parameter(length, given)?;
                let items = if length.is_some() { value.items()? } else { std::slice::from_ref(&value) };
                items.iter().try_for_each(|item| self.restrict(item, declared))?;
                Ok(value)
            }
        }
    }

    fn new_variable(&mut self, name: &'a str, declared: &Type) -> Read<Value> {
        let (domain, is_exact) = match (declared.kind, &declared.domain) {
            (Kind::Bool, _) => (Domain::Bool, true),
            (Kind::Real, None) => (Domain::Real(f64::NEG_INFINITY, f64::INFINITY), true),
            (Kind::Real, Some(domain)) => {
                let ranges = domain.float_ranges()?;
                let lo = ranges.iter().map(|range| range.0).fold(f64::INFINITY, f64::min);
                let hi = ranges.iter().map(|range| range.1).fold(f64::NEG_INFINITY, f64::max);
                if lo <= hi {
                    (Domain::Real(widened(lo, -1.0), widened(hi, 1.0)), ranges.len() == 1)
                } else {
                    (Domain::Real(0.0, 0.0), false)
                }
            }
            (Kind::Int, None) => {
                let variable = self.model.var(Domain::Range(-DEFAULT_BOUND, DEFAULT_BOUND))?;
                self.unbounded.0.push(variable);
                self.unbounded.1.push(name);
                return Ok(Value::Var(variable));
            }
            (Kind::Int, Some(Value::Range(lo, hi))) if -MAX_VALUE <= *lo && lo <= hi && *hi <= MAX_VALUE => {
                (Domain::Range(*lo, *hi), true)
            }
            (Kind::Int, Some(domain)) => {
                let set = domain.set()?;
                let within = |&(lo, hi): &(i64, i64)| (lo.max(-MAX_VALUE), hi.min(MAX_VALUE));
                let supported = IntSet::from_ranges(set.ranges().iter().map(within));
                if supported != set {
                    self.narrowed.get_or_insert_with(|| excerpt(name).into());
                }
                match *supported.ranges() {
                    [] => (Domain::Range(0, 0), false),
                    [(lo, hi)] => (Domain::Range(lo, hi), true),
                    _ => (Domain::Set(Arc::new(supported)), true),
                }
            }
        };
        let variable = Value::Var(self.model.var(domain)?);
        if !is_exact {
            self.restrict(&variable, declared)?;
        }
        Ok(variable)
    }

    fn restrict(&mut self, item: &Value, declared: &Type) -> Read<()> {
        let expr = self.expr(item)?;
        if self.model.kind(expr) > declared.kind {
            return invalid("its value is not of its type");
        }
        let inside = match &declared.domain {
            Some(domain) if declared.kind == Kind::Real => {
                self.within_ranges(expr, &domain.float_ranges()?)?
            }
            Some(domain) => self.model.global(Global::Member { item: expr, set: domain.set()? })?,
            None => return Ok(()),
        };
        Ok(self.model.add(&[inside])?)
    }

    fn float(&mut self, value: f64) -> Read<Expr> {
        Ok(match meant(value) {
            Meant::Decimal(value) => self.model.float(value)?,
            Meant::Fraction(above, below) => {
                let (above, below) = (self.model.int(above)?, self.model.int(below)?);
                self.model.binary(BinaryOp::Div, above, below)?
            }
        })
    }

    pub fn within_ranges(&mut self, item: Expr, ranges: &[(f64, f64)]) -> Read<Expr> {
        let mut choices = Vec::new();
        for &(lo, hi) in ranges {
            let mut limits = Vec::new();
            if lo > f64::NEG_INFINITY {
                let lo = self.float(lo)?;
                limits.push(self.model.binary(BinaryOp::Le, lo, item)?);
            }
            if hi < f64::INFINITY {
                let hi = self.float(hi)?;
                limits.push(self.model.binary(BinaryOp::Le, item, hi)?);
            }
            choices.push(self.model.nary(NaryOp::All, &limits)?);
        }
        Ok(self.model.nary(NaryOp::Any, &choices)?)
    }

    /// The type of a value or of an array's items, where the file does not declare it.
    pub fn kind_of(&self, value: &Value) -> Kind {
        match value {
            Value::Bool(_) => Kind::Bool,
            Value::Float(_) => Kind::Real,
            Value::Var(expr) => self.model.kind(*expr),
            Value::Array(array) => {
                array.items.iter().map(|item| self.kind_of(item)).max().unwrap_or(Kind::Int)
            }
            _ => Kind::Int,
        }
    }

    pub fn show(&mut self, name: &str, kind: Kind, ranges: Vec<(i64, i64)>, value: &Value) -> Read<()> {
        let items =
            if ranges.is_empty() { self.expr(value).map(|item| vec![item]) } else { self.exprs(value) };
        let items = items.map_err(|fault| fault.within(name))?;
        let extent = |&(lo, hi): &(i64, i64)| (i128::from(hi) - i128::from(lo) + 1).max(0);
        if ranges.iter().map(extent).fold(1, i128::saturating_mul) != items.len() as i128 {
            return invalid(format!(
                "the output ranges of {} do not fit its {} items",
                excerpt(name),
                items.len()
            ));
        }
        self.outputs.push(Output { name: name.into(), kind, ranges, items });
        Ok(())
    }

    /// Any predicate also has the forms `_reif` and `_imp`, whose last argument stands for it or implies it.
    pub fn constrain(&mut self, name: &str, arguments: &[Value], strength: Strength) -> Read<()> {
        let forms = [("_reif", BinaryOp::Eq), ("_imp", BinaryOp::Implies)];
        let controlled = forms.into_iter().find_map(|(suffix, op)| Some((name.strip_suffix(suffix)?, op)));
        let mut build = || {
            let Some(((base, op), (control, rest))) = controlled.zip(arguments.split_last()) else {
                return self.condition(name, arguments, strength);
            };
            let (condition, control) = (self.condition(base, rest, strength)?, self.expr(control)?);
            self.control(op, control, condition)
        };
        let condition = build().map_err(|fault| fault.within(name))?;
        Ok(self.model.add(&[condition])?)
    }

    fn condition(&mut self, name: &str, arguments: &[Value], strength: Strength) -> Read<Expr> {
        match name.strip_prefix("secateur_").or_else(|| name.strip_prefix("fzn_")) {
            Some(global) => self.global(global, arguments, strength),
            None => self.builtin(name, arguments),
        }
    }

    pub fn control(&mut self, op: BinaryOp, control: Expr, condition: Expr) -> Read<Expr> {
        if self.model.kind(control) != Kind::Bool {
            return invalid("the last argument must be a Boolean");
        }
        Ok(if control == Expr::TRUE { condition } else { self.model.binary(op, control, condition)? })
    }

    pub fn aim(&mut self, objective: Option<(Sense, Value)>, annotations: &[Value]) -> Read<()> {
        if let Some((sense, value)) = objective {
            let term = self.expr(&value)?;
            self.model.set_objective(sense, vec![term]);
        }
        self.annotations = Annotations::read(&self.model, annotations)?;
        Ok(())
    }

    #[inline]
    pub fn expr(&mut self, value: &Value) -> Read<Expr> {
        match *value {
            Value::Var(expr) => Ok(expr),
            Value::Int(value) => Ok(self.model.int(value)?),
            Value::Bool(value) => Ok(if value { Expr::TRUE } else { Expr::FALSE }),
            Value::Float(value) => self.float(value),
            _ => value.mismatch("a variable or a number"),
        }
    }

    pub fn exprs(&mut self, array: &Value) -> Read<Vec<Expr>> {
        array.items()?.iter().map(|item| self.expr(item)).collect()
    }

    /// `expr - first`, which counts from 0 where `expr` counts from `first`.
    pub fn rebased(&mut self, expr: Expr, first: i64) -> Read<Expr> {
        let first = self.model.int(first)?;
        Ok(self.model.binary(BinaryOp::Sub, expr, first)?)
    }
}

pub fn unsupported<T>() -> Read<T> {
    invalid("this predicate is not supported; compile the model with `minizinc --solver secateur`")
}
