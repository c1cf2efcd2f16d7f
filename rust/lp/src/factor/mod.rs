//! Solves with the basis matrix, and follows its changes.
//!
//! The update is that of Forrest and Tomlin, "Updated triangular factors of the basis to maintain sparsity in the
//! product form simplex method", 1972. Everything is indexed by *slot*, the place of a pivot in the order of
//! elimination. An update retires one slot and appends another, so nothing is ever deleted and updates can be undone.
//! A bit set of the nonzero slots makes the time of a solve follow its result, in place of the usual depth-first search.

mod buckets;
mod markowitz;

use secateur_base::{Pacer, Stopped};

use crate::sparse::{Bits, Entry, Matrix, Scratch, TINY, dot};
use markowitz::Elimination;

const MAX_UPDATES: usize = 120;
/// Where results have had more nonzeros than this share, it is quicker to visit every slot than to mark them.
const DENSE: f32 = 0.1;

#[derive(Clone, Default)]
pub(crate) struct Factor {
    size: usize,
    slot_of_row: Vec<u32>,
    row_of_slot: Vec<u32>,
    slot_of_position: Vec<u32>,
    position_of_slot: Vec<u32>,
    /// 0 for a slot that is retired, which makes whatever reaches it vanish.
    inverse_pivots: Vec<f64>,
    l_columns: Matrix,
    l_rows: Matrix,
    has_l_column: Bits,
    /// Those of the updates come last, and have no part in `u_rows`.
    u_columns: Matrix,
    u_rows: Matrix,
    /// For each update: the combination of slots that becomes its own, and the slot that it retired with its pivot.
    row_etas: Matrix,
    retired: Vec<(u32, f64)>,
    /// The halfway results of the latest solves that asked for them to be kept.
    spike: Vec<Entry>,
    partial_row: Vec<Entry>,
    scratch: Scratch,
    /// Of recent results: of other solves, of those that keep their spike, and of transposed ones.
    densities: [f32; 3],
    elimination: Elimination,
    /// Counts the factorisations.
    pub generation: u64,
    /// Entries that were read.
    pub effort: u64,
    /// That of the factorisation, and what the updates have since added to the solves.
    building_effort: u64,
    update_effort: u64,
}

/// A triangular solve in place, over the slots whose bits are given. Returns the effort.
#[inline]
fn sweep_up(
    scratch: &mut Scratch,
    is_dense: bool,
    words: impl Iterator<Item = u64>,
    lines: &Matrix,
    inverse_pivots: Option<&[f64]>,
) -> usize {
    let mut effort = 0;
    for (word, mut ahead) in words.enumerate() {
        loop {
            let waiting = if is_dense { ahead } else { ahead & scratch.marks.0[word] };
            if waiting == 0 {
                break;
            }
            ahead &= !1 << waiting.trailing_zeros();
            let slot = 64 * word + waiting.trailing_zeros() as usize;
            let value = scratch.values[slot] * inverse_pivots.map_or(1.0, |inverses| inverses[slot]);
            scratch.values[slot] = value;
            if value.abs() > TINY {
                scratch.spread(is_dense, -value, lines.line(slot));
                effort += 4 + lines.line(slot).len();
            }
        }
    }
    effort
}

/// A triangular solve from the last slot, which empties the scratch into the result. Returns the effort.
#[inline]
fn sweep_down(
    scratch: &mut Scratch,
    is_dense: bool,
    lines: &Matrix,
    inverse_pivots: Option<&[f64]>,
    indices: &[u32],
    result: &mut Vec<Entry>,
) -> usize {
    let mut effort = 0;
    let mut take = |scratch: &mut Scratch, slot: usize, is_dense: bool| {
        let value =
            std::mem::take(&mut scratch.values[slot]) * inverse_pivots.map_or(1.0, |inverses| inverses[slot]);
        if value.abs() > TINY {
            scratch.spread(is_dense, -value, lines.line(slot));
            result.push((indices[slot], value));
            effort += 4 + lines.line(slot).len();
        }
    };
    if is_dense {
        (0..indices.len()).rev().for_each(|slot| take(scratch, slot, true));
        scratch.marks.0.fill(0);
        return effort + indices.len() / 2;
    }
    for word in (0..scratch.marks.0.len()).rev() {
        while scratch.marks.0[word] != 0 {
            let bit = scratch.marks.0[word].ilog2();
            scratch.marks.0[word] ^= 1 << bit;
            // The slots of updates are marked still, though their row etas have emptied them.
            if 64 * word + (bit as usize) < indices.len() {
                take(scratch, 64 * word + bit as usize, false);
            }
        }
    }
    effort
}

