//! Picks cuts that are deep and not parallel.
//!
//! After Achterberg, "Constraint Integer Programming", 2007, section 8.9.

use super::{Cut, Point};

pub(super) const LEAST_EFFICACY: f64 = 1e-4;
const MAX_PARALLELISM: f64 = 0.7;
const MAX_CHOSEN: usize = 500;
const MAX_POOL: usize = 3000;

impl Cut {
    /// Columns that sit at the bound where they cannot help the cut hold do not count towards its norm.
    pub(super) fn measure(&mut self, point: &Point<'_>) {
        let (mut violation, mut norm, mut whole_norm) = (-self.limit, 0.0, 0.0);
        for &(column, factor) in &self.entries {
            let (value, bounds) = (point.values[column as usize], point.bounds[column as usize]);
            let can_help = (value - bounds[usize::from(factor < 0.0)]).abs() > super::AT_BOUND;
            violation += factor * value;
            norm += if can_help { factor * factor } else { 0.0 };
            whole_norm += factor * factor;
        }
        let is_broken = violation > 1e-6 * whole_norm.sqrt();
        self.efficacy =
            if is_broken { violation / (norm + 0.01 * whole_norm).sqrt() } else { violation.min(0.0) };
    }

    fn norm(&self) -> f64 {
        self.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt()
    }

    /// A long cut slows every pivot.
    fn merit(&self) -> f64 {
        self.efficacy / (10.0 + self.entries.len() as f64).sqrt()
    }
}

/// Takes them out of the pool.
pub(super) fn choose(pool: &mut Vec<Cut>, point: &Point<'_>, work: &mut u64) -> Vec<Cut> {
    pool.iter_mut().for_each(|cut| cut.measure(point));
    *work += pool.iter().map(|cut| 4 + cut.entries.len() as u64 / 4).sum::<u64>();
    pool.sort_by(|a, b| b.merit().total_cmp(&a.merit()));
    pool.dedup_by(|a, b| a.limit == b.limit && a.entries == b.entries);
    pool.truncate(MAX_POOL);
    let (program, least_merit) = (point.program, pool.first().map_or(0.0, |best| 0.02 * best.merit()));
    let mut room = 2000 + point.columns.entry_count() / 2;
    // By column: the chosen cuts that have it, with their factors at unit length.
    let mut users = vec![Vec::<(usize, f64)>::new(); program.column_count()];
    let mut cosines = Vec::<f64>::new();
    let is_chosen = |cut: &mut Cut| {
        if cut.efficacy < LEAST_EFFICACY
            || cut.merit() < least_merit
            || cosines.len() >= MAX_CHOSEN
            || cut.entries.len() > room
        {
            return false;
        }
        let norm = cut.norm();
        cosines.fill(0.0);
        for &(column, factor) in &cut.entries {
            users[column as usize].iter().for_each(|&(other, own)| cosines[other] += own * factor / norm);
            *work += users[column as usize].len() as u64 / 10;
        }
        if cosines.iter().any(|&cosine| cosine > MAX_PARALLELISM) {
            return false;
        }
        cut.entries
            .iter()
            .for_each(|&(column, factor)| users[column as usize].push((cosines.len(), factor / norm)));
        cosines.push(0.0);
        room -= cut.entries.len();
        true
    };
    pool.extract_if(.., is_chosen).collect()
}
