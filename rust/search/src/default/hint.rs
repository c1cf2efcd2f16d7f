//! Tries the user's hint before the search.

use std::sync::Arc;

use secateur_kernel::{Atom, View};

use crate::{Callback, Context, Counter, Learning, Number, Reply, Search, SolveError, Term};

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
