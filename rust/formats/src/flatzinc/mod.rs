//! Reads FlatZinc, as text or JSON, into a model and a search.
//!
//! Both syntaxes hand their items one by one to the same `Builder`, so no syntax tree is kept.

mod annotations;
mod builder;
mod builtins;
mod globals;
mod inline;
mod json;
mod lexer;
mod magnitude;
mod output;
mod rounded;
mod search;
mod text;
mod value;

use secateur_base::{Stop, Stopped};
use secateur_model::{Model, ModelError};

pub use annotations::Annotations;
pub use output::{Number, Output, render};

/// An integer variable without bounds ranges from minus this to this.
pub const DEFAULT_BOUND: i64 = 1 << 40;

/// The work of one item or value, for the pacer.
const STEP: usize = 16;

/// How deep arrays and annotations may be nested.
const MAX_NESTING: usize = 100;

pub struct Program {
    pub model: Model,
    pub outputs: Vec<Output>,
    pub annotations: Annotations,
    /// The first variable whose range had to be narrowed. A proof then holds only within that range.
    pub narrowed: Option<String>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Fault {
    Invalid(String),
    Limit(String),
    Stopped,
}

#[derive(Debug, PartialEq, Eq)]
pub struct ReadError {
    /// Counted from 1.
    pub line: usize,
    pub fault: Fault,
}

type Read<T> = Result<T, Fault>;

impl From<ModelError> for Fault {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::Invalid(message) | ModelError::Nonlinear(message) => Self::Invalid(message),
            ModelError::Limit(message) => Self::Limit(message),
        }
    }
}

impl Fault {
    fn at(self, source: &str, offset: usize) -> ReadError {
        let before = &source.as_bytes()[..offset.min(source.trim_end().len())];
        ReadError { line: 1 + before.iter().filter(|&&byte| byte == b'\n').count(), fault: self }
    }

    fn within(self, context: &str) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{}: {message}", excerpt(context))),
            other => other,
        }
    }
}

impl From<Stopped> for Fault {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

#[cold]
fn invalid<T>(message: impl Into<String>) -> Read<T> {
    Err(Fault::Invalid(message.into()))
}

/// As much of the input as belongs in a message.
fn excerpt(text: &str) -> &str {
    text.char_indices().nth(80).map_or(text, |(end, _)| &text[..end])
}

pub fn read(source: &str, stop: &Stop) -> Result<Program, ReadError> {
    if source.trim_start().starts_with('{') { json::read(source, stop) } else { text::read(source, stop) }
}
