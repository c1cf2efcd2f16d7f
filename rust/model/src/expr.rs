use serde::{Deserialize, Serialize};

/// A node of a model's expression graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Expr(pub u32);

impl Expr {
    pub const FALSE: Expr = Expr(0);
    pub const TRUE: Expr = Expr(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable's position in its model, and in every solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct VarId(pub u32);

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A list of operands, stored once in the model; see `Model::operands`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Span {
    pub(crate) start: u32,
    pub(crate) len: u32,
}

/// The type of an expression. Each kind can stand wherever a later one can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    Neg,
    Abs,
    Not,
    Real(RealFunction),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RealFunction {
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Sign,
    Floor,
    Ceil,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    FloorDiv,
    FloorMod,
    TruncDiv,
    TruncMod,
    /// On integers, undefined for a negative exponent; `0 ** 0` is 1.
    Pow,
    /// Division over the reals.
    Div,
    Atan2,
    Eq,
    Ne,
    Le,
    Lt,
    And,
    Or,
    Xor,
    Implies,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Le | Self::Lt)
    }

    pub fn is_logical(self) -> bool {
        matches!(self, Self::And | Self::Or | Self::Xor | Self::Implies)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum NaryOp {
    Sum,
    Min,
    Max,
    All,
    Any,
    /// How many of the other operands equal the first.
    Count,
    /// The number of distinct values.
    NValues,
}

/// One operation. A number may be undefined (a zero divisor, an index out of range). That spreads
/// upward to the nearest Boolean node, which is then false; a Boolean is never undefined.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Node {
    Bool(bool),
    Int(i64),
    /// Stands for both its binary value and the decimal that it prints as.
    Float(f64),
    /// An unknown real constant within `Model::interval`.
    Interval(u32),
    Var(VarId),
    Unary(UnaryOp, Expr),
    Binary(BinaryOp, Expr, Expr),
    Nary(NaryOp, Span),
    /// Only the chosen branch has to be defined.
    IfThenElse {
        condition: Expr,
        then: Expr,
        otherwise: Expr,
    },
    /// `items[index]`, counted from 0. Every item has to be defined.
    Element {
        index: Expr,
        items: Span,
    },
    /// `row * columns + column`; undefined unless `0 <= column < columns`.
    Position {
        row: Expr,
        column: Expr,
        columns: u32,
    },
    /// See `Model::global_at`.
    Global(u32),
}
