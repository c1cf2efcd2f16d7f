//! Tries the user's hint before the search.

use std::sync::Arc;

use secateur_kernel::{Atom, View, saturate};
use secateur_model::rational::{decimal, magnitude};
use secateur_model::{Checked, Checker, Domain, Kind, MAX_VALUE, Model, Node, Point, Rational, Variable};

use secateur_search::{
    Callback, Context, Counter, Learning, Number, Options, Reply, Separation, Solution, SolveError, Term,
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
pub fn hinted_solution(model: &Arc<Model>, options: &Options) -> Option<Solution> {
    let Options { hint, real_hint, assumptions, tolerance, .. } = options;
    if hint.is_empty() && real_hint.is_empty() {
        return None;
    }
    let is_fixed = |variable: &Variable| match variable.domain {
        Domain::Real(..) => Some(0),
        _ => variable.domain.int_bounds().filter(|(lo, hi)| lo == hi).map(|ends| ends.0),
    };
    let mut values: Vec<_> = model.variables().iter().map(is_fixed).collect();
    for &(expr, value) in hint {
        if let Node::Var(var) = model.node(expr) {
            values[var.index()] = Some(value);
        }
    }
    let values: Vec<i64> = values.into_iter().collect::<Option<_>>()?;
    let reals = hinted_reals(model, options)?;
    // A lazy constraint may accept its values on conditions, which only a worker would add.
    let separators: Vec<_> =
        model.globals().iter().filter_map(Separation::of).map(|each| (each, each.begin())).collect();
    let point = Point { integers: &values, reals: &reals };
    let Checked { objective, is_exact } =
        Checker::new(model.clone(), assumptions).check_point(point, *tolerance).ok()?;
    let terms = model.objective().map_or(&[][..], |objective| &objective.terms);
    let is_in_range = terms
        .iter()
        .zip(&objective)
        .all(|(&term, value)| model.kind(term) == Kind::Real || magnitude(value) <= MAX_VALUE.into());
    let is_certain = separators.iter().all(|(separator, before)| separator.count() == *before);
    let tolerance = tolerance.filter(|_| !is_exact);
    (is_in_range && is_certain).then(|| Solution {
        values,
        reals,
        objective,
        tolerance,
        finder: NAME,
        ..Solution::default()
    })
}

/// By variable, if the hint has a value for each real one.
fn hinted_reals(model: &Model, options: &Options) -> Option<Vec<Rational>> {
    if !model.has_reals() {
        return Some(Vec::new());
    }
    // The checker does not know where such a bound lies.
    if model.has_rounded_bounds() {
        return None;
    }
    let is_fixed = |variable: &Variable| match variable.domain {
        Domain::Real(lo, hi) => (lo == hi).then_some(lo),
        _ => Some(0.0),
    };
    let mut values: Vec<_> = model.variables().iter().map(is_fixed).collect();
    for &(expr, value) in &options.real_hint {
        if let Node::Var(var) = model.node(expr) {
            values[var.index()] = Some(value).filter(|value| value.is_finite());
        }
    }
    values.into_iter().map(|value| value.map(decimal)).collect()
}
