//! Prints solutions as MiniZinc expects them.

use std::fmt::Write;

use secateur_model::{Expr, Kind, Model, Node};

/// A variable or an array that each solution shows.
pub struct Output {
    pub name: String,
    pub kind: Kind,
    /// The index ranges of an array; none for a scalar.
    pub ranges: Vec<(i64, i64)>,
    /// Each is a variable, a constant or a quotient of two.
    pub items: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Bool(bool),
    Int(i64),
    Float(f64),
}

impl Output {
    /// `value_of` gives the value of a variable by its position.
    pub fn values<'a>(
        &'a self,
        model: &'a Model,
        value_of: &'a dyn Fn(usize) -> Number,
    ) -> impl Iterator<Item = Number> {
        self.items.iter().map(move |&item| {
            let number = match model.node(item) {
                Node::Var(var) => value_of(var.index()),
                Node::Float(value) => Number::Float(value),
                Node::Binary(_, above, below) => {
                    let [above, below] = [above, below].map(|part| model.constant(part).unwrap_or(1) as f64);
                    Number::Float(above / below)
                }
                _ => Number::Int(model.constant(item).unwrap_or_default()),
            };
            match (number, self.kind) {
                (Number::Int(value), Kind::Bool) => Number::Bool(value != 0),
                (Number::Int(value), Kind::Real) => Number::Float(value as f64),
                _ => number,
            }
        })
    }
}

/// One assignment for each output, each on its line.
pub fn render(outputs: &[Output], model: &Model, value_of: &dyn Fn(usize) -> Number) -> String {
    let mut text = String::new();
    for output in outputs {
        let is_array = !output.ranges.is_empty();
        _ = write!(text, "{} = ", output.name);
        if is_array {
            _ = write!(text, "array{}d(", output.ranges.len());
            output.ranges.iter().for_each(|(lo, hi)| _ = write!(text, "{lo}..{hi}, "));
            text.push('[');
        }
        for (position, number) in output.values(model, value_of).enumerate() {
            text.push_str(if position > 0 { ", " } else { "" });
            _ = match number {
                Number::Bool(value) => write!(text, "{value}"),
                Number::Int(value) => write!(text, "{value}"),
                Number::Float(value) => write!(text, "{value:?}"),
            };
        }
        text.push_str(if is_array { "]);\n" } else { ";\n" });
    }
    text
}
