//! Conflict analysis: first-UIP nogoods, minimised with the knowledge that bounds imply one another.
//!
//! After Zhang, Madigan, Moskewicz and Malik, "Efficient Conflict Driven Learning in a Boolean Satisfiability
//! Solver", 2001, and Sörensson and Biere, "Minimizing Learned Clauses", 2009. Here the nogoods are over atoms, as in
//! Veksler and Strichman, "A Proof-Producing CSP Solver", 2010.

use crate::history::ROOT;
use crate::reason::Cause;
use crate::{Atom, Engine, Halt, Past, Relation, View};

/// No value is needed from this change.
const UNSEEN: i64 = i64::MIN;
const MAX_MINIMISATION_DEPTH: usize = 24;
/// How many atoms of reasons minimisation may read, for each atom of the nogood.
const MINIMISATION_EFFORT: usize = 64;

/// Atoms that hold together in no solution that is still wanted.
#[derive(Clone, Debug, Default)]
pub struct Nogood {
    /// The latest to become true comes first, and one from the highest remaining level second.
    pub atoms: Vec<Atom>,
    /// The lowest level on which all of them hold. 0 means that no solution is left.
    pub level: usize,
    /// The lowest level on which all but the first hold.
    pub assertion_level: usize,
    /// The number of different levels among the atoms, leaving out those of assumptions.
    pub glue: u32,
}

#[derive(Clone, Copy)]
struct Mark {
    /// The weakest value of the change's atom that the nogood needs.
    needed: i64,
    /// The strongest value known to follow from the nogood.
    implied: i64,
    is_independent: bool,
}

const BLANK: Mark = Mark { needed: UNSEEN, implied: UNSEEN, is_independent: false };

#[derive(Default)]
pub(crate) struct Analysis {
    /// By place in the trail.
    marks: Vec<Mark>,
    touched: Vec<u32>,
    /// Places below the level of the conflict.
    kept: Vec<u32>,
    /// By signed variable: the place of its strongest bound in the nogood.
    strongest: Vec<u32>,
    /// By level: the number of the latest conflict whose nogood has an atom from it.
    level_stamps: Vec<u64>,
    why: Vec<Atom>,
    supports: Vec<(u32, i64)>,
    allowance: usize,
    lazy_reasons: u32,
    pub steps: u64,
}

impl Engine {
    /// Appends the atoms from which `atom` followed, at the given place in the trail.
    #[inline]
    fn explain(&self, cause: Cause, atom: Atom, position: u32, why: &mut Vec<Atom>) {
        let domains = &self.domains;
        let past = Past { domains, position };
        match cause {
            Cause::Decision | Cause::Fact => {}
            Cause::Decisions => {
                let earlier = domains.trail.iter().zip(&domains.origins).take(position as usize);
                why.extend(
                    earlier
                        .filter(|(_, origin)| origin.cause == Cause::Decision)
                        .map(|(change, _)| change.atom),
                );
            }
            Cause::Atoms { start, len } => {
                why.extend_from_slice(&domains.reasons[start as usize..][..len as usize])
            }
            Cause::Lazy { propagator, code } => {
                self.queue.propagators[propagator as usize].explain(code, atom, past, why)
            }
            Cause::Clause(clause) => why.extend(self.clauses.atoms(clause).skip(1).map(|atom| !atom)),
            Cause::Literal(literal) => why.push(self.clauses.literals.atom(literal)),
            Cause::Edge { source, slot } => self.differences.explain_push(source, slot, atom, why),
            Cause::BrokenEdge { source, slot } => self.differences.explain_broken(source, slot, past, why),
            Cause::Assignment(position) => why.push(domains.trail[position as usize].atom),
            Cause::Holes => {
                let (var, old) = (atom.var, domains.trail[position as usize].old);
                let ends = [var.orient(old), var.orient(atom.value - 1)];
                let positive = View::from(var.positive());
                why.push(Atom::at_least(var, old));
                let (lo, hi) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
                domains.holes[var.index()]
                    .for_each_removal(lo, hi, |value, _| why.push(positive.differs(value)));
            }
        }
    }

    #[inline]
    fn weakened(&self, position: u32, needed: i64) -> Atom {
        Atom { value: needed, ..self.domains.trail[position as usize].atom }
    }

