//! The smallest domain first, or the earliest time, among the next few variables.
//!
//! After Haralick and Elliott, "Increasing tree search efficiency for constraint satisfaction problems", 1980.

use secateur_kernel::{Domains, Var};

use crate::Found;

/// With more variables, ever fewer are compared for each choice.
const FULLY_SCANNED: usize = 4096;

#[derive(Default)]
pub(crate) struct FirstFail {
    /// The model's own variables, and then the others.
    pub order: Vec<Var>,
    pub own_count: usize,
    /// By kernel variable: whether it is a time, which is best taken early.
    pub is_time: Vec<bool>,
    /// By kernel variable: the value to try until there is a solution or some conflicts to go by.
    pub preferred_values: Vec<Option<i64>>,
    /// Whether values follow the best solution.
    pub is_guided: bool,
    pub conflicts: u64,
}

impl FirstFail {
    /// For so many failures, simple guesses are trusted.
    pub const PATIENCE: u64 = 256;

    pub fn guide(&self, var: Var, best: Option<&Found>) -> Option<i64> {
        match best.filter(|_| self.is_guided) {
            Some(found) => found.values.get(var.index()).copied(),
            None if self.conflicts < Self::PATIENCE => *self.preferred_values.get(var.index())?,
            None => None,
        }
    }

    /// A variable, and whether it is one of the model's own. All before the cursor are fixed.
    pub fn select(&self, domains: &Domains, cursor: &mut u32) -> Option<(Var, bool)> {
        let Self { order, own_count, is_time, .. } = self;
        let from = *cursor as usize;
        let open = order[from..].iter().position(|&var| !domains.is_fixed(var));
        *cursor = open.map_or(order.len(), |offset| from + offset) as u32;
        let first = from + open?;
        let end = if first < *own_count { *own_count } else { order.len() };
        let reach = (1024 * FULLY_SCANNED / end * FULLY_SCANNED / end).clamp(8, 1024);
        let candidates =
            order[first..end.min(first + reach)].iter().copied().filter(|&var| !domains.is_fixed(var));
        let best = candidates.min_by_key(|&var| match is_time.get(var.index()) {
            Some(true) => (1, domains.lb(var)),
            _ => (0, domains.size(var) as i64),
        });
        Some((best?, first < *own_count))
    }
}
