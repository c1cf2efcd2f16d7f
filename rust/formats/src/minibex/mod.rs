//! Reads Minibex, the modelling language of Ibex. The text is interpreted as it is parsed: loops, sums
//! and function calls go over their tokens again.

mod builder;
mod derivative;
mod expressions;
mod lexer;
mod statements;

use secateur_base::Stop;
use secateur_model::Model;

use crate::{Parsed, ReadError, invalid, stopped};

/// A model, whose first variables are those that the file declares.
pub struct Document {
    pub model: Model,
    pub declared: usize,
}

/// A stop ends it with an error.
pub fn read(text: &str, stop: &Stop) -> Result<Document, ReadError> {
    let mut parser = statements::Parser::new(lexer::tokens(text, stop)?);
    parser.builder.stop = stop.clone();
    match parser.document() {
        Ok(declared) => Ok(Document { model: parser.builder.model, declared }),
        Err(cause) => Err(ReadError { line: parser.line(), cause }),
    }
}
