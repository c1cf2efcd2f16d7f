//! The kinds of constraint that a model is flattened into.

use std::sync::Arc;

use secateur_base::{Tuning, threads};
use secateur_kernel::{Atom, Engine, Relation, Var, View};
use secateur_model::{IntSet, SharedRule, Strength};

use crate::table::TableIndex;
use crate::{Activity, Precedence};

const LARGE: usize = 100_000;

/// Posts `guard -> constraint` on an engine. This is half reification: Feydy, Somogyi and Stuckey, "Half
/// Reification and Flattening", 2011.
pub type Load = fn(&mut Engine, Atom, Constraint, &Tuning);

/// Those that define a `result` or a `total` hold under no guard.
#[derive(Clone)]
pub enum Constraint {
    /// It has a guard of its own.
    Difference(Precedence),
    /// Two or more terms with positive coefficients. `AtLeast` says that the bound is at least their sum.
    Linear {
        terms: Box<[(i64, Var)]>,
        relation: Relation,
        bound: i128,
    },
    PrefixSums(Box<PrefixSums>),
    Count {
        atoms: Box<[Atom]>,
        total: View,
    },
    /// Differences keep the result above each item.
    Maximum {
        items: Box<[View]>,
        result: View,
    },
    /// The two factors, and the result.
    Product(Box<[View; 3]>),
    /// The base, the exponent, and the result.
    Power(Box<[View; 3]>),
    /// The index, which lies within the items, and the result.
    Element(Arc<[View]>, Box<[View; 2]>),
    /// The same for constant items, each as its value and its place.
    Lookup(Box<[(i64, i64)]>, Box<[View; 2]>),
    /// `row * columns + column == position`, with the views in this order.
    Position {
        views: Box<[View; 3]>,
        columns: i64,
        rows: (i64, i64),
    },
    Table {
        items: Box<[View]>,
        index: Arc<TableIndex>,
    },
    AllDifferent {
        items: Box<[View]>,
        except: Box<IntSet>,
        strength: Strength,
    },
    /// Other constraints keep the successors distinct and within range.
    Circuit {
        successors: Box<[View]>,
        partial: bool,
    },
    /// It is redundant if differences keep each pair of tasks apart.
    NoOverlap {
        tasks: Box<[Activity]>,
        is_redundant: bool,
    },
    /// Each task with its demand.
    Cumulative {
        uses: Box<[(Activity, View)]>,
        capacity: View,
    },
    /// The user's rule has the `expected` truth. If it `is_separated`, the solver adds the constraints that it finds.
    Custom {
        items: Box<[View]>,
        rule: SharedRule,
        expected: bool,
        is_separated: bool,
    },
}

/// Limits on the sums of the first so many terms. The variables differ, and all sums and limits lie within 2**59.
#[derive(Clone)]
pub struct PrefixSums {
    /// With positive coefficients.
    pub terms: Box<[(i64, Var)]>,
    pub rows: Vec<Row>,
}

/// The sum of the terms up to the `last` is at most the bound.
#[derive(Clone, Copy)]
pub struct Row {
    pub last: usize,
    pub bound: i64,
}

/// The constraints of a model, until they are loaded.
#[derive(Default)]
pub struct Flat {
    /// Each with its guard.
    pub constraints: Vec<(Atom, Constraint)>,
    /// Clauses are the bulk of large models, so they lie in one block.
    clause_atoms: Vec<Atom>,
    clause_lengths: Vec<u32>,
}

impl Flat {
    pub fn add_clause(&mut self, atoms: impl Iterator<Item = Atom>) {
        let start = self.clause_atoms.len();
        self.clause_atoms.extend(atoms);
        self.clause_lengths.push((self.clause_atoms.len() - start) as u32);
    }

    pub(crate) fn clear_clauses(&mut self) {
        (self.clause_atoms, self.clause_lengths) = Default::default();
    }

    /// Freeing a large one takes longer than a stop may, so another thread does it.
    pub fn discard(self) {
        if self.constraints.len() + self.clause_atoms.len() > LARGE {
            threads::discard(self);
        }
    }

    pub fn clauses(&self) -> impl Iterator<Item = &[Atom]> {
        let mut rest = &self.clause_atoms[..];
        self.clause_lengths.iter().filter_map(move |&length| rest.split_off(..length as usize))
    }
}
