//! Dives: one path down from the root, on which each step rounds a column towards a solution.
//!
//! The rules are those of Berthold, "Primal Heuristics for Mixed Integer Programs", 2006.

use rand::Rng;

use super::branching::{Candidate, Choice};
use super::nodes::Node;
use super::{Context, Kind, Tree};

/// A dive ends at so many dead ends.
const MAX_LEAVES: u64 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DiveRule {
    /// Rounds up the column that is nearest to that, which settles most in a choice of one among many.
    Upward,
    /// Rounds in the direction that the fewest rows mind.
    Locks,
    /// Rounds in the direction that costs much less than the other.
    PseudoCosts,
    /// Rounds up the column that costs least for each row that it is in.
    VectorLength,
    /// Rounds towards the best solution.
    Guided,
}

impl DiveRule {
    pub const ALL: [Self; 5] =
        [Self::Upward, Self::PseudoCosts, Self::Locks, Self::Guided, Self::VectorLength];
}

impl Tree {
    /// Only once the root `has_point`.
    pub fn dive(&self, rule: DiveRule) -> Self {
        let mut dive = Self::new(Kind::Dive(rule), self.root.for_dive(), Vec::new(), MAX_LEAVES);
        dive.relaxation = self.relaxation.clone();
        let basis = self.root.basis.clone();
        dive.open.plunge(Node {
            branch: None,
            cost: i64::MIN,
            objective: f64::NEG_INFINITY,
            basis,
            step: None,
        });
        dive
    }

    pub(super) fn choose_in_dive(
        &mut self,
        rule: DiveRule,
        candidates: &[Candidate],
        context: &mut Context<'_>,
    ) -> Choice {
        let (program, pseudo_costs) = (&self.relaxation.program, &context.common.pseudo_costs[0]);
        self.own_work += 2 * candidates.len() as u64;
        let judge = |&candidate: &Candidate| {
            let (Candidate { column, value, steps }, locks) = (candidate, self.root.locks[candidate.column]);
            let [down, up] = steps.map(|step| step.distance);
            let guide = context.host.best().and_then(|best| program.sources[column].value_in(best));
            let (penalty, is_up) = match (rule, guide) {
                (DiveRule::Guided, Some(guide)) => (if guide > value { up } else { down }, guide > value),
                (DiveRule::Locks, _) => {
                    let is_up = (locks[1], up) < (locks[0], down);
                    (f64::from(locks[usize::from(is_up)]) + if is_up { up } else { down }, is_up)
                }
                (DiveRule::PseudoCosts, _) => {
                    let [lower, upper] = steps.map(|step| 1e-6 + pseudo_costs.gain(step));
                    let is_up = up < 0.3 || up < 0.7 && upper < lower;
                    (
                        if is_up { up.sqrt() * upper / lower } else { 10.0 * down.sqrt() * lower / upper },
                        is_up,
                    )
                }
                (DiveRule::VectorLength, _) => {
                    let cost = program.costs[column];
                    let distance = if cost >= 0.0 { up } else { down };
                    (distance * (cost.abs() + 1e-6) / f64::from(1 + locks[0] + locks[1]), cost >= 0.0)
                }
                _ => (up, true),
            };
            let factor = if program.is_binary(column as u32) { 1.0 } else { 1000.0 };
            ((penalty + 1e-3) * factor * context.common.rng.random_range(1.0..1.1), candidate, is_up)
        };
        let best = candidates.iter().map(judge).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, candidate, is_up) = best.expect("there is a candidate");
        self.sides(candidate, is_up)
    }
}
