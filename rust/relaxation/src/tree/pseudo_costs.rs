//! What branching on each column has brought so far.
//!
//! After Bénichou and others, "Experiments in mixed-integer linear programming", 1971, mixed with failures and
//! inferences as in Achterberg and Berthold, "Hybrid Branching", 2009.

use crate::Program;

/// A column that is moved to the next whole number.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub name: u32,
    pub is_up: bool,
    pub distance: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    total: f32,
    count: f32,
}

impl Mean {
    fn add(&mut self, value: f64) {
        // Old observations fade, and single precision stays enough.
        let weight = if self.count >= 4096.0 { 0.5 } else { 1.0 };
        (self.total, self.count) = (weight * self.total + value.min(1e30) as f32, weight * self.count + 1.0);
    }

    fn or(self, other: Self) -> f64 {
        let known = if self.count > 0.0 { self } else { other };
        f64::from(known.total / known.count.max(1.0))
    }
}

#[derive(Clone, Copy, Default)]
struct Record {
    /// Of the objective, for a distance of 1.
    gain: Mean,
    inferences: Mean,
    tries: u32,
    failures: u32,
}

pub(super) struct PseudoCosts {
    /// By name, down and up.
    records: Vec<[Record; 2]>,
    overall: Record,
}

impl PseudoCosts {
    pub fn new(program: &Program) -> Self {
        Self {
            records: vec![Default::default(); program.columns_by_name().len()],
            overall: Record::default(),
        }
    }

    fn record(&self, step: Step) -> &Record {
        &self.records[step.name as usize][usize::from(step.is_up)]
    }

    pub fn note(&mut self, step: Step, gain: Option<f64>, inferences: Option<usize>) {
        for record in [&mut self.records[step.name as usize][usize::from(step.is_up)], &mut self.overall] {
            gain.filter(|gain| gain.is_finite())
                .into_iter()
                .for_each(|gain| record.gain.add(gain.max(0.0) / step.distance));
            inferences.into_iter().for_each(|count| record.inferences.add(count as f64));
            record.tries = record.tries.saturating_add(1);
        }
    }

    pub fn note_failure(&mut self, step: Step) {
        let record = &mut self.records[step.name as usize][usize::from(step.is_up)];
        record.failures = record.failures.saturating_add(1);
    }

    /// How often it was tried in its rarer direction.
    pub fn reliability(&self, name: u32) -> u32 {
        let [down, up] = self.records[name as usize].map(|record| record.tries.max(record.failures));
        down.min(up)
    }

    pub fn gain(&self, step: Step) -> f64 {
        step.distance * self.record(step).gain.or(self.overall.gain)
    }

    /// The merit of a branching whose sides gain so much.
    pub fn score(&self, steps: [Step; 2], gains: [f64; 2]) -> f64 {
        let squashed = |score: f64| score / (1.0 + score);
        let typical = self.overall.gain.or(Mean::default()).max(1e-9);
        let [down, up] = gains.map(|gain| (gain / typical).max(1e-4));
        let [first, second] = steps.map(|step| self.record(step));
        let inferences = |record: &Record| {
            (1.0 + record.inferences.or(self.overall.inferences))
                / (1.0 + self.overall.inferences.or(Mean::default()))
        };
        let failures = |record: &Record| {
            f64::from(record.failures) / f64::from(record.tries.max(record.failures).max(1))
        };
        let others =
            squashed(inferences(first) * inferences(second)) + 0.5 * (failures(first) + failures(second));
        squashed(down * up) + 1e-4 * others + 1e-6 * steps[0].distance * steps[1].distance
    }
}
