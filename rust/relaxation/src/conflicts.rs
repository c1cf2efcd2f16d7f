//! Which values of Boolean columns exclude each other.
//!
//! After Atamtürk, Nemhauser and Savelsbergh, "Conflict graphs in solving integer programming problems", 2000.

use std::ops::Not;

use secateur_base::{Pacer, Stopped};
use secateur_lp::{Entry, Matrix};

use crate::presolve::activity::Activity;
use crate::{Program, Row};

/// A Boolean column at one of its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal(pub u32);

impl Literal {
    pub fn new(column: u32, is_upper: bool) -> Self {
        Self(2 * column + u32::from(is_upper))
    }

    pub fn column(self) -> u32 {
        self.0 / 2
    }

    pub fn is_upper(self) -> bool {
        self.0 % 2 == 1
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl Program {
    /// The room that a side of a row leaves, and what each of its Booleans would take of that, the greediest first.
    fn knapsack(&self, row: usize, side: usize) -> (f64, Vec<(f64, Literal)>) {
        let (line, own, sign) = (self.entries.line(row), &self.rows[row], [-1.0, 1.0][side]);
        let room = sign * (own.outer_limits()[side] - Activity::of(line, own, self).range()[1 - side]);
        let binaries = line.iter().filter(|entry| self.is_binary(entry.0));
        let mut items: Vec<_> = binaries
            .map(|&(column, value)| (value.abs(), Literal::new(column, sign * value > 0.0)))
            .collect();
        items.sort_by(|a, b| b.0.total_cmp(&a.0));
        (room + 1e-9 * (1.0 + room.abs()), items)
    }

    /// The literals, if the row says no more and no less than that at most one of them holds.
    pub(crate) fn clique(&self, row: usize) -> Option<Vec<Literal>> {
        let (own, line) = (&self.rows[row], self.entries.line(row));
        let side = own.limits.iter().position(|limit| limit.is_infinite())?;
        let is_plain =
            |entry: &Entry| self.is_binary(entry.0) && self.bounds[entry.0 as usize][0].abs() < 1e9;
        if own.is_cut || own.error > 0.0 || !line.iter().all(is_plain) || !self.is_whole_row(row) {
            return None;
        }
        let (room, items) = self.knapsack(row, 1 - side);
        let [.., (second_least, _), (least, _)] = items[..] else { return None };
        let is_clique = items[0].0 <= room && least + second_least > room && room < 1e6;
        is_clique.then(|| items.into_iter().map(|item| item.1).collect())
    }

    pub(crate) fn at_most_one(&self, clique: &[Literal]) -> (Vec<Entry>, Row) {
        let (mut entries, mut limit) = (Vec::with_capacity(clique.len()), 1.0);
        for literal in clique {
            let sign = if literal.is_upper() { 1.0 } else { -1.0 };
            limit += sign * self.bounds[literal.column() as usize][usize::from(!literal.is_upper())];
            entries.push((literal.column(), sign));
        }
        entries.sort_unstable_by_key(|entry| entry.0);
        (entries, Row::exact([f64::NEG_INFINITY, limit]))
    }
}

pub struct ConflictGraph {
    /// Lines of literals, and by literal the lines that it is in. The values mean nothing.
    pub cliques: Matrix,
    pub memberships: Matrix,
    /// By literal: the latest round in which it was a neighbour.
    stamps: Vec<u64>,
    round: u64,
    pub effort: u64,
}

impl ConflictGraph {
    pub fn of(program: &Program, stop: &Pacer) -> Result<Self, Stopped> {
        let (mut cliques, count) = (Matrix::default(), program.column_count());
        // With greater bounds, the limit of a clique's row could be rounded.
        let is_usable =
            |column: u32| program.is_binary(column) && program.bounds[column as usize][0].abs() < 1e9;
        for (number, row) in program.rows.iter().enumerate().filter(|row| !row.1.is_cut) {
            for side in (0..2).filter(|&side| row.limits[side].is_finite()) {
                stop.spend(16 * program.entries.line(number).len())?;
                let (room, mut items) = program.knapsack(number, side);
                items.retain(|item| is_usable(item.1.column()));
                let size = 1 + items.windows(2).take_while(|pair| pair[0].0 + pair[1].0 > room).count();
                if size > 1 {
                    cliques.push(items[..size].iter().map(|item| (item.1.0, 0.0)));
                }
            }
        }
        let columns = program.columns_by_name();
        let renamed = |literal: Literal| {
            let column = (*columns.get(literal.column() as usize)?).filter(|&column| is_usable(column))?;
            Some((Literal::new(column, literal.is_upper()).0, 0.0))
        };
        for &[a, b] in &program.conflicts {
            renamed(a).zip(renamed(b)).into_iter().for_each(|(a, b)| cliques.push([a, b]));
        }
        let effort = 20 * (program.entries.entry_count() + program.conflicts.len()) as u64;
        Ok(Self {
            memberships: cliques.transposed(2 * count),
            cliques,
            stamps: vec![0; 2 * count],
            round: 0,
            effort,
        })
    }

    /// Calls `visit` once for each literal that this one excludes, and stamps those.
    fn stamp_neighbours(&mut self, literal: Literal, mut visit: impl FnMut(Literal)) {
        self.round += 1;
        for &(clique, _) in self.memberships.line(literal.0 as usize) {
            let members = self.cliques.line(clique as usize);
            self.effort += 2 + members.len() as u64;
            for &(other, _) in members.iter().filter(|member| Literal(member.0).column() != literal.column())
            {
                if std::mem::replace(&mut self.stamps[other as usize], self.round) != self.round {
                    visit(Literal(other));
                }
            }
        }
    }

    /// Keeps the candidates that the literal excludes.
    fn retain_neighbours(&mut self, candidates: &mut Vec<Literal>, literal: Literal) {
        if !candidates.is_empty() {
            self.stamp_neighbours(literal, |_| {});
            candidates.retain(|other| self.stamps[other.0 as usize] == self.round);
        }
    }

    /// Those that each of the literals excludes. There is at least one literal.
    pub fn common_neighbours(&mut self, literals: &[Literal]) -> Vec<Literal> {
        let mut candidates = Vec::new();
        self.stamp_neighbours(literals[0], |other| candidates.push(other));
        literals[1..].iter().for_each(|&literal| self.retain_neighbours(&mut candidates, literal));
        candidates
    }

    /// Adds literals greedily, those of greater merit first, until none fits.
    pub fn extend(&mut self, clique: &mut Vec<Literal>, merit: impl Fn(Literal) -> f64) {
        const MAX_ADDED: usize = 200;
        let mut candidates = self.common_neighbours(clique);
        candidates.sort_by_cached_key(|&other| (merit(other) as f32).to_bits());
        for _ in 0..MAX_ADDED {
            let Some(literal) = candidates.pop() else { return };
            clique.push(literal);
            self.retain_neighbours(&mut candidates, literal);
        }
    }
}
