//! Reads Minibex, the modelling language of Ibex. The text is interpreted as it is parsed: loops, sums
//! and function calls go over their tokens again.

mod builder;
mod derivative;
mod expressions;
mod lexer;
mod statements;

use secateur_model::{Model, ModelError};

/// A model, whose first variables are those that the file declares.
pub struct Document {
    pub model: Model,
    pub declared: usize,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct ReadError {
    pub line: u32,
    pub cause: ModelError,
}

pub fn read(text: &str) -> Result<Document, ReadError> {
    let mut parser = statements::Parser::new(lexer::tokens(text)?);
    match parser.document() {
        Ok(declared) => Ok(Document { model: parser.builder.model, declared }),
        Err(cause) => Err(ReadError { line: parser.line(), cause }),
    }
}

type Parsed<T> = Result<T, ModelError>;

fn invalid<T>(message: impl Into<String>) -> Parsed<T> {
    Err(ModelError::Invalid(message.into()))
}
