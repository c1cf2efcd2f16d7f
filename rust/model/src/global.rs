use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Expr, IntSet, ModelError, SharedRule, require};

/// How hard all-different filters. It never changes the solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Strength {
    /// Chosen from the shape of the domains.
    Auto,
    Value,
    Bounds,
    Domain,
}

/// An activity in time; built by `Model::task`, which makes `end` equal `start + duration`.
///
/// A present task must not have a negative duration. An absent task, or one of duration 0, uses nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Task {
    pub start: Expr,
    pub duration: Expr,
    pub end: Expr,
    pub present: Expr,
}

/// Rows of equal length, in which `None` matches any value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Table {
    pub arity: usize,
    pub row_count: usize,
    pub cells: Vec<Option<i64>>,
}

impl Table {
    pub fn row(&self, row: usize) -> &[Option<i64>] {
        &self.cells[row * self.arity..(row + 1) * self.arity]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Option<i64>]> {
        (0..self.row_count).map(|row| self.row(row))
    }
}

/// A finite automaton on states `0..states`, which need be neither deterministic nor complete.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Automaton {
    pub states: u32,
    pub start: u32,
    pub accepting: Vec<u32>,
    /// Triples of source, symbol and target.
    pub transitions: Vec<(u32, i64, u32)>,
}

/// A constraint on many expressions. It is false if any of them is undefined.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Global {
    /// Only the values in `except` may repeat.
    AllDifferent {
        items: Vec<Expr>,
        except: IntSet,
        strength: Strength,
    },
    Member {
        item: Expr,
        set: IntSet,
    },
    /// The items match a row. Its negation is the negative table.
    Table {
        items: Vec<Expr>,
        table: Arc<Table>,
    },
    /// `values[k]` occurs `counts[k]` times; if `closed`, no other value occurs.
    Cardinality {
        items: Vec<Expr>,
        values: Vec<i64>,
        counts: Vec<Expr>,
        closed: bool,
    },
    /// `forward` is a permutation of `0..n` and `backward` its inverse.
    Inverse {
        forward: Vec<Expr>,
        backward: Vec<Expr>,
    },
    /// The successors form one cycle through all of `0..n`. If `partial`, a node that is its own
    /// successor is left out, and the cycle may be empty.
    Circuit {
        successors: Vec<Expr>,
        partial: bool,
    },
    Regular {
        items: Vec<Expr>,
        automaton: Arc<Automaton>,
    },
    /// Compared as Python compares lists.
    Lex {
        left: Vec<Expr>,
        right: Vec<Expr>,
        strict: bool,
    },
    /// Item `i` goes into bin `bins[i]`, and `loads[b]` is the total size in bin `b`.
    BinPacking {
        bins: Vec<Expr>,
        sizes: Vec<i64>,
        loads: Vec<Expr>,
    },
    /// When task `i` precedes task `j`, directly or not, `transitions[i * n + j]` lies between them.
    NoOverlap {
        tasks: Vec<Task>,
        transitions: Option<Vec<i64>>,
    },
    /// Box `i` spans `xs[i]` by `ys[i]`, and is there if both are present.
    NoOverlap2d {
        xs: Vec<Task>,
        ys: Vec<Task>,
    },
    /// Neither the capacity nor the demand of a present task may be negative.
    Cumulative {
        tasks: Vec<Task>,
        demands: Vec<Expr>,
        capacity: Expr,
    },
    Custom {
        items: Vec<Expr>,
        rule: SharedRule,
    },
}

