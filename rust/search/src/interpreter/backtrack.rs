//! Moving between alternatives: entering the next one, failing, learning and unwinding.

use secateur_kernel::{Atom, Nogood};

use super::limits::Verdict;
use super::machine::{Alternative, Frame, Incompleteness, Kind, NONE};
use super::{Phase, Worker};
use crate::{Caveat, Learning, Number, TraceEvent, Truncation};

impl Worker {
    /// Fails without a conflict, so nothing is learned.
    pub(super) fn fail(&mut self, incompleteness: Incompleteness) -> Phase {
        self.count_failure();
        self.machine.top().incompleteness_below.add(incompleteness);
        Phase::Advance
    }

    #[inline]
    pub(super) fn count_failure(&mut self) {
        self.record.stats.failures += 1;
        self.note_tip();
        self.trace(|_| TraceEvent::Failure);
    }

    /// Removes the top frame. What it doubts is forgotten if it is refuted, and else passes to its parent.
    #[inline]
    pub(super) fn pop_frame(&mut self, is_refuted: bool) {
        let Frame { kind, start, mut incompleteness, incompleteness_below, .. } = *self.machine.top();
        incompleteness.add(incompleteness_below);
        match kind {
            Kind::Rounds | Kind::Member => {
                self.end_round(incompleteness_below.cut.filter(|_| !is_refuted));
                self.machine.rounds.pop();
                if kind == Kind::Member {
                    self.machine.teams.pop();
                }
            }
            Kind::Values => _ = self.machine.wide_choices.pop(),
            Kind::State if matches!(incompleteness.cut, None | Some(Truncation::Length)) => {
                let state = self.machine.top().register;
                let caveat = Caveat {
                    is_conditional: incompleteness.is_conditional,
                    is_cut: incompleteness.cut.is_some(),
                };
                self.dynamic.iter_mut().for_each(|dynamic| dynamic.exhausted(state, caveat));
            }
            _ => {}
        }
        self.machine.frames.pop();
        self.machine.alternatives.truncate(start as usize);
        if !is_refuted {
            self.machine.top().incompleteness_below.add(incompleteness);
        }
    }

    /// Abandons all but the first frames.
    pub(super) fn unwind(&mut self, cut: Truncation, floor: usize) -> Phase {
        self.machine.top().incompleteness_below.add(Incompleteness::cut(cut));
        while self.machine.frames.len() > floor {
            self.pop_frame(false);
        }
        Phase::Advance
    }

    #[inline]
    pub(super) fn backtrack(&mut self, level: usize) {
        if level < self.engine.level() {
            self.engine.backtrack(level);
            self.epoch = self.epoch.wrapping_add(1);
        }
    }

    /// Goes on with the top frame.
    #[inline]
    pub(super) fn advance(&mut self) -> Phase {
        let frame = self.machine.top();
        if !frame.kind.has_level() {
            return self.advance_strategy();
        }
        if frame.next == frame.end && frame.kind != Kind::Values {
            self.pop_frame(false);
            return Phase::Advance;
        }
        let (level, mode) = (frame.level as usize, frame.mode);
        if std::mem::take(&mut frame.is_inside) {
            let below = std::mem::take(&mut frame.incompleteness_below);
            frame.incompleteness.add(below);
            self.machine.restore();
            self.backtrack(level);
            if mode != Learning::Off {
                // What was learned below may narrow or refute this level.
                return Phase::Resume;
            }
        }
        if !self.machine.teams.is_empty()
            && let Some(phase) = self.take_turns()
        {
            return phase;
        }
        self.enter_next()
    }

    /// The next of a wide choice's values.
    #[cold]
    fn next_wide_value(&mut self, start: u32) -> Option<Alternative> {
        let (view, latest) =
            (*self.machine.wide_choices.last()?, &mut self.machine.alternatives[start as usize]);
        let value = self.engine.domains.next_value(view, latest.value + 1)?;
        *latest = Alternative::new(view.equals(value), value);
        Some(*latest)
    }

    #[inline]
    fn enter_next(&mut self) -> Phase {
        let Frame { kind, start, next, register, has_entered, .. } = *self.machine.top();
        let alternative = if kind == Kind::Values {
            self.next_wide_value(start)
        } else {
            Some(self.machine.alternatives[next as usize])
        };
        let Some(Alternative { atom, distance, value }) = alternative else {
            self.pop_frame(false);
            return Phase::Advance;
        };
        self.machine.top().next += 1;
        let is_backtrack = has_entered || self.machine.has_jumped;
        if self.machine.position.activation != NONE {
            match self.admit(next - start, distance, is_backtrack) {
                Verdict::Enter => {}
                Verdict::Skip(cut) => {
                    self.trace_node(atom, Some(cut));
                    self.machine.top().incompleteness.add(Incompleteness::cut(cut));
                    if kind == Kind::Values {
                        // The later values have higher ranks still.
                        self.pop_frame(false);
                    }
                    return Phase::Advance;
                }
                Verdict::Unwind(cut, floor) => {
                    self.trace_node(atom, Some(cut));
                    return self.unwind(cut, floor);
                }
            }
        }
        self.trace_node(atom, None);
        self.record.stats.nodes += 1;
        self.record.stats.backtracks += u64::from(is_backtrack);
        let machine = &mut self.machine;
        machine.nodes += 1;
        machine.backtracks += u64::from(is_backtrack);
        machine.has_jumped = false;
        let frame = machine.top();
        (frame.has_entered, frame.is_inside) = (true, true);
        machine.position.depth += 1;
        machine.position.address += u32::from(matches!(kind, Kind::Choice | Kind::Values));
        if register != NONE {
            machine.bind(register, Number::Int(value));
        }
        if self.engine.domains.is_false(atom) {
            return self.fail(Incompleteness::default());
        }
        self.engine.decide(atom);
        Phase::Propagate
    }

