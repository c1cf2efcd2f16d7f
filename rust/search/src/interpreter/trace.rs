//! What a worker keeps of its search, for statistics and pictures.

use secateur_kernel::{Atom, Relation};

use super::Worker;
use crate::{Comparison, Exploration, Profile, Stats, TraceEvent, Truncation};

#[derive(Default)]
pub struct Record {
    /// Its solutions are those that this worker found itself.
    pub stats: Stats,
    pub profile: Profile,
    pub explorations: Vec<Exploration>,
    pub events: Vec<TraceEvent>,
    pub(super) max_events: usize,
    /// The name that its solutions bear.
    pub finder: &'static str,
}

impl Worker {
    #[inline]
    pub(super) fn trace(&mut self, event: impl FnOnce(&Self) -> TraceEvent) {
        if self.record.events.len() < self.record.max_events {
            self.record.events.push(event(self));
        }
    }

    #[inline]
    pub(super) fn trace_node(&mut self, atom: Atom, cut: Option<Truncation>) {
        self.trace(|this| TraceEvent::Node {
            depth: this.machine.position.depth + 1,
            label: this.label(atom),
            cut,
        });
    }

    #[cold]
    fn label(&self, atom: Atom) -> Option<(secateur_model::Expr, Comparison, i64)> {
        let listed = self
            .arrays
            .sources
            .iter()
            .flatten()
            .copied()
            .zip(self.arrays.variables.iter().flatten().copied());
        let own = (0..).zip(self.model.variables()).filter_map(|(index, variable)| {
            Some((variable.expr, self.compiled.variable(secateur_model::VarId(index))?))
        });
        let (expr, view) = listed
            .chain(own)
            .find(|(_, view)| view.var.index() == atom.var.index() && atom.var.index() > 0)?;
        Some(match atom.relation {
            Relation::AtLeast if atom.var == view.var => (expr, Comparison::Ge, atom.value + view.offset),
            Relation::AtLeast => (expr, Comparison::Le, view.offset - atom.value),
            Relation::Equal => (expr, Comparison::Eq, view.value_in(atom)),
            Relation::NotEqual => (expr, Comparison::Ne, view.value_in(atom)),
        })
    }
}
