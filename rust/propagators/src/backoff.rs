use secateur_kernel::{Domains, Outcome, Progress};

const REWARD: u32 = 24;
const MAX_CREDIT: u32 = 240;
/// Without credit, one wake in this many still runs.
const PROBE_INTERVAL: u32 = 48;

/// Lets a costly propagator that the model does not need for correctness sit out while it finds nothing.
pub struct Backoff {
    is_enabled: bool,
    credit: u32,
    skipped: u32,
}

impl Backoff {
    pub fn new(is_enabled: bool) -> Self {
        Self { is_enabled, credit: MAX_CREDIT, skipped: 0 }
    }

    #[inline]
    pub fn skips(&mut self, domains: &Domains) -> bool {
        if !self.is_enabled || self.credit > 0 || domains.level() == 0 {
            return false;
        }
        self.skipped = (self.skipped + 1) % PROBE_INTERVAL;
        self.skipped != 0
    }

    /// Notes how a run ended, and passes its outcome on.
    #[inline]
    pub fn note(&mut self, outcome: Outcome, narrowed: bool) -> Outcome {
        self.credit = match outcome {
            Ok(Progress::Fixpoint | Progress::Partial) if !narrowed => self.credit.saturating_sub(1),
            _ => (self.credit + REWARD).min(MAX_CREDIT),
        };
        outcome
    }
}
