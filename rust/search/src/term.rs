//! The terms of the search language: trees, limits and strategies, as data.
//!
//! After de Givry and Jeannin, "A unified framework for partial and hybrid search methods in constraint programming",
//! 2006.

use std::sync::Arc;

use secateur_model::Expr;
use serde::Deserialize;

use crate::{Callback, Formula, Heuristic, Number, Reference};

#[derive(Clone, Default)]
pub struct Search {
    pub term: Term,
    pub tables: Tables,
    pub callbacks: Vec<Arc<dyn Callback>>,
    pub heuristics: Vec<Arc<dyn Heuristic>>,
}

/// What terms refer to by number. The tables of a callback's search continue those that came before.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Tables {
    /// Integer or Boolean expressions of the model.
    pub variables: Vec<Vec<Expr>>,
    pub disjunctions: Vec<Vec<Expr>>,
    pub numbers: Vec<Vec<Number>>,
    pub cells: Vec<Cells>,
    /// Registers hold what terms bind, and are restored on backtracking.
    pub registers: u32,
    /// Slots hold solutions, and are not restored. They count from 1, since 0 holds the best of all.
    pub slots: u32,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Cells {
    pub size: u32,
    pub initial: Number,
    /// Whether backtracking restores them.
    pub is_restored: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Comparison {
    Le,
    Lt,
    Ge,
    Gt,
    Eq,
    Ne,
}

/// A fact to impose, with the alternative that completes it to a choice.
#[derive(Clone, Debug, Deserialize)]
pub enum Condition {
    /// The alternative is the negation.
    Compare(Reference, Comparison, Formula),
    /// The left side of a disjunction if the formula holds, else the right. The alternative is the other.
    Side(Reference, Formula),
}

/// Rows `0..count`. A row is open while one of its variables is unfixed or one of its disjunctions has no side.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Items {
    /// Receives the row.
    pub register: u32,
    pub count: u32,
    pub variables: Vec<u32>,
    pub disjunctions: Vec<u32>,
    pub filter: Option<Formula>,
    /// The least goes first, and of equal ones the earlier row.
    pub keys: Vec<Formula>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Measure {
    Rank,
    /// The best mark at the choice point minus the alternative's own.
    Distance,
}

/// The depths at which a limit applies, from 1. A negative end counts back from the deepest tip.
#[derive(Clone, Debug, Deserialize)]
pub struct Window {
    pub first: Formula,
    pub last: Formula,
    /// Whether only the tips below the choice point count.
    pub is_local: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Counter {
    Nodes,
    Backtracks,
    Leaves,
    Conflicts,
    Solutions,
    Seconds,
    /// See `Engine::work`.
    Work,
    /// The budget's formula is a condition, which is read again at each node and ends the budget.
    Until,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Budget {
    pub counter: Counter,
    pub max: Formula,
    /// Whether it ends the whole exploration, and not only the limited term.
    pub is_global: bool,
}

#[derive(Clone, Debug, Deserialize)]
pub enum Limit {
    Node {
        measure: Measure,
        max: Formula,
        window: Window,
    },
    /// The last weight repeats; none means 1.
    Path {
        measure: Measure,
        max: Formula,
        window: Window,
        weights: Vec<f64>,
    },
    Budget(Budget),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub enum Learning {
    Off,
    /// Learns clauses, but leaves a choice point only when it is exhausted or refuted.
    Prune,
    /// Backjumps and restarts freely.
    Full,
}

#[derive(Clone, Debug, Deserialize)]
pub enum Term {
    /// Each term runs at every leaf of the one before.
    Chain(Vec<Term>),
    /// The condition and its alternative, in this order if `first` holds. `taken` receives 1 or 0.
    Branch {
        condition: Condition,
        first: Option<Formula>,
        marks: Option<[Formula; 2]>,
        taken: Option<u32>,
    },
    /// Each value of a variable, by rising keys. The register holds the value.
    Enumerate {
        variable: Reference,
        register: u32,
        keys: Vec<Formula>,
        mark: Option<Formula>,
    },
    /// The default complete search, which fixes every variable.
    Auto,
    /// From the root, fixes every variable greedily or gives up. It proves nothing, and is a search by itself.
    Dive,
    /// Runs the body on the first open row, until there is none.
    Each(Items, Box<Term>),
    /// Runs the body once on each row, open or not, ordered on arrival. The register holds its position.
    ForAll(Items, u32, Box<Term>),
    While(Formula, Box<Term>),
    If(Formula, Box<[Term; 2]>),
    Bind(u32, Formula),
    /// Writes a cell.
    Assign(Reference, Formula),
    /// Imposes a fact for which the author vouches; a proof that rests on it is conditional.
    Post(Condition),
    /// Imposes a fact for a while; nothing that rests on it is a proof.
    Freeze(Condition),
    /// Freezes the order that two starts have in a slot's solution.
    KeepOrder(Option<u32>, Reference, Reference),
    /// Freezes the objective at this cost or less.
    FreezeCost(Formula),
    Fail,
    /// Fails, and marks the exploration as cut.
    Cut,
    /// Marks the exploration as cut, and goes on.
    Incomplete,
    Limit(Limit, Box<Term>),
    /// Explores the body from the same store, with the register at 0, 1, 2, ..., until a round is complete.
    /// If there are `parameters`, each round is reported with their values.
    Rounds {
        register: u32,
        parameters: Option<Vec<Formula>>,
        body: Box<Term>,
    },
    /// Ends the innermost rounds, which are then cut.
    Break,
    /// Members take turns, each for its number of nodes.
    Interleave(Vec<(u64, Term)>),
    /// Members take turns by the scheduler of the default search, each with a factor on its share of the work.
    /// It can only be the whole of a search.
    Portfolio(Vec<(f64, Term)>),
    /// A member of the default search, by name. It can only be a member of a portfolio.
    Subsolver(String),
    /// Solves a goal of its own into the slot, and restores the store.
    Nested {
        slot: u32,
        goal: NestedGoal,
        body: Box<Term>,
    },
    /// Freezes every variable at its value in the slot's solution.
    Adopt(u32),
    /// Copies a solution to a slot.
    Remember(Option<u32>, u32),
    /// Has the dynamic model freeze a part of a solution, if there is one.
    FreezeDynamic(crate::Request),
    /// Fails where the dynamic model knows of a state that is no worse, and whose tree was exhausted.
    Dominance(crate::Request),
    /// The goal's bound is not imposed within.
    Unbounded(Box<Term>),
    Learning(Learning, Box<Term>),
    /// Calls one of `Search::callbacks`. The register receives its value, or 1 if it replied with a search.
    Call {
        callback: u32,
        arguments: Vec<Formula>,
        register: u32,
    },
}

#[derive(Clone, Debug, Deserialize)]
pub enum NestedGoal {
    /// The first solution.
    Any,
    /// The objective of the enclosing goal.
    Inherited,
    Minimize(Reference),
    Maximize(Reference),
}

impl Default for Term {
    fn default() -> Self {
        Self::Chain(Vec::new())
    }
}

impl Term {
    pub fn branch(condition: Condition) -> Self {
        Self::Branch { condition, first: None, marks: None, taken: None }
    }

    pub fn when(condition: Formula, then: Term, otherwise: Term) -> Self {
        Self::If(condition, Box::new([then, otherwise]))
    }

    /// Ends the exploration once the counter would pass `max`.
    #[must_use]
    pub fn stop_after(self, counter: Counter, max: impl Into<Formula>) -> Self {
        Self::Limit(Limit::Budget(Budget { counter, max: max.into(), is_global: true }), Box::new(self))
    }

    #[must_use]
    pub fn learning(self, mode: Learning) -> Self {
        Self::Learning(mode, Box::new(self))
    }

    pub(crate) fn children(&self) -> Vec<&Term> {
        match self {
            Self::Chain(terms) => terms.iter().collect(),
            Self::If(_, branches) => branches.iter().collect(),
            Self::Interleave(members) => members.iter().map(|member| &member.1).collect(),
            Self::Portfolio(members) => members.iter().map(|member| &member.1).collect(),
            Self::Each(_, body)
            | Self::ForAll(_, _, body)
            | Self::While(_, body)
            | Self::Limit(_, body)
            | Self::Rounds { body, .. }
            | Self::Nested { body, .. }
            | Self::Unbounded(body)
            | Self::Learning(_, body) => vec![body],
            _ => Vec::new(),
        }
    }

    /// Whether the test holds for this term or for any within it.
    pub(crate) fn any(&self, test: &impl Fn(&Term) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }
}