    #[inline]
    fn explain_change(&self, position: u32, needed: i64, why: &mut Vec<Atom>) {
        self.explain(
            self.domains.origins[position as usize].cause,
            self.weakened(position, needed),
            position,
            why,
        );
    }

    #[inline]
    fn level_at(&self, position: u32) -> usize {
        self.domains.origins[position as usize].level as usize
    }

    /// True atoms that cannot hold together, after a conflict while learning.
    pub fn conflict_atoms(&self) -> Vec<Atom> {
        let (atom, cause) = self.domains.conflict;
        let mut why = vec![!atom];
        self.explain(cause, atom, self.domains.trail.len() as u32, &mut why);
        why
    }

    /// Each inference from this place in the trail on, in its strongest and its weakest form, with its
    /// reason. This is for tests that replay explanations; it checks that each reason held in time.
    pub fn inferences(&self, start: usize) -> Vec<(Atom, Vec<Atom>)> {
        let mut found = Vec::new();
        for (position, change) in (0..).zip(&self.domains.trail).skip(start) {
            if matches!(self.domains.origins[position as usize].cause, Cause::Decision | Cause::Assignment(_))
            {
                continue;
            }
            let weakest =
                if change.atom.relation == Relation::AtLeast { change.old + 1 } else { change.atom.value };
            for needed in [change.atom.value, weakest] {
                let mut why = Vec::new();
                self.explain_change(position, needed, &mut why);
                for &atom in &why {
                    assert!(
                        Past { domains: &self.domains, position }.is_true(atom),
                        "{atom:?} came too late"
                    );
                    self.domains.for_each_support(atom, |support, _| assert!(support < position));
                }
                found.push((self.weakened(position, needed), why));
            }
        }
        found
    }

    /// Derives a nogood from the latest conflict, and raises the activity of the atoms involved.
    pub fn analyze(&mut self) -> Nogood {
        if self.is_infeasible() || self.level() == 0 {
            return Nogood::default();
        }
        if let Cause::Clause(clause) = self.domains.conflict.1 {
            self.clauses.mark_used(clause, self.analyses as u32);
        }
        let conflict = self.conflict_atoms();
        self.analyze_atoms(&conflict)
    }

    /// The same, from any true atoms that must not hold together.
    pub fn analyze_atoms(&mut self, conflict: &[Atom]) -> Nogood {
        debug_assert!(self.domains.learning);
        self.analyses += 1;
        let mut state = std::mem::take(&mut self.analysis);
        if state.marks.len() < self.domains.trail.len() {
            state.marks.resize(self.domains.trail.len(), BLANK);
        }
        state.strongest.resize(self.domains.lower.len(), ROOT);
        state.level_stamps.resize(self.level() + 1, 0);
        state.why.clear();
        state.why.extend_from_slice(conflict);
        let nogood = match self.resolve(&mut state) {
            Ok(first) => self.finish(first, &mut state),
            Err(Halt::Conflict) => Nogood::default(),
            Err(Halt::Stopped) => {
                state.why.clear();
                self.explain(Cause::Decisions, Atom::FALSE, self.domains.trail.len() as u32, &mut state.why);
                self.nogood_of(state.why.drain(..))
            }
        };
        state.steps += state.touched.len() as u64;
        state.touched.drain(..).for_each(|position| state.marks[position as usize] = BLANK);
        state.kept.clear();
        self.analysis = state;
        self.activity.age();
        nogood
    }

    /// True atoms as a nogood, with nothing resolved.
    fn nogood_of(&self, atoms: impl IntoIterator<Item = Atom>) -> Nogood {
        let dated = atoms.into_iter().map(|atom| (self.domains.level_of(atom), atom));
        let mut dated: Vec<_> = dated.filter(|&(level, _)| level > 0).collect();
        dated.sort_unstable_by(|a, b| b.cmp(a));
        dated.dedup();
        let [level, next] = [0, 1].map(|place| dated.get(place).map_or(0, |entry| entry.0));
        Nogood {
            level,
            assertion_level: next.min(level.saturating_sub(1)),
            glue: dated.chunk_by(|a, b| a.0 == b.0).count().max(1) as u32,
            atoms: dated.into_iter().map(|entry| entry.1).collect(),
        }
    }

