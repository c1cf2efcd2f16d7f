//! A greedy dive for a first solution of a large model. It keeps no frames and no reasons, and can take back only its
//! last few decisions. Where it gets stuck, it starts again with the variables at fault.
//!
//! After Joslin and Clements, "Squeaky Wheel Optimization", 1999, with the weighted degrees of Boussemart, Hemery,
//! Lecoutre and Sais, "Boosting Systematic Search by Weighting Constraints", 2004.

use std::cmp::Reverse;
use std::collections::VecDeque;

use secateur_kernel::{Atom, Halt, Var};

use super::machine::{Incompleteness, Kind, NONE};
use super::program::Scope;
use super::{Phase, Worker};
use crate::Truncation;

const ATTEMPTS: u32 = 4;
/// With more decisions that can be taken back, or a longer trail, the earlier half of them become final.
const MAX_OPEN_DECISIONS: usize = 1 << 10;
const MAX_TRAIL: usize = 1 << 18;
/// An attempt ends after so many failures, or a few and so much work, without a new depth.
const PATIENT_FAILURES: u64 = 256;
const HASTY_FAILURES: u64 = 4;
const PATIENT_WORK: u64 = 4_000_000;
/// The variables that are compared for each decision.
const REACH: usize = 8;

#[derive(Default)]
pub(super) struct Dive {
    attempts: u32,
    /// Empty in the first attempt, which takes the default order.
    order: Vec<Var>,
    /// The variables on which attempts have ended, the latest first.
    culprits: Vec<Var>,
    attempt: Attempt,
}

#[derive(Default)]
struct Attempt {
    /// All variables before this place in the order are fixed.
    cursor: u32,
    /// One for each level above the first, with the cursor at that time.
    decisions: VecDeque<(Atom, u32)>,
    /// The furthest cursor, the engine's work when it got there, and the variables of the decisions that failed since.
    record: u32,
    work_at_record: u64,
    failed: Vec<Var>,
}

impl Worker {
    /// One decision or one failure. The instruction is left once every variable is fixed.
    pub(super) fn dive(&mut self, scope: Scope) -> Phase {
        if !self.engine.is_diving() {
            return self.begin_attempt(scope);
        }
        let work = self.engine.work();
        let outcome = self.engine.stop.glance().map_or(Err(Halt::Stopped), |()| self.engine.propagate());
        self.clock.effort += 4 + ((self.engine.work() - work) >> 8).min(1 << 16) as u32;
        match outcome {
            Ok(()) => self.descend(scope),
            Err(Halt::Conflict) => self.take_back(),
            Err(Halt::Stopped) => Phase::Stopped,
        }
    }

    fn begin_attempt(&mut self, scope: Scope) -> Phase {
        let cut = Incompleteness::cut(Truncation::Neighbourhood);
        if self.engine.level() > 0 || self.dive.attempts == ATTEMPTS {
            self.dive = Dive::default();
            return self.fail(cut);
        }
        self.dive.attempts += 1;
        self.dive.attempt = Attempt { work_at_record: self.engine.work(), ..Attempt::default() };
        let start = self.machine.alternatives.len();
        self.machine.push_frame(Kind::Post, scope.mode(), 0, start, NONE);
        let frame = self.machine.top();
        (frame.incompleteness, frame.is_inside) = (cut, true);
        self.engine.begin_dive();
        Phase::Run
    }

    fn descend(&mut self, scope: Scope) -> Phase {
        let Dive { order, attempt, .. } = &mut self.dive;
        let order = if order.is_empty() { &self.first_fail.order } else { &*order };
        let (engine, open) = (&mut self.engine, attempt.decisions.len());
        let Some(var) = self.first_fail.select_near(&engine.domains, order, &mut attempt.cursor, REACH)
        else {
            engine.merge_levels(open);
            self.dive = Dive::default();
            return self.proceed();
        };
        if open > MAX_OPEN_DECISIONS || engine.trail_length() > MAX_TRAIL {
            engine.merge_levels(open.div_ceil(2));
            attempt.decisions.drain(..open.div_ceil(2));
        }
        if attempt.cursor > attempt.record {
            (attempt.record, attempt.work_at_record) = (attempt.cursor, engine.work());
            attempt.failed.clear();
        }
        let has_struggled = attempt.failed.len() as u64 >= HASTY_FAILURES;
        let atom = self.guess(var, true, scope.goal, has_struggled);
        self.dive.attempt.decisions.push_back((atom, self.dive.attempt.cursor));
        self.record.stats.nodes += 1;
        self.engine.decide(atom);
        Phase::Run
    }

    fn take_back(&mut self) -> Phase {
        self.count_failure();
        let attempt = &mut self.dive.attempt;
        let failures = attempt.failed.len() as u64;
        let is_stuck = failures >= PATIENT_FAILURES
            || failures >= HASTY_FAILURES && self.engine.work() - attempt.work_at_record > PATIENT_WORK;
        let Some((atom, cursor)) = attempt.decisions.pop_back().filter(|_| !is_stuck) else {
            return self.end_attempt();
        };
        attempt.cursor = cursor;
        attempt.failed.push(atom.var.positive());
        self.backtrack(self.engine.level() - 1);
        self.engine.assume(!atom);
        self.record.stats.nodes += 1;
        self.record.stats.backtracks += 1;
        Phase::Run
    }

    /// Puts the culprits first, and then the variables with the most constraints and failures.
    fn end_attempt(&mut self) -> Phase {
        self.pop_frame(false);
        self.backtrack(0);
        let Dive { attempts, order, culprits, attempt } = &mut self.dive;
        if *attempts < ATTEMPTS {
            culprits.splice(..0, attempt.failed.drain(..).take(REACH));
            let (own, others) = self.first_fail.order.split_at(self.first_fail.own_count);
            *order = [culprits, own, others].concat();
            let own = &mut order[culprits.len()..][..own.len()];
            // Weighing all variables of a huge model would take longer than a stop may.
            if own.len() <= 1 << 18 {
                own.sort_by_cached_key(|&var| Reverse(self.engine.degree(var).1));
            }
            self.record.stats.restarts += 1;
        }
        Phase::Propagate
    }
}
