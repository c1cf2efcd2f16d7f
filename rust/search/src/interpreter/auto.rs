//! `S.auto()`: the brancher's choices while learning, and first-fail for the rest.

use secateur_kernel::{Atom, Nogood, Var, View};

use super::machine::{Alternative, Kind, NONE};
use super::program::Scope;
use super::{Phase, Slot, Worker};
use crate::branchers::FirstFail;
use crate::{Found, Learning};

/// A domain with more values is halved, once simple guesses have failed often.
const MAX_GUESSED_SIZE: u64 = 512;

fn best_for(slots: &[Slot], goal: u32) -> Option<&Found> {
    slots[goal as usize].found.as_deref().or(slots[0].found.as_deref())
}

impl Worker {
    /// Nothing once every variable is fixed.
    pub(super) fn auto(&mut self, scope: Scope) -> Option<Phase> {
        let mode = if self.engine.domains.is_learning() { scope.mode() } else { Learning::Off };
        if mode == Learning::Full {
            if self.brancher.wants_restart(self.engine.level())
                && let Some(phase) = self.restart()
            {
                return Some(phase);
            }
            if let Some(phase) = self.exchange_at_root(Phase::Propagate) {
                return Some(phase);
            }
        }
        let learns = mode != Learning::Off && !(scope.is_listing && scope.goal == 0);
        let best = best_for(&self.slots, scope.goal);
        let guide = |var| self.first_fail.guide(var, best);
        let active = if learns { self.brancher.decide(&mut self.engine, &guide) } else { None };
        let (atom, kind) = match active {
            Some(atom) => (atom, Kind::Auto),
            None => {
                let (var, is_own) =
                    self.first_fail.select(&self.engine.domains, &mut self.machine.position.cursor)?;
                (
                    self.guess(var, learns, scope.goal, self.record.stats.failures > FirstFail::PATIENCE),
                    if is_own || learns { Kind::Auto } else { Kind::Completion },
                )
            }
        };
        let scope = Scope { chosen: Some(mode), ..scope };
        Some(self.choose(kind, &[Alternative::new(atom, 1), Alternative::new(!atom, 0)], scope, NONE))
    }

    /// Leaves the choices that the default search has made in a row, if there are any.
    pub(super) fn restart(&mut self) -> Option<Phase> {
        self.brancher.on_restart();
        let frames = &self.machine.frames;
        let first =
            1 + frames.iter().rposition(|frame| frame.kind != Kind::Auto || frame.mode != Learning::Full)?;
        let level = frames.get(first)?.level as usize;
        self.record.stats.restarts += 1;
        Some(self.jump_back(level, None))
    }

    pub(super) fn note_conflict(&mut self, nogood: &Nogood) {
        self.first_fail.conflicts += 1;
        self.brancher.on_conflict(nogood);
        self.share(nogood);
    }

    pub(super) fn guess(&self, var: Var, learns: bool, goal: u32, has_struggled: bool) -> Atom {
        let (view, domains) = (View::from(var), &self.engine.domains);
        let (lb, ub) = domains.bounds(view);
        let is_time = self.first_fail.is_time.get(var.index()) == Some(&true);
        let wish = match self.slots[goal as usize].cost {
            _ if is_time || !learns && self.dynamic.is_none() => lb,
            Some(cost) if cost.var == var => lb,
            Some(cost) if cost.var == -var => ub,
            _ => self
                .first_fail
                .guide(var, best_for(&self.slots, goal))
                .unwrap_or_else(|| domains.saved_value(var)),
        };
        if has_struggled && !(is_time && learns) && ub.abs_diff(lb) > MAX_GUESSED_SIZE {
            let middle = lb + (ub - lb) / 2;
            return if wish <= middle { view.at_most(middle) } else { view.at_least(middle + 1) };
        }
        match wish {
            _ if wish >= ub => view.at_least(ub),
            _ if wish > lb && domains.contains(view, wish) => view.equals(wish),
            _ => view.at_most(wish.max(lb)),
        }
    }
}