impl Factor {
    /// Factorises the columns of a basis, in which those from `columns.line_count()` on are unit vectors.
    /// Returns the positions of dependent columns, each with the row whose unit vector has taken its place.
    pub fn build(
        &mut self,
        columns: &Matrix,
        basis: &[u32],
        stop: &Pacer,
    ) -> Result<Vec<(u32, u32)>, Stopped> {
        let (size, before) = (basis.len(), self.effort);
        self.generation += 1;
        let elimination = &mut self.elimination;
        let replaced = elimination.run(columns, basis, stop)?;
        self.size = size;
        self.slot_of_row.resize(size, 0);
        self.slot_of_position.resize(size, 0);
        for list in [&mut self.row_of_slot, &mut self.position_of_slot] {
            list.clear();
        }
        self.inverse_pivots.clear();
        for (slot, pivot) in (0..).zip(&elimination.pivots) {
            self.slot_of_row[pivot.row as usize] = slot;
            self.slot_of_position[pivot.position as usize] = slot;
            self.row_of_slot.push(pivot.row);
            self.position_of_slot.push(pivot.position);
            self.inverse_pivots.push(1.0 / pivot.value);
        }
        std::mem::swap(&mut self.l_columns, &mut elimination.l_columns);
        std::mem::swap(&mut self.u_columns, &mut elimination.u_columns);
        for matrix in [&mut self.l_columns, &mut self.u_columns] {
            matrix.entries_mut().iter_mut().for_each(|entry| entry.0 = self.slot_of_row[entry.0 as usize]);
        }
        self.l_columns.transpose_into(size, &mut self.l_rows);
        self.u_columns.transpose_into(size, &mut self.u_rows);
        self.has_l_column.reset(size);
        (0..size)
            .filter(|&slot| !self.l_columns.line(slot).is_empty())
            .for_each(|slot| self.has_l_column.insert(slot));
        self.row_etas.truncate(0);
        self.retired.clear();
        self.scratch.reset(size + MAX_UPDATES);
        self.effort += elimination.effort + 20 * size as u64;
        self.effort += 8 * (self.l_columns.entry_count() + self.u_columns.entry_count()) as u64;
        (self.building_effort, self.update_effort) = (self.effort - before, 0);
        Ok(replaced)
    }

    pub fn update_count(&self) -> usize {
        self.retired.len()
    }

    /// Whether the updates have cost the solves as much as a new factorisation and its fresh values would.
    pub fn is_worn(&self, other_effort: u64) -> bool {
        self.retired.len() >= MAX_UPDATES || self.update_effort > self.building_effort + other_effort
    }

