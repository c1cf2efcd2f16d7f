//! What the workers of one solver share.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashSet;
use secateur_kernel::{Atom, Var, View};
use secateur_model::Sense;
use secateur_relaxation::Caveats;

use crate::Solution;

/// A solution with the value of each kernel variable, on which all workers agree.
pub struct Found {
    pub solution: Arc<Solution>,
    pub values: Vec<i64>,
}

pub fn value_in(values: &[i64], view: View) -> Option<i64> {
    let value = if view.var == Var::ZERO { 0 } else { *values.get(view.var.index())? };
    Some(view.offset + if view.var.is_negated() { -value } else { value })
}

#[derive(Default)]
pub struct Contents {
    pub best: Option<Arc<Found>>,
    /// Not yet reported.
    pub news: VecDeque<Arc<Solution>>,
    /// Kept only if a search can reach one solution twice.
    pub seen: FxHashSet<Box<[i64]>>,
    /// Short clauses, each with the worker that learned it.
    pub clauses: Vec<(usize, Box<[Atom]>)>,
    /// Parts of the tree that no worker has taken.
    pub parts: Vec<Vec<Atom>>,
}

pub struct Shared {
    contents: Mutex<Contents>,
    pub started: Instant,
    pub solutions: AtomicU64,
    /// Changes whenever the best solution does.
    pub version: AtomicU64,
    /// No solution that is still wanted costs less.
    pub cost_bound: AtomicI64,
    /// How many more workers wait for a part than there are parts.
    pub idle_threads: AtomicUsize,
    /// Ends the current turn of all workers.
    pub is_turn_over: AtomicBool,
    pub caveats: Arc<Caveats>,
}

impl Default for Shared {
    fn default() -> Self {
        Self {
            contents: Mutex::default(),
            started: Instant::now(),
            solutions: AtomicU64::new(0),
            version: AtomicU64::new(0),
            cost_bound: AtomicI64::new(i64::MIN),
            idle_threads: AtomicUsize::new(0),
            is_turn_over: AtomicBool::new(false),
            caveats: Arc::default(),
        }
    }
}

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Drops what speaks of kernel variables, before workers with other ones start.
    pub fn forget_kernel(&self) {
        let mut contents = self.lock();
        contents.clauses.clear();
        contents.best = contents
            .best
            .take()
            .map(|best| Arc::new(Found { solution: best.solution.clone(), values: Vec::new() }));
        self.cost_bound.store(i64::MIN, Ordering::Relaxed);
    }

    /// Keeps a solution if it is the first or the best so far.
    pub fn offer(&self, found: &Arc<Found>, sense: Option<Sense>) {
        let mut contents = self.lock();
        let is_better = contents.best.as_ref().is_none_or(|best| match sense {
            _ if found.solution.is_unbounded != best.solution.is_unbounded => found.solution.is_unbounded,
            Some(Sense::Minimize) => found.solution.objective < best.solution.objective,
            Some(Sense::Maximize) => found.solution.objective > best.solution.objective,
            None => false,
        });
        if is_better {
            contents.news.push_back(found.solution.clone());
            self.solutions.fetch_add(1, Ordering::Relaxed);
        }
        // A solution from outside these workers is of use to them only with the values of their kernel.
        let completes =
            |best: &Arc<Found>| best.values.is_empty() && best.solution.values == found.solution.values;
        contents.best = Some(match &contents.best {
            _ if is_better => found.clone(),
            Some(best) if completes(best) => {
                Arc::new(Found { solution: best.solution.clone(), values: found.values.clone() })
            }
            _ => return,
        });
        self.version.fetch_add(1, Ordering::Relaxed);
    }
}
