//! What a worker takes from and gives to the others: solutions, bounds, clauses and parts of the tree.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use secateur_kernel::{Atom, Nogood, View};

use super::machine::{Frame, Incompleteness, Kind};
use super::{Phase, Worker};
use crate::Shared;

/// Longer clauses are not shared, nor any beyond this many, since the others keep them for good.
const MAX_SHARED_LENGTH: usize = 3;
const MAX_SHARED_CLAUSES: usize = 100_000;

/// A worker's side of the exchange.
#[derive(Default)]
pub(super) struct Sharing {
    pub pool: Arc<Shared>,
    /// Whether it has a solution to report.
    pub has_news: bool,
    /// Whether it gives parts of its tree away.
    pub splits: bool,
    pub shares_clauses: bool,
    /// The kernel variables that are the same in all workers.
    pub common_vars: usize,
    outbox: Vec<Box<[Atom]>>,
    clauses_seen: usize,
    solutions_seen: u64,
}

impl Sharing {
    pub fn with(pool: Arc<Shared>) -> Self {
        Self { pool, ..Self::default() }
    }
}

impl Worker {
    /// Takes a better solution, and publishes the bound.
    pub(super) fn exchange(&mut self) {
        let Some(cost) = self.slots[0].cost else { return };
        self.sharing.pool.cost_bound.fetch_max(self.engine.domains.root_lb(cost), Ordering::Relaxed);
        let count = self.sharing.pool.version.load(Ordering::Relaxed);
        if std::mem::replace(&mut self.sharing.solutions_seen, count) == count {
            return;
        }
        let best = self.sharing.pool.lock().best.clone().filter(|best| !best.values.is_empty());
        let slot = &mut self.slots[0];
        let is_own = slot.found.as_ref().zip(best.as_ref()).is_some_and(|(own, best)| Arc::ptr_eq(own, best));
        if best.is_some() && !is_own {
            slot.found = best;
            slot.count += 1;
            if let Some(bound) = slot.bound().filter(|_| self.traits.is_strict) {
                self.engine.add_fact(bound);
            }
        }
    }

    pub(super) fn share(&mut self, nogood: &Nogood) {
        let is_common = |atom: &Atom| atom.var.index() < self.sharing.common_vars;
        if self.sharing.shares_clauses
            && nogood.atoms.len() <= MAX_SHARED_LENGTH
            && nogood.atoms.iter().all(is_common)
        {
            self.sharing.outbox.push(nogood.atoms.iter().map(|&atom| !atom).collect());
        }
    }

    /// At the root, swaps clauses with the other workers. Returns the given phase if any came in.
    pub(super) fn exchange_at_root(&mut self, then: Phase) -> Option<Phase> {
        if !self.sharing.shares_clauses || self.engine.level() > 0 {
            return None;
        }
        let mut contents = self.sharing.pool.lock();
        let inbox =
            contents.clauses[self.sharing.clauses_seen..].iter().filter(|clause| clause.0 != self.number);
        let mut count = inbox.map(|(_, clause)| self.engine.add_clause(clause)).count();
        let has_room = contents.clauses.len() < MAX_SHARED_CLAUSES;
        let kept = self.sharing.outbox.drain(..).filter(|clause| has_room || clause.len() == 1);
        contents.clauses.extend(kept.map(|clause| (self.number, clause)));
        self.sharing.clauses_seen = contents.clauses.len();
        if let Some(cost) = self.slots[0].cost {
            let bound = self.sharing.pool.cost_bound.load(Ordering::Relaxed);
            if bound > self.engine.domains.lb(cost) {
                self.engine.add_clause(&[cost.at_least(bound)]);
                count += 1;
            }
        }
        (count > 0).then_some(then)
    }

