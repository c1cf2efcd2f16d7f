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
        let (order, own_count) = (&self.order, self.own_count);
        let first = skip_fixed(domains, order, cursor)?;
        let end = if first < own_count { own_count } else { order.len() };
        let reach = (1024 * FULLY_SCANNED / end * FULLY_SCANNED / end).clamp(8, 1024);
        Some((self.best_of(domains, &order[first..end.min(first + reach)])?, first < own_count))
    }

    /// The same within a fixed reach, in an order of the caller's.
    pub fn select_near(
        &self,
        domains: &Domains,
        order: &[Var],
        cursor: &mut u32,
        reach: usize,
    ) -> Option<Var> {
        let first = skip_fixed(domains, order, cursor)?;
        self.best_of(domains, &order[first..order.len().min(first + reach)])
    }

    #[inline]
    fn best_of(&self, domains: &Domains, candidates: &[Var]) -> Option<Var> {
        let open = candidates.iter().copied().filter(|&var| !domains.is_fixed(var));
        open.min_by_key(|&var| match self.is_time.get(var.index()) {
            Some(true) => (1, domains.lb(var)),
            _ => (0, domains.size(var) as i64),
        })
    }
}

/// Moves the cursor to the first open variable, and returns its place.
#[inline]
fn skip_fixed(domains: &Domains, order: &[Var], cursor: &mut u32) -> Option<usize> {
    let from = *cursor as usize;
    let first = order[from..].iter().position(|&var| !domains.is_fixed(var)).map(|offset| from + offset);
    *cursor = first.unwrap_or(order.len()) as u32;
    first
}
