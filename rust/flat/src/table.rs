//! A table by its columns: for each value, the rows that have it.

use std::ops::Range;
use std::sync::Arc;

use secateur_base::{Pacer, Stopped};
use secateur_model::Table;

/// The words of a bit set that are not 0, with their places.
pub type Rows = [(u32, u64)];

/// All bit sets lie in one block, since a million small ones would take longer to free than a stop may.
#[derive(Default)]
pub struct Column {
    /// Ascending.
    pub values: Vec<i64>,
    /// The rows of the wildcard, and then of each value.
    words: Vec<(u32, u64)>,
    /// By place in the values, where its words begin; and their end.
    starts: Vec<u32>,
}

impl Column {
    fn new(table: &Table, column: usize, stop: &Pacer) -> Result<Self, Stopped> {
        stop.reserve::<(Option<i64>, u32)>(2 * table.row_count)?;
        let mut cells: Vec<_> = table.rows().map(|cells| cells[column]).zip(0u32..).collect();
        stop.sort_by(&mut cells, &|a, b| a.0.cmp(&b.0))?;
        let mut indexed = Self::default();
        for run in cells.chunk_by(|a, b| a.0 == b.0) {
            if let Some(value) = run[0].0 {
                indexed.values.push(value);
                indexed.starts.push(indexed.words.len() as u32);
            }
            for word in run.chunk_by(|a, b| a.1 / 64 == b.1 / 64) {
                let bits = word.iter().fold(0, |bits, cell| bits | 1 << (cell.1 % 64));
                indexed.words.push((word[0].1 / 64, bits));
            }
        }
        indexed.starts.push(indexed.words.len() as u32);
        Ok(indexed)
    }

    /// Those of a range of places in the values.
    #[inline]
    pub fn rows_within(&self, places: Range<usize>) -> &Rows {
        &self.words[self.starts[places.start] as usize..self.starts[places.end] as usize]
    }

    #[inline]
    pub fn rows(&self, place: u32) -> &Rows {
        self.rows_within(place as usize..place as usize + 1)
    }

    #[inline]
    pub fn wildcards(&self) -> &Rows {
        &self.words[..self.starts[0] as usize]
    }
}

/// What all constraints on one table share.
pub struct TableIndex {
    pub table: Arc<Table>,
    pub columns: Vec<Column>,
}

impl TableIndex {
    pub fn new(table: Arc<Table>, stop: &Pacer) -> Result<Self, Stopped> {
        let columns = (0..table.arity).map(|column| Column::new(&table, column, stop));
        Ok(Self { columns: columns.collect::<Result<_, _>>()?, table })
    }
}