    /// Replaces entries by row with `B⁻¹` times them, by position.
    pub fn solve(&mut self, vector: &mut Vec<Entry>, keeps_spike: bool) {
        let (scratch, mut effort) = (&mut self.scratch, 0);
        vector.drain(..).for_each(|(row, value)| scratch.add(self.slot_of_row[row as usize] as usize, value));
        let kind = usize::from(keeps_spike);
        let is_dense = self.densities[kind] > DENSE;
        let words = self.has_l_column.0.iter().copied();
        effort += sweep_up(scratch, is_dense, words, &self.l_columns, None);
        for (slot, (eta, &(retired, _))) in (self.size..).zip(self.row_etas.lines().zip(&self.retired)) {
            let value = dot(eta, &scratch.values);
            scratch.values[retired as usize] = 0.0;
            if value.abs() > TINY {
                scratch.add(slot, value);
            }
        }
        if keeps_spike {
            self.spike.clear();
            scratch.copy_to(is_dense, &mut self.spike);
        }
        effort += sweep_down(
            scratch,
            is_dense,
            &self.u_columns,
            Some(&self.inverse_pivots),
            &self.position_of_slot,
            vector,
        );
        self.densities[kind] += 0.2 * (vector.len() as f32 / self.size.max(1) as f32 - self.densities[kind]);
        let updates = self.row_etas.entry_count() + 2 * self.retired.len();
        self.update_effort += updates as u64;
        self.effort += (effort + updates + self.size / 32) as u64;
    }

    /// Replaces entries by position with them times `B⁻¹`, by row.
    pub fn solve_transposed(&mut self, vector: &mut Vec<Entry>, keeps_partial_row: bool) {
        let (scratch, mut effort) = (&mut self.scratch, 0);
        for (position, value) in vector.drain(..) {
            scratch.add(self.slot_of_position[position as usize] as usize, value);
        }
        let is_dense = self.densities[2] > DENSE;
        let words =
            (0..self.size.div_ceil(64)).map(|word| u64::MAX >> (64 * (word + 1)).saturating_sub(self.size));
        effort += sweep_up(scratch, is_dense, words, &self.u_rows, Some(&self.inverse_pivots));
        let mut updates = 0;
        for slot in (self.size..self.inverse_pivots.len()).filter(|&slot| self.inverse_pivots[slot] != 0.0) {
            let column = self.u_columns.line(slot);
            let value = (scratch.values[slot] - dot(column, &scratch.values)) * self.inverse_pivots[slot];
            scratch.values[slot] = 0.0;
            if value.abs() > TINY {
                scratch.add(slot, value);
            }
            updates += 2 + column.len();
        }
        if keeps_partial_row {
            self.partial_row.clear();
            scratch.copy_to(is_dense, &mut self.partial_row);
        }
        for update in (0..self.retired.len()).rev() {
            let value = std::mem::take(&mut scratch.values[self.size + update]);
            if value.abs() > TINY {
                scratch.spread(is_dense, value, self.row_etas.line(update));
                updates += self.row_etas.line(update).len();
            }
        }
        effort += sweep_down(scratch, is_dense, &self.l_rows, None, &self.row_of_slot, vector);
        self.densities[2] += 0.2 * (vector.len() as f32 / self.size.max(1) as f32 - self.densities[2]);
        self.update_effort += updates as u64;
        self.effort += (effort + updates + self.size / 32) as u64;
    }

    /// Puts the column of the kept spike in the position of the kept partial row. `pivot` is where the two meet.
    pub fn update(&mut self, position: usize, pivot: f64) {
        let old = self.slot_of_position[position];
        let inverse = std::mem::take(&mut self.inverse_pivots[old as usize]);
        self.retired.push((old, inverse));
        self.row_etas.push(self.partial_row.iter().map(|&(slot, value)| (slot, value / inverse)));
        self.u_columns.push(self.spike.iter().copied().filter(|entry| entry.0 != old));
        self.slot_of_position[position] = self.inverse_pivots.len() as u32;
        self.position_of_slot.push(position as u32);
        self.inverse_pivots.push(inverse / pivot);
    }

    /// Undoes all but the first updates.
    pub fn rewind(&mut self, updates: usize) {
        for (slot, inverse) in self.retired.drain(updates..).rev() {
            self.inverse_pivots[slot as usize] = inverse;
            self.slot_of_position[self.position_of_slot[slot as usize] as usize] = slot;
        }
        self.inverse_pivots.truncate(self.size + updates);
        self.position_of_slot.truncate(self.size + updates);
        self.u_columns.truncate(self.size + updates);
        self.row_etas.truncate(updates);
    }
}
