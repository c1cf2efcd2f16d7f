use serde::{Deserialize, Serialize};

/// A square sparse matrix, stored by rows with increasing columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Matrix {
    /// From rows of (column, value) in any order. Repeated columns are added up and zeros dropped.
    pub fn from_rows<Row: IntoIterator<Item = (u32, f64)>>(rows: impl IntoIterator<Item = Row>) -> Self {
        let mut matrix = Self { starts: vec![0], columns: Vec::new(), values: Vec::new() };
        let mut entries = Vec::new();
        for row in rows {
            entries.clear();
            entries.extend(row.into_iter().filter(|&(_, value)| value != 0.0));
            entries.sort_by_key(|&(column, _)| column);
            for run in entries.chunk_by(|first, second| first.0 == second.0) {
                matrix.columns.push(run[0].0);
                matrix.values.push(run.iter().map(|&(_, value)| value).sum());
            }
            matrix.starts.push(matrix.columns.len());
        }
        matrix
    }

    pub fn diagonal(values: &[f64]) -> Self {
        Self::from_rows((0..).zip(values).map(|(row, &value)| [(row, value)]))
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn columns(&self, row: u32) -> &[u32] {
        &self.columns[self.starts[row as usize]..self.starts[row as usize + 1]]
    }

    #[inline]
    pub fn values(&self, row: u32) -> &[f64] {
        &self.values[self.starts[row as usize]..self.starts[row as usize + 1]]
    }

    #[inline]
    pub fn row(&self, row: u32) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.columns(row).iter().zip(self.values(row)).map(|(&column, &value)| (column as usize, value))
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.size()).flat_map(|row| self.row(row as u32).map(move |(column, value)| (row, column, value)))
    }

    pub fn get(&self, row: u32, column: u32) -> f64 {
        self.columns(row).binary_search(&column).map_or(0.0, |place| self.values(row)[place])
    }

    #[inline]
    pub fn dot(&self, row: u32, vector: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * vector[column]).sum()
    }

    /// Sets `product` to the row vector times the matrix.
    pub fn spread(&self, vector: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for (row, &amount) in (0..).zip(vector).filter(|&(_, &amount)| amount != 0.0) {
            self.row(row).for_each(|(column, value)| product[column] += amount * value);
        }
    }

    pub fn transposed(&self) -> Self {
        let mut rows = vec![Vec::new(); self.size()];
        self.entries().for_each(|(row, column, value)| rows[column].push((row as u32, value)));
        Self::from_rows(rows)
    }

    /// The fewest entries to follow from `source` to each row, or `u32::MAX` where there is no way.
    pub fn distances(&self, source: u32) -> Vec<u32> {
        let mut distances = vec![u32::MAX; self.size()];
        distances[source as usize] = 0;
        let mut queue = std::collections::VecDeque::from([source]);
        while let Some(row) = queue.pop_front() {
            for &column in self.columns(row) {
                if distances[column as usize] == u32::MAX {
                    distances[column as usize] = distances[row as usize] + 1;
                    queue.push_back(column);
                }
            }
        }
        distances
    }
}
