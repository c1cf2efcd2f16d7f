//! The values that FlatZinc's items are made of.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use secateur_model::{Expr, IntSet, Span, Table};

use super::{Read, invalid};

#[derive(Clone)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Float(f64),
    Var(Expr),
    /// Inclusive. Unlike a set, an empty one keeps its bounds.
    Range(i64, i64),
    Set(Arc<IntSet>),
    FloatSet(Rc<[(f64, f64)]>),
    Array(Rc<Array>),
    Text,
    /// An annotation, with its arguments.
    Call(Rc<(String, Vec<Value>)>),
}

/// A named array may serve thousands of constraints, which then share what is made from it.
#[derive(Default)]
pub struct Array {
    pub items: Vec<Value>,
    pub span: Cell<Option<Span>>,
    pub table: RefCell<Option<Arc<Table>>>,
}

impl From<Vec<Value>> for Value {
    fn from(items: Vec<Value>) -> Self {
        Self::Array(Rc::new(Array { items, ..Array::default() }))
    }
}

impl Value {
    #[cold]
    pub fn mismatch<T>(&self, expected: &str) -> Read<T> {
        let found = match self {
            Self::Bool(_) => "a Boolean",
            Self::Int(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Var(_) => "a variable",
            Self::Range(..) | Self::Set(_) | Self::FloatSet(_) => "a set",
            Self::Array(_) => "an array",
            Self::Text => "a string",
            Self::Call(call) => return invalid(format!("{} is not declared", super::excerpt(&call.0))),
        };
        invalid(format!("expected {expected}, but found {found}"))
    }

    pub fn int(&self) -> Read<i64> {
        match *self {
            Self::Int(value) => Ok(value),
            Self::Bool(value) => Ok(value.into()),
            _ => self.mismatch("an integer constant"),
        }
    }

    pub fn float(&self) -> Read<f64> {
        match *self {
            Self::Float(value) => Ok(value),
            Self::Int(value) => Ok(value as f64),
            _ => self.mismatch("a float constant"),
        }
    }

    pub fn array(&self) -> Read<&Array> {
        if let Self::Array(array) = self { Ok(array) } else { self.mismatch("an array") }
    }

    pub fn items(&self) -> Read<&[Value]> {
        Ok(&self.array()?.items)
    }

    pub fn ints(&self) -> Read<Vec<i64>> {
        self.items()?.iter().map(Self::int).collect()
    }

    pub fn set(&self) -> Read<IntSet> {
        match self {
            Self::Range(lo, hi) => Ok(IntSet::from_ranges([(*lo, *hi)])),
            Self::Set(set) => Ok(IntSet::clone(set)),
            _ => self.mismatch("a constant set of integers"),
        }
    }

    pub fn float_ranges(&self) -> Read<Vec<(f64, f64)>> {
        match self {
            Self::FloatSet(ranges) => Ok(ranges.to_vec()),
            Self::Range(lo, hi) => Ok(vec![(*lo as f64, *hi as f64)]),
            _ => Ok(self.set()?.ranges().iter().map(|&(lo, hi)| (lo as f64, hi as f64)).collect()),
        }
    }

    /// The union of inclusive ranges, whose ends are all integers or else taken as floats.
    pub fn union(ranges: &[(Value, Value)]) -> Read<Self> {
        if ranges.iter().all(|range| matches!(range, (Self::Int(_), Self::Int(_)))) {
            let ends = ranges.iter().map(|(lo, hi)| Ok((lo.int()?, hi.int()?))).collect::<Read<Vec<_>>>()?;
            return Ok(match ends[..] {
                [(lo, hi)] => Self::Range(lo, hi),
                _ => Self::Set(Arc::new(IntSet::from_ranges(ends))),
            });
        }
        ranges.iter().map(|(lo, hi)| Ok((lo.float()?, hi.float()?))).collect::<Read<_>>().map(Self::FloatSet)
    }
}

/// The arguments of a predicate or an annotation, if there are `N`.
pub fn exactly<const N: usize>(arguments: &[Value]) -> Read<&[Value; N]> {
    arguments
        .try_into()
        .or_else(|_| invalid(format!("expected {N} arguments, but found {}", arguments.len())))
}
