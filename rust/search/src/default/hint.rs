//! Tries the user's hint before the search.

use std::sync::Arc;

use secateur_kernel::{Atom, View};
use secateur_model::{Checker, Expr, MAX_VALUE, Model, Node, Variable};

use crate::{
    Callback, Context, Counter, Learning, Number, Reply, Search, Separation, Solution, SolveError, Term,
};

/// Freezes the same atoms whenever it is called.
struct Hint {
    atoms: Vec<Atom>,
    is_exact: bool,
}

impl Callback for Hint {
    fn call(&self, _: &mut Context<'_>, _: &[Number]) -> Result<Reply, SolveError> {
        Ok(if self.is_exact {
            Reply::FreezeAll(self.atoms.clone())
        } else {
            Reply::Freeze(self.atoms.clone())
        })
    }
}

/// Tries the hint whole, and then as much of it as fits, before the search itself.
pub(crate) fn with_hint(mut search: Search, hint: &[(View, i64)]) -> Search {
    let atoms: Vec<Atom> =
        hint.iter().map(|(view, value)| view.equals(secateur_kernel::saturate((*value).into()))).collect();
    // A mode that was chosen for the whole search stays that of the whole.
    let (mode, own) = match std::mem::take(&mut search.term) {
        Term::Learning(mode, body) => (Some(mode), *body),
        term => (None, term),
    };
    let mut members = Vec::new();
    for is_exact in [true, false] {
        let freeze = search.call(Arc::new(Hint { atoms: atoms.clone(), is_exact }), Vec::new());
        let complete = Term::Auto.stop_after(Counter::Conflicts, 1000).stop_after(Counter::Leaves, 1);
        let attempt = Term::Chain(vec![freeze, complete]).learning(mode.unwrap_or(Learning::Full));
        members.push(Term::when(crate::Formula::Found(None), Term::Cut, attempt));
    }
    members.push(own);
    search.term = mode.into_iter().fold(search.sequence(members), Term::learning);
    search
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
    is_certain.then_some(Solution { values, steps: Vec::new(), objective, seconds: 0.0 })
}