    /// Resolves until one atom is left on the highest level, and returns its place. A conflict means that none is left.
    fn resolve(&mut self, state: &mut Analysis) -> Result<u32, Halt> {
        let (mut level, mut open) = (0, 0);
        let mut position = 0;
        loop {
            if open == 0 {
                // At the start, or when a level's atoms all followed from lower levels.
                self.mark_reason(state, usize::MAX);
                position = state.kept.iter().max().ok_or(Halt::Conflict)? + 1;
                level = self.level_at(position - 1);
                let before = state.kept.len();
                state.kept.retain(|&kept| self.level_at(kept) < level);
                open = before - state.kept.len();
            }
            position = (0..position)
                .rev()
                .find(|&place| state.marks[place as usize].needed != UNSEEN)
                .ok_or(Halt::Conflict)?;
            let needed = state.marks[position as usize].needed;
            let cause = self.domains.origins[position as usize].cause;
            self.bump(self.weakened(position, needed));
            open -= 1;
            if open == 0 {
                return Ok(position);
            }
            if cause == Cause::Decision {
                // Several assumptions share this level.
                state.kept.push(position);
                continue;
            }
            if let Cause::Clause(clause) = cause {
                self.clauses.mark_used(clause, self.analyses as u32);
            }
            if self.is_stopped_at(cause, state) {
                return Err(Halt::Stopped);
            }
            self.explain_change(position, needed, &mut state.why);
            open += self.mark_reason(state, level);
        }
    }

    /// Only lazy reasons can take long, such as those of a large table.
    #[inline]
    fn is_stopped_at(&self, cause: Cause, state: &mut Analysis) -> bool {
        let Cause::Lazy { propagator, .. } = cause else { return false };
        state.lazy_reasons = state.lazy_reasons.wrapping_add(1);
        (state.lazy_reasons.is_multiple_of(16) || self.queue.is_slow(propagator)) && self.stop.is_due()
    }

    /// Moves `state.why` into the nogood. Returns how many new changes are on the given level.
    #[inline]
    fn mark_reason(&self, state: &mut Analysis, level: usize) -> usize {
        let mut added = 0;
        for atom in state.why.drain(..) {
            self.domains.for_each_support(atom, |position, needed| {
                let mark = &mut state.marks[position as usize];
                if mark.needed == UNSEEN {
                    state.touched.push(position);
                    if self.level_at(position) == level {
                        added += 1;
                    } else {
                        state.kept.push(position);
                    }
                }
                mark.needed = mark.needed.max(needed);
            });
        }
        added
    }

    #[inline]
    fn bump(&mut self, atom: Atom) {
        if let Some(literal) = self.clauses.literals.find(atom) {
            self.activity.bump(literal.pair(), 1.0);
        }
    }

    fn finish(&mut self, first: u32, state: &mut Analysis) -> Nogood {
        let mut kept = std::mem::take(&mut state.kept);
        kept.sort_unstable();
        state.allowance = MINIMISATION_EFFORT * (kept.len() + 4);
        let bound_slot = |engine: &Engine, position: u32| {
            let atom = engine.domains.trail[position as usize].atom;
            (atom.relation == Relation::AtLeast).then_some(atom.var.slot())
        };
        for &position in [first].iter().chain(kept.iter().rev()) {
            if let Some(slot) = bound_slot(self, position).filter(|&slot| state.strongest[slot] == ROOT) {
                state.strongest[slot] = position;
            }
            state.level_stamps[self.level_at(position)] = self.analyses;
        }
        let mut positions = Vec::with_capacity(kept.len() + 1);
        for &position in &kept {
            let needed = state.marks[position as usize].needed;
            self.bump(self.weakened(position, needed));
            let is_subsumed =
                bound_slot(self, position).is_some_and(|slot| state.strongest[slot] != position);
            if !is_subsumed && !self.follows(position, needed, [position, first], state, 0) {
                positions.push(position);
            }
            let mark = &mut state.marks[position as usize];
            mark.implied = if is_subsumed { mark.implied } else { mark.implied.max(needed) };
        }
        for &position in kept.iter().chain([&first]) {
            if let Some(slot) = bound_slot(self, position) {
                state.strongest[slot] = ROOT;
            }
        }
        state.kept = kept;
        let assertion_level = positions.last().map_or(0, |&position| self.level_at(position));
        positions.push(first);
        positions.reverse();
        let levels = positions.chunk_by(|&a, &b| self.level_at(a) == self.level_at(b));
        Nogood {
            glue: levels.filter(|run| self.level_at(run[0]) > self.assumption_levels).count().max(1) as u32,
            atoms: positions
                .iter()
                .map(|&position| self.weakened(position, state.marks[position as usize].needed))
                .collect(),
            level: self.level_at(first),
            assertion_level,
        }
    }