    fn path_atoms(&self, frame: &Frame) -> impl Iterator<Item = Atom> + '_ {
        let range = match frame.kind {
            _ if !frame.is_inside || !frame.kind.has_level() => 0..0,
            Kind::Post | Kind::Assumption | Kind::Values => frame.start..frame.end,
            _ => frame.next - 1..frame.next,
        };
        range.map(|place| self.machine.alternatives[place as usize].atom)
    }

    /// Takes the alternatives that are left at the highest open choice point out of this worker's tree.
    fn split(&mut self) -> Vec<Vec<Atom>> {
        let frames = &self.machine.frames;
        let is_open =
            |frame: &Frame| matches!(frame.kind, Kind::Auto | Kind::Choice) && frame.next < frame.end;
        let Some(place) = frames.iter().position(is_open) else { return Vec::new() };
        let above = frames[..place].iter().flat_map(|frame| self.path_atoms(frame));
        let path: Vec<Atom> = above.collect();
        let frame = &mut self.machine.frames[place];
        let rest = &self.machine.alternatives[frame.next as usize..frame.end as usize];
        frame.end = frame.next;
        rest.iter().map(|alternative| [&path[..], &[alternative.atom]].concat()).collect()
    }

    /// Whether it has branched, and is not in the middle of completing one solution.
    pub fn can_hand_over(&self) -> bool {
        self.machine.frames.last().is_some_and(|frame| frame.kind == Kind::Auto)
    }

    /// All that the default search, while it lists solutions, has not yet searched.
    pub fn hand_over(&mut self) -> Vec<Vec<Atom>> {
        let mut parts: Vec<_> =
            std::iter::repeat_with(|| self.split()).take_while(|parts| !parts.is_empty()).flatten().collect();
        if matches!(self.phase, Phase::Run | Phase::Propagate) {
            parts.push(self.machine.frames.iter().flat_map(|frame| self.path_atoms(frame)).collect());
        }
        parts
    }

    /// Nothing if propagation refutes the part.
    fn enter_part(&mut self, part: &[Atom]) -> Option<()> {
        self.backtrack(0);
        self.engine.propagate().ok()?;
        part.iter().try_for_each(|&atom| {
            (!self.engine.domains.is_false(atom)).then(|| self.engine.decide(atom))?;
            self.engine.propagate().ok()
        })
    }

    /// The lower half of the smallest open domain among the first variables.
    fn lower_half(&self, count: usize) -> Option<Atom> {
        let domains = &self.engine.domains;
        let open = self.first_fail.order[..count].iter().filter(|&&var| !domains.is_fixed(var));
        let view = View::from(*open.min_by_key(|&&var| domains.size(var))?);
        let (lb, ub) = domains.bounds(view);
        Some(view.at_most(lb + (ub - lb) / 2))
    }

    /// An atom that divides the proof on a part of the tree well.
    pub fn pivot(&mut self, part: &[Atom]) -> Option<Atom> {
        self.enter_part(part)?;
        let active = self.engine.most_active_atom().map(|active| active.0);
        active.or_else(|| self.lower_half(self.first_fail.order.len()))
    }

    /// One or two parts that list the same solutions as this one.
    pub fn halves(&mut self, part: Vec<Atom>) -> Vec<Vec<Atom>> {
        match self.enter_part(&part).and_then(|()| self.lower_half(self.first_fail.own_count)) {
            Some(half) => [!half, half].map(|atom| [&part[..], &[atom]].concat()).into(),
            None => vec![part],
        }
    }

    /// Gives part of the tree to a worker that has none.
    pub(super) fn feed_others(&mut self) {
        if self.sharing.splits
            && self.sharing.pool.idle_threads.load(Ordering::Relaxed) > 0
            && self.machine.top().is_inside
        {
            let parts = self.split();
            let fed = |idle_threads: usize| Some(idle_threads.saturating_sub(parts.len()));
            _ = self.sharing.pool.idle_threads.fetch_update(Ordering::Relaxed, Ordering::Relaxed, fed);
            self.sharing.pool.lock().parts.extend(parts);
        }
    }

    pub(super) fn finish_part(&mut self, incompleteness: Incompleteness) -> Phase {
        self.incompleteness.add(incompleteness);
        Phase::Finished
    }
}
