//! Sparse Gaussian elimination: singletons first, and then the pivots of least fill that are large enough.
//!
//! After Suhl and Suhl, "Computing Sparse LU Factorizations for Large-Scale Linear Programming Bases", 1990.

use secateur_base::{Pacer, Stopped};

use super::buckets::Buckets;
use crate::sparse::{Entry, Matrix};

/// A pivot is at least this share of the largest entry in its column.
const THRESHOLD: f64 = 0.1;
const LEAST_PIVOT: f64 = 1e-11;
/// So many rows and columns are searched for a pivot, once there is one.
const SEARCHED_LINES: usize = 4;
const DONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub row: u32,
    pub position: u32,
    pub value: f64,
}

/// The results, with a line for each pivot and entries by row; and room that is kept between runs.
#[derive(Clone, Default)]
pub(super) struct Elimination {
    pub pivots: Vec<Pivot>,
    pub l_columns: Matrix,
    pub u_columns: Matrix,
    pub effort: u64,
    /// The entries that are left in each row and position, or `DONE`.
    row_counts: Vec<u32>,
    column_counts: Vec<u32>,
    open_columns: Matrix,
    open_rows: Matrix,
    /// By position: the entries in rows that are still open, and those in the others.
    active: Vec<Vec<Entry>>,
    settled: Vec<Vec<Entry>>,
    /// By row: the positions of its active entries.
    patterns: Vec<Vec<u32>>,
    column_buckets: Buckets,
    row_buckets: Buckets,
    /// By row: its multiplier for the current pivot, or else 0.
    multipliers: Vec<f64>,
    is_met: Vec<bool>,
}

impl Elimination {
    /// As `Factor::build`.
    pub fn run(&mut self, columns: &Matrix, basis: &[u32], stop: &Pacer) -> Result<Vec<(u32, u32)>, Stopped> {
        let size = basis.len();
        self.pivots.clear();
        for matrix in [&mut self.l_columns, &mut self.u_columns, &mut self.open_columns] {
            matrix.truncate(0);
        }
        for counts in [&mut self.row_counts, &mut self.column_counts] {
            counts.clear();
            counts.resize(size, 0);
        }
        for (position, &column) in (0..).zip(basis) {
            if let Some(row) = (column as usize).checked_sub(columns.line_count()) {
                self.take_unit_vector(position, row as u32);
            }
        }
        let column_at = |position: u32| columns.line(basis[position as usize] as usize);
        for position in 0..size {
            if self.column_counts[position] == DONE {
                self.open_columns.push([]);
                continue;
            }
            let entries = column_at(position as u32).iter().copied();
            self.open_columns.push(entries.filter(|entry| self.row_counts[entry.0 as usize] != DONE));
            self.column_counts[position] = self.open_columns.line(position).len() as u32;
        }
        self.open_columns.transpose_into(size, &mut self.open_rows);
        for (count, row) in self.row_counts.iter_mut().zip(self.open_rows.lines()) {
            *count = if *count == DONE { DONE } else { row.len() as u32 };
        }
        self.effort = 10 * self.open_columns.entry_count() as u64;
        self.take_singletons(&column_at);
        if self.pivots.len() < size {
            self.eliminate_nucleus(&column_at, stop)?;
        }
        if self.pivots.len() == size {
            return Ok(Vec::new());
        }
        let open = |counts: &[u32]| {
            (0..size as u32).filter(|&line| counts[line as usize] != DONE).collect::<Vec<_>>()
        };
        let replaced: Vec<_> = open(&self.column_counts).into_iter().zip(open(&self.row_counts)).collect();
        replaced.iter().for_each(|&(position, row)| self.take_unit_vector(position, row));
        Ok(replaced)
    }

    fn note(&mut self, pivot: Pivot) {
        self.row_counts[pivot.row as usize] = DONE;
        self.column_counts[pivot.position as usize] = DONE;
        self.pivots.push(pivot);
    }

