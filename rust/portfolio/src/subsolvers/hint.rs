//! Tries the user's hint before the search.

use std::sync::Arc;

use secateur_kernel::{Atom, View, saturate};
use secateur_model::{Checker, Expr, MAX_VALUE, Model, Node, Variable};

use secateur_search::{
    Callback, Context, Counter, Learning, Number, Reply, Separation, Solution, SolveError, Term,
};

use super::{Share, Standing, Subsolver, Turn};
use crate::assembly::Assembly;

pub const NAME: &str = "hint";
const MOST_CONFLICTS: i64 = 1000;

/// Freezes the same atoms whenever it is called.
struct Freezer {
    atoms: Vec<Atom>,
    is_exact: bool,
}

impl Callback for Freezer {
    fn call(&self, _: &mut Context<'_>, _: &[Number]) -> Result<Reply, SolveError> {
        Ok(if self.is_exact {
            Reply::FreezeAll(self.atoms.clone())
        } else {
            Reply::Freeze(self.atoms.clone())
        })
    }
}

/// Tries the hint whole, and then as much of it as fits.
pub struct Hint {
    /// The last goes first.
    attempts: Vec<usize>,
}

impl Hint {
    pub fn new(assembly: &mut Assembly<'_>, hint: &[(View, i64)], mode: Learning) -> Self {
        let atoms: Vec<Atom> =
            hint.iter().map(|&(view, value)| view.equals(saturate(value.into()))).collect();
        let attempts = [false, true].map(|is_exact| {
            let freeze =
                assembly.search.call(Arc::new(Freezer { atoms: atoms.clone(), is_exact }), Vec::new());
            let complete =
                Term::Auto.stop_after(Counter::Conflicts, MOST_CONFLICTS).stop_after(Counter::Leaves, 1);
            assembly.add_search(Term::Chain(vec![freeze, complete]).learning(mode))
        });
        Self { attempts: attempts.into() }
    }
}

impl Subsolver for Hint {
    fn is_ready(&self, standing: &Standing) -> bool {
        standing.best.is_none() && !self.attempts.is_empty()
    }

    /// Its turns cost it nothing, so both come first.
    fn share(&self, _: &Standing) -> Share {
        Share::new(f64::INFINITY, 0.0)
    }

    fn begin_turn(&mut self, _: &Standing) -> Turn {
        Turn::Lead { search: self.attempts.pop().expect("it is ready"), setting: Number::Int(0), budget: 0.0 }
    }
}

/// The hint as a solution, if it gives each variable a value and passes the check. This needs no compiling, so
/// no time limit is too short for it.
pub fn hinted_solution(model: &Arc<Model>, hint: &[(Expr, i64)], assumptions: &[Expr]) -> Option<Solution> {
    let is_fixed =
        |variable: &Variable| variable.domain.int_bounds().filter(|(lo, hi)| lo == hi).map(|ends| ends.0);
    hint.first()?;
    let mut values: Vec<_> = model.variables().iter().map(is_fixed).collect();
    for &(expr, value) in hint {
        if let Node::Var(var) = model.node(expr) {
            values[var.index()] = Some(value);
        }
    }
    let values: Vec<i64> = values.into_iter().collect::<Option<_>>()?;
    // A lazy constraint may accept its values on conditions, which only a worker would add.
    let separators: Vec<_> =
        model.globals().iter().filter_map(Separation::of).map(|each| (each, each.begin())).collect();
    let terms = Checker::new(model.clone(), assumptions).check(&values).ok()?;
    let is_in_range =
        |term: i128| i64::try_from(term).ok().filter(|term| term.unsigned_abs() <= MAX_VALUE as u64);
    let objective = terms.into_iter().map(is_in_range).collect::<Option<_>>()?;
    let is_certain = separators.iter().all(|(separator, before)| separator.count() == *before);
    is_certain.then_some(Solution {
        values,
        dynamic_values: Vec::new(),
        objective,
        seconds: 0.0,
        finder: NAME,
    })
}
