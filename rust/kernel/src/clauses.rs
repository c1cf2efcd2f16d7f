//! The clause store: two watched literals, and the forgetting of learned clauses.
//!
//! Watches are those of Moskewicz and others, "Chaff: Engineering an Efficient SAT Solver", 2001. Glue is the LBD of
//! Audemard and Simon, "Predicting Learnt Clauses Quality in Modern SAT Solvers", 2009; here it is weighed with the
//! time since a clause was last used.

use crate::history::Change;
use crate::literals::{Literal, Literals};
use crate::reason::Cause;
use crate::{Atom, Conflict, Domains, Relation, View};

/// A clause in the arena is these words, then its literals. The first two literals are watched.
const LENGTH: usize = 0;
/// The number of levels in a learned clause, or one of the two marks below.
const GLUE: usize = 1;
/// The number of the latest conflict in which it took part.
const LAST_USE: usize = 2;
/// Where the last search for a new watch ended.
const CURSOR: usize = 3;
const HEADER: usize = 4;

pub(crate) const PERMANENT: u32 = 0;
const DELETED: u32 = u32::MAX;
/// In a watch: the clause is binary, and the blocker is all that is left of it.
const BINARY: u32 = 1 << 31;

pub const FIRST_CLAUSE_CAPACITY: usize = 4_000;
const MAX_CLAUSE_CAPACITY: usize = 30_000;
/// The capacity grows only while the learned clauses have fewer literals than this, so memory levels off early.
const GROWTH_LITERALS: usize = 200_000;

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another literal of the clause; while it is true the clause need not be read.
    blocker: Literal,
}

#[derive(Default)]
pub(crate) struct Clauses {
    pub literals: Literals,
    arena: Vec<u32>,
    /// By literal: the clauses to visit when it becomes true.
    watches: Vec<Vec<Watch>>,
    learned: Vec<u32>,
    /// Clauses that were added above the root.
    pub local: Vec<u32>,
    /// Clauses that may be unit on a lower level than the one on which they propagated.
    late: Vec<u32>,
    garbage: usize,
    pub first_capacity: Option<usize>,
    extra_capacity: usize,
    /// How many have been added that are not learned.
    pub permanent_count: usize,
    pub visits: u64,
}

impl Clauses {
    pub fn is_empty(&self) -> bool {
        self.arena.is_empty()
    }

    #[inline]
    fn words(&self, clause: u32) -> &[u32] {
        let start = clause as usize + HEADER;
        &self.arena[start..start + self.arena[clause as usize + LENGTH] as usize]
    }