    /// Drops the frames that were made on this level or above, where no solution is left.
    /// Afterwards the top frame is the one whose alternative made that level, or the root.
    #[inline]
    pub(super) fn refute(&mut self, level: usize) {
        while self.machine.frames.len() > 1 && self.machine.top().level as usize >= level {
            self.pop_frame(true);
        }
        self.machine.top().incompleteness_below = Incompleteness::default();
    }

    /// Reacts to a conflict of the engine.
    #[inline]
    pub(super) fn resolve_conflict(&mut self) -> Phase {
        let level = self.engine.level();
        let owner = self.machine.frames.iter().rfind(|frame| (frame.level as usize) < level);
        if owner.is_none_or(|frame| frame.mode == Learning::Off) || !self.engine.domains.is_learning() {
            self.refute(level);
            return Phase::Advance;
        }
        self.learn()
    }

    fn learn(&mut self) -> Phase {
        let nogood = self.engine.analyze();
        self.note_conflict(&nogood);
        self.refute(nogood.level);
        let frame = *self.machine.top();
        if nogood.level == 0 {
            return Phase::Advance;
        }
        if frame.kind == Kind::Assumption {
            self.note_core(&nogood.atoms);
            self.backtrack(frame.level as usize);
            self.engine.learn(&nogood);
            return Phase::Finished;
        }
        if frame.mode == Learning::Full {
            self.machine.has_jumped = true;
            return self.jump_back(nogood.assertion_level, Some(&nogood));
        }
        self.backtrack(frame.level as usize);
        self.engine.learn(&nogood);
        if frame.kind == Kind::Post && frame.level == 0 && frame.end == frame.start + 1 {
            // The nogood may name a consequence of the atom, which would leave a refuted bound in place.
            self.engine.add_fact(!self.machine.alternatives[frame.start as usize].atom);
        }
        Phase::Advance
    }

    /// Goes back towards a level, as far as frames with full learning reach, to choose afresh there.
    pub(super) fn jump_back(&mut self, level: usize, nogood: Option<&Nogood>) -> Phase {
        self.machine.position.activation = self.machine.top().position.activation;
        loop {
            let below = self.machine.frames.len() - 2;
            if (self.machine.frames[below].level as usize) < level || !self.can_jump_over(below) {
                break;
            }
            self.pop_frame(true);
        }
        self.machine.restore();
        let level = self.machine.top().level as usize;
        self.pop_frame(true);
        self.backtrack(level);
        if let Some(nogood) = nogood {
            self.engine.learn(nogood);
        }
        Phase::Propagate
    }

    /// Records the assumptions from which some true atoms follow.
    pub(super) fn note_core(&mut self, atoms: &[Atom]) {
        let assumption =
            |level: usize| self.machine.alternatives[self.machine.frames[level].start as usize].atom;
        self.core = self.engine.decision_levels_behind(atoms).into_iter().map(assumption).collect();
    }

    /// Makes the decisions of the frames again, from the engine's current level on.
    pub(super) fn replay(&mut self, then: Phase) -> Phase {
        if self.dynamic.is_some() {
            // Under a tighter bound, a decision could meet another step in the window.
            self.fault("on timelines, a callback's search can neither interleave nor use new expressions");
            return Phase::Stopped;
        }
        // What propagation had fixed may be open this time, if a clause was forgotten or a propagator sits out.
        self.machine.position.cursor = 0;
        self.machine.frames.iter_mut().for_each(|frame| frame.position.cursor = 0);
        let first = self.machine.frames.partition_point(|frame| (frame.level as usize) < self.engine.level());
        for index in first..=self.machine.frames.len() {
            if let Some(phase) = self.propagate() {
                return phase;
            }
            let Some(&Frame { kind, start, next, end, is_inside: true, .. }) = self.machine.frames.get(index)
            else {
                continue;
            };
            if !kind.has_level() {
                continue;
            }
            let (start, end) = match kind {
                Kind::Post | Kind::Assumption | Kind::Values => (start, end),
                _ => (next - 1, next),
            };
            self.engine.push_level();
            if !self.assume_all(start as usize, end as usize) {
                self.refute(self.engine.level());
                return Phase::Advance;
            }
        }
        then
    }
}