    fn take_unit_vector(&mut self, position: u32, row: u32) {
        self.note(Pivot { row, position, value: 1.0 });
        self.l_columns.push([]);
        self.u_columns.push([]);
    }

    /// These change no other entry. Columns go first, since they add nothing to L.
    fn take_singletons<'a>(&mut self, column_at: &impl Fn(u32) -> &'a [Entry]) {
        let singletons =
            |counts: &[u32]| (0..).zip(counts).filter(|line| *line.1 == 1).map(|line| line.0).collect();
        let (mut columns, mut rows): (Vec<u32>, Vec<u32>) =
            (singletons(&self.column_counts), singletons(&self.row_counts));
        loop {
            let only = |line: &[Entry], counts: &[u32]| {
                line.iter().copied().find(|entry| counts[entry.0 as usize] != DONE)
            };
            let pivot = if let Some(position) = columns.pop() {
                let entry = only(self.open_columns.line(position as usize), &self.row_counts);
                entry.map(|(row, value)| Pivot { row, position, value })
            } else if let Some(row) = rows.pop() {
                let entry = only(self.open_rows.line(row as usize), &self.column_counts);
                entry.map(|(position, value)| Pivot { row, position, value })
            } else {
                return;
            };
            let Some(pivot) = pivot.filter(|pivot| {
                pivot.value.abs() > LEAST_PIVOT
                    && self.row_counts[pivot.row as usize] != DONE
                    && self.column_counts[pivot.position as usize] != DONE
            }) else {
                continue;
            };
            let column = column_at(pivot.position).iter().copied();
            self.u_columns.push(column.filter(|entry| self.row_counts[entry.0 as usize] == DONE));
            self.note(pivot);
            let column = self.open_columns.line(pivot.position as usize);
            let below = column.iter().filter(|entry| self.row_counts[entry.0 as usize] != DONE);
            self.l_columns.push(below.map(|&(row, value)| (row, value / pivot.value)));
            let row = self.open_rows.line(pivot.row as usize);
            for (line, counts, singletons) in
                [(column, &mut self.row_counts, &mut rows), (row, &mut self.column_counts, &mut columns)]
            {
                for &(index, _) in line {
                    let count = &mut counts[index as usize];
                    *count -= u32::from(*count != DONE);
                    if *count == 1 {
                        singletons.push(index);
                    }
                }
            }
        }
    }

    fn eliminate_nucleus<'a>(
        &mut self,
        column_at: &impl Fn(u32) -> &'a [Entry],
        stop: &Pacer,
    ) -> Result<(), Stopped> {
        let (size, left) = (self.row_counts.len(), self.row_counts.len() - self.pivots.len());
        self.active.resize_with(size, Vec::new);
        self.settled.resize_with(size, Vec::new);
        self.patterns.resize_with(size, Vec::new);
        self.multipliers.resize(size, 0.0);
        self.is_met.resize(size, false);
        self.column_buckets.reset(size, left);
        self.row_buckets.reset(size, left);
        for line in 0..size {
            if self.column_counts[line] != DONE {
                self.active[line].clear();
                self.settled[line].clear();
                for &entry in column_at(line as u32) {
                    let is_open = self.row_counts[entry.0 as usize] != DONE;
                    if is_open { &mut self.active[line] } else { &mut self.settled[line] }.push(entry);
                }
                self.column_buckets.insert(line as u32, self.active[line].len());
            }
            if self.row_counts[line] != DONE {
                let positions = self.open_rows.line(line).iter().map(|entry| entry.0);
                self.patterns[line].clear();
                self.patterns[line]
                    .extend(positions.filter(|&position| self.column_counts[position as usize] != DONE));
                self.row_buckets.insert(line as u32, self.patterns[line].len());
            }
        }
        while let Some(pivot) = self.choose_pivot(size - self.pivots.len()) {
            let effort = self.eliminate(pivot);
            self.effort += effort as u64;
            stop.spend(effort)?;
        }
        Ok(())
    }

    fn choose_pivot(&self, left: usize) -> Option<Pivot> {
        let (mut best, mut least_fill, mut searched) = (None, usize::MAX, 0);
        let mut consider = |position: u32, only_row: Option<u32>| {
            let column = &self.active[position as usize];
            let least = (THRESHOLD * column.iter().fold(0.0, |most: f64, entry| most.max(entry.1.abs())))
                .max(LEAST_PIVOT);
            for &(row, value) in column.iter().filter(|entry| only_row.is_none_or(|row| row == entry.0)) {
                let fill = (column.len() - 1) * (self.patterns[row as usize].len() - 1);
                let is_larger = || best.is_some_and(|best: Pivot| value.abs() > best.value.abs());
                if value.abs() >= least && (fill < least_fill || fill == least_fill && is_larger()) {
                    (best, least_fill) = (Some(Pivot { row, position, value }), fill);
                }
            }
            best.map(|best| (best, least_fill))
        };
        let mut found = None;
        for count in 1..=left {
            let columns = self.column_buckets.with_count(count).map(|position| (position, false));
            for (line, is_row) in columns.chain(self.row_buckets.with_count(count).map(|row| (row, true))) {
                if is_row {
                    self.patterns[line as usize]
                        .iter()
                        .for_each(|&position| found = consider(position, Some(line)));
                } else {
                    found = consider(line, None);
                }
                searched += 1;
                if let Some((pivot, fill)) = found
                    && (searched >= SEARCHED_LINES || fill <= (count - 1).pow(2))
                {
                    return Some(pivot);
                }
            }
        }
        found.map(|(pivot, _)| pivot)
    }

    /// Returns the effort.
    fn eliminate(&mut self, pivot: Pivot) -> usize {
        self.note(pivot);
        self.column_buckets.remove(pivot.position);
        self.u_columns.push(self.settled[pivot.position as usize].drain(..));
        for &(row, _) in &self.active[pivot.position as usize] {
            self.row_buckets.remove(row);
            let pattern = &mut self.patterns[row as usize];
            let place = pattern.iter().position(|&position| position == pivot.position);
            pattern.swap_remove(place.expect("rows and columns agree"));
        }
        let below = self.active[pivot.position as usize].drain(..).filter(|entry| entry.0 != pivot.row);
        self.l_columns.push(below.map(|(row, value)| (row, value / pivot.value)));
        let below = self.l_columns.line(self.pivots.len() - 1);
        below.iter().for_each(|&(row, multiplier)| self.multipliers[row as usize] = multiplier);
        let (pattern, mut effort) = (std::mem::take(&mut self.patterns[pivot.row as usize]), 60);
        for &position in &pattern {
            let column = &mut self.active[position as usize];
            let place = column.iter().position(|entry| entry.0 == pivot.row);
            let (_, factor) = column.swap_remove(place.expect("rows and columns agree"));
            self.settled[position as usize].push((pivot.row, factor));
            below.iter().for_each(|entry| self.is_met[entry.0 as usize] = false);
            for (row, value) in column.iter_mut() {
                *value -= factor * self.multipliers[*row as usize];
                self.is_met[*row as usize] = true;
            }
            for &(row, multiplier) in below.iter().filter(|entry| !self.is_met[entry.0 as usize]) {
                column.push((row, -factor * multiplier));
                self.patterns[row as usize].push(position);
            }
            self.column_buckets.remove(position);
            self.column_buckets.insert(position, column.len());
            effort += 10 + 2 * (column.len() + below.len());
        }
        self.patterns[pivot.row as usize] = pattern;
        for &(row, _) in below {
            self.multipliers[row as usize] = 0.0;
            self.row_buckets.insert(row, self.patterns[row as usize].len());
        }
        effort
    }
}