    #[inline]
    pub fn atoms(&self, clause: u32) -> impl Iterator<Item = Atom> + '_ {
        self.words(clause).iter().map(|&word| self.literals.atom(Literal(word)))
    }

    /// Stores a clause of two or more literals, of which the first two are the best to watch.
    pub fn add(&mut self, literals: &[Literal], glue: u32, time: u32) -> u32 {
        let clause = u32::try_from(self.arena.len()).ok().filter(|&clause| clause < BINARY);
        let clause = clause.expect("the clause store is full");
        self.arena.extend([literals.len() as u32, glue, time, 2]);
        self.arena.extend(literals.iter().map(|literal| literal.0));
        if self.watches.len() < self.literals.atoms.len() {
            self.watches.resize_with(self.literals.atoms.len(), Vec::new);
        }
        self.watch(clause);
        if glue == PERMANENT {
            self.permanent_count += 1;
        } else {
            self.learned.push(clause);
        }
        clause
    }

    fn watch(&mut self, clause: u32) {
        let words = self.words(clause);
        let (first, second) = (Literal(words[0]), Literal(words[1]));
        let clause = if words.len() == 2 { clause | BINARY } else { clause };
        self.watches[(!first).slot()].push(Watch { clause, blocker: second });
        self.watches[(!second).slot()].push(Watch { clause, blocker: first });
    }

    /// Has the clause propagate its first literal after each backtrack, for as long as all others are false.
    pub fn keep_asserting(&mut self, clause: u32) {
        self.late.push(clause);
    }

    pub fn has_late(&self) -> bool {
        !self.late.is_empty()
    }

    pub fn assert_late(&mut self, domains: &mut Domains) -> Result<(), Conflict> {
        let mut late = std::mem::take(&mut self.late);
        late.retain(|&clause| {
            !self.is_deleted(clause) && self.atoms(clause).skip(1).all(|atom| domains.is_false(atom))
        });
        let mut outcome = Ok(());
        late.retain(|&clause| {
            let [first, second] = [0, 1].map(|place| self.literals.atom(Literal(self.words(clause)[place])));
            if outcome.is_ok() {
                outcome = domains.set(first, Cause::Clause(clause)).map(drop);
            }
            domains.level_of(!second) < domains.level()
        });
        self.late = late;
        outcome
    }

    fn is_deleted(&self, clause: u32) -> bool {
        self.arena[clause as usize + GLUE] == DELETED
    }

    fn delete(&mut self, clause: u32) {
        for place in 0..2 {
            let watched = !Literal(self.words(clause)[place]);
            let watches = &mut self.watches[watched.slot()];
            if let Some(found) = watches.iter().rposition(|watch| watch.clause & !BINARY == clause) {
                watches.swap_remove(found);
            }
        }
        self.arena[clause as usize + GLUE] = DELETED;
        self.garbage += HEADER + self.words(clause).len();
    }

    /// Deletes all but the first local clauses, and the literals on all but the first `vars` variables.
    pub fn truncate(&mut self, local: usize, vars: usize) {
        while self.local.len() > local {
            let clause = self.local.pop().expect("the list is not empty");
            self.delete(clause);
        }
        self.literals.truncate_vars(vars);
    }

    /// Visits the clauses in which this change made a watched literal false.
    #[inline]
    pub fn on_change(&mut self, Change { atom, old }: Change, domains: &mut Domains) -> Result<(), Conflict> {
        let triggers = self.literals.triggers(atom.var);
        match atom.relation {
            _ if triggers.is_empty() => Ok(()),
            Relation::AtLeast => {
                let mut place = triggers.partition_point(|trigger| trigger.threshold <= old);
                while let Some(&trigger) = self.literals.triggers(atom.var).get(place) {
                    if trigger.threshold > atom.value {
                        if trigger.threshold == atom.value + 1 && domains.ub(atom.var) == atom.value {
                            self.on_atom(View::from(atom.var).equals(atom.value), domains)?;
                        }
                        break;
                    }
                    self.on_literal(trigger.literal, domains)?;
                    place += 1;
                }
                Ok(())
            }
            Relation::NotEqual => self.on_atom(atom, domains),
            Relation::Equal => Ok(()),
        }
    }

    fn on_atom(&mut self, atom: Atom, domains: &mut Domains) -> Result<(), Conflict> {
        self.literals.find(atom).map_or(Ok(()), |literal| self.on_literal(literal, domains))
    }

    #[inline]
    fn on_literal(&mut self, literal: Literal, domains: &mut Domains) -> Result<(), Conflict> {
        if self.watches.get(literal.slot()).is_none_or(Vec::is_empty) {
            return Ok(());
        }
        let mut watches = std::mem::take(&mut self.watches[literal.slot()]);
        self.visits += watches.len() as u64;
        let outcome = self.visit(literal, &mut watches, domains);
        self.watches[literal.slot()] = watches;
        outcome
    }

    fn visit(
        &mut self,
        literal: Literal,
        watches: &mut Vec<Watch>,
        domains: &mut Domains,
    ) -> Result<(), Conflict> {
        let atoms = self.literals.atoms.as_slice();
        let mut index = 0;
        while let Some(&Watch { clause, blocker }) = watches.get(index) {
            index += 1;
            if domains.is_true(atoms[blocker.slot()]) {
                continue;
            }
            if clause & BINARY != 0 {
                domains.set(atoms[blocker.slot()], Cause::Literal(literal))?;
                continue;
            }
            let (header, rest) = self.arena[clause as usize..].split_at_mut(HEADER);
            let words = &mut rest[..header[LENGTH] as usize];
            let other = Literal(words[0] ^ words[1] ^ (!literal).0);
            watches[index - 1].blocker = other;
            if other != blocker && domains.is_true(atoms[other.slot()]) {
                continue;
            }
            let cursor = header[CURSOR] as usize;
            let is_not_false = |&place: &usize| !domains.is_true(atoms[(words[place] ^ 1) as usize]);
            let found = (cursor..words.len()).find(is_not_false).or_else(|| (2..cursor).find(is_not_false));
            words[0] = other.0;
            match found {
                Some(place) => {
                    header[CURSOR] = place as u32;
                    words[1] = std::mem::replace(&mut words[place], (!literal).0);
                    self.watches[(words[1] ^ 1) as usize].push(Watch { clause, blocker: other });
                    index -= 1;
                    watches.swap_remove(index);
                }
                None => {
                    words[1] = (!literal).0;
                    domains.set(atoms[other.slot()], Cause::Clause(clause))?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub fn mark_used(&mut self, clause: u32, time: u32) {
        self.arena[clause as usize + LAST_USE] = time;
    }

    pub fn wants_reduction(&self) -> bool {
        self.learned.len() > self.capacity() || self.garbage > 1024 + self.arena.len() / 2
    }

    fn capacity(&self) -> usize {
        let first = self.first_capacity.unwrap_or(FIRST_CLAUSE_CAPACITY);
        first.saturating_add(self.extra_capacity).min(first.max(MAX_CLAUSE_CAPACITY))
    }

    /// Forgets the less useful half of the learned clauses if there are too many, and closes the gaps.
    /// Frees the literals that no clause uses and that are not pinned.
    pub fn reduce(&mut self, domains: &mut Domains, time: u32, is_pinned: &[bool]) {
        if self.learned.len() > self.capacity() {
            if self.learned.iter().map(|&clause| self.words(clause).len()).sum::<usize>() < GROWTH_LITERALS {
                self.extra_capacity += 200;
            }
            self.forget(domains, time);
        }
        let mut is_used = is_pinned.to_vec();
        is_used.resize(self.literals.pair_count(), false);
        let mut old = std::mem::take(&mut self.arena);
        self.watches.iter_mut().for_each(Vec::clear);
        let mut clause = 0;
        while clause < old.len() {
            let end = clause + HEADER + old[clause + LENGTH] as usize;
            if old[clause + GLUE] != DELETED {
                let moved = self.arena.len() as u32;
                self.arena.extend_from_slice(&old[clause..end]);
                old[clause + HEADER..end].iter().for_each(|&word| is_used[Literal(word).pair()] = true);
                old[clause + CURSOR] = moved;
                self.watch(moved);
            }
            clause = end;
        }
        // Watches move about, so each list would otherwise keep the room of its busiest moment.
        for watches in self.watches.iter_mut().filter(|watches| watches.capacity() > 4 * watches.len() + 4) {
            watches.shrink_to(2 * watches.len());
        }
        let relocate = |clause: &mut u32| {
            let survives = old[*clause as usize + GLUE] != DELETED;
            *clause = old[*clause as usize + CURSOR];
            survives
        };
        [&mut self.learned, &mut self.local, &mut self.late]
            .into_iter()
            .for_each(|list| list.retain_mut(relocate));
        for origin in &mut domains.origins {
            match &mut origin.cause {
                Cause::Clause(clause) => _ = relocate(clause),
                Cause::Literal(literal) => is_used[literal.pair()] = true,
                _ => {}
            }
        }
        self.garbage = 0;
        // Unused literals keep their activity for a while, since they often return.
        if self.literals.pairs_in_use() > 20_000 + is_used.iter().filter(|&&used| used).count() {
            self.literals.retain(&is_used);
        }
    }

    fn forget(&mut self, domains: &Domains, time: u32) {
        for origin in &domains.origins {
            if let Cause::Clause(clause) = origin.cause {
                self.mark_used(clause, time);
            }
        }
        let mut learned = std::mem::take(&mut self.learned);
        let idle = |clause: u32| u64::from(time.wrapping_sub(self.arena[clause as usize + LAST_USE]));
        learned.sort_by_cached_key(|&clause| {
            idle(clause) * u64::from(self.arena[clause as usize + GLUE].min(12)).pow(2)
        });
        let is_satisfied =
            |atom: Atom| atom.relation == Relation::AtLeast && domains.root_lb(atom.var) >= atom.value;
        let doomed: Vec<u32> = (learned.iter().enumerate())
            .filter(|&(rank, &clause)| {
                idle(clause) > 0 && (rank >= learned.len() / 2 || self.atoms(clause).any(is_satisfied))
            })
            .map(|(_, &clause)| clause)
            .collect();
        doomed.into_iter().for_each(|clause| self.arena[clause as usize + GLUE] = DELETED);
        self.learned = learned;
    }
}
