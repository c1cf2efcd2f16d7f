//! Frames that are not choices: rounds of explorations, nested goals, and the root.

use std::sync::Arc;

use super::machine::{Incompleteness, Kind, Round};
use super::{Phase, Worker};
use crate::{Exploration, Formula, Number, TraceEvent, Truncation};

/// Later explorations are not reported, so that memory stays flat.
const MAX_EXPLORATIONS: usize = 100_000;

impl Round {
    pub(super) fn new(formulas: Option<Arc<[Formula]>>, goal: u32) -> Self {
        let (parameters, seconds) = (Vec::new(), 0.0);
        Self {
            formulas,
            goal,
            is_running: false,
            is_innermost: true,
            step: 0,
            parameters,
            nodes: 0,
            backtracks: 0,
            solutions: 0,
            seconds,
        }
    }
}

impl Worker {
    /// Everything below the top frame is exhausted, or has not begun.
    pub(super) fn advance_strategy(&mut self) -> Phase {
        let frame = *self.machine.top();
        match frame.kind {
            Kind::Root => self.finish_part(frame.incompleteness_below),
            Kind::Member => self.end_member(),
            Kind::Nested => {
                self.machine.restore();
                self.pop_frame(false);
                self.backtrack(frame.level as usize);
                self.jump(frame.next);
                Phase::Propagate
            }
            _ if frame.is_inside && frame.incompleteness_below.cut.is_none() => {
                self.pop_frame(false);
                Phase::Advance
            }
            _ if frame.is_inside => {
                // A round without a node still takes a turn, or it could keep the others waiting for ever.
                if self.machine.rounds.last().is_some_and(|round| round.nodes == self.machine.nodes) {
                    self.clock.idle_rounds += 1;
                }
                self.end_round(frame.incompleteness_below.cut);
                let top = self.machine.top();
                (top.is_inside, top.incompleteness_below) = (false, Incompleteness::default());
                self.last_cut = frame.incompleteness_below.cut;
                self.record.stats.restarts += 1;
                self.machine.restore();
                self.backtrack(frame.level as usize);
                Phase::Resume
            }
            _ => self.start_next_round(frame.register),
        }
    }

    fn start_next_round(&mut self, register: u32) -> Phase {
        if let Some(phase) = self.take_turns().or_else(|| self.exchange_at_root(Phase::Resume)) {
            return phase;
        }
        if self.machine.top().has_entered
            && let Some((cut, floor)) = self.spent_budget(false)
        {
            return self.unwind(cut, floor);
        }
        let frame = self.machine.top();
        let step = u64::from(frame.has_entered);
        (frame.has_entered, frame.is_inside) = (true, true);
        let round = self.machine.rounds.last_mut().expect("the frame has a round");
        round.step += step;
        let step = round.step as i64;
        self.machine.bind(register, Number::Int(step));
        self.machine.has_jumped = false;
        self.begin_round();
        self.proceed()
    }

    pub(super) fn begin_round(&mut self) {
        let mut round = self.machine.rounds.pop().expect("the frame has a round");
        if let Some(formulas) = round.formulas.clone() {
            // The round after the last only breaks, and its parameters need not exist.
            let earlier = self.fault.take();
            round.parameters = formulas.iter().map(|formula| self.value(formula, round.goal)).collect();
            self.fault = earlier;
            round.seconds = self.sharing.pool.seconds();
            self.machine.rounds.iter_mut().for_each(|outer| outer.is_innermost = false);
            self.trace(|this| TraceEvent::Round { depth: this.machine.position.depth });
        }
        (round.nodes, round.backtracks) = (self.machine.nodes, self.machine.backtracks);
        (round.is_running, round.is_innermost, round.solutions) =
            (true, true, self.slots[round.goal as usize].count);
        self.machine.rounds.push(round);
    }

    pub(super) fn end_round(&mut self, cut: Option<Truncation>) {
        let Some((round, outer)) = self.machine.rounds.split_last_mut() else { return };
        if std::mem::take(&mut round.is_running)
            && round.formulas.is_some()
            // The stop may come as the step begins that would have ended the strategy.
            && !(cut == Some(Truncation::Stop) && round.step > 0 && round.nodes == self.machine.nodes)
            && self.record.explorations.len() < MAX_EXPLORATIONS
        {
            self.record.explorations.push(Exploration {
                nesting: outer.iter().filter(|round| round.formulas.is_some()).count() as u32,
                is_innermost: round.is_innermost,
                step: round.step,
                parameters: std::mem::take(&mut round.parameters),
                nodes: self.machine.nodes - round.nodes,
                backtracks: self.machine.backtracks - round.backtracks,
                solutions: self.slots[round.goal as usize].count.saturating_sub(round.solutions),
                seconds: self.sharing.pool.seconds() - round.seconds,
                cut,
            });
        }
    }

    pub(super) fn break_rounds(&mut self) -> Phase {
        let Some(place) = self.machine.frames.iter().rposition(|frame| frame.kind == Kind::Rounds) else {
            self.fault("S.stop ends the innermost S.rounds, but there is none around it");
            return Phase::Run;
        };
        let cut = self.last_cut.unwrap_or(Truncation::Neighbourhood);
        self.unwind(cut, place + 1);
        let round = self.machine.rounds.last_mut().expect("the frame has a round");
        if round.nodes == self.machine.nodes {
            round.is_running = false;
            self.record.events.pop_if(|event| matches!(event, TraceEvent::Round { .. }));
        }
        self.unwind(cut, place)
    }
}
