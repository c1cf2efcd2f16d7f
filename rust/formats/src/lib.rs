//! Every parser and writer that is written in Rust. Each parser makes a `Model`, and none solves anything.

pub mod csp;
pub mod flatzinc;
pub mod linear;
pub mod lp;
pub mod minibex;
pub mod mps;

use secateur_model::ModelError;

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct ReadError {
    pub line: u32,
    pub cause: ModelError,
}

type Parsed<T> = Result<T, ModelError>;

fn stopped() -> ModelError {
    ModelError::Limit("the work was stopped".into())
}

fn invalid<T>(message: impl Into<String>) -> Parsed<T> {
    Err(ModelError::Invalid(message.into()))
}
