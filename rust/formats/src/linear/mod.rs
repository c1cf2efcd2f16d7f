//! The linear program that stands between a `Model` and an MPS or LP file, in both directions.

mod beyond;
mod build;
mod extract;
mod name_table;
pub(crate) mod names;
mod number;
mod ranges;

use rustc_hash::FxHashSet;
use secateur_base::Stop;
use secateur_model::{Model, Sense, require};
use serde::{Deserialize, Serialize};

pub use beyond::Relaxation;
pub(crate) use name_table::NameTable;
pub use number::Number;

use crate::{Parsed, ReadError, stopped};

const MAX_WARNINGS: usize = 10;

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub limits: Limits,
    pub is_integer: bool,
    /// It may also be 0, whatever its limits.
    pub is_semicontinuous: bool,
    /// Where the file last spoke of it.
    pub line: u32,
}

/// The least and the greatest value.
pub type Limits = [Number; 2];
pub type Terms = Vec<(u32, Number)>;

const FREE: Limits = [Number::NEG_INFINITY, Number::INFINITY];

impl Column {
    /// With the limits that both formats give by default.
    pub(crate) fn new(name: &str, line: u32) -> Self {
        let limits = [Number::ZERO, Number::INFINITY];
        Self { name: name.into(), limits, is_integer: false, is_semicontinuous: false, line }
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.is_integer && self.limits == [Number::ZERO, Number::ONE]
    }

    /// Limits that hold 0 too, if the column may take it.
    fn hull(&self) -> Limits {
        let [lower, upper] = self.limits;
        if self.is_semicontinuous { [lower.min(Number::ZERO), upper.max(Number::ZERO)] } else { self.limits }
    }
}

#[derive(Clone, Debug)]
pub struct Row {
    /// May be empty.
    pub name: String,
    pub terms: Terms,
    pub limits: Limits,
    /// A binary column, and the value at which the row has to hold.
    pub indicator: Option<(u32, bool)>,
    pub line: u32,
}

/// How a row's sum compares with its right-hand side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    pub fn limits(self, side: Number) -> Limits {
        match self {
            Self::AtMost => [Number::NEG_INFINITY, side],
            Self::AtLeast => [side, Number::INFINITY],
            Self::Equal => [side, side],
        }
    }

    pub fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

impl Row {
    pub(crate) fn is_range(&self) -> bool {
        self.limits[0] != self.limits[1] && self.limits.iter().all(|limit| limit.is_finite())
    }

    /// For a range, that of its lower limit.
    pub(crate) fn relation(&self) -> (Relation, Number) {
        match self.limits {
            [lower, upper] if lower == upper => (Relation::Equal, lower),
            [lower, _] if lower.is_finite() => (Relation::AtLeast, lower),
            [_, upper] => (Relation::AtMost, upper),
        }
    }
}

/// A special ordered set: only `width` neighbours may differ from 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OrderedSet {
    pub name: String,
    pub width: usize,
    /// Columns with their weights, which give the order.
    pub members: Terms,
    pub line: u32,
}

#[derive(Clone, Debug)]
pub struct Program {
    pub name: String,
    pub sense: Sense,
    pub objective_name: String,
    pub objective: Terms,
    pub constant: Number,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub sets: Vec<OrderedSet>,
}

impl Default for Program {
    fn default() -> Self {
        Self {
            name: String::new(),
            sense: Sense::Minimize,
            objective_name: String::new(),
            objective: Vec::new(),
            constant: Number::ZERO,
            columns: Vec::new(),
            rows: Vec::new(),
            sets: Vec::new(),
        }
    }
}

impl Program {
    /// Turns each range that a format cannot state as one row into two.
    pub(crate) fn split_ranges(&mut self, can_state: impl Fn(&Row) -> bool) {
        for row in std::mem::take(&mut self.rows) {
            if row.is_range() && (row.indicator.is_some() || !can_state(&row)) {
                let [lower, upper] = row.limits;
                self.rows.push(Row { limits: Relation::AtLeast.limits(lower), ..row.clone() });
                self.rows.push(Row { limits: Relation::AtMost.limits(upper), ..row });
            } else {
                self.rows.push(row);
            }
        }
    }

    fn ordered_members(&self, set: &OrderedSet) -> Parsed<Vec<u32>> {
        let (mut members, mut seen) = (set.members.clone(), FxHashSet::default());
        for &(column, _) in &members {
            let name = &self.columns[column as usize].name;
            require!(seen.insert(column), "{} stands twice in one special ordered set", quoted(name));
        }
        members.sort_by(|a, b| a.1.to_f64().total_cmp(&b.1.to_f64()));
        Ok(members.into_iter().map(|(column, _)| column).collect())
    }
}

/// What a file said that its `Model` cannot hold.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Origin {
    name: String,
    objective_name: String,
    /// One for each of the model's first constraints.
    statements: Vec<Statement>,
    open_bounds: Vec<OpenBound>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Statement {
    Row(String),
    Set(Box<OrderedSet>),
    Semicontinuous(u32, Box<Limits>),
}

/// A side of an integer column on which the file has no bound that a model can hold.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct OpenBound {
    column: u32,
    /// 0 for the lower one, as in `Limits`.
    side: usize,
    written: Number,
    /// Otherwise the rows imply the model's bound.
    is_artificial: bool,
}

impl Origin {
    /// The first column whose range in the model may leave out solutions.
    pub fn first_artificial(&self) -> Option<u32> {
        self.open_bounds.iter().find(|bound| bound.is_artificial).map(|bound| bound.column)
    }
}

/// A file's model, whose variables are its columns.
pub struct Document {
    pub model: Model,
    pub origin: Origin,
    pub warnings: Warnings,
}

impl Document {
    pub(crate) fn new(program: Program, warnings: Warnings, stop: &Stop) -> Result<Self, ReadError> {
        let (model, origin) = build::build(program, stop)?;
        Ok(Self { model, origin, warnings })
    }
}

/// The first few places, by line, that solvers read differently.
#[derive(Debug, Default)]
pub struct Warnings(pub Vec<(u32, String)>);

impl Warnings {
    pub(crate) fn add(&mut self, line: u32, message: String) {
        if self.0.len() < MAX_WARNINGS {
            self.0.push((line, message));
        }
    }
}

/// Asks the stop after every so many steps.
pub(crate) struct Pace<'a> {
    stop: &'a Stop,
    steps: usize,
}

impl<'a> Pace<'a> {
    pub fn new(stop: &'a Stop) -> Self {
        Self { stop, steps: 0 }
    }

    #[inline]
    pub fn step(&mut self) -> Parsed<()> {
        self.steps += 1;
        if self.steps.is_multiple_of(1024) && self.stop.is_due() { Err(stopped()) } else { Ok(()) }
    }
}

/// A piece of the user's text, short enough for a message.
pub(crate) fn quoted(text: &str) -> String {
    let end = text.char_indices().nth(60).map_or(text.len(), |(end, _)| end);
    format!("`{}{}`", &text[..end], if end < text.len() { "..." } else { "" })
}