impl Global {
    /// The name under which Python offers it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::AllDifferent { .. } => "all_different",
            Self::Member { .. } => "member",
            Self::Table { .. } => "table",
            Self::Cardinality { .. } => "global_cardinality",
            Self::Inverse { .. } => "inverse",
            Self::Circuit { .. } => "circuit",
            Self::Regular { .. } => "regular",
            Self::Lex { strict: true, .. } => "lex_less",
            Self::Lex { strict: false, .. } => "lex_less_equal",
            Self::BinPacking { .. } => "bin_packing",
            Self::NoOverlap { .. } => "no_overlap",
            Self::NoOverlap2d { .. } => "no_overlap_2d",
            Self::Cumulative { .. } => "cumulative",
            Self::Custom { .. } => "custom",
        }
    }

    pub fn for_each_operand(&self, mut visit: impl FnMut(Expr)) {
        let (lists, tasks): ([&[Expr]; 2], [&[Task]; 2]) = match self {
            Self::AllDifferent { items, .. }
            | Self::Table { items, .. }
            | Self::Regular { items, .. }
            | Self::Custom { items, .. }
            | Self::Circuit { successors: items, .. } => ([items, &[]], [&[], &[]]),
            Self::Member { item, .. } => ([std::slice::from_ref(item), &[]], [&[], &[]]),
            Self::Cardinality { items: first, counts: second, .. }
            | Self::Inverse { forward: first, backward: second }
            | Self::Lex { left: first, right: second, .. }
            | Self::BinPacking { bins: first, loads: second, .. } => ([first, second], [&[], &[]]),
            Self::NoOverlap { tasks, .. } => ([&[], &[]], [tasks, &[]]),
            Self::NoOverlap2d { xs, ys } => ([&[], &[]], [xs, ys]),
            Self::Cumulative { tasks, demands, capacity } => {
                ([demands, std::slice::from_ref(capacity)], [tasks, &[]])
            }
        };
        lists.into_iter().flatten().copied().for_each(&mut visit);
        for task in tasks.into_iter().flatten() {
            [task.start, task.duration, task.end, task.present].into_iter().for_each(&mut visit);
        }
    }

    pub(crate) fn validate(&self) -> Result<(), ModelError> {
        let name = self.name();
        let same_length = |first: (usize, &str), second: (usize, &str)| -> Result<(), ModelError> {
            require!(
                first.0 == second.0,
                "{name}: the number of {} ({}) differs from the number of {} ({})",
                first.1,
                first.0,
                second.1,
                second.0
            );
            Ok(())
        };
        let non_negative = |values: &[i64], what: &str| -> Result<(), ModelError> {
            match values.iter().find(|value| !(0..=crate::MAX_VALUE).contains(value)) {
                Some(value) => Err(ModelError::Invalid(format!(
                    "{name}: a {what} must lie between 0 and 2**60, but one is {value}"
                ))),
                None => Ok(()),
            }
        };
        match self {
            Self::Table { items, table } => {
                same_length((table.cells.len(), "cells"), (table.arity * table.row_count, "places"))?;
                same_length((items.len(), "items"), (table.arity, "columns"))
            }
            Self::Cardinality { values, counts, .. } => {
                same_length((values.len(), "values"), (counts.len(), "counts"))
            }
            Self::Inverse { forward, backward } => {
                same_length((forward.len(), "forward items"), (backward.len(), "backward items"))
            }
            Self::Regular { automaton, .. } => {
                let ends = automaton.transitions.iter().flat_map(|&(source, _, target)| [source, target]);
                let mut states = ends.chain(automaton.accepting.iter().copied()).chain([automaton.start]);
                require!(states.all(|state| state < automaton.states), "regular: a state is out of range");
                Ok(())
            }
            Self::BinPacking { bins, sizes, .. } => {
                same_length((bins.len(), "items"), (sizes.len(), "sizes"))?;
                non_negative(sizes, "size")
            }
            Self::NoOverlap { tasks, transitions: Some(transitions) } => {
                same_length((transitions.len(), "transition times"), (tasks.len().pow(2), "task pairs"))?;
                non_negative(transitions, "transition time")
            }
            Self::NoOverlap2d { xs, ys } => same_length((xs.len(), "x extents"), (ys.len(), "y extents")),
            Self::Cumulative { tasks, demands, .. } => {
                same_length((tasks.len(), "tasks"), (demands.len(), "demands"))
            }
            _ => Ok(()),
        }
    }
}