    /// Whether a change's reason follows from the nogood. To rule out circular arguments, only the atoms
    /// before `limits[0]` may be used, and the one at `limits[1]`, which is never dropped.
    fn follows(
        &self,
        position: u32,
        needed: i64,
        limits: [u32; 2],
        state: &mut Analysis,
        depth: usize,
    ) -> bool {
        let origin = self.domains.origins[position as usize];
        if matches!(origin.cause, Cause::Decision | Cause::Decisions)
            || depth > MAX_MINIMISATION_DEPTH
            || state.allowance == 0
        {
            return false;
        }
        if self.is_stopped_at(origin.cause, state) {
            state.allowance = 0;
            return false;
        }
        let start = state.supports.len();
        self.explain_change(position, needed, &mut state.why);
        // A lazy reason reads all of its propagator's variables, however few it names.
        let effort = state.why.len() + if matches!(origin.cause, Cause::Lazy { .. }) { 16 } else { 0 };
        state.allowance = state.allowance.saturating_sub(effort);
        for atom in state.why.drain(..) {
            let is_covered = atom.relation == Relation::AtLeast && {
                let cover = state.strongest[atom.var.slot()];
                (cover < limits[0] || cover == limits[1]) && state.marks[cover as usize].needed >= atom.value
            };
            if !is_covered {
                self.domains
                    .for_each_support(atom, |position, needed| state.supports.push((position, needed)));
            }
        }
        let follows = (start..state.supports.len()).all(|index| {
            let (support, needed) = state.supports[index];
            let mark = state.marks[support as usize];
            if mark.implied >= needed {
                return true;
            }
            if mark.is_independent || state.level_stamps[self.level_at(support)] != self.analyses {
                return false;
            }
            let follows = self.follows(support, needed, limits, state, depth + 1);
            state.touched.push(support);
            let mark = &mut state.marks[support as usize];
            if follows {
                mark.implied = needed;
            } else {
                mark.is_independent = true;
            }
            follows
        });
        state.supports.truncate(start);
        follows
    }

    /// The levels of the decisions from which some true atoms follow, ascending.
    pub fn decision_levels_behind(&self, atoms: &[Atom]) -> Vec<usize> {
        let mut needed = vec![UNSEEN; self.domains.trail.len()];
        let (mut why, mut levels) = (atoms.to_vec(), Vec::new());
        for position in (0..needed.len() as u32).rev() {
            for atom in why.drain(..) {
                self.domains.for_each_support(atom, |support, value| {
                    needed[support as usize] = needed[support as usize].max(value);
                });
            }
            match needed[position as usize] {
                UNSEEN => {}
                _ if self.domains.origins[position as usize].cause == Cause::Decision => {
                    levels.push(self.level_at(position))
                }
                value => self.explain_change(position, value, &mut why),
            }
        }
        levels.dedup();
        levels.reverse();
        levels
    }

    /// Stores a nogood, after backtracking to any level below its own. The next `propagate` asserts it.
    pub fn learn(&mut self, nogood: &Nogood) {
        match nogood.atoms.as_slice() {
            [] => self.add_fact(Atom::FALSE),
            &[atom] => self.add_fact(!atom),
            atoms => {
                let mut literals = Vec::with_capacity(atoms.len());
                for &atom in atoms {
                    let known = self.clauses.literals.find(!atom);
                    let literal = known.unwrap_or_else(|| self.clauses.literals.intern(!atom));
                    if self.branches_on_learned_atoms {
                        self.activity.insert(literal.pair());
                        self.activity.bump(literal.pair(), if known.is_some() { 0.0 } else { 1.0 });
                    }
                    literals.push(literal);
                }
                let clause = self.clauses.add(&literals, nogood.glue, self.analyses as u32);
                self.clauses.keep_asserting(clause);
                self.must_reassert = true;
            }
        }
    }
}
